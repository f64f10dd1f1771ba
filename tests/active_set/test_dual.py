"""The dual method finds what the interior-point method finds, or gives way to it."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import dense_families, generated
from piqp_backend import Solver, Status, solve
from piqp_backend.jit import to_numpy
from piqp_backend.runtime import snapshot

from .. import planted
from ..helpers import (
    INTERIOR,
    assert_same_bits,
    assert_solved,
    assert_truthful,
    small_problem,
    through_qpsolvers,
)

DUAL = "dual_active_set"
MEMBERS = [
    pytest.param(make, n, id=f"{name} {n}")
    for name, (make, sizes) in dense_families.FAMILIES.items()
    for n in sizes
    if n <= 300 and make is not dense_families.resampled_svm  # whose x is not unique; see the last tests
]


def assert_as_interior(problem, result):
    assert_solved(problem, result)
    expected = solve(**problem, **INTERIOR)
    assert expected.info.method == "interior_point" and expected.info.polished
    np.testing.assert_allclose(result.x, expected.x, rtol=0, atol=1e-9 * np.abs(expected.x).max())


@pytest.mark.parametrize(("make", "n"), MEMBERS)
def test_each_family_cold_and_warm_and_in_any_form(make, n):
    solver = Solver(**make(n, 0))
    for seed in range(3):
        problem = make(n, seed)
        solver.update(**problem)
        warm, cold = solver.solve(), solve(**problem)
        assert warm.info.method == cold.info.method == DUAL and cold.info.kkt_solver == "dense"
        assert_as_interior(problem, warm)
        assert_as_interior(problem, cold)
        assert_same_bits(through_qpsolvers(problem), cold)  # whatever its cache holds
        assert_same_bits(solver.solve(warm_start=False), cold)
        assert_same_bits(
            solve(**{k: sp.csc_array(v) if v.ndim == 2 else v for k, v in problem.items()}), cold
        )


@pytest.mark.parametrize("make", [dense_families.markowitz, dense_families.linear_svm])
def test_only_the_few_free_variables_are_factored(make):
    problem = make(400, 0)
    n, limits = 400, dict(lb=None, ub=None)
    as_rows = dict(G=np.vstack([np.eye(n), -np.eye(n)]), h=np.concatenate([problem["ub"], -problem["lb"]]))
    for posed in (problem, problem | limits | as_rows):
        solver = Solver(**posed)
        result = solver.solve()
        assert_as_interior(posed, result)
        assert result.info.method == DUAL and solver._compiled.engine.dual.working.factor.inner < 80
        assert solver._compiled.back_end is None  # the interior-point method was never set up


def test_variables_are_released_until_the_limits_can_be_met():
    problem = dense_families.markowitz(200, 1) | dict(c=np.zeros(200), ub=np.full(200, 0.011))
    result = solve(**problem)
    assert result.info.method == DUAL
    assert_as_interior(problem, result)
    overdrawn = problem | dict(ub=np.full(200, 0.004))
    assert solve(**overdrawn).status is Status.PRIMAL_INFEASIBLE
    assert_truthful(overdrawn, solve(**overdrawn))


@pytest.mark.parametrize("dent", [1e-3, 1.0])
def test_a_low_rank_does_not_hide_negative_curvature(dent):
    problem = dense_families.linear_svm(200, 0)
    problem["P"][150, 190] += 1e3 * dent
    problem["P"][190, 150] += 1e3 * dent
    with pytest.raises(ValueError, match="not convex"):
        solve(**problem)


def test_new_vectors_and_an_equal_p_factor_nothing():
    problem = generated.dense(30)
    solver = Solver(**problem)
    solver.solve()
    dual = solver._compiled.engine.dual
    dual.working.factor.pivots.repaired = -1  # a factorisation would reset it
    for warm in (True, False):
        problem |= dict(c=problem["c"][::-1].copy(), h=1.1 * problem["h"])
        solver.update(**problem)
        assert_as_interior(problem, solver.solve(warm_start=warm))
        assert dual.working.factor.pivots.repaired == -1
    solver.update(P=2 * problem["P"])
    assert dual.working.factor.pivots.repaired == 0


def test_a_convex_p_needs_no_copy_for_a_roll_back(monkeypatch):
    problem = generated.dense(10)
    solver = Solver(**problem)
    with monkeypatch.context() as patch:
        patch.setattr(snapshot.Snapshot, "__init__", None)
        for P in (np.ones((10, 10)), np.eye(10), problem["P"]):
            solver.update(P=P)
    with pytest.raises(ValueError, match="not convex"):
        solver.update(P=-problem["P"], c=-problem["c"])
    assert_same_bits(solver.solve(), solve(**problem))


def test_dense_input_is_not_staged():
    staging = Solver(**generated.dense(20))._compiled.staging
    assert all(len(to_numpy(part.staged.value)) == 0 for part in (staging.P, staging.A, staging.G))


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), n=st.sampled_from([2, 5, 13, 30]))
def test_a_long_sequence_whose_limits_come_and_go(seed, n):
    rng = np.random.default_rng(seed)
    first = problem = planted.unique(rng, n, "plain")[0]
    solver = Solver(**problem)
    for _ in range(12):
        name, sign = [("lb", -1), ("ub", 1), ("h", 1), ("h_lower", -1)][rng.integers(4)]
        room = rng.choice([0, 0.1, np.inf], len(first[name]))
        change = {"c": problem["c"] + rng.normal(0, 0.3, n), name: first[name] + sign * room}
        problem = problem | change
        solver.update(**change)
        result = solver.solve()
        assert_solved(problem, result)
        np.testing.assert_allclose(result.x, solve(**problem).x, atol=1e-8)


def test_of_many_solutions_none_at_a_vertex_is_returned():
    problem = dict(P=np.ones((3, 3)), c=-np.ones(3), lb=np.zeros(3), ub=np.ones(3))
    result = solve(**problem)
    assert result.info.method == "interior_point"
    assert result.x.min() > 0.3 and result.x.sum() == pytest.approx(1, abs=1e-14)
    result = solve(**problem | dict(c=np.array([-1, -0.5, -0.5])))
    assert result.info.method == DUAL and result.x.tolist() == [1, 0, 0]


def test_giving_way_leaves_no_trace():
    infeasible = small_problem() | dict(b=np.array([13.0]))
    result, expected = solve(**infeasible), solve(**infeasible, **INTERIOR)
    assert_same_bits(result, expected)
    assert (result.info.method, result.info.iter) == ("interior_point", expected.info.iter)


def test_the_method_can_change_from_solve_to_solve():
    expected = {method: solve(**small_problem(), method=method) for method in ("auto", "interior_point")}
    assert [result.info.method for result in expected.values()] == [DUAL, "interior_point"]
    for first in expected:
        solver = Solver(**small_problem(), method=first)
        for method in (*expected, *expected):
            assert_solved(small_problem(), solver.solve(method=method))
            assert_same_bits(solver.solve(method=method, warm_start=False), expected[method])


def test_warm_active_set_steps_are_a_shortcut_too():
    for method, answering in (("auto", "primal_dual_active_set"), ("interior_point", "interior_point")):
        solver = Solver(**small_problem(), kkt_solver="sparse", method=method)
        solver.solve()
        assert solver.solve().info.method == answering


@pytest.mark.parametrize("penalty", [1e6, 1e9])
def test_a_heavy_penalty_on_one_held_variable_hides_no_other(penalty):
    P, x = np.eye(50) + 1e-9, np.concatenate([[0], np.logspace(-5, 0, 49)])
    P[0] = P[:, 0] = 0
    P[0, 0], c = 1 / penalty, np.concatenate([[penalty], -P[1:] @ x])
    result = solve(P, c, lb=0)
    assert result.info.method == DUAL
    np.testing.assert_allclose(result.x, x, rtol=1e-12)


def test_a_chain_of_rows_that_needs_every_variable():
    problem = dense_families.non_negative_fit(120, 0)
    G = np.vstack([np.eye(119, 120) - np.eye(119, 120, 1), -np.eye(1, 120) - np.eye(1, 120, 1)])
    problem |= dict(G=G, h=-np.eye(1, 120, 119)[0])
    solver = Solver(**problem)
    assert_as_interior(problem, solver.solve())
    assert 0 < solver._compiled.engine.dual.release <= 120


def test_rounding_does_not_pass_for_a_conflict_of_dependent_rows():
    problems = [planted.contact_forces(np.random.default_rng(seed), 1e-6) for seed in range(50)]
    results = [solve(**problem) for problem in problems]
    for problem, result in zip(problems, results, strict=True):
        assert_solved(problem, result)
    assert sum(result.info.method == DUAL for result in results) >= 47


@pytest.mark.parametrize("name", ["A", "G"])
def test_many_short_rows_do_not_buy_the_method_time(name):
    n, (first, second) = 1500, np.triu_indices(50, 1)
    eye, groups = sp.eye_array(50, format="csr"), sp.eye_array(n // 50)
    ties = sp.kron(groups, eye[first] - eye[second])
    c, rows = np.random.default_rng(0).normal(size=n), {name: ties, "b" if name == "A" else "h": 0}
    solver = Solver(sp.eye_array(n), c, lb=0, **rows, **dict(h_lower=0) if name == "G" else {})
    means = c.reshape(-1, 50).mean(axis=1).repeat(50)
    np.testing.assert_allclose(solver.solve().x, np.maximum(-means, 0), atol=1e-12)
    assert solver._compiled.engine.dual.work == 0


@pytest.mark.parametrize("seed", range(4))
def test_where_solutions_abound_the_other_method_gets_only_the_variables_in_doubt(seed):
    rng, half = np.random.default_rng(seed), 100
    labels = np.tile(rng.choice([-1.0, 1.0], half), 2)
    points = labels[:, None] * np.tile(rng.standard_normal((half, 8)), (2, 1)) + 0.4
    problem = dict(P=points @ points.T, c=-np.ones(2 * half), A=labels[None], b=np.zeros(1), lb=0, ub=1)
    solver = Solver(**problem)
    result = solver.solve()
    assert_solved(problem, result)
    assert result.info.polished and solver._compiled.engine.ipm.problem.n < half / 2
    np.testing.assert_allclose(result.x[:half], result.x[half:], atol=1e-3)  # no vertex
    problem["c"] = problem["c"] * np.tile(rng.uniform(0.2, 3, half), 2)
    solver.update(c=problem["c"])
    assert_solved(problem, solver.solve())
    assert_same_bits(solver.solve(warm_start=False), solve(**problem))


def test_fixed_variables_that_leave_a_multiplier_undetermined_are_freed_at_once(capsys):
    rng = np.random.default_rng(151)
    points = rng.normal(size=(40, 5))
    labels, copies = np.sign(points[:, 0] + rng.normal(size=40)), rng.integers(40, size=80)
    F = (points * labels[:, None])[copies]
    problem = dict(P=F @ F.T, c=-np.ones(80), A=labels[copies][None], b=[0], lb=0, ub=0.01)
    result = solve(**problem, verbose=True)
    assert_solved(problem, result)
    assert result.info.polished and result.info.iter < 12 and "less presolve" in capsys.readouterr().out


def test_an_answer_that_the_shift_still_holds_is_not_called_exact():
    A = np.outer([1, -256, -16], [64, 2.0**-14])
    rows = dict(G=[[32, 0], [8192, 2.0**-7]], h=[-0.09375, -8], h_lower=[-np.inf, -16])
    result = solve(np.diag([4096, 0]), [12, 3 * 2.0**-18], A=A, b=[-0.125, 32, 2], **rows)
    assert result.status is Status.SOLVED and result.info.duality_gap < 1e-14
