"""A forward and a backward pass through cvxpylayers, on batches of problems with cones."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .layers import BATCH, on_one_core
from .report import Setup, progress, table
from .timing import race

Model = tuple[Any, list[Any], Any, list[Any]]  # the problem, its parameters, x, and the parameters' values


def _risk_limit(n: int) -> Model:
    import cvxpy as cp

    rng, x, mean, root = np.random.default_rng(0), cp.Variable(n), cp.Parameter(n), cp.Parameter((n, n))
    limits = [cp.sum(x) == 1, x >= 0, cp.norm(root @ x) <= 1.5 / np.sqrt(n)]
    roots = np.eye(n) + rng.normal(0, 0.5 / np.sqrt(n), (BATCH, n, n))
    return cp.Problem(cp.Maximize(mean @ x), limits), [mean, root], x, [rng.normal(size=(BATCH, n)), roots]


def _contacts(count: int) -> Model:
    import cvxpy as cp

    rng, x = np.random.default_rng(0), cp.Variable(3 * count)
    wanted, grasp = cp.Parameter(3 * count), cp.Parameter((6, 3 * count))
    limits = [cp.SOC(0.5 * x[:count], cp.reshape(x[count:], (2, count), order="F")), grasp @ x <= 1]
    values = [rng.normal(size=(BATCH, 3 * count)), rng.normal(size=(BATCH, 6, 3 * count))]
    return cp.Problem(cp.Minimize(cp.sum_squares(x - wanted)), limits), [wanted, grasp], x, values


def _row(label: str, model: Model) -> list[Any]:
    import torch
    from cvxpylayers.torch import CvxpyLayer

    from piqp_backend.torch import LayerSolver

    (problem, parameters, x, values), rng = model, np.random.default_rng(1)
    given = [torch.tensor(value, requires_grad=True) for value in values]
    weights = torch.tensor(rng.normal(size=(BATCH, x.size)))

    def job(solver: Any, **options: Any) -> Callable[[], Any]:
        layer = CvxpyLayer(problem, parameters, [x], solver=solver)
        return lambda: torch.autograd.grad(layer(*given, solver_args=options)[0], given, weights)

    rivals = {"diffcp": job("DIFFCP", n_jobs_forward=1, n_jobs_backward=1), "Moreau": job("MOREAU")}
    times = race({"": job(LayerSolver())} | rivals, 1.0)
    seconds, gradients = times.pop("")
    apart = [float(((found[0] - gradients[0]).norm(dim=1)).median()) for _, found in times.values()]
    return [
        label,
        1e3 * seconds,
        *(seconds / other for other, _ in times.values()),
        ", ".join(f"{a:.0e}" for a in apart),
    ]


def cone_layers(setup: Setup) -> str:
    """Time each layer with our solver, diffcp and Moreau."""
    models = {f"risk limit, {n} assets": _risk_limit(n) for n in (10, 50)}
    models |= {f"{count} friction cones": _contacts(count) for count in (4, 30)}
    with on_one_core():
        rows = [_row(*item) for item in progress(models.items(), "cone layers")]
    heads = ["Batch", "Ours, ms", "Our time / diffcp's", "/ Moreau's", "Median distance of their gradients"]
    return table(f"Cones, forward and backward, on batches of {BATCH}", heads, rows)
