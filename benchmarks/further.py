"""The other open solvers for sparse problems, as contenders like those of `solvers`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from .public import Problem
from .solvers import HIGH, OURS, RIVAL, Answer, Job, cpp_piqp, ours
from .verify import Data

ABSOLUTE, RELATIVE = HIGH


def _without_noise(multipliers: Any, lower: Any, upper: Any) -> Any:
    """Clear what a solver has left on absent limits, which would make the gap infinite."""
    return np.clip(multipliers, np.where(lower > -np.inf, -np.inf, 0), np.where(upper < np.inf, np.inf, 0))


class _Rows:
    """The rows of G and the bounds as one two-sided block, for solvers that have no bounds."""

    def __init__(self, problem: Problem) -> None:
        self.data = d = Data(problem)
        lower, upper = np.concatenate([d.h_lower, d.lb]), np.concatenate([d.h, d.ub])
        self.limited = np.isfinite(lower) | np.isfinite(upper)
        self.matrix = sp.csc_matrix(sp.vstack([d.G, sp.eye(len(d.c))], format="csr")[self.limited])
        self.lower, self.upper = lower[self.limited], upper[self.limited]

    def answer(self, is_solved: bool, x: Any, y: Any, multipliers: Any, iterations: int) -> Answer:
        z, m = np.zeros(len(self.limited)), len(self.data.h)
        if is_solved:
            z[self.limited] = _without_noise(multipliers, self.lower, self.upper)
        return Answer(
            claim="SOLVED" if is_solved else "OTHER", x=x, y=y, z=z[:m], z_box=z[m:], iterations=iterations
        )


def clarabel(problem: Problem) -> Job:
    """Clarabel, whose one feasibility tolerance is relative and so gets the relative accuracy."""
    import clarabel

    rows = _Rows(problem)
    d, has_upper, has_lower = rows.data, rows.upper < np.inf, rows.lower > -np.inf
    A = sp.csc_matrix(sp.vstack([d.A, rows.matrix[has_upper], -rows.matrix[has_lower]]))
    b = np.concatenate([d.b, rows.upper[has_upper], -rows.lower[has_lower]])
    P, p = sp.csc_matrix(sp.triu(d.P)), len(d.b)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = ABSOLUTE, RELATIVE, RELATIVE

    def translate(r: Any) -> Answer:
        y, up, down = np.split(np.array(r.z), [p, p + has_upper.sum()])
        z = np.zeros(len(has_upper))
        z[has_upper] += up
        z[has_lower] -= down
        return rows.answer(str(r.status) == "Solved", np.array(r.x), y, z, r.iterations)

    def job() -> Callable[[], Answer]:
        cones = [clarabel.ZeroConeT(p), clarabel.NonnegativeConeT(len(b) - p)]
        result = clarabel.DefaultSolver(P, d.c, A, b, cones, settings).solve()
        return lambda: translate(result)

    return job


def osqp(problem: Problem) -> Job:
    """OSQP, with no limit on iterations."""
    import osqp

    rows = _Rows(problem)
    d, p = rows.data, len(rows.data.b)
    P, A = sp.csc_matrix(sp.triu(d.P)), sp.csc_matrix(sp.vstack([d.A, rows.matrix]))
    lower, upper = np.concatenate([d.b, rows.lower]), np.concatenate([d.b, rows.upper])
    settings = dict(eps_abs=ABSOLUTE, eps_rel=RELATIVE, max_iter=10**9, verbose=False)

    def job() -> Callable[[], Answer]:
        solver = osqp.OSQP()
        solver.setup(P, d.c, A, lower, upper, **settings)
        r = solver.solve(raise_error=False)
        return lambda: rows.answer(r.info.status == "solved", r.x, r.y[:p], r.y[p:], r.info.iter)

    return job


def proxqp(problem: Problem) -> Job:
    """ProxQP's sparse solver, with its test of the gap on."""
    from proxsuite import proxqp

    rows = _Rows(problem)
    d = rows.data
    data = (sp.csc_matrix(d.P), d.c, sp.csc_matrix(d.A), d.b, rows.matrix)
    limits = np.maximum(rows.lower, -1e20), np.minimum(rows.upper, 1e20)

    def job() -> Callable[[], Answer]:
        solver = proxqp.sparse.QP(len(d.c), len(d.b), len(rows.lower))
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = ABSOLUTE
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = RELATIVE
        solver.settings.check_duality_gap = True
        solver.init(*data, *limits)
        solver.solve()

        def translate() -> Answer:
            r = solver.results
            return rows.answer(r.info.status == proxqp.PROXQP_SOLVED, r.x, r.y, r.z, r.info.iter)

        return translate

    return job


