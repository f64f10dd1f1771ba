"""A forward and a backward pass through a batch of QPs in PyTorch, against the other differentiable solvers.

A contender takes the batch, and returns a function from its tensors to x. What a layer can prepare once is
not timed.
"""

import contextlib
import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import generated
from .public import Problem
from .report import Setup, progress, table
from .timing import race

BATCH = 128
OURS, OUR_LAYER, DIFFCP = "piqp-backend", "cvxpylayers with our solver", "cvxpylayers with diffcp"
Layer = Callable[[Problem], Any]


def _dense(n: int) -> Problem:
    """Every argument differs from item to item, and gets a gradient."""
    problems = [generated.dense(n, seed) for seed in range(BATCH)]
    return {
        name: np.array([problem[name] for problem in problems]) for name in ("P", "c", "A", "b", "G", "h")
    }


def _control() -> Problem:
    """Twenty stages. The vectors get gradients, and the matrices are shared. The inputs' limits are rows."""
    plant = generated.Plant(12, 4)
    problems = [plant.problem(20) for _ in range(BATCH)]
    first, n = problems[0], len(problems[0]["c"])
    inputs = sp.eye(n, format="csr")[first["ub"] < 1]
    vectors = {"c": plant.rng.normal(0, 0.1, (BATCH, n)), "b": np.array([p["b"] for p in problems])}
    rows = {"G": sp.csc_matrix(sp.vstack([inputs, -inputs])), "h": np.full((BATCH, 2 * inputs.shape[0]), 0.5)}
    return {"P": first["P"], "A": first["A"]} | vectors | rows


def _ours(batch: Problem) -> Layer:
    from piqp_backend.torch import solve

    return lambda given: solve(**batch | given).x


def _cvxpylayers(batch: Problem, is_ours: bool) -> Layer:
    import cvxpy as cp
    import torch
    from cvxpylayers.torch import CvxpyLayer

    from piqp_backend.torch import LayerSolver

    is_sparse, x = sp.issparse(batch["P"]), cp.Variable(batch["c"].shape[1])
    data = {
        name: value if sp.issparse(value) else cp.Parameter(value.shape[1:]) for name, value in batch.items()
    }
    cost = (
        cp.quad_form(x, batch["P"]) if is_sparse else cp.sum_squares(data["P"] @ x)
    )  # by P's Cholesky factor
    limits = [data["A"] @ x == data["b"], data["G"] @ x <= data["h"]]
    names = [name for name, value in batch.items() if not sp.issparse(value)]
    problem, parameters = cp.Problem(cp.Minimize(cost / 2 + data["c"] @ x), limits), [data[k] for k in names]
    options = {} if is_ours else {"n_jobs_forward": 1, "n_jobs_backward": 1}
    layer = CvxpyLayer(problem, parameters, [x], solver=LayerSolver() if is_ours else None)

    def forward(given: Problem) -> Any:
        values = (torch.linalg.cholesky(given[k]).mT if k == "P" else given[k] for k in names)
        return layer(*values, solver_args=options)[0]

    return forward


def _written_out(batch: Problem) -> Problem:
    import torch

    return {name: torch.tensor(value.toarray()) for name, value in batch.items() if sp.issparse(value)}


def _qpth(batch: Problem) -> Layer:
    from qpth.qp import QPFunction

    function, shared = QPFunction(verbose=-1, check_Q_spd=False), _written_out(batch)
    return lambda given: function(*map((shared | given).get, ("P", "c", "G", "h", "A", "b")))


def _qplayer(batch: Problem) -> Layer:
    import torch
    from proxsuite.torch.qplayer import QPFunction

    function, shared, lower = QPFunction(), _written_out(batch), torch.tensor(np.full_like(batch["h"], -1e20))
    return lambda given: function(*map((shared | given).get, ("P", "c", "A", "b", "G")), lower, given["h"])[0]


