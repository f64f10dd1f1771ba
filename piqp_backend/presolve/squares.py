"""Cones whose head is a variable that is only squared in the cost. Their tails become soft equalities.

With |u| <= at and the cost pt²/2, the best t is |u| / a, so the cost is that of a QP. Its matrix F'F is
never formed, which would square the condition number and might be dense.
"""

import math

from ..jit import inline, kernel
from ..linalg.cones import part_of, radius
from ..linalg.matrix import dot_row
from ..problem.answer import Answer
from ..problem.canonical import Problem
from .columns import Column
from .record import NONE, Presolve


@inline
def is_squared(presolve: Presolve, given: Problem, k: int) -> bool:
    """Tell whether cone k has lost its head."""
    return presolve.kept[given.cones.start[k]] == 0


@inline
def _head_entry(given: Problem, k: int) -> int:
    head = given.cones.start[k]
    return given.matrix.start[head] if given.matrix.start[head + 1] - given.matrix.start[head] == 1 else NONE


@inline
def softness(given: Problem, k: int) -> float:
    """Return the inverse of the weight that the squares of cone k's tail have in the cost."""
    q = _head_entry(given, k)
    return given.matrix.value[q] * given.matrix.value[q] / given.diagonal[given.matrix.index[q]]


@kernel
def remove_squared_heads(presolve: Presolve, problem: Problem) -> None:
    """Remove each such variable and its row. The columns must have been surveyed."""
    for k in range(problem.cones.count):
        head, q = problem.cones.start[k], _head_entry(problem, k)
        if q == NONE or problem.lower[head] != 0.0:
            continue
        j, entry = problem.matrix.index[q], problem.matrix.value[q]
        near, far = presolve.lower[j], presolve.upper[j]
        if entry < 0.0:
            near, far = -far, -near
        is_alone = presolve.kept[j] == 1 and not presolve.column[j] & Column.COUPLED + Column.MORE_ENTRIES
        if (
            is_alone
            and near <= 0.0
            and far == math.inf
            and problem.c[j] == 0.0
            and 0.0 < softness(problem, k) < math.inf
        ):
            presolve.kept[j] = presolve.kept[head] = 0


@kernel
def restore_squared_heads(answer: Answer, given: Problem, presolve: Presolve) -> None:
    """Find those variables from all others, and the multipliers of their rows."""
    for k in range(given.cones.count):
        if is_squared(presolve, given, k):
            head, q, squares = given.cones.start[k], _head_entry(given, k), 0.0
            for i in range(head + 1, given.cones.end[k]):
                value = dot_row(given.matrix, i, answer.v) - given.lower[i]
                squares += value * value
            answer.v[given.matrix.index[q]] = math.sqrt(squares) / given.matrix.value[q]
            answer.v[head] = -max(
                math.sqrt(squares) / softness(given, k), radius(part_of(given.cones, k, answer.v))
            )
