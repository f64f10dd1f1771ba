"""Solves the linearised conditions, which are symmetric, so that one solve serves both modes:

    P dx + C'dy + dz_box = force,    d(multiplier) = weight * (d(x, Cx) - target)

The factor is regularised, and refinement removes that again. A singular matrix gets the least-squares
solution of least norm.
"""

import math

from ..active_set.tuning import FAST, KRYLOV_GAIN, MOST_SOLVES, POOR_STEPS, RHO, STAGNANT
from ..jit import Floats, inline, kernel
from ..jit.primitives import run
from ..kkt.refinement import MAX_STEPS, measure_error, refine
from ..kkt.system import DECOUPLED, solve
from ..linalg.compensated import value_of
from ..linalg.vectors import TINY, add_scaled, all_finite, copy, fill, fill_arbitrarily, norm
from ..problem.answer import Answer, multiply_out
from . import tuning
from .state import Sensitivity


@inline
def is_coupled(state: Sensitivity, i: int) -> bool:
    """Tell whether quantity i is a variable that can move, or a row that has a weight."""
    return abs(state.system.shift[i]) < DECOUPLED


@kernel
def factor(state: Sensitivity, rho: float, delta: float) -> None:
    """Factor for the weights, and leave the system without the penalties."""
    shift, n = state.system.shift, state.problem.n
    for i in range(len(shift)):
        weight, state.penalty[i] = state.weight[i], rho if i < n else -delta
        state.step[i] = weight if i < n else (0.0 if weight == DECOUPLED else -min(1.0 / weight, DECOUPLED))
        shift[i] = state.step[i] + state.penalty[i]
    run(state.system.factor, state.system)
    copy(shift, state.step)


@kernel
def _multiply(state: Sensitivity, w: Floats) -> None:
    """Leave the product with the matrix, without the weights, in the sums of `change`."""
    view, sums = Answer(), state.change.sums
    view.v, view.sums.high, view.sums.low = w, sums.high, sums.low
    view.sums.terms, view.sums.spill = sums.terms, sums.spill
    multiply_out(view, state.problem, True, False)


@inline
def _size_of_variables(state: Sensitivity, w: Floats, size: float) -> float:
    """The rows' residuals are measured against this, since the multipliers may be far larger."""
    return max(size, max(norm(w[: state.problem.n]), tuning.VANISHED * norm(w)))


@kernel
def _find_residual(state: Sensitivity, w: Floats, rhs: Floats, size: float, penalised: float) -> float:
    sums, error, dual, primal = state.change.sums, 0.0, max(size, norm(w)), _size_of_variables(state, w, size)
    _multiply(state, w)
    for i in range(len(w)):
        own = (state.system.shift[i] + penalised * state.penalty[i]) * w[i]
        wanted = rhs[i] if len(rhs) > 0 else 0.0
        state.residual[i] = (wanted - sums.high[i]) - sums.low[i] - own if is_coupled(state, i) else 0.0
        floor = tuning.NOISE_SHARE * (dual if i < state.problem.n else primal) + TINY
        error = max(error, abs(state.residual[i]) / (sums.terms[i] + abs(wanted) + abs(own) + floor))
    return error


@kernel
def _converge(state: Sensitivity, w: Floats, rhs: Floats, size: float, is_penalised: bool) -> None:
    """Solve from zero, or without a right-hand side from w. Errors far below `size` do not count."""
    system, before, error, penalised = state.system, math.inf, 1.0, 1.0 if is_penalised else 0.0
    if len(rhs) > 0:
        fill(w, 0.0)
        copy(state.residual, rhs)
    else:
        error = _find_residual(state, w, rhs, size, penalised)
    for _ in range(MOST_SOLVES):
        is_slow = error > FAST * before
        if not error > (tuning.NOISE if is_slow else tuning.EXACT):
            break
        solve(system, state.residual, state.step)
        if is_slow and not is_penalised:
            wanted = max(KRYLOV_GAIN * error, tuning.EXACT)
            dual, primal = wanted * max(size, norm(w)), wanted * _size_of_variables(state, w, size)
            if measure_error(state.refinement, system, dual, primal) > 1.0:
                refine(state.refinement, system, MAX_STEPS, POOR_STEPS)
        for i in range(len(w)):
            w[i] += state.step[i] if is_coupled(state, i) else 0.0
        before, error = error, _find_residual(state, w, rhs, size, penalised)
        if is_slow and error > STAGNANT * before:
            break


