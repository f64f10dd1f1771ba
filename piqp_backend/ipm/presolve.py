"""Presolve: merges twin rows, turns singleton rows into bounds, drops fixed variables and empty rows.

It runs again after every update, so a reduction holds exactly as long as the data allow it. Limits
that contradict each other are reconciled, and the worst such conflict is kept for `postsolve` to
turn into a certificate; one that is mere rounding then does no harm.
"""

import math

from ..jit import Floats, Ints, Pool, floats, inline, ints, kernel, struct
from ..linalg.vectors import clip, copy
from .problem import Problem
from .twins import NONE

ROUNDS = 8  # sweeps over the rows, each of which may fix variables for the next
SAME_LIMIT = 1e-14  # limits this close, relatively, are one value


@struct
class Presolve:
    """All arrays run over the quantities of the problem as given."""

    leader: Ints  # the row that a twin is merged into, or the row itself
    ratio: Floats  # of a row to its leader
    kept: Ints  # 1 for a quantity of the reduced problem
    lower: Floats  # tightened limits; a fixed variable's value
    upper: Floats
    lower_source: Ints  # the quantity that each tightened limit comes from
    upper_source: Ints
    variable: Ints  # that a singleton row bounds, or NONE
    coefficient: Floats  # of that variable
    fixed: Ints  # variables, in the order of their fixing
    fixed_count: int
    conflict: int  # the quantity with the worst conflict, or NONE
    conflict_is_crossing: bool  # two limits cross, or else an empty row misses its limits
    conflict_size: float  # signed for an empty row, as its multiplier in a certificate


@kernel
def allocate_presolve(presolve: Presolve, problem: Problem, pool: Pool) -> None:
    """Make room for the problem's quantities."""
    size = problem.size
    presolve.leader, presolve.ratio = ints(pool, size), floats(pool, size)
    presolve.lower, presolve.upper = floats(pool, size), floats(pool, size)
    presolve.lower_source, presolve.upper_source = ints(pool, size), ints(pool, size)
    presolve.variable, presolve.coefficient = ints(pool, size), floats(pool, size)
    presolve.kept, presolve.fixed = ints(pool, size), ints(pool, problem.n)


@inline
def _note_conflict(presolve: Presolve, i: int, size: float, is_crossing: bool) -> None:
    if abs(size) > abs(presolve.conflict_size):
        presolve.conflict, presolve.conflict_size = i, size
        presolve.conflict_is_crossing = is_crossing


@kernel
def _tighten(presolve: Presolve, i: int, row: int, offset: float, coefficient: float) -> None:
    """Limit quantity i by a row that equals `offset` plus `coefficient` times the quantity."""
    lower, upper = (presolve.lower[row] - offset) / coefficient, (presolve.upper[row] - offset) / coefficient
    if coefficient < 0.0:
        lower, upper = upper, lower
    old_lower, old_upper = presolve.lower[i], presolve.upper[i]
    if old_lower < lower < math.inf:
        presolve.lower[i], presolve.lower_source[i] = min(lower, old_upper), row
    if -math.inf < upper < old_upper:
        presolve.upper[i], presolve.upper_source[i] = max(upper, old_lower), row
    excess = max(lower - old_upper, old_lower - upper)
    if excess > 0.0:
        _note_conflict(presolve, i, excess * abs(coefficient), True)
    presolve.kept[row] = 0


@inline
def _is_pinned(presolve: Presolve, i: int) -> bool:
    lower, upper = presolve.lower[i], presolve.upper[i]
    return upper - lower <= SAME_LIMIT * abs(upper) and upper < math.inf


@inline
def _fix_if_pinned(presolve: Presolve, j: int) -> None:
    if _is_pinned(presolve, j):
        presolve.upper[j], presolve.kept[j] = presolve.lower[j], 0
        presolve.fixed[presolve.fixed_count] = j
        presolve.fixed_count += 1


@inline
def _reduce_row(presolve: Presolve, problem: Problem, i: int) -> None:
    """Remove row i if it has at most one variable left."""
    matrix, live, offset = problem.matrix, NONE, 0.0
    for q in range(matrix.start[i], matrix.start[i + 1]):
        j = matrix.index[q]
        if presolve.kept[j] == 0:
            offset += matrix.value[q] * presolve.lower[j]
        elif matrix.value[q] != 0.0:
            if live != NONE:
                return
            live = q
    if live == NONE:
        presolve.kept[i] = 0
        _note_conflict(presolve, i, offset - clip(offset, presolve.lower[i], presolve.upper[i]), False)
    else:
        presolve.variable[i], presolve.coefficient[i] = matrix.index[live], matrix.value[live]
        _tighten(presolve, matrix.index[live], i, offset, matrix.value[live])
        _fix_if_pinned(presolve, matrix.index[live])


@kernel
def run_presolve(presolve: Presolve, problem: Problem) -> None:
    """Decide which quantities are kept, and with which limits. The twins must be known."""
    copy(presolve.lower, problem.lower)
    copy(presolve.upper, problem.upper)
    presolve.fixed_count, presolve.conflict, presolve.conflict_size = 0, NONE, 0.0
    for i in range(problem.size):
        presolve.kept[i], presolve.variable[i] = 1, NONE
        presolve.lower_source[i] = presolve.upper_source[i] = i
        if i < problem.n:
            _fix_if_pinned(presolve, i)
        elif presolve.leader[i] != i:
            _tighten(presolve, presolve.leader[i], i, 0.0, presolve.ratio[i])
    for _ in range(ROUNDS):
        fixed_before = presolve.fixed_count
        for i in range(problem.n, problem.size):
            if presolve.kept[i] == 1:
                _reduce_row(presolve, problem, i)
        if presolve.fixed_count == fixed_before:
            break
    for i in range(problem.n, problem.size):
        if _is_pinned(presolve, i):
            presolve.upper[i] = presolve.lower[i]
