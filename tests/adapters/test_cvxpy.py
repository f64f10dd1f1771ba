import copy
import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.tests import solver_test_helpers as standard

from ..helpers import run_python

FROM_1_9 = pytest.mark.skipif(
    tuple(map(int, cp.__version__.split(".")[:2])) < (1, 9), reason="needs CVXPY 1.9"
)


def model():
    x, target = cp.Variable(4, bounds=[-1, 2]), cp.Parameter(4, value=np.array([2.5, -2, 0.5, 1]))
    constraints = [cp.sum(x) == 2, x[1:] >= -0.5, x[0] + x[3] <= 2]
    return cp.Problem(cp.Minimize(cp.sum_squares(x - target) + 7), constraints), x, target


def info(problem):
    return problem.solver_stats.extra_stats["solution"].info


def test_values_and_duals_agree_with_clarabel():
    problem, x, _ = model()
    found = []
    for solver in ("CLARABEL", "PIQP"):
        problem.solve(solver=solver)
        found.append(
            np.hstack([problem.solution.opt_val, x.value, *(c.dual_value for c in problem.constraints)])
        )
    np.testing.assert_allclose(*found, atol=1e-6)
    statistics, solution = problem.solver_stats, problem.solver_stats.extra_stats["solution"]
    assert (
        statistics.solver_name == "PIQP"
        and statistics.solve_time > 0
        and statistics.num_iters == solution.info.iter > 0
    )
    assert solution.info.status.name == "PIQP_SOLVED" and solution.info.kkt_solver
    assert (
        solution.z_u @ solution.s_u == pytest.approx(0, abs=1e-7)
        and min(solution.z_bl.min(), solution.s_bu.min()) >= 0
    )


@pytest.mark.parametrize("loss", [cp.pos, cp.abs, cp.huber, lambda e: cp.maximum(e, -2 * e)])
def test_losses_of_a_scaled_product_get_no_wrong_bounds(loss):
    X, w = np.random.default_rng(0).standard_normal((12, 3)), cp.Variable(3)
    cost = cp.sum(loss(1 - cp.multiply(np.sign(X[:, 0]), X @ w))) + 0.1 * cp.sum_squares(w)
    ours, theirs = (cp.Problem(cp.Minimize(cost)).solve(solver=name) for name in ("PIQP", "CLARABEL"))
    assert ours == pytest.approx(theirs, rel=1e-6)


def test_statuses():
    x = cp.Variable(2)
    assert cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1, cp.sum(x) <= 1]).solve(solver="PIQP") == np.inf
    assert cp.Problem(cp.Minimize(cp.sum(x)), [x <= 1]).solve(solver="PIQP") == -np.inf
    assert cp.Problem(cp.Minimize(cp.sum_squares(x - 1))).solve(solver="PIQP") == pytest.approx(0, abs=1e-9)
    for options, status in ((dict(max_iter=1), cp.USER_LIMIT), (dict(time_limit=0), cp.USER_LIMIT)):
        problem, x, _ = model()
        with pytest.warns(UserWarning, match="inaccurate"):
            problem.solve(solver="PIQP", **options)
        assert problem.status == status and x.value is not None
        problem.solve(solver="PIQP")  # options do not stick
        assert problem.status == cp.OPTIMAL


@FROM_1_9
def test_the_certificate_is_in_the_dual_values():
    x = cp.Variable(2)
    floor, budget, idle = x >= 1, cp.sum(x) <= 1, x[0] - x[1] <= 50
    cp.Problem(cp.Minimize(cp.sum_squares(x)), [floor, budget, idle]).solve(solver="PIQP")
    np.testing.assert_allclose(
        budget.dual_value + idle.dual_value * np.array([1, -1]), floor.dual_value, atol=1e-9
    )
    assert floor.dual_value.sum() - budget.dual_value - 50 * idle.dual_value > 0.1


def test_options(capsys):
    problem, _, _ = model()
    for backend in ("dense", "sparse"):
        options = dict(backend=backend, use_quad_obj=True)
        problem.solve(solver="PIQP", **options)
        assert info(problem).kkt_solver == backend
    assert capsys.readouterr().out == ""
    with pytest.raises(ValueError, match="backend must be either dense or sparse"):
        problem.solve(solver="PIQP", backend="other")
    with pytest.raises(TypeError, match="Unrecognized solver setting"):
        problem.solve(solver="PIQP", eps=1)
    problem.solve(solver="PIQP", verbose=True)
    assert "piqp-backend" in capsys.readouterr().out


