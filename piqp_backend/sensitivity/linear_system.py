"""Factors the linearised conditions with penalties, and removes those again by refinement."""

import math

from ..active_set.tuning import FAST, KRYLOV_GAIN, POOR_STEPS, STAGNANT
from ..jit import Floats, inline, kernel
from ..jit.primitives import run
from ..kkt.refinement import MAX_STEPS, measure_error, refine
from ..kkt.system import DECOUPLED, solve
from ..linalg.compensated import EPSILON
from ..linalg.vectors import TINY, copy, fill_arbitrarily, norm
from ..problem.answer import Answer, multiply_out
from . import tuning
from .state import Sensitivity, is_primal


@inline
def is_coupled(state: Sensitivity, i: int) -> bool:
    """Tell whether quantity i is a variable that can move, or a row that has a weight."""
    return abs(state.system.shift[i]) < DECOUPLED


@kernel
def factor(state: Sensitivity, rho: float, delta: float) -> None:
    """Factor for the weights, and leave the system without the penalties."""
    shift, n, state.rho, state.delta = state.system.shift, state.problem.n, rho, delta
    for i in range(len(shift)):
        weight, state.penalty[i] = state.weight[i], rho if is_primal(state, i) else -delta
        state.step[i] = weight if i < n else (0.0 if weight == DECOUPLED else -min(1.0 / weight, DECOUPLED))
        shift[i] = state.step[i] + state.penalty[i]
    run(state.system.factor, state.system)
    copy(shift, state.step)


@kernel
def multiply(state: Sensitivity, w: Floats) -> None:
    """Leave the product with the matrix, without the weights, in the sums of `change`."""
    view, sums = Answer(), state.change.sums
    view.v, view.sums.high, view.sums.low = w, sums.high, sums.low
    view.sums.terms = sums.terms
    multiply_out(view, state.problem, True, False)


@inline
def _size_of_variables(state: Sensitivity, w: Floats, rhs: Floats, size: float) -> float:
    """The rows' residuals are measured against this, since the multipliers may be far larger."""
    vanished = tuning.VANISHED * (min(norm(w), norm(rhs)) if len(rhs) > 0 else norm(w))
    return max(size, max(norm(w[: state.problem.n]), vanished))


@kernel
def find_residual(state: Sensitivity, w: Floats, rhs: Floats, size: float, penalised: float) -> float:
    """Fill `residual`, and return the backward error of w."""
    sums, error, poison = state.change.sums, 0.0, 0.0
    dual, primal = max(size, norm(w)), _size_of_variables(state, w, rhs, size)
    multiply(state, w)
    for i in range(len(w)):
        own = (state.system.shift[i] + penalised * state.penalty[i]) * w[i]
        wanted = rhs[i] if len(rhs) > 0 else 0.0
        state.residual[i] = (wanted - sums.high[i]) - sums.low[i] - own if is_coupled(state, i) else 0.0
        floor = tuning.NOISE_SHARE * (dual if i < state.problem.n else primal) + TINY
        error = max(error, abs(state.residual[i]) / (sums.terms[i] + abs(wanted) + abs(own) + floor))
        poison += 0.0 * state.residual[i]
    return error if poison == 0.0 else math.inf


@kernel
def _refine_step(state: Sensitivity, dual: float, primal: float) -> None:
    if measure_error(state.refinement, state.system, dual + TINY, primal + TINY) > 1.0:
        refine(state.refinement, state.system, MAX_STEPS, POOR_STEPS)


@kernel
def _add_step(state: Sensitivity, w: Floats) -> None:
    for i in range(len(w)):
        w[i] += state.step[i] if is_coupled(state, i) else 0.0


@kernel
def converge(state: Sensitivity, w: Floats, rhs: Floats, size: float, is_penalised: bool) -> float:
    """Refine w, and return its error. An empty `rhs` is zero. Errors far below `size` do not count."""
    system, before, error, penalised = state.system, math.inf, 1.0, 1.0 if is_penalised else 0.0
    if len(rhs) > 0 and norm(w) == 0.0:
        copy(state.residual, rhs)
    else:
        error = find_residual(state, w, rhs, size, penalised)
    is_slow = False
    for _ in range(tuning.MOST_SOLVES):
        is_slow |= error > (tuning.STEADY if state.is_singular else FAST) * before
        noise = tuning.NOISE * size / (max(size, norm(w)) + TINY) if state.is_singular else 0.0
        needs_krylov = is_slow and not is_penalised
        if not (max(tuning.SETTLED, noise) if needs_krylov else tuning.EXACT) < error < math.inf:
            break
        solve(system, state.residual, state.step)
        if needs_krylov:
            wanted = max(KRYLOV_GAIN * error, max(tuning.EXACT, noise))
            _refine_step(state, wanted * max(size, norm(w)), wanted * _size_of_variables(state, w, rhs, size))
        _add_step(state, w)
        before, error = error, find_residual(state, w, rhs, size, penalised)
        if is_slow and error > STAGNANT * before:
            break
    return error


@kernel
def sharpen(state: Sensitivity, w: Floats, rhs: Floats, error: float) -> float:
    """Go on while the steps of x shrink: with a nearly singular matrix, a tiny residual costs digits."""
    system, n = state.system, state.problem.n
    before = tuning.STEADY * norm(w[:n])
    for _ in range(tuning.MOST_SOLVES):
        solve(system, state.residual, state.step)
        if not state.is_singular:
            # A block whose residual happens to be zero must not outweigh the other.
            dual = max(norm(state.residual[:n]), EPSILON * norm(w))
            primal = max(norm(state.residual[n:]), EPSILON * norm(w[:n]))
            _refine_step(state, KRYLOV_GAIN * dual, KRYLOV_GAIN * primal)
        length = norm(state.step[:n])
        if not tuning.ACCEPTED * norm(w[:n]) < length < before:
            break
        _add_step(state, w)
        before, error = length, find_residual(state, w, rhs, 0.0, 0.0)
    return error


@kernel
def fill_probe(state: Sensitivity) -> None:
    """Make `rhs` a vector that no structure singles out."""
    fill_arbitrarily(state.rhs)
    for i in range(len(state.rhs)):
        state.rhs[i] *= is_coupled(state, i)
