"""Derivatives where the conditions are ill-conditioned, degenerate or singular: right, or with a warning."""

import warnings
from math import comb

import numpy as np
import pytest
import scipy.sparse as sp

from piqp_backend import Solver

from ..trials import derivatives

INF = np.inf
pytestmark = pytest.mark.filterwarnings("error")


def solved(*data, **more):
    solver = Solver(*data, **more)
    assert solver.solve().status.name == "SOLVED"
    return solver


def polynomial_fit(order, n):
    """Differences of this order vanish, so the derivative projects on the polynomials of lower degree."""
    stencil = [(-1.0) ** k * comb(order, k) for k in range(order + 1)]
    t, A = np.linspace(-1, 1, n), sp.diags(stencil, range(order + 1), shape=(n - order, n))
    return dict(P=sp.eye(n), c=-t, A=A, b=0), np.exp(t), np.polyval(np.polyfit(t, np.exp(t), order - 1), t)


@pytest.mark.parametrize(("order", "n"), [(2, 5000), (3, 250), (3, 2000), (4, 250)])
def test_ill_conditioned_equalities(order, n):
    problem, seed, projection = polynomial_fit(order, n)
    solver = solved(**problem)
    np.testing.assert_allclose(-solver.backward(x=seed).c, projection, atol=1e-7)
    np.testing.assert_allclose(solver.derivative(c=-seed).x, projection, atol=1e-7)


def test_a_derivative_beyond_double_precision_warns():
    problem, seed, _ = polynomial_fit(3, 6000)
    solver = solved(**problem)
    with pytest.warns(UserWarning, match="derivative may be inaccurate"):
        solver.backward(x=seed)
    with pytest.warns(UserWarning, match="derivative may be inaccurate"):
        solver.derivative(c=seed)


def test_it_warns_in_pytorch_too():
    torch = pytest.importorskip("torch")
    from piqp_backend.torch import solve

    problem, seed, _ = polynomial_fit(3, 6000)
    c = torch.tensor(np.array([problem["c"]] * 2), requires_grad=True)
    loss = (solve(**problem | dict(c=c, b=np.zeros(5997))).x @ torch.tensor(seed)).sum()
    with pytest.warns(UserWarning, match="derivative of problem 0 and 1 more may be inaccurate"):
        loss.backward()


def test_a_solution_at_the_origin(route):
    solver = solved(None, [0, -1, 0], A=[[0, 1, 2], [-1, -2, 2]], b=[0, 0], lb=[0, -INF, -INF], **route)
    np.testing.assert_allclose(solver.derivative(lb=[1, 0, 0]).x, [1, -1 / 3, 1 / 6], atol=1e-12)
    solver = solved(None, [1, 0], lb=[0, -1], ub=1, **route)
    assert solver.backward(x=[0, 1], smoothing=0.01).c[1] == pytest.approx(-50)


def test_a_corner_with_many_multipliers(route):
    solver = solved(np.eye(3), [0, -3, 0], A=np.ones((1, 3)), b=[1], lb=0, ub=1, **route)
    np.testing.assert_allclose(solver.backward(x=[1, 0, 0]).c, 0, atol=1e-12)


def test_the_least_norm_is_in_the_users_units(route):
    solver = solved(None, [1, 100], A=[[1, 100]], b=[1], **route)
    np.testing.assert_allclose(solver.derivative(b=1).x, np.array([1, 100]) / 10001, rtol=1e-9)


def test_smoothing_without_an_interior(route):
    solver = solved(np.eye(2), [2, -1], A=[[0, -1], [0, 2]], b=[-1, 2], lb=[-3, 1], ub=[-1, INF], **route)
    forward = solver.derivative(lb=[0, 1], smoothing=0.01).x[1]
    assert forward == pytest.approx(solver.backward(x=[0, 1], smoothing=0.01).lb[1], abs=1e-12)


def test_smoothing_ignores_a_limit_that_x_can_leave_for_free(route):
    solver = solved(None, [2, 0], lb=0, **route)
    np.testing.assert_allclose(solver.backward(x=1, smoothing=0.1).c, [-0.1 / 4, 0], atol=1e-12)


