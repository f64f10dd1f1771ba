"""Second-order cones through the native interface."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import verify
from benchmarks.cones import nearest_point
from piqp_backend import Solver, Status, solve, solve_many, solve_stacked

DISC = dict(c=[3.0, 4.0], F=[[0, 0], [1, 0], [0, 1]], g=[2.0, 0, 0], cones=[3])


def assert_solved(problem, result):
    assert result.status is Status.SOLVED
    assert verify.errors(problem, result).pass_at()
    assert np.all(verify.Data(problem).outside(result.z_cone) <= 1e-15 * np.abs(result.z_cone).max())


def projection(point):
    length = np.linalg.norm(point[1:])
    return point if length <= point[0] else max(point[0] + length, 0) / 2 * np.append(1, point[1:] / length)


def test_a_disc(route):
    result = solve(**DISC, **route)
    assert result.info.polished
    np.testing.assert_allclose(np.append(result.x, result.z_cone), [-1.2, -1.6, 5, 3, 4], rtol=1e-14)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 40])
@pytest.mark.parametrize("head", [-20, 0.3, 20])
def test_projections_are_exact_on_every_face(size, head, route):
    point = np.append(head, np.random.default_rng(size).uniform(0.5, 1, size - 1))
    result = solve(sp.eye(size), -point, F=sp.eye(size), cones=[size], **route)
    np.testing.assert_allclose(result.x, projection(point), atol=1e-13)
    np.testing.assert_allclose(result.z_cone, result.x - point, atol=1e-13)


def test_the_papers_method_alone(back_end):
    problem = nearest_point(12, 5)
    result = solve(**problem, method="interior_point", polish=False, kkt_solver=back_end)
    assert_solved(problem, result)
    assert result.info.iter < 20 and not result.info.polished


def test_cones_of_one_row_are_inequalities():
    rng = np.random.default_rng(0)
    P, c, G, h = np.eye(5), 5 * rng.standard_normal(5), rng.standard_normal((7, 5)), np.ones(7)
    plain, conic = solve(P, c, G=G, h=h), solve(P, c, F=-G, g=h, cones=[1] * 7)
    np.testing.assert_allclose(np.append(conic.x, conic.z_cone), np.append(plain.x, plain.z), atol=1e-13)
    assert conic.info.method == plain.info.method == "dual_active_set"


@pytest.mark.parametrize("shape", [(3000, 1), (3, 1000)])
def test_the_factor_grows_as_the_data_do(shape):
    problem = nearest_point(*shape)
    solver = Solver(**problem)
    assert_solved(problem, solver.solve())
    assert solver._compiled.system.entries < 12 * len(problem["c"])


def test_a_lifted_cone_with_long_rows(back_end):
    """The variable that releases its tail has fewer neighbours than any row, but must not come first."""
    rng, n = np.random.default_rng(0), 9 * 40
    F = sp.vstack([sp.csr_array((1, n)), sp.block_diag(rng.uniform(1, 2, (9, 1, 40)))])
    problem = dict(P=sp.eye(n), c=rng.standard_normal(n), F=F, g=np.eye(10)[0], cones=[10])
    result = solve(**problem, kkt_solver=back_end)
    assert_solved(problem, result)
    assert result.info.iter < 15


def test_a_head_that_is_only_squared_gives_a_qp(route, capsys):
    """F'F would have a condition number of 1e12."""
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((rows, 6)))[0] for rows in (30, 6))
    M, x = left * np.logspace(0, -6, 6) @ right, rng.uniform(1, 2, 6)
    F = np.block([[np.zeros(6), 2], [M, np.zeros((30, 1))]])
    problem = dict(P=np.diag([0] * 6 + [8]), c=np.zeros(7), F=F, g=np.append(0, -M @ x), cones=[31], lb=0)
    result = solve(**problem, **route, verbose=True)
    assert_solved(problem, result)
    assert "30 squares in the cost" in capsys.readouterr().out
    np.testing.assert_allclose(result.x, np.append(x, 0), atol=1e-8)


@pytest.mark.parametrize("change", [dict(c=[0, 1.0]), dict(g=[1.0, -3]), dict(lb=[-9, 2]), dict(ub=[9, 0.5])])
def test_a_head_that_does_more_stays(change):
    data = dict(P=np.eye(2), c=[0.0, 0.0], F=[[0, 1], [1, 0]], g=[0.0, -3], cones=[2])
    solver = Solver(**data)
    np.testing.assert_allclose(solver.solve().x, [1.5, 1.5])
    solver.update(**change)
    assert_solved(data | change, solver.solve())


def test_certificates(route):
    far = DISC | dict(G=[[1, 1]], h=[-3])
    assert (result := solve(**far, **route)).status is Status.PRIMAL_INFEASIBLE
    assert verify.is_farkas(far, result)
    wedge = DISC | dict(F=[[-1, 0], [0.5, 0], [0, 1]])
    assert (result := solve(**wedge, **route)).status is Status.DUAL_INFEASIBLE
    assert verify.is_ray(wedge, result)


