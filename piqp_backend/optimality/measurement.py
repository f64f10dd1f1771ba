"""The true errors of an answer, and whether they pass.

Residuals are summed in twice the working precision, so they are those of the returned vectors and
not of the summation. No vector of doubles can have residuals below a rounding of their own terms
(Oettli and Prager, 1964), so a test with a relative tolerance forgives that much.
"""

import math

from ..jit import inline, kernel, vectorised
from ..linalg.compensated import (
    add_product,
    add_vector,
    excess_over,
    set_plain_product,
    set_products,
    value_of,
)
from ..linalg.vectors import TINY, dot, norm
from ..problem.answer import Answer
from ..problem.canonical import Problem, support
from ..problem.options import Options
from . import tuning
from .tolerances import Errors, Tolerances, find_tolerances, score


@vectorised
def _change_since_last(answer: Answer) -> float:
    """Return the norm of what the gradient gained since the last call."""
    largest = 0.0
    for j in range(len(answer.scratch)):
        gradient = answer.sums.high[j]
        largest, answer.scratch[j] = max(largest, abs(gradient - answer.scratch[j])), gradient
    return largest


@kernel
def _add_inequalities(answer: Answer, problem: Problem) -> None:
    """A row without a multiplier that is surely within its limits needs no more than plain arithmetic."""
    sums, v = answer.sums, answer.v
    for i in range(problem.n + problem.p, problem.size):
        if v[i] == 0.0:
            error = set_plain_product(sums, problem.matrix, i, v)
            if problem.lower[i] + error <= sums.high[i] <= problem.upper[i] - error:
                continue
            sums.high[i] = sums.terms[i] = 0.0
        add_product(sums, problem.matrix, i, i + 1, v)


@kernel
def _sum_blocks(errors: Errors, answer: Answer, problem: Problem) -> float:
    """Multiply the answer out block by block, to find the dual scale on the way. Return x'Px."""
    sums, n, quadratic = answer.sums, problem.n, 0.0
    set_products(sums, problem.diagonal, answer.v)
    add_product(sums, problem.matrix, 0, n, answer.v)
    for j in range(n):
        answer.scratch[j] = value_of(sums, j)
        quadratic += answer.v[j] * answer.scratch[j]
    scale = max(norm(answer.scratch), norm(problem.c))
    add_product(sums, problem.matrix, n, n + problem.p, answer.v)
    scale = max(scale, _change_since_last(answer))
    _add_inequalities(answer, problem)
    errors.dual_scale = max(scale, _change_since_last(answer))
    add_vector(sums, problem.c)
    add_vector(sums, answer.z_box)
    return quadratic


@inline
def _violation(answer: Answer, problem: Problem, i: int) -> float:
    return max(-excess_over(answer.sums, i, problem.lower[i]), excess_over(answer.sums, i, problem.upper[i]))


@kernel
def measure_answer(errors: Errors, answer: Answer, problem: Problem) -> None:
    """Compute the errors of an answer whose x is within its bounds.

    The gap is summed from residuals times their partners, in which nothing large cancels. The primal
    scale counts the rows' values but not their limits, so that a huge inactive limit loosens nothing.
    """
    sums, v, n = answer.sums, answer.v, problem.n
    quadratic = _sum_blocks(errors, answer, problem)
    primal = dual = gap = linear = bounds = equalities = rows = 0.0
    for j in range(n):
        residual, z = value_of(sums, j), answer.z_box[j]
        dual, gap, linear = max(dual, abs(residual)), gap + v[j] * residual, linear + v[j] * problem.c[j]
        if z != 0.0:
            limit = problem.upper[j] if z > 0.0 else problem.lower[j]
            gap, bounds = gap + z * (limit - v[j]), bounds + z * limit
    for i in range(n, problem.size):
        primal, gap = max(primal, _violation(answer, problem, i)), gap + 0.0 * value_of(sums, i)  # keeps NaN
        if v[i] != 0.0:
            limit = problem.upper[i] if v[i] > 0.0 else problem.lower[i]
            gap -= v[i] * excess_over(sums, i, limit)
            if i < n + problem.p:
                equalities += v[i] * limit
            else:
                rows += v[i] * limit
    errors.primal, errors.dual, errors.gap, errors.primal_scale = primal, dual, abs(gap), norm(sums.high[n:])
    errors.signed_gap = gap
    errors.objective = quadratic / 2 + linear
    errors.dual_objective = errors.objective - gap
    limits = min(abs(rows + bounds), max(abs(rows), abs(bounds)))  # either reading of the paper's h'z
    errors.gap_scale = max(max(abs(quadratic), abs(linear)), max(abs(equalities), limits))


@kernel
def is_gap_large(errors: Errors, answer: Answer, problem: Problem, allowed: float) -> bool:
    """Tell whether the gap is a good part of the cost. Huge multipliers sway the tests, but not this."""
    return errors.gap > allowed + tuning.RUNAWAY * max(abs(dot(problem.c, answer.v)), abs(errors.objective))


@kernel
def score_beyond_rounding(errors: Errors, answer: Answer, problem: Problem, options: Options) -> float:
    """Return the score of a measured answer, without what is mere rounding of each residual's terms.

    Vectors that have run off along a ray make any residual look like rounding. So nothing is forgiven
    where the gap is a good part of the cost, or where no limit holds the cost and its rounding is.
    """
    plain, allowed, terms, v = score(errors, options), Tolerances(), answer.sums.terms, answer.v
    if not 1.0 < plain < math.inf:
        return plain
    rounding = tuning.ROUNDING if options.eps_rel > 0.0 else 0.0
    primal = dual = products = limits = 0.0
    for j in range(problem.n):
        dual = max(dual, abs(value_of(answer.sums, j)) - rounding * terms[j])
        products, limits = products + abs(v[j]) * terms[j], limits + abs(support(problem, j, answer.z_box[j]))
    for i in range(problem.n, problem.size):
        primal = max(primal, _violation(answer, problem, i) - rounding * terms[i])
        products, limits = products + abs(v[i]) * terms[i], limits + abs(support(problem, i, v[i]))
    find_tolerances(allowed, errors, options)
    linear = tuning.RUNAWAY * abs(dot(problem.c, v))
    if limits < linear < tuning.ROUNDING * products or is_gap_large(errors, answer, problem, allowed.gap):
        return plain
    gap = errors.gap - (tuning.ROUNDING * products if options.eps_duality_gap_rel > 0.0 else 0.0)
    return max(max(primal / allowed.primal, dual / allowed.dual), gap / allowed.gap)


@kernel
def worst_row(answer: Answer, problem: Problem, options: Options, rounding: float) -> float:
    """Return the primal score when each row is held to its own size, and to `rounding` of its terms."""
    worst = 0.0
    for i in range(problem.n, problem.size):
        violation = _violation(answer, problem, i)
        allowed = options.eps_abs + options.eps_rel * abs(answer.sums.high[i]) + TINY
        if violation > allowed:
            worst = max(worst, violation / (allowed + rounding * answer.sums.terms[i]))
    return worst
