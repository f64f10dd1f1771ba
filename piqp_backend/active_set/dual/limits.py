"""The limits that the dual method sees: those given, with rows of one entry turned into bounds."""

from ...jit import kernel, vectorised
from ...linalg.vectors import fill
from ...presolve.record import NONE, Presolve, tighten
from ...problem.canonical import Problem
from .state import Dual


@kernel
def _sort_rows(dual: Dual, problem: Problem) -> None:
    """List the rows with several entries and with one. An empty row is left to the final tests."""
    matrix, several, singletons = problem.matrix, 0, 0
    for i in range(problem.n, problem.size):
        count = matrix.start[i + 1] - matrix.start[i]
        if count > 1:
            dual.rows[several], several = i, several + 1
        elif count == 1 and matrix.value[matrix.start[i]] != 0.0:
            singletons += 1
            dual.rows[len(dual.rows) - singletons] = i
    dual.row_count, dual.singletons, dual.rows_changed = several, singletons, False
    dual.has_working_set = False
    fill(dual.unit[problem.n :], 0.0)


@vectorised
def _copy_limits(problem: Problem, presolve: Presolve) -> bool:
    crossed = 0
    for i in range(problem.size):
        presolve.lower[i], presolve.upper[i] = problem.lower[i], problem.upper[i]
        crossed += not problem.upper[i] - problem.lower[i] >= 0.0
    for j in range(problem.n):
        presolve.lower_source[j] = presolve.upper_source[j] = j
    return crossed == 0


@kernel
def take_limits(dual: Dual, problem: Problem, presolve: Presolve) -> bool:
    """Find the limits, in presolve's record, and tell whether they are free of plain contradictions."""
    if dual.rows_changed:
        _sort_rows(dual, problem)
    dual.lower, dual.upper, matrix = presolve.lower, presolve.upper, problem.matrix
    presolve.conflict, presolve.conflict_size = NONE, 0.0
    if not _copy_limits(problem, presolve):
        return False
    for k in range(len(dual.rows) - dual.singletons, len(dual.rows)):
        i = dual.rows[k]
        presolve.coefficient[i] = matrix.value[matrix.start[i]]
        tighten(presolve, matrix.index[matrix.start[i]], i, 0.0, presolve.coefficient[i])
    return presolve.conflict == NONE
