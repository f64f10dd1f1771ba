"""A P that is convex up to the errors in its entries is solved, and a clearly indefinite one refused."""

import contextlib

import cvxpy as cp
import numpy as np
import pytest

from piqp_backend import Solver, Status, solve

from ..helpers import assert_solved

pytestmark = pytest.mark.filterwarnings("error")


def covariance(rng, assets=300, days=100):
    factors = rng.standard_normal((days, 3)) @ rng.normal(0, 0.005, (3, assets))
    return np.cov((factors + rng.normal(0, rng.uniform(0.005, 0.02, assets), (days, assets))).T)


def portfolios(rng, P):
    n, size = len(P), np.diag(P).mean()
    budget = dict(P=P, A=np.ones((1, n)), b=np.ones(1))
    for c in (np.zeros(n), -size * rng.normal(0.01, 0.02, n), -size * rng.normal(0.5, 0.5, n)):
        yield budget | dict(c=c, lb=np.zeros(n))
        yield budget | dict(c=c, lb=np.full(n, -0.02), ub=np.full(n, 0.1))


def with_noise_rows(rng, noise):
    P = covariance(rng, 40, 20) * 1e4
    P[:5], P[:, :5] = 0, 0
    errors = noise * rng.standard_normal(P.shape)
    return P + errors + errors.T


def in_single_precision(rng):
    R = rng.standard_normal((20, 60)).astype(np.float32)
    return (R.T @ R).astype(float)


INEXACT = {
    "8 decimals": (lambda rng: covariance(rng).round(8), True),
    "annualised, 5 decimals": (lambda rng: (252 * covariance(rng)).round(5), True),
    "single precision": (in_single_precision, False),
    "rows of noise": (lambda rng: with_noise_rows(rng, 1e-17), False),
    "rows of single-precision noise": (lambda rng: with_noise_rows(rng, 1e-8), False),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", INEXACT)
def test_inexact_covariances_are_solved_and_warn_beyond_rounding(kind, seed):
    rng, (make, warns) = np.random.default_rng(seed), INEXACT[kind]
    P = make(rng)
    values, vectors = np.linalg.eigh(P)
    for problem in portfolios(rng, P):
        with pytest.warns(UserWarning, match="slightly indefinite") if warns else contextlib.nullcontext():
            result = solve(**problem)
        assert_solved(problem, result)
        convex = solve(**problem | dict(P=vectors * np.maximum(values, 0) @ vectors.T))
        assert result.objective <= convex.objective + abs(values[0]) + 1e-8


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["8 decimals", "annualised, 5 decimals"])
def test_short_sales_do_not_exploit_the_errors(kind, seed):
    P = INEXACT[kind][0](np.random.default_rng(seed))
    problem = dict(P=P, c=np.zeros(300), A=np.ones((1, 300)), b=np.ones(1), lb=-1)
    with pytest.warns(UserWarning, match="slightly indefinite"):
        result = solve(**problem)
    assert_solved(problem, result)
    assert abs(result.objective) < 1e-3 * P.diagonal().min()


@pytest.mark.parametrize("limits", [dict(lb=-1, ub=1), dict(lb=0), {}])
@pytest.mark.parametrize("P", [np.diag([-1e-10, 10]), np.diag([-1e-10, 1e-6]), -9e-16 * (np.eye(2) + 1)])
def test_what_cvxpy_calls_semidefinite(P, limits, route):
    problem = dict(P=P, c=np.array([1.0, 2]), A=np.ones((1, 2)), b=np.ones(1), **limits)
    result = solve(**problem, **route)
    if limits or P[1, 1] > 0:
        assert_solved(problem, result)
    else:
        assert result.status is Status.DUAL_INFEASIBLE


@pytest.mark.parametrize("gain", [1, 0])
def test_a_weight_swept_to_just_below_zero(gain):
    rng, x, weight = np.random.default_rng(0), cp.Variable(10), cp.Parameter(nonneg=True)
    returns = gain * rng.normal(0.05, 0.02, 10)
    cost = weight * cp.quad_form(x, 252 * covariance(rng, 10)) - returns @ x
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(x) == 1, x >= 0])
    for weight.value in np.arange(1, -0.05, -0.05):
        problem.solve(solver="PIQP")
        assert problem.status == cp.OPTIMAL
    assert weight.value < 0 and problem.value == pytest.approx(-returns.max(), abs=1e-12)


@pytest.mark.parametrize(
    "P",
    [
        np.diag([1e6, -1]),
        np.diag([1e13, -1]),
        1e-8 * np.diag([1, -1]),
        np.array([[1, 1.01], [1.01, 1]]),
        np.array([[1e12, 2e6], [2e6, 1]]),
        np.array([[1e6, 1], [1, -1]]),
        covariance(np.random.default_rng(0)) - 1e-5 * np.eye(300),
    ],
)
def test_clearly_indefinite(P):
    with pytest.raises(ValueError, match="not positive semidefinite"):
        solve(P, np.ones(len(P)), lb=0, ub=1)


def test_an_update_warns_at_the_users_line_and_is_kept():
    rng = np.random.default_rng(0)
    problem = next(portfolios(rng, covariance(rng, 60, 20)))
    solver, rounded = Solver(**problem), problem["P"].round(7)
    with pytest.warns(UserWarning, match="slightly indefinite") as caught:
        solver.update(P=rounded)
    assert [warning.filename for warning in caught] == [__file__]
    assert_solved(problem | dict(P=rounded), solver.solve())


def test_through_cvxpy_the_refusal_is_also_a_solver_error():
    x = cp.Variable(2, bounds=[-1, 1])
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([1.0, -1])))))
    with pytest.raises(cp.SolverError, match="not positive semidefinite") as caught:
        problem.solve(solver="PIQP")
    assert isinstance(caught.value, ValueError)
