"""The open solvers for second-order cones, as contenders like those of `solvers` that take one tolerance."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .public import Problem
from .solvers import Answer, Job
from .verify import Data


class _Conic:
    """Equalities, one-sided rows and cones below each other, as `matrix @ x + s = right`."""

    def __init__(self, problem: Problem) -> None:
        self.data = d = Data(problem)
        rows = sp.vstack([d.G, sp.eye(len(d.c))], format="csr")
        lower, upper = np.concatenate([d.h_lower, d.lb]), np.concatenate([d.h, d.ub])
        self.has_upper, self.has_lower = upper < np.inf, lower > -np.inf
        self.matrix = sp.csc_matrix(sp.vstack([d.A, rows[self.has_upper], -rows[self.has_lower], -d.F]))
        self.right = np.concatenate([d.b, upper[self.has_upper], -lower[self.has_lower], d.g])
        self.P, self.p, self.cones = sp.csc_matrix(sp.triu(d.P)), len(d.b), d.cones.tolist()
        self.linear = len(self.right) - self.p - len(d.g)

    def answer(self, claim: str, x: Any, multipliers: Any, iterations: int) -> Answer:
        ends = np.cumsum([self.p, self.has_upper.sum(), self.has_lower.sum()])
        (y, up, down, z_cone), z = np.split(np.ravel(multipliers), ends), np.zeros(len(self.has_upper))
        z[self.has_upper] += up
        z[self.has_lower] -= down
        z, z_box = np.split(z, [len(self.data.h)])
        return Answer(claim=claim, x=np.ravel(x), y=y, z=z, z_box=z_box, z_cone=z_cone, iterations=iterations)


def _claim(status: object) -> str:
    """Whatever else a rival says, its answer is tried as a solution."""
    name = str(status).lower().replace("_", "").replace(" ", "")
    if "infeasible" not in name:
        return "SOLVED"
    return "DUAL_INFEASIBLE" if "dualinfeasible" in name else "PRIMAL_INFEASIBLE"


Step = Callable[[_Conic | None], Callable[[], Answer]]  # solves, after taking the vectors of a form if given


def clarabel(form: _Conic, eps: float) -> Callable[[], Step]:
    """Clarabel. Like the next three, this returns its set-up."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = eps
    cones = [clarabel.ZeroConeT(form.p), clarabel.NonnegativeConeT(form.linear)]
    cones += map(clarabel.SecondOrderConeT, form.cones)

    def step(solver: Any, new: _Conic | None) -> Callable[[], Answer]:
        if new is not None:
            solver.update(q=new.data.c, b=new.right)
        r = solver.solve()
        return lambda: form.answer(_claim(r.status), r.x, r.z, r.iterations)

    data = form.P, form.data.c, form.matrix, form.right, cones, settings
    return lambda: partial(step, clarabel.DefaultSolver(*data))


def qoco(form: _Conic, eps: float) -> Callable[[], Step]:
    """QOCO."""
    import qoco

    A, G, (b, h) = form.matrix[: form.p], form.matrix[form.p :], np.split(form.right, [form.p])
    cost = len(form.data.c), len(h), form.p, form.P if form.P.nnz else None, form.data.c
    rows = *((A, b) if form.p else (None, None)), G, h, form.linear, len(form.cones), form.cones

    def step(solver: Any, new: _Conic | None) -> Callable[[], Answer]:
        if new is not None:
            solver.update_vector_data(new.data.c, new.right[: form.p], new.right[form.p :])
        r = solver.solve()
        return lambda: form.answer("SOLVED", r.x, np.concatenate([r.y, r.z]), r.iters)

    def set_up() -> Step:
        solver = qoco.QOCO()
        solver.setup(*cost, *rows, abstol=eps, reltol=eps, verbose=False)
        return partial(step, solver)

    return set_up


def ecos(form: _Conic, eps: float) -> Callable[[], Step]:
    """ECOS, which takes no P and no update."""
    import ecos

    A, G, (b, h) = form.matrix[: form.p], form.matrix[form.p :], np.split(form.right, [form.p])
    data = form.data.c, G, h, {"l": form.linear, "q": form.cones}, *((A, b) if form.p else ())

    def step(_: _Conic | None) -> Callable[[], Answer]:
        r = ecos.solve(*data, verbose=False, abstol=eps, reltol=eps, feastol=eps)
        claim = {1: "PRIMAL_INFEASIBLE", 2: "DUAL_INFEASIBLE"}.get(r["info"]["exitFlag"] % 10, "SOLVED")
        return lambda: form.answer(claim, r["x"], np.concatenate([r["y"], r["z"]]), r["info"]["iter"])

    return lambda: step


def moreau(form: _Conic, eps: float, is_kept: bool = False) -> Callable[[], Step]:
    """Moreau, on the processor. A solver that is kept starts from its last solution."""
    import moreau

    P, matrix, last = sp.csr_matrix(form.data.P), sp.csr_matrix(form.matrix), [None]
    cones = moreau.Cones(num_zero_cones=form.p, num_nonneg_cones=form.linear, so_cone_dims=form.cones)
    accuracy = moreau.IPMSettings(tol_gap_abs=eps, tol_gap_rel=eps, tol_feas=eps)
    settings = moreau.Settings(device="cpu", solver="ipm", ipm_settings=accuracy)

    def once(_: _Conic | None) -> Callable[[], Answer]:
        solver = moreau.Solver(P, form.data.c, matrix, form.right, cones, settings)
        r = solver.solve()
        return lambda: form.answer(_claim(solver.info.status.name), r.x, r.z, solver.info.iterations)

    def step(solver: Any, new: Any) -> Callable[[], Answer]:
        r = solver.solve([new.data.c], [new.right], last[0])
        last[0] = r.to_warm_start()
        return lambda: form.answer("SOLVED", r.x, r.z, 0)

    def set_up() -> Step:
        patterns = P.indptr, P.indices, matrix.indptr, matrix.indices
        solver = moreau.CompiledSolver(P.shape[0], matrix.shape[0], *patterns, cones, settings)
        solver.setup(P.data, matrix.data)
        return partial(step, solver)

    return set_up if is_kept else lambda: once


def _cold(rival: Callable[[_Conic, float], Callable[[], Step]], problem: Problem, eps: float) -> Job:
    set_up = rival(_Conic(problem), eps)
    return lambda: set_up()(None)


def _updating(rival: Any, problems: list[Problem], eps: float) -> Callable[[], list[Callable[[], Answer]]]:
    forms = [*map(_Conic, problems)]
    step = rival(forms[0], eps)()
    return lambda: [*map(step, forms)]


_ALL = {"Clarabel": clarabel, "QOCO": qoco, "ECOS": ecos, "Moreau": moreau}
_KEPT = {"Clarabel": clarabel, "QOCO": qoco, "Moreau": partial(moreau, is_kept=True)}
RIVALS = {name: partial(_cold, rival) for name, rival in _ALL.items()}
UPDATING = {name: partial(_updating, rival) for name, rival in _KEPT.items()}
