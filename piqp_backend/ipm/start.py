"""The starting point: the paper's least-squares problem, in the units of the data.

Each limited quantity is drawn towards its admissible value nearest to zero rather than towards its
limits, so a limit that is far away has no effect on the start.
"""

import math

from ..jit import Floats, kernel, vectorised
from ..kkt.system import SAFE_PENALTY
from ..linalg.cones import part_of
from ..linalg.matrix import entries
from ..linalg.vectors import TINY, clip, copy, fill, norm, size_without_outliers
from ..presolve.scaling import typical_curvature
from ..problem.canonical import cone_distance, least_value
from . import tuning
from .cone_start import admit_cones, draw_cones, shift_cones, solve_drawn, take_cone_values
from .newton import add_pairs_to_rhs, factor, recover_pairs
from .proximal import centre, set_penalties
from .residuals import update_residuals
from .state import State, copy_point, unit_of
from .sweeps import Segment


@vectorised
def _size_of_x(state: State) -> float:
    """Guess it from the values that limits force and from the limits that are not far. 0 if none."""
    problem, pairs, total, count = state.problem, state.pairs, 0.0, 0
    for i in range(problem.size):
        value = abs(least_value(problem, i))
        total, count = total + value, count + (value > 0.0)
    for k in range(problem.cones.count):
        value = cone_distance(problem, k)
        total, count = total + value, count + (value > 0.0)
    forced, roots, count = total / max(count, 1), 0.0, 0
    for k in range(pairs.count):
        is_near = 0.0 < pairs.limit[k] * unit_of(state, k) < tuning.FAR_LIMIT
        roots, count = roots + (math.sqrt(pairs.limit[k]) if is_near else 0.0), count + is_near
    for k in range(problem.cones.count):
        head = problem.cones.start[k]
        is_near = 0.0 < -problem.lower[head] * state.reduction.inverse_scale[head] < tuning.FAR_LIMIT
        roots, count = roots + (math.sqrt(-problem.lower[head]) if is_near else 0.0), count + is_near
    root = roots / max(count, 1)
    return max(forced, tuning.LIMIT_SHARE * root * root)


@kernel
def _size_at_far_limits(state: State) -> float:
    """Guess it for an LP whose limits are zero or far, and whose x therefore is too. 1 if none is far."""
    nearest = math.inf
    for k in range(state.pairs.count):
        if tuning.FAR_LIMIT <= state.pairs.limit[k] * unit_of(state, k) < tuning.NO_LIMIT:
            nearest = min(nearest, state.pairs.limit[k])
    return tuning.LIMIT_SHARE * nearest if nearest < math.inf else 1.0


@vectorised
def _size_of_cost(state: State) -> float:
    c, total, count = state.problem.c, 0.0, 0
    most = size_without_outliers(c)
    for j in range(len(c)):
        total, count = total + min(abs(c[j]), most), count + (c[j] != 0.0)
    return total / max(count, 1)


@kernel
def choose_unit(state: State) -> None:
    """Set the expected size of x, and the expected ratio of the multipliers to it."""
    x, cost, curvature = _size_of_x(state), _size_of_cost(state), typical_curvature(state.problem)
    free = cost / curvature if cost > 0.0 and curvature > 0.0 else 0.0  # the size without constraints
    if x <= tuning.NOISY_LIMIT * min(free, 1.0):
        x = free if free > 0.0 else (_size_at_far_limits(state) if cost > 0.0 else 1.0)
    unit = cost / x + curvature
    state.proximal.unit = clip(unit, 1.0 / tuning.UNIT_LIMIT, tuning.UNIT_LIMIT) if unit > 0.0 else 1.0 / x
    state.proximal.x_unit, state.proximal.curvature = x, curvature


@kernel
def _solve_least_squares(state: State) -> None:
    """Leave the minimiser in the point, with the multipliers that it implies, of either sign."""
    problem, pairs, point, newton = state.problem, state.pairs, state.point, state.newton
    for k in range(pairs.count):
        i = pairs.quantity[k]
        two_sided = problem.upper[i] - problem.lower[i] < math.inf
        newton.theta[k] = state.proximal.unit * (0.5 if two_sided else 1.0)
        point.z[k] = pairs.sign[k] * clip(0.0, problem.lower[i], problem.upper[i])
    for j in range(problem.n):
        newton.rhs[j] = -problem.c[j]
    draw_cones(state)
    factor(state)
    if state.system.repaired > 0:  # there are no residuals yet by which to refine
        set_penalties(state, SAFE_PENALTY, SAFE_PENALTY, state.settings.reg_lower_limit)
        factor(state)
    for i in range(problem.n, problem.size):
        newton.rhs[i] = problem.upper[i] / state.proximal.delta.value if pairs.is_equality[i] > 0.0 else 0.0
    whole, newton.step.v, newton.step.z = Segment(), point.v, point.z
    whole.split, whole.last, whole.last_pair = problem.n, problem.size, pairs.count
    add_pairs_to_rhs(state, whole)
    solve_drawn(state)
    recover_pairs(state, whole)


