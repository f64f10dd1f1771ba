"""A primal-dual point of a problem."""

from ..jit import Floats, Pool, floats, kernel, struct
from .canonical import Problem


@struct
class Answer:
    """x and the rows' multipliers in v, the bounds' multipliers, and scratch."""

    v: Floats
    z_box: Floats
    activity: Floats
    gradient: Floats
    term: Floats


@kernel
def allocate_answer(answer: Answer, problem: Problem, pool: Pool) -> None:
    """Make room for a point of the problem."""
    answer.v, answer.activity = floats(pool, problem.size), floats(pool, problem.size)
    answer.z_box, answer.gradient = floats(pool, problem.n), floats(pool, problem.n)
    answer.term = floats(pool, problem.n)
