"""Applies the rules: merges parallel rows, turns singleton rows into bounds, drops fixed variables.

This runs again after every update, so a reduction holds exactly as long as the data allow it.
"""

from ..jit import kernel
from ..linalg.vectors import copy
from ..problem.canonical import Problem
from .parallel_rows import merge_row
from .record import NONE, Presolve, is_pinned
from .singletons import fix_if_pinned, reduce_row

ROUNDS = 8  # sweeps over the rows, each of which may fix variables for the next


@kernel
def run_presolve(presolve: Presolve, problem: Problem) -> None:
    """Decide which quantities are kept, and with which limits. The parallel rows must be known."""
    copy(presolve.lower, problem.lower)
    copy(presolve.upper, problem.upper)
    presolve.fixed_count, presolve.conflict, presolve.conflict_size = 0, NONE, 0.0
    for i in range(problem.size):
        presolve.kept[i], presolve.variable[i] = 1, NONE
        presolve.lower_source[i] = presolve.upper_source[i] = i
        if i < problem.n:
            fix_if_pinned(presolve, i)
        elif presolve.leader[i] != i:
            merge_row(presolve, i)
    for _ in range(ROUNDS):
        fixed_before = presolve.fixed_count
        for i in range(problem.n, problem.size):
            if presolve.kept[i] == 1:
                reduce_row(presolve, problem, i)
        if presolve.fixed_count == fixed_before:
            break
    for i in range(problem.n, problem.size):
        if is_pinned(presolve, i):
            presolve.upper[i] = presolve.lower[i]
