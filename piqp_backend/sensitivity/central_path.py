"""The weights of the smoothed derivative: Newton's method finds the point where every s * z is mu.

Pair 2i belongs to the lower limit of quantity i, and pair 2i + 1 to the upper. An absent one has z = 0.
There is no such point if a limit has no room, or if x can leave one for ever at no cost. The first kind
become equalities. The second show while an anchor holds x back, and are dropped.
"""

import math

from ..active_set.tuning import POOR_STEPS, RHO, STAGNANT
from ..jit import Floats, inline, kernel, struct
from ..kkt.system import DECOUPLED, SAFE_PENALTY
from ..linalg.compensated import value_of
from ..linalg.matrix import row_values
from ..linalg.vectors import TINY, add_scaled, copy, norm
from . import tuning
from .active_limits import close_limits_without_room
from .linear_system import factor
from .response import factor_for_derivatives, solve_as_factored, solve_linearised
from .state import Sensitivity, measure_point, multipliers_of, value_at
from .turning import centre_pair, follow_step, has_lone_edge, start_turning, weigh_cones


@struct
class Path:
    """The problem that is centred. With an anchor, it always has a solution."""

    mu: float
    size: float  # of x
    reach: float  # to which the limits and the barrier may take it
    anchor: float  # the curvature that draws x to the solution


@inline
def _sign(k: int) -> float:
    return 1.0 if k % 2 == 1 else -1.0


