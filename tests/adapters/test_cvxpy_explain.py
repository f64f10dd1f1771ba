"""`explain` in terms of a CVXPY model's own constraints."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from piqp_backend import explain


def rules(rng, X, y):
    """Return (expression, relation, limit) for each. With few of them, some x meets all."""
    pool = [
        (cp.sum(X, axis=0), "==", rng.uniform(1, 2, 4)),
        (cp.sum(X, axis=1), "<=", rng.uniform(1, 3, 3)),
        (X[1:, :2] + 1, ">=", rng.uniform(0.5, 1.8, (2, 2))),
        (cp.abs(X - rng.random((3, 4))), "<=", rng.uniform(0.2, 1)),
        (cp.max(X, axis=1), "<=", rng.uniform(0.3, 1, 3)),
        (cp.norm1(y - X[0]), "<=", rng.uniform(0.1, 2)),
        (cp.minimum(y, X[2]), ">=", rng.uniform(-0.5, 0.7, 4)),
        (rng.normal(size=(2, 4)) @ y, "==", rng.normal(size=2)),
        (cp.cumsum(y), "<=", rng.uniform(0, 2, 4)),
    ]
    conflicts = [(X[2, 3] + y[0], ">=", 9.0), (y, "<=", 3.0), (cp.sum(X[0]), ">=", rng.uniform(1, 5))]
    return pool + conflicts[rng.integers(2) :]


def posed(expression, relation, limit):
    return (
        expression <= limit
        if relation == "<="
        else expression >= limit
        if relation == ">="
        else expression == limit
    )


def is_feasible(constraints):
    problem = cp.Problem(cp.Minimize(0), constraints)
    problem.solve(solver="SCIPY")  # HiGHS
    assert problem.status in ("optimal", "infeasible")
    return problem.status == "optimal"


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32))
def test_planted_conflicts_among_matrix_variables(seed):
    X, y = cp.Variable((3, 4), bounds=[0, 0.9]), cp.Variable(4)
    constraints = [posed(*rule) for rule in rules(np.random.default_rng(seed), X, y)]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X) + cp.norm1(y)), constraints)
    report = explain(problem)
    assert problem.status is None and X.value is None and constraints[0].dual_value is None

    free = cp.Variable((3, 4))  # HiGHS gets the model again, without the attributes
    again = rules(np.random.default_rng(seed), free, y)
    expressions = {c.id: rule for c, rule in zip(constraints, again, strict=True)}
    bounds = [free >= 0, free <= 0.9]
    assert (report.status == "solvable") == is_feasible(bounds + [posed(*rule) for rule in again])
    if report.status == "solvable":
        return

    def restated(member, limit):
        expression, relation, own = (
            (free, "", member.limit) if member.constraint is X else expressions[member.constraint.id]
        )
        side, index = "<=" if member.side == "upper" else ">=", member.index
        assert relation in (side, "==", "") and np.broadcast_to(own, expression.shape)[index] == member.limit
        return posed(expression[index] if index else expression, side, limit)

    members = [restated(member, member.limit) for member in report.members]
    assert report.irreducible and not is_feasible(members)
    assert all(is_feasible(members[:k] + members[k + 1 :]) for k in range(len(members)))

    limits = {key: np.full(rule[0].shape, rule[2]) for key, rule in expressions.items()}
    for change in report.repair(hold=[X]).changes:
        limits[change.constraint.id][change.index] = change.new
    assert is_feasible(bounds + [posed(*expressions[key][:2], limit) for key, limit in limits.items()])


def test_a_definition_brings_no_needless_partner():
    x = cp.Variable(3)
    constraints = [cp.norm1(x) <= 1, x[0] >= 2, x[1:] >= 0.1]
    report = explain(cp.Problem(cp.Minimize(0), constraints))
    assert report.irreducible and {member.constraint.id for member in report.members} == {
        c.id for c in constraints[:2]
    }


def test_the_table_has_the_models_names_and_numbers():
    made, wood = cp.Variable((2, 2), name="made", nonneg=True), cp.Parameter(value=90.0)
    constraints = [made[0, 1] + 3 * made[1, 0] + 5 <= wood, cp.abs(made[1] - 40) <= 10]
    problem = cp.Problem(cp.Maximize(cp.sum(made[1])), constraints)
    problem.solve(solver="PIQP")
    lines = [" ".join(line.split()) for line in str(explain(problem)).splitlines()]
    assert "constraints[0] 3 made[1, 0] + made[0, 1] + 5 <= 90 0.333 95" in lines
    assert "made[0, 1] made[0, 1] >= 0 0.333 -5" in lines
    assert any(
        line.startswith("constraints[1][0] abs(made[1, ") and line.endswith("<= 10 1 11.6666666667")
        for line in lines
    )
    wood.value = 95.0
    assert explain(problem).status == "solvable"
    assert problem.status == "infeasible"


@pytest.mark.parametrize("attributes", [dict(symmetric=True), dict(diag=True), dict(nonpos=True), {}])
def test_other_attributes_and_kinds_of_constraint(attributes):
    X = cp.Variable((2, 2), **attributes)
    constraints = [
        cp.constraints.NonNeg(X[1, 1] - 1),
        cp.constraints.Zero(cp.trace(X)),
        X[0, 0] >= X[0, 1],
        X[0, 1] >= 0,
    ]
    report = explain(cp.Problem(cp.Minimize(0), constraints))
    found = {(m.constraint.id, m.side) for m in report.members}
    expected = list(zip([c.id for c in constraints], ["lower", "upper", "upper", "lower"], strict=True))
    if "nonpos" in attributes:
        assert found == {expected[0], (X.id, "upper")}
    else:
        assert found == set(expected[: 3 if "diag" in attributes else 4])


def test_crossed_bounds_and_constant_constraints():
    x = cp.Variable(2, nonneg=True)
    report = explain(cp.Problem(cp.Minimize(0), [limit := x <= np.array([1, -1])]))
    assert {(m.constraint.id, m.index) for m in report.members} == {(x.id, (1,)), (limit.id, (1,))}
    report = explain(cp.Problem(cp.Minimize(0), [limit := cp.Constant(2) <= 1]))
    assert report.members[0].constraint is limit and report.irreducible


def test_only_the_users_variables_run_away():
    X, y = cp.Variable((2, 3), name="X"), cp.Variable(name="y")
    cost = cp.abs(y) + cp.sum_squares(X[0]) + cp.norm1(X[1, :2]) + 3 * X[1, 2]
    report = explain(cp.Problem(cp.Maximize(-cost), [X[1, 2] + 2 * y >= 0]))
    assert [(r.variable.id, r.index) for r in report.runaways] == [(X.id, (1, 2)), (y.id, ())]
    assert [r.direction for r in report.runaways] == pytest.approx([-1, 0.5]) and "X[1, 2]" in str(report)


def test_problems_that_are_no_qps():
    x = cp.Variable(2)
    assert explain(cp.Problem(cp.Minimize(cp.log_sum_exp(x)), [x >= 1, cp.sum(x) <= 1])).irreducible
    assert explain(cp.Problem(cp.Minimize(cp.log_sum_exp(x)), [x >= 1])).status == "undecided"
    for constraint in (cp.exp(x) <= 1, cp.ExpCone(x, x, x)):
        with pytest.raises(ValueError, match="other than second-order"):
            explain(cp.Problem(cp.Minimize(0), [constraint]))
    with pytest.raises(ValueError, match="the parameter cap has no value"):
        explain(cp.Problem(cp.Minimize(0), [x <= cp.Parameter(name="cap")]))


def test_hidden_integers_are_refused():
    x = cp.Variable()
    with pytest.raises(ValueError, match="FiniteSet"):
        explain(cp.Problem(cp.Minimize(x), [cp.FiniteSet(x, [1, 2]), x >= 1.2, x <= 1.8]))


def test_the_values_of_variables_neither_matter_nor_change():
    X = cp.Variable((2, 3), value=np.ones((2, 3)))
    report = explain(cp.Problem(cp.Minimize(0), [cp.sum_largest(X, 2) <= 1, X >= 1]))
    assert (report.status, len(report.members)) == ("infeasible", 3)
    np.testing.assert_array_equal(X.value, 1)


@pytest.mark.parametrize("form", ["norm", "variance", "cone"])
def test_a_risk_limit_that_is_too_tight(form):
    """The least variance is 1 / (100 + 25), and the bounds on the weights take no part."""
    weights, risks = cp.Variable(2, nonneg=True), np.array([0.1, 0.2])
    risk, least = {
        "norm": (cp.norm(cp.multiply(risks, weights)) <= 0.001, 125**-0.5),
        "variance": (cp.quad_form(weights, np.diag(risks**2)) <= 0.001, 1 / 125),
        "cone": (cp.SOC(cp.Constant(0.001), cp.multiply(risks, weights)), 125**-0.5),
    }[form]
    budget = cp.sum(weights) == 1
    report = explain(cp.Problem(cp.Maximize(weights[0]), [budget, risk, weights <= 0.9]))
    assert report.irreducible and {m.constraint.id for m in report.members} == {budget.id, risk.id}
    assert f"{least:.7g}"[:-1] in str(report)
    (change,) = report.repair(hold=[budget]).changes
    assert change.constraint is risk and change.old == 0.001 and least <= change.new < 1.0001 * least


@pytest.mark.parametrize("axis", [0, 1])
def test_one_cone_of_several_is_named(axis):
    X = cp.Variable((3, 3))
    cones = cp.SOC(cp.Constant([3, 1, 3]), X, axis=axis)
    report = explain(cp.Problem(cp.Minimize(0), [cones, X >= 0.9]))
    (member,) = (member for member in report.members if member.constraint is cones)
    assert report.irreducible and len(report.members) == 3
    assert (member.index, member.side, member.limit) == ((1,), "upper", 1)


def test_a_domain_takes_part_through_its_owner():
    x = cp.Variable()
    assert len(explain(cp.Problem(cp.Minimize(0), [x <= -1, cp.sqrt(x) >= -5])).members) == 2
    report = explain(cp.Problem(cp.Maximize(cp.sqrt(x)), [x <= -1, x >= -3]))
    assert len(report.members) == 1 and "objective's domain" in str(report)


def test_a_runaway_inside_a_cone():
    x, y = cp.Variable(3), cp.Variable()
    report = explain(cp.Problem(cp.Maximize(x[0]), [cp.norm(x) <= 2 * y]))
    assert [(r.variable is x, round(r.direction, 9)) for r in report.runaways] == [(True, 1), (False, 0.5)]
