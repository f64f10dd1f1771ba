"""Whether a huge point's residuals are the rounding of its digits, or hide a fault of ordinary size."""

from ..jit import inline, kernel
from ..kkt.refinement import MAX_STEPS, Refinement, measure_error, refine
from ..kkt.system import System, multiply_off_diagonal, solve
from ..linalg.compensated import excess_over, value_of
from ..linalg.vectors import fill_arbitrarily, norm
from ..optimality.sizes import Sizes
from ..problem.canonical import Problem
from . import tuning
from .exchange import is_noise
from .newton import measure_point
from .state import ActiveSet, is_equality, is_far


@inline
def _excess(active: ActiveSet, n: int, i: int, limit: float) -> float:
    return active.point.v[i] - limit if i < n else excess_over(active.point.sums, i, limit)


@kernel
def _keeps_sides(active: ActiveSet, problem: Problem, system: System, dual: float, primal: float) -> bool:
    """Tell whether the step leaves free quantities within their limits, and multipliers their signs."""
    point, step, change, n = active.point, active.step, active.rhs, problem.n
    multiply_off_diagonal(system, system.by_c, step, change, change)
    for i in range(problem.size):
        if active.side[i] == 0.0:
            move = step[i] if i < n else change[i]
            above, below = _excess(active, n, i, problem.upper[i]), _excess(active, n, i, problem.lower[i])
            if max(above + move, -below - move) > primal + tuning.ACCEPTED * abs(move):
                return False
        elif not is_equality(active, problem, i):
            multiplier, move = (-value_of(point.sums, i), -change[i]) if i < n else (point.v[i], step[i])
            if -active.side[i] * (multiplier + move) > dual + tuning.ACCEPTED * abs(move):
                return False
    return True


@kernel
def _is_solvable(
    active: ActiveSet, system: System, refinement: Refinement, dual: float, primal: float
) -> bool:
    """Find the step for `rhs`, and tell whether it leaves no more than so much, its own rounding included."""
    solve(system, active.rhs, active.step)
    error = measure_error(refinement, system, dual, primal)
    if error > 1.0:
        error = refine(refinement, system, MAX_STEPS, tuning.POOR_STEPS)
    x_noise, y_noise = norm(active.step[: system.n]) / primal, norm(active.step[system.n :]) / dual
    return error + tuning.EXACT * (x_noise + y_noise) <= 1.0


@kernel
def leaves_only_rounding(
    active: ActiveSet, problem: Problem, system: System, refinement: Refinement, units: Sizes
) -> bool:
    """Tell whether one more step, in digits that the point cannot hold, would make it a solution.

    What a contradiction in the data leaves, no step removes, however well a huge point hides it.
    """
    measure_point(active, problem)
    dual, primal = tuning.ACCEPTED * units.multipliers, tuning.ACCEPTED * units.x
    return _is_solvable(active, system, refinement, dual, primal) and _keeps_sides(
        active, problem, system, tuning.AMPLIFICATION * dual, tuning.AMPLIFICATION * primal
    )


@kernel
def find_idle_far_limit(active: ActiveSet, problem: Problem, expected: Sizes) -> int:
    """Return a quantity at a far limit whose multiplier is noise, or -1. The point was thrown there."""
    point = active.point
    for i in range(problem.size):
        is_far_limit = is_far(active, problem, i, expected) and not is_equality(active, problem, i)
        if is_far_limit and is_noise(active, problem, i, point.z_box[i] if i < problem.n else point.v[i]):
            return i
    return -1


@kernel
def is_determined(
    active: ActiveSet, system: System, refinement: Refinement, units: Sizes, of_x: bool
) -> bool:
    """Tell whether the set leaves x, or else the multipliers, no line to run off along.

    Then its conditions can be met for any cost, or else for any limits.
    """
    rhs, n = active.rhs, system.n
    fill_arbitrarily(rhs)
    for i in range(len(rhs)):
        takes_part = (i < n) == of_x and (active.side[i] == 0.0) == of_x
        rhs[i] *= takes_part * (units.multipliers if of_x else units.x)
    dual, primal = tuning.MISSED_SHARE * units.multipliers, tuning.MISSED_SHARE * units.x
    return _is_solvable(active, system, refinement, dual, primal)
