"""Keeps a quadratic form whose matrix is not symmetric from being read by one triangle.

The differentiation engine of CVXPY 1.10 mirrors the lower triangle of the Hessian, which changes such a
form. The other canonicalisers pass the whole matrix on, but are slower, so only these problems get them.
"""

import functools
from typing import Any

import scipy.sparse as sp
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.reductions.solvers import solving_chain

_ROUNDING = 1e-14  # of the matrix's largest entry


def _may_be_asymmetric(matrix: Any) -> bool:
    if matrix.parameters() or not matrix.is_constant():
        return True
    values = sp.csr_array(values) if sp.issparse(values := matrix.value) else values
    return matrix.size > 1 and bool(abs(values - values.T).max() > _ROUNDING * abs(values).max())


def _has_asymmetric_form(objective: Any) -> bool:
    waiting, seen = [objective], set()
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            if isinstance(node, QuadForm) and _may_be_asymmetric(node.args[1]):
                return True
            seen.add(id(node))
            waiting += node.args
    return False


def keep_whole_for(entry: type) -> None:
    """Patch how CVXPY chooses its canonicaliser for solvers of this class, if it is a version that does."""
    is_eligible = getattr(solving_chain, "_diffengine_eligible", None)
    if is_eligible is None:
        return

    @functools.wraps(is_eligible)
    def is_eligible_and_symmetric(problem: Any, *given: Any, **named: Any) -> bool:
        is_ours = any(isinstance(value, entry) for value in (*given, *named.values()))
        return is_eligible(problem, *given, **named) and not (
            is_ours and _has_asymmetric_form(problem.objective)
        )

    solving_chain._diffengine_eligible = is_eligible_and_symmetric
