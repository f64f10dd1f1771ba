"""Programs written for the C++ solver."""

import math
import pickle

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers

from piqp_backend import Status, solve

from ..helpers import assert_same_bits, assert_solved, small_problem, through_cvxpy_adapter, through_qpsolvers

FIELDS = """
    delta dual_obj dual_prox_inf dual_res dual_res_reg dual_res_reg_rel dual_res_rel dual_step duality_gap
    duality_gap_rel factor_retires iter kkt_factor_time kkt_solve_time mu no_dual_update no_primal_update
    prev_dual_res prev_primal_res primal_obj primal_prox_inf primal_res primal_res_reg primal_res_reg_rel
    primal_res_rel primal_step reg_limit rho run_time setup_time sigma solve_time update_time
"""
ENDINGS = [
    (dict(), dict(), "SOLVED", 1),
    (dict(), dict(max_iter=1), "MAX_ITER_REACHED", -1),
    (dict(b=-np.ones(1)), dict(), "PRIMAL_INFEASIBLE", -2),
    (dict(P=np.zeros((3, 3)), A=None, b=None, G=None, h=None, ub=None), dict(), "DUAL_INFEASIBLE", -3),
]


def posed(problem):
    return qpsolvers.Problem(*map(problem.get, ("P", "c", "G", "h", "A", "b", "lb", "ub")))


def infos(problem, **options):
    yield qpsolvers.solve_problem(posed(problem), solver="piqp", **options).extras["info"]
    yield through_cvxpy_adapter(problem, **options).info


@pytest.mark.parametrize(("change", "options", "name", "number"), ENDINGS)
def test_statuses_have_the_cpp_numbers(change, options, name, number):
    for info in infos(small_problem() | change, **options):
        status = pickle.loads(pickle.dumps(info)).status
        assert status == int(status) == status.value == number and {number: 1}[status]
        assert str(status).endswith(".PIQP_" + name) and Status(status.value) is Status[name]


@pytest.mark.parametrize(("change", "options", "name", "number"), ENDINGS)
def test_statuses_equal_those_of_the_cpp_package(change, options, name, number):
    piqp = pytest.importorskip("piqp", reason="needs the C++ package")
    theirs = getattr(piqp, "PIQP_" + name)
    for info in infos(small_problem() | change, **options):
        assert info.status == theirs and theirs == info.status and info.status != piqp.PIQP_NUMERICS


def test_every_field_of_the_cpp_info_is_true_or_nan():
    problem = small_problem() | dict(c=100 * small_problem()["c"])
    for info in infos(problem, max_iter=1):
        assert all(isinstance(getattr(info, name), int | float) for name in FIELDS.split())
        assert 0 < info.dual_res_rel <= info.dual_res / 600 and 0 < info.duality_gap_rel < info.duality_gap
        assert 0 < info.primal_step <= 1 and 0 < info.dual_step <= 1 and 0 <= info.sigma <= 1
        assert info.reg_limit == pytest.approx(1e-11) and info.factor_retires == 0
        assert math.isnan(info.kkt_factor_time)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", [lambda p, **o: solve(**p, **o), through_qpsolvers, through_cvxpy_adapter])
def test_values_that_the_cpp_solver_takes(way):
    problem = small_problem()
    assert_solved(problem, way(problem, tau=1.0))
    for name in ("eps_duality_gap_abs", "eps_duality_gap_rel"):
        assert_same_bits(
            way(problem, polish=False, **{name: np.inf}), way(problem, polish=False, check_duality_gap=False)
        )
    plain = dict(eps_abs=1e-3, max_iter=2, check_duality_gap=False)
    assert_same_bits(way(problem, **{k: np.array(v) for k, v in plain.items()}), way(problem, **plain))


@pytest.mark.parametrize("initvals", [np.ones(2), np.ones((3, 3)), np.full(3, np.nan), "text", {"x": 1}, []])
def test_unusable_initvals_warn_and_start_cold(initvals):
    with pytest.warns(UserWarning, match="initvals.*starts cold"):
        assert_same_bits(through_qpsolvers(small_problem(), initvals=initvals), solve(**small_problem()))


@pytest.mark.filterwarnings("error")
def test_initvals_may_be_a_column():
    column = solve(**small_problem()).x[:, None]
    found = qpsolvers.solve_problem(posed(small_problem()), solver="piqp", initvals=column)
    assert found.found and found.extras["info"].warm_started


def test_editing_the_data_that_cvxpy_hands_out_spoils_no_later_solve():
    x, a = cp.Variable(3, bounds=[-9, 9]), cp.Parameter(3, value=np.ones(3))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [a @ x <= 1, x[0] + x[2] <= 3])
    for _ in range(4):
        a.value = np.array([0.0, 1, 0])
        problem.get_problem_data("PIQP")[0]["F"].eliminate_zeros()
        a.value = np.ones(3)
        problem.solve(solver="PIQP")
        np.testing.assert_allclose(x.value, 1 / 3)
