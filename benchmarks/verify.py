"""Judges answers from the original data alone. The tests and the benchmarks both rely on it.

A problem is a mapping of `solve`'s argument names. An answer has `x`, `y`, `z`, `z_box` and, with cones,
`z_cone`. Residuals are summed in extended precision where the platform has it, so that they are those of the
vectors.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

CERTIFICATE_RESIDUAL = 1e-6  # of the amount that a certificate proves
NO_LIMIT = 1e19
ROUNDING = 1e-15  # of a residual's own terms, which `SOLVED` forgives unless eps_rel is zero


def _norm(*vectors: Any) -> float:
    return float(np.max([np.max(np.abs(vector), initial=0.0) for vector in vectors]))


def _support(multiplier: Any, lower: Any, upper: Any) -> Any:
    used = multiplier != 0
    return multiplier[used] @ np.where(multiplier > 0, upper, lower)[used]


class Data:
    """A problem with every part present, and P with both triangles."""

    def __init__(self, problem: Mapping[str, Any]) -> None:
        self.c = np.asarray(problem["c"], float)
        n = len(self.c)

        def matrix(name: str, rows: int) -> Any:
            return sp.csr_array((rows, n) if problem.get(name) is None else problem[name], dtype=float)

        def limit(name: str, length: int, absent: float) -> Any:
            value = np.zeros(length) + (absent if problem.get(name) is None else problem[name])
            return np.where(value * np.sign(absent) > NO_LIMIT, absent, value)

        P, self.A, self.G = matrix("P", n), matrix("A", 0), matrix("G", 0)
        is_triangle = not (sp.tril(P, -1).count_nonzero() and sp.triu(P, 1).count_nonzero())
        self.P = P + P.T - sp.diags_array(P.diagonal()) if is_triangle else (P + P.T) / 2
        self.b = np.zeros(0) if problem.get("b") is None else np.asarray(problem["b"], float)
        m = self.G.shape[0]
        self.h_lower, self.h = limit("h_lower", m, -np.inf), limit("h", m, np.inf)
        self.lb, self.ub = limit("lb", n, -np.inf), limit("ub", n, np.inf)
        self.F = matrix("F", 0)
        self.g = np.zeros(self.F.shape[0]) + (0.0 if problem.get("g") is None else problem["g"])
        self.cones = np.asarray([] if problem.get("cones") is None else problem["cones"], int)
        self.heads = np.cumsum(self.cones) - self.cones

    def outside(self, v: Any) -> Any:
        """Return by how much the tail of each cone in v is longer than its head, or 0."""
        squares = v * v
        squares[self.heads] = 0
        return np.maximum(np.sqrt(np.add.reduceat(squares, self.heads)) - v[self.heads], 0)

    def z_cone(self, answer: Any) -> Any:
        """Return an answer's multipliers of the cones, moved into them by their heads."""
        z = np.array(answer.z_cone if len(self.g) else [], np.longdouble)
        z[self.heads] += self.outside(z)
        return z


@dataclass(frozen=True)
class Errors:
    """The paper's three residuals, each with the size that its relative tolerance multiplies."""

    primal: tuple[float, float]
    dual: tuple[float, float]
    gap: tuple[float, float]

    def pass_at(self, eps_abs: float = 1e-8, eps_rel: float = 1e-9) -> bool:
        """Tell whether all three tests hold."""
        tests = (self.primal, self.dual, self.gap)
        return all(np.isfinite(error) and error <= eps_abs + eps_rel * size for error, size in tests)


@np.errstate(all="ignore")
def errors(problem: Mapping[str, Any], answer: Any, strict: bool = False, rounding: float = 0.0) -> Errors:
    """Recompute the termination tests, less `rounding` times each residual's own terms.

    With `strict`, limits do not count in the primal size.
    """
    d = Data(problem)
    x, y, z, z_box = (np.asarray(v, np.longdouble) for v in (answer.x, answer.y, answer.z, answer.z_box))
    Px, Ax, Gx, Ay, Gz = d.P @ x, d.A @ x, d.G @ x, d.A.T @ y, d.G.T @ z
    in_a, in_g = abs(d.A) @ abs(x), abs(d.G) @ abs(x)
    in_gradient = abs(d.P) @ abs(x) + abs(d.c) + abs(d.A.T) @ abs(y) + abs(d.G.T) @ abs(z) + abs(z_box)
    z_cone = d.z_cone(answer)
    Fx, Fz, in_f = d.F @ x, d.F.T @ z_cone, abs(d.F) @ abs(x)
    in_gradient += abs(d.F.T) @ abs(z_cone)
    in_gap = abs(x) @ in_gradient + abs(y) @ in_a + abs(z) @ in_g + abs(z_cone) @ in_f

    def beyond(residual: Any, terms: Any) -> Any:
        return np.maximum(abs(residual) - rounding * terms, 0)

    misses = (
        beyond(Ax - d.b, in_a),
        beyond(Gx - np.clip(Gx, d.h_lower, d.h), in_g),
        x - np.clip(x, d.lb, d.ub),
        beyond(d.outside(Fx + d.g), np.add.reduceat(in_f, d.heads)),
    )
    limits = np.concatenate([d.h_lower, d.h, d.lb, d.ub, x])
    primal_size = _norm(Ax, d.b, Gx, Fx, d.g, [] if strict else limits[np.isfinite(limits)])
    rows, bounds = _support(z, d.h_lower, d.h), _support(z_box, d.lb, d.ub)
    terms = np.array([x @ Px, d.c @ x, d.b @ y, rows, bounds, d.g @ z_cone])
    return Errors(
        primal=(_norm(*misses), primal_size),
        dual=(_norm(beyond(Px + d.c + Ay + Gz + z_box - Fz, in_gradient)), _norm(Px, d.c, Ay, Gz, z_box, Fz)),
        gap=(float(beyond(terms.sum(), in_gap)), _norm(terms, rows + bounds)),
    )


@np.errstate(all="ignore")
def is_farkas(problem: Mapping[str, Any], answer: Any) -> bool:
    """Tell whether the multipliers prove that no point is feasible."""
    d, y, z, z_box = Data(problem), answer.y, answer.z, answer.z_box
    z_cone = d.z_cone(answer)
    amount = -(
        _support(y, d.b, d.b) + _support(z, d.h_lower, d.h) + _support(z_box, d.lb, d.ub) + d.g @ z_cone
    )
    return (
        amount > 0 and _norm(d.A.T @ y + d.G.T @ z + z_box - d.F.T @ z_cone) <= CERTIFICATE_RESIDUAL * amount
    )


@np.errstate(all="ignore")
def is_ray(problem: Mapping[str, Any], answer: Any) -> bool:
    """Tell whether x is a direction along which the cost falls for ever."""
    d, x = Data(problem), answer.x

    def blocked(move: Any, lower: Any, upper: Any) -> Any:
        return move[np.isfinite(np.where(move > 0, upper, lower))]

    residual = _norm(d.P @ x, d.A @ x, blocked(d.G @ x, d.h_lower, d.h), blocked(x, d.lb, d.ub))
    residual = _norm(residual, d.outside(d.F @ x))
    return bool(d.c @ x < 0 and residual <= CERTIFICATE_RESIDUAL * -(d.c @ x))
