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
    """Limit 2i is the lower one of quantity i, and limit 2i + 1 the upper. Each reads `row @ x <= right`."""

    def __init__(self, snapshot: Snapshot) -> None:
        if snapshot.k > 0:
            raise ValueError("the problem has cone constraints, but explain handles only those of a QP")
        (value, index, start), (diagonal, self.c, lower, upper) = snapshot.matrix, snapshot.vectors
        self.n, self.p, size = snapshot.n, snapshot.p, len(lower)
        count = start[size]
        stacked = sp.csr_array((value[:count], index[:count], start[: size + 1]), (size, self.n))
        stacked.eliminate_zeros()
        self.P = stacked[: self.n] + sp.diags_array(diagonal[: self.n])  # the lower triangle
        self.quantities = sp.csr_array(sp.vstack([sp.eye_array(self.n, format="csr"), stacked[self.n :]]))
        self.right = np.column_stack([-lower, upper]).ravel()
        self.has_cost = True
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

    def constraints(self, right: Any = None) -> dict[str, Any]:
        """Return the arguments that pose the limits to the solver, with other right-hand sides if given."""
        right, n = self.right if right is None else right, self.n
        lower, upper, first = -right[::2], right[1::2], n + self.p
        rows = {"G": self.quantities[first:], "h_lower": lower[first:], "h": upper[first:]}
        return rows | {"A": self.quantities[n:first], "b": upper[n:first], "lb": lower[:n], "ub": upper[:n]}

    def weights(self, result: Any) -> Any:
        """Return the multiplier of each limit."""
        signed = np.concatenate([result.z_box, result.y, result.z])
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
