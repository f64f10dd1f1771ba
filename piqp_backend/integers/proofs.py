"""What any point and multipliers prove of a node, by weak duality. They need not be accurate.

The cost lies above its tangent at x, and the rows times their multipliers add nothing positive to it. The
least of that linear function within the node's bounds is a lower bound (Neumaier and Shcherbina, 2004).
"""

import math

from ..engine.workspace import Engine
from ..jit import Floats, inline, kernel
from ..linalg.matrix import dot_row
from ..linalg.vectors import fill, norm
from ..optimality.tolerances import limit_tolerance
from ..problem.canonical import Problem, support
from . import tuning
from .state import Search


@kernel
def _add_rows(problem: Problem, y: Floats, gradient: Floats, terms: Floats) -> float:
    """Add C'y and its terms, and return what the limits take from the bound, rounding included."""
    matrix, taken = problem.matrix, 0.0
    for i in range(problem.n, problem.size):
        if y[i] != 0.0:
            taken += support(problem, i, y[i]) + tuning.ROUNDING * abs(support(problem, i, y[i]))
            for q in range(matrix.start[i], matrix.start[i + 1]):
                gradient[matrix.index[q]] += y[i] * matrix.value[q]
                terms[matrix.index[q]] += abs(y[i] * matrix.value[q])
    return taken


@kernel
def _least_in_box(search: Search, gradient: Floats, terms: Floats, x: Floats) -> float:
    """Minimise a linear function. A slope of rounding is followed for the size of x, if nothing stops it."""
    least, size, noise = 0.0, norm(x), tuning.ROUNDING * norm(terms)
    for j in range(len(x)):
        slope, end = gradient[j], search.box.lower[j] if gradient[j] > 0.0 else search.box.upper[j]
        if abs(slope) <= tuning.NEGLIGIBLE * terms[j] + noise and not abs(end - x[j]) <= size:
            end, gradient[j] = x[j] - math.copysign(size, slope), 0.0
        least += slope * end - tuning.ROUNDING * terms[j] * abs(x[j])
    return least


@inline
def _within(value: float) -> float:
    return value if value < math.inf else -math.inf


@kernel
def prove_bound(search: Search, problem: Problem, x: Floats, px: Floats, y: Floats) -> None:
    """Find the value at x, the reduced costs, and the bound that they prove."""
    gradient, terms, quadratic, linear = search.reduced_cost, search.point.scratch, 0.0, 0.0
    for j in range(problem.n):
        gradient[j] = px[j] + problem.c[j]
        terms[j] = abs(px[j]) + abs(problem.diagonal[j] * x[j]) + abs(problem.c[j])
        quadratic, linear = quadratic + x[j] * px[j] / 2.0, linear + problem.c[j] * x[j]
    taken = _add_rows(problem, y, gradient, terms)
    search.value = quadratic + linear + search.constant
    search.proved = _within(_least_in_box(search, gradient, terms, x) - quadratic - taken + search.constant)


@kernel
def proves_conflict(search: Search, engine: Engine, y: Floats) -> bool:
    """Tell whether the multipliers show that no point of the node passes the primal test."""
    problem, gradient, terms, allowed = engine.given, search.reduced_cost, search.point.scratch, 0.0
    fill(gradient, 0.0)
    fill(terms, 0.0)
    taken, x = _add_rows(problem, y, gradient, terms), search.point.v[: problem.n]
    for i in range(problem.n, problem.size):
        if y[i] != 0.0:
            allowed += abs(y[i]) * limit_tolerance(engine.ipm.settings, support(problem, i, y[i]) / y[i])
    for j in range(problem.n):
        end = search.box.lower[j] if gradient[j] > 0.0 else search.box.upper[j]
        if abs(end) < math.inf:
            allowed += (tuning.SINGLE if problem.is_single else tuning.ROUNDING) * terms[j] * abs(end)
    return _within(_least_in_box(search, gradient, terms, x) - taken) > allowed


@kernel
def meets_rows(engine: Engine, x: Floats) -> bool:
    """Tell whether x passes the primal test with room to spare. There must be no cones."""
    problem = engine.given
    for i in range(problem.n, problem.size):
        value = dot_row(problem.matrix, i, x)
        if not 10.0 * max(problem.lower[i] - value, value - problem.upper[i]) <= limit_tolerance(
            engine.ipm.settings, value
        ):
            return False
    return True
