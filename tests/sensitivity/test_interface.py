"""The forms of gradients, when they may be asked for, and what asking leaves alone."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks import generated, sparse_families
from piqp_backend import Solver
from piqp_backend.runtime import threads

from ..helpers import assert_same_bits, small_problem
from .models import planted


def gradients_of(problem, **options):
    solver = Solver(**problem, **options)
    return solver.backward(np.arange(len(solver.solve().x)), objective=1)


@pytest.mark.parametrize("kind", [sp.csc_matrix, sp.csr_array, sp.coo_array, sp.lil_matrix, sp.dok_array])
def test_a_sparse_matrix_gets_its_gradient_on_its_pattern(kind):
    problem = planted(np.random.default_rng(0), {"singleton", "doubleton"})[0](0)
    full, sparse = (
        gradients_of(problem),
        gradients_of(problem | {name: kind(problem[name]) for name in "PAG"}),
    )
    np.testing.assert_array_equal(full.P, full.P.T)
    for name in "PAG":
        found = getattr(sparse, name)
        assert type(found) is kind and found.nnz <= np.count_nonzero(problem[name])
        np.testing.assert_allclose(found.toarray(), getattr(full, name) * (problem[name] != 0), atol=1e-12)


def test_stored_zeros_and_the_order_of_entries_are_kept():
    problem = small_problem()
    problem["h"][0], problem["c"][2] = 1, -2
    G = sp.csr_array(([0.0, 2, -1, 1, 3], [2, 1, 0, 0, 2], [0, 3, 5]), (2, 3))
    solver = Solver(**problem)
    solver.update(G=G)
    solver.solve()
    G.indices[:] = 0
    found, full = solver.backward([0, 1, 2], objective=1).G, gradients_of(problem).G
    assert found.indices.tolist() == [2, 1, 0, 0, 2] and found.data[0] != 0
    np.testing.assert_allclose(found.data, full[[0, 0, 0, 1, 1], [2, 1, 0, 0, 2]])


def test_an_entry_of_a_triangle_stands_for_two():
    problem = generated.dense(6)
    solver, full = Solver(**problem | dict(P=sp.csc_array(np.triu(problem["P"])))), gradients_of(problem).P
    solver.solve()
    found = solver.backward(np.arange(6), objective=1).P
    np.testing.assert_allclose(found.toarray(), np.triu(full) + np.triu(full, 1), atol=1e-12)
    changes = solver.derivative(P=found)
    assert np.arange(6) @ changes.x + changes.objective == pytest.approx(found.data @ found.data)


def test_absent_arguments_have_gradients_too():
    found = gradients_of(dict(P=None, c=[1.0, 2], lb=[3, 4]))
    assert found.A.shape == found.G.shape == (0, 2) and found.b.shape == found.h_lower.shape == (0,)
    assert found.c.tolist() == [3, 4] and found.lb.tolist() == [1, 3] and found.ub.tolist() == [0, 0]
    assert found.P.tolist() == [[4.5, 6], [6, 8]]


@pytest.mark.parametrize("mode", ["backward", "derivative"])
def test_a_derivative_needs_a_solution_of_the_present_data(mode):
    solver = Solver(**small_problem())
    with pytest.raises(RuntimeError, match="call solve"):
        getattr(solver, mode)()
    solver.solve()
    getattr(solver, mode)()
    solver.update(b=[100])
    with pytest.raises(RuntimeError, match="after each update"):
        getattr(solver, mode)()
    solver.solve()
    with pytest.raises(RuntimeError, match="PRIMAL_INFEASIBLE"):
        getattr(solver, mode)()


@pytest.mark.parametrize(
    ("mode", "arguments", "message"),
    [
        ("backward", dict(x=[1, 2]), "x has 2 entries, but 3 are needed"),
        ("backward", dict(z=[1, np.nan]), r"z\[1\] is NaN"),
        ("backward", dict(objective=np.inf), "objective.* is infinite"),
        ("backward", dict(smoothing=-1), "smoothing must be finite and at least 0"),
        ("derivative", dict(G=np.ones((3, 3))), "G has 3 rows"),
        ("derivative", dict(P=np.ones((2, 2))), "P has shape"),
        ("derivative", dict(ub=[np.inf, 0, 0]), r"ub\[0\] is infinite"),
    ],
)
def test_bad_arguments_are_named_and_lose_nothing(mode, arguments, message):
    solver = Solver(**small_problem())
    solver.solve()
    before = solver.backward(x=[1, 2, 3]).h
    with pytest.raises(ValueError, match=message):
        getattr(solver, mode)(**arguments)
    np.testing.assert_array_equal(solver.backward(x=[1, 2, 3]).h, before)


def test_the_solution_outlives_a_refused_update_a_pickle_and_edits_of_the_result(route):
    solver = Solver(**small_problem(), **route)
    result = solver.solve()
    before = solver.backward(x=[1, 2, 3]).G
    result.x[:] = 7
    with pytest.raises(ValueError, match="not convex"):
        solver.update(P=np.array([[1.0, 3, 0], [3, 1, 0], [0, 0, 1]]))
    for each in (solver, pickle.loads(pickle.dumps(solver))):
        np.testing.assert_allclose(each.backward(x=[1, 2, 3]).G, before, atol=1e-14)


def test_derivatives_follow_updates_and_change_no_solve(route):
    rng = np.random.default_rng(1)
    problems = [
        planted(rng, features)[0](0) for features in ({"singleton"}, (), (), {"dependent"}, {"linear"})
    ]
    solver, twin, found = Solver(**problems[0], **route), Solver(**problems[0], **route), []
    for problem in problems:
        solver.update(**problem)
        twin.update(**problem)
        assert_same_bits(solver.solve(), twin.solve())
        solver.backward(x=1, smoothing=0.1)
        found.append(solver.backward(np.arange(9), objective=1))
    for problem, gradients in zip(problems, found, strict=True):
        np.testing.assert_allclose(gradients.G, gradients_of(problem).G, atol=1e-8)


def test_threads_change_no_gradient(monkeypatch):
    monkeypatch.setattr(threads, "FLOPS_PER_THREAD", 1e4)
    monkeypatch.setattr(threads, "processors", lambda: 4)
    one, four = (gradients_of(sparse_families.obstacle(90, 0), num_threads=k) for k in (1, 4))
    np.testing.assert_array_equal(one.c, four.c)


def test_a_triangle_with_stored_zeros_on_its_other_side():
    P = sp.csr_array(([2, 0.5, 0, 1], [0, 1, 0, 1], [0, 2, 4]))
    full = gradients_of(dict(P=[[2, 0.5], [0.5, 1]], c=[-1, -2])).P
    assert gradients_of(dict(P=P, c=[-1, -2])).P[0, 1] == pytest.approx(2 * full[0, 1])
