"""The paper's three termination tests, on a point of the problem as given."""

import math

from ..jit import Floats, inline, kernel, struct, vectorised
from ..linalg.matrix import multiply
from ..linalg.vectors import TINY, fill, norm
from ..problem.answer import Answer
from ..problem.canonical import Problem, multiply_by_p, support
from ..problem.options import Options
from . import tuning


@struct
class Errors:
    """The left-hand sides of the three tests, and the sizes that their relative parts refer to."""

    primal: float
    dual: float
    gap: float
    primal_scale: float
    dual_scale: float
    gap_scale: float
    rounding_margin: float  # what summing in another order could add to the score
    least_weight: float  # of the cost, where the weights span many decades; else infinite
    cost_unit: float  # the largest coefficient of the cost, or 1 if that is less
    objective: float
    dual_objective: float


@struct
class Tolerances:
    """The right-hand sides of the three tests."""

    primal: float
    dual: float
    gap: float
    aim: float  # the gap that a solve goes on to if it can; at most `gap`
    needless: float  # a sum of s * z below which only the conditioning gets worse


@inline
def find_tolerances(tolerances: Tolerances, errors: Errors, options: Options) -> None:
    """Absolute tolerances on the cost shrink with its unit, so that tiny costs are resolved too."""
    unit = errors.cost_unit
    tolerances.primal = options.eps_abs + options.eps_rel * errors.primal_scale + TINY
    tolerances.dual = options.eps_abs * unit + options.eps_rel * errors.dual_scale + TINY
    gap = options.eps_duality_gap_abs * unit + options.eps_duality_gap_rel * errors.gap_scale
    tolerances.gap = gap + TINY if options.check_duality_gap else math.inf
    size = min(max(errors.gap_scale, tuning.ZERO_COST * unit), errors.least_weight)
    aim = tuning.AIM * (options.eps_duality_gap_abs + options.eps_duality_gap_rel) * size
    tolerances.aim = min(aim + TINY, tolerances.gap) if options.check_duality_gap else math.inf
    tolerances.needless = tuning.NEEDLESS_MU * tolerances.aim if options.check_duality_gap else 0.0


@kernel
def score(errors: Errors, options: Options) -> float:
    """Return the worst ratio of an error to its tolerance: at most 1 when the tests hold."""
    if not errors.primal + errors.dual + errors.gap < math.inf:
        return math.inf
    allowed = Tolerances()
    find_tolerances(allowed, errors, options)
    return (
        max(max(errors.primal / allowed.primal, errors.dual / allowed.dual), errors.gap / allowed.gap)
        + errors.rounding_margin
    )


@vectorised
def _add_block(errors: Errors, answer: Answer, problem: Problem, first: int, last: int) -> float:
    """Account for the rows of A or of G, and return their limits times their multipliers."""
    limits = 0.0
    fill(answer.term, 0.0)
    multiply(problem.matrix, first, last, answer.v, answer.activity, answer.term)
    for j in range(problem.n):
        answer.gradient[j] += answer.term[j]
    violation = 0.0
    for i in range(first, last):
        activity = answer.activity[i]
        violation = max(violation, max(problem.lower[i] - activity, activity - problem.upper[i]))
        limits += support(problem, i, answer.v[i]) + 0.0 * activity  # NaN must not get lost
    errors.primal = max(errors.primal, violation)
    errors.primal_scale = max(errors.primal_scale, norm(answer.activity[first:last]))
    errors.dual_scale = max(errors.dual_scale, norm(answer.term))
    return limits


@vectorised
def measure_answer(errors: Errors, answer: Answer, problem: Problem) -> None:
    """Compute the errors of an answer whose x is within its bounds.

    The relative part of the primal test counts the rows' values but not their limits, so that a
    huge inactive limit loosens nothing.
    """
    x, gradient, n = answer.v, answer.gradient, problem.n
    multiply_by_p(problem, x, gradient)
    errors.primal, errors.primal_scale = 0.0, 0.0
    errors.dual_scale = max(norm(gradient), norm(problem.c))
    quadratic = linear = bounds = 0.0
    for j in range(n):
        quadratic, linear = quadratic + x[j] * gradient[j], linear + x[j] * problem.c[j]
        bounds += support(problem, j, answer.z_box[j])
        gradient[j] += problem.c[j] + answer.z_box[j]
    equalities = _add_block(errors, answer, problem, n, n + problem.p)
    rows = _add_block(errors, answer, problem, n + problem.p, problem.size)
    poison = 0.0
    for j in range(n):
        poison += 0.0 * gradient[j]
    errors.dual = norm(gradient) + poison
    errors.objective = quadratic / 2 + linear
    errors.dual_objective = -quadratic / 2 - equalities - rows - bounds
    errors.gap = abs(errors.objective - errors.dual_objective)
    limits = min(abs(rows + bounds), max(abs(rows), abs(bounds)))  # either reading of the paper's h'z
    errors.gap_scale = max(max(abs(quadratic), abs(linear)), max(abs(equalities), limits))


@inline
def _sum_of_terms(problem: Problem, i: int, x: Floats) -> float:
    """Return |row i| times |x|, which sets the rounding error of that row's product."""
    matrix, total = problem.matrix, 0.0
    for q in range(matrix.start[i], matrix.start[i + 1]):
        total += abs(matrix.value[q] * x[matrix.index[q]])
    return total


@kernel
def reserve_rounding_margin(errors: Errors, answer: Answer, problem: Problem, options: Options) -> None:
    """Reserve a margin for rounding, so that whoever recomputes a measured answer also sees it pass."""
    allowed, terms = Tolerances(), errors.gap_scale
    for j in range(problem.n):
        gradient = abs(problem.c[j]) + _sum_of_terms(problem, j, answer.v)
        terms += abs(support(problem, j, answer.z_box[j])) + abs(answer.v[j]) * gradient
    for i in range(problem.n, problem.size):
        terms += abs(support(problem, i, answer.v[i]))
    find_tolerances(allowed, errors, options)
    primal, dual = (
        errors.primal_scale / allowed.primal,
        max(errors.dual_scale, norm(answer.z_box)) / allowed.dual,
    )
    errors.rounding_margin = tuning.SUM_ROUNDING * max(max(primal, dual), terms / allowed.gap)


@kernel
def worst_row(answer: Answer, problem: Problem, options: Options) -> float:
    """Return the primal score of a measured answer when each row is held to its own size alone."""
    worst = 0.0
    for i in range(problem.n, problem.size):
        activity = answer.activity[i]
        violation = max(problem.lower[i] - activity, activity - problem.upper[i])
        allowed = options.eps_abs + options.eps_rel * abs(activity) + TINY
        if violation > allowed:
            worst = max(
                worst, violation / (allowed + tuning.ROW_ROUNDING * _sum_of_terms(problem, i, answer.v))
            )
    return worst
