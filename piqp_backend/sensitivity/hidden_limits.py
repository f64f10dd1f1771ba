"""Finds the limits that have no multiplier in this solution, but have one in another.

Those hold x as firmly as any. They are the members of a combination of limits that x touches, in which the
rows cancel and no weight has the wrong sign. Asking x to leave all such limits by a unit shows one: it is
what the least-squares answer misses (Han, 1980).
"""

from ..jit import Floats, inline, kernel
from ..kkt.system import DECOUPLED, solve
from ..linalg.matrix import dot_row
from ..linalg.vectors import copy, norm
from . import tuning
from .linear_system import factor
from .state import Sensitivity, is_release


@inline
def _counts(state: Sensitivity, i: int, miss: float) -> bool:
    """Tell whether the sum of squares has this miss: of a held limit, or of one that is not left enough."""
    return state.touched[i] * miss > 0.0 if state.touched[i] != 0.0 else state.weight[i] > 0.0


@kernel
def _ask(state: Sensitivity, before: Floats, after: Floats) -> None:
    """Find the misses after the least step that minimises those which count. Multipliers undo the penalty."""
    n, move, target = state.problem.n, state.null, state.target
    for i in range(len(move)):
        target[i] = -before[i]
        if state.touched[i] != 0.0:
            weight = 1.0 / tuning.ASKING_DELTA if i < n else DECOUPLED
            state.weight[i] = weight if state.touched[i] * before[i] > -tuning.MISSED else 0.0
    factor(state, 1.0, tuning.ASKING_DELTA)
    for _ in range(tuning.ASKING_SOLVES):
        for i in range(len(move)):
            is_soft = state.weight[i] > 0.0 and (i >= n or state.touched[i] != 0.0)
            state.rhs[i] = target[i] * (state.weight[i] if i < n else 1.0) if is_soft else 0.0
        solve(state.system, state.rhs, move)
        for i in range(len(move)):
            after[i] = before[i]
            if i < n or (state.weight[i] > 0.0 and not is_release(state, i)):
                after[i] += move[i] if i < n else target[i] + state.delta * move[i]
            elif state.touched[i] != 0.0:
                after[i] += dot_row(state.problem.matrix, i, move)
            target[i] -= after[i]


@kernel
def _slope(state: Sensitivity, before: Floats, after: Floats, length: float) -> float:
    slope = 0.0
    for i in range(len(before)):
        miss = before[i] + length * (after[i] - before[i])
        slope += miss * (after[i] - before[i]) if _counts(state, i, miss) else 0.0
    return slope


@kernel
def _step(state: Sensitivity, misses: Floats, after: Floats) -> float:
    """Go as far towards `after` as helps. Return the largest change that it promised a miss which counts."""
    length, short, promise = 1.0, 0.0, 0.0
    for _ in range(tuning.BISECTIONS if _slope(state, misses, after, 1.0) > 0.0 else 0):
        middle = (short + length) / 2.0
        if _slope(state, misses, after, middle) > 0.0:
            length = middle
        else:
            short = middle
    for i in range(len(misses)):
        if _counts(state, i, misses[i]):
            promise = max(promise, abs(after[i] - misses[i]))
        misses[i] += length * (after[i] - misses[i])
    return promise


@kernel
def _worst(state: Sensitivity, misses: Floats) -> float:
    worst = 0.0
    for i in range(len(misses)):
        worst = max(worst, abs(misses[i]) if _counts(state, i, misses[i]) else 0.0)
    return worst


@kernel
def hold_hidden_limits(state: Sensitivity) -> bool:
    """Give those among the `touched` limits their weight, and tell whether the search came to its end."""
    misses, is_open = state.spare, norm(state.touched) > 0.0
    copy(misses, state.touched)
    for _ in range(tuning.MOST_ASKINGS):
        if not is_open:
            break
        _ask(state, misses, state.residual)
        promise = _step(state, misses, state.residual)
        worst = _worst(state, misses)
        is_open = worst > tuning.MISSED and promise > tuning.STATIONARY * worst
        if is_open:
            continue
        for i in range(len(misses)):
            if state.touched[i] * misses[i] > max(tuning.MISSED, tuning.MARKED * worst):
                state.weight[i], state.share[i] = DECOUPLED, state.touched[i] > 0.0
                state.touched[i], is_open = 0.0, True
        copy(misses, state.touched)
        is_open &= norm(misses) > 0.0
    for i in range(len(misses)):
        state.weight[i] = 0.0 if state.touched[i] != 0.0 else state.weight[i]
    return not is_open
