"""A primal-dual point of a problem."""

from ..jit import Floats, Pool, floats, kernel, struct
from ..linalg.compensated import Sums, add_product, add_vector, allocate_sums, set_products
from ..linalg.cones import SHORTEST, part_of, radius
from ..linalg.vectors import fill
from .canonical import Problem


@struct
class Answer:
    """x and the rows' multipliers in v, the bounds' multipliers, and room to multiply them out."""

    v: Floats
    z_box: Floats
    sums: Sums  # the gradient of the Lagrangian, then the values of the rows
    scratch: Floats


@kernel
def allocate_answer(answer: Answer, problem: Problem, pool: Pool) -> None:
    """Make room for a point of the problem."""
    answer.v, answer.z_box = floats(pool, problem.size), floats(pool, problem.n)
    answer.scratch = floats(pool, problem.n)
    allocate_sums(answer.sums, problem.size, pool)


@kernel
def begin_sums(answer: Answer, problem: Problem, with_p: bool, with_c: bool) -> None:
    """Make the sums what P's diagonal and c add to them."""
    sums, n = answer.sums, problem.n
    set_products(sums, problem.diagonal, answer.v)
    if not with_p:
        fill(sums.high[:n], 0.0)
        fill(sums.low[:n], 0.0)
        fill(sums.terms[:n], 0.0)
    if with_c:
        add_vector(sums, problem.c)


@kernel
def multiply_out(answer: Answer, problem: Problem, with_p: bool, with_c: bool) -> None:
    """Make the sums Px + c + C'y and Cx."""
    begin_sums(answer, problem, with_p, with_c)
    add_product(answer.sums, problem.matrix, 0 if with_p else problem.n, problem.size, answer.v)


@kernel
def admit_multipliers(answer: Answer, problem: Problem) -> None:
    """Put the multipliers of each cone inside its negative, by their head."""
    for k in range(problem.cones.count):
        multipliers = part_of(problem.cones, k, answer.v)
        length = radius(multipliers)
        if length < SHORTEST:
            fill(multipliers[1:], 0.0)
        multipliers[0] = min(multipliers[0], -length)