@inline
def _limit(state: Sensitivity, k: int) -> float:
    return state.problem.upper[k // 2] if k % 2 == 1 else state.problem.lower[k // 2]


@inline
def _room(state: Sensitivity, k: int) -> float:
    return _sign(k) * (_limit(state, k) - value_at(state.point, k // 2))


@inline
def _is_equality(state: Sensitivity, i: int) -> bool:
    return state.problem.lower[i] == state.problem.upper[i]


@kernel
def _start(state: Sensitivity, path: Path) -> None:
    """Start at the solution. Keep each pair's s - z, and make its product mu."""
    copy(state.point.v, state.solution)
    copy(state.point.z_box, state.solution[state.problem.size :])
    start_turning(state)
    measure_point(state)
    cost = norm(state.problem.c)  # against which the barrier pushes x to about mu / c
    most = tuning.MOST_PUSHED * path.size if norm(state.problem.diagonal) > 0.0 else math.inf
    reach = path.size + (min(path.mu / cost, most) if cost > 0.0 else 0.0)
    for k in range(len(state.slack)):
        state.slack[k], state.pull[k], i = 1.0, 0.0, k // 2
        if abs(_limit(state, k)) < math.inf and not _is_equality(state, i):
            centre_pair(
                state, k, _room(state, k) - max(_sign(k) * multipliers_of(state.point, i)[i], 0.0), path.mu
            )
            reach = max(reach, abs(_limit(state, k)))
    path.reach, path.anchor = reach, path.mu / (tuning.REACH * reach * tuning.REACH * reach)


@kernel
def _weigh(state: Sensitivity) -> None:
    for i in range(state.problem.size):
        multipliers, down, up = multipliers_of(state.point, i), state.pull[2 * i], state.pull[2 * i + 1]
        below, above = down / state.slack[2 * i], up / state.slack[2 * i + 1]
        if _is_equality(state, i):
            side = state.touched[i] if state.touched[i] != 0.0 else multipliers[i]
            state.weight[i], state.share[i] = DECOUPLED, side >= 0.0
        else:
            state.weight[i], state.share[i] = min(below + above, DECOUPLED), above / (below + above + TINY)
            multipliers[i] = up - down
    weigh_cones(state)


@inline
def _pull_at_rest(state: Sensitivity, path: Path, k: int) -> float:
    """Return the Newton step of z if its quantity did not move."""
    z = state.pull[k]
    return (path.mu - z * _room(state, k)) / state.slack[k] if z > 0.0 else 0.0


@kernel
def _pose_step(state: Sensitivity, path: Path) -> float:
    """Set the weights and the right-hand side of a Newton step, and return the point's relative error."""
    point, error = state.point, 0.0
    _weigh(state)
    measure_point(state)
    for i in range(state.problem.size):
        size = path.size + (abs(point.v[i]) if i < state.problem.n else point.sums.terms[i])
        if _is_equality(state, i):
            state.target[i] = state.problem.upper[i] - value_at(point, i)
            error = max(error, abs(state.target[i]) / size)
        else:
            pull = _pull_at_rest(state, path, 2 * i + 1) - _pull_at_rest(state, path, 2 * i)
            state.target[i] = -pull / (state.weight[i] + TINY)
        for k in range(2 * i, 2 * i + 2):
            if state.pull[k] > 0.0:
                miss = abs(_room(state, k) - state.slack[k]) / (size + state.slack[k])
                off_centre = abs(state.slack[k] * state.pull[k] / path.mu - 1.0)
                error = max(error, max(miss, tuning.PRODUCT_WEIGHT * off_centre))
    for j in range(state.problem.n):
        force = -value_of(point.sums, j) - point.z_box[j] - path.anchor * (point.v[j] - state.solution[j])
        terms = point.sums.terms[j] + state.pull[2 * j] + state.pull[2 * j + 1] + state.gradient_size
        state.force[j], error = force, max(error, abs(force) / (terms + path.mu / path.size))
        state.target[j] *= state.weight[j] / (state.weight[j] + path.anchor + TINY)
        state.weight[j] += path.anchor
    return error


@kernel
def _find_step(state: Sensitivity, path: Path, is_careful: bool) -> Floats:
    """Solve for the step that has been posed. Return the relative changes of all s, and then of all z."""
    if is_careful:
        factor_for_derivatives(state)
        solve_linearised(state, path.size)
    else:
        state.is_singular = False
        factor(state, RHO, tuning.DELTA)
        if state.system.repaired > 0:
            factor(state, SAFE_PENALTY, SAFE_PENALTY)
        solve_as_factored(state, path.size)
    change, count = state.change, len(state.slack)
    rates = state.refinement.scratch[: 2 * count]
    for k in range(count):
        i, s, z, rates[k], rates[count + k] = k // 2, state.slack[k], state.pull[k], 0.0, 0.0
        if z > 0.0:
            is_light = i < state.problem.n and state.weight[i] < 1.0
            move = (
                change.v[i] if is_light else state.target[i] + multipliers_of(change, i)[i] / state.weight[i]
            )
            room = _room(state, k) - _sign(k) * move
            rates[k], rates[count + k] = room / s - 1.0, (path.mu / z - room) / s
    return rates


@kernel
def _take_step(state: Sensitivity, path: Path, rates: Floats) -> None:
    count, shrinkage = len(state.slack), tuning.TO_BOUNDARY
    for k in range(len(rates)):
        shrinkage = max(shrinkage, -rates[k])
    length = tuning.TO_BOUNDARY / shrinkage
    for k in range(count):
        state.slack[k] *= 1.0 + length * rates[k]
        state.pull[k] *= 1.0 + length * rates[count + k]
    add_scaled(state.point.v, length, state.change.v)
    add_scaled(state.point.z_box, length, state.change.z_box)
    follow_step(state, path.mu)


@kernel
def _approach(state: Sensitivity, path: Path, is_careful: bool) -> None:
    """Come near the centre of the anchored problem, and then lift the anchor."""
    _start(state, path)
    for _ in range(tuning.MOST_NEWTON_STEPS):
        _pose_step(state, path)
        rates = _find_step(state, path, is_careful)
        _take_step(state, path, rates)
        if not norm(rates) > tuning.NEAR_CENTRE:
            break
    path.anchor = 0.0


@kernel
def _multipliers_ran_off(state: Sensitivity, path: Path) -> bool:
    """Dependent rows let them grow until their rounding hides any residual."""
    n = state.problem.n
    plausible = norm(state.solution[n:]) + norm(state.pull) + norm(state.problem.c) + path.size
    return norm(state.point.v[n:]) > tuning.MOST_GROWTH * plausible


@kernel
def _drop_limits(state: Sensitivity, rates: Floats) -> bool:
    """Drop those whose slacks only the anchor had held, and tell whether there are any."""
    problem, count = state.problem, 0
    for k in range(len(state.slack)):
        if rates[k] - rates[len(state.slack) + k] > tuning.UNHELD:
            limits = problem.upper if k % 2 == 1 else problem.lower
            limits[k // 2], count = _sign(k) * math.inf, count + 1
    return count > 0


@kernel
def _finish(state: Sensitivity, path: Path, rates: Floats) -> float:
    """Take the step that has been found, and as many more as help. Return the error."""
    error, stalls = math.inf, 0
    for _ in range(tuning.MOST_NEWTON_STEPS):
        _take_step(state, path, rates)
        before, error = error, _pose_step(state, path)
        stalls += error > STAGNANT * before
        if not error > tuning.CENTRED or stalls >= POOR_STEPS:
            break
        rates = _find_step(state, path, stalls > 1)
    return error


@kernel
def _has_faint_weight(state: Sensitivity) -> bool:
    """Tell whether a barrier on x is nearly flat, where nothing else may hold it."""
    for i in range(state.problem.size if state.is_singular or state.on_rho > tuning.PENALISED else 0):
        is_faint = 0.0 < state.weight[i] < tuning.FAINT_WEIGHT
        if is_faint and (i < state.problem.n or norm(row_values(state.problem.matrix, i)) > 0.0):
            return True
    return False


@kernel
def _centre(state: Sensitivity, path: Path, is_careful: bool) -> bool:
    """Seek the point from the solution, and tell whether that succeeded. It may still be in doubt."""
    error = math.inf
    for _ in range(tuning.MOST_REDUCTIONS):
        _approach(state, path, is_careful)
        _pose_step(state, path)
        rates = _find_step(state, path, is_careful)
        if not _drop_limits(state, rates):
            error = _finish(state, path, rates)
            break
    factor_for_derivatives(state)
    state.is_in_doubt = not error <= tuning.WELL_CENTRED or _multipliers_ran_off(state, path)
    state.is_in_doubt |= _has_faint_weight(state)
    has_run_off = norm(state.point.v[: state.problem.n]) > tuning.MOST_GROWTH * path.reach
    return error < tuning.ROUGHLY_CENTRED and not has_run_off


@kernel
def linearise_on_central_path(state: Sensitivity, smoothing: float) -> bool:
    """Move the point to the central path, and tell whether that succeeded. Quick steps are tried first."""
    path, is_complete = Path(), close_limits_without_room(state)
    path.mu = smoothing / state.unit
    path.size = max(norm(state.point.v[: state.problem.n]), state.least_x) + math.sqrt(path.mu)
    copy(state.solution[: state.problem.size], state.point.v)
    copy(state.solution[state.problem.size :], state.point.z_box)
    is_found = (_centre(state, path, False) and not state.is_in_doubt) or _centre(state, path, True)
    state.is_in_doubt |= has_lone_edge(state) or not is_complete
    return is_found
