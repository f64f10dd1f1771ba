"""The public problem sets: our speed compared with other solvers, and how many answers can be verified."""

import csv
import json
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

import piqp_backend

from . import public, solvers, verify
from .report import Records, Setup, draw, progress, table, times_as_fast
from .solvers import CONTENDERS, HIGH, LOW, OURS, RIVAL
from .timing import Record, geometric_mean, judge, record_within, records

MAROS = "maros_meszaros"
SHUFFLES = 3
RESOLVABLE = 1e5  # the largest objective for which double precision resolves a gap of 1e-9


def _run_set(setup: Setup, name: str, rivals: Sequence[str], eps: tuple[float, float]) -> Records:
    """Run a folder of problems. At high accuracy, the C++ solver alternates with ours, with no time limit."""
    store = setup.out / f"{name}-{eps[0]:g}.json"
    stored = json.loads(store.read_text()) if setup.reuse and store.exists() else {}
    found = {}
    for label, problem in progress(public.load_set(setup.problems / name, setup.pattern).items(), name):
        row = {solver: Record(*cells) for solver, cells in stored.get(label, {}).items() if solver in rivals}
        raced = [OURS] + [RIVAL] * (RIVAL in rivals and RIVAL not in row and eps == HIGH)
        jobs = {solver: CONTENDERS[solver](problem, eps) for solver in raced}
        row |= records(problem, jobs, eps) if eps == HIGH else records(problem, jobs, eps, 0.0)
        for solver in rivals:
            if solver not in row:
                job = CONTENDERS[solver](problem, eps)
                row[solver] = record_within(setup.time_limit, problem, job, eps, repeat=eps == HIGH)
        found[label] = {solver: row[solver] for solver in (OURS, *rivals)}
    store.write_text(json.dumps(stored | {k: stored.get(k, {}) | v for k, v in found.items()}))
    with store.with_suffix(".csv").open("w", newline="") as file:
        cells = [(label, solver, *record) for label, row in found.items() for solver, record in row.items()]
        csv.writer(file).writerows([("problem", "solver", *Record._fields), *cells])
    return found


def _speed_row(label: str, found: Records) -> list[object]:
    ratios = {name: row[OURS].seconds / row[RIVAL].seconds for name, row in found.items()}
    total = [sum(row[solver].seconds for row in found.values()) for solver in (OURS, RIVAL)]
    worst = sorted(ratios, key=ratios.__getitem__, reverse=True)[:3]
    return [
        label,
        times_as_fast(geometric_mean(ratios.values()), 1.0),
        f"{times_as_fast(*total)} ({total[0]:.3g} s against {total[1]:.3g} s)",
        f"{sum(ratio < 1 for ratio in ratios.values())} of {len(ratios)}",
        ", ".join(f"{name} {1 / ratios[name]:.2f}" for name in worst) + " times as fast",
    ]


def _failures(label: str, found: Records) -> list[object]:
    cells: list[object] = [label]
    for solver in next(iter(found.values())):
        column = [row[solver] for row in found.values()]
        failed, false = (
            sum(not r.verified for r in column),
            sum(r.claim == "SOLVED" and not r.verified for r in column),
        )
        cells.append(f"{failed / len(column):.1%} ({false})")
    return cells


def speed(setup: Setup) -> str:
    """Compare with all solvers on Maros-Mészáros at both accuracies, and with the C++ solver on Netlib."""
    high, low = (_run_set(setup, MAROS, setup.rivals, eps) for eps in (HIGH, LOW))
    draw(high, setup.out / "profile.png")
    title = (
        f"Failure rates on Maros-Mészáros with a time limit of {setup.time_limit:g} s "
        "(in brackets, answers reported as solved that failed verification)"
    )
    text = table(title, ["Accuracy", OURS, *setup.rivals], [_failures("low", low), _failures("high", high)])
    fastest = [min(row, key=lambda s: (not row[s].verified, row[s].seconds)) for row in high.values()]
    text += table(
        "Number of problems on which each solver gave the fastest verified answer",
        [OURS, *setup.rivals],
        [[fastest.count(s) for s in (OURS, *setup.rivals)]],
    )
    if RIVAL in setup.rivals:
        sets = {"Maros-Mészáros": high, "Netlib": _run_set(setup, "netlib", [RIVAL], HIGH)}
        heads = [
            "Problem set",
            "Geometric mean",
            "Total time",
            "Problems where we are faster",
            "Our three worst",
        ]
        rows = [_speed_row(label, found) for label, found in sets.items() if found]
        text += table("Our speed compared with the C++ solver (higher is better)", heads, rows)
    return text


