"""The Newton system: eliminates the pairs into the KKT diagonal, solves, and recovers them.

For a pair, sign * dw - (s / z + delta) dz = q. So dz = theta (sign * dw - q), and each quantity
sums the theta of its pairs: a variable adds the sum to its diagonal, a row has minus its inverse.
"""

from ..jit import inline, kernel, vectorised
from ..jit.primitives import bind
from ..jit.team import Task
from ..kkt.frames import lower
from ..kkt.refinement import measure_error, refine
from ..kkt.system import DECOUPLED, factor_with_cones, solve_with_cones
from ..linalg.vectors import TINY
from . import tuning
from .cones import add_cones_to_rhs, complete_cones, scale_cones, weigh_cones
from .state import Lengths, Point, State
from .sweeps import Segment, Total, locate, sweep, sweep_for_totals

LONGEST = 2.0  # any length above 1 serves: it lets a damped step still be a full one


@vectorised
def _find_diagonal(state: State, task: Task) -> None:
    shift, part, weight = state.system.shift, Segment(), 1.0 / state.proximal.delta.value
    locate(part, state, task)
    for j in range(part.first, part.split):
        shift[j] = state.proximal.rho.value
    for i in range(part.split, part.last):
        shift[i] = state.pairs.is_equality[i] * weight + 1.0 / DECOUPLED
    for k in range(part.first_pair, part.last_pair):
        shift[state.pairs.quantity[k]] += state.newton.theta[k]
    for i in range(part.split, part.last):
        shift[i] = -1.0 / shift[i]


@kernel
def factor(state: State) -> None:
    """Factor the KKT matrix for the current theta, rho and delta."""
    state.system.work.team.job = bind(_find_diagonal, state)
    sweep(state)
    weigh_cones(state)
    factor_with_cones(state.system, state.problem.matrix, state.problem.cones)
    state.newton.error, state.newton.first_error, state.newton.refining = 0.0, 0.0, True


@vectorised
def _weigh(state: State, task: Task) -> None:
    newton, s, z, part = state.newton, state.point.s, state.point.z, Segment()
    locate(part, state, task)
    for k in range(part.first_pair, part.last_pair):
        newton.inverse_s[k], newton.inverse_z[k] = 1.0 / s[k], 1.0 / z[k]
        newton.theta[k] = z[k] / (s[k] + state.proximal.delta.value * z[k])


@inline
def weigh_pairs(state: State) -> None:
    """Set theta from the iterate."""
    state.system.work.team.job = bind(_weigh, state)
    sweep(state)
    scale_cones(state)


@inline
def _allowed_error(residual: float, mu: float, partner_size: float, own_size: float) -> float:
    """An error is harmless well below the residual, or when it adds less than mu to the gap."""
    harmless = max(residual, min(mu / (partner_size + TINY), own_size))
    return max(tuning.SOLVE_ERROR * harmless, tuning.SOLVE_ROUNDING * own_size) + tuning.NEGLIGIBLE


@kernel
def _solve_accurately(state: State, step: Point) -> None:
    """Solve; check the first solve of a factor, and the later ones only if it needed refining."""
    newton, residuals, system = state.newton, state.residuals, state.system
    solve_with_cones(system, state.problem.cones, newton.rhs, step.v)
    if newton.refining:
        x_size, y_size = residuals.x_size, residuals.multiplier_size
        gradient_size = max(y_size, state.proximal.curvature * x_size)
        dual = _allowed_error(residuals.dual, residuals.mu, x_size, gradient_size)
        primal = _allowed_error(residuals.primal, residuals.mu, y_size, x_size)
        error = measure_error(state.refinement, system, dual, primal)
        newton.first_error = max(newton.first_error, error)
        newton.refining = error > 1.0 or state.settings.iterative_refinement_always_enabled
        if error > 1.0:
            error = refine(
                state.refinement, system, state.settings.iterative_refinement_max_iter, tuning.POOR_STEPS
            )
            lower(system.frames, state.problem.cones, step.v)
        newton.error = max(newton.error, error)


@vectorised
def add_pairs_to_rhs(state: State, part: Segment) -> None:
    """Eliminate the pairs, whose right-hand sides q are in the step's z, from that of the quantities."""
    newton, pairs, q = state.newton, state.pairs, state.newton.step.z
    for k in range(part.first_pair, part.last_pair):
        newton.rhs[pairs.quantity[k]] += pairs.sign[k] * newton.theta[k] * q[k]
    for i in range(part.split, part.last):
        newton.rhs[i] *= -state.system.shift[i]


@vectorised
def recover_pairs(state: State, part: Segment) -> None:
    """Find dz, and leave dw in `rhs`. A row's comes from its own equation, which needs no product with C."""
    newton, pairs, step, change = state.newton, state.pairs, state.newton.step, state.newton.rhs
    for j in range(part.first, part.split):
        change[j] = step.v[j]
    for i in range(part.split, part.last):
        change[i] -= state.system.shift[i] * step.v[i]
        step.v[i] *= pairs.is_equality[i]
    for k in range(part.first_pair, part.last_pair):
        step.z[k] = newton.theta[k] * (pairs.sign[k] * change[pairs.quantity[k]] - step.z[k])


@vectorised
def _form_rhs(state: State, task: Task) -> None:
    """Add the proximal terms to the residuals."""
    newton, point, proximal = state.newton, state.point, state.proximal
    residuals, part = state.residuals, Segment()
    rho, delta, weight = proximal.rho.value, proximal.delta.value, 1.0 / proximal.delta.value
    locate(part, state, task)
    for j in range(part.first, part.split):
        newton.rhs[j] = residuals.linear[j] - rho * (point.v[j] - proximal.v[j])
    for i in range(part.split, part.last):
        newton.rhs[i] = (
            residuals.linear[i] * weight + (point.v[i] - proximal.v[i])
        ) * state.pairs.is_equality[i]
    for k in range(part.first_pair, part.last_pair):
        residual = residuals.slack[k] + delta * (point.z[k] - proximal.z[k])
        newton.step.z[k] = residual - newton.target[k] * newton.inverse_z[k]
    add_pairs_to_rhs(state, part)


@vectorised
def _complete_step(state: State, task: Task) -> None:
    newton, step, part, primal, dual = state.newton, state.newton.step, Segment(), 0.0, 0.0
    locate(part, state, task)
    recover_pairs(state, part)
    for k in range(part.first_pair, part.last_pair):
        step.s[k] = (newton.target[k] - state.point.s[k] * step.z[k]) * newton.inverse_z[k]
        primal = max(primal, -step.s[k] * newton.inverse_s[k])
        dual = max(dual, -step.z[k] * newton.inverse_z[k])
    part.totals[Total.PRIMAL], part.totals[Total.DUAL] = primal, dual


@kernel
def find_step(state: State, step: Point, lengths: Lengths) -> None:
    """Solve the paper's Newton system, with `target` as the change wanted in s * z."""
    team, view = state.system.work.team, state.newton.step
    view.v, view.s, view.z, team.job = step.v, step.s, step.z, bind(_form_rhs, state)
    sweep(state)
    add_cones_to_rhs(state, step)
    _solve_accurately(state, step)
    team.job = bind(_complete_step, state)
    sweep_for_totals(state)
    lengths.primal, lengths.dual = state.totals[Total.PRIMAL], state.totals[Total.DUAL]
    complete_cones(state, step, lengths)
    lengths.primal, lengths.dual = (
        1.0 / max(lengths.primal, 1.0 / LONGEST),
        1.0 / max(lengths.dual, 1.0 / LONGEST),
    )
