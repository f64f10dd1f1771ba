"""Releases the limits whose multipliers have the wrong sign, and takes in the violated ones."""

import math

from ..jit import inline, kernel
from ..linalg.compensated import value_of
from ..linalg.vectors import TINY, fill, norm
from ..problem.canonical import Problem
from . import tuning
from .faces import exchange_faces
from .state import ActiveSet, Shrinking, allowance, is_equality, limit_on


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
def is_noise(active: ActiveSet, problem: Problem, i: int, multiplier: float) -> bool:
    """Tell whether a multiplier of quantity i is too small for its sign to prove anything."""
    terms = active.point.sums.terms[i] if i < problem.n else 0.0
    return not abs(multiplier) > allowance(active, active.dual, i, terms)


@inline
def _has_wrong_sign(active: ActiveSet, problem: Problem, i: int) -> bool:
    wrong = -active.side[i] * _multiplier_of(active, problem, i)
    return wrong > 0.0 and not (is_noise(active, problem, i, wrong) or is_equality(active, problem, i))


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


@inline
def _shrinking_entry(active: ActiveSet, problem: Problem, i: int) -> float:
    if active.shrinking == Shrinking.MULTIPLIERS:
        return _multiplier_of(active, problem, i)
    return active.point.v[i] if i < problem.n else value_of(active.point.sums, i)


@inline
def _blocks(active: ActiveSet, problem: Problem, i: int) -> bool:
    if active.shrinking == Shrinking.MULTIPLIERS:
        return _has_wrong_sign(active, problem, i)
    return active.side[i] == 0.0 and _side_to_enter(active, problem, i) != 0.0


@kernel
def _exchange_first_to_block(active: ActiveSet, problem: Problem) -> bool:
    """Move the anchor towards the point until a limit blocks it, and exchange that one. Tell if one did.

    The set then still has the anchor for a solution, whereas exchanging all at once could leave it none.
    But where many block, that would take too many steps, and the anchor is given up.
    """
    first, side, share, count = -1, 0.0, -1.0, 0  # that share of the way is left
    for i in range(problem.size):
        if _blocks(active, problem, i):
            new_side = _side_to_enter(active, problem, i) if active.side[i] == 0.0 else 0.0
            edge = limit_on(active, problem, i, new_side) if new_side != 0.0 else 0.0
            beyond = abs(_shrinking_entry(active, problem, i) - edge)
            left, count = beyond / (beyond + abs(active.anchor[i] - edge) + TINY), count + 1
            if left > share:
                first, side, share = i, new_side, left
    if count > tuning.FEW_BLOCKING:
        active.shrinking = Shrinking.NEITHER
    if first < 0 or count > tuning.FEW_BLOCKING:
        return False
    for i in range(problem.size):
        entry = _shrinking_entry(active, problem, i)
        active.anchor[i] = entry + share * (active.anchor[i] - entry)
    active.side[first], active.exchanged[first], active.added = side, 1, int(side != 0.0)
    return True


@kernel
def exchange(active: ActiveSet, problem: Problem) -> int:
    """Revise the set at the point that has been multiplied out, and return how many limits changed."""
    side, added, released = active.side, 0, 0
    if active.shrinking != Shrinking.NEITHER and _exchange_first_to_block(active, problem):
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
