"""Dense problems against DAQP, quadprog, ProxQP and the C++ solver: generated families, and sequences."""

import functools
import multiprocessing
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import piqp_backend

from . import public, solvers, verify
from .dense_families import FAMILIES
from .public import Problem
from .report import Setup, progress, table
from .solvers import HIGH
from .timing import geometric_mean, race

ARGUMENTS = ("P", "c", "G", "h", "A", "b", "lb", "ub")
RIVALS: dict[str, dict[str, Any]] = {  # qpsolvers' options; the likely fastest come first
    "C++ PIQP": {"solver": "stock"},
    "DAQP": {"solver": "daqp"},
    "DAQP, tight": {"solver": "daqp", "primal_tol": 1e-10},
    "quadprog": {"solver": "quadprog"},
    "ProxQP": {"solver": "proxqp", "eps_abs": HIGH[1], "check_duality_gap": True},
}
OURS: dict[str, Any] = {"solver": "piqp"}
LARGE = 1000  # variables
HOPELESS = 2.0  # times the best rival's first run, or this many seconds: a slower rival is not raced
JUDGED = 16  # of a rival's answers to a sequence, at most; all of ours are
REPEATS = 7  # of a sequence, of which each step's best time counts


def _answers(problems: Sequence[Problem], options: dict[str, Any]) -> tuple[float, list[Any]]:
    import qpsolvers

    posed, started = [qpsolvers.Problem(*map(p.get, ARGUMENTS)) for p in problems], time.perf_counter()
    found = [qpsolvers.solve_problem(problem, **options) for problem in posed]
    return time.perf_counter() - started, found


def _holds(problem: Problem, solution: Any) -> bool:
    for name, like in (("y", "b"), ("z", "h"), ("z_box", "c")):
        if getattr(solution, name) is None or len(getattr(solution, name)) == 0:
            setattr(solution, name, np.zeros(len(problem.get(like, ()))))
    return bool(solution.found) and verify.errors(problem, solution).pass_at()


