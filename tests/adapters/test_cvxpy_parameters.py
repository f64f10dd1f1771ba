"""The stacked parameter map gives what the inherited `apply` gives."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from piqp_backend.adapters.cvxpy_internals import parameters as cvxpy_parameters

VERSION = tuple(map(int, cp.__version__.split(".")[:2]))
IS_KNOWN = VERSION >= (1, 8)


def models():
    x, X, u = cp.Variable(3), cp.Variable((2, 3)), cp.Variable(3, nonneg=True)
    v, w, M, gamma = cp.Parameter(3), cp.Parameter(2), cp.Parameter((2, 3)), cp.Parameter(nonneg=True)
    constant = np.arange(6.0).reshape(2, 3)
    objectives = {
        "no parameter": cp.sum_squares(x),
        "linear": v @ x + gamma,
        "risk": gamma * cp.quad_form(x, np.eye(3) + 1) - v @ x,
        "lasso": cp.sum_squares(M @ x - w) + gamma * cp.norm1(x),
        "huber": cp.sum(cp.huber(constant @ x - w)) + cp.sum(u),
        "matrix": cp.sum_squares(X - M) + cp.norm_inf(x) + 3,
    }
    constraints = {
        "none": [],
        "equalities": [M @ x == w],
        "inequalities": [x >= v, constant @ x <= gamma, x[0] <= np.inf],
        "both": [X @ v == w, cp.multiply(v, x) <= 1, cp.sum(x) == 0, u[:2] <= M @ x, X >= -gamma],
    }
    for name, objective in objectives.items():
        for label, listed in constraints.items():
            yield pytest.param(cp.Minimize(objective), listed, id=f"{name}, {label}")
    yield pytest.param(cp.Maximize(v @ u - cp.sum_squares(u)), [cp.sum(u) <= gamma], id="maximise")
    if VERSION >= (1, 9):
        y = cp.Variable(3, bounds=[v, v + gamma])
        yield pytest.param(cp.Minimize(cp.sum_squares(y)), [], id="parametric bounds")


def assert_same_data(problem):
    data, chain, inverse = problem.get_problem_data("PIQP")
    expected, expected_inverse = QpSolver.apply(chain.solver, data["param_prob"])
    assert data.keys() == expected.keys()
    for key, value in expected.items():
        if sp.issparse(value):
            np.testing.assert_allclose(data[key].toarray(), value.toarray(), rtol=1e-14)
        elif isinstance(value, np.ndarray):
            np.testing.assert_allclose(data[key], value, rtol=1e-14, strict=True)
        else:
            assert repr(data[key]) == repr(value)
    assert inverse[-1]["offset"] == pytest.approx(expected_inverse["offset"])
    return isinstance(cvxpy_parameters._stacked[data["param_prob"]], cvxpy_parameters._Stacked)


@pytest.mark.parametrize(("objective", "constraints"), list(models()))
def test_it_matches_the_inherited_apply(objective, constraints):
    rng, problem = np.random.default_rng(0), cp.Problem(objective, constraints)
    has_maps = IS_KNOWN and (VERSION < (1, 10) or bool(problem.parameters()))  # or CVXPY builds none
    for turn in range(4):
        for parameter in problem.parameters():
            value = rng.standard_normal(parameter.shape) * (rng.random(parameter.shape) < 0.7)
            parameter.value = np.abs(value) if parameter.is_nonneg() else value
        assert assert_same_data(problem) == (has_maps and turn > 0)


def test_a_map_that_disagrees_with_cvxpy_is_not_used(monkeypatch):
    entries = cvxpy_parameters._entries
    monkeypatch.setattr(cvxpy_parameters, "_entries", lambda *a: (2 * entries(*a)[0], *entries(*a)[1:]))
    x, v = cp.Variable(2), cp.Parameter(2, value=np.ones(2))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - v)), [x >= 0])
    assert [assert_same_data(problem) for _ in range(3)] == [False] * 3