@vectorised
def _shift_pairs(state: State, s_shift: float, z_shift: float) -> None:
    """Move s and z away from zero. A far limit gets a small z, so that it does not inflate mu."""
    s, z, most = state.point.s, state.point.z, tuning.START_SPREAD * s_shift * z_shift
    for k in range(state.pairs.count):
        s[k] += s_shift
        z[k] = min(max(z[k], 0.0) + z_shift, most / s[k])
    shift_cones(state, s_shift, z_shift, most)
    update_residuals(state)
    centre(state)


@kernel
def _move_inside(state: State, caution: float) -> None:
    """Shift the least-squares point's s and z into the positive orthant."""
    pairs, s, w, violation = state.pairs, state.point.s, state.newton.rhs, take_cone_values(state)
    for k in range(pairs.count):
        s[k] = pairs.limit[k] - pairs.sign[k] * w[pairs.quantity[k]]
        violation = max(violation, -s[k])
    s_shift = tuning.VIOLATION_SHIFT * violation + tuning.SIZE_SHIFT * state.proximal.x_unit
    pull = norm(state.point.z[: pairs.count])
    for k in range(state.problem.cones.count):
        pull = max(pull, norm(part_of(state.problem.cones, k, state.point.v)))
    z_shift = tuning.PULL_SHIFT * pull
    z_shift += tuning.UNIT_SHIFT * s_shift * state.proximal.unit
    row_length = entries(state.problem.matrix) / max(state.problem.size, 1)
    z_shift *= max(1.0, tuning.CROWD * math.sqrt(pairs.degree / max(row_length, 1.0)))
    _shift_pairs(state, max(caution, 1.0) * s_shift, caution * z_shift)


@kernel
def restart(state: State) -> None:
    """Keep the iterate but move it well inside, after short steps showed that it is too near the boundary."""
    residuals = state.residuals
    s_shift = tuning.RESTART_SIZE * residuals.x_size + residuals.primal
    z_shift = tuning.RESTART_SIZE * residuals.multiplier_size + residuals.dual
    if s_shift * z_shift > residuals.mu:
        _shift_pairs(state, s_shift, z_shift)


@kernel
def start_cold(state: State, caution: float) -> None:
    """Set the iterate, centre and penalties from the data alone.

    A `caution` above 1 starts that much further inside, with that much larger penalties. One below 1
    starts with smaller multipliers.
    """
    settings = state.settings
    choose_unit(state)
    floor = settings.reg_lower_limit * max(caution, 1.0)
    if state.pairs.degree > 0:
        set_penalties(state, settings.rho_init, settings.delta_init, floor)
    else:  # the least-squares problem is the problem itself
        set_penalties(state, 0.0, 0.0, floor)
    _solve_least_squares(state)
    _move_inside(state, caution)


@kernel
def move_to(state: State, v: Floats, z_box: Floats) -> None:
    """Make a point the iterate. Outside cones s is 0, so the residual `slack` is the room at each limit."""
    pairs, point = state.pairs, state.point
    for k in range(pairs.count):
        i = pairs.quantity[k]
        point.z[k] = max(pairs.sign[k] * (z_box[i] if k < pairs.bounds else v[i]), 0.0)
    for i in range(len(v)):
        point.v[i] = v[i] if i < state.problem.n else v[i] * pairs.is_equality[i]
    fill(point.s[: pairs.count], 0.0)
    take_cone_values(state)
    admit_cones(state, True)
    update_residuals(state)


@vectorised
def blend_with(state: State, v: Floats, z_box: Floats) -> bool:
    """Move a cold start towards an earlier point (Skajaa, Andersen and Ye, 2013), if that is nearer.

    The cold start keeps a weight in proportion to how the two points' residuals compare, which
    leaves the blend about as central as it is infeasible.
    """
    residuals, point, cold, count = state.residuals, state.point, state.trial, state.pairs.count
    cold_primal, cold_dual, primal = residuals.primal + TINY, residuals.dual + TINY, 0.0
    copy_point(cold, point, count)
    copy(cold.cone_s, point.cone_s)
    move_to(state, v, z_box)
    for k in range(count):
        primal = max(primal, -residuals.slack[k])
    primal = max(primal, norm(residuals.linear[state.problem.n :]))
    weight = clip(
        tuning.COLD_WEIGHT * max(primal / cold_primal, residuals.dual / cold_dual),
        tuning.LEAST_COLD_WEIGHT,
        1.0,
    )
    for i in range(len(v)):
        point.v[i] = weight * cold.v[i] + (1.0 - weight) * point.v[i]
    for k in range(count):
        point.s[k] = weight * cold.s[k] + (1.0 - weight) * max(residuals.slack[k], 0.0)
        point.z[k] = weight * cold.z[k] + (1.0 - weight) * point.z[k]
    for i in range(len(point.cone_s)):
        point.cone_s[i] = weight * cold.cone_s[i] + (1.0 - weight) * point.cone_s[i]
    update_residuals(state)
    centre(state)
    return weight < 1.0
