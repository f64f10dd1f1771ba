"""The differentiable function for PyTorch, and the solver for cvxpylayers."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from piqp_backend import Solver, Status

from ..helpers import run_python, small_problem
from ..sensitivity.models import planted

torch = pytest.importorskip("torch", reason="needs the `torch` extra")
from piqp_backend.torch import NotSolvedError, solve  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:Sparse")


def leaf(value, dtype=torch.float64):
    return torch.tensor(np.asarray(value), dtype=dtype, requires_grad=True)


def stack(count, features=()):
    problems = [planted(np.random.default_rng(seed), features)[0](0) for seed in range(count)]
    return problems, {name: leaf([p[name] for p in problems]) for name in problems[0]}


@pytest.mark.parametrize("features", [(), ("singleton", "parallel", "two-sided", "doubleton")])
def test_gradcheck_of_all_arguments_and_results(features):
    _, given = stack(2, features)
    assert torch.autograd.gradcheck(
        lambda *a: solve(**dict(zip(given, a, strict=True)))[:5], [*given.values()]
    )


def test_gradcheck_of_shared_and_broadcast_arguments():
    rng = np.random.default_rng(0)
    P, c, G, h = (
        leaf(np.eye(3)),
        leaf(rng.normal(0, 3, (4, 3))),
        leaf(rng.normal(size=(1, 2, 3))),
        leaf([1, 2]),
    )
    A, b, lb, ub = leaf([1, 1, 1]), leaf(rng.normal(size=(4, 1))), leaf(-1.0), leaf(np.full((4, 1), 2))
    assert torch.autograd.gradcheck(lambda *a: solve(*a)[:5], (P, c, A, b, G, h, lb, ub))


def test_a_triangle_stands_for_both():
    problem = small_problem() | dict(A=None, b=None)
    P, mirrored = leaf(np.triu(problem.pop("P"))), solve(**small_problem() | problem)
    assert torch.equal(solve(P, **problem).x, mirrored.x) and mirrored.status is Status.SOLVED
    assert torch.autograd.gradcheck(lambda P: solve(P.triu(), **problem).x, P)
    assert torch.autograd.gradcheck(
        lambda P: solve((P * (P.detach().abs() > 0.1)).to_sparse(), **problem).x, P
    )


@pytest.mark.parametrize("smoothing", [0.0, 1e-2])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_each_item_has_the_native_gradient(smoothing, is_sparse):
    problems = [planted(np.random.default_rng(k), [(), {"singleton"}][k % 5 == 0])[0](0) for k in range(60)]
    given = {name: leaf([p[name] for p in problems]) for name in problems[0]}
    sparse = {name: given[name].to_sparse() for name in "PAG" if is_sparse}
    solution = solve(**given | sparse, smoothing=smoothing, workers=3)
    (solution.x.sum() + solution.objective.sum()).backward()
    for k, problem in enumerate(problems):
        solver = Solver(**problem)
        np.testing.assert_array_equal(solution.x[k].detach(), solver.solve().x)
        expected = solver.backward(x=1, objective=1, smoothing=smoothing)
        for name, tensor in given.items():
            mask = problem[name] != 0 if name in sparse else 1
            np.testing.assert_allclose(tensor.grad[k], getattr(expected, name) * mask, atol=1e-9)


def test_single_precision_sparse_constants_and_several_forward_calls():
    problem = small_problem()
    problem["G"], costs = sp.csc_array(problem["G"]), [leaf([-4, -6, k], torch.float32) for k in (2, -9)]
    solutions = [solve(**problem | dict(c=c)) for c in costs]
    original, problem["G"].data = small_problem(), np.zeros(4)
    (solutions[0].x[0] + solutions[1].x[0]).backward()
    for c, solution in zip(costs, solutions, strict=True):
        solver = Solver(**original | dict(c=c.detach().numpy()))
        solver.solve()
        assert solution.x.dtype == c.grad.dtype == torch.float32 and solution.x.shape == (3,)
        np.testing.assert_allclose(c.grad, solver.backward([1, 0, 0]).c, atol=1e-7)


def test_a_tensor_that_was_changed_in_place_is_noticed():
    P = torch.eye(2, dtype=torch.float64)
    x = solve(P, leaf([1, 2])).x
    P *= 2
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        x.sum().backward()


def test_failures():
    problem, b, G = small_problem(), leaf([[2], [100], [2]]), leaf(small_problem()["G"])
    with pytest.raises(NotSolvedError, match="problem 1 ended PRIMAL_INFEASIBLE") as caught:
        solve(**problem | dict(b=b))
    assert pickle.loads(pickle.dumps(caught.value)).position == 1
    solution = solve(**problem | dict(b=b, G=G), allow_failures=True)
    assert solution.status.tolist() == [Status.SOLVED, Status.PRIMAL_INFEASIBLE, Status.SOLVED]
    solution.objective.square().sum().backward()
    assert b.grad[1] == 0 and b.grad[0] == b.grad[2] != 0 and G.grad.isfinite().all()
    with pytest.raises(TypeError, match="b is a sequence of tensors"):
        solve(**problem | dict(b=[leaf(2)]))
    assert solve(**problem | dict(G=torch.zeros(0, 2, 3).to_sparse())).x.shape == (0, 3)
    with pytest.raises(ValueError, match=r"problem 2: b\[0\] is NaN"):
        solve(**problem | dict(b=leaf([[2], [2], [np.nan]])))


def test_importing_the_package_imports_no_torch():
    run_python("import sys, piqp_backend; piqp_backend.solve([[1]], [1]); assert 'torch' not in sys.modules")


@pytest.fixture
def make_layer():
    layers = pytest.importorskip("cvxpylayers.torch", reason="needs the `layers` extra")
    from piqp_backend.torch import LayerSolver

    solver = LayerSolver()  # one serves several layers
    return lambda *given: layers.CvxpyLayer(*given, solver=solver)


def test_layers(make_layer):
    rng, x = np.random.default_rng(0), cp.Variable(4, nonneg=True)
    data, target, cap, weight = (
        cp.Parameter((6, 4)),
        cp.Parameter(6),
        cp.Parameter(),
        cp.Parameter(nonneg=True),
    )
    limits = [cp.sum(x) == 1, x <= cap]
    fit = cp.Problem(cp.Minimize(cp.sum_squares(data @ x - target) + weight * cp.sum_squares(x)), limits)
    parameters = [data, target, cap, weight]
    layer = make_layer(fit, parameters, [x, *(limit.dual_variables[0] for limit in limits)])
    linear = make_layer(cp.Problem(cp.Minimize(np.arange(4) @ x), limits), [cap], [x])
    given = (
        leaf(rng.normal(size=(3, 6, 4))),
        leaf(rng.normal(0, 3, 6)),
        leaf([0.6, 0.45, 0.7]),
        leaf([0.1, 1, 2]),
    )
    found = layer(*given)
    for parameter, tensor in zip(parameters, given, strict=True):
        parameter.value = (tensor if parameter is target else tensor[1]).detach().numpy()
    fit.solve(solver="PIQP")
    for tensor, value in zip(found, [x.value, *(limit.dual_value for limit in limits)], strict=True):
        np.testing.assert_allclose(tensor[1].detach(), value, atol=1e-9)
    assert torch.autograd.gradcheck(layer, given) and torch.autograd.gradcheck(linear, leaf(0.4))
    with pytest.raises(NotSolvedError, match="problem 1 ended PRIMAL_INFEASIBLE"):
        linear(leaf([0.4, 0.1]))
    cap = leaf([0.4, 0.1], torch.float32)
    linear(cap, solver_args=dict(allow_failures=True))[0][:, 0].sum().backward()
    assert cap.grad.tolist() == [1, 0]


def test_a_layer_without_constraints_and_one_with_cones(make_layer):
    x, P, c = cp.Variable(2), cp.Parameter((2, 2), PSD=True), cp.Parameter(2)
    layer = make_layer(cp.Problem(cp.Minimize(cp.quad_form(x, P) + c @ x)), [P, c], [x])
    assert torch.autograd.gradcheck(lambda R, c: layer(R.T @ R, c), (leaf([[2, 1], [0, 1]]), leaf([1, 2])))
    ball = cp.norm(x - c) <= 1
    layer = make_layer(
        cp.Problem(cp.Minimize(cp.norm(x) + x[0] / 2), [ball]), [c], [x, ball.dual_variables[0]]
    )
    assert torch.autograd.gradcheck(layer, leaf([[2, 1], [0.1, 0.2]]))
    with pytest.raises(ValueError, match="other than second-order"):
        make_layer(cp.Problem(cp.Minimize(cp.log_sum_exp(x - c))), [c], [x])


def test_gradcheck_with_cones():
    def outputs(c, F, g):
        solution = solve(torch.eye(3, dtype=torch.float64), c, lb=-2, F=F, g=g, cones=[3, 1, 2])
        assert len(solution) == 6
        return solution.x, solution.z_cone, solution.objective

    rng = np.random.default_rng(0)
    given = leaf(rng.normal(0, 3, (4, 3))), leaf(rng.normal(size=(4, 6, 3))), leaf([1, 0, 0, 1, 1, 0])
    assert torch.autograd.gradcheck(outputs, given)


def test_softmax_marginals_in_single_precision_are_consistent():
    eye, ones = np.eye(5), np.ones((1, 5))
    A = torch.tensor(np.vstack([np.kron(eye, ones), np.kron(ones, eye)]), dtype=torch.float32)
    torch.manual_seed(0)
    b, c = torch.randn(20, 2, 5).softmax(-1).flatten(1), torch.rand(20, 25, requires_grad=True)
    for cost, marginals in ((c, b), (c[0], b[0])):
        x = solve(0.1 * torch.eye(25), cost, A=A, b=marginals, lb=0).x
        assert (x @ A.T - marginals).abs().max() < 1e-6
        x.square().sum().backward()
    assert c.grad.isfinite().all()
