"""Rows with at most one variable left, the variables that they fix, and the multipliers of both."""

from ..jit import inline
from ..linalg.compensated import value_of
from ..linalg.matrix import add_row
from ..linalg.vectors import clip
from ..problem.answer import Answer
from ..problem.canonical import Problem
from .record import NONE, Presolve, fix, is_pinned, note_conflict, tighten
from .residues import residue_in


@inline
def fix_if_pinned(presolve: Presolve, j: int) -> None:
    """Remove variable j if its limits leave it one value."""
    if is_pinned(presolve, j):
        fix(presolve, j, 0)


@inline
def reduce_row(presolve: Presolve, problem: Problem, i: int) -> None:
    """Remove row i if it has at most one variable left."""
    matrix, live, offset = problem.matrix, NONE, 0.0
    residue = residue_in(presolve.residues, matrix, i)
    for q in range(matrix.start[i], matrix.start[i + 1]):
        j = matrix.index[q]
        if presolve.kept[j] == 0:
            offset += matrix.value[q] * presolve.lower[j]
        elif abs(matrix.value[q]) > residue:
            if live != NONE:
                return
            live = q
    if live == NONE:
        presolve.kept[i] = 0
        note_conflict(presolve, i, offset - clip(offset, presolve.lower[i], presolve.upper[i]), False)
    else:
        presolve.variable[i], presolve.coefficient[i] = matrix.index[live], matrix.value[live]
        tighten(presolve, matrix.index[live], i, offset, matrix.value[live])
        fix_if_pinned(presolve, matrix.index[live])


@inline
def assign_to_bound(answer: Answer, presolve: Presolve, j: int, multiplier: float) -> int:
    """Give a variable's multiplier to the bound or singleton row behind it, and return which."""
    source = presolve.upper_source[j] if multiplier > 0.0 else presolve.lower_source[j]
    if source == j:
        answer.z_box[j] += multiplier
    else:
        answer.v[source] += multiplier / presolve.coefficient[source]
    return source


@inline
def balance_fixed_variable(answer: Answer, given: Problem, presolve: Presolve, j: int) -> None:
    """Cancel the variable's entry of the gradient in the sums. A sign that its side forbids is rounding."""
    multiplier = -value_of(answer.sums, j)
    if presolve.side[j] * multiplier >= 0.0:
        source = assign_to_bound(answer, presolve, j, multiplier)
        if source != j:
            add_row(answer.sums.high, multiplier / presolve.coefficient[source], given.matrix, source)
