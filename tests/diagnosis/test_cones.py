"""Explanations with cones. The random test has Clarabel judge many more."""

import numpy as np
import pytest
import scipy.sparse as sp

from piqp_backend import Solver, Status, explain, solve

DISCS = dict(c=[0, 0], F=np.vstack([np.eye(3, 2, -1)] * 3), g=[9, 0, 0, 1, 0, 0, 2, -3, -4], cones=[3, 3, 3])


def test_two_discs_lie_apart():
    report = explain(Solver(**DISCS, lb=-5))
    found = sorted((m.constraint, m.index, m.side, m.limit) for m in report.members)
    assert report.irreducible and found == [("g", 1, "upper", 1), ("g", 2, "upper", 2)]
    assert any(line.split()[:1] + line.split()[-1:] == ["cone[2]", "4"] for line in str(report).splitlines())
    (change,) = report.repair(hold=[("g", 1)]).changes
    assert (change.index, change.old) == (2, 2) and 4 <= change.new < 4.001
    assert solve(**DISCS | {"g": [*DISCS["g"][:6], change.new, -3, -4]}).status is Status.SOLVED
    assert report.repair(hold="g").status == "infeasible"
    assert [change.new - change.old for change in report.repair(norm=2).changes] == pytest.approx(
        [1, 1], 1e-3
    )


def test_a_small_conflict_in_a_large_problem():
    n = 3000
    ub = np.where(np.arange(3 * n) == 30, 1.0, 5.0)
    lb = np.where(np.isin(np.arange(3 * n), [31, 32]), 0.9, -5.0)
    report = explain(Solver(c=np.ones(3 * n), lb=lb, ub=ub, F=sp.eye_array(3 * n), cones=[3] * n))
    found = sorted((member.constraint, member.index) for member in report.members)
    assert report.irreducible and found == [("g", 10), ("lb", 31), ("lb", 32), ("ub", 30)]
