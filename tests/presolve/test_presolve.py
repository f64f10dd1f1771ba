import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piqp_backend import Solver, solve

from .. import planted
from ..helpers import INTERIOR, assert_same_bits, assert_solved, assert_truthful


def reduced_shape(solver):
    problem = solver._compiled.engine.ipm.problem
    return problem.n, problem.size - problem.n


def test_bounds_written_as_rows_cost_what_bounds_cost():
    problem = planted.portfolio(np.random.default_rng(0), 30)
    rows = problem | dict(G=np.vstack([-np.eye(30), np.eye(30)]), h=np.repeat([0, 0.5], 30), lb=None, ub=None)
    solver = Solver(**rows, **INTERIOR)
    result, expected = solver.solve(), solve(**problem, **INTERIOR)
    assert reduced_shape(solver) == (30, 1)
    assert_solved(rows, result)
    np.testing.assert_array_equal(result.x, expected.x)
    np.testing.assert_allclose(result.z[30:] - result.z[:30], expected.z_box)


def test_opposite_and_repeated_rows_are_merged():
    G = np.array([[1.0, 2, 3], [-1, -2, -3], [1, 2, 3], [0, 0, 0]])
    problem = dict(P=np.eye(3), c=-np.ones(3), G=G, h=np.array([2.0, 5, 1, 0]))
    solver = Solver(**problem, **INTERIOR)
    result = solver.solve()
    assert reduced_shape(solver) == (3, 1)
    assert_solved(problem, result)
    assert result.z == pytest.approx([0, 0, 5 / 14, 0], abs=1e-7)


def test_a_cascade_can_leave_no_variables(route):
    A = np.array([[2.0, 0, 0], [1, 4, 0], [1, 1, 1]])
    problem = dict(P=np.ones((3, 3)), c=np.arange(3.0), A=A, b=np.array([2.0, 9, 6]))
    solver = Solver(**problem, **route)
    result = solver.solve()
    assert reduced_shape(solver) == (0, 0)
    assert_solved(problem, result)
    assert result.x.tolist() == [1, 2, 3]


def test_limits_that_cross_by_rounding_are_feasible(route):
    problem = dict(
        P=np.eye(2), c=np.ones(2), G=np.array([[3.0, 0], [-1, 0]]), h=np.array([0.3, -(0.1 + 1e-16)])
    )
    assert_solved(problem, solve(**problem, **route))


def test_an_update_can_undo_each_reduction(route):
    G, lb = np.array([[1.0, 1, 0], [-1, -1, 0], [0, 0, 1]]), np.array([0.5, -9, -9])
    problem = dict(P=np.eye(3), c=-np.ones(3), G=G, h=np.ones(3), lb=lb, ub=np.array([0.5, 9, 9]))
    solver = Solver(**problem, **route)
    for change in (
        dict(lb=np.full(3, -9.0)),
        dict(G=G * [[1], [2], [1]]),
        dict(G=G + np.eye(3)[0]),
        dict(G=G, lb=lb),
    ):
        solver.update(**change)
        problem |= change
        assert_solved(problem, solver.solve())
        assert_same_bits(solver.solve(warm_start=False), solve(**problem, **route))


@given(seed=st.integers(0, 2**32))
def test_very_sparse_problems_get_their_multipliers_or_certificates_back(route, seed):
    rng = np.random.default_rng(seed)
    A, G = (rng.integers(-2, 3, (rows, 6)) * (rng.random((rows, 6)) < 0.3) for rows in (3, 5))
    G, x = np.vstack([G, -G[:2]]), rng.integers(-2, 3, 6)
    limits = dict(b=A @ x, h=G @ x + rng.integers(-1, 6, 7) // 2, lb=x - rng.integers(0, 3, 6), ub=x + 1)
    problem = dict(P=np.eye(6) + 1, c=rng.normal(0, 5, 6), A=A, G=G, **limits)
    result = solve(**problem, **route)
    assert result.status.name in ("SOLVED", "PRIMAL_INFEASIBLE")
    assert_truthful(problem, result)


@pytest.mark.parametrize("row", [[1, -1], [0, 1]])
def test_a_slight_conflict_hides_no_plain_one_of_the_same_row(row):
    for limits in itertools.permutations([(-7, -2), (2, 9), (-2 + 1e-13, 3), (-9, -2 - 1e-13)]):
        lower, upper = zip(*limits, strict=True)
        assert solve(None, [-4, 0], G=[row] * 4, h_lower=lower, h=upper).status.name == "PRIMAL_INFEASIBLE"


def test_a_large_conflict_within_its_tolerance_hides_no_smaller_one():
    rows = dict(G=[[1, -1], [1, -1], [0, 0]], h_lower=[1e10 + 5, 0, 1], h=[2e10, 1e10, 2])
    assert solve(None, [-4, 0], **rows).status.name == "PRIMAL_INFEASIBLE"
