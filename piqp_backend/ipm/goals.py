"""What the iterations steer for: the tolerances, tightened where the units of the data make them loose."""

import math

from ..jit import inline, kernel
from ..linalg.vectors import TINY
from ..optimality.tolerances import Tolerances, find_tolerances
from . import tuning
from .state import State


@inline
def _cost_size(state: State) -> float:
    proximal = state.proximal
    return max(
        state.residuals.errors.gap_scale, tuning.ZERO_COST * proximal.unit * proximal.x_unit * proximal.x_unit
    )


@kernel
def estimate_relative_error(state: State) -> float:
    """Return the worst of the two residuals and the complementarity, in terms that no unit changes."""
    residuals, proximal = state.residuals, state.proximal
    x_size = max(residuals.x_size, math.sqrt(tuning.ZERO_COST) * proximal.x_unit)
    dual_size = max(residuals.multiplier_size, proximal.unit * x_size)
    gap = residuals.mu * state.pairs.degree / _cost_size(state)
    return max(gap, max(residuals.violation / x_size, residuals.dual / dual_size))


@kernel
def find_goals(goals: Tolerances, state: State) -> None:
    """Find the errors at which the iterations have no more to gain."""
    find_tolerances(goals, state.residuals.errors, state.settings)
    if state.depth > 0.0 and state.pairs.degree > 0:
        products = state.residuals.mu * state.pairs.degree
        goals.gap = min(goals.gap, state.depth * products / state.relative_error + TINY)