def _trial(
    problems: Sequence[Problem], options: dict[str, Any], limit: float
) -> tuple[float, list[Any]] | None:
    """Return a rival's time and its x, if it is right on all problems in time. It runs in a child."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def run() -> None:
        try:
            seconds, found = _answers(problems, options)
        except ValueError:  # qpsolvers' ProblemError, for a singular P
            return
        sender.send(None)
        every = len(problems) // JUDGED + 1
        is_right = all(map(_holds, problems[::every], found[::every]))
        sender.send((seconds, [s.x for s in found]) if is_right else None)

    child = context.Process(target=solvers.silenced(run))
    child.start()
    sender.close()
    try:
        return (receiver.recv() or receiver.recv()) if receiver.poll(limit) else None
    except EOFError:
        return None
    finally:
        child.kill()
        child.join()


def _sweep(problems: Sequence[Problem], options: dict[str, Any]) -> Callable[[], Any]:
    import qpsolvers

    solve = functools.partial(qpsolvers.solve_qp, **options)
    arguments = [[*map(p.get, ARGUMENTS)] for p in problems]
    return lambda: [solve(*given) for given in arguments]


def _cold_row(label: str, problems: Sequence[Problem]) -> list[Any]:
    """Race the rivals that are right. Our x is also compared with that of an active-set rival."""
    right: dict[str, tuple[float, list[Any]]] = {}
    for name, options in RIVALS.items():
        best = min((seconds for seconds, _ in right.values()), default=60.0)
        if trial := _trial(problems, options, HOPELESS * max(best, 1.0)):
            right[name] = trial
    best, found = min(seconds for seconds, _ in right.values()), _answers(problems, OURS)[1]
    raced = [name for name, (seconds, _) in right.items() if seconds < HOPELESS * best + 0.05]
    jobs = {name: _sweep(problems, RIVALS[name]) for name in raced} | {"ours": _sweep(problems, OURS)}
    times = {
        name: 1e6 * seconds / len(problems) for name, (seconds, _) in solvers.silenced(race)(jobs).items()
    }
    rival, exact = min(raced, key=times.__getitem__), right.get("quadprog") or right.get("DAQP, tight")
    distance = (
        max(float(np.abs(s.x - x).max()) for s, x in zip(found, exact[1], strict=True)) if exact else ""
    )
    verified = all(map(_holds, problems, found))
    return [label, times["ours"], times[rival], rival, times["ours"] / times[rival], verified, distance]


def _step_times(step: Callable[[Any], Any], updates: Sequence[Any]) -> Any:
    times, clock = [], time.perf_counter
    for update in updates:
        started = clock()
        step(update)
        times.append(clock() - started)
    return 1e6 * np.array(times)


def _warm_row(label: str, problems: Sequence[Problem]) -> list[Any]:
    """Each run sets up anew and solves the first problem, which is not timed."""
    import daqp

    first, rows = problems[0], len(problems[0]["h"])
    varies = not np.array_equal(first["P"], problems[-1]["P"])
    uppers = [np.minimum(np.concatenate([p["ub"], p["h"]]), 1e30) for p in problems]
    updates = [
        (p["P"] if varies else None, p["c"], p["h"], u) for p, u in zip(problems, uppers, strict=True)
    ][1:]
    lower = np.maximum(np.concatenate([first["lb"], np.full(rows, -np.inf)]), -1e30)

    def our_step(update: Any) -> Any:
        solver.update(P=update[0], c=update[1], h=update[2])
        return solver.solve()

    def their_step(update: Any) -> Any:
        model.update(H=update[0], f=update[1], bupper=update[3])
        return model.solve()

    ours, theirs = [], []
    for _ in range(REPEATS):
        solver, model = piqp_backend.Solver(**first), daqp.Model()
        model.setup(first["P"], first["c"], first["G"], uppers[0], lower, np.zeros(len(lower), np.intc))
        solver.solve()
        model.solve()
        ours.append(_step_times(our_step, updates))
        theirs.append(_step_times(their_step, updates))
    solver = piqp_backend.Solver(**first)
    solver.solve()
    verified = all(
        verify.errors(p, our_step(u)).pass_at() for p, u in zip(problems[1:], updates, strict=True)
    )
    a, b = np.min(ours, axis=0), np.min(theirs, axis=0)
    return [label, a.mean(), b.mean(), a.max(), b.max(), a.mean() / b.mean(), verified]


def _summary(label: str, ratios: Sequence[float]) -> list[object]:
    return [label, geometric_mean(ratios), max(ratios)]


def dense(setup: Setup) -> str:
    """Time families and sequences cold through qpsolvers, and sequences warm against a kept DAQP model."""
    solvers.register_stock_entry()
    members = [(name, make, n) for name, (make, sizes) in FAMILIES.items() for n in sizes]
    families = [  # each call has other matrices, so that no cache helps
        _cold_row(f"{name}, {n}", [make(n, seed) for seed in range(8 if n < 100 else 2)])
        for name, make, n in progress(members, "dense")
    ]
    paths = sorted((setup.problems / "sequences").glob("*.npz"))
    sequences = {path.stem: public.load_sequence(path) for path in paths}
    cold = [
        _cold_row(name, [{k: v for k, v in p.items() if v.size} for p in steps])
        for name, steps in progress(sequences.items(), "sequences")
    ]
    warm = [_warm_row(*item) for item in progress(sequences.items(), "warm sequences")]
    summary = [
        _summary("Generated families", [row[4] for row in families]),
        _summary(
            f"The same, from {LARGE} variables up",
            [row[4] for row, (_, _, n) in zip(families, members, strict=True) if n >= LARGE],
        ),
        _summary("Sequences, cold", [row[4] for row in cold]),
        _summary("Sequences, warm", [row[5] for row in warm]),
    ]
    ratio = "Our time / theirs (lower is better)"
    heads = ["Ours, µs", "Rival, µs", "Fastest right rival", ratio, "Verified", "Distance of x"]
    warm_heads = ["Sequence", "Ours, µs", "DAQP, µs", "Our slowest step", "DAQP's slowest", ratio, "Verified"]
    return (
        table(f"Dense problems. {ratio}", ["Work", "Geometric mean", "Worst"], summary)
        + table("Generated dense families, through qpsolvers", ["Family, variables", *heads], families)
        + table("Sequences, cold through qpsolvers", ["Sequence", *heads], cold)
        + table("Sequences, one update and solve", warm_heads, warm)
    )
