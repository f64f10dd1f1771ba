"""What programs written against a release rely on. Add to this file; never change what it asserts."""

import dataclasses
import enum
import importlib
import inspect

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers

import piqp_backend
from piqp_backend import Result, Solver, Status, solve, solve_many

from .helpers import run_python, small_problem

DATA = ["P", "c", "A", "b", "G", "h", "lb", "ub"]
INFO = [
    "status", "iter", "warm_started", "primal_obj", "dual_obj", "primal_res", "dual_res", "duality_gap",
    "rho", "delta", "mu", "kkt_solver", "setup_time", "update_time", "solve_time", "run_time",
]  # fmt: skip
STATUSES = dict(
    SOLVED=1, INACCURATE=2, PRIMAL_INFEASIBLE=3, DUAL_INFEASIBLE=4, MAX_ITER_REACHED=5, TIME_LIMIT=6,
    NUMERICS=7,
)  # fmt: skip
SETTINGS = dict(
    eps_abs=1e-8, eps_rel=1e-9, check_duality_gap=True, eps_duality_gap_abs=None, eps_duality_gap_rel=None,
    max_iter=250, time_limit=None, verbose=False, warm_start=True, num_threads=0, kkt_solver="auto",
    check_convexity=True, preconditioner_iter=4, rho_init=1e-10, delta_init=1e-10, reg_lower_limit=1e-11,
    tau=0.99, max_factor_retires=10, iterative_refinement_always_enabled=False,
    iterative_refinement_max_iter=10,
)  # fmt: skip
UNUSED_SETTINGS = [
    "compute_timings", "eps_dual_inf", "eps_primal_inf", "infeasibility_threshold",
    "iterative_refinement_eps_abs", "iterative_refinement_eps_rel",
    "iterative_refinement_min_improvement_rate", "iterative_refinement_static_regularization_eps",
    "iterative_refinement_static_regularization_rel", "preconditioner_reuse_on_update",
    "preconditioner_scale_cost", "reg_finetune_dual_update_threshold", "reg_finetune_lower_limit",
    "reg_finetune_primal_update_threshold",
]  # fmt: skip
BACK_ENDS = dict(
    dense="dense", sparse="sparse", qdldl="qdldl", dense_cholesky="dense", sparse_ldlt="sparse",
    sparse_ldlt_eq_cond="sparse", sparse_ldlt_ineq_cond="sparse", sparse_ldlt_cond="sparse",
    sparse_multistage="sparse", sparse_multistage_parallel="sparse",
)  # fmt: skip


def names(function, kind):
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind is kind and p.name != "self"]


@pytest.mark.parametrize(
    ("module", "members"),
    [
        ("", ["Result", "Solver", "Status", "solve", "solve_many", "__version__"]),
        (".solver", ["Solver", "solve"]),
        (".result", ["Info", "Result", "Status"]),
        (".settings", ["Settings", "DEFAULTS"]),
        (".batch", ["solve_many"]),
        (".adapters.cvxpy", ["PIQP"]),
        (".adapters.qpsolvers", ["piqp_solve_problem", "piqp_solve_qp"]),
    ],
)
def test_names(module, members):
    home = importlib.import_module("piqp_backend" + module)
    for name in members:
        assert getattr(home, name) is getattr(piqp_backend, name, getattr(home, name))
    assert {"Result", "Solver", "Status", "solve", "solve_many"} <= set(piqp_backend.__all__)


@pytest.mark.parametrize(
    ("function", "positional", "required", "keywords"),
    [
        (solve, DATA, 2, {"h_lower"}),
        (Solver, DATA, 2, {"h_lower"}),
        (Solver.update, DATA, 0, {"h_lower"}),
        (Solver.solve, [], 0, {"warm_start"}),
        (solve_many, ["problems"], 1, {"workers", "progress", "executor"}),
        (
            qpsolvers.piqp_solve_qp,
            ["P", "q", "G", "h", "A", "b", "lb", "ub", "initvals", "verbose", "backend"],
            2,
            set(),
        ),
    ],
)
def test_argument_order(function, positional, required, keywords):
    parameters = inspect.signature(function).parameters
    assert names(function, inspect.Parameter.POSITIONAL_OR_KEYWORD) == positional
    assert keywords <= set(names(function, inspect.Parameter.KEYWORD_ONLY))
    assert not any(parameters[name].default for name in (*positional[required:], *keywords))


