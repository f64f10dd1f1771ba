"""Each status means what it says, on hard small problems and on planted ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import verify
from piqp_backend import Status, solve

from .. import planted
from ..hard_cases import CASES
from ..helpers import INTERIOR, ROUTES, assert_solved, assert_truthful, small_problem

drawn = given(
    seed=st.integers(0, 2**32), n=st.integers(1, 30), degenerate=st.booleans(), decades=st.integers(0, 2)
)


@pytest.mark.parametrize(("problem", "status", "x"), [pytest.param(*case[1:], id=case[0]) for case in CASES])
def test_hard_case(problem, status, x, route):
    result = solve(**problem, **route)
    assert result.status.name == status
    assert_truthful(problem, result)
    if x is not None:
        np.testing.assert_allclose(result.x, x, rtol=0, atol=1e-9 * max(1, np.abs(x).max()))


@drawn
def test_planted_solution(route, seed, n, degenerate, decades):
    rng = np.random.default_rng(seed)
    problem, value = planted.solvable(rng, n, degenerate)
    assert solve(**problem, **route).objective == pytest.approx(value, rel=1e-6, abs=1e-6)
    problem = planted.rescaled(problem, rng, decades)
    assert_solved(problem, solve(**problem, **route))


@pytest.mark.parametrize(
    ("plant", "status"), [(planted.infeasible, "PRIMAL_INFEASIBLE"), (planted.unbounded, "DUAL_INFEASIBLE")]
)
@settings(max_examples=60)
@drawn
def test_planted_certificate(route, plant, status, seed, n, degenerate, decades):
    rng = np.random.default_rng(seed)
    problem = planted.rescaled(plant(rng, n, degenerate), rng, decades)
    result = solve(**problem, **route)
    assert result.status.name == status
    assert_truthful(problem, result)


def test_runaway_vectors_do_not_pass_for_a_solution():
    for seed in range(1, 1500, 2):
        rng = np.random.default_rng(seed)
        problem = planted.rescaled(planted.unbounded(rng, rng.integers(1, 30), True), rng, seed % 5)
        assert solve(**problem, **ROUTES[["dual", "sparse"][seed // 2 % 2]]).status is Status.DUAL_INFEASIBLE


@pytest.mark.parametrize(
    "change",
    [
        dict(lb=np.array([0, 5.0, 0])),
        dict(lb=np.array([0, np.inf, 0]), ub=None),
        dict(ub=np.array([1, 1, -np.inf]), lb=None),
        dict(h=np.array([-np.inf, 1])),
        dict(h_lower=np.array([3.0, 0])),
        dict(b=np.array([np.inf])),
        dict(A=np.zeros((1, 3))),
        dict(G=np.zeros((2, 3)), h=np.array([1, -1.0])),
        dict(G=np.array([[1.0, 0, 0], [-2, 0, 0]]), h=np.array([1, -3.0])),
        dict(G=np.array([[1.0, 2, 0], [-1, -2, 0]]), h=np.array([1, -3.0])),
        dict(lb=np.ones(3), ub=np.ones(3)),
    ],
)
def test_plain_contradictions_are_infeasible_problems(change):
    problem = small_problem() | change
    result = solve(**problem)
    assert result.status is Status.PRIMAL_INFEASIBLE and result.objective == np.inf
    assert_truthful(problem, result)


@pytest.mark.parametrize(
    ("limits", "status"),
    [
        (dict(max_iter=2), Status.MAX_ITER_REACHED),
        (dict(time_limit=0), Status.TIME_LIMIT),
        (dict(eps_abs=0, eps_rel=0), Status.INACCURATE),
    ],
)
def test_an_unfinished_solve_reports_its_true_residuals(limits, status, route):
    problem = planted.portfolio(np.random.default_rng(1), 40)
    result = solve(**problem, **limits, **route)
    errors = verify.errors(problem, result)
    assert result.status is status and result.info.iter < 80
    reported = (result.info.primal_res, result.info.dual_res, result.info.duality_gap)
    assert reported == pytest.approx((errors.primal[0], errors.dual[0], errors.gap[0]), abs=1e-13)


def test_loose_tolerances_stop_sooner_and_hold():
    problem = planted.portfolio(np.random.default_rng(2), 60)
    loose, unpolished = (
        solve(**problem, eps_abs=1e-3, eps_rel=1e-4, polish=p, **INTERIOR) for p in (True, False)
    )
    assert_solved(problem, loose, 1e-3, 1e-4)
    assert_solved(problem, unpolished, 1e-3, 1e-4)
    assert unpolished.info.iter < loose.info.iter <= solve(**problem, **INTERIOR).info.iter


def test_the_checks_refuse_wrong_answers():
    problem = small_problem()
    result = solve(**problem)
    assert not verify.is_farkas(problem, result) and not verify.is_ray(problem, result)
    for name in ("x", "y", "z", "z_box"):
        spoilt = solve(**problem)
        getattr(spoilt, name)[-1] += 1e-6
        assert not verify.errors(problem, spoilt).pass_at()


@pytest.mark.parametrize("seed", range(40))
def test_a_ray_in_the_null_space_of_a_rounded_p_of_low_rank(seed, route):
    rng, n = np.random.default_rng(seed), 20
    ray, R, G = np.zeros(n), rng.normal(size=(2, n)), rng.normal(size=(3, n))
    ray[:9] = rng.uniform(1, 2, 9)
    R -= np.outer(R @ ray, ray) / (ray @ ray)
    problem = dict(P=R.T @ R, c=-ray, G=-np.sign(G @ ray)[:, None] * G, h=np.ones(3), lb=0)
    result = solve(**problem, **route)
    assert result.status is Status.DUAL_INFEASIBLE and verify.is_ray(problem, result)


@pytest.mark.parametrize("noise", [0.3 - 0.1 - 0.2, -1e-13, -1e-11])
def test_a_right_hand_side_that_is_a_rounded_zero_sets_no_scale(noise, route):
    rows = dict(A=[[0, 1, -2], [0, -1, -1]], b=[noise, 0], ub=[np.inf, 1, 0])
    result = solve(np.diag([1.0, 0, 1]), [1, -1, -1], **rows, **route)
    assert result.status is Status.SOLVED and np.allclose(result.x, [-1, 0, 0])
