"""Judges sets of limits with HiGHS, through SciPy."""

import numpy as np
import scipy.optimize
import scipy.sparse as sp

from benchmarks import verify


def inequalities(problem, members):
    """Return the members of a native problem as Mx <= r."""
    d = verify.Data(problem)
    identity, rows, right = sp.eye_array(len(d.c), format="csr"), [], []
    matrices = dict(b=d.A, h=d.G, h_lower=d.G, lb=identity, ub=identity)
    for member in members:
        sign, limit = 1 if member.side == "upper" else -1, getattr(d, member.constraint)[member.index]
        assert member.limit == limit and member.weight > 0
        assert member.constraint == "b" or (sign > 0) == (member.constraint in ("h", "ub"))
        rows.append(sign * matrices[member.constraint][[member.index]])
        right.append(sign * limit)
    return sp.csr_array(sp.vstack(rows)), np.array(right)


def is_feasible(M, r):
    status = scipy.optimize.linprog(np.zeros(M.shape[1]), M, r, bounds=(None, None)).status
    assert status in (0, 2)
    return status == 0


def assert_irreducible(problem, report):
    assert report.status == "infeasible" and report.irreducible
    M, r = inequalities(problem, report.members)
    assert not is_feasible(M, r)
    for k in range(len(r)):
        assert is_feasible(M[np.arange(len(r)) != k], np.delete(r, k))


def repaired(problem, repair):
    d = verify.Data(problem)
    limits = {name: getattr(d, name).copy() for name in ("b", "h", "h_lower", "lb", "ub")}
    for change in repair.changes:
        assert limits[change.constraint][change.index] == change.old
        limits[change.constraint][change.index] = change.new
    return problem | limits
