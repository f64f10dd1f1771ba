"""Solves the KKT conditions of a guessed active set, as exactly as doubles allow.

Active variables and inactive rows are decoupled through the diagonal, so the matrix has the pattern
of the interior-point steps. Its factor is regularised, and refinement on residuals of twice the
precision removes that again. Where the solution is not unique, it stays near the starting point.
With `exchange` this is the primal-dual active-set method (Hintermüller, Ito and Kunisch, 2002).
"""

import math

from ..jit import Floats, inline, kernel, vectorised
from ..kkt.frames import lift_shifts
from ..kkt.refinement import MAX_STEPS, Refinement, measure_error, refine
from ..kkt.system import DECOUPLED, System, factor_with_cones, solve_with_cones
from ..linalg.compensated import excess_over, value_of
from ..linalg.matrix import multiply
from ..linalg.vectors import OUTLIER, TINY, all_finite, copy, fill, fill_ints, norm, size_without_outliers
from ..optimality.sizes import Sizes
from ..problem.answer import Answer, multiply_out
from ..problem.canonical import Problem, is_curved_throughout
from . import tuning
from .exchange import exchange
from .faces import choose_frames, place_multipliers, shift_faces, turn_residuals, turn_step_back
from .state import ActiveSet, Block, Shrinking, is_equality, is_far, limit_on


@vectorised
def _multiply_roughly(point: Answer, problem: Problem, with_c: bool) -> None:
    """`multiply_out` in plain arithmetic, which serves far from the solution."""
    sums = point.sums
    multiply(problem.matrix, 0, problem.size, point.v, sums.high, sums.high)
    fill(sums.low, 0.0)
    fill(sums.terms[problem.n :], 0.0)
    for j in range(problem.n):
        curvature, c = problem.diagonal[j] * point.v[j], problem.c[j] if with_c else 0.0
        sums.terms[j] = abs(sums.high[j]) + abs(curvature) + abs(c)
        sums.high[j] += curvature + c
    for i in range(problem.n, problem.size if problem.soft > 0 else 0):
        sums.high[i] += problem.diagonal[i] * point.v[i]


@kernel
def _find_sizes(active: ActiveSet, n: int) -> None:
    """A side that vanishes is measured against its first size, or against what the other side implies."""
    primal, dual = active.primal, active.dual
    x = size_without_outliers(active.point.v[:n])
    terms = size_without_outliers(active.point.sums.terms[:n])
    if primal.first_size == 0.0:
        primal.first_size, dual.first_size = max(x, terms / active.unit), max(terms, x * active.unit)
    primal.size = max(x, tuning.VANISHED * primal.first_size) + TINY
    dual.size = max(terms, tuning.VANISHED * dual.first_size) + TINY


@kernel
def begin_active_set(active: ActiveSet, problem: Problem, unit: float, rho: float, delta: float) -> None:
    """Begin from the point and the guess in `active`."""
    for i in range(problem.size):
        if is_equality(active, problem, i):
            active.side[i] = 1.0
        elif not abs(limit_on(active, problem, i, active.side[i])) < math.inf:
            active.side[i] = 0.0
    fill_ints(active.exchanged, 0)
    active.added, active.unit, active.turning_error = 0, unit, math.inf
    copy(active.origin, active.point.v)
    active.is_from_zero, active.shrinking = False, Shrinking.NEITHER
    active.rho, active.delta = rho, delta
    active.primal.first_size = active.dual.first_size = 0.0
    _multiply_roughly(active.point, problem, not active.is_homogeneous)
    _find_sizes(active, problem.n)


@kernel
def begin_from_zero(active: ActiveSet, problem: Problem, expected: Sizes, shrinking: Shrinking) -> None:
    """Begin again with the present set, for its least solution. A part that is moderate may stay as it is."""
    point, n, unit = active.point, problem.n, expected.multipliers / expected.x
    for i in range(problem.size):
        if is_far(active, problem, i, expected):
            active.side[i] = 0.0
    copy(active.anchor, point.v)
    if shrinking == Shrinking.MULTIPLIERS:
        copy(active.anchor[:n], point.z_box)
    else:
        multiply(problem.matrix, n, problem.size, point.v, active.anchor, point.scratch)
        fill(point.v[:n], 0.0)
    if shrinking != Shrinking.X:
        fill(point.v[n:], 0.0)
    begin_active_set(active, problem, unit, tuning.STEADY * unit, tuning.STEADY / unit)
    active.is_from_zero, active.shrinking = True, shrinking


