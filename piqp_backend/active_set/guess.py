"""Guesses the active set from an earlier solution or from the user's point."""

from ..jit import kernel
from ..linalg.matrix import multiply
from ..linalg.vectors import fill, norm
from ..problem.canonical import Problem
from . import tuning
from .faces import guess_faces
from .state import ActiveSet, limit_on


@kernel
def guess_from_multipliers(active: ActiveSet, problem: Problem, noise: float) -> None:
    """The point solved a neighbouring problem: the multipliers above `noise` times the largest tell."""
    point = active.point
    least = noise * max(norm(active.point.z_box), norm(active.point.v[problem.n :]))
    for i in range(problem.size):
        multiplier = point.z_box[i] if i < problem.n else point.v[i]
        active.side[i] = 1.0 if multiplier > least else (-1.0 if multiplier < -least else 0.0)
    guess_faces(active, problem, 0.0, -least)


@kernel
def guess_from_room(active: ActiveSet, problem: Problem, unit: float) -> None:
    """Weigh each multiplier against the room that is left, `unit` being their expected ratio."""
    point, n = active.point, problem.n
    has_multipliers = norm(point.z_box) + norm(point.v[n:]) > 0.0
    touching = 0.0 if has_multipliers else tuning.TOUCHING * norm(point.v[:n])
    multiply(problem.matrix, n, problem.size, point.v, point.sums.high, point.scratch)
    for i in range(problem.size):
        pushed = point.v[i] + point.z_box[i] / unit if i < n else point.sums.high[i] + point.v[i] / unit
        is_upper = pushed + touching > limit_on(active, problem, i, 1.0)
        is_lower = pushed - touching < limit_on(active, problem, i, -1.0)
        active.side[i] = 1.0 if is_upper else (-1.0 if is_lower else 0.0)
    fill(point.sums.low, 0.0)
    guess_faces(active, problem, unit, unit * touching)
