"""The random test of `explain` and `repair` with cones, which Clarabel judges."""

import warnings

import clarabel
import numpy as np
import scipy.sparse as sp

from piqp_backend import Solver, Status, explain, solve

from .batch import item
from .cone_derivatives import with_an_interior
from .explanations import WRONG_CONFLICT, WRONG_RAY, WRONG_REPAIR, WRONG_STATUS
from .judge import NO_VERDICT
from .planted_cones import INFEASIBLE, SOLVABLE, UNBOUNDED, UNKNOWN, draw_problems
from .rounds import Fault

STATUSES = {SOLVABLE: "solvable", INFEASIBLE: "infeasible", UNBOUNDED: "unbounded"}


def _blocks(problem, sizes):
    """Return, for each bound and cone, the M and r with which r - Mx is in a cone."""
    eye, ends = np.eye(len(problem["c"])), np.cumsum(sizes)
    sides = [
        ("b", "A", 1),
        ("b", "A", -1),
        ("h", "G", 1),
        ("h_lower", "G", -1),
        ("ub", "", 1),
        ("lb", "", -1),
    ]
    blocks = {
        (name, i, "upper" if sign > 0 else "lower"): (
            sign * problem.get(rows, eye)[[i]],
            sign * problem[name][[i]],
        )
        for name, rows, sign in sides
        for i in np.flatnonzero(np.isfinite(problem[name]))
    }
    for k, rows in enumerate(map(slice, ends - sizes, ends)):
        blocks["g", k, "upper"] = -problem["F"][rows], problem["g"][rows]
    return blocks


def least_change(blocks):
    """Return the least sum of the moves that lets all hold, as Clarabel finds it."""
    if not blocks:
        return 0.0
    (matrices, rights), count, settings = zip(*blocks, strict=True), len(blocks), clarabel.DefaultSettings()
    n, settings.verbose = matrices[0].shape[1], False
    gives = sp.block_diag([-np.eye(len(right), 1) for right in rights])
    rows = np.vstack([np.hstack([np.vstack(matrices), gives.toarray()]), -np.eye(count, n + count, n)])
    rows, right = sp.csc_matrix(rows), np.concatenate([*rights, np.zeros(count)])
    cones = [(clarabel.SecondOrderConeT if len(r) > 1 else clarabel.NonnegativeConeT)(len(r)) for r in rights]
    cost = sp.csc_matrix((n + count, n + count)), np.repeat([0.0, 1.0], [n, count])
    cones.append(clarabel.NonnegativeConeT(count))
    return clarabel.DefaultSolver(*cost, rows, right, cones, settings).solve().obj_val


def _change_at(blocks, x):
    """Return the sum of the moves that lets all hold at x."""
    slacks = [right - rows @ x for rows, right in blocks]
    return sum(max(np.linalg.norm(slack[1:]) - slack[0], 0.0) for slack in slacks)


def _repaired(problem, sizes, repair):
    problem = {name: values.copy() for name, values in problem.items()}
    for change in repair.changes:
        index = sizes[: change.index].sum() if change.constraint == "g" else change.index
        assert problem[change.constraint][index] == change.old
        problem[change.constraint][index] = change.new
    return problem


def _check_conflict(problem, sizes, report, is_general):
    blocks, repair = _blocks(problem, sizes), report.repair()
    members = [blocks[member.constraint, member.index, member.side] for member in report.members]
    if least_change(members) < 1e-7:
        return WRONG_CONFLICT
    if not report.irreducible or repair.status != "repaired":
        return NO_VERDICT
    if any(least_change(members[:k] + members[k + 1 :]) > 1e-4 for k in range(len(members))):
        return WRONG_CONFLICT
    total = sum(abs(change.new - change.old) for change in repair.changes)
    result = solve(**_repaired(problem, sizes, repair), cones=sizes)
    least = least_change([*blocks.values()])
    if result.status is Status.SOLVED:  # Clarabel stops short of a least change that needs a huge x
        least = min(least, _change_at(blocks.values(), result.x))
    if not least - 1e-3 <= total <= 1.011 * least + 1e-6 or result.status is Status.PRIMAL_INFEASIBLE:
        return WRONG_REPAIR
    if result.status in (Status.SOLVED, Status.DUAL_INFEASIBLE):
        return ""
    return WRONG_REPAIR if is_general else NO_VERDICT


def _is_ray(problem, sizes, runaways):
    ray = np.zeros(len(problem["c"]))
    ray[[runaway.index for runaway in runaways]] = [runaway.direction for runaway in runaways]
    moves = [-rows @ ray for rows, _ in _blocks(problem, sizes).values()]
    error = max(abs(problem["P"] @ ray).max(), *(np.linalg.norm(move[1:]) - move[0] for move in moves))
    return error < -1e-6 * problem["c"] @ ray


def check(problem, sizes, kind):
    """Return the kind of fault of a problem's explanation, and its status."""
    with warnings.catch_warnings(action="error"):
        report = explain(Solver(**problem, cones=sizes))
        if report.status == "undecided":
            return NO_VERDICT, report.status
        if report.status != STATUSES.get(kind, report.status):
            return WRONG_STATUS, report.status
        if report.status == "infeasible":
            return _check_conflict(problem, sizes, report, kind == UNKNOWN), report.status
    if report.status == "solvable":
        return WRONG_STATUS * (least_change([*_blocks(problem, sizes).values()]) > 1e-4), report.status
    return "" if _is_ray(problem, sizes, report.runaways) else WRONG_RAY, report.status


def cases(seed):
    """Yield planted problems, and ones in general position whose cones are narrowed."""
    rng = np.random.default_rng(seed)
    data, sizes, kinds, _ = draw_problems(rng, 32)
    for k, kind in enumerate(kinds):
        if kind == UNKNOWN:
            problem, _ = with_an_interior(rng, sizes, data["c"].shape[1])
            problem["g"][np.cumsum(sizes) - sizes] -= rng.uniform(0, 6, len(sizes))
            yield problem, sizes, kind
        elif kind != SOLVABLE or k == 0:
            yield item(data, k), sizes, kind


def play(seed):
    """Return the number of explanations in a round, and their faults."""
    found = [(*check(*case), str(case[2])) for case in cases(seed)]
    return len(found), [
        Fault(kind, seed, k, family, "auto", "explain", status)
        for k, (kind, status, family) in enumerate(found)
        if kind
    ]