@vectorised
def _factor(active: ActiveSet, problem: Problem, system: System) -> None:
    """Factor with the penalties, and leave the system without them, for refinement to multiply by."""
    shift, side, n = system.shift, active.side, system.n
    for j in range(n):
        shift[j] = DECOUPLED if side[j] != 0.0 else active.rho
    for i in range(n, len(side)):
        shift[i] = -active.delta if side[i] != 0.0 else -DECOUPLED
    shift_faces(active, problem, system, active.delta)
    factor_with_cones(system, problem.matrix, problem.cones)
    for i in range(len(shift)):
        shift[i] = shift[i] if abs(shift[i]) == DECOUPLED else 0.0
    shift_faces(active, problem, system, 0.0)
    lift_shifts(system.frames, problem.cones, shift)


@vectorised
def _find_residuals(active: ActiveSet, problem: Problem) -> None:
    """Form the right-hand side. A decoupled entry's asks for the change that puts it in its place."""
    v, sums, side, rhs = active.point.v, active.point.sums, active.side, active.rhs
    for j in range(problem.n):
        rhs[j] = (
            DECOUPLED * (limit_on(active, problem, j, active.side[j]) - v[j])
            if side[j] != 0.0
            else -value_of(sums, j)
        )
    for i in range(problem.n, problem.size):
        rhs[i] = (
            -excess_over(sums, i, limit_on(active, problem, i, active.side[i]))
            if side[i] != 0.0
            else DECOUPLED * v[i]
        )
    turn_residuals(active, problem)


@vectorised
def _add_errors(active: ActiveSet, block: Block, residuals: Floats, terms: Floats) -> None:
    exact = noise = poison = 0.0
    for i in range(len(residuals)):
        size = abs(residuals[i])
        exact = max(exact, size / (terms[i] + tuning.EXACT_SHARE * block.size))
        noise, poison = max(noise, size / (terms[i] + tuning.NOISE_SHARE * block.size)), poison + 0.0 * size
    active.error = max(active.error, exact / tuning.EXACT) + poison
    active.noise_error = max(active.noise_error, noise / tuning.ACCEPTED) + poison


@kernel
def measure_point(active: ActiveSet, problem: Problem) -> None:
    """Find the residuals of the point, and how far they are from rounding."""
    n, terms = problem.n, active.point.sums.terms
    multiply_out(active.point, problem, True, not active.is_homogeneous)
    _find_sizes(active, n)
    _find_residuals(active, problem)
    active.error = active.noise_error = 0.0
    _add_errors(active, active.dual, active.rhs[:n], terms)
    _add_errors(active, active.primal, active.rhs[n:], terms[n:])


@vectorised
def _take_step(active: ActiveSet, problem: Problem) -> None:
    v, side, step, n = active.point.v, active.side, active.step, problem.n
    turn_step_back(active, problem)
    for j in range(n):
        v[j] = limit_on(active, problem, j, active.side[j]) if side[j] != 0.0 else v[j] + step[j]
    for i in range(n, problem.size):
        v[i] = v[i] + step[i] if side[i] != 0.0 else 0.0
    place_multipliers(active, problem)
    x_move, y_move = norm(step[:n]), norm(step[n:])
    implied = x_move * active.dual.size / active.primal.size
    active.moved, active.primal.doubt = x_move, max(tuning.UNREFINED * x_move, active.delta * y_move)
    active.dual.doubt = max(tuning.UNREFINED * max(y_move, implied), active.rho * x_move)