@kernel
def fill_probe(state: Sensitivity) -> None:
    """Make `rhs` a vector that no structure singles out."""
    fill_arbitrarily(state.rhs)
    for i in range(len(state.rhs)):
        state.rhs[i] *= is_coupled(state, i)


@kernel
def _is_null_alone(state: Sensitivity, first: int, last: int, least: float, tolerance: float) -> bool:
    """A null vector's variables and multipliers are each one by themselves; a nearly null one's are not."""
    part = state.spare
    fill(part, 0.0)
    copy(part[first:last], state.null[first:])
    _find_residual(state, part, part[:0], 0.0, 0.0)
    return norm(part) > least and norm(state.residual) <= tolerance * norm(part)


@kernel
def _has_null_vector(state: Sensitivity) -> bool:
    """A solve magnifies the directions that are nearly null. Refining towards zero leaves those that are."""
    w = state.null
    size = norm(w)
    _converge(state, w, w[:0], tuning.NEGLIGIBLE * tuning.NEGLIGIBLE * size, False)
    least, n = tuning.NEGLIGIBLE * max(size, norm(w)), state.problem.n
    return (
        not all_finite(w)
        or _is_null_alone(state, 0, n, least, tuning.NOISE)
        or _is_null_alone(state, n, len(w), least, tuning.DEPENDENT)
    )


@kernel
def _probe_factor(state: Sensitivity, rho: float) -> float:
    """Factor, solve for the probe into `null`, and return what the solve misses of its own equations."""
    factor(state, rho, tuning.DELTA)
    fill_probe(state)
    solve(state.system, state.rhs, state.null)
    _find_residual(state, state.null, state.rhs, 0.0, 1.0)
    return norm(state.residual) if all_finite(state.residual) else math.inf


@kernel
def factor_for_derivatives(state: Sensitivity) -> None:
    """Factor with the least penalties that rounding allows, or with safe ones if the matrix is singular."""
    rho = RHO
    while _probe_factor(state, rho) > FAST and rho < tuning.SAFE_PENALTY:
        rho *= tuning.PENALTY_FACTOR
    for i in range(len(state.null)):
        state.residual[i] += state.penalty[i] * state.null[i]
    is_plainly_regular = norm(state.residual) < tuning.REGULAR and all_finite(state.residual)
    state.is_singular = not is_plainly_regular and _has_null_vector(state)
    if state.is_singular:
        factor(state, tuning.SAFE_PENALTY, tuning.SAFE_PENALTY)


@kernel
def find_null_part(state: Sensitivity, w: Floats) -> None:
    """Project w into `null`. The penalties times the factor's inverse keep that part, and shrink the rest."""
    copy(state.null, w)
    for _ in range(2):
        _converge(state, state.spare, state.null, 0.0, True)
        for i in range(len(w)):
            state.null[i] = state.penalty[i] * state.spare[i]
    _converge(state, state.null, w[:0], norm(state.null) + tuning.NOISE_SHARE * norm(w), False)


@kernel
def _remove_null_part(state: Sensitivity, w: Floats) -> None:
    for _ in range(2 if state.is_singular else 0):
        find_null_part(state, w)
        add_scaled(w, -1.0, state.null)
        if norm(state.null) <= tuning.NEGLIGIBLE * norm(w):
            return


@kernel
def solve_linearised(state: Sensitivity, size: float) -> None:
    """Find `change` for `force` and `target`. Errors far below `size` do not count."""
    change, sums, n, held = state.change, state.change.sums, state.problem.n, state.null
    for i in range(len(held)):
        held[i] = state.target[i] if i < n and state.weight[i] >= 1.0 else 0.0
    has_held = norm(held) > 0.0
    if has_held:
        _multiply(state, held)
    for i in range(len(held)):
        wanted = state.force[i] + state.weight[i] * (state.target[i] - held[i]) if i < n else state.target[i]
        state.rhs[i] = wanted - (value_of(sums, i) if has_held else 0.0) if is_coupled(state, i) else 0.0
        if i < n:
            change.z_box[i] = state.force[i] - (value_of(sums, i) if has_held else 0.0)
    _remove_null_part(state, state.rhs)
    _converge(state, change.v, state.rhs, size, False)
    if state.is_singular:
        _remove_null_part(state, change.v)
        _multiply(state, change.v)
    for j in range(n):
        if state.weight[j] >= 1.0:
            change.v[j], change.z_box[j] = change.v[j] + state.target[j], change.z_box[j] - value_of(sums, j)
        else:
            change.z_box[j] = state.weight[j] * (change.v[j] - state.target[j])
