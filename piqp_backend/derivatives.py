"""What `Solver.backward` and `Solver.derivative` return, and the chain rule between data and conditions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .problem import conversion
from .problem.data import Data
from .problem.patterns import Pattern
from .runtime.linearisation import Linearisation

__all__ = ["Changes", "Gradients"]

Array = NDArray[np.float64]
Shape = tuple[int, int, int, int]  # the variables, and the rows of A, G and F
FIELDS = ("x", "y", "z", "z_box", "z_cone", "objective")


def split_point(vector: Array, shape: Shape) -> tuple[Array, Array, Array, Array, Array]:
    """Return the parts that belong to x, y, z, z_box and the negative of z_cone."""
    n, p, m, k = shape
    rows, cones, size = n + p, n + p + m, n + p + m + k
    x, y, z = vector[..., :n], vector[..., n:rows], vector[..., rows:cones]
    return x, y, z, vector[..., size : size + n], vector[..., cones:size]


class Gradients:
    """The gradient of a loss, with one attribute for each argument of `Solver`.

    Each is computed when it is first read, and does not depend on what the solver has done since.
    """

    def __init__(
        self,
        shape: Shape,
        point: Array,
        share: Array,
        response: Array,
        objective: Any,
        patterns: Mapping[str, Pattern],
    ) -> None:
        """The arrays may have a batch axis. `objective` is the derivative of the loss by the objective."""
        self._x, y, z, _, cones = split_point(point, shape)
        u, self._for_b, self._for_rows, self._for_bounds, self._for_cones = split_point(response, shape)
        self._rows = {"A": (y, self._for_b), "G": (z, self._for_rows), "F": (cones, self._for_cones)}
        self._u, self._of_objective, self._patterns = u, np.asarray(objective)[..., None], dict(patterns)
        self._bound_share, _, self._row_share, _, _ = split_point(share, shape)

    def _factors(self, name: str) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Return (a, b) and (c, d) for which the gradient of a matrix is ac' + bd'."""
        x, u = self._x, self._u
        if name == "P":
            half = (self._of_objective * x / 2 - u) / 2
            return (half, x), (x, half)
        multiplier, response = self._rows[name]
        return (-multiplier, -response), (u, x)

    def _as_given(self, name: str) -> Any:
        pattern = self._patterns.get(name)
        if pattern is None:
            return matrix_gradient(self, name)
        row, column = places = pattern.places()
        values = matrix_gradient(self, name, places)
        if name == "P" and (pattern.was_triangle or (row <= column).all() or (row >= column).all()):
            values[row != column] *= 2  # an entry of a triangle stands for two
        return pattern.filled(values)

    @cached_property
    def P(self) -> Any:
        """Symmetric, unless P was a sparse triangle."""
        return self._as_given("P")

    @cached_property
    def A(self) -> Any:
        """Dense, or on the stored pattern of a sparse A."""
        return self._as_given("A")

    @cached_property
    def G(self) -> Any:
        """Dense, or on the stored pattern of a sparse G."""
        return self._as_given("G")

    @cached_property
    def F(self) -> Any:
        """Dense, or on the stored pattern of a sparse F."""
        return self._as_given("F")

    @cached_property
    def g(self) -> Array:
        """By the constants of the cones' rows."""
        return 0.0 - self._for_cones

    @cached_property
    def c(self) -> Array:
        """By the linear cost."""
        return self._of_objective * self._x - self._u

    @cached_property
    def b(self) -> Array:
        """By the right-hand sides of the equalities."""
        return self._for_b.copy()

    @cached_property
    def h(self) -> Array:
        """By the upper bounds of the rows."""
        return self._row_share * self._for_rows

    @cached_property
    def h_lower(self) -> Array:
        """By the lower bounds of the rows."""
        return (1 - self._row_share) * self._for_rows

    @cached_property
    def ub(self) -> Array:
        """By the upper bounds."""
        return self._bound_share * self._for_bounds

    @cached_property
    def lb(self) -> Array:
        """By the lower bounds."""
        return (1 - self._bound_share) * self._for_bounds

    def __repr__(self) -> str:
        return "Gradients(P, c, A, b, G, h, lb, ub, h_lower, F, g)"


