"""`requires_grad`, `backward` and `derivative` in CVXPY."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

from piqp_backend.adapters.cvxpy_internals import derivatives

IS_KNOWN = tuple(map(int, cp.__version__.split(".")[:2])) >= (1, 9)
known = pytest.mark.skipif(not IS_KNOWN, reason="there are no derivatives for this version of CVXPY")


def portfolio(rng):
    x, mean, risk = cp.Variable(5, nonneg=True), cp.Parameter(5), cp.Parameter(nonneg=True)
    cap, root = cp.Parameter(), rng.normal(size=(5, 5))
    mean.value, risk.value, cap.value = rng.normal(size=5), 0.3, 0.4
    return cp.Problem(cp.Maximize(mean @ x - risk * cp.sum_squares(root @ x)), [cp.sum(x) == 1, x <= cap])


def quadratic_form(rng):
    x, P, G, root = (
        cp.Variable(4),
        cp.Parameter((4, 4), PSD=True),
        cp.Parameter((3, 4)),
        rng.normal(size=(6, 4)),
    )
    P.value, G.value = root.T @ root, rng.normal(size=(3, 4)) * [1, 1, 0, 1]
    return cp.Problem(cp.Minimize(cp.quad_form(x, P) + 9 * rng.normal(size=4) @ x), [G @ x <= 0.1])


def bounds(rng):
    lower, target = cp.Parameter((2, 3), value=rng.normal(size=(2, 3))), cp.Parameter((2, 3))
    X, free, target.value = (
        cp.Variable((2, 3), bounds=[lower, np.inf]),
        cp.Variable(),
        rng.normal(size=(2, 3)),
    )
    return cp.Problem(cp.Minimize(cp.sum_squares(X - target) + cp.square(cp.sum(X) - free) + free**2))


def lasso(rng):
    x, weight = cp.Variable(6), cp.Parameter(nonneg=True, value=2.0)
    data = cp.Parameter((9, 6), value=rng.normal(size=(9, 6)))
    cost = cp.sum_squares(data @ x - rng.normal(size=9)) + weight * cp.norm1(x)
    return cp.Problem(cp.Minimize(cost), [cp.norm1(x) <= 100, cp.max(x) <= 50])


def linear_program(rng):
    x, A, b = cp.Variable(5), cp.Parameter((2, 5), value=rng.uniform(1, 2, (2, 5))), cp.Parameter(2)
    b.value = A.value @ np.ones(5)
    return cp.Problem(cp.Minimize(rng.uniform(1, 2, 5) @ x), [A @ x == b, x >= 0])


def risk_limit(rng):
    x, mean = cp.Variable(5), cp.Parameter(5, value=rng.normal(size=5))
    root, limit = cp.Parameter((6, 5), value=rng.normal(size=(6, 5))), cp.Parameter(value=1.5)
    budget = cp.Parameter(value=1.0)
    gain = mean @ x - cp.norm(x[:2]) - cp.square(cp.norm(x[2:]))
    return cp.Problem(cp.Maximize(gain), [cp.sum(x) == budget, cp.norm(root @ x) <= limit, x >= -budget])


def symmetric_variable(rng):
    X, target = cp.Variable((3, 3), symmetric=True), cp.Parameter((3, 3), value=rng.normal(size=(3, 3)))
    return cp.Problem(cp.Minimize(cp.sum_squares(X - target)), [cp.trace(X) == 1, X >= -0.2])


@known
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "make", [portfolio, quadratic_form, bounds, lasso, linear_program, symmetric_variable, risk_limit]
)
def test_both_modes_match_finite_differences(make, seed):
    rng = np.random.default_rng(seed)
    problem = make(rng)
    parameters, variables, values = problem.parameters(), problem.variables(), []
    for p in parameters:
        delta = rng.normal(size=p.shape)
        p.delta = delta + delta.T if p.is_psd() and p.ndim == 2 else delta
    for v in variables:
        v.gradient = rng.normal(size=v.shape)
    for t in (1e-6, -2e-6, 1e-6):
        for p in parameters:
            p.value = p.value + t * p.delta
        problem.solve(solver="PIQP", requires_grad=len(values) == 2)
        values.append([v.value.copy() for v in variables])
    problem.derivative()
    problem.backward()
    for v, above, below in zip(variables, *values[:2], strict=True):
        np.testing.assert_allclose(v.delta, (above - below) / 2e-6, atol=1e-6)
    products = [p.gradient * p.delta for p in parameters]
    backward = sum(
        (np.triu(q) if p.is_psd() and p.ndim == 2 else q).sum()
        for p, q in zip(parameters, products, strict=True)
    )
    assert backward == pytest.approx(sum(np.sum(v.gradient * v.delta) for v in variables), abs=1e-10)


def line():
    x, p = cp.Variable(), cp.Parameter(value=3.0)
    return x, p, cp.Problem(cp.Minimize(cp.square(x - 2 * p)), [x >= 0, x <= 10, x >= p - 10])


@known
def test_defaults_and_the_first_solve():
    x, p, problem = line()
    problem.solve("piqp", requires_grad=True)
    problem.backward()
    problem.derivative()
    assert p.gradient == pytest.approx(2) and x.delta == 0


@known
def test_a_problem_without_parameters_has_zero_derivatives():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)))
    problem.solve(solver="PIQP", requires_grad=True)
    problem.backward()
    problem.derivative()
    np.testing.assert_array_equal(x.delta, np.zeros(2), strict=True)


@known
def test_smoothing_is_an_option_of_the_solve():
    x, cost = cp.Variable(), cp.Parameter(value=2.0)
    problem = cp.Problem(cp.Minimize(cost * x), [x >= 0])
    problem.solve(solver="PIQP", requires_grad=True, smoothing=0.1)
    problem.backward()
    assert x.value == 0 and cost.gradient == pytest.approx(-0.1 / 4)


@known
def test_refusals():
    x, p, problem = line()
    for later in (dict(solver="PIQP"), dict(solver="CLARABEL")):
        problem.solve(solver="PIQP", requires_grad=True)
        problem.solve(**later)
        with pytest.raises(ValueError, match="requires_grad=True"):
            problem.backward()
    with pytest.raises(ValueError, match="only supported solver is SCS"):
        problem.solve(solver="CLARABEL", requires_grad=True)
    with pytest.raises(ValueError, match="ignore_dpp"):
        problem.solve(solver="PIQP", requires_grad=True, ignore_dpp=True)
    with pytest.raises(cp.error.DPPError):
        cp.Problem(cp.Minimize(cp.square(x - p * p))).solve(solver="PIQP", requires_grad=True)
    problem.solve(solver="PIQP", requires_grad=True)
    x.gradient = np.ones(2)
    with pytest.raises(ValueError, match=f"gradient of {x.name()}"):
        problem.backward()
    p.value = 30.0
    problem.solve(solver="PIQP", requires_grad=True)
    for mode, kind in ((problem.backward, cp.SolverError), (problem.derivative, ValueError)):
        with pytest.raises(kind, match="infeasible"):
            mode()


@known
def test_a_problem_with_derivatives_pickles():
    _, _, problem = line()
    problem.solve(solver="PIQP", requires_grad=True)
    problem.backward()
    copy = pickle.loads(pickle.dumps(problem))
    copy.solve(solver="PIQP", requires_grad=True)
    copy.backward()
    assert copy.parameters()[0].gradient == pytest.approx(2)


@known
def test_the_number_of_a_version_does_not_matter(monkeypatch):
    monkeypatch.setattr(cp, "__version__", "7.0.0")
    problem = line()[2]
    problem.solve(solver="PIQP", requires_grad=True)
    problem.backward()
    assert problem.parameters()[0].gradient == pytest.approx(2)


def test_what_a_version_lacks_is_named(monkeypatch):
    monkeypatch.delattr(derivatives.Reduction, "var_forward", raising=False)
    with pytest.raises(cp.SolverError, match=f"CVXPY {cp.__version__} lacks the chain rule"):
        line()[2].solve(solver="PIQP", requires_grad=True)


@known
@pytest.mark.parametrize("in_cost", [0, 1])
def test_a_symmetric_parameter_in_bounds(in_cost):
    S = cp.Parameter((2, 2), symmetric=True, value=np.array([[1.0, 2], [2, 3]]))
    X = cp.Variable((2, 2), bounds=[S, None])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X + in_cost * S) if in_cost else cp.sum_squares(X)))
    problem.solve(solver="PIQP", requires_grad=True)
    S.delta = np.array([[1.0, -4], [-4, 2]])
    problem.derivative()
    problem.backward()
    np.testing.assert_allclose(X.delta, S.delta, atol=1e-12)
    np.testing.assert_allclose(S.gradient, [[1, 2], [2, 1]], atol=1e-12)


@known
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_cubes_in_any_units(scale):
    x, centre = cp.Variable(2, nonneg=True), cp.Parameter(2, value=[2 * scale, 0])
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(x - centre) ** 3)), [cp.sum(x) == 8 * scale])
    problem.solve(solver="PIQP", requires_grad=True)
    centre.delta = np.array([1.0, 0])
    problem.derivative()
    np.testing.assert_allclose(x.delta, [0.5, -0.5], atol=1e-6)
