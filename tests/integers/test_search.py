"""The native interface with integers. The random test compares many more problems with enumeration."""

import itertools
import pickle
import signal

import numpy as np
import pytest

from benchmarks import integer_families as families
from piqp_backend import Solver, Status, explain, solve, solve_many, solve_stacked
from piqp_backend.integers import tuning
from piqp_backend.runtime.searching import Searching

ROUNDING = dict(P=np.eye(3), c=[-0.4, -1.6, -2.5], G=[[1, 1, 1]], h=[3.7], integrality=[1, 1, 0])


def lattice(n, seed=0):
    """Return a closest-vector problem, whose search takes long from about 50 variables."""
    rng = np.random.default_rng(seed)
    M = rng.normal(size=(n + 2, n))
    return dict(P=M.T @ M, c=-M.T @ M @ rng.uniform(-1, 1, n), integrality=1, mip_rel_gap=0)


def test_the_answer_is_that_of_the_fixed_problem(back_end):
    result = solve(**ROUNDING, kkt_solver=back_end)
    assert result.status is Status.SOLVED and result.x[:2].tolist() == [0, 1]
    np.testing.assert_allclose(result.x + ROUNDING["c"] + result.z + result.z_box, 0, atol=1e-12)
    info = result.info
    assert info.mip_dual_bound <= result.objective and info.mip_gap <= 1e-4 and info.mip_node_count >= 1


def test_a_mask_of_zeros_changes_no_bit():
    plain = ROUNDING | {"integrality": None}
    assert np.array_equal(solve(**plain).x, solve(**ROUNDING | {"integrality": 0}).x)


@pytest.mark.parametrize("big", [1e6, 1e9])
def test_a_tiny_binary_carries_nothing(big):
    result = solve(
        np.diag([2.0, 0]), [-2, 1.5], G=[[1, -big]], h=[0], lb=0, ub=[np.inf, 1], integrality=[0, 1]
    )
    assert result.status is Status.SOLVED and result.x.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (dict(c=[1], lb=0.2, ub=0.8), Status.PRIMAL_INFEASIBLE),
        (dict(c=[1, 1], A=[[2, 2]], b=[1], lb=-5, ub=5), Status.PRIMAL_INFEASIBLE),
        (dict(c=[-1, 0], G=[[1, -2]], h=[0.5]), Status.DUAL_INFEASIBLE),
        (dict(c=[-1, 0, 0], A=[[0, 2, 2]], b=[1], lb=[0, 0, 0], ub=[np.inf, 3, 3]), Status.PRIMAL_INFEASIBLE),
        (dict(c=[1], lb=0.1 + 0.2 - 0.3, ub=0.5), Status.SOLVED),
        (dict(c=[0, 0], A=[[2, -2]], b=[1], node_limit=50), Status.MAX_ITER_REACHED),
    ],
)
def test_statuses(problem, status):
    assert solve(**problem, integrality=1).status is status


def test_an_infeasible_relaxation_has_a_certificate():
    result = solve(c=[1, 1], G=[[1, 1]], h=[-1], lb=0, integrality=1)
    assert result.status is Status.PRIMAL_INFEASIBLE and result.z[0] > 0
    np.testing.assert_allclose(result.z + result.z_box, 0, atol=1e-12)


def test_limits_return_the_best_point_or_none():
    result = solve(**lattice(60), node_limit=500)
    assert result.status is Status.MAX_ITER_REACHED and result.info.mip_node_count == 500
    assert np.array_equal(result.x, result.x.round()) and result.info.mip_dual_bound < result.objective
    assert result.info.mip_gap == (result.objective - result.info.mip_dual_bound) / abs(result.objective)
    result = solve(**lattice(60), time_limit=0)
    assert result.status is Status.TIME_LIMIT and np.isnan(result.x).all() and result.objective == np.inf
    assert solve(**lattice(90), time_limit=0.05).status is Status.TIME_LIMIT


def test_a_guess_or_the_last_solution_is_the_first_incumbent():
    problem = lattice(20)
    solver = Solver(**problem)
    best = solver.solve()
    solver.update(c=problem["c"] * (1 + 1e-9))
    assert np.array_equal(solver.solve(node_limit=1).x, best.x)
    assert np.array_equal(solve(**problem, warm_start=best.x + 0.1, node_limit=1).x, best.x)


