"""A right answer is not failed for rounding, and a far solution is not taken for a certificate."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

from benchmarks import verify
from piqp_backend import Status, solve

from .. import everyday
from ..helpers import assert_solved, assert_truthful, exact_solution


@pytest.mark.parametrize("polish", [True, False])
def test_a_valley_that_ends_at_far_bounds(polish, route):
    problem = dict(P=np.array([[1.0, -1], [-1, 1]]), c=-np.ones(2), lb=0, ub=np.array([1e7, 1e7 + 10]))
    result = solve(**problem, polish=polish, **route)
    assert_solved(problem, result, rounding=verify.ROUNDING)
    np.testing.assert_allclose(result.x, [1e7, 1e7 + 1], rtol=0, atol=0 if polish else 0.1)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("mean", "C"), [(50, 100), (1000, 1e4)])
def test_an_svm_dual_on_features_far_from_zero(seed, mean, C):
    rng, labels = np.random.default_rng(seed), np.resize([1.0, -1], 200)
    signed = labels[:, None] * (rng.normal(mean, 10, (200, 5)) + 3 * labels[:, None])
    problem = dict(P=signed @ signed.T, c=-np.ones(200), A=labels[None], b=np.zeros(1), lb=0, ub=C)
    result = solve(**problem)
    assert_solved(problem, result, rounding=verify.ROUNDING)
    assert np.sum((result.x > 0) & (result.x < C)) <= 6


def test_a_column_that_cancels():
    c, column, target = cp.Variable(), 1e9 * np.array([1.1, 2.3, 3.7]), np.array([1, 3, 2])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(c * column - target)))
    problem.solve(solver="PIQP")
    assert problem.status == cp.OPTIMAL
    assert c.value == pytest.approx(column @ target / (column @ column), rel=1e-14, abs=0)


@pytest.mark.parametrize("spacing", [1, 10, 1e3, 6e4, 8.64e7])
@pytest.mark.parametrize("rising", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_line_through_unix_times(spacing, rising, seed):
    steps, slope, offset = np.arange(50.0), cp.Variable(nonneg=rising), cp.Variable()
    values = 3 + 0.1 * steps + np.random.default_rng(seed).standard_normal(50)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(slope * (1.7e12 + spacing * steps) + offset - values)))
    problem.solve(solver="PIQP")
    assert problem.status == cp.OPTIMAL
    assert slope.value * spacing == pytest.approx(np.polyfit(steps, values, 1)[0], rel=1e-4 / spacing + 1e-12)


def test_the_reported_errors_are_those_of_the_vectors():
    problem = everyday.nonnegative_fit(np.random.default_rng(0), 12)
    result = solve(**problem)
    P, c, x, z = (
        np.vectorize(Fraction, [object])(v) for v in (problem["P"], problem["c"], result.x, result.z_box)
    )
    assert result.info.dual_res == pytest.approx(float(abs(P @ x + c + z).max()), rel=1e-9, abs=0)
    assert result.info.duality_gap == pytest.approx(float(abs(x @ P @ x + c @ x)), rel=1e-9, abs=0)


@pytest.mark.parametrize("cost", [1e8, 1e-8])
def test_without_a_relative_part_the_tolerance_means_what_it_says(cost):
    problem = everyday.nonnegative_fit(np.random.default_rng(0), 12)
    problem |= dict(P=cost * problem["P"], c=cost * problem["c"])
    info = solve(**problem).info
    worst = max(info.dual_res, info.duality_gap)
    assert solve(**problem, eps_abs=1.01 * worst, eps_rel=0).status is Status.SOLVED
    assert solve(**problem, eps_abs=1e-4 * worst, eps_rel=0).status is Status.INACCURATE
    forgiven = solve(**problem, eps_abs=1e-4 * worst, eps_rel=1e-30)
    assert forgiven.status is Status.SOLVED
    np.testing.assert_allclose(forgiven.x, exact_solution(problem, forgiven), rtol=1e-14, atol=1e-30)


@pytest.mark.parametrize("growth", [2, 10, 1000])
@pytest.mark.parametrize("decades", [6, 9, 12, 15])
@pytest.mark.parametrize("kind", ["feasible QP", "feasible LP", "bounded LP"])
def test_a_chain_with_a_far_solution_gets_no_certificate(kind, decades, growth):
    n = round(decades / np.log10(growth)) + 1
    G, first, none = growth * np.eye(n - 1, n) - np.eye(n - 1, n, 1), np.eye(n)[0] > 0, np.zeros(n - 1)
    if kind == "bounded LP":
        problem = dict(P=None, c=-np.eye(n)[-1], G=-G, h=none, ub=np.where(first, 1, np.inf))
    else:
        P = np.eye(n) if kind == "feasible QP" else None
        problem = dict(P=P, c=np.ones(n), G=G, h=none, lb=np.where(first, 1, -np.inf))
    result = solve(**problem)
    assert result.status not in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
    assert result.status is Status.SOLVED or decades > 6
    assert_truthful(problem, result)


@pytest.mark.parametrize("miss", [1e-15, 1e-13, 1e-11])
@pytest.mark.parametrize("limits", [{}, dict(lb=np.array([0, -np.inf, -np.inf]))])
def test_noise_below_the_tolerance_makes_a_problem_neither_unbounded_nor_infeasible(miss, limits):
    valley = dict(P=np.array([[1.0, 0, 0], [0, 1, -1], [0, -1, 1]]), c=np.array([1, 1, -1 - miss]), **limits)
    rows = dict(P=np.eye(3), c=np.ones(3), A=np.ones((2, 3)), b=1e3 * np.array([1, 1 + miss]), **limits)
    for problem in (valley, rows):
        result = solve(**problem)
        assert_solved(problem, result)
        assert np.abs(result.x).max() < 1e3


@pytest.mark.parametrize("limits", ["none", "bounds", "equality"])
def test_curvature_that_is_only_rounding_does_not_bound_a_problem(limits, route):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        n = rng.integers(3, 12)
        R, A = rng.standard_normal((n - 1 - (limits == "equality"), n)), rng.standard_normal((1, n))
        problem = dict(P=R.T @ R, c=rng.standard_normal(n)) | (
            dict(A=A, b=np.ones(1)) if limits == "equality" else {}
        )
        if limits == "bounds":
            ray = np.linalg.svd(R)[2][-1]
            problem["lb"] = np.where(ray * -(problem["c"] @ ray) > 0, 0, -np.inf)
        result = solve(**problem, **route)
        assert result.status is Status.DUAL_INFEASIBLE
        assert_truthful(problem, result)


@pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="its check needs more than double precision")
@pytest.mark.parametrize("seed", range(8))
def test_a_gap_that_is_only_rounding_is_closed(seed):
    rng, n = np.random.default_rng(seed), 60
    A, x = rng.standard_normal((n // 2, n)), rng.uniform(1e3, 1e4, n)
    problem = dict(P=np.eye(n), c=rng.normal(0, 1e4, n), A=A, b=A @ x, lb=np.zeros(n))
    result = solve(**problem, eps_abs=1e-9, eps_rel=0)
    assert abs(result.objective) > 1e8 and result.status.name == "SOLVED"
    assert verify.errors(problem, result).pass_at(1e-9, 0)