def matrix_gradient(gradients: Gradients, name: str, places: Any = None, summed: bool = False) -> Array:
    """Return the gradient by a matrix, in full or at some (rows, columns). It may be summed over a batch."""
    (a, b), (c, d) = gradients._factors(name)
    if places is not None:
        row, column = places
        values = a.take(row, -1) * c.take(column, -1) + b.take(row, -1) * d.take(column, -1)
        return values.sum(0) if summed else values
    if summed:
        full = np.concatenate([a, b]).T @ np.concatenate([c, d])
    else:
        full = np.stack([a, b], -1) @ np.stack([c, d], -2)
    return (full + full.T) / 2 if name == "P" and full.ndim == 2 else full  # symmetric to the bit


@dataclass(slots=True, eq=False)
class Changes:
    """How fast the fields of a `Result` change along a change of the data."""

    x: Array
    y: Array
    z: Array
    z_box: Array
    objective: float
    z_cone: Array = field(default_factory=lambda: np.empty(0))


def _shape(linear: Linearisation) -> Shape:
    return linear.compiled.n, linear.compiled.p, linear.compiled.m, linear.compiled.k


def _vector(name: str, value: Any, length: int) -> Any:
    """None is zero, and a number stands for all entries."""
    if value is None:
        return 0.0
    if not conversion.is_sparse(value) and conversion.real_array(name, value).ndim == 0:
        return conversion.vector(name, value, 1, finite=True)
    return conversion.vector(name, value, length, f"{length} are needed", finite=True)


def pull_back(linear: Linearisation, seeds: Sequence[Any], patterns: Mapping[str, Pattern]) -> Gradients:
    """Find the gradients from those by the `FIELDS`."""
    shape, vector = _shape(linear), np.empty(len(linear.point) + 1)
    parts = *split_point(vector, shape), vector[-1:]
    for part, name, seed in zip(parts, FIELDS, seeds, strict=True):
        part[:] = -_vector(name, seed, len(part)) if name == "z_cone" else _vector(name, seed, len(part))
    objective = vector[-1]
    return Gradients(shape, linear.point, linear.share, linear.respond(vector), objective, patterns)


def _cost_product(P: Any, x: Array, mirrors: bool) -> Array:
    """Multiply by the symmetric matrix that P stands for."""
    row, column = P.nonzero()
    if mirrors and ((row <= column).all() or (row >= column).all()):
        return P @ x + x @ P - P.diagonal() * x
    return (P @ x + x @ P) / 2


def push_forward(linear: Linearisation, change: Data, mirrors: bool) -> Changes:
    """Find the changes of the solution from those of the data."""
    n, p, m, k = shape = _shape(linear)
    lengths = {"c": n, "b": p, "h_lower": m, "h": m, "lb": n, "ub": n, "g": k}
    c, b, h_lower, h, lb, ub, g = (
        _vector(name, getattr(change, name), size) for name, size in lengths.items()
    )
    (x, y, z, _, w), (of_ub, _, of_h, _, _) = (
        split_point(linear.point, shape),
        split_point(linear.share, shape),
    )
    vector = np.zeros(len(linear.point) + 1)
    force, equalities, rows, bounds, cones = split_point(vector, shape)
    cones -= g
    force -= c
    equalities[:], rows[:], bounds[:] = b, of_h * h + (1 - of_h) * h_lower, of_ub * ub + (1 - of_ub) * lb
    objective = -force @ x
    if change.P is not None:
        product = _cost_product(conversion.matrix("P", change.P, n), x, mirrors)
        force -= product
        objective += product @ x / 2
    for name, multiplier, target in (("A", y, equalities), ("G", z, rows), ("F", w, cones)):
        if (given := getattr(change, name)) is not None:
            matrix = conversion.matrix(name, given, n)
            if matrix.shape[0] != len(target):
                raise ValueError(f"{name} has {matrix.shape[0]} rows, but the problem's has {len(target)}")
            force -= multiplier @ matrix
            target -= matrix @ x
    linear.respond(vector)
    return Changes(force, equalities, rows, bounds, float(objective + vector[-1]), 0.0 - cones)
