"""The weights of the exact derivative: active limits hold, and all others are absent."""

import math

from ..jit import inline, kernel
from ..kkt.system import DECOUPLED, SAFE_PENALTY
from ..linalg.matrix import add_row, dot_row
from ..linalg.vectors import fill, norm
from . import tuning
from .edges import edge, weigh_across
from .hidden_limits import hold_hidden_limits
from .linear_system import factor
from .polishing import polish_point
from .response import factor_for_derivatives, find_null_vector
from .state import Sensitivity, is_primal, multipliers_of, value_at


@inline
def _room(state: Sensitivity, i: int, is_upper: bool) -> float:
    value = value_at(state.point, i)
    return (state.problem.upper[i] - value if is_upper else value - state.problem.lower[i]) / state.x_size


@kernel
def _hold_blocking_limits(state: Sensitivity) -> bool:
    """Take in limits without a multiplier that stop x along the null vector, no two on one variable."""
    matrix, n, direction, is_taken = state.problem.matrix, state.problem.n, state.null, state.step
    fill(is_taken, 0.0)
    count = 0
    for i in range(state.problem.size):
        above, below = _room(state, i, True), _room(state, i, False)
        if state.weight[i] > 0.0 or min(above, below) > tuning.TOUCHED:
            continue
        columns = matrix.index[matrix.start[i] : matrix.start[i + 1] if i >= n else matrix.start[i]]
        is_new = abs(direction[i] if i < n else dot_row(matrix, i, direction)) > tuning.REGULAR
        for q in range(len(columns)):
            is_new &= is_taken[columns[q]] == 0.0
        if is_new:
            state.weight[i], state.share[i], is_taken[i], count = DECOUPLED, above <= below, 1.0, count + 1
            for q in range(len(columns)):
                is_taken[columns[q]] = abs(direction[columns[q]]) > tuning.REGULAR
    return count > 0


@kernel
def _release_dependent_limit(state: Sensitivity) -> bool:
    """If active limits depend on one another, shift their multipliers until one is zero, and release it."""
    problem, point, direction, n = state.problem, state.point, state.null, state.problem.n
    for i in range(problem.size):
        direction[i] *= not is_primal(state, i)
    for i in range(n, problem.size):
        add_row(direction, -direction[i], problem.matrix, i)
    leaving, length = -1, math.inf
    for i in range(problem.size):
        if (
            state.weight[i] > 0.0
            and problem.lower[i] < problem.upper[i]
            and abs(direction[i]) > tuning.REGULAR
        ):
            own = -multipliers_of(point, i)[i] / direction[i]
            if abs(own) < abs(length):
                leaving, length = i, own
    if leaving < 0:
        return False
    state.weight[leaving] = 0.0
    for i in range(problem.size):
        multipliers = multipliers_of(point, i)
        multipliers[i] = multipliers[i] + length * direction[i] if state.weight[i] > 0.0 else 0.0
    return True


@kernel
def _sort_limits(state: Sensitivity) -> float:
    """A limit is active if its multiplier outweighs its room. Of the others, note those that x touches.

    Return how near the two come to a tie, from 0 for an exact solution to 1.
    """
    problem, tie = state.problem, 0.0
    for i in range(problem.size):
        multipliers, is_equality = multipliers_of(state.point, i), problem.lower[i] == problem.upper[i]
        above, below = _room(state, i, True), _room(state, i, False)
        room = max(above if multipliers[i] > 0.0 else below, 0.0)
        least = (room + tuning.WEAK) * state.gradient_size + tuning.EXACT * state.x_size
        is_active = is_equality or abs(multipliers[i]) > least
        state.weight[i], state.share[i] = DECOUPLED if is_active else 0.0, multipliers[i] >= 0.0
        is_touched = not is_active and min(above, below) <= tuning.TOUCHED
        state.touched[i] = (1.0 if above <= below else -1.0) if is_touched else 0.0
        if multipliers[i] != 0.0 and room > tuning.TOUCHED and not is_equality:
            tie = max(tie, min(abs(multipliers[i]) / least, least / abs(multipliers[i])))
        multipliers[i] *= is_active
    return tie


