"""Keeps CVXPY from inferring bounds for one solver."""

from typing import Any

from cvxpy.reductions.solvers import solving_chain


def _without_inferred_bounds(describe: Any, solver: str) -> Any:
    """Wrap CVXPY's description of a solver so that, for ours, no bounds are inferred.

    CVXPY 1.9 bounds its auxiliary variables by interval arithmetic in which 0 * inf becomes 0, and so
    hands over a wrong problem for `pos(1 - y * (X @ w))`. Right ones would be redundant anyway.
    """

    def describe_ours_without(*given: Any, **named: Any) -> Any:
        context = describe(*given, **named)
        if named.get("solver") == solver:
            context.solver_supports_bounds = False
        return context

    return describe_ours_without


def switch_off_for(solver: str) -> None:
    """Patch CVXPY, if it is a version that infers bounds."""
    if hasattr(solving_chain, "SolverInfo"):
        solving_chain.SolverInfo = _without_inferred_bounds(solving_chain.SolverInfo, solver)
