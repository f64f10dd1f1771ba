"""Our solver and the C++ one behind one call. Data are converted before the clock starts.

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

Answer = SimpleNamespace  # claim, x, y, z, z_box, z_cone if there are cones, iterations
Job = Callable[[], Callable[[], Answer]]
OURS, RIVAL = "piqp-backend", "C++ PIQP"
HIGH, LOW = (1e-8, 1e-9), (1e-3, 1e-4)  # the paper's absolute and relative accuracies
_RIVAL_NAMES = {"h": "h_u", "h_lower": "h_l", "lb": "x_l", "ub": "x_u"}


def our_answer(result: piqp_backend.Result) -> Answer:
    """Translate one of our results."""
    vectors = {name: getattr(result, name) for name in ("x", "y", "z", "z_box", "z_cone")}
    return Answer(claim=result.status.name, iterations=result.info.iter, **vectors)


def ours(problem: Problem, eps: tuple[float, float] = HIGH, **settings: Any) -> Job:
    """This project. By default it follows the limit on BLAS threads, which the benchmark sets to 1."""
    tolerances: dict[str, Any] = {} if eps == HIGH else {"eps_abs": eps[0], "eps_rel": eps[1]}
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


def cpp_piqp(problem: Problem, back_end: str | None = None) -> Job:
    """The C++ solver: its `DenseSolver` for dense input, and else its `SparseSolver`."""
    import piqp

    kind, data = piqp.SparseSolver if sp.issparse(problem["P"]) else piqp.DenseSolver, for_rival(problem)

    def job() -> Callable[[], Answer]:
        solver = kind()
        if back_end is not None:
            solver.settings.kkt_solver = getattr(piqp.KKTSolver, back_end)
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