def test_no_solution_and_no_certificate_is_never_called_infeasible_or_unbounded(route):
    """The least of t - u with t >= |(u, 1)| is zero, but is not attained."""
    problem = dict(c=[1, -1], F=[[1, 0], [0, 1], [0, 0]], g=[0, 0, 1], cones=[3])
    result = solve(**problem, **route)
    assert result.status not in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE)
    assert result.status is not Status.SOLVED or verify.errors(problem, result).pass_at()


def test_a_large_cone_excuses_no_small_one(route):
    F = [[0, 0], [1, 0], [0, 0], [0, 1]]
    result = solve(c=[-1, 0], F=F, g=[1e9, 0, 1, -1.001], cones=[2, 2], ub=[np.inf, 0], **route)
    assert result.status is Status.PRIMAL_INFEASIBLE


def test_updates_start_warm_and_may_change_the_cones():
    solver = Solver(**DISC)
    solver.solve()
    solver.update(g=[2.02, 0.01, 0])
    result = solver.solve()
    assert result.info.method == "primal_dual_active_set" and result.info.iter <= 2
    np.testing.assert_allclose(result.x, [-1.222, -1.616], rtol=1e-14)
    solver.update(F=[[0, 0], [1, 0], [0, 0], [0, 1]], g=[1, 0, 2, 0], cones=[2, 2])
    np.testing.assert_allclose(pickle.loads(pickle.dumps(solver)).solve().x, [-1, -2])
    solver.update(cones=[1, 1, 1, 1])
    np.testing.assert_allclose(solver.solve(warm_start=False).x, [0, 0], atol=1e-14)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(cones=[2]), "the sizes in cones add up to 2, but F has 3 rows"),
        (dict(cones=np.array([4, -1])), r"cones\[1\] is -1, but a cone's size must be a positive whole"),
        (dict(cones=np.array([3, 0])), r"cones\[1\] is 0"),
        (dict(cones=np.array([2**63 - 1, 2**63 - 1, 5])), "the sizes in cones add up to"),
        (dict(cones=[1.5, 1.5]), r"cones\[0\] is 1.5"),
        (dict(cones=["3"]), "cones must hold real numbers"),
        (dict(cones=[np.nan]), r"cones\[0\] is NaN"),
        (dict(g=[1, 2]), "g has 2 entries, but F has 3 rows"),
        (dict(g=np.array([np.inf, 0, 0])), r"g\[0\] is infinite"),
        (dict(F=np.ones((3, 3))), "F has 3 columns"),
        (dict(F=np.ones((4, 2))), "cones add up to 3, but F has 4 rows"),
        (dict(F=np.full((3, 2), np.nan)), r"F\[0, 0\] is NaN"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(change, message):
    with pytest.raises(ValueError, match=message):
        solve(**DISC | change)
    solver = Solver(**DISC)
    with pytest.raises(ValueError, match=message):
        solver.update(c=[1, 1], **change)
    np.testing.assert_allclose(solver.solve().x, [-1.2, -1.6])


@pytest.mark.parametrize(("name", "message"), [("cones", "F is given without cones"), ("F", "without F")])
def test_a_missing_partner_is_named(name, message):
    with pytest.raises(ValueError, match=message):
        solve(**DISC | {name: None})


def test_batches_give_the_answers_of_single_solves():
    rng = np.random.default_rng(0)
    F, g = rng.standard_normal((40, 5, 3)), np.tile([3.0, 0, 0, 2, 0], (40, 1))
    shared = dict(P=np.eye(3), c=np.array([9.0, 0, 1]), cones=[3, 2])
    problems = [shared | dict(F=F[k], g=g[k]) for k in range(40)]
    for results in (solve_stacked(**shared, F=F, g=g), solve_many(problems)):
        for problem, result in zip(problems, results, strict=True):
            np.testing.assert_array_equal(result.z_cone, solve(**problem).z_cone)


def test_threads_give_the_same_bits():
    problem = nearest_point(3, 20000)
    one, two = (solve(**problem, num_threads=count) for count in (1, 2))
    np.testing.assert_array_equal(one.x, two.x)


def test_limits_of_time_and_iterations():
    assert solve(**DISC, time_limit=0).status is Status.TIME_LIMIT
    assert solve(**DISC, max_iter=1).status is Status.MAX_ITER_REACHED


@pytest.mark.parametrize("method", ["auto", "interior_point"])
def test_a_huge_multiplier_hides_no_gap(method):
    """The cone holds x[0] at -3.5 and has no multiplier, so z grows until its products round the gap away."""
    cone = dict(F=[[0, 0], [-2, 0], [0, 0]], g=[2, -7, -2], cones=[3])
    result = solve(
        np.diag([0.0, 1]), [-2, 0], lb=[-np.inf, 0], ub=[-1, 1], **cone, method=method, kkt_solver="dense"
    )
    assert result.status is not Status.SOLVED or result.objective == pytest.approx(7, abs=1e-6)
