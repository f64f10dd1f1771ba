"""The starting point: the paper's least-squares problem, in the units of the data.

Each limited quantity is drawn towards its admissible value nearest to zero rather than towards its
limits, so a limit that is far away has no effect on the start.
"""

import math

from ..jit import inline, kernel, vectorised
from ..linalg.vectors import clip, dot, fill, norm
from . import tuning
from .newton import factor, prepare_rhs, solve_for_q
from .proximal import centre, set_penalties
from .residuals import update_residuals
from .scaling import typical_curvature
from .state import State


@vectorised
def _size_of_x(state: State) -> float:
    """Guess it from the values that limits force, or else from the nearest limit. 0 if none."""
    problem, total, count, nearest = state.problem, 0.0, 0, math.inf
    for i in range(problem.size):
        forced = abs(clip(0.0, problem.lower[i], problem.upper[i]))
        total, count = total + forced, count + (forced > 0.0)
    for k in range(state.pairs.count):
        nearest = min(nearest, state.pairs.limit[k] if state.pairs.limit[k] > 0.0 else math.inf)
    return total / count if count > 0 else (nearest if nearest < math.inf else 0.0)


@vectorised
def _size_of_cost(state: State) -> float:
    c, total, count = state.problem.c, 0.0, 0
    for j in range(len(c)):
        total, count = total + abs(c[j]), count + (c[j] != 0.0)
    return total / max(count, 1)


@kernel
def choose_unit(state: State) -> float:
    """Set the expected ratio of multipliers to variables, and return the expected size of x."""
    x, cost, curvature = _size_of_x(state), _size_of_cost(state), typical_curvature(state.problem)
    if x == 0.0:
        x = cost / curvature if cost * curvature > 0.0 else 1.0
    unit = cost / x + curvature
    state.proximal.unit = clip(unit, 1.0 / tuning.UNIT_LIMIT, tuning.UNIT_LIMIT) if unit > 0.0 else 1.0 / x
    return x


@kernel
def _solve_least_squares(state: State) -> None:
    """Leave the minimiser in the point, with the multipliers that it implies, of either sign."""
    problem, pairs, point, newton = state.problem, state.pairs, state.point, state.newton
    for k in range(pairs.count):
        i = pairs.quantity[k]
        two_sided = problem.upper[i] - problem.lower[i] < math.inf
        newton.theta[k] = tuning.START_WEIGHT * state.proximal.unit * (0.5 if two_sided else 1.0)
        newton.q[k] = pairs.sign[k] * clip(0.0, problem.lower[i], problem.upper[i])
    for j in range(problem.n):
        newton.base[j] = -problem.c[j]
    for i in range(problem.n, problem.size):
        newton.base[i] = pairs.b[i] / state.proximal.delta
    factor(state)
    newton.refining = False
    solve_for_q(state, point)


@kernel
def _move_inside(state: State, x_size: float) -> None:
    """Shift s and z into the positive orthant, and keep far limits from inflating mu."""
    pairs, s, z, change = state.pairs, state.point.s, state.point.z, state.newton.change
    violation = pull = most = spread = 0.0
    for k in range(pairs.count):
        s[k] = pairs.limit[k] - pairs.sign[k] * change[pairs.quantity[k]]
        violation, most = max(violation, -s[k]), max(most, abs(z[k]))
        pull += abs(z[k])
        spread += abs(change[pairs.quantity[k]])
    pull, spread = pull / max(pairs.count, 1), spread / max(pairs.count, 1)
    s_shift = tuning.S1 * violation + tuning.S2 * spread
    if not s_shift > 1e-8 * x_size:
        s_shift = x_size
    z_shift = max(tuning.Z1 * most + tuning.Z2 * pull, tuning.Z3 * s_shift * state.proximal.unit)
    for k in range(pairs.count):
        s[k] = max(s[k], tuning.S3 * s[k]) + s_shift
        z[k] = min(max(z[k], 0.0) + z_shift, tuning.START_SPREAD * s_shift * z_shift / s[k])


@kernel
def start_cold(state: State) -> None:
    """Set the iterate, the centre and the penalties from the data alone."""
    options, x_size = state.options, choose_unit(state)
    if state.pairs.count > 0:
        set_penalties(state, options.rho_init, options.delta_init, options.reg_lower_limit)
    else:  # the least-squares problem is the problem itself
        set_penalties(state, 0.0, 0.0, options.reg_lower_limit)
    _solve_least_squares(state)
    _move_inside(state, x_size)
    update_residuals(state)
    centre(state)
    state.primal_step = state.dual_step = 0.0
