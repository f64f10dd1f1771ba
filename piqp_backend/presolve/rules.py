"""Applies the rules, again after every update, so that a reduction holds as long as the data allow it.

The plain rules merge parallel rows, turn singleton rows into bounds and drop fixed variables. The thorough
ones depend on the values of the limits and the cost, and read every entry.
"""

import enum

from ..jit import inline, kernel
from ..linalg.cones import is_conic
from ..linalg.vectors import copy
from ..problem.canonical import Problem
from .activities import judge_activity
from .columns import fix_by_cost, remove_slacks, survey_columns
from .doubletons import merge_doubletons
from .parallel_rows import merge_row
from .record import NONE, Presolve, fix, is_pinned
from .singletons import fix_if_pinned, reduce_row
from .squares import remove_squared_heads

ROUNDS = 8  # sweeps over the rows, each of which may fix variables for the next


class Rules(enum.IntEnum):
    """Which rules to apply."""

    FIXED_VARIABLES = 0  # only those that their own bounds fix
    PLAIN = 1
    THOROUGH = 2


@inline
def _uncross(presolve: Presolve, i: int, is_variable: bool) -> None:
    """Limits that cross within the tolerances meet: a row's half way, a variable's at the smaller one."""
    lower, upper = presolve.lower[i], presolve.upper[i]
    if lower > upper:
        smaller = lower if abs(lower) < abs(upper) else upper
        presolve.lower[i] = presolve.upper[i] = smaller if is_variable else (lower + upper) / 2


@kernel
def run_presolve(presolve: Presolve, problem: Problem, rules: Rules) -> None:
    """Decide which quantities are kept, and with which limits. The parallel rows must be known."""
    copy(presolve.lower, problem.lower)
    copy(presolve.upper, problem.upper)
    presolve.fixed_count, presolve.conflict, presolve.conflict_size = 0, NONE, 0.0
    presolve.is_thorough, presolve.slacks, presolve.substituted_count = False, 0, 0
    for j in range(problem.n):
        presolve.root[j], presolve.multiple[j], presolve.constant[j] = j, 1.0, 0.0
        presolve.lower_member[j] = NONE
    for i in range(problem.size):
        presolve.kept[i], presolve.variable[i] = 1, NONE
        presolve.lower_source[i] = presolve.upper_source[i] = i
        _uncross(presolve, i, i < problem.n)
        if i < problem.n:
            fix_if_pinned(presolve, i)
        elif presolve.leader[i] != i and rules != Rules.FIXED_VARIABLES:
            merge_row(presolve, i)
    is_thorough = rules == Rules.THOROUGH
    for _ in range(0 if rules == Rules.FIXED_VARIABLES else ROUNDS):
        fixed_before = presolve.fixed_count
        for i in range(problem.n, problem.size):
            if is_conic(problem.cones, i):
                continue
            if presolve.kept[i] == 1:
                reduce_row(presolve, problem, i)
            if is_thorough and presolve.kept[i] == 1:
                judge_activity(presolve, problem, i)
        for j in range(problem.n if presolve.knows_sides else 0):
            if presolve.kept[j] == 1 and presolve.known_side[j] != 0:
                fix(presolve, j, presolve.known_side[j])
        if is_thorough:
            survey_columns(presolve, problem)
            fix_by_cost(presolve, problem)
        if presolve.fixed_count == fixed_before:
            break
    for i in range(problem.n, problem.size):
        if is_pinned(presolve, i):
            presolve.upper[i] = presolve.lower[i]
    if is_thorough and not presolve.residues.are_dropped:  # a slack's row would carry them into the cost
        remove_slacks(presolve, problem)
    if is_thorough:
        merge_doubletons(presolve, problem)
    if problem.cones.count > 0 and rules != Rules.FIXED_VARIABLES:
        if not is_thorough:
            survey_columns(presolve, problem)
        remove_squared_heads(presolve, problem)
