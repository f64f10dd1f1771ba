"""The course of a diagnosis: decide the case, and then narrow its evidence down while there is time."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..runtime.complaints import NotConvexError
from . import tuning
from .conflict import Conflict, find_plain_conflict, find_vertex
from .curved import find_sparse_conflict
from .deletion import filter_conflict
from .model import Clock, Model, OutOfTime, row_sizes
from .ray import find_sparse_ray


@dataclass
class Verdict:
    """What has been shown so far."""

    status: str = "undecided"
    reason: str = "the time limit ran out"  # why it is undecided
    conflict: Conflict | None = None
    ray: Any = None


def _solve(verdict: Verdict, model: Model, clock: Clock) -> Any:
    """Solve the problem or, if that decides nothing, its constraints alone. Return None if those hold."""
    reason, constraints = "its objective is not a convex quadratic or conic one", model.constraints()
    with contextlib.suppress(NotConvexError):
        if model.has_cost:
            result = clock.solve(model.P, model.c, **constraints)
            if result.status.name in ("SOLVED", "PRIMAL_INFEASIBLE", "DUAL_INFEASIBLE"):
                return result
            reason = f"its solve ends {result.status.name}"
    result = clock.solve(None, np.zeros(model.n), **constraints)
    is_feasible = result.status.name == "SOLVED"
    verdict.reason = (
        f"the constraints can be met within the tolerances, but {reason}" if is_feasible else reason
    )
    return None if is_feasible else result


def _narrow_conflict(verdict: Verdict, model: Model, clock: Clock, weights: Any) -> None:
    sizes, tried = weights * row_sizes(model.span(np.arange(len(weights)))), 0
    candidates = [np.flatnonzero(sizes > cut * sizes.max()) for cut in tuning.CUTS]
    for limits in [*candidates, model.finite()]:
        find = find_sparse_conflict if model.is_cone[limits].any() else find_vertex
        if len(limits) > tried and (found := find(model, clock, limits)) is not None:
            is_direct = bool(model.is_counted[found.limits].all())
            verdict.status = "infeasible"
            is_smaller = verdict.conflict is None or len(found.limits) < len(verdict.conflict.limits)
            if found.is_irreducible or is_smaller:
                verdict.conflict = found._replace(is_irreducible=found.is_irreducible and is_direct)
            if found.is_irreducible or find is find_sparse_conflict:
                break
        tried = len(limits)


def _decide(verdict: Verdict, model: Model, clock: Clock) -> None:
    verdict.conflict = find_plain_conflict(model)
    if verdict.conflict is not None:
        verdict.status = "infeasible"
    elif (result := _solve(verdict, model, clock)) is None:
        verdict.ray = find_sparse_ray(model, clock) if model.has_cost else None
        verdict.status = "undecided" if verdict.ray is None else "unbounded"
    elif result.status.name == "SOLVED":
        verdict.status = "solvable"
    elif result.status.name == "DUAL_INFEASIBLE":
        verdict.status, verdict.ray = "unbounded", result.x
        verdict.ray = find_sparse_ray(model, clock, result.x)
    else:
        weights = np.where(np.isfinite(model.right), model.weights(result), 0.0)
        if result.status.name == "PRIMAL_INFEASIBLE":
            verdict.status = "infeasible"
            tails = result.z_cone @ model.g - weights[2 * model.heads] @ model.right[2 * model.heads]
            verdict.conflict = Conflict(np.flatnonzero(weights), weights[weights > 0], tails=tails)
        _narrow_conflict(verdict, model, clock, weights)
    if verdict.conflict is not None and not verdict.conflict.is_irreducible:
        for smaller in filter_conflict(model, clock, verdict.conflict):
            verdict.conflict = smaller


def _decide_with_integers(verdict: Verdict, model: Model, clock: Clock) -> None:
    """The relaxation is feasible. A ray of it counts once a point with whole integers is known."""
    relaxed, verdict.status = verdict.status, "undecided"
    c = model.c if relaxed == "unbounded" and model.is_cone.any() else 0 * model.c
    status = clock.solve(
        model.P if c.any() else None, c, **model.constraints(), integrality=model.integrality
    ).status.name
    if status == "PRIMAL_INFEASIBLE":
        verdict.status = "infeasible"
    elif status in ("SOLVED", "DUAL_INFEASIBLE"):
        verdict.status = relaxed
    else:
        verdict.reason = f"its search ends {status}"


def diagnose(model: Model, clock: Clock) -> Verdict:
    """Return all that could be shown in time."""
    verdict = Verdict()
    with contextlib.suppress(OutOfTime):
        _decide(verdict, model, clock)
        if model.integrality is not None and verdict.status != "infeasible":
            _decide_with_integers(verdict, model, clock)
    return verdict