def test_statuses_are_a_plain_enum():
    assert {name: Status[name].value for name in STATUSES} == STATUSES
    assert str(Status.SOLVED) == "Status.SOLVED" and not isinstance(Status.SOLVED, int)


def test_settings_keep_their_names_and_defaults():
    from piqp_backend.settings import DEFAULTS

    assert {name: getattr(DEFAULTS, name) for name in SETTINGS} == SETTINGS
    assert solve(**small_problem(), **SETTINGS, **dict.fromkeys(UNUSED_SETTINGS, 1)).status is Status.SOLVED
    for name, chosen in BACK_ENDS.items():
        assert solve(**small_problem(), kkt_solver=name).info.kkt_solver == chosen


def test_results():
    result = solve(**small_problem())
    fields = ["status", "x", "y", "z", "z_box", "objective", "info"]
    assert type(result) is Result and [field.name for field in dataclasses.fields(result)][:7] == fields
    assert Result(*(getattr(result, name) for name in fields)).z_cone.shape == (0,)
    assert [(v.shape, v.dtype) for v in (result.x, result.y, result.z, result.z_box)] == [
        ((size,), np.float64) for size in (3, 1, 2, 3)
    ]
    info = dataclasses.asdict(result.info)
    assert list(info)[: len(INFO)] == INFO and info["status"] is result.status
    assert [type(info[name]) for name in INFO[1:]] == [int, bool, *[float] * 8, str, *[float] * 4]
    assert type(result.objective) is float and type(solve_many([small_problem()])) is list
    assert type(result.info)(*(info[name] for name in INFO)).run_time == result.info.run_time


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (dict(c=[np.nan] * 3), ValueError),
        (dict(h=[1.0]), ValueError),
        (dict(P=-np.eye(3)), ValueError),
        (dict(max_iter=0), ValueError),
        (dict(max_iter="many"), TypeError),
        (dict(no_such_setting=1), TypeError),
    ],
)
def test_exception_types(change, error):
    with pytest.raises(error):
        solve(**small_problem() | change)


def test_what_cvxpy_returns():
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, np.eye(2))), [cp.sum(x) == 1, x[0] - x[1] <= -0.5])
    assert problem.solve(solver="PIQP") == pytest.approx(0.625)
    assert [float(c.dual_value) for c in problem.constraints] == pytest.approx([-1, 0.5])
    statistics, solution = problem.solver_stats, problem.solver_stats.extra_stats["solution"]
    assert statistics.solver_name == "PIQP" and statistics.num_iters == solution.info.iter
    assert statistics.solve_time > 0 and statistics.setup_time > 0
    sizes = dict(x=2, y=1, z=1, z_u=1, z_l=1, z_bu=2, z_bl=2, s=1, s_u=1, s_l=1, s_bu=2, s_bl=2)
    assert {name: len(getattr(solution, name)) for name in sizes} == sizes
    assert all(hasattr(solution.info, name) for name in INFO)
    assert isinstance(solution.info.status, enum.Enum) and solution.info.status.name == "PIQP_SOLVED"
    for options, error in ((dict(backend="other"), ValueError), (dict(no_such_setting=1), TypeError)):
        with pytest.raises(error):
            problem.solve(solver="PIQP", **options)
    with pytest.raises(ValueError):
        cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(-np.eye(2))))).solve(solver="PIQP")


def test_what_qpsolvers_returns():
    P, c, A, b, G, h, lb, ub = map(small_problem().get, DATA)
    solution = qpsolvers.solve_problem(qpsolvers.Problem(P, c, G, h, A, b, lb, ub), solver="piqp")
    native = solve(**small_problem())
    assert solution.found is True and solution.obj == native.objective and solution.solve_time > 0
    for name in ("x", "y", "z", "z_box"):
        np.testing.assert_array_equal(getattr(solution, name), getattr(native, name))
    assert all(hasattr(solution.extras["info"], name) for name in INFO)
    assert solution.extras["info"].status.name == "PIQP_SOLVED"
    assert qpsolvers.solve_qp(P, c, G, h, A, -b, lb, ub, solver="piqp") is None
    with pytest.raises(qpsolvers.ProblemError):
        qpsolvers.piqp_solve_qp(P, c, G)
    with pytest.raises(qpsolvers.ParamError):
        qpsolvers.piqp_solve_qp(P, c, backend="other")


def test_the_self_check():
    report = run_python("import runpy; runpy.run_module('piqp_backend', run_name='__main__')").stdout
    assert "SOLVED" in report and "CVXPY" in report and "qpsolvers" in report