@pytest.mark.parametrize("margin", [1e-3, 1e-4, 1e-5])
def test_an_unpolished_solution_is_made_exact_first(margin):
    paper = dict(polish=False, method="interior_point")
    held = solved([[2, 1], [1, 2]], [margin - 1, -2], lb=0, **paper)
    free = solved(np.diag([0.01, 1]), [-0.01 * margin, -1], lb=0, **paper)
    np.testing.assert_allclose(held.derivative(c=[-1, 0]).x, [0, 0], atol=1e-9)
    np.testing.assert_allclose(free.derivative(c=[-1, 0]).x, [100, 0], atol=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_the_least_norm_in_widely_mixed_units(seed):
    """Each row has variables of its own, so its least solution is a multiple of it."""
    rng = np.random.default_rng(seed)
    A = sp.block_diag(list(2.0 ** rng.integers(-12, 13, (4, 1, 3)))).toarray()
    changes = solved(None, A.sum(axis=0), A=A, b=np.ones(4)).derivative(b=1)
    expected = (A / np.square(A).sum(axis=1, keepdims=True)).sum(axis=0)
    np.testing.assert_allclose(changes.x, expected, atol=1e-7 * expected.max())


@pytest.mark.parametrize("seed", range(10))
def test_smoothing_where_many_limits_leave_one_point(seed, back_end):
    rng = np.random.default_rng(seed)
    G, x = rng.integers(-2, 3, (30, 12)), rng.integers(-2, 3, 12)
    G = np.vstack([G, -G.sum(axis=0)])
    solver = solved(np.eye(12), rng.normal(size=12), G=G, h=G @ x, kkt_solver=back_end)
    np.testing.assert_allclose(solver.derivative(c=1, smoothing=1e-3).x, 0, atol=1e-12)


def test_rounding_does_not_leak_between_two_null_spaces():
    """Neither x nor y is unique, and x does not depend on c."""
    solver = Solver(None, np.zeros(4), A=np.outer([1, 5], [-4, 3, -4, -4]), b=[5, 25])
    solver.solve()
    assert np.abs(solver.backward(x=1, smoothing=1e-8).c).max() < 1e-6


def test_a_faint_curvature_is_not_taken_for_none_beside_repeated_rows():
    P = [[12, 2, -4, -2, 4], [2, 7, 2, 3, -2], [-4, 2, 6, 2, 1], [-2, 3, 2, 2, -2], [4, -2, 1, -2, 7]]
    data, changes = dict(P=P, c=[0, 0, -10, 0, -10], lb=[-np.inf, -8, 3, -3, -np.inf]), []
    for weights, change in (([1], [-0.8]), ([1, -3], [-2, 2])):  # the same by least squares
        solver = Solver(**data, A=np.outer(weights, [0, 0, 2, 0, 2]), b=10 * np.array(weights))
        solver.solve()
        changes.append(solver.derivative(b=change, smoothing=4e-4).x)
    np.testing.assert_allclose(*changes, atol=1e-8)


def test_the_least_squares_derivative_in_mixed_units():
    rng, units = np.random.default_rng(0), 2.0 ** np.array([3, 7, 7, 5, 8, -7])
    for _ in range(20):
        R = rng.integers(-2, 3, (3, 6)) * units
        solver = solved(R.T @ R, R.sum(axis=0))
        jacobian, expected = [solver.derivative(c=e).x for e in np.eye(6)], np.linalg.pinv(R, 1e-13)
        expected = -expected @ expected.T
        np.testing.assert_allclose(jacobian, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("unit", [2.0**20, 2.0**24])
def test_units_that_hide_a_curvature_or_the_least_norm_draw_a_warning(unit):
    units = np.array([unit, unit, 1, 1])
    P = np.array([[13, -5, 0, 0.5], [-5, 13, 0, -0.25], [0, 0, 0, 0], [0.5, -0.25, 0, 0.0234375]])
    curved = solved(P * np.outer(units, units), [48, 12, 3, 2.25] * units, A=[[0, 0, 24, 3]], b=[-144])
    row = np.array([3 / unit, 3 * unit])
    for solver in (curved, solved(np.outer(row, row), -3 * row)):
        with pytest.warns(UserWarning, match="The derivative"):
            solver.derivative(c=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [1, 1e8])
def test_a_barrier_without_a_cost_follows_bounds_of_any_size(size):
    """An empty row has a barrier too, which is no reason for doubt however flat it is."""
    solver = Solver(None, [0, 0], G=[[0, 0]], h=[1e9 * size], lb=[-size, -np.inf], ub=[3 * size, np.inf])
    solver.solve()
    assert solver.derivative(ub=[1, 0], smoothing=1e-4 * size).x == pytest.approx([0.5, 0])


@pytest.mark.parametrize("smoothing", [0, 1e-6])
def test_a_repeated_equality_does_not_hide_a_faint_curvature(smoothing):
    """A ridge, or the barrier of far bounds, is all that holds x in one direction."""
    rng, right = np.random.default_rng(0), 0
    for _ in range(400):
        a, b, x = rng.integers(-3, 4, (3, 3))
        if not (flat := np.cross(a, b)).any():
            continue
        ridge, units = 0 if smoothing else 2.0 ** -rng.integers(24, 35), 10 ** rng.uniform(-1, 1, (2, 1))
        P, A = np.outer(b, b) + ridge * np.eye(3), units * [a, a]
        solver = solved(P, -P @ x, A, A @ x, lb=x - 100, ub=x + 100)
        try:
            found = solver.derivative(c=flat, smoothing=smoothing).x
        except UserWarning:
            continue
        np.testing.assert_allclose(-found * (ridge + 2 * smoothing / 100**2), flat, atol=1e-2)
        right += 1
    assert right > 100


def test_a_change_that_is_lost_in_the_multipliers_warns():
    """The true change is zero, and the last digits of x would make it 1e-3."""
    A = np.array([[7, 3, 0, -3], [-1, 5, -2, 1], [2, -1, 4, -2]]) * [[1], [1], [2.0**-25]]
    A[2] += A[0] + A[1]
    solver = solved(np.diag([2, 3, 2, 1]), [-3, 0, 1, -3], A, A @ [3, 0, -1, 3], kkt_solver="sparse")
    with pytest.warns(UserWarning, match="derivative may be inaccurate"):
        solver.derivative(A=np.eye(3, 4, 1) * [[1], [0], [0]])


def test_a_ridge_near_rounding_is_right_or_warns():
    """Whether it is taken for zero depends on the processor's fused multiply-add."""
    P, A = 4 * np.outer([1, -1, 1], [1, -1, 1]) + 2.0**-31 * np.eye(3), [[2, -2, -1], [-2, 2, 2], [6, -6, -3]]
    solver = solved(P, -P @ [0, 2, 1], A, [-5, 6, -15])
    with warnings.catch_warnings(record=True, action="always") as caught:
        dx = solver.derivative(c=[1, 0, 0]).x
    if not any("derivative may be inaccurate" in str(warning.message) for warning in caught):
        np.testing.assert_allclose(dx / 2.0**30, [-1, -1, 0], atol=1e-6)


@pytest.mark.parametrize("power", [28, 31, 34])
def test_a_nearly_flat_cost_keeps_its_digits(back_end, power):
    flat = np.array([2, -1, -2])
    P = 9 * np.eye(3) - np.outer(flat, flat) + 2.0**-power * np.eye(3)
    solver = solved(P, np.zeros(3), kkt_solver=back_end)
    np.testing.assert_allclose(solver.derivative(c=flat).x, -(2.0**power) * flat, rtol=1e-9)


def test_nearly_dependent_rows_keep_their_digits(back_end):
    """The rows span the same space for any gap, so a cost moves x in the same way."""
    rng = np.random.default_rng(0)
    for _ in range(100):
        rows, cost = rng.integers(-3, 4, (3, 5)) + 7.0 * np.eye(3, 5), rng.integers(-3, 4, 5)
        A = np.vstack([rows[:2], rows[0] + rows[1] + 2.0**-26 * rows[2]])
        solver = solved(np.eye(5), np.zeros(5), A, np.zeros(3), kkt_solver=back_end)
        expected = np.linalg.pinv(rows) @ rows @ cost - cost
        np.testing.assert_allclose(solver.derivative(c=cost).x, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("seed", "k"), [(1120001072, 3), (1160001972, 35), (1160002038, 52), (1170002651, 53)]
)
def test_the_modes_agree_under_the_faint_barrier_of_large_limits(seed, k):
    _, batch, route, smoothing = derivatives.draw(seed)
    settings, rng = derivatives.ROUTES[route][0], np.random.default_rng([seed, k])
    assert derivatives.check(batch, k, settings, smoothing, rng)[0] in ("", derivatives.NO_VERDICT)


def test_sharpening_goes_on_after_the_rows_are_met_exactly():
    """P is singular, and only the faint barrier of one row holds x along its null vector."""
    P = np.array([[5.0, 2, 2, 4], [2, 12, -8, 8], [2, -8, 8, -4], [4, 8, -4, 8]])
    dP = np.array([[0.0, -2, -2, 0], [-2, 4, -1, -1], [-2, -1, 4, 3], [0, -1, 3, -4]])
    solver = solved(P, [0, 0, 0, -4], G=[[0, 0, 0, 2]], h=[-420000], kkt_solver="sparse")
    forward = solver.derivative(P=dP, smoothing=27256250000.0).x[0]
    backward = (solver.backward(x=[1, 0, 0, 0], smoothing=27256250000.0).P * dP).sum()
    assert forward == pytest.approx(backward, rel=1e-9)