@kernel
def _accelerate(active: ActiveSet, system: System, refinement: Refinement) -> bool:
    """Improve the step by a Krylov method, where the penalties or repaired pivots slow refinement.

    Tell whether to take it. One that outgrows the point must remove a residual that is more than noise.
    """
    primal, dual, n = active.primal.size, active.dual.size, system.n
    wanted = tuning.KRYLOV_GAIN * max(norm(active.rhs[:n]) / dual, norm(active.rhs[n:]) / primal)
    slope = min(norm(active.rhs[:n]), active.rho * norm(active.step[:n]))  # that the plain step leaves
    miss = min(norm(active.rhs[n:]), active.delta * norm(active.step[n:]))
    is_downhill = slope > tuning.SLOPE * dual  # the rounding of a far x would hide that gain
    error = plain = measure_error(refinement, system, wanted * dual, wanted * primal)
    if error > 1.0:
        error = refine(refinement, system, MAX_STEPS, tuning.POOR_STEPS)
        noise = tuning.NOISE * max(norm(active.step[:n]), norm(active.step[n:]) / active.unit)
        left = measure_error(refinement, system, wanted * dual + active.unit * noise, wanted * primal + noise)
        if tuning.STAGNANT * left > plain:
            return False  # on a contradiction, its huge corrections have not cancelled
    has_gained = active.noise_error > 1.0 and error * tuning.KRYLOV_GAIN < tuning.STAGNANT
    x_move, y_move = norm(active.step[:n]), norm(active.step[n:])
    x_size, y_size = max(norm(active.point.v[:n]), primal), max(norm(active.point.v[n:]), dual)
    if x_move > x_size and not (is_downhill or (has_gained and miss > tuning.EXACT * x_move)):
        return False
    is_missed = has_gained and miss > tuning.NOISE * max(max(x_size, x_move), active.primal.first_size)
    return is_missed or y_move <= max(y_size, OUTLIER * active.unit * x_move)


@inline
def _was_thrown(active: ActiveSet, n: int) -> bool:
    """A wrong set throws the point along the directions that it leaves free. No later one brings it back."""
    v, origin = active.point.v, active.origin
    return norm(v[:n]) > tuning.THROWN * norm(origin[:n]) or norm(v[n:]) > tuning.THROWN * norm(origin[n:])


@kernel
def active_set_step(active: ActiveSet, problem: Problem, system: System, refinement: Refinement) -> int:
    """Solve for the guessed set, and revise it. Return how many limits changed, or -1 after a failure.

    With none, the point solves the problem up to rounding. A call for new frames counts as one.
    """
    if not active.is_homogeneous and _was_thrown(active, problem.n):
        copy(active.point.v, active.origin)
        _multiply_roughly(active.point, problem, True)
    has_cones = problem.cones.count > 0
    if has_cones:
        choose_frames(active, problem)
        place_multipliers(active, problem)
        _multiply_roughly(active.point, problem, not active.is_homogeneous)
    _factor(active, problem, system)
    _find_residuals(active, problem)
    error, moved, is_slow = math.inf, 0.0, False
    for k in range(tuning.MOST_SOLVES):
        solve_with_cones(system, problem.cones, active.rhs, active.step)
        if is_slow and not _accelerate(active, system, refinement):
            solve_with_cones(system, problem.cones, active.rhs, active.step)
        _take_step(active, problem)
        if k == 0 and active.moved > tuning.FAR_MOVE * active.primal.size and not active.is_from_zero:
            _multiply_roughly(active.point, problem, not active.is_homogeneous)
            changes = exchange(active, problem) if all_finite(active.point.sums.high) else 0
            if changes > 0:
                return changes
        measure_point(active, problem)
        if not active.error < math.inf:
            return -1
        changes, shrinkage = exchange(active, problem), active.moved / (moved + TINY)
        if changes > 0:
            return changes
        has_slowed = active.error > max((tuning.STAGNANT if has_cones else tuning.FAST) * error, 1.0)
        is_settled = min(shrinkage, 1.0) * active.moved <= tuning.SETTLED * active.primal.size
        if active.error <= 1.0 and (is_settled or (moved > 0.0 and shrinkage > tuning.STAGNANT)):
            break
        is_worth_turning = active.error > tuning.WORTH_TURNING * error or k + 1 == tuning.MOST_SOLVES
        if has_cones and active.noise_error > 1.0 and is_worth_turning:
            if active.error < tuning.NEWTON_GAIN * active.turning_error:
                active.turning_error = active.error
                return 1
            return -1
        may_drift = is_settled or not is_curved_throughout(problem)  # a Krylov method would chase the noise
        if has_slowed and active.noise_error <= 1.0 and may_drift and not active.is_from_zero:
            break
        if is_slow and active.error > tuning.STAGNANT * error:
            break
        error, moved, is_slow = active.error, active.moved, is_slow or (has_slowed and not has_cones)
    active.primal.doubt = active.dual.doubt = 0.0
    return exchange(active, problem) if active.noise_error <= 1.0 else -1
