"""Makes `requires_grad`, `backward` and `derivative` of a CVXPY problem work with one more solver.

CVXPY has no hook for that, so three methods of `Problem` are wrapped. They keep its reductions' chain
rules, and defer to the originals unless the last solve was ours and asked for derivatives.
"""

import functools
import inspect
import os
from collections.abc import Callable
from typing import Any

import cvxpy
import cvxpy.settings as keys
import numpy as np
from cvxpy.error import DPPError, SolverError
from cvxpy.reductions.reduction import Reduction

from .parameters import CONE_KEYS, stacked_map

RECORD = "piqp-backend derivatives"  # a key of the problem's solver cache
_CHAIN_RULES = "var_backward", "var_forward", "param_backward", "param_forward"
_SPLITS = "split_adjoint", "split_solution"
_MATRICES = {keys.P: "P", keys.A: "A", keys.F: "G", CONE_KEYS[0]: "F"}
_VECTORS = {keys.Q: "c", keys.B: "b", keys.G: "h", keys.LOWER_BOUNDS: "lb", keys.UPPER_BOUNDS: "ub"}
_VECTORS[CONE_KEYS[1]] = "g"


class _Record:
    """A solve that asked for derivatives. A copy or a pickle of it is None."""

    def __init__(self, problem: Any, solver: str, smoothing: float) -> None:
        self.program, self.chain = problem._cache.param_prog, problem._cache.solving_chain
        self.status, self.smoothing, self.slot = problem.status, smoothing, problem._solver_cache[solver]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    @functools.cached_property
    def linearisation(self) -> Any:
        from ...runtime.linearisation import Linearisation

        if self.status != keys.OPTIMAL:
            raise NoDerivativeError(
                f"a derivative needs a solution, but the problem's status is {self.status}"
            )
        return Linearisation(self.slot.kept[0][1], self.smoothing)

    @property
    def stacked(self) -> Any:
        stacked = stacked_map(self.program, self.chain.solver.apply)
        if stacked is None or not all(hasattr(self.program, name) for name in _SPLITS):
            raise _unsupported("a parametrised problem of the layout that we know")
        return stacked

    def backward(self, problem: Any) -> None:
        from ...derivatives import matrix_gradient, pull_back

        linear, stacked = self.linearisation, self.stacked
        seeds = {v.id: _given("gradient", v, 1.0) for v in problem.variables()}
        for reduction in self.chain.reductions:
            seeds = reduction.var_backward(seeds)
        found = pull_back(linear, [self.program.split_adjoint(seeds)] + [None] * 5, {})
        by_data = {key: getattr(found, name) for key, name in _VECTORS.items()}
        by_data |= {
            key: matrix_gradient(found, _MATRICES[key], places) for key, places in stacked.places.items()
        }
        gradients = stacked.pull_back(self.program, by_data)
        for reduction in reversed(self.chain.reductions):
            gradients = reduction.param_backward(gradients)
        for parameter in problem.parameters():
            parameter.gradient = gradients.get(parameter.id, np.zeros(parameter.shape))

    def derivative(self, problem: Any) -> None:
        from ...derivatives import push_forward
        from ...problem.data import Data

        linear, stacked = self.linearisation, self.stacked
        deltas = {p.id: _given("delta", p, 0.0) for p in problem.parameters()}
        for reduction in self.chain.reductions:
            deltas = reduction.param_forward(deltas)
        data = stacked.push_forward(self.program, deltas)
        change = Data(**{name: data.get(key) for key, name in (_MATRICES | _VECTORS).items()})
        x = push_forward(linear, change, False).x
        changes = self.program.split_solution(x)
        for reduction in reversed(self.chain.reductions):
            changes = reduction.var_forward(changes)
        for variable in problem.variables():
            variable.delta = changes.get(variable.id, np.zeros(variable.shape))


class NoDerivativeError(SolverError, ValueError):
    """For an unsolved problem, CVXPY's `backward` raises the first of these and `derivative` the second."""


