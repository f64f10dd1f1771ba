"""Keeps the Newton steps downhill when P is slightly indefinite (Wächter and Biegler, 2006).

rho rises until the pivots have the signs of a convex problem. The centre follows the iterate, so the
steps lead to a stationary point of P itself.
"""

from ..jit import inline, kernel
from . import tuning
from .newton import factor
from .proximal import centre
from .state import State


@kernel
def correct_inertia(state: State) -> None:
    """Factor again with a larger rho for as long as a pivot is wrong."""
    rho = state.proximal.rho
    while state.system.repaired > 0 and rho.value < state.proximal.unit:
        is_first = rho.value <= tuning.FIRST_CONVEXIFYING * state.proximal.unit
        rho.value *= tuning.RETRY_FACTOR if is_first else tuning.CONVEXIFYING
        state.retries += 1
        factor(state)
    state.convexifying = rho.value


@kernel
def relax_inertia(state: State) -> None:
    """After a step, move the centre and try a smaller rho."""
    rho = state.proximal.rho
    rho.value = max(state.convexifying * tuning.RELAXING, rho.floor)
    centre(state)


@inline
def least_sigma(state: State) -> float:
    """Keep the iterate off its bounds while it slides downhill. mu grows only if it is far too small."""
    if not state.system.is_indefinite:
        return 0.0
    wanted = tuning.SLIDING * state.residuals.dual * state.residuals.x_size / state.residuals.mu
    return min(wanted, tuning.HOLDING_SIGMA) if wanted < tuning.MU_GROWTH else tuning.MU_GROWTH
