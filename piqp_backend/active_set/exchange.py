"""Releases the limits whose multipliers have the wrong sign, and takes in the violated ones."""

import math

from ..jit import inline, kernel
from ..linalg.compensated import value_of
from ..linalg.vectors import fill, norm
from ..problem.canonical import Problem
from . import tuning
from .faces import exchange_faces
from .state import ActiveSet, allowance, is_equality, limit_on


@inline
def _has_landed(active: ActiveSet, j: int, room: float) -> bool:
    """Tell whether a free variable is so near a bound that it may be weakly active."""
    if room > tuning.LANDED * active.primal.size:
        return False
    return room < math.sqrt(tuning.LANDED) * abs(active.point.v[j] - active.origin[j])


@inline
def _multiplier_of(active: ActiveSet, problem: Problem, i: int) -> float:
    return -value_of(active.point.sums, i) if i < problem.n else active.point.v[i]


@inline
def _has_wrong_sign(active: ActiveSet, problem: Problem, i: int) -> bool:
    wrong = -active.side[i] * _multiplier_of(active, problem, i)
    terms = active.point.sums.terms[i] if i < problem.n else 0.0
    return (
        wrong > 0.0
        and wrong > allowance(active, active.dual, i, terms)
        and not is_equality(active, problem, i)
    )


@inline
def _side_to_enter(active: ActiveSet, problem: Problem, i: int) -> float:
    """Return the side at which a free quantity is violated or has landed, or 0."""
    v, sums, is_variable = active.point.v, active.point.sums, i < problem.n
    value, terms = (v[i], abs(v[i])) if is_variable else (value_of(sums, i), sums.terms[i])
    below, above = value - limit_on(active, problem, i, -1.0), limit_on(active, problem, i, 1.0) - value
    room = min(below, above)
    if room > 0.0 and not (is_variable and _has_landed(active, i, room) and not active.exchanged[i]):
        return 0.0
    return (
        0.0 if abs(room) <= allowance(active, active.primal, i, terms) else (1.0 if above < below else -1.0)
    )


@kernel
def _release_first_to_vanish(active: ActiveSet, problem: Problem) -> bool:
    """Move the anchor towards the multipliers until one is zero, and release that limit. Tell if one was.

    The others then still hold x, which they may not if all wrong signs leave at once. But that would take
    too many steps where many are wrong, so the anchor is then given up.
    """
    first, share, count = -1, 0.0, 0  # that share of the way is left
    for i in range(problem.size):
        if _has_wrong_sign(active, problem, i):
            wrong, right = (
                abs(_multiplier_of(active, problem, i)),
                max(active.side[i] * active.anchor[i], 0.0),
            )
            count += 1
            if wrong > share * (wrong + right):
                first, share = i, wrong / (wrong + right)
    active.has_anchor = count <= tuning.FEW_RELEASES
    if first < 0 or not active.has_anchor:
        return False
    for i in range(problem.size):
        multiplier = _multiplier_of(active, problem, i)
        active.anchor[i] = multiplier + share * (active.anchor[i] - multiplier)
    active.side[first], active.exchanged[first], active.added = 0.0, 1, 0
    return True


@kernel
def exchange(active: ActiveSet, problem: Problem) -> int:
    """Revise the set at the point that has been multiplied out, and return how many limits changed."""
    side, added, released = active.side, 0, 0
    if active.has_anchor and _release_first_to_vanish(active, problem):
        return 1
    for i in range(problem.size):
        if side[i] == 0.0:
            side[i] = _side_to_enter(active, problem, i)
            if side[i] != 0.0:
                active.exchanged[i], added = 1, added + 1
        elif _has_wrong_sign(active, problem, i):
            side[i], active.exchanged[i], released = 0.0, 1, released + 1
    active.added = added
    return added + released + exchange_faces(active, problem)


@kernel
def complete_point(active: ActiveSet, problem: Problem) -> None:
    """Give the active bounds their multipliers, and clear the noise: wrong signs, and gaps to bounds."""
    point, side = active.point, active.side
    if norm(point.v[: problem.n]) < tuning.NOISE * active.primal.size:
        fill(point.v[: problem.n], 0.0)
    for i in range(problem.size):
        multiplier = _multiplier_of(active, problem, i)
        if not (side[i] * multiplier > 0.0 or is_equality(active, problem, i)):
            multiplier = 0.0
        if i < problem.n:
            x, point.z_box[i] = point.v[i], multiplier
            lower, upper = limit_on(active, problem, i, -1.0), limit_on(active, problem, i, 1.0)
            room = min(x - lower, upper - x)
            if side[i] != 0.0:
                point.v[i] = upper if side[i] > 0.0 else lower
            elif room <= allowance(active, active.primal, i, abs(x)) and _has_landed(active, i, room):
                point.v[i] = upper if upper - x < x - lower else lower
        else:
            point.v[i] = multiplier