def test_warm_start_reuses_the_solver_and_earlier_results_stay():
    problem, x, target = model()
    problem.solve(solver="PIQP")
    cold, first = x.value.copy(), problem.solver_stats.extra_stats["solution"]
    kept = first.x.copy()
    target.value = target.value + 0.01
    problem.solve(solver="PIQP")
    assert info(problem).warm_started and info(problem).update_time > 0
    np.testing.assert_array_equal(first.x, kept)
    target.value = model()[2].value
    problem.solve(solver="PIQP", warm_start=False)
    np.testing.assert_array_equal(x.value, cold)


@pytest.mark.filterwarnings("ignore:.*DPP")
def test_a_pattern_that_changes_without_dpp():
    x, a = cp.Variable(3), cp.Parameter(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.multiply(a, a) @ x == 1])
    for a.value in np.array([[1.0, 0, 1], [0, 1, 1], [1, 1, 1], [0, 0, 1]]):
        problem.solve(solver="PIQP")
        np.testing.assert_allclose(x.value, a.value / a.value.sum(), atol=1e-7)


@pytest.mark.parametrize("has_cone", [False, True])
@pytest.mark.parametrize("form", [np.array, np.transpose, sp.csc_array])
def test_an_asymmetric_p_means_its_symmetric_part(form, has_cone):
    x, P = cp.Variable(2), cp.psd_wrap(form([[2.0, 2], [0, 2]]))
    cp.Problem(cp.Minimize(cp.quad_form(x, P) - cp.sum(x)), [cp.norm(x) <= 1] * has_cone).solve(solver="PIQP")
    np.testing.assert_allclose(x.value, 1 / 6, atol=1e-7)


def test_a_parameter_that_turns_asymmetric_means_its_symmetric_part():
    x, P = cp.Variable(2), cp.Parameter((2, 2))
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(P)) - cp.sum(x)))
    for P.value in np.array([[[2.0, 1], [1, 2]], [[2, 2], [0, 2]], [[2, 0], [2, 2]]]):
        problem.solve(solver="PIQP", ignore_dpp=True)
        np.testing.assert_allclose(x.value, 1 / 6, atol=1e-7)


def test_a_solved_problem_can_be_copied():
    problem, _, _ = model()
    values = [problem.solve(solver="PIQP") for _ in range(3)]
    assert pickle.loads(pickle.dumps(problem)).solve(solver="PIQP") == pytest.approx(values[0])
    twin = copy.deepcopy(problem)  # CVXPY renumbers it, after which no solver can solve it again
    assert info(twin) == info(problem)
    assert twin.value == values[-1]


def standard_tests():
    for group in ("StandardTestLPs", "StandardTestQPs", "StandardTestInfeasibleProblems"):
        for name in vars(getattr(standard, group, object)):
            is_continuous_qp = (
                name.startswith(("test_lp", "test_qp")) and name != "test_lp_7"
            )  # it needs SDPA
            if is_continuous_qp:
                yield pytest.param(getattr(getattr(standard, group), name), id=f"{group}.{name}")


@pytest.mark.parametrize("check", list(standard_tests()))
def test_cvxpys_standard_problems(check):
    check(solver="PIQP")


@pytest.mark.slow
def test_cvxpys_own_tests_pass_and_reach_our_adapter(tmp_path):
    code = """
        import sys, pytest, piqp_backend.adapters.cvxpy as adapter
        calls, solve = [], adapter.PIQP.solve_via_data
        adapter.PIQP.solve_via_data = lambda *a, **k: calls.append(1) or solve(*a, **k)
        names = "conic_solvers", "param_quad_prog", "problem", "qp_solvers"  # the last adds a solver for good
        modules = [f"cvxpy.tests.test_{name}" for name in names]
        chosen = "test_qp_solvers or test_param_quad_prog or verbos"
        chosen += " or test_installed_solvers or test_offset_in_opt_val"
        options = ["-q", "-p", "no:cacheprovider", "--rootdir", sys.argv[1], "-k", chosen]
        code = pytest.main([*options, "--pyargs", *modules])
        assert code == 0 and len(calls) > 20, (code, len(calls))
    """
    run_python(code, tmp_path)
