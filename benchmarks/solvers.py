"""Our solver and its rivals behind one call. Data are converted before the clock starts.

A contender takes a problem and tolerances, and returns a function that sets up and solves. That
returns another, which translates the answer and is not timed.
"""

import functools
import importlib.util
import os
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp

import piqp_backend

from .public import Problem
from .verify import Data

Answer = SimpleNamespace  # claim, x, y, z, z_box, iterations
Job = Callable[[], Callable[[], Answer]]
OURS, RIVAL = "piqp-backend", "C++ PIQP"
HIGH, LOW = (1e-8, 1e-9), (1e-3, 1e-4)  # the paper's absolute and relative accuracies
_RIVAL_NAMES = {"h": "h_u", "h_lower": "h_l", "lb": "x_l", "ub": "x_u"}


def our_answer(result: piqp_backend.Result) -> Answer:
    """Translate one of our results."""
    vectors = {name: getattr(result, name) for name in ("x", "y", "z", "z_box")}
    return Answer(claim=result.status.name, iterations=result.info.iter, **vectors)


def ours(problem: Problem, eps: tuple[float, float] = HIGH, **settings: Any) -> Job:
    """This project. By default it follows the limit on BLAS threads, which the benchmark sets to 1."""
    tolerances = {} if eps == HIGH else {"eps_abs": eps[0], "eps_rel": eps[1]}
    arguments, solve = problem | tolerances | settings, piqp_backend.solve

    def job() -> Callable[[], Answer]:
        result = solve(**arguments)
        return lambda: our_answer(result)

    return job


def for_rival(data: Problem) -> Problem:
    """Rename data for the C++ solver, and store dense matrices by columns as it does."""
    dense = {k: np.asfortranarray(v) for k, v in data.items() if isinstance(v, np.ndarray)}
    return {_RIVAL_NAMES.get(name, name): value for name, value in (data | dense).items()}


def rival_answer(solver: Any) -> Answer:
    """Translate the C++ solver's last result."""
    r = solver.result
    vectors = {"x": np.array(r.x), "y": np.array(r.y), "z": r.z_u - r.z_l, "z_box": r.z_bu - r.z_bl}
    return Answer(claim=r.info.status.name.removeprefix("PIQP_"), iterations=r.info.iter, **vectors)


def cpp_piqp(problem: Problem, eps: tuple[float, float] = HIGH) -> Job:
    """The C++ solver: its `DenseSolver` for dense input, and else its `SparseSolver`."""
    import piqp

    kind, data = piqp.SparseSolver if sp.issparse(problem["P"]) else piqp.DenseSolver, for_rival(problem)

    def job() -> Callable[[], Answer]:
        solver = kind()
        if eps != HIGH:
            solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = eps[0]
            solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = eps[1]
        solver.setup(**data)
        solver.solve()
        return lambda: rival_answer(solver)

    return job


@functools.cache
def register_stock_entry() -> None:
    """Give qpsolvers' own interface to the C++ solver, which our adapter has replaced, the name "stock"."""
    import qpsolvers

    path = qpsolvers.solvers.__path__[0] + "/piqp_.py"
    spec: Any = importlib.util.spec_from_file_location("qpsolvers.solvers.stock_piqp", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    qpsolvers.solvers.solve_function["stock"] = module.piqp_solve_problem


def silenced(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function so that what compiled rivals write to stderr is dropped."""

    def call(*arguments: Any) -> Any:
        kept = os.dup(2)
        with open(os.devnull, "w") as nothing:
            os.dup2(nothing.fileno(), 2)
        try:
            return function(*arguments)
        finally:
            os.dup2(kept, 2)
            os.close(kept)

    return call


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
        if is_solved:  # a first-order method leaves noise on absent limits, which would make the gap infinite
            least, most = np.where(self.lower > -np.inf, -np.inf, 0), np.where(self.upper < np.inf, np.inf, 0)
            z[self.limited] = np.clip(multipliers, least, most)
        return Answer(
            claim="SOLVED" if is_solved else "OTHER", x=x, y=y, z=z[:m], z_box=z[m:], iterations=iterations
        )


def clarabel(problem: Problem, eps: tuple[float, float] = HIGH) -> Job:
    """Clarabel, whose one feasibility tolerance is relative and so gets the relative accuracy."""
    import clarabel

    rows = _Rows(problem)
    d, has_upper, has_lower = rows.data, rows.upper < np.inf, rows.lower > -np.inf
    A = sp.csc_matrix(sp.vstack([d.A, rows.matrix[has_upper], -rows.matrix[has_lower]]))
    b, P, p = (
        np.concatenate([d.b, rows.upper[has_upper], -rows.lower[has_lower]]),
        sp.csc_matrix(sp.triu(d.P)),
        len(d.b),
    )
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = eps[0], eps[1], eps[1]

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


def osqp(problem: Problem, eps: tuple[float, float] = HIGH) -> Job:
    """OSQP, with no limit on iterations."""
    import osqp

    rows = _Rows(problem)
    d, p = rows.data, len(rows.data.b)
    P, A = sp.csc_matrix(sp.triu(d.P)), sp.csc_matrix(sp.vstack([d.A, rows.matrix]))
    lower, upper = np.concatenate([d.b, rows.lower]), np.concatenate([d.b, rows.upper])

    def job() -> Callable[[], Answer]:
        solver = osqp.OSQP()
        solver.setup(P, d.c, A, lower, upper, eps_abs=eps[0], eps_rel=eps[1], max_iter=10**9, verbose=False)
        r = solver.solve(raise_error=False)
        return lambda: rows.answer(r.info.status == "solved", r.x, r.y[:p], r.y[p:], r.info.iter)

    return job


def proxqp(problem: Problem, eps: tuple[float, float] = HIGH) -> Job:
    """ProxQP's sparse solver, with its test of the gap on."""
    from proxsuite import proxqp

    rows = _Rows(problem)
    d = rows.data
    data = (sp.csc_matrix(d.P), d.c, sp.csc_matrix(d.A), d.b, rows.matrix)
    limits = np.maximum(rows.lower, -1e20), np.minimum(rows.upper, 1e20)

    def job() -> Callable[[], Answer]:
        solver = proxqp.sparse.QP(len(d.c), len(d.b), len(rows.lower))
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = eps[0]
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = eps[1]
        solver.settings.check_duality_gap = True
        solver.init(*data, *limits)
        solver.solve()

        def translate() -> Answer:
            r = solver.results
            return rows.answer(r.info.status == proxqp.PROXQP_SOLVED, r.x, r.y, r.z, r.info.iter)

        return translate

    return job


FURTHER = {"Clarabel": clarabel, "OSQP": osqp, "ProxQP": proxqp}
CONTENDERS: dict[str, Callable[[Problem, tuple[float, float]], Job]] = {
    OURS: ours,
    RIVAL: cpp_piqp,
    **FURTHER,
}
