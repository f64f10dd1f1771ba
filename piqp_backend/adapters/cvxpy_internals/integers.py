"""Passes CVXPY's integer variables on, and leaves its choice of a solver for them as it is."""

from typing import Any

import cvxpy
import cvxpy.settings as keys
import numpy as np
from cvxpy.reductions.solvers import defines

from .derivatives import in_place_of
from .parameters import Applied

MASK, BINARY = "integrality", "binary"  # keys of the data


def marked(problem: Any, applied: Applied) -> Applied:
    """Add the mask, the bounds of booleans, and the constant that the relative gap includes."""
    x, (data, inverse_data) = problem.x, applied
    if not (x.boolean_idx or x.integer_idx):
        return applied
    mask, is_binary = np.zeros(x.size), np.zeros(x.size, bool)
    is_binary[np.ravel(x.boolean_idx).astype(int)] = True
    mask[np.ravel(x.integer_idx).astype(int)] = mask[is_binary] = 1.0
    bounds = {}
    for key, tighter, own, none in (
        (keys.LOWER_BOUNDS, np.maximum, 0, -np.inf),
        (keys.UPPER_BOUNDS, np.minimum, 1, np.inf),
    ):
        bounds[key] = tighter(np.where(is_binary, own, none), none if data.get(key) is None else data[key])
    offset = float(np.ravel(inverse_data[keys.OFFSET])[0])
    return data | bounds | {MASK: mask, BINARY: is_binary, keys.OFFSET: offset}, inverse_data


def keep_defaults(solver: str) -> None:
    """Before version 1.9, any QP solver would be preferred to a conic one, such as SCIP."""
    if (original := getattr(cvxpy.Problem, "_find_candidate_solvers", None)) is None:
        return

    @in_place_of(original)
    def find(problem: Any, *given: Any, **named: Any) -> Any:
        found = original(problem, *given, **named)
        if solver in found["qp_solvers"] and problem.is_mixed_integer():
            others = {*found["qp_solvers"], *(set(found["conic_solvers"]) & set(defines.MI_SOCP_SOLVERS))}
            if others - {solver, keys.ECOS_BB}:
                found["qp_solvers"] = [name for name in found["qp_solvers"] if name != solver]
        return found

    cvxpy.Problem._find_candidate_solvers = find
