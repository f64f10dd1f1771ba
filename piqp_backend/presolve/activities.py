"""Rows that the bounds of their variables decide: redundant ones, and those that force every variable."""

import math

from ..jit import kernel
from ..linalg.compensated import value_of
from ..linalg.matrix import add_row
from ..problem.answer import Answer
from ..problem.canonical import Problem
from .record import Presolve, fix
from .residues import residue_in

FORCING = 4e-16  # of its terms: a row whose extreme value is so near its limit leaves no room


@kernel
def _force(presolve: Presolve, problem: Problem, i: int, side: int) -> None:
    matrix, residue = problem.matrix, residue_in(presolve.residues, problem.matrix, i)
    for q in range(matrix.start[i], matrix.start[i + 1]):
        j = matrix.index[q]
        if presolve.kept[j] == 1 and abs(matrix.value[q]) > residue:
            fix(presolve, j, -side if matrix.value[q] > 0.0 else side)
            presolve.forced_by[j] = i
    presolve.kept[i], presolve.side[i], presolve.fixed[presolve.fixed_count] = 0, side, i
    presolve.fixed_count, presolve.is_thorough = presolve.fixed_count + 1, True


@kernel
def judge_activity(presolve: Presolve, problem: Problem, i: int) -> None:
    """Remove row i if its least and its largest value within the bounds decide it."""
    matrix, least, most, least_terms, most_terms = problem.matrix, 0.0, 0.0, 0.0, 0.0
    residue = residue_in(presolve.residues, matrix, i)
    for q in range(matrix.start[i], matrix.start[i + 1]):
        j, value = matrix.index[q], matrix.value[q]
        if abs(value) > residue:
            a, b = value * presolve.lower[j], value * presolve.upper[j]
            least, least_terms = least + min(a, b), least_terms + abs(min(a, b))
            most, most_terms = most + max(a, b), most_terms + abs(max(a, b))
            if min(least_terms, most_terms) == math.inf:
                return
    lower, upper = presolve.lower[i], presolve.upper[i]
    if abs(least - upper) <= FORCING * min(least_terms, most - least) < math.inf:
        _force(presolve, problem, i, 1)
    elif abs(most - lower) <= FORCING * min(most_terms, most - least) < math.inf:
        _force(presolve, problem, i, -1)
    elif lower <= least and most <= upper:
        presolve.kept[i], presolve.is_thorough = 0, True


@kernel
def balance_forcing_row(answer: Answer, given: Problem, presolve: Presolve, i: int) -> None:
    """Give the row the smallest multiplier that leaves each forced variable's the right sign."""
    matrix, side, size = given.matrix, presolve.side[i], 0.0
    for q in range(matrix.start[i], matrix.start[i + 1]):
        j = matrix.index[q]
        if presolve.kept[j] == 0 and presolve.forced_by[j] == i:
            size = max(size, -side * value_of(answer.sums, j) / matrix.value[q])
    answer.v[i] += side * size
    add_row(answer.sums.high, side * size, matrix, i)
