"""Derivatives with cones, where formulas give them. The random test compares others with differences."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp

from piqp_backend import Solver

pytestmark = pytest.mark.filterwarnings("error")


def projection(point, **settings):
    """Return a solver that has projected a point onto the cone."""
    eye = sp.eye_array(len(point), format="csc")
    solver = Solver(eye, -np.asarray(point, float), F=eye, cones=[len(point)], **settings)
    solver.solve()
    return solver


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize("size", [2, 3, 40])
@pytest.mark.parametrize("head", [3, 0.5, -0.5, -3])
def test_a_projection(back_end, head, size, polish):
    rng = np.random.default_rng(size)
    tail, change = rng.normal(size=size - 1), rng.normal(size=size)
    tail /= np.linalg.norm(tail)
    edge = np.append(1, tail) / np.sqrt(2)
    turning = np.append(0, change[1:] - tail * (tail @ change[1:])) * (1 + head) / 2
    expected = change * (head > 0) if abs(head) > 1 else edge * (edge @ change) + turning
    solver = projection([head, *tail], kkt_solver=back_end, polish=polish)
    changes = solver.derivative(c=-change)
    np.testing.assert_allclose(changes.x, expected, atol=1e-11)
    np.testing.assert_allclose(changes.z_cone, expected - change, atol=1e-11)
    gradients = solver.backward(x=change)
    np.testing.assert_allclose(gradients.g, expected - change, atol=1e-11)
    assert sp.issparse(gradients.F) and gradients.F.nnz == size


def test_one_huge_cone_takes_little_memory():
    solver = projection(np.ones(100_000))
    np.testing.assert_allclose(solver.derivative(c=-1).x, solver.solve().x, atol=1e-9)


@pytest.mark.parametrize(("point", "expected"), [([0, 0, 0], [0, 0, 0]), ([1, 1, 0], [1, 2, 3])])
def test_without_a_multiplier_the_apex_holds_and_the_boundary_does_not(point, expected):
    np.testing.assert_allclose(projection(point).derivative(c=[-1, -2, -3]).x, expected, atol=1e-12)


@pytest.mark.parametrize("size", [3, 40])
def test_solutions_along_an_edge_get_the_least_derivative(size):
    eye = sp.eye_array(size, format="csc")
    solver = Solver(None, [1, -1, *[0] * (size - 2)], F=eye, cones=[size], lb=[1, *[-9] * (size - 1)], ub=9)
    solver.solve()
    np.testing.assert_allclose(solver.derivative(g=np.eye(size)[0]).x[:3], [-0.5, 0.5, 0], atol=1e-9)


@pytest.mark.parametrize("size", [3, 40])
def test_an_entry_in_a_zero_row_does_not_move_an_apex_at_the_origin(back_end, size):
    F = np.outer(np.eye(size)[0], [-1, 2])
    solver = Solver(np.eye(2), [-2, 4], F=F, cones=[size], kkt_solver=back_end)
    solver.solve()
    gradient = solver.backward(x=[2, 1]).F
    np.testing.assert_allclose(gradient, np.outer(np.eye(size)[0], [4, 2]), atol=1e-9)


def test_a_tangent_leaves_the_curvature_open():
    solver = Solver(None, [-1, 0], G=[[1, 0]], h=[1], F=np.eye(3, 2, -1), g=[1, 0, 0], cones=[3])
    solver.solve()
    with pytest.warns(UserWarning, match="The derivative"):
        solver.derivative(c=[0, 1])


@pytest.mark.parametrize("mu", [1e-6, 1e-2, 10])
def test_smoothing(back_end, mu):
    """On the path of the unit disc, x = -r c / |c| with 1 - r² = 2 mu r / |c|."""
    solver = Solver(None, [2, 0], F=np.eye(3, 2, -1), g=[1, 0, 0], cones=[3], kkt_solver=back_end)
    solver.solve()
    radius = np.hypot(mu / 2, 1) - mu / 2
    assert solver.derivative(c=[0, 1], smoothing=mu).x == pytest.approx([0, -radius / 2], abs=1e-9)


@pytest.mark.parametrize("offset", [0, 1e-9, 1e-6, 1e-3])
def test_a_square_that_nearly_vanishes(offset):
    """|B(x - x0)|² <= a'(x - x0) holds x near x0, on the boundary and far from the apex."""
    rng = np.random.default_rng(0)
    for _ in range(200):
        x0, noise, *B = rng.integers(-3, 4, (4, 4))
        a, B, weight = rng.integers(1, 4, 4), np.array(B), rng.integers(1, 5)
        F = np.vstack([a, a, 2 * B])
        solver = Solver(np.eye(4), weight * a - x0 + offset * noise, F=F, g=[1, -1, 0, 0] - F @ x0, cones=[4])
        solver.solve()
        K = np.block([[np.eye(4) + 2 * weight * B.T @ B, a[:, None]], [a, 0]])
        expected = -np.linalg.inv(K)[:4, 0]
        for smoothing in (0, 1e-6):
            found = solver.derivative(c=[1, 0, 0, 0], smoothing=smoothing).x
            np.testing.assert_allclose(found, expected, atol=1e-5 + 30 * offset)


@pytest.mark.parametrize("radius", [1e-2, 1e-4, 1e-6])
def test_a_tiny_square_that_bears_the_cost(radius):
    """The projection on a ball, which |x|² <= t <= radius² describes."""
    F = np.array([[0, 0, 1], [0, 0, 1], [2, 0, 0], [0, 2, 0]])
    for angle in np.linspace(0.1, 1.5, 60):
        normal = np.array([np.cos(angle), np.sin(angle)])
        cone = dict(F=F, g=[1, -1, 0, 0], cones=[4], ub=[np.inf, np.inf, radius**2])
        solver = Solver(np.diag([1, 1, 0]), np.append(-3 * normal, 0), **cone)
        solver.solve()
        expected = (normal[0] * normal - [1, 0]) * radius / 3
        with warnings.catch_warnings(action="error" if radius > 1e-6 else "ignore"):  # right, but in doubt
            np.testing.assert_allclose(solver.derivative(c=[1, 0, 0]).x[:2], expected, atol=3e-4 * radius)


def test_a_cone_without_an_interior_warns(back_end):
    """It holds x[1] at 2 with a curvature that any multiplier may set."""
    cone = dict(F=[[1, 0], [1, 0], [0, 1], [0, 1]], g=[-2] * 4, cones=[4], kkt_solver=back_end)
    solver = Solver([[1, 2], [2, 4]], [-7, -14], [[0, 0]], [0], [[0, 1]], [3], **cone)
    solver.solve()
    with pytest.warns(UserWarning, match="derivative may be inaccurate"):
        solver.derivative(c=[1, 0])
