"""The answer is x itself, not only small residuals."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

from piqp_backend import Solver, Status, solve

from .. import everyday, planted
from ..helpers import INTERIOR, PAPER, ROUTES, assert_solved, assert_truthful


def test_a_weakly_active_bound_is_met_exactly():
    x = cp.Variable(3)
    cp.Problem(cp.Minimize(cp.sum_squares(x - np.array([0, 1, -1]))), [x >= 0]).solve(solver="PIQP")
    assert x.value.tolist() == [0, 1, 0]


def test_a_small_variable_beside_a_huge_one(route):
    result = solve(np.diag([1, 1e-10]), [-1, -1], lb=0, **route)
    np.testing.assert_allclose(result.x, [1, 1e10], rtol=1e-15)


@pytest.mark.parametrize("size", [1, 1e-3, 1e-9])
def test_a_fit_to_small_targets(size, route):
    rng = np.random.default_rng(0)
    X, y = rng.random((60, 20)), rng.random(60)
    result = solve(X.T @ X, -size * X.T @ y, lb=0, **route)
    expected = size * scipy.optimize.nnls(X, y)[0]
    np.testing.assert_allclose(result.x, expected, rtol=1e-10)


def test_a_portfolio_has_true_zeros_cold_and_warm(route):
    problem = planted.portfolio(np.random.default_rng(0), 40)
    solver = Solver(**problem, **route)
    for c in (problem["c"], 1.01 * problem["c"], problem["c"][::-1]):
        solver.update(c=c)
        result = solver.solve()
        assert_solved(problem | dict(c=c), result, 1e-14, 0)
        at_bound = (result.x == 0) | (result.x == 0.5)
        assert result.info.polished and np.array_equal(at_bound, result.z_box != 0) and at_bound.sum() > 20


def test_without_polishing_the_answer_is_an_interior_point():
    problem = planted.portfolio(np.random.default_rng(0), 40)
    interior = solve(**problem, **PAPER)
    assert_solved(problem, interior)
    assert not interior.info.polished and interior.x.min() > 0
    assert solve(**problem, **INTERIOR).info.iter <= interior.info.iter


def test_an_lp_ends_on_its_optimal_face():
    result = solve(None, [-1, -1, 2], G=[[1, 1, 1], [1, -1, 0]], h=[1, 5], lb=0)
    assert result.info.polished and result.x[2] == 0 and result.z.tolist() == [1, 0]
    assert result.x.sum() == pytest.approx(1, abs=1e-15)


def test_a_limit_on_iterations_during_a_polish_keeps_the_iterate():
    problem = planted.portfolio(np.random.default_rng(0), 40)
    for most in range(1, solve(**problem, **INTERIOR).info.iter):
        result = solve(**problem, max_iter=most, **INTERIOR)
        assert result.status is Status.MAX_ITER_REACHED and not result.info.polished and result.x.any()


@pytest.mark.parametrize("kind", planted.UNIQUE_KINDS)
@pytest.mark.parametrize("way", ["dual", "dense", "sparse"])
def test_planted_solutions_are_found_exactly(kind, way):
    misses = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        problem, x = planted.unique(rng, rng.choice([2, 5, 12, 30, 60]), kind)
        result = solve(**problem, **ROUTES[way])
        assert result.status is Status.SOLVED
        at_bound = (x == problem["lb"]) | (x == problem["ub"])
        is_near = np.allclose(result.x, x, rtol=1e-8, atol=1e-8)
        misses += not (is_near and np.array_equal(result.x[at_bound], x[at_bound]))
    assert misses <= 1


@pytest.mark.parametrize("family", everyday.FAMILIES)
@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), n=st.integers(3, 25), way=st.sampled_from(["dual", "dense", "sparse"]))
def test_units_change_neither_the_status_nor_x(family, seed, n, way):
    rng = np.random.default_rng(seed)
    problem = family(rng, n)
    changed, units = everyday.in_other_units(problem, rng)
    plain, result = solve(**problem), solve(**changed, **ROUTES[way])
    assert result.status is plain.status
    assert plain.status is (
        Status.PRIMAL_INFEASIBLE if family is everyday.overdrawn_portfolio else Status.SOLVED
    )
    assert_truthful(changed, result)
    if plain.status is Status.SOLVED:
        np.testing.assert_allclose(result.x * units, plain.x, rtol=0, atol=1e-8 * np.abs(plain.x).max())
