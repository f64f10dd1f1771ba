"""Measures the point on the data as given, and corrects it by its exact residuals."""

from ...jit import inline, kernel, vectorised
from ...linalg.compensated import excess_over, value_of
from ...linalg.matrix import entries
from ...linalg.vectors import TINY, clip, copy, norm, size_without_outliers
from ...optimality.measurement import measure_answer
from ...presolve.record import NONE, Presolve
from ...presolve.singletons import assign_to_bound
from ...problem.canonical import Problem
from . import tuning
from .pricing import size_of_variable, unit_of_row
from .state import Dual, limit_of, sign_of, slot_count


@kernel
def find_size(dual: Dual) -> None:
    """Find the sizes of x, to which its noise refers."""
    scaled = dual.keys
    for j in range(len(scaled)):
        scaled[j] = dual.x[j] / dual.unit[j]
    dual.size, dual.largest = size_without_outliers(scaled) + TINY, norm(dual.x)


@inline
def _bound_multiplier(dual: Dual, j: int) -> float:
    return dual.multiplier[j] if sign_of(dual, j) * dual.multiplier[j] >= 0.0 else 0.0


@kernel
def measure_point(dual: Dual, problem: Problem, presolve: Presolve) -> None:
    """Put x within its bounds, make it `dual.point`, and find its errors."""
    point, n = dual.point, problem.n
    find_size(dual)
    copy(point.v[n:], dual.multiplier[n:])
    for j in range(n):
        point.v[j] = dual.x[j] = (
            limit_of(dual, j) if dual.side[j] != 0.0 else clip(dual.x[j], dual.lower[j], dual.upper[j])
        )
        point.z_box[j] = 0.0
        if dual.side[j] != 0.0:
            assign_to_bound(point, presolve, j, _bound_multiplier(dual, j))
    measure_answer(dual.errors, point, problem)
    dual.work += 4 * tuning.STREAMED * entries(problem.matrix) + 2 * tuning.PER_ROW * problem.size


@kernel
def take_residuals(dual: Dual, problem: Problem) -> float:
    """Take the gradient and the misses from the measurement. Return the worst, relative to its terms."""
    working, sums, size, worst = dual.working, dual.point.sums, dual.size, 0.0
    for j in range(problem.n):
        dual.gradient[j] = value_of(sums, j)
        worst = max(worst, abs(dual.gradient[j]) / (sums.terms[j] + size / dual.unit[j]))
        if dual.place[j] == NONE:
            dual.multiplier[j] = _bound_multiplier(dual, j) - dual.gradient[j]
    for slot in range(slot_count(dual)):
        i, working.miss[slot] = working.quantity[slot], 0.0
        if i >= problem.n:
            working.miss[slot] = -excess_over(sums, i, limit_of(dual, i))
            terms = sums.terms[i] + size * unit_of_row(dual, problem, i)
            worst = max(worst, abs(working.miss[slot]) / terms)
    return worst


@vectorised
def size_of_terms(dual: Dual) -> float:
    """Return the size of the measured gradient's terms."""
    size = 0.0
    for j in range(len(dual.x)):
        size = max(size, dual.point.sums.terms[j] * dual.unit[j])
    return size


@inline
def _landed(dual: Dual, j: int) -> float:
    """Return variable j, or a bound that rounding in its gradient cannot tell from it."""
    x, lower, upper, unit = dual.x[j], dual.lower[j], dual.upper[j], dual.unit[j]
    nearer, size = lower if x - lower < upper - x else upper, size_of_variable(dual, j)
    noise = max(tuning.LANDED * min(size, dual.point.sums.terms[j] * unit * unit), tuning.NOISE * abs(x))
    is_beyond = not lower <= x <= upper
    return nearer if abs(x - nearer) <= noise + is_beyond * tuning.NOISE * size else x


@kernel
def relative_correction(dual: Dual) -> float:
    """Put x on the bounds that it is at, and return its distance from the measured point.

    Up to 1 it is settled, which reaching a bound never is.
    """
    worst = 0.0
    for a in range(dual.working.factor.inner):
        j = dual.free[a]
        x = dual.x[j] = limit_of(dual, j) if dual.side[j] != 0.0 else _landed(dual, j)
        old = dual.point.v[j]
        if x != old:
            change = abs(x - old) / (tuning.SETTLED * (abs(old) + size_of_variable(dual, j)) + TINY)
            worst = max(worst, change if dual.lower[j] < x < dual.upper[j] else max(change, 2.0))
    return worst