def test_the_search_repeats_and_a_full_tree_goes_depth_first(monkeypatch):
    first, again = (solve(**lattice(22)) for _ in range(2))
    assert first.info.mip_node_count == again.info.mip_node_count
    rooms, leave = [], Searching.__exit__
    monkeypatch.setattr(
        Searching, "__exit__", lambda s, *e: rooms.append(s.search.tree.pool.size) or leave(s, *e)
    )
    monkeypatch.setattr(tuning, "MOST_BYTES", 5000)
    assert np.array_equal(solve(**lattice(22)).x, first.x) and max(rooms) < 60_000


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize("settings", [{}, {"method": "interior_point"}])
def test_ctrl_c_leaves_the_bounds_as_they_were(settings):
    solver = Solver(**lattice(90), **settings)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            solver.solve()
    finally:
        signal.signal(signal.SIGALRM, before)
    solver.update(integrality=0)
    np.testing.assert_allclose(solver.solve().x, solve(**lattice(90) | {"integrality": None}).x, atol=1e-9)


def test_updates_may_change_the_mask_and_a_refused_one_changes_nothing():
    solver = Solver(**ROUNDING | {"integrality": None})
    solver.update(integrality=True)
    assert solver.solve().x.tolist() == [0, 1, 2]
    for mask, message in (
        ([1, 0], "integrality has 2 entries"),
        (2, r"integrality\[0\] is 2"),
        ("a", "integrality"),
    ):
        with pytest.raises(ValueError, match=message):
            solver.update(c=[0, 0, 0], integrality=mask)
    solver.update(G=np.ones((2, 3)), h=[9, 3.7])
    assert pickle.loads(pickle.dumps(solver)).solve().x.tolist() == [0, 1, 2]
    with pytest.raises(ValueError, match="no derivatives"):
        solver.backward(x=1)


def test_batches():
    costs, masks = np.random.default_rng(0).normal(0, 2, (4, 3)), np.eye(4, 3)
    problems = [ROUNDING | {"c": c, "integrality": mask} for c, mask in zip(costs, masks, strict=True)]
    stack = solve_stacked(**ROUNDING | {"c": costs, "integrality": masks})
    for problem, *results in zip(problems, stack, solve_many(problems), strict=True):
        assert all(np.array_equal(result.x, solve(**problem).x) for result in results)


@pytest.mark.parametrize(
    "family", [families.tracking, families.subsets, pytest.param(families.generators, marks=pytest.mark.slow)]
)
def test_a_stronger_model_has_the_same_optimum(family, monkeypatch, capsys):
    _, problem = next(family(np.random.default_rng(0)))
    problem.pop("offset", None)
    results = []
    for patience in (1e-6, 1e9):
        monkeypatch.setattr(tuning, "FIRST_TRY", patience)
        results.append(solve(**problem, mip_rel_gap=1e-7, verbose=True))
        assert ("stronger model" in capsys.readouterr().out) == (patience < 1)
    assert results[0].objective == pytest.approx(results[1].objective, rel=1e-6)


def test_a_cone_against_enumeration():
    points = np.array([p for p in itertools.product(range(-6, 7), repeat=3) if np.linalg.norm(p) <= 5.5])
    result = solve(c=[3, -2, 1.1], F=np.eye(4, 3, -1), g=[5.5, 0, 0, 0], cones=[4], integrality=1)
    assert result.objective == pytest.approx((points @ [3, -2, 1.1]).min())


def test_explanations():
    relaxed = explain(Solver(c=[1, 1], G=[[1, 1]], h=[-1], lb=0, integrality=1))
    assert len(relaxed.members) == 3 and "even with fractions" in str(relaxed)
    whole = explain(Solver(c=[1, 1], A=[[2, 2]], b=[0.6], lb=0, ub=3, integrality=1))
    assert whole.status == "infeasible" and not whole.members and "because of its integers" in str(whole)
    assert [(change.constraint, change.new) for change in whole.repair().changes] == [("b", 0)]
    assert explain(Solver(**ROUNDING)).status == "solvable"
    assert explain(Solver(c=[-1], lb=0, integrality=1)).status == "unbounded"


