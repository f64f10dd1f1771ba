"""Problems with integers, against the faster of SCIP and DAQP on each, and linear ones against HiGHS."""

import fnmatch
import multiprocessing
import pickle
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import piqp_backend
from piqp_backend.problem.data import Data
from piqp_backend.runtime.reuse import Slot
from piqp_backend.settings import DEFAULTS

from . import integer_families as families
from . import integer_rivals as rivals
from . import verify
from .public import Problem
from .report import Setup, progress, table
from .timing import geometric_mean, race

LIMIT = 20.0  # seconds, which an unfinished run counts as
FEASIBLE = 1e-5  # the rivals' own tolerances are 1e-6
Run = tuple[float, float]  # seconds, and the objective of a feasible answer that was called optimal, or inf


def ours(problem: Problem) -> rivals.Job:
    """The relative gap refers to the objective with its constant, as it does through CVXPY."""
    data = Data(**{name: value for name, value in problem.items() if name != "offset"})
    settings = DEFAULTS.changed({"mip_abs_gap": 0, "time_limit": LIMIT, "num_threads": 1})

    def job() -> Any:
        outcome = Slot().solve(data, settings, offset=problem.get("offset", 0.0))
        return outcome.x if outcome.statistics.status == piqp_backend.Status.SOLVED.value else None

    return job


def _objective(problem: Problem, x: Any) -> float:
    if x is None:
        return np.inf
    d = verify.Data(problem)
    misses = [
        abs(d.A @ x - d.b) / (1 + abs(d.b)),
        (d.G @ x - d.h) / (1 + abs(d.G) @ abs(x)),
        d.lb - x,
        x - d.ub,
    ]
    worst = max(miss.max(initial=0) for miss in [*misses, abs(x - x.round()) * problem["integrality"]])
    return x @ (d.P @ x) / 2 + d.c @ x + problem.get("offset", 0.0) if worst <= FEASIBLE else np.inf


def run(contender: Callable[[Problem], Any], problem: Problem, limit: float = LIMIT) -> Run:
    """Time a contender in a child process, which is killed at the limit."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def measure() -> None:
        job = contender(problem) or (lambda: None)
        sender.send(None)
        started, x = time.perf_counter(), job()
        seconds = time.perf_counter() - started
        if seconds < 0.1 and contender is not rivals.scip:
            seconds = race({"": job}, 0.1)[""][0]
        sender.send((seconds, _objective(problem, x)))

    child = context.Process(target=measure)
    child.start()
    sender.close()
    try:
        receiver.recv()
        return receiver.recv() if receiver.poll(limit + 0.5) else (LIMIT, np.inf)
    except EOFError:
        return LIMIT, np.inf
    finally:
        child.kill()
        child.join()


def _rivals_on(problem: Problem, own: Run) -> dict[str, Run]:
    """The second is stopped once it is slower than a first that was right."""
    if problem["P"].count_nonzero() == 0:
        return {"HiGHS": run(rivals.highs, problem)}
    daqp = run(rivals.daqp, problem, 0.3)
    scip = run(rivals.scip, problem, daqp[0] if _is_right(daqp, own[1]) else LIMIT)
    if daqp[0] == LIMIT and scip[0] > 0.3:
        daqp = run(rivals.daqp, problem, scip[0])
    return {"SCIP": scip, "DAQP": daqp}


def _is_right(found: Run, best: float) -> bool:
    return found[1] < np.inf and found[1] <= best + 3 * rivals.GAP * abs(best)


def _row(label: str, problem: Problem, known: dict[str, dict[str, Run]]) -> list[Any]:
    own = run(ours, problem)
    others = known[label] if label in known else known.setdefault(label, _rivals_on(problem, own))
    best = min(objective for _, objective in (own, *others.values()))
    times = {name: found[0] if _is_right(found, best) else LIMIT for name, found in others.items()}
    name, verdict = min(times, key=times.__getitem__), "right" if _is_right(own, best) else "unfinished"
    verdict = "WRONG" if verdict != "right" and own[1] < np.inf else verdict
    return [
        label,
        verdict,
        1e3 * own[0],
        name if times[name] < LIMIT else "none",
        1e3 * times[name],
        own[0] / times[name],
    ]


def integers(setup: Setup) -> str:
    """Race each family."""
    groups = {"Quadratic": {"portfolios": lambda _: families.portfolios(setup.problems)} | families.QUADRATIC}
    groups |= {"With linear structure": families.STRUCTURED, "Linear": families.LINEAR}
    cache, rows, summary = setup.out / "integer_rivals.pickle", list[Any](), list[Any]()
    known = pickle.loads(cache.read_bytes()) if setup.reuse and cache.exists() else {}
    for group, members in groups.items():
        first = len(rows)
        for family, make in progress(members.items(), group):
            named = [
                (f"{family} {k + 1}: {size}", p) for k, (size, p) in enumerate(make(np.random.default_rng(1)))
            ]
            own = [_row(label, p, known) for label, p in named if fnmatch.fnmatch(label, setup.pattern)]
            rows, summary = rows + own, [*summary, (family, own)]
            cache.write_bytes(pickle.dumps(known))
        summary.append((f"{group}: all", rows[first:]))
    means = [
        [name, geometric_mean(r[-1] for r in own), max(r[-1] for r in own)] for name, own in summary if own
    ]
    heads = ["Problem", "Our answer", "Ours, ms", "Faster right rival", "Rival, ms", "Our time / theirs"]
    title = "Integers. Our time / theirs (lower is better)"
    return table(title, ["Work", "Geometric mean", "Worst"], means) + table("Each problem", heads, rows)
