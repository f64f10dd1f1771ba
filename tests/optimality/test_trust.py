"""No answer loosens its own test, none is needlessly huge, and no slight conflict is an infeasibility."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

from benchmarks import verify
from piqp_backend import Solver, Status, solve, solve_stacked

from ..helpers import assert_solved

INF = np.inf


def largest(result):
    return np.abs(np.concatenate([result.x, result.y, result.z, result.z_box])).max()


@pytest.mark.parametrize(
    "problem",
    [
        dict(P=None, c=[0, 2], A=np.array([[-1, 4], [3, -12]]), b=[3, -9]),
        dict(P=np.outer([2, -1, 1], [2, -1, 1]), c=[0, 0, -3], lb=[-INF, -INF, 0]),
    ],
)
def test_a_point_far_along_a_ray_is_no_solution(problem, route):
    result = solve(**problem, **route)
    assert result.status is Status.DUAL_INFEASIBLE
    assert verify.is_ray(problem, result)


@pytest.mark.parametrize(
    ("problem", "objective"),
    [
        (dict(P=[[4, 6], [6, 9]], c=[0, 0], A=[[2, 3]], b=[1], G=[[3, 0]], h=[6]), 0.5),
        (dict(P=None, c=[3, 3], G=[[-2, -2]], h_lower=[-1], h=[3]), -4.5),
        (dict(P=np.ones((2, 2)), c=[3, 3], A=[[-1, -1], [3, 3]], b=[1.84e-12, 4.54e-12]), 0),
        (dict(P=None, c=[0, 0], A=[[-2, 1], [6, -3]], b=[-3 + 1e-11, 9 + 1e-11]), 0),
    ],
)
def test_a_line_of_solutions_gives_a_moderate_one(problem, objective, route):
    result = solve(**problem, **route)
    assert result.status is Status.SOLVED
    assert result.objective == pytest.approx(objective, abs=1e-10)
    assert largest(result) < 100


def test_huge_multipliers_hide_no_slope(route):
    row, bounds = np.array([[1, -2, 1, 2, 0]]), dict(lb=[-1, -2, -INF, 3, 0], ub=[1, -1, INF, 3, INF])
    result = solve(
        np.diag([0, 0, 0, 0, 1e6]), [-2, -2, 1, 0, -1e6], A=row, b=[8], G=5 * row, h=[40], **bounds, **route
    )
    assert result.status is Status.SOLVED
    assert (result.x[0], result.objective) == (1, pytest.approx(-500001, abs=1e-8))
    assert largest(result) < 1e4


def test_a_line_of_solutions_in_cvxpy():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum(x) >= -3, cp.sum(x) <= 0])
    assert problem.solve(solver="PIQP") == pytest.approx(-3, abs=1e-13)
    assert np.abs(x.value).max() < 10


def test_a_warm_solve_neither_runs_off_nor_keeps_a_huge_guess(route):
    solver = Solver(None, [0, 0, 0, 0], G=[[0, 3, -4, 2]], h=[3], **route)
    solver.solve()
    solver.update(c=[0, 0, 1, 0], h=[2], h_lower=[-2], lb=[-INF, -INF, 0, -INF])
    for guess in (None, [1e12, 2e11, 0, -3e11]):
        result = solver.solve(warm_start=guess)
        assert (result.status, result.objective) == (Status.SOLVED, 0)
        assert largest(result) < 100


def test_limits_that_cross_by_rounding(route):
    below_zero, budget = 0.3 - 0.1 - 0.2, dict(A=[1, 1, 1], b=7, lb=0)
    as_bound = solve(None, [10, 20, 30], **budget, ub=[below_zero, 5, 5], **route)
    as_row = solve(None, [10, 20, 30], **budget, ub=5, G=[[1, 0, 0]], h_lower=[0], h=[below_zero], **route)
    solver = Solver(None, [10, 20, 30], **budget, ub=5, **route)
    solver.solve()
    solver.update(ub=[below_zero, 5, 5])
    for result in (as_bound, as_row, solver.solve()):
        assert result.status is Status.SOLVED
        np.testing.assert_allclose(result.x, [0, 5, 2], atol=1e-14)
    solver.update(ub=[-1e-6, 5, 5])
    assert solver.solve().status is Status.PRIMAL_INFEASIBLE


def test_shares_of_a_large_total(route):
    shares, total = np.array([0.01, 0.29, 0.7]), 6e9
    A = np.block([[np.eye(3), -shares[:, None]], [np.ones(3), -1]])
    bounds = dict(lb=[-INF, -INF, -INF, total], ub=[INF, INF, INF, total])
    result = solve(None, np.zeros(4), A=A, b=np.zeros(4), **bounds, **route)
    assert result.status is Status.SOLVED
    np.testing.assert_allclose(result.x[:3], shares * total, rtol=1e-14)


@pytest.mark.parametrize("P", [None, [[1]]])
def test_a_conflict_counts_beyond_the_tolerance_asked_for(P, route):
    problem = dict(P=P, c=[1], A=np.ones((2, 1)), b=[1, 1 + 1e-7])
    assert solve(**problem, **route).status is Status.PRIMAL_INFEASIBLE
    result = solve(**problem, eps_abs=1e-3, **route)
    assert_solved(problem, result, eps_abs=1e-3)


def transport(seed, dtype):
    """The two marginals each sum to 1, to the rounding of single precision."""
    rng, eye, ones = np.random.default_rng(seed), np.eye(5), np.ones((1, 5))
    weights = np.exp(rng.normal(size=(2, 5)).astype(np.float32))
    b = (weights / weights.sum(axis=1, keepdims=True)).ravel().astype(dtype)
    return dict(
        P=0.1 * np.eye(25), c=rng.random(25), A=np.vstack([np.kron(eye, ones), np.kron(ones, eye)]), b=b
    )


def test_single_precision_is_consistent_to_its_own_rounding(route):
    for seed in range(20):
        problem = transport(seed, np.float32)
        solver = Solver(**transport(seed, float), lb=0, **route)
        solver.update(b=problem["b"])
        stack = solve_stacked(**problem | dict(b=problem["b"][None]), lb=0, **route)
        copy = pickle.loads(pickle.dumps(solver))
        assert stack.status[0] is Status.SOLVED
        for result in (solve(**problem, lb=0, **route), solver.solve(), copy.solve()):
            assert result.status is Status.SOLVED
            assert np.abs(problem["A"] @ result.x - problem["b"]).max() < 1e-6
        solver.update(b=problem["b"] + np.float32(1e-4) * (np.arange(10) == 0))
        assert solver.solve().status is Status.PRIMAL_INFEASIBLE


def test_a_conflict_is_shared_by_the_rounding_of_each_row(route):
    for seed in range(20):
        weights = np.exp(6 * np.random.default_rng(seed).normal(size=(2, 5)).astype(np.float32))
        b = (weights / weights.sum(axis=1, keepdims=True)).ravel()
        problem = transport(seed, np.float32) | dict(b=b)
        result = solve(**problem, lb=0, **route)
        assert result.status is Status.SOLVED
        np.testing.assert_allclose(problem["A"] @ result.x, b, atol=2e-8, rtol=1e-4)


def test_large_totals_in_single_precision_excuse_no_small_row(route):
    A, b = np.array([[1, 1, 0, 0], [2, 2, 0, 0]], np.float32), np.array([1e6, 2e6 + 0.125], np.float32)
    G, h = np.array([[0, 0, 1, 1], [0, 0, -1, -0.5]], np.float32), np.array([1, -1.1], np.float32)
    assert solve(np.eye(4), np.zeros(4), A, b, G, h, lb=0, **route).status is Status.PRIMAL_INFEASIBLE


def test_growth_that_the_rows_force():
    steps = np.eye(49)
    A = np.hstack([steps - 1.5 * np.eye(49, k=-1), steps])
    result = solve(None, np.repeat([0, -1], 49), A=A, b=steps[0], lb=0)
    assert (result.status, result.objective) == (Status.SOLVED, pytest.approx(-(1.5**48), rel=1e-9))


def test_far_bounds_hide_no_conflict(route):
    G = np.array([[-1.8, 2.4, 0.1], [-2.6, -0.6, -1.9], [3.14, -0.12, 1.87]])
    problem = dict(P=None, c=[1, 1, 1], G=G, h=[1, 1, -1.31], lb=-1e10, ub=1e10)
    result = solve(**problem, **route)
    assert result.status is Status.PRIMAL_INFEASIBLE
    assert verify.is_farkas(problem, result)


def test_far_bounds_suggest_no_size(route):
    result = solve([[1, -1], [-1, 1]], [-1, 1], lb=0, ub=1e6, **route)
    assert (result.status, result.objective) == (Status.SOLVED, pytest.approx(-0.5, abs=1e-12))
    assert largest(result) < 100


def test_a_point_too_large_for_the_sums_to_see_the_data_is_no_solution():
    P = [[2, 3, 3, -1], [3, 5, 4, -2], [3, 4, 5, -1], [-1, -2, -1, 1]]
    bounds = dict(lb=[-INF, -1.0000000000001732, -INF, -INF], ub=[INF, INF, 4.999999999999746, INF])
    assert solve(P, [-2, 0, -2, -2], **bounds).status is Status.DUAL_INFEASIBLE


def test_limits_that_are_all_noise_leave_the_multipliers_moderate(route):
    result = solve(None, [9, 6], A=[[3, 2], [-3, -2]], b=[-7.4e-18, 1.06e-17], **route)
    assert result.status is Status.SOLVED
    assert largest(result) < 100


@pytest.mark.parametrize("polish", [True, False])
def test_an_unrelated_variable_excuses_no_drift_along_the_null_space(route, polish):
    """Its bounds set the size of x, at which rounding in the P of the others would swamp their objective."""
    rng = np.random.default_rng(0)
    for _ in range(60):
        row = np.append(0, 10 ** rng.uniform(3, 5, 2) * [1, -1])
        bounds = dict(lb=[-(10 ** rng.uniform(3, 5)), 2 / row[1], -np.inf], ub=[4e3, np.inf, np.inf])
        result = solve(np.outer(row, row), np.zeros(3), **bounds, **route, polish=polish)
        assert result.status is Status.SOLVED and abs(result.objective) < 1e-7


@pytest.mark.parametrize("size", [3.5e8, 1e13])
def test_an_lp_whose_limits_are_all_zero_or_far(size, route):
    G = [[0, 1, 1], [0, 2, 2], [-1, 1, -1], [-1, 0, 0]]
    limits = dict(h=np.array([0, 0, 1, 1]) * size, h_lower=np.array([-0.4, 0, -INF, -1]) * size)
    result = solve(None, [0, 1, 3], G=G, **limits, lb=[-0.4 * size, -INF, -INF], **route)
    assert (result.status, result.objective) == (Status.SOLVED, pytest.approx(-2 * size))
    assert np.abs(result.z).max() < 100


@pytest.mark.parametrize("c", [[3, -1], [0, 0]])
def test_a_warm_solve_leaves_a_far_bound_that_bears_no_cost(c, route):
    solver = Solver(c=[-1, 0], A=[[3, -1]], b=[1e-4], lb=-1e12, ub=1e12, **route)
    assert solver.solve().x[1] == 1e12
    solver.update(c=c)
    result = solver.solve()
    assert result.status is Status.SOLVED and largest(result) < 100