def _given(field: str, leaf: Any, default: float) -> Any:
    """Return a variable's gradient or a parameter's delta, in its shape."""
    value = getattr(leaf, field)
    value = default if value is None else value.toarray() if hasattr(value, "toarray") else value
    try:
        array = np.broadcast_to(np.asarray(value, complex if np.iscomplexobj(value) else float), leaf.shape)
    except ValueError:
        raise ValueError(f"the {field} of {leaf.name()} must be numbers of shape {leaf.shape}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"the {field} of {leaf.name()} is not finite")
    return array


def _unsupported(lack: str) -> Exception:
    return SolverError(f"CVXPY {cvxpy.__version__} lacks {lack}, so piqp-backend has no derivatives there")


def find_lack() -> str | None:
    """Return what derivatives need and this CVXPY does not have. Version 1.9 has all."""
    for name in _CHAIN_RULES:
        if not hasattr(Reduction, name) or len(inspect.signature(getattr(Reduction, name)).parameters) != 2:
            return f"the chain rule Reduction.{name} of version 1.9"
    if "quad_form_dpp" not in inspect.signature(cvxpy.Problem.is_dpp).parameters:
        return "the argument quad_form_dpp of version 1.9"
    return None


def _check_request(problem: Any, options: dict[str, Any]) -> None:
    if (lack := find_lack()) is not None:
        raise _unsupported(lack)
    if problem.is_mixed_integer() or any(isinstance(c, cvxpy.FiniteSet) for c in problem.constraints):
        raise NoDerivativeError("a problem with integer variables has no derivatives")
    for name in ("qcp", "ignore_dpp", "nlp"):
        if options.get(name):
            raise ValueError(f"requires_grad=True cannot be combined with {name}=True")
    if not problem.is_dpp("dgp" if options.get("gp") else "dcp", quad_form_dpp="qp") and problem.is_dcp():
        raise DPPError("requires_grad=True needs a problem that is DPP")


def in_place_of(original: Any) -> Callable[[Any], Any]:
    """CVXPY warns at the first line outside its own folder, so a wrapper has to count as inside."""

    def disguise(wrapper: Any) -> Any:
        place = os.path.join(os.path.dirname(cvxpy.__file__), "problems", "<wrapped by piqp-backend>")
        wrapper.__code__ = wrapper.__code__.replace(co_filename=place)
        return functools.wraps(original)(wrapper)

    return disguise


def _wrap_solve(solver: str, original: Callable[..., Any]) -> Callable[..., Any]:
    names = list(inspect.signature(original).parameters)[1:]

    @in_place_of(original)
    def solve(problem: Any, *given: Any, **named: Any) -> Any:
        problem._solver_cache.pop(RECORD, None)
        options = dict(zip(names, given, strict=False), **named) if given else named
        if not (options.get("requires_grad") and str(options.get("solver")).upper() == solver):
            return original(problem, *given, **named)
        from ...runtime.linearisation import checked_smoothing

        smoothing = checked_smoothing(options.pop("smoothing", 0.0))
        _check_request(problem, options)
        if not (problem.parameters() or options.get("canon_backend")):  # CVXPY 1.10 would build no maps
            options["canon_backend"] = keys.SCIPY_CANON_BACKEND
        value = original(problem, **options | {"requires_grad": False, "enforce_dpp": True})
        if problem._cache.param_prog is not None and solver in problem._solver_cache:
            problem._solver_cache[RECORD] = _Record(problem, solver, smoothing)
        return value

    return solve


def _wrap_mode(original: Callable[[Any], None]) -> Callable[[Any], None]:
    @in_place_of(original)
    def differentiate(problem: Any) -> None:
        record = problem._solver_cache.get(RECORD)
        (original if record is None else getattr(record, original.__name__))(problem)

    return differentiate


def enable_for(solver: str) -> None:
    """Wrap the three methods."""
    kind = cvxpy.Problem
    kind._solve = _wrap_solve(solver, kind._solve)
    kind.backward, kind.derivative = _wrap_mode(kind.backward), _wrap_mode(kind.derivative)
