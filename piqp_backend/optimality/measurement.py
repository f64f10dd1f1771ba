"""The true errors of an answer.

Residuals are summed in twice the working precision, so they are those of the returned vectors and
not of the summation.
"""

import math

from ..jit import inline, kernel
from ..linalg.compensated import (
    EPSILON,
    add_product,
    add_vector,
    excess_over,
    set_plain_product,
    set_products,
    value_of,
)
from ..linalg.cones import is_conic
from ..linalg.vectors import norm
from ..problem.answer import Answer
from ..problem.canonical import Problem
from .tolerances import Errors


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
def _multiply_out(errors: Errors, answer: Answer, problem: Problem) -> None:
    """Sum the gradient and the rows. On the way, find the objective and the scales that Px and c set."""
    sums, n, x = answer.sums, problem.n, answer.v
    set_products(sums, problem.diagonal, x)
    add_product(sums, problem.matrix, 0, n, x)
    quadratic = linear = scale = 0.0
    for j in range(n):
        px, c = value_of(sums, j), problem.c[j]
        quadratic, linear, scale = quadratic + x[j] * px, linear + x[j] * c, max(scale, max(abs(px), abs(c)))
    errors.objective = quadratic / 2 + linear
    errors.dual_scale, errors.gap_scale = scale, max(abs(quadratic), abs(linear))
    add_product(sums, problem.matrix, n, n + problem.p, answer.v)
    _add_inequalities(answer, problem)
    add_vector(sums, problem.c)
    add_vector(sums, answer.z_box)


@inline
def violation_of(answer: Answer, problem: Problem, i: int) -> float:
    """Return by how much a row of a measured answer misses its limits. It is negative within them."""
    return max(-excess_over(answer.sums, i, problem.lower[i]), excess_over(answer.sums, i, problem.upper[i]))


@kernel
def cone_violation(answer: Answer, problem: Problem, k: int, share: float) -> float:
    """Return by how much the tail of cone k's rows, with this share of g, is longer than their head.

    It is negative inside the cone. What the rounding of that length may hide counts against the answer.
    """
    first, last, squares = problem.cones.start[k], problem.cones.end[k], 0.0
    for i in range(first + 1, last):
        value = excess_over(answer.sums, i, share * problem.lower[i])
        squares += value * value
    return (1.0 + EPSILON) * math.sqrt(squares) - excess_over(
        answer.sums, first, share * problem.lower[first]
    )


@kernel
def measure_answer(errors: Errors, answer: Answer, problem: Problem) -> None:
    """Compute the errors of an answer whose x is within its bounds, and whose multipliers have their signs.

    The gap is summed from residuals times their partners, in which nothing large cancels but within a
    cone. What the rounding there may hide is added.
    """
    sums, v, n = answer.sums, answer.v, problem.n
    _multiply_out(errors, answer, problem)
    primal = dual = gap = hidden = 0.0
    for j in range(n):
        residual, z = value_of(sums, j), answer.z_box[j]
        dual, gap = max(dual, abs(residual)), gap + v[j] * residual
        if z != 0.0:
            gap += z * ((problem.upper[j] if z > 0.0 else problem.lower[j]) - v[j])
    for i in range(n, problem.size):
        if not is_conic(problem.cones, i):
            primal = max(primal, violation_of(answer, problem, i))
        gap += 0.0 * value_of(sums, i)  # keeps NaN
        if v[i] != 0.0:
            gap -= v[i] * excess_over(sums, i, problem.upper[i] if v[i] > 0.0 else problem.lower[i])
    for k in range(problem.cones.count):
        primal, head = max(primal, cone_violation(answer, problem, k, 1.0)), problem.cones.start[k]
        hidden += 2.0 * EPSILON * abs(v[head] * excess_over(sums, head, problem.lower[head]))
    errors.primal, errors.dual, errors.gap, errors.signed_gap = primal, dual, abs(gap) + hidden, gap
    errors.primal_scale, errors.dual_objective = norm(sums.high[n:]), errors.objective - gap