def _count(
    label: str, problems: dict[str, public.Problem], eps: tuple[float, float], wanted: str
) -> list[object]:
    missed, false = [], 0
    for name, problem in progress(problems.items(), label):
        answer = solvers.ours(problem, eps)()()
        holds = judge(problem, answer, eps)
        false += answer.claim in ("SOLVED", "PRIMAL_INFEASIBLE", "DUAL_INFEASIBLE") and not holds
        if not (holds and answer.claim == wanted):
            missed.append(f"{name} ({answer.claim})")
    listed = ", ".join(missed) if len(missed) < 8 else "many"
    return [label, f"{len(problems) - len(missed)} of {len(problems)}", false, listed]


def _passes_in_qpsolvers(problem: public.Problem, tolerance: float) -> bool:
    """Judge as qpbenchmark does. The residuals are summed in plain doubles, so large gaps pass by luck."""
    import qpsolvers

    d = verify.Data(problem)
    upper, lower = d.h < np.inf, d.h_lower > -np.inf
    G, h = sp.vstack([d.G[upper], -d.G[lower]]), np.concatenate([d.h[upper], -d.h_lower[lower]])
    blocks = [part if len(v) else None for M, v in ((G, h), (d.A, d.b)) for part in (sp.csc_matrix(M), v)]
    posed = qpsolvers.Problem(sp.csc_matrix(d.P), d.c, *blocks, d.lb, d.ub)
    solution = qpsolvers.solve_problem(posed, solver="piqp", eps_abs=tolerance, eps_rel=0)
    return bool(solution.is_optimal(tolerance))


def accuracy(setup: Setup) -> str:
    """Count how many of our answers can be verified in each problem set."""

    def load(name: str) -> dict[str, public.Problem]:
        return public.load_set(setup.problems / name, setup.pattern)

    maros, absolute = load(MAROS), (1e-9, 0.0)
    small = {k: v for k, v in maros.items() if abs(piqp_backend.solve(**v).objective) < RESOLVABLE}
    shuffled = {f"{k}/{seed}": public.shuffled(v, seed) for k, v in maros.items() for seed in range(SHUFFLES)}
    rows = [
        _count("Maros-Mészáros, high accuracy", maros, HIGH, "SOLVED"),
        _count("Maros-Mészáros, low accuracy", maros, LOW, "SOLVED"),
        _count("Maros-Mészáros, 1e-9 absolute, objective below 1e5", small, absolute, "SOLVED"),
        _count(
            "Maros-Mészáros, 1e-9 absolute, larger objectives",
            {k: maros[k] for k in maros if k not in small},
            absolute,
            "SOLVED",
        ),
        _count(f"Maros-Mészáros, shuffled and rescaled, {SHUFFLES} seeds", shuffled, HIGH, "SOLVED"),
        _count("Netlib", load("netlib"), HIGH, "SOLVED"),
        _count("Netlib infeasible", load("netlib_infeasible"), HIGH, "PRIMAL_INFEASIBLE"),
        _count("The control and mpc sets", load("control") | load("mpc"), HIGH, "SOLVED"),
    ]
    heads = ["Problem set", "Verified", "Wrong statuses", "Not verified (status)"]
    passed = sum(
        _passes_in_qpsolvers(problem, absolute[0]) for problem in progress(maros.values(), "qpsolvers")
    )
    line = f"At 1e-9 absolute, the residual methods of qpsolvers pass {passed} of {len(maros)} answers.\n\n"
    return table("Verified answers", heads, rows) + line