def qpalm(problem: Problem) -> Job:
    """QPALM, with no limit on iterations."""
    import qpalm

    rows = _Rows(problem)
    d, p = rows.data, len(rows.data.b)
    data, settings = qpalm.Data(len(d.c), p + len(rows.lower)), qpalm.Settings()
    data.Q, data.q, data.A = sp.csc_matrix(sp.triu(d.P)), d.c, sp.csc_matrix(sp.vstack([d.A, rows.matrix]))
    data.bmin, data.bmax = np.concatenate([d.b, rows.lower]), np.concatenate([d.b, rows.upper])
    settings.verbose, settings.max_iter, settings.eps_abs, settings.eps_rel = 0, 10**9, *HIGH

    def job() -> Callable[[], Answer]:
        solver = qpalm.Solver(data, settings)
        solver.solve()

        def translate() -> Answer:
            x, y = np.array(solver.solution.x), np.array(solver.solution.y)
            return rows.answer(solver.info.status == "solved", x, y[:p], y[p:], solver.info.iter)

        return translate

    return job


def highs(problem: Problem) -> Job:
    """HiGHS with its own choice of method. The term that it adds to P is cut to the relative accuracy."""
    import highspy

    d, model = Data(problem), highspy.HighsModel()
    lp, C, P = model.lp_, sp.csc_matrix(sp.vstack([d.A, d.G])), sp.csc_matrix(sp.tril(d.P))
    lower, upper = np.concatenate([d.b, d.h_lower, d.lb]), np.concatenate([d.b, d.h, d.ub])
    lp.num_row_, lp.num_col_ = m, n = C.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = d.c, d.lb, d.ub
    lp.row_lower_, lp.row_upper_, model.hessian_.dim_ = lower[:m], upper[:m], n * bool(P.nnz)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = C.indptr, C.indices, C.data
    if P.nnz:
        model.hessian_.start_, model.hessian_.index_, model.hessian_.value_ = P.indptr, P.indices, P.data
    options = {"output_flag": False, "threads": 1, "qp_regularization_value": RELATIVE / 1e3}
    options |= {"primal_feasibility_tolerance": ABSOLUTE, "dual_feasibility_tolerance": ABSOLUTE}

    def translate(solver: Any) -> Answer:
        found, is_solved = solver.getSolution(), solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        multipliers = -np.concatenate([found.row_dual, found.col_dual]) if is_solved else np.zeros(m + n)
        y, z, z_box = np.split(_without_noise(multipliers, lower, upper), [len(d.b), m])
        claim = "SOLVED" if is_solved else "OTHER"
        return Answer(claim=claim, x=np.array(found.col_value), y=y, z=z, z_box=z_box, iterations=0)

    def job() -> Callable[[], Answer]:
        solver = highspy.Highs()
        for name, value in options.items():
            solver.setOptionValue(name, value)
        solver.passModel(model)
        solver.run()
        return lambda: translate(solver)

    return job


FURTHER = {"Clarabel": clarabel, "OSQP": osqp, "ProxQP": proxqp, "QPALM": qpalm, "HiGHS": highs}
CONTENDERS: dict[str, Callable[[Problem], Job]] = {
    OURS: ours,
    RIVAL: cpp_piqp,
    **FURTHER,
}
