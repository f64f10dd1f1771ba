"""What rounding leaves in the data, or in presolve's own sums, is not taken for a constraint or a cost."""

import numpy as np
import pytest

from piqp_backend import Solver, Status, solve

from ..helpers import assert_solved

INF = np.inf
NOISE = np.cos(np.pi / 2)


@pytest.mark.parametrize(
    ("problem", "objective"),
    [
        (dict(c=[1, 1, 1], G=[[0.21, NOISE, 1]], h=[0], lb=[0, 1, 0], ub=[3, 5, 4]), 1),
        (dict(c=[0, -1], A=[[1, NOISE]], b=[0], lb=[0, -2], ub=[0, 3]), -3),
        (dict(c=[-1, 0], G=[[1, NOISE]], h=[2]), -2),
        (dict(c=[1, 1, 0], A=[[1, 1, NOISE]], b=[2], lb=[0, 0, -INF]), 2),
        (dict(c=[1, NOISE], lb=[1, -INF]), 1),
        (dict(P=np.eye(2), c=[-1, -2], A=[[1, 0], [NOISE, -2 * NOISE]], b=[1, 0]), -2.5),
    ],
)
def test_a_residue_in_place_of_a_zero_changes_nothing(problem, objective, route):
    result = solve(**problem, **route)
    assert (result.status, result.objective) == (Status.SOLVED, pytest.approx(objective, abs=1e-12))
    assert np.abs(np.concatenate([result.x, result.y, result.z, result.z_box])).max() < 100


def test_a_residue_bounds_no_ray_and_meets_no_row(route):
    assert solve(c=[0, -1], G=[[1, NOISE]], h=[2], lb=0, **route).status is Status.DUAL_INFEASIBLE
    infeasible = solve(c=[1, 0], G=[[1, NOISE]], h=[-1], lb=[0, -INF], **route)
    assert infeasible.status is Status.PRIMAL_INFEASIBLE


@pytest.mark.parametrize(
    ("problem", "x"),
    [
        (dict(c=[-1, 0], A=[[1, 1e-16]], b=[3], lb=[0, 1e16], ub=[5, 1e16]), [2, 1e16]),
        (dict(c=[-1, 0], G=[[1, 1e-16]], h=[3], lb=[0, 1e16]), [2, 1e16]),
        (dict(P=np.diag([1, 1e-32]), c=[0, 0], A=[[1, 1e-16]], b=[2]), [1, 1e16]),
        (dict(c=[2, 1e-16], A=[[1, 1e-16]], b=[2], lb=0), [0, 2e16]),
        (dict(c=[-1, -1], G=[[1e-16, 0], [0, 1]], h=[1e-9, 1]), [1e7, 1]),
        (dict(c=[-1, -1], G=[[1e-19, 0], [0, 1]], h=[2e-19, 1], ub=5), [2, 1]),
    ],
)
def test_entries_in_tiny_units_still_count(problem, x, route):
    result = solve(**problem, **route)
    assert result.status is Status.SOLVED
    np.testing.assert_allclose(result.x, x, rtol=1e-9)


def test_an_update_may_bring_residues_and_take_them_away(route):
    solver = Solver(c=[-1, 0], G=[[1, 0.5]], h=[2], lb=[0, -INF], ub=[9, INF], **route)
    for entry, objective in ((0.5, -9), (NOISE, -2), (0.25, -9)):
        solver.update(G=[[1, entry]])
        assert solver.solve().objective == pytest.approx(objective)


def test_a_small_entry_does_not_make_the_unit_of_its_row_tiny(route):
    problem = dict(P=np.eye(2), c=np.zeros(2), A=np.array([[0.21, 1e-12]]), b=[0], lb=[0, 1], ub=[0, 5])
    assert_solved(problem, solve(**problem, **route))


def test_a_row_that_merging_leaves_as_rounding_is_empty(route):
    A = [[-0.3, -100.4, -0.4], [0, -0.2, -0.2], [-0.3, -100, 0]]
    bounds = dict(lb=[-1.3, -1.2, -1.3], ub=[-0.3, 4.8, 4.7])
    result = solve(c=[-1, 0.4, 0.4], A=A, b=[20.29, 0.1, 20.09], **bounds, **route)
    assert (result.status, result.objective) == (Status.SOLVED, pytest.approx(0.1))


def test_rows_that_merging_nearly_cancels_prove_no_size(route):
    a, u = np.array([2.0, -3, 0]), np.array([1.0, 2, -3]) * 2.0**-17
    A, P = np.array([a, 3 * u - 5 * a, 2 * u - 5 * a]), [[10, -7, -6], [-7, 5, 5], [-6, 5, 10]]
    result = solve(P, [33, -28, -35], A=A, b=A @ [-3, -2, 3], lb=[-INF, -3, -INF], **route)
    assert result.status is not Status.SOLVED or result.objective == pytest.approx(-66)


@pytest.mark.parametrize(("miss", "status"), [(1e-12, Status.SOLVED), (1e-3, Status.PRIMAL_INFEASIBLE)])
def test_a_cancelled_equality_has_no_multiplier_unless_it_conflicts(miss, status, route):
    rows = dict(A=[[-2, -1], [6, 3]], b=[-7, 21 + miss], G=[[-2, -2]], h=[-8], h_lower=[-9])
    result = solve(np.eye(2), [-2, 0], **rows, ub=[3, INF], **route)
    assert result.status is status and np.abs(result.y).max() < 100


def test_a_huge_bound_lets_a_small_entry_matter(route):
    result = solve(c=[-1, 0], G=[[1, -1e-14]], h=[0], lb=0, ub=[10, 5e14], **route)
    assert (result.status, result.objective) == (Status.SOLVED, pytest.approx(-5))


def test_derivatives_and_the_search_ignore_a_row_of_residues_too(route):
    problem = dict(P=np.eye(2), c=[3, 0], A=[[NOISE, NOISE], [0, 0.1]], b=[0, 0], lb=-5, ub=5)
    assert solve(**problem, integrality=1, **route).x.tolist() == [-3, 0]
    solver = Solver(**problem, **route)
    solver.solve()
    np.testing.assert_allclose(solver.derivative(c=[1, 0]).x, [-1, 0], atol=1e-12)
