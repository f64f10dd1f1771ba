"""The weights of the smoothed derivative: Newton's method finds the point where every s * z is mu.

Pair 2i belongs to the lower limit of quantity i, and pair 2i + 1 to the upper. An absent one has z = 0.
"""

import math

from ..active_set.tuning import POOR_STEPS, RHO, STAGNANT
from ..jit import Floats, inline, kernel, struct
from ..kkt.system import DECOUPLED
from ..linalg.compensated import value_of
from ..linalg.vectors import TINY, add_scaled, copy, norm
from . import tuning
from .linear_system import factor, factor_for_derivatives, solve_linearised
from .state import Sensitivity, measure_point, multipliers_of, value_at


@struct
class Path:
    """The problem that is centred. It has a solution even where the true central path does not exist."""

    mu: float
    size: float  # of x
    anchor: float  # the curvature that draws x to the solution
    solution: Floats
    give: float  # how far a limit moves for each unit of its multiplier


@inline
def _sign(k: int) -> float:
    return 1.0 if k % 2 == 1 else -1.0


@inline
def _limit(state: Sensitivity, k: int) -> float:
    return state.problem.upper[k // 2] if k % 2 == 1 else state.problem.lower[k // 2]


@inline
def _room(state: Sensitivity, path: Path, k: int) -> float:
    return _sign(k) * (_limit(state, k) - value_at(state.point, k // 2)) + path.give * state.pull[k]


@inline
def _soft_slack(state: Sensitivity, path: Path, k: int) -> float:
    return state.slack[k] + path.give * state.pull[k]


@inline
def _is_equality(state: Sensitivity, i: int) -> bool:
    return state.problem.lower[i] == state.problem.upper[i]


@kernel
def _start(state: Sensitivity, path: Path) -> None:
    """Keep each pair's s - z, and make its product mu."""
    reach, force = path.size, state.gradient_size
    for k in range(len(state.slack)):
        state.slack[k], state.pull[k], i = 1.0, 0.0, k // 2
        if abs(_limit(state, k)) < math.inf and not _is_equality(state, i):
            difference = _room(state, path, k) - max(_sign(k) * multipliers_of(state.point, i)[i], 0.0)
            larger = (abs(difference) + math.sqrt(difference * difference + 4.0 * path.mu)) / 2.0
            state.slack[k] = larger if difference > 0.0 else path.mu / larger
            state.pull[k], reach = path.mu / state.slack[k], max(reach, abs(_limit(state, k)))
            force = max(force, state.pull[k] + path.mu / (state.problem.upper[i] - state.problem.lower[i]))
    reach, force = tuning.REACH * reach, tuning.REACH * max(force, math.sqrt(path.mu))
    path.anchor, path.give = path.mu / (reach * reach), path.mu / (force * force)


@kernel
def _weigh(state: Sensitivity, path: Path) -> None:
    for i in range(state.problem.size):
        multipliers, down, up = multipliers_of(state.point, i), state.pull[2 * i], state.pull[2 * i + 1]
        below, above = down / _soft_slack(state, path, 2 * i), up / _soft_slack(state, path, 2 * i + 1)
        if _is_equality(state, i):
            state.weight[i], state.share[i] = DECOUPLED, multipliers[i] >= 0.0
        else:
            state.weight[i], state.share[i] = min(below + above, DECOUPLED), above / (below + above + TINY)
            multipliers[i] = up - down


@inline
def _pull_at_rest(state: Sensitivity, path: Path, k: int) -> float:
    """Return the Newton step of z if its quantity did not move."""
    z = state.pull[k]
    return (path.mu - z * _room(state, path, k)) / _soft_slack(state, path, k) if z > 0.0 else 0.0


@kernel
def _pose_step(state: Sensitivity, path: Path) -> float:
    """Set the weights and the right-hand side of a Newton step, and return the point's relative error."""
    point, error = state.point, 0.0
    _weigh(state, path)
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
                miss = abs(_room(state, path, k) - state.slack[k]) / (size + state.slack[k])
                off_centre = abs(state.slack[k] * state.pull[k] / path.mu - 1.0)
                error = max(error, max(miss, tuning.PRODUCT_WEIGHT * off_centre))
    for j in range(state.problem.n):
        force = -value_of(point.sums, j) - point.z_box[j] - path.anchor * (point.v[j] - path.solution[j])
        terms = point.sums.terms[j] + state.pull[2 * j] + state.pull[2 * j + 1] + state.gradient_size
        state.force[j], error = force, max(error, abs(force) / (terms + path.mu / path.size))
        state.target[j] *= state.weight[j] / (state.weight[j] + path.anchor)
        state.weight[j] += path.anchor
    return error


@kernel
def _take_step(state: Sensitivity, path: Path) -> None:
    change, n, shrinkage = state.change, state.problem.n, tuning.TO_BOUNDARY
    ds, dz = state.refinement.scratch, state.refinement.scratch[len(state.slack) :]
    for k in range(len(state.slack)):
        i, s, z, ds[k], dz[k] = k // 2, state.slack[k], state.pull[k], 0.0, 0.0
        if z > 0.0:
            is_light = i < n and state.weight[i] < 1.0
            move = (
                change.v[i] if is_light else state.target[i] + multipliers_of(change, i)[i] / state.weight[i]
            )
            room = _room(state, path, k) - _sign(k) * move
            dz[k] = (path.mu - z * room) / _soft_slack(state, path, k)
            ds[k] = room + path.give * dz[k] - s
            shrinkage = max(shrinkage, max(-ds[k] / s, -dz[k] / z))
    length = tuning.TO_BOUNDARY / shrinkage
    add_scaled(state.slack, length, ds)
    add_scaled(state.pull, length, dz)
    add_scaled(state.point.v, length, change.v)
    add_scaled(state.point.z_box, length, change.z_box)


@kernel
def linearise_on_central_path(state: Sensitivity, smoothing: float) -> bool:
    """Move the point to the central path, and tell whether that succeeded."""
    path, n = Path(), state.problem.n
    path.mu, path.solution = smoothing / state.unit, state.point.scratch
    path.size, state.is_singular = norm(state.point.v[:n]) + math.sqrt(path.mu), False
    copy(path.solution, state.point.v)
    _start(state, path)
    error, stalls = _pose_step(state, path), 0
    for _ in range(tuning.MOST_NEWTON_STEPS):
        if not error > tuning.CENTRED or (stalls >= POOR_STEPS and error < tuning.ROUGHLY_CENTRED):
            break
        factor(state, RHO, tuning.DELTA)
        if state.system.repaired > 0:
            factor(state, tuning.SAFE_PENALTY, tuning.SAFE_PENALTY)
        solve_linearised(state, path.size)
        _take_step(state, path)
        before, error = error, _pose_step(state, path)
        stalls += STAGNANT * before < error < tuning.ROUGHLY_CENTRED
    _weigh(state, path)
    factor_for_derivatives(state)
    return error < tuning.ROUGHLY_CENTRED
