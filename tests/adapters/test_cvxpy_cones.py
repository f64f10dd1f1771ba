"""Models that CVXPY reduces to second-order cones, against Clarabel, which CVXPY installs."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests.solver_test_helpers import StandardTestSOCPs

from piqp_backend.adapters import cvxpy as adapter
from piqp_backend.adapters.cvxpy_internals import parameters

RNG = np.random.default_rng(0)
M, TARGET, MEANS = RNG.standard_normal((9, 4)), RNG.standard_normal(9), RNG.uniform(0, 1, 4)
PRECISE = dict(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
MODELS = {
    "norm": lambda x: (cp.norm(M @ x - TARGET), [cp.sum(x) == 1, x >= 0]),
    "squared norm": lambda x: (cp.norm(M @ x - TARGET) ** 2 + cp.norm1(x), [cp.sum(x) <= 1]),
    "risk limit": lambda x: (-MEANS @ x, [cp.sum(x) == 1, cp.quad_form(x, M.T @ M) <= 3]),
    "quadratic cost": lambda x: (cp.sum_squares(x - 1), [cp.norm(x[:2]) <= x[2], cp.norm(x) <= 1]),
    "columns": lambda x: (MEANS @ x, [cp.SOC(1 + x[:2], cp.reshape(M[:6] @ x, (3, 2), order="F"))]),
    "rows": lambda x: (MEANS @ x, [cp.SOC(1 + x[:2], cp.reshape(M[:6] @ x, (2, 3), order="F"), axis=1)]),
    "powers": lambda x: (cp.sum(cp.power(x, 1.5)) + cp.inv_pos(x[0]) - cp.geo_mean(x), [x <= 2]),
    "p-norm": lambda x: (cp.pnorm(M @ x - TARGET, 3) + cp.quad_over_lin(x[:3], 2 - x[3]), []),
}


@pytest.mark.parametrize("name", [n for n in dir(StandardTestSOCPs) if n.startswith("test_socp")])
def test_cvxpys_own(name):
    getattr(StandardTestSOCPs, name)(solver="PIQP")


@pytest.mark.parametrize("name", MODELS)
def test_values_and_dual_values(name):
    def found(**options):
        x = cp.Variable(4)
        cost, constraints = MODELS[name](x)
        problem = cp.Problem(cp.Minimize(cost), constraints)
        problem.solve(**options)
        duals = [
            part for c in constraints for part in (c.dual_value if type(c) is cp.SOC else [c.dual_value])
        ]
        return problem, np.concatenate([np.ravel(part) for part in (x.value, *duals)])

    (ours, our_point), (theirs, their_point) = found(solver="PIQP"), found(**PRECISE)
    assert (ours.status, ours.value) == (cp.OPTIMAL, pytest.approx(theirs.value, abs=1e-7))
    np.testing.assert_allclose(our_point, their_point, atol=2e-4)
    assert len(ours.solver_stats.extra_stats["solution"].z_cone) > 0


def test_only_cones_take_the_conic_entry():
    x = cp.Variable(2)
    costs = cp.sum(x), cp.sum_squares(x), cp.norm1(x), cp.norm(x)
    chains = [cp.Problem(cp.Minimize(cost), [x >= 1]).get_problem_data("PIQP")[1] for cost in costs]
    assert [type(chain.solver) for chain in chains] == [adapter.PIQP] * 3 + [adapter.ConicPIQP]


@pytest.mark.parametrize("attributes", [dict(nonneg=True), dict(bounds=[0.5, 2]), dict(nonpos=True)])
def test_the_attributes_of_variables_hold(attributes):
    x, target = cp.Variable(2, **attributes), np.array([-1.0, 3.0])
    cp.Problem(cp.Minimize(cp.norm(x - target))).solve(solver="PIQP")
    np.testing.assert_allclose(x.value, x.project(target), atol=1e-6)


def test_parameters_reach_every_block():
    x, rng = cp.Variable(4), np.random.default_rng(1)
    rows, shift, total, radius = (
        cp.Parameter((3, 4)),
        cp.Parameter(4),
        cp.Parameter(),
        cp.Parameter(nonneg=True),
    )
    constraints = [cp.norm(rows @ x) <= radius, cp.sum(x) == total, x >= shift - 3]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) + shift @ x + total), constraints)
    for step in range(5):
        rows.value, shift.value = rng.standard_normal((3, 4)) * (step != 3), rng.standard_normal(4)
        total.value, radius.value = rng.uniform(0, 0.3), rng.uniform(0.5, 1)
        problem.solve(solver="PIQP")
        ours = problem.value, constraints[1].dual_value
        reference = cp.Problem(problem.objective, constraints)
        assert ours == pytest.approx((reference.solve(**PRECISE), constraints[1].dual_value), abs=1e-4)
    is_quick = isinstance(parameters._stacked.get(problem._cache.param_prog), parameters._Stacked)
    assert is_quick or not hasattr(problem._cache.param_prog, "q")


def test_infeasible_and_unbounded_models():
    x = cp.Variable(2)
    ball, far = cp.norm(x) <= 1, cp.sum(x) >= 2
    problem = cp.Problem(cp.Minimize(x[0]), [ball, far])
    problem.solve(solver="PIQP")
    assert problem.status == cp.INFEASIBLE
    if adapter._TAKES_CERTIFICATES:
        assert np.sqrt(2) * far.dual_value <= ball.dual_value < 2 * far.dual_value
    assert (
        cp.Problem(cp.Minimize(x[1] - 2 * x[0]), [cp.norm(x - 1) <= 2 * x[0]]).solve(solver="PIQP") == -np.inf
    )


def test_what_is_refused():
    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match="PIQP"):
        cp.Problem(cp.Minimize(cp.log_sum_exp(x)), [cp.norm(x) <= 1]).solve(solver="PIQP")


@pytest.mark.parametrize("wealth", [1, 1e3, 1e5, 1e7])
def test_a_variance_limit_in_dollars(wealth):
    """CVXPY writes it with the rows 1 + t and 1 - t, in which a huge t rounds the 1 away."""
    x, scale = cp.Variable(2, nonneg=True), cp.Parameter(value=wealth)
    limits = [cp.sum(x) == scale, cp.quad_form(x, np.diag([0.04, 0.09])) <= (0.2 * wealth) ** 2]
    problem, answers = cp.Problem(cp.Maximize([0.05, 0.08] @ x), limits), []
    for warm_start in (False, True, False):
        problem.solve(solver="PIQP", warm_start=warm_start)
        assert problem.status == cp.OPTIMAL and x.value / wealth == pytest.approx([5 / 13, 8 / 13], rel=1e-9)
        answers.append(x.value)
    assert np.array_equal(answers[0], answers[2])


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (lambda x: (cp.inv_pos(x), [x <= 1e-8]), 1e8),
        (lambda x: (x, [cp.sqrt(x) >= 1e7]), 1e14),
        (lambda x: (x - 1e8 * cp.sqrt(x), []), -2.5e15),
        (lambda x: (x**4, [x >= 50]), 50**4),
    ],
)
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_lopsided_cones(model, value):
    """From about 1e13 the answer is found, but the rows as given cannot show that."""
    cost, constraints = model(cp.Variable())
    problem = cp.Problem(cp.Minimize(cost), constraints)
    assert problem.solve(solver="PIQP") == pytest.approx(value, rel=1e-9)
    assert problem.status == (cp.OPTIMAL if value == 50**4 else cp.OPTIMAL_INACCURATE)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_value_where_a_quotient_is_zero_over_zero(sign):
    x, t = cp.Variable(2), cp.Variable(2)
    cost = cp.quad_over_lin(x[0], t[0]) + cp.quad_over_lin(x[1], t[1])
    objective = cp.Minimize(cost) if sign > 0 else cp.Maximize(-cost)
    with np.errstate(all="ignore"):
        value = cp.Problem(objective, [x[0] + x[1] / 2 == 1, cp.sum(t) == 1, t >= 0]).solve(solver="PIQP")
    assert value == pytest.approx(sign)


@pytest.mark.parametrize("total", [1e4, 1e6])
def test_a_huge_square_as_the_cost(total):
    x, t = cp.Variable(2), cp.Variable()
    problem = cp.Problem(cp.Minimize(t), [cp.sum_squares(x) <= t, cp.sum(x) == total])
    assert problem.solve(solver="PIQP") == pytest.approx(total**2 / 2) and problem.status == cp.OPTIMAL


def test_warm_solves_follow_a_change_of_scale():
    x, limit = cp.Variable(2), cp.Parameter()
    problem = cp.Problem(cp.Maximize([3, 4] @ x), [cp.sum_squares(x) <= limit])
    for limit.value in (1e6, 1e10, 1e8, 1e12, 1.0):
        assert problem.solve(solver="PIQP") == pytest.approx(5 * limit.value**0.5)
        assert problem.status == cp.OPTIMAL
