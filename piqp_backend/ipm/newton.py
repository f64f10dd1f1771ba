"""The Newton system: eliminates the pairs into the KKT diagonal, solves, and recovers them.

For a pair, sign * dw - (s / z + delta) dz = q. So dz = theta (sign * dw - q), and each quantity
sums the theta of its pairs: a variable adds the sum to its diagonal, a row has minus its inverse.
"""

from ..jit import inline, kernel, vectorised
from ..jit.primitives import run
from ..kkt.refinement import measure_error, refine
from ..kkt.system import DECOUPLED, solve
from ..linalg.vectors import TINY, copy
from . import tuning
from .state import Point, State


@vectorised
def _start_diagonal(state: State) -> None:
    shift, n, weight = state.system.shift, state.problem.n, 1.0 / state.proximal.delta.value
    for j in range(n):
        shift[j] = state.proximal.rho.value
    for i in range(n, len(shift)):
        shift[i] = state.pairs.is_equality[i] * weight + 1.0 / DECOUPLED


@vectorised
def _invert_rows(state: State) -> None:
    shift = state.system.shift
    for i in range(state.problem.n, len(shift)):
        shift[i] = -1.0 / shift[i]


@kernel
def factor(state: State) -> None:
    """Factor the KKT matrix for the current theta, rho and delta."""
    system, newton = state.system, state.newton
    _start_diagonal(state)
    for k in range(state.pairs.count):
        system.shift[state.pairs.quantity[k]] += newton.theta[k]
    _invert_rows(state)
    run(system.factor, system)
    newton.error, newton.refining = 0.0, True


@vectorised
def weigh_pairs(state: State) -> None:
    """Set theta from the iterate."""
    newton, s, z = state.newton, state.point.s, state.point.z
    for k in range(state.pairs.count):
        newton.inverse_s[k], newton.inverse_z[k] = 1.0 / s[k], 1.0 / z[k]
        newton.theta[k] = z[k] / (s[k] + state.proximal.delta.value * z[k])


@vectorised
def prepare_rhs(state: State) -> None:
    """Add the proximal terms to the residuals of the variables and the equalities."""
    base, linear, v, proximal = state.newton.base, state.residuals.linear, state.point.v, state.proximal
    for j in range(state.problem.n):
        base[j] = linear[j] - proximal.rho.value * (v[j] - proximal.v[j])
    for i in range(state.problem.n, len(v)):
        base[i] = (linear[i] / proximal.delta.value + (v[i] - proximal.v[i])) * state.pairs.is_equality[i]


@inline
def _allowed_error(residual: float, mu: float, partner_size: float, own_size: float) -> float:
    """An error is harmless well below the residual, or when it adds less than mu to the gap."""
    harmless = max(residual, min(mu / (partner_size + TINY), own_size))
    return max(tuning.SOLVE_ERROR * harmless, tuning.SOLVE_ROUNDING * own_size) + tuning.NEGLIGIBLE


@kernel
def _solve_accurately(state: State, step: Point) -> None:
    """Solve; check the first solve of a factor, and the later ones only if it needed refining."""
    newton, residuals, system = state.newton, state.residuals, state.system
    solve(system, newton.rhs, step.v)
    if newton.refining:
        x_size, y_size = residuals.x_size, residuals.multiplier_size
        dual = _allowed_error(residuals.dual, residuals.mu, x_size, y_size)
        primal = _allowed_error(residuals.primal, residuals.mu, y_size, x_size)
        error = measure_error(state.refinement, system, dual, primal)
        newton.refining = error > tuning.SAFELY_ACCURATE or state.options.iterative_refinement_always_enabled
        if error > 1.0:
            error = refine(
                state.refinement, system, state.options.iterative_refinement_max_iter, tuning.POOR_STEPS
            )
        newton.error = max(newton.error, error)


@vectorised
def _scale_rows(state: State) -> None:
    for i in range(state.problem.n, state.problem.size):
        state.newton.rhs[i] *= -state.system.shift[i]


@vectorised
def _find_change(state: State, step: Point) -> None:
    """Find dw. A row's comes from its own equation, which needs no product with C."""
    newton, n = state.newton, state.problem.n
    for j in range(n):
        newton.change[j] = step.v[j]
    for i in range(n, len(step.v)):
        newton.change[i] = newton.rhs[i] - state.system.shift[i] * step.v[i]
        step.v[i] *= state.pairs.is_equality[i]


@kernel
def solve_for_q(state: State, step: Point) -> None:
    """Find the step in x, y and z for the current q."""
    newton, pairs = state.newton, state.pairs
    copy(newton.rhs, newton.base)
    for k in range(pairs.count):
        newton.rhs[pairs.quantity[k]] += pairs.sign[k] * newton.theta[k] * newton.q[k]
    _scale_rows(state)
    _solve_accurately(state, step)
    _find_change(state, step)
    for k in range(pairs.count):
        step.z[k] = newton.theta[k] * (pairs.sign[k] * newton.change[pairs.quantity[k]] - newton.q[k])


@vectorised
def find_step(state: State, step: Point) -> None:
    """Solve the paper's Newton system, with `target` as the change wanted in s * z."""
    newton, s, z, proximal = state.newton, state.point.s, state.point.z, state.proximal
    for k in range(state.pairs.count):
        residual = state.residuals.slack[k] + proximal.delta.value * (z[k] - proximal.z[k])
        newton.q[k] = residual - newton.target[k] * newton.inverse_z[k]
    solve_for_q(state, step)
    for k in range(state.pairs.count):
        step.s[k] = (newton.target[k] - s[k] * step.z[k]) * newton.inverse_z[k]
