"""Keeps a problem's value right at an exact solution.

CVXPY evaluates the objective anew from the variables. On the edge of its domain, as where `quad_over_lin` is
0 / 0, that gives noise or no number. The solver's own value is sound there.
"""

import math
from typing import Any

import cvxpy
import cvxpy.settings as keys

from .derivatives import in_place_of


def mend_for(kind: type) -> None:
    """Wrap `Problem.unpack_results`. Other solvers than those of this class pass through."""
    original = cvxpy.Problem.unpack_results

    @in_place_of(original)
    def unpack_results(problem: Any, solution: Any, chain: Any, inverse_data: Any) -> None:
        original(problem, solution, chain, inverse_data)
        if isinstance(getattr(chain, "solver", None), kind) and problem.status in keys.SOLUTION_PRESENT:
            own, value = problem.solution.opt_val, problem._value
            if value is None or math.isclose(own, value, rel_tol=1e-7, abs_tol=1e-7):
                return
            if not math.isfinite(value) or cvxpy.quad_over_lin in problem.objective.atoms():
                problem._value = own

    cvxpy.Problem.unpack_results = unpack_results
