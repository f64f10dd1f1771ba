"""Each rule removes what it should, and the answer to the problem as given is exact all the same."""

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

from piqp_backend import Solver, Status, solve

from ..helpers import INTERIOR, assert_same_bits, assert_solved, assert_truthful
from .test_presolve import reduced_shape

INF = np.inf
COUPLED = np.array([[2.0, 1, 0, 0], [1, 2, 1, 0], [0, 1, 2, 1], [0, 0, 1, 2]])
PARTLY_LINEAR = COUPLED * np.outer([1, 1, 1, 0], [1, 1, 1, 0])
BOX = dict(c=np.array([-3.0, 1, -2, 1]), lb=np.zeros(4), ub=np.full(4, 2.0))
RULES = {
    "forcing row": (dict(P=COUPLED, G=[[1, 2, 0, -1]], h=[-2]), (1, 0)),
    "forcing equality": (dict(P=COUPLED, A=[[1, 0, 1, 0]], b=[4]), (2, 0)),
    "redundant row": (dict(P=COUPLED, G=[[1, 1, 1, 1]], h=[8]), (4, 0)),
    "dual fixing": (dict(P=PARTLY_LINEAR, G=[[1, 1, 1, 1]], h=[2]), (3, 1)),
    "slack": (dict(P=PARTLY_LINEAR, A=[[1, 1, 1, 1]], b=[5.5]), (3, 1)),
    "chain of doubletons": (dict(P=COUPLED, A=[[1, -2, 0, 0], [0, 1, 1, 0]], b=[0, 1]), (2, 0)),
    "doubleton at a member's bound": (dict(P=COUPLED, A=[[1, 0, -4, 0]], b=[-6.5]), (3, 0)),
}


def by_slsqp(problem):
    P, c = problem["P"], problem["c"]
    rows = (
        (problem["A"], problem["b"], problem["b"]) if "A" in problem else (problem["G"], -INF, problem["h"])
    )
    limits = dict(bounds=[(0, 2)] * 4, constraints=scipy.optimize.LinearConstraint(*rows))
    return scipy.optimize.minimize(
        lambda x: x @ P @ x / 2 + c @ x, c, jac=lambda x: P @ x + c, tol=1e-14, **limits
    ).x


@pytest.mark.parametrize(("parts", "shape"), RULES.values(), ids=RULES)
def test_each_rule(parts, shape, back_end):
    problem = BOX | parts
    solver = Solver(**problem, **INTERIOR, kkt_solver=back_end)
    assert reduced_shape(solver) == shape
    for _ in range(2):  # cold, then warm
        result = solver.solve()
        assert_solved(problem, result, 1e-14, 0)
        np.testing.assert_allclose(result.x, by_slsqp(problem), atol=1e-6)


def test_a_forcing_row_gets_the_smallest_multiplier():
    result = solve(None, [-1, -6, 5], G=[[1, 2, 1]], h=[0], lb=0)
    assert result.z.tolist() == [3] and result.z_box.tolist() == [-2, 0, -8]


def test_a_ray_passes_through_slacks_and_doubletons():
    problem = dict(
        P=None,
        c=[0, 0, 0, -1],
        A=[[1, -2, 0, 0], [1, 1, 1, -1]],
        b=[1, 3],
        lb=[0, 0, 0, -INF],
        ub=[INF, INF, 1, INF],
    )
    result = solve(**problem)
    assert result.status is Status.DUAL_INFEASIBLE
    assert_truthful(problem, result)
    np.testing.assert_allclose(result.x, [2 / 3, 1 / 3, 0, 1])


def test_updates_that_change_the_findings_cost_one_new_structure():
    problem = BOX | RULES["redundant row"][0]
    solver, structures = Solver(**problem, kkt_solver="sparse"), []
    solver.solve()
    for h in (9, 1, 9, 1, 0, 9):
        solver.update(h=[h])
        assert_solved(problem | dict(h=[h]), solver.solve())
        structures.append(solver._compiled.back_end)
    assert structures[0] is not structures[1] and all(later is structures[1] for later in structures[2:])
    assert_same_bits(solver.solve(warm_start=False), solve(**problem | dict(h=[9]), kkt_solver="sparse"))


@settings(max_examples=400)
@given(seed=st.integers(0, 2**32))
def test_very_sparse_models_with_all_rules_at_once(seed):
    rng, n = np.random.default_rng(seed), 10
    A, G, R = (
        rng.integers(-2, 3, (rows, n)) * (rng.random((rows, n)) < 0.25) for rows in (4, 4, rng.integers(4))
    )
    x = rng.integers(-2, 3, n)
    lb, ub = x - rng.choice([0, 0, 1, INF], n), x + rng.choice([0, 1, 2, INF], n)
    limits = dict(b=A @ x + (rng.random(4) < 0.05), h=G @ x + rng.choice([0, 0, 1, 9], 4), lb=lb, ub=ub)
    problem = dict(P=R.T @ R + np.diag(rng.random(n) < 0.3), c=rng.integers(-3, 4, n), A=A, G=G, **limits)
    solver = Solver(**problem, kkt_solver="sparse")
    for _ in range(3):
        result = solver.solve()
        assert result.status.name in ("SOLVED", "PRIMAL_INFEASIBLE", "DUAL_INFEASIBLE")
        assert_truthful(problem, result)
        problem |= dict(c=rng.integers(-3, 4, n), h=G @ x + rng.choice([0, 1], 4))
        solver.update(c=problem["c"], h=problem["h"])
    assert_same_bits(solver.solve(warm_start=False), solve(**problem, kkt_solver="sparse"))
