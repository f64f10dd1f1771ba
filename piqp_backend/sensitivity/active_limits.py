"""The weights of the exact derivative: active limits hold, and all others are absent."""

import math

from ..jit import kernel
from ..kkt.system import DECOUPLED
from ..linalg.matrix import add_row
from ..linalg.vectors import fill
from . import tuning
from .linear_system import factor, factor_for_derivatives, fill_probe, find_null_part
from .state import Sensitivity, multipliers_of, value_at


@kernel
def _release_dependent_limit(state: Sensitivity) -> bool:
    """If active limits depend on one another, shift their multipliers until one is zero, and release it."""
    problem, point, direction, n = state.problem, state.point, state.null, state.problem.n
    fill_probe(state, n)
    find_null_part(state, state.rhs)
    fill(direction[:n], 0.0)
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
def linearise_exactly(state: Sensitivity) -> None:
    """A limit is active if its multiplier outweighs its room. One with neither is left out."""
    problem, point = state.problem, state.point
    for i in range(problem.size):
        multipliers, value = multipliers_of(point, i), value_at(point, i)
        room = problem.upper[i] - value if multipliers[i] > 0.0 else value - problem.lower[i]
        least = (max(room, 0.0) / state.x_size + tuning.WEAK) * state.gradient_size
        is_active = problem.lower[i] == problem.upper[i] or abs(multipliers[i]) > least
        state.weight[i], state.share[i] = DECOUPLED if is_active else 0.0, multipliers[i] >= 0.0
        multipliers[i] *= is_active
    factor_for_derivatives(state)
    for _ in range(tuning.MOST_RELEASES if state.is_singular else 0):
        if not _release_dependent_limit(state):
            return
        factor(state, tuning.SAFE_PENALTY, tuning.SAFE_PENALTY)
