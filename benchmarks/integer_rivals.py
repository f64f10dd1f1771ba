"""SCIP, DAQP and HiGHS on problems with integers. A job gives x, or None without a proof."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize
import scipy.sparse as sp

from .public import Problem
from .verify import Data

GAP = 1e-4
Job = Callable[[], Any]


def _rows(d: Data) -> tuple[Any, Any, Any]:
    return sp.csr_matrix(sp.vstack([d.A, d.G])), np.append(d.b, d.h_lower), np.append(d.b, d.h)


def scip(problem: Problem) -> Job:
    """The model is built outside the job, which can run once. Separable squares get a variable each."""
    from pyscipopt import Model, quicksum

    d, model = Data(problem), Model()
    model.hideOutput()
    model.setParam("limits/gap", GAP)
    kinds = zip(problem["integrality"], d.lb, d.ub, strict=True)
    x = [model.addVar(vtype="CI"[int(k)], lb=max(lb, -1e20), ub=min(ub, 1e20)) for k, lb, ub in kinds]
    for row, lower, upper in zip(*_rows(d), strict=True):
        total = quicksum(entry * x[j] for j, entry in zip(row.indices, row.data, strict=True))
        model.addCons(total == upper if lower == upper else max(lower, -1e20) <= (total <= min(upper, 1e20)))
    P, cost = sp.coo_matrix(d.P), quicksum(c * v for c, v in zip(d.c, x, strict=True))
    terms = [entry / 2 * x[i] * x[j] for i, j, entry in zip(P.row, P.col, P.data, strict=True) if entry]
    for part in terms if (P.row == P.col).all() else [quicksum(terms)]:
        cost += (above := model.addVar())
        model.addCons(part <= above)
    model.setObjective(cost + problem.get("offset", 0.0))

    def job() -> Any:
        model.optimize()
        return (
            np.array([model.getVal(v) for v in x]) if model.getStatus() in ("optimal", "gaplimit") else None
        )

    return job


def daqp(problem: Problem) -> Job | None:
    """It takes binary variables alone. A singular P gets a slight ridge, without which its search fails."""
    import daqp

    d, is_binary = Data(problem), problem["integrality"] > 0
    if np.any(d.ub[is_binary] - d.lb[is_binary] > 1):
        return None
    P, (rows, lower, upper) = d.P.toarray(), _rows(d)
    if np.linalg.eigvalsh(P)[0] < 1e-10 * P.max():
        P += 1e-7 * np.diag(np.where(P.diagonal() > 0, P.diagonal(), max(P.max(), abs(d.c).max())))
    sense = np.append(16 * is_binary, 5 * (lower == upper)).astype(np.intc)
    limits = (np.clip(np.append(*pair), -1e30, 1e30) for pair in ((d.ub, upper), (d.lb, lower)))
    data = P, d.c, rows.toarray(), *limits

    def job() -> Any:
        x, _, flag, _ = daqp.solve(
            *data, sense.copy(), rel_subopt=GAP * ("offset" not in problem), iter_limit=2**30
        )
        return x if flag == 1 else None

    return job


def highs(problem: Problem) -> Job:
    """For linear costs, through SciPy."""
    d = Data(problem)
    limits = {"bounds": (d.lb, d.ub), "constraints": _rows(d), "options": {"mip_rel_gap": GAP}}
    return lambda: scipy.optimize.milp(d.c, integrality=problem["integrality"], **limits).x
