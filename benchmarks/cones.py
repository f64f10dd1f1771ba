"""Problems with second-order cones, against the fastest rival that is right on each."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from . import public, solvers
from .cone_rivals import RIVALS
from .public import Problem
from .report import Setup, progress, table
from .solvers import OURS, Job
from .sparse import HOPELESS
from .timing import geometric_mean, judge, record_within, records

ACCURACY = 1e-8, 1e-8  # absolute and relative
ASKED = 1e-8, 1e-9, 1e-10  # of a rival, until its answer is verified
PUBLIC = "dimacs", "cblib", "relaxed", "opf", "friction"


def right_rivals(problem: Problem, time_limit: float) -> dict[str, tuple[float, float]]:
    """Return the time of each rival that is right, and the tolerance that it had to be asked for."""
    right: dict[str, tuple[float, float]] = {}
    for name, contender in RIVALS.items():
        for eps in ASKED if name != "ECOS" or problem["P"].nnz == 0 else ():
            limit = min([time_limit, *(HOPELESS * seconds + 0.5 for seconds, _ in right.values())])
            record = record_within(limit, problem, contender(problem, eps), ACCURACY)
            if record.verified:
                right[name] = record.seconds, eps
            if record.verified or record.claim == "TIME_LIMIT":
                break
    return right


def _row(setup: Setup, label: str, problem: Problem) -> list[Any]:
    right = right_rivals(problem, setup.time_limit)
    least = min((seconds for seconds, _ in right.values()), default=0.0)
    jobs: dict[str, Job] = {
        name: RIVALS[name](problem, eps)
        for name, (seconds, eps) in right.items()
        if seconds <= HOPELESS * least
    }
    found = records(problem, {OURS: solvers.ours(problem)} | jobs, eps=ACCURACY)
    ours, best = found[OURS], min(jobs, key=lambda name: found[name].seconds, default=None)
    mixed = public.shuffled(problem, 0)
    other = solvers.ours(mixed)()()
    verdicts = f"{ours.claim}, {ours.verified}", f"{other.claim}, {judge(mixed, other, ACCURACY)}"
    rival = (
        ("none", "", "")
        if best is None
        else (best, 1e3 * found[best].seconds, ours.seconds / found[best].seconds)
    )
    return [label, len(problem["c"]), ours.iterations, 1e3 * ours.seconds, *rival, *verdicts]


def nearest_point(size: int, count: int) -> Problem:
    """Return the projection of a random point onto so many cones of a size, with one equality across all."""
    n, rng = size * count, np.random.default_rng(0)
    rows = {
        "A": sp.csc_matrix(np.ones((1, n))),
        "b": np.ones(1),
        "F": sp.eye(n, format="csc"),
        "g": np.zeros(n),
    }
    return {"P": sp.eye(n, format="csc"), "c": rng.standard_normal(n), **rows, "cones": np.full(count, size)}


def _growth(size: int, count: int) -> list[Any]:
    problem = nearest_point(size, count)
    found = records(problem, {OURS: solvers.ours(problem)}, eps=ACCURACY)[OURS]
    return [
        count,
        size,
        found.iterations,
        1e6 * found.seconds / found.iterations / (size * count),
        found.verified,
    ]


def cones(setup: Setup) -> str:
    """Race each problem, and solve it again shuffled and in other units. Then let cones grow."""
    groups: dict[str, list[list[Any]]] = {"Public problems": [], "Clients' problems": []}
    for name, problem in progress(public.load_set(setup.problems / "cones", setup.pattern).items(), "cones"):
        groups["Public problems" if name.startswith(PUBLIC) else "Clients' problems"].append(
            _row(setup, name, problem)
        )
    ratios = {label: [row[6] for row in rows if row[6]] for label, rows in groups.items()}
    summary = [[label, geometric_mean(own), max(own)] for label, own in ratios.items() if own]
    heads = ["Problem", "Variables", "Iterations", "Ours, ms", "Fastest right rival", "Rival, ms"]
    heads += ["Our time / theirs", "Status, verified", "The same, shuffled and rescaled"]
    shapes = [(1000, 1), (10**4, 1), (10**5, 1), (3, 1000), (3, 10**4), (3, 10**5)]
    sizes = ["Cones", "Rows of each", "Iterations", "µs per iteration and row", "Verified"]
    return (
        table("Cones. Our time / theirs (lower is better)", ["Work", "Geometric mean", "Worst"], summary)
        + "".join(table(label, heads, rows) for label, rows in groups.items())
        + table("Growing cones", sizes, [_growth(*shape) for shape in shapes])
    )
