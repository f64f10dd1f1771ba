"""Solves the linearised conditions, which are symmetric, so that one solve serves both modes:

    P dx + C'dy + dz_box = force,    d(multiplier) = weight * (d(x, Cx) - target)

Every solution's error is measured. While it is too large, other penalties are tried.
"""

import math

from ..active_set.tuning import FAST, RHO
from ..jit import inline, kernel
from ..kkt.system import SAFE_PENALTY, solve
from ..linalg.compensated import value_of
from ..linalg.vectors import all_finite, fill, norm
from ..problem.canonical import multiply_by_p
from . import tuning
from .linear_system import converge, factor, fill_probe, find_residual, is_coupled, multiply, sharpen
from .null_space import find_metric, has_null_vector, make_consistent, probe_null_space, shorten
from .state import Sensitivity


@kernel
def _probe_factor(state: Sensitivity, rho: float, delta: float) -> float:
    """Factor, solve for the probe into `null`, and return what the solve misses of its own equations."""
    factor(state, rho, delta)
    fill_probe(state)
    solve(state.system, state.rhs, state.null)
    find_residual(state, state.null, state.rhs, 0.0, 1.0)
    return norm(state.residual) if all_finite(state.residual) else math.inf


@kernel
def factor_for_derivatives(state: Sensitivity) -> None:
    """Factor with the least penalties that rounding allows, or with safe ones if the matrix is singular."""
    rho, state.knows_metric = RHO, False
    while _probe_factor(state, rho, tuning.DELTA) > FAST and rho < SAFE_PENALTY:
        rho *= tuning.PENALTY_FACTOR
    state.on_rho = state.rho * norm(state.null[: state.problem.n])
    for i in range(len(state.null)):
        state.residual[i] += state.penalty[i] * state.null[i]
    is_plainly_regular = norm(state.residual) < tuning.REGULAR and all_finite(state.residual)
    state.is_singular = not is_plainly_regular and has_null_vector(state)
    if state.is_singular:
        factor(state, SAFE_PENALTY, SAFE_PENALTY)


@inline
def _factor_otherwise(state: Sensitivity, k: int) -> None:
    factor(state, math.pow(0.1, tuning.RHO_DIGITS[k]), math.pow(0.1, tuning.DELTA_DIGITS[k]))


@kernel
def find_null_vector(state: Sensitivity) -> None:
    """Probe the null space. Where a curvature near the penalties blurs it, try others."""
    probe_null_space(state)
    for k in range(len(tuning.RHO_DIGITS)):
        if state.projection_error <= tuning.ACCEPTED:
            return
        _factor_otherwise(state, k)
        probe_null_space(state)
    if not state.projection_error <= tuning.ACCEPTED:
        factor(state, SAFE_PENALTY, SAFE_PENALTY)
        probe_null_space(state)


@kernel
def _converge_sharply(state: Sensitivity, given: float, size: float) -> float:
    """Return the error. A derivative, which has no `size`, is sharpened if the matrix is ill-conditioned."""
    w = state.change.v
    error = converge(state, w, state.rhs, max(size, given) if state.is_singular else size, False)
    is_magnified = tuning.NEGLIGIBLE * norm(w) > max(given, norm(w[: state.problem.n]))
    if size == 0.0 and error <= tuning.ACCEPTED and (is_magnified or state.on_rho > tuning.FLAT):
        return sharpen(state, w, state.rhs, error)
    return error


@kernel
def _solve_least_squares(state: Sensitivity, given: float, size: float) -> float:
    """Return the error. Null vectors that are not quite exact leave one, which refinement removes again."""
    w = state.change.v
    make_consistent(state, state.rhs)
    _converge_sharply(state, given, size)
    shorten(state, w)
    size = max(size, given)
    error, shortest = find_residual(state, w, state.rhs, size, 0.0), norm(w)
    if error > tuning.NOISE:
        error = converge(state, w, state.rhs, size, False)
    return error if norm(w) - shortest <= tuning.NEGLIGIBLE * (shortest + given) else math.inf


@kernel
def _is_moderate(state: Sensitivity, given: float) -> bool:
    """Tell whether `change` is small enough for its rounding to hide neither x nor the forces on it."""
    w, forces = state.change.v, state.spare[: state.problem.n]
    x_size, least = norm(w[: len(forces)]), norm(w[len(forces) :]) / tuning.MOST_GAIN
    if not (x_size <= tuning.MOST_GAIN * given and least <= max(x_size, tuning.CANCELLED * given)):
        return False
    if least <= given:
        return True
    multiply_by_p(state.problem, w[: len(forces)], forces)
    return least <= norm(forces)


@kernel
def solve_as_factored(state: Sensitivity, size: float) -> None:
    """Find `change` for `force` and `target`, and its `error`. Errors far below `size` do not count."""
    if state.is_singular and not state.knows_metric:
        find_metric(state)
        state.knows_metric = True
    change, sums, n, held = state.change, state.change.sums, state.problem.n, state.null
    for i in range(len(held)):
        held[i] = state.target[i] if i < n and state.weight[i] >= 1.0 else 0.0
    has_held, state.error = norm(held) > 0.0, state.projection_error if state.is_singular else 0.0
    if has_held:
        multiply(state, held)
    for i in range(len(held)):
        wanted = state.force[i] + state.weight[i] * (state.target[i] - held[i]) if i < n else state.target[i]
        state.rhs[i] = wanted - (value_of(sums, i) if has_held else 0.0) if is_coupled(state, i) else 0.0
        if i < n:
            change.z_box[i] = state.force[i] - (value_of(sums, i) if has_held else 0.0)
    given = norm(state.rhs)
    fill(change.v, 0.0)
    if state.is_singular:
        error = _solve_least_squares(state, given, size)
    else:
        error = _converge_sharply(state, given, size)
    state.error = max(state.error, error) if _is_moderate(state, given) else math.inf
    for j in range(n):
        if state.weight[j] >= 1.0:
            change.v[j], change.z_box[j] = change.v[j] + state.target[j], change.z_box[j] - value_of(sums, j)
        else:
            change.z_box[j] = state.weight[j] * (change.v[j] - state.target[j])


@kernel
def _solve_anew(state: Sensitivity, size: float, is_singular: bool) -> None:
    state.is_singular, state.knows_metric = is_singular, False
    solve_as_factored(state, size)


@kernel
def solve_linearised(state: Sensitivity, size: float) -> bool:
    """Solve, and tell whether that was accurate. The factor that did best is kept."""
    solve_as_factored(state, size)
    if state.error <= tuning.ACCEPTED:
        return True
    least, rho, delta, was_singular = state.error, state.rho, state.delta, state.is_singular
    for attempt in range(1 if was_singular else 2):  # a null vector may have been missed
        for k in range(len(tuning.RHO_DIGITS)):
            _factor_otherwise(state, k)
            _solve_anew(state, size, was_singular or attempt == 1)
            if state.error <= tuning.ACCEPTED:
                state.is_in_doubt |= attempt == 1  # the active limits were chosen as if there were none
                return True
            if state.error < least and attempt == 0:
                least, rho, delta = state.error, state.rho, state.delta
    factor(state, rho, delta)
    _solve_anew(state, size, was_singular)
    return False
