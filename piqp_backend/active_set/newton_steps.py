"""Active-set steps: Newton's method on the proximal problem without the barrier.

Guessed active pairs become equalities (theta = 1 / delta) and the others drop out (theta = 0), so
the KKT pattern is that of the interior-point steps. From a nearly right guess this reaches the
solution in a few steps (Hintermüller, Ito and Kunisch, 2002): it serves warm starts and polishing.
"""

from ..ipm.newton import factor, prepare_rhs, solve_for_q
from ..ipm.proximal import centre, set_penalties
from ..ipm.residuals import update_residuals
from ..ipm.state import State
from ..jit import kernel, vectorised
from ..linalg.vectors import add_scaled, copy
from . import tuning


@vectorised
def guess_active_set(state: State, is_solution: bool) -> None:
    """Set theta to 1 for the pairs that look active at the iterate, and to 0 for the others.

    In an earlier solution the multipliers tell. Otherwise they are weighed against the room left.
    """
    residuals, z, unit = state.residuals, state.point.z, state.proximal.unit
    touching = tuning.TOUCHING * residuals.x_size if residuals.multiplier_size == 0.0 else 0.0
    least = tuning.TOUCHING * max(
        residuals.multiplier_size, tuning.FAINT_MULTIPLIERS * unit * residuals.x_size
    )
    for k in range(state.pairs.count):
        is_active = z[k] > (least if is_solution else unit * (residuals.slack[k] - touching))
        state.newton.theta[k] = 1.0 if is_active else 0.0


@vectorised
def begin_active_set(state: State) -> None:
    """Turn the guess in theta into the weights of the first step."""
    set_penalties(state, tuning.ACTIVE_PENALTY, tuning.ACTIVE_PENALTY, 0.0)
    for k in range(state.pairs.count):
        state.point.z[k] *= state.newton.theta[k]
        state.newton.theta[k] /= state.proximal.delta.value
    update_residuals(state)


@kernel
def solve_active_set(state: State) -> None:
    """Take one proximal step with the last factor; repeating it refines the solution."""
    centre(state)
    prepare_rhs(state)
    copy(state.newton.q[: state.pairs.count], state.residuals.slack)
    state.newton.refining = False
    solve_for_q(state, state.step)
    add_scaled(state.point.v, 1.0, state.step.v)
    add_scaled(state.point.z[: state.pairs.count], 1.0, state.step.z)
    update_residuals(state)


@kernel
def revise_active_set(state: State) -> int:
    """Release pairs with negative multipliers, add violated ones, and return how many changed."""
    theta, z, residuals = state.newton.theta, state.point.z, state.residuals
    changes, released = 0, False
    for k in range(state.pairs.count):
        if theta[k] > 0.0:
            if z[k] < 0.0:
                if z[k] < -tuning.ACTIVE_NOISE * residuals.multiplier_size:
                    theta[k] = 0.0
                    changes += 1
                z[k], released = 0.0, True
        elif residuals.slack[k] < -tuning.ACTIVE_NOISE * residuals.x_size:
            theta[k] = 1.0 / state.proximal.delta.value
            changes += 1
    if released:
        update_residuals(state)
    return changes


@kernel
def active_set_step(state: State) -> int:
    """Solve with the guessed active set and revise it. Return how many pairs changed."""
    factor(state)
    solve_active_set(state)
    state.primal_step = state.dual_step = 1.0
    return revise_active_set(state)