@kernel
def _find_active_limits(state: Sensitivity) -> bool:
    """Tell whether they are clear. The frames of cones are so only at an exact point.

    The multipliers of a lopsided cone have lost digits, which polishing finds again.
    """
    tie = _sort_limits(state)
    if (tie > 0.0 or norm(state.boost) > 0.0) and polish_point(state):
        return _sort_limits(state) <= tuning.CLEAR
    return tie <= (tuning.CLEAR if state.conic.cones.count == 0 else 0.0)


@kernel
def close_limits_without_room(state: Sensitivity) -> bool:
    """Make equalities of the limits that no feasible point leaves, and tell whether all were found.

    They are the hidden limits of the problem without a cost. Their sides are left in `touched`.
    """
    problem = state.problem
    _find_active_limits(state)
    for i in range(problem.size):
        above, below = _room(state, i, True), _room(state, i, False)
        if problem.lower[i] < problem.upper[i]:
            is_touched = state.weight[i] > 0.0 or min(above, below) <= tuning.NO_ROOM
            state.weight[i], state.touched[i] = 0.0, (1.0 if above <= below else -1.0) * is_touched
    is_complete = hold_hidden_limits(state)
    for i in range(problem.size):
        state.touched[i] = 0.0
        if state.weight[i] > 0.0 and problem.lower[i] < problem.upper[i]:
            limit = problem.upper[i] if state.share[i] > 0.0 else problem.lower[i]
            problem.lower[i], problem.upper[i], state.touched[i] = limit, limit, 2.0 * state.share[i] - 1.0
    return is_complete


@inline
def _is_at_apex(state: Sensitivity, k: int) -> bool:
    return _room(state, edge(state, k, 0), False) <= tuning.TOUCHED


@kernel
def _weigh_cones(state: Sensitivity, is_curved: bool) -> None:
    """An active cone holds x across its edges: firmly at the apex, and elsewhere by its curvature.

    An apex holds even without a multiplier, since x stays there if it has a derivative. Where both edges
    hold, they become equalities: releasing one would move the multiplier to the cone's boundary.
    """
    lower, upper = state.problem.lower, state.problem.upper
    for k in range(state.conic.cones.count):
        first, second = edge(state, k, 0), edge(state, k, 1)
        if _is_at_apex(state, k) and state.weight[second] == 0.0:
            state.weight[first] = state.weight[second] = DECOUPLED
            state.touched[first] = state.touched[second] = 0.0
        if min(state.weight[first], state.weight[second]) > 0.0:
            upper[first], upper[second] = lower[first], lower[second]
        if state.weight[first] + state.weight[second] == 0.0 or _is_at_apex(state, k):
            weigh_across(state, k, min(state.weight[first] + state.weight[second], DECOUPLED))
        elif is_curved:
            weigh_across(state, k, abs(state.point.v[second]) / (_room(state, first, False) * state.x_size))


@kernel
def _note_open_curvatures(state: Sensitivity) -> None:
    """Where the null vector changes a multiplier on a cone's boundary, it changes the curvature too."""
    for k in range(state.conic.cones.count):
        state.is_open[k] |= not _is_at_apex(state, k) and abs(state.null[edge(state, k, 1)]) > tuning.REGULAR


@kernel
def linearise_exactly(state: Sensitivity) -> None:
    """Hold the limits that have a multiplier in any solution. A singular matrix revises that."""
    is_clear = _find_active_limits(state)
    _weigh_cones(state, False)
    state.is_in_doubt, rounds = not (hold_hidden_limits(state) and is_clear), 0
    _weigh_cones(state, True)
    factor_for_derivatives(state)
    while state.is_singular:
        find_null_vector(state)
        _note_open_curvatures(state)
        is_blocked = _hold_blocking_limits(state)
        if not (is_blocked or (rounds < tuning.MOST_RELEASES and _release_dependent_limit(state))):
            break
        rounds, state.is_in_doubt = rounds + 1, state.is_in_doubt or state.projection_error > tuning.ACCEPTED
        if rounds == tuning.MOST_REVISIONS:
            state.is_in_doubt = True
            break
        factor(state, SAFE_PENALTY, SAFE_PENALTY)
    if rounds > 0:
        factor_for_derivatives(state)
