"""A problem as a list of one-sided limits, and the time that is left to work on it."""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..problem.data import Convention, Data
from ..runtime.compiled_problem import CompiledProblem
from ..runtime.snapshot import Snapshot
from ..settings import DEFAULTS


class Model:
    """Limit 2i is the lower one of quantity i, and limit 2i + 1 the upper. Each reads `row @ x <= right`.

    A cone is the lower limit of its head, with the length of its tail added on the left.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        (value, index, start), (diagonal, self.c, lower, upper) = snapshot.matrix, snapshot.vectors
        self.n, self.p, size = snapshot.n, snapshot.p, len(lower)
        count = start[size]
        stacked = sp.csr_array((value[:count], index[:count], start[: size + 1]), (size, self.n))
        stacked.eliminate_zeros()
        self.P = stacked[: self.n] + sp.diags_array(diagonal[: self.n])  # the lower triangle
        self.quantities = sp.csr_array(sp.vstack([sp.eye_array(self.n, format="csr"), stacked[self.n :]]))
        self.right = np.column_stack([-lower, upper]).ravel()
        self.first_cone, self.cones, self.g = size - snapshot.k, snapshot.cones, -lower[size - snapshot.k :]
        self.heads = self.first_cone + np.cumsum(self.cones) - self.cones
        self.head_of = np.concatenate([np.arange(self.first_cone), np.repeat(self.heads, self.cones)])
        self.right[2 * self.first_cone :] = np.inf
        self.right[2 * self.heads] = -lower[self.heads]
        self.is_cone = np.zeros(2 * size, bool)
        self.is_cone[2 * self.heads] = self.cones > 1
        self.has_cost, self.integrality = True, snapshot.integrality
        self.is_rigid = np.zeros(2 * size, bool)  # no repair moves the bounds of a boolean
        self.is_counted = np.ones(2 * size, bool)  # False for the definitions of auxiliary variables
        self.is_named = np.ones(self.n, bool)  # False for those variables

    @classmethod
    def of(cls, data: Data, convention: Convention) -> "Model":
        """Read and check data as a solver would."""
        return cls(Snapshot(CompiledProblem(data, DEFAULTS, convention, prepares=False)))

    def finite(self) -> Any:
        """Return the limits that are there."""
        return np.flatnonzero(np.isfinite(self.right))

    def rows(self, limits: Any) -> Any:
        """Return the rows of some limits."""
        return sp.csr_array(sp.diags_array(2.0 * (limits % 2) - 1.0) @ self.quantities[limits // 2])

    def span(self, limits: Any) -> Any:
        """Return a row for each of some limits that is positive at its variables, those of a tail too."""
        size = len(self.head_of)
        gather = sp.csr_array((np.ones(size), (self.head_of, np.arange(size))), (size, size))
        return gather[limits // 2] @ abs(self.quantities)

    def left_sides(self, x: Any) -> Any:
        """Return what each limit compares with its right-hand side."""
        values = self.quantities @ x
        sides, tails = np.outer(values, [-1.0, 1.0]).ravel(), values[self.first_cone :] + self.g
        tails[self.heads - self.first_cone] = 0.0
        sides[::2] += np.sqrt(np.bincount(self.head_of[self.first_cone :], tails**2, len(values)))
        return sides

    def cone_rows(self, limits: Any) -> Any:
        """Return the quantities of the cones among some limits, in order."""
        return np.flatnonzero(np.isin(self.head_of, limits[limits >= 2 * self.first_cone] // 2))

    def posed_cones(self, limits: Any, right: Any) -> dict[str, Any]:
        """Return the arguments that pose the cones among some limits."""
        rows = self.cone_rows(limits)
        if len(rows) == 0:
            return {}
        g = np.where(self.head_of[rows] == rows, right[2 * rows], self.g[rows - self.first_cone])
        return {
            "F": self.quantities[rows],
            "g": g,
            "cones": np.unique(self.head_of[rows], return_counts=True)[1],
        }

    def constraints(self, right: Any = None) -> dict[str, Any]:
        """Return the arguments that pose the limits to the solver, with other right-hand sides if given."""
        right, n = self.right if right is None else right, self.n
        lower, upper, first, last = -right[::2], right[1::2], n + self.p, self.first_cone
        rows = {"G": self.quantities[first:last], "h_lower": lower[first:last], "h": upper[first:last]}
        rows |= self.posed_cones(2 * self.heads, right)
        return rows | {"A": self.quantities[n:first], "b": upper[n:first], "lb": lower[:n], "ub": upper[:n]}

    def weights(self, result: Any) -> Any:
        """Return the multiplier of each limit."""
        signed = np.concatenate([result.z_box, result.y, result.z, -result.z_cone])
        return np.maximum(np.column_stack([-signed, signed]).ravel(), 0.0)


def without_empty_columns(rows: Any) -> Any:
    """Return a CSR matrix on just the variables that it has, or on one if it has none."""
    used, index = np.unique(rows.indices, return_inverse=True)
    return sp.csr_array((rows.data, index, rows.indptr), (rows.shape[0], max(len(used), 1)))


def row_sizes(rows: Any) -> Any:
    """Return each row's largest magnitude, or 1 for an empty row."""
    sizes = abs(rows).max(axis=1).toarray().ravel()
    return np.where(sizes > 0, sizes, 1.0)


class OutOfTime(Exception):
    """The time limit of the diagnosis has passed."""


class Clock:
    """Runs solves within one time limit. It is handed the solver's class, which lives in a higher layer."""

    def __init__(self, solver: Callable[..., Any], time_limit: float | None) -> None:
        self.solver, self.end = solver, math.inf if time_limit is None else perf_counter() + time_limit

    def left(self) -> float | None:
        """Return the seconds that are left, or raise."""
        if (left := self.end - perf_counter()) <= 0:
            raise OutOfTime
        return left if left < math.inf else None

    def run(self, solver: Any) -> Any:
        """Solve a problem that is set up."""
        result = solver.solve(time_limit=self.left())
        if result.status.name == "TIME_LIMIT":
            raise OutOfTime
        return result

    def solve(self, P: Any, c: Any, **arguments: Any) -> Any:
        """Set a problem up and solve it."""
        self.left()
        return self.run(self.solver(P, c, **arguments))
