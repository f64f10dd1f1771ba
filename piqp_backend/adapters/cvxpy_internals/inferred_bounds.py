"""Keeps CVXPY from inferring bounds for one solver.

CVXPY 1.9 bounds its auxiliary variables by interval arithmetic in which 0 * inf becomes 0, and so
hands over a wrong problem for `pos(1 - y * (X @ w))`. Right ones would be redundant anyway.
"""

import functools
from typing import Any

from cvxpy.reductions.solvers import solving_chain


def switch_off_for(solver: str) -> None:
    """Patch how CVXPY describes a solver, if it is a version that does. The class stays the same."""
    description = getattr(solving_chain, "SolverInfo", None)
    if description is None:
        return
    initialise = description.__init__

    @functools.wraps(initialise)
    def initialise_without_bounds(self: Any, *given: Any, **named: Any) -> None:
        initialise(self, *given, **named)
        if getattr(self, "solver_name", None) == solver:
            self.solver_supports_bounds = False

    description.__init__ = initialise_without_bounds