def _moreau(batch: Problem, method: str) -> Layer:
    import moreau
    import torch
    from moreau.torch import Solver

    n, p, m = (batch[name].shape[1] for name in ("c", "b", "h"))
    if is_sparse := sp.issparse(batch["P"]):
        P, C = sp.csr_array(batch["P"]), sp.csr_array(sp.vstack([batch["A"], batch["G"]]))
    else:
        P, C = sp.csr_array(np.ones((n, n))), sp.csr_array(np.ones((p + m, n)))
    patterns = [torch.tensor(part, dtype=torch.int64) for M in (P, C) for part in (M.indptr, M.indices)]
    cones = moreau.Cones(num_zero_cones=p, num_nonneg_cones=m)
    shared = (torch.tensor(P.data), torch.tensor(C.data))
    solver = Solver(
        n, p + m, *patterns, cones, moreau.Settings(solver=method, device="cpu", batch_size=BATCH)
    )

    def forward(given: Problem) -> Any:
        values = (
            shared
            if is_sparse
            else (given["P"].flatten(1), torch.cat([given["A"], given["G"]], 1).flatten(1))
        )
        return solver.solve(*values, given["c"], torch.cat([given["b"], given["h"]], 1)).x

    return forward


CONTENDERS: dict[str, Callable[[Problem], Layer]] = {
    OURS: _ours,
    OUR_LAYER: lambda batch: _cvxpylayers(batch, True),
    DIFFCP: lambda batch: _cvxpylayers(batch, False),
    "qpth": _qpth,
    "QPLayer": _qplayer,
    "Moreau": lambda batch: _moreau(batch, "auto"),
    "Moreau, interior point": lambda batch: _moreau(batch, "ipm"),
}


def _true_gradients(batch: Problem, weights: Any) -> Any:
    """Return the gradients by c, b and h, side by side, from quadprog's active set and a dense solve."""
    import qpsolvers

    rows = []
    for k, seed in enumerate(weights):
        P, c, G, h, A, b = (batch[s].toarray() if sp.issparse(batch[s]) else batch[s][k] for s in "PcGhAb")
        is_active = qpsolvers.solve_problem(qpsolvers.Problem(P, c, G, h, A, b), solver="quadprog").z > 0
        E, by_h = np.vstack([A, G[is_active]]), np.zeros(len(h))
        K = np.block([[P, E.T], [E, np.zeros((len(E), len(E)))]])
        u, by_b, by_h[is_active] = np.split(
            np.linalg.solve(K, np.pad(seed, (0, len(E)))), np.cumsum([len(c), len(b)])
        )
        rows.append(np.concatenate([-u, by_b, by_h]))
    return np.array(rows)


def _rows(label: str, batch: Problem) -> list[list[Any]]:
    import torch

    weights = np.random.default_rng(0).standard_normal(batch["c"].shape)
    given = {k: torch.tensor(v, requires_grad=True) for k, v in batch.items() if not sp.issparse(v)}

    def job(layer: Layer) -> Callable[[], Any]:
        return lambda: torch.autograd.grad(layer(given), [*given.values()], torch.from_numpy(weights))

    jobs = {}
    for name, contender in CONTENDERS.items():
        with contextlib.suppress(ImportError):
            jobs[name] = job(contender(batch))
    times, true, rows = race(jobs, 1.0), _true_gradients(batch, weights), []
    for name, (seconds, gradients) in times.items():
        found = np.hstack([gradients[list(given).index(k)].numpy() for k in ("c", "b", "h")])
        errors = np.linalg.norm(found - true, axis=1) / np.linalg.norm(true, axis=1)
        cells = 1e3 * seconds, times[OURS][0] / seconds, f"{np.median(errors):.0e}", f"{errors.max():.0e}"
        rows.append([label if name == OURS else "", name, *cells])
    return rows


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """Not every rival has a setting for its threads."""
    import torch

    cores = os.sched_getaffinity(0)
    torch.set_num_threads(1)
    os.sched_setaffinity(0, {min(cores)})
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        os.sched_setaffinity(0, cores)


def layers(setup: Setup) -> str:
    """Time all contenders that are installed, and measure the errors of their gradients."""
    batches = {f"dense, {n} variables": _dense(n) for n in (10, 50, 200)} | {
        "control, 332 variables": _control()
    }
    with on_one_core():
        rows = [row for item in progress(batches.items(), "layers") for row in _rows(*item)]
    heads = ["Batch", "Solver", "ms", "Our time / theirs (lower is better)", "Median error", "Worst error"]
    return table(f"Forward and backward, on batches of {BATCH}", heads, rows)
