"""Boolean and integer variables through CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests.solver_test_helpers import StandardTestLPs, StandardTestSOCPs

from piqp_backend import explain

TESTS = [
    (tests, name)
    for tests in (StandardTestLPs, StandardTestSOCPs)
    for name in dir(tests)
    if "test_mi_" in name
]


@pytest.mark.parametrize(("tests", "name"), TESTS, ids=[name for _, name in TESTS])
def test_cvxpys_own(tests, name):
    getattr(tests, name)(solver="PIQP")


@pytest.mark.parametrize("atom", [cp.sum_squares, cp.norm, cp.norm1])
def test_parameters_and_both_kinds_of_variable(atom):
    flags, counts, target = cp.Variable((2, 2), boolean=True), cp.Variable(2, integer=True), cp.Parameter(6)
    problem = cp.Problem(cp.Minimize(atom(cp.hstack([cp.vec(flags, order="F"), counts]) - target)))
    for target.value in np.random.default_rng(0).normal(0, 2, (5, 6)):
        problem.solve(solver="PIQP", mip_rel_gap=0)
        assert np.array_equal(flags.value.ravel("F"), target.value[:4] > 0.5)
        assert np.array_equal(counts.value, target.value[4:].round())


def test_the_relative_gap_includes_the_constant():
    """Without it, any point would be within 1e-4 of the optimum."""
    rng, x = np.random.default_rng(0), cp.Variable(8, integer=True)
    root, centre = rng.normal(size=(8, 8)), rng.uniform(1000, 1001, 8)
    P = root.T @ root
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, P) - 2 * centre @ P @ x + centre @ P @ centre + 10))
    assert problem.solve(solver="PIQP") == pytest.approx(
        problem.solve(solver="PIQP", mip_rel_gap=0), rel=1e-2
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_finite_sets_limits_and_refusals():
    x, shift = cp.Variable(), cp.Parameter(value=3.2)
    problem = cp.Problem(cp.Minimize(cp.square(x - shift)), [cp.FiniteSet(x, [1, 2.5, 7])])
    problem.solve(solver="PIQP")
    assert x.value == pytest.approx(2.5)
    with pytest.raises(cp.SolverError, match="before it found an integer-feasible point"):
        problem.solve(solver="PIQP", time_limit=0, warm_start=False)
    with pytest.raises(cp.SolverError, match=r"no derivatives|lacks"):
        problem.solve(solver="PIQP", requires_grad=True)


def test_a_linear_model_keeps_its_default_solver():
    problem = cp.Problem(cp.Minimize(cp.Variable(boolean=True)))
    problem.solve()
    assert problem.solver_stats.solver_name != "PIQP"


def test_a_repair_leaves_booleans_as_they_are():
    on = cp.Variable(2, boolean=True)
    enough = cp.sum(on) / 10 >= 0.25
    (change,) = explain(cp.Problem(cp.Minimize(0), [enough])).repair().changes
    assert change.constraint is enough and change.new == pytest.approx(0.2)