@pytest.mark.parametrize(
    ("row", "limit"), [([0.1, 0.2, 0], 0.3), ([-1e12, 0, 1], 0.76), ([1e12, 0, 1], 1e12 + 1)]
)
def test_a_stronger_model_keeps_rows_that_are_met_by_rounding(row, limit, monkeypatch):
    """The first is redundant, though 0.1 + 0.2 > 0.3. Shrinking the others' M must not round."""
    problem = dict(c=[-1, -1, -1], G=[row, [2, 2, 2]], h=[limit, 7], lb=0, ub=[1, 1, 3], integrality=1)
    monkeypatch.setattr(tuning, "FIRST_TRY", 1e-6)
    assert solve(**problem).objective == -3


def test_cuts_on_start_ups_keep_the_tree_small():
    *_, (_, problem) = families.generators(np.random.default_rng(3))
    assert solve(**problem, node_limit=3000).status is Status.SOLVED


def test_a_tiny_objective_is_not_within_the_absolute_gap_of_everything():
    """The best two of ten daily returns, posed as CVXPY would: the cost's coefficients are not small."""
    returns = np.random.default_rng(0).normal(0, 2e-4, (30, 10))
    eye, zero, ones = np.eye(10), np.zeros((10, 30)), np.ones(10)
    A = np.block([[returns, 0 * returns, -np.eye(30)], [ones, np.zeros(40)]])
    G = np.block([[eye, -eye, zero], [0 * ones, ones, np.zeros(30)]])
    rows = dict(A=A, b=np.eye(31)[-1], G=G, h=2 * np.eye(11)[-1])
    box = dict(lb=np.repeat([0, -np.inf], [20, 30]), ub=np.repeat([1, np.inf], [20, 30]))
    P, mask = np.diag(np.repeat([0, 2], [20, 30])), np.repeat([0, 1, 0], [10, 10, 30])
    pairs = (returns[:, pair] for pair in itertools.combinations(range(10), 2))
    least = min(1 / np.linalg.inv(pair.T @ pair).sum() for pair in pairs)
    assert solve(P, np.zeros(50), **rows, **box, integrality=mask).objective < least + 2e-8


def test_a_search_that_has_just_ended_is_not_begun_again(monkeypatch):
    """The stronger model would drop the second row, which cancels."""
    monkeypatch.setattr(tuning, "FIRST_TRY", 1e-6)
    rows = dict(A=[[1, 1, 1, 1], [2, 2, 2, 2]], b=[1, 1], lb=[0, 0, 0, -np.inf])
    result = solve(np.eye(4), [3, -2, -2, 1], **rows, integrality=[1, 0, 0, 0])
    assert result.status is Status.PRIMAL_INFEASIBLE


def test_rows_that_depend_up_to_rounding_eliminate_one_variable_at_most(monkeypatch):
    monkeypatch.setattr(tuning, "FIRST_TRY", 1e-6)
    row, free = np.array([-0.1, -0.7, -0.9, -0.3]), np.array([1, np.inf, 1, np.inf])
    for factor, c in itertools.product(np.arange(1, 10) / 10, ([-0.3, -1, 4, 1], [-0.4, 2, 4, -3])):
        problem = dict(P=np.eye(4), c=c, A=[row, factor * row], b=[0.52, factor * 0.52])
        ends = [solve(**problem, lb=[z, *-free[1:]], ub=[z, *free[1:]]).objective for z in (-1, 0, 1)]
        found = solve(**problem, lb=-free, ub=free, integrality=[1, 0, 0, 0], mip_rel_gap=0)
        assert found.objective == pytest.approx(min(ends))


def test_an_entry_that_is_rounding_bounds_nothing():
    rows = dict(A=[[-0.7, 0.6], [0.21, 3e-17]], b=[-0.54, 0], lb=[0, -1], ub=1)
    assert solve(np.eye(2), [1, 1], **rows, integrality=[1, 0]).x == pytest.approx([0, -0.9])


def test_a_leaf_with_no_interior_still_gives_the_best_point():
    """With z = 0 the cone touches the box in one point, where no multipliers exist."""
    cone = dict(F=[[0, 0, 0], [1, 0, 0], [0, 1, 0]], g=[1, 0, -1], cones=[3])
    result = solve(
        c=[1, 0, 5], G=[[0, 1, -1]], h=[0], **cone, lb=[-9, -9, 0], ub=[9, 9, 1], integrality=[0, 0, 1]
    )
    assert result.status in (Status.SOLVED, Status.INACCURATE)
    assert result.x[2] == 0 and abs(result.objective) < 1e-3
