"""The `qdldl` back end, which the compiled loop reaches through calls back into Python."""

import functools
from typing import Any

import numpy as np

from ..jit import Floats, Pool, entry, to_numpy
from ..jit.primitives import bind_python
from ..linalg.vectors import copy
from . import sparse
from .system import SAFE_PENALTY, System


@entry
def _deliver(system: System, solution: Floats) -> None:
    copy(system.solution, solution)


class Qdldl:
    """Holds the upper triangle in SciPy's form, and qdldl's factor of it."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.solver: Any = None
        self.error: BaseException | None = None  # raised in a routine; the driver raises it again
        self.callbacks = [
            bind_python(system, name, getattr(self, name), functools.partial(setattr, self, "error"))
            for name in ("load", "factor", "solve")
        ]

    def load(self) -> None:
        """Copy the values; each column's last entry is its diagonal."""
        from scipy.sparse import csc_matrix

        lower, size = self.system.lower, self.system.lower.rows
        start = to_numpy(lower.start)[: size + 1]
        index = np.insert(to_numpy(lower.index)[: start[-1]], start[1:], np.arange(size))
        value = np.insert(to_numpy(lower.value)[: start[-1]], start[1:], 0.0)
        self.upper = csc_matrix((value, index, start + np.arange(size + 1)), (size, size))

    def factor(self) -> None:
        """qdldl repairs no pivot. If one is wrong, all small shifts are raised, for refinement to undo."""
        shift, n = to_numpy(self.system.shift), self.system.n
        self.system.repaired = self._factor(shift)
        if self.system.repaired and not self.system.is_indefinite and 0 < n < len(shift):
            rho, delta = np.abs(shift[:n]).min(), np.abs(shift[n:]).min()
            if 0.0 < (mean := np.sqrt(rho * delta)) < SAFE_PENALTY:
                floor = np.where(np.arange(len(shift)) < n, rho, delta) * SAFE_PENALTY / mean
                self._factor(np.copysign(np.maximum(np.abs(shift), floor), shift))

    def _factor(self, shift: Floats) -> int:
        """Return how many pivots are wrong."""
        import qdldl

        self.upper.data[self.upper.indptr[1:] - 1] = to_numpy(self.system.diagonal) + shift
        try:
            if self.solver is None:
                self.solver = qdldl.Solver(self.upper, upper=True)
            else:
                self.solver.update(self.upper, upper=True)
            _, pivots, order = self.solver.factors()
            if self.system.is_indefinite:
                return abs(int(np.count_nonzero(pivots > 0)) - self.system.n)
            return int(np.count_nonzero(~(pivots / shift[order] > 0.5)))
        except (RuntimeError, ValueError):  # a zero pivot, or no variables
            self.solver = None
            return len(shift)

    def solve(self) -> None:
        """Solve, or answer NaN after a failed factorisation."""
        rhs = to_numpy(self.system.rhs)
        _deliver(self.system, rhs * np.nan if self.solver is None else self.solver.solve(rhs))


def attach(system: System, pool: Pool, scratch: Pool) -> Qdldl | None:
    """Return the state to keep, or None if our own analysis finds the factor too large."""
    return Qdldl(system) if sparse.fits(system, scratch) else None
