"""`explain`, which takes a problem of any of the three interfaces."""

import sys
from typing import Any

from ..diagnosis.model import Model
from ..diagnosis.names import Names, name_by_arguments
from ..diagnosis.verdict import diagnose
from ..explanation import Explanation, describe, start_clock
from ..problem.data import NATIVE, Data
from ..runtime.snapshot import Snapshot
from ..solver import Solver


def _is_problem_of(host: str, problem: Any) -> bool:
    """Whoever has such a problem has imported its library."""
    return isinstance(problem, getattr(sys.modules.get(host), "Problem", ()))


def _read(problem: Any) -> Names:
    if isinstance(problem, Solver):
        with problem._lock:
            return name_by_arguments(Model(Snapshot(problem._compiled)))
    if _is_problem_of("qpsolvers", problem):
        P, c, G, h, A, b, lb, ub = problem.unpack()
        return name_by_arguments(Model.of(Data(P, c, A, b, G, h, lb, ub), NATIVE))
    if _is_problem_of("cvxpy", problem):
        from .cvxpy_internals.tracing import trace

        return trace(problem)
    raise TypeError(
        f"problem must be a Solver, a cvxpy.Problem or a qpsolvers.Problem, not {type(problem).__name__}. "
        "To explain a call of solve(...), pass Solver(...) with the same arguments."
    )


def explain(problem: Any, *, time_limit: float | None = None) -> Explanation:
    """Find out why a problem has no solution, in terms of its own constraints. Print the result.

    The problem need not have been solved, and is not changed.

    Args:
        problem: A `Solver`, a `cvxpy.Problem` or a `qpsolvers.Problem`.
        time_limit: Seconds, after which the best explanation so far is returned.

    Returns:
        An `Explanation`. Its `status` is "infeasible", "unbounded", "solvable" or "undecided". `members`
        lists the bounds that conflict, `runaways` the variables that can grow for ever, and `repair()` finds
        the least change of the bounds that makes the problem feasible.

    Example:
        >>> from piqp_backend import Solver, explain
        >>> report = explain(Solver(c=[1, 1], G=[[1, 1]], h=[1], lb=[2, 0]))
        >>> report.status, sorted((member.constraint, member.index) for member in report.members)
        ('infeasible', [('h', 0), ('lb', 0), ('lb', 1)])
    """
    clock = start_clock(time_limit)
    names = _read(problem)
    return describe(diagnose(names.model, clock), names, clock)
