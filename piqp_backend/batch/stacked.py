"""`solve_stacked`: a compiled loop on each thread, and Python for the items that need it."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass, fields
from time import perf_counter
from types import SimpleNamespace
from typing import Any, SupportsIndex, Unpack

import numpy as np
from numpy.typing import NDArray

from ..engine.outcome import Outcome, Statistics
from ..jit import dtype_of, from_row, row_of
from ..problem.data import NATIVE, Convention, Data
from ..result import STATUSES, Info, Result, Status, to_info
from ..runtime.compiled_problem import SLICE
from ..runtime.reuse import Slot
from ..runtime.threads import checked_workers
from ..settings import DEFAULTS, Keywords, Settings
from .items import solve_items
from .loop import Loop
from .stack import Stack

_ROW = dtype_of(Statistics)


@dataclass(slots=True, repr=False, eq=False)
class StackedResult:
    """The fields of `Result`, each an array whose first axis is the batch. So is each field of `info`.

    Its length is the number of problems, and `stack[k]` is a `Result` with a copy of one answer.
    """

    status: NDArray[np.object_]
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    z: NDArray[np.float64]
    z_box: NDArray[np.float64]
    objective: NDArray[np.float64]
    info: Any
    z_cone: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.x)

    def __bool__(self) -> bool:
        return True  # as for a `Result`, also where there are no problems

    def __getitem__(self, position: SupportsIndex) -> Result:
        if not isinstance(position, SupportsIndex) or getattr(position, "ndim", 0) > 0:
            raise TypeError("a stack takes one integer as its index; to select several, index its fields")
        k = operator.index(position)
        if not -len(self) <= k < len(self):
            raise IndexError(f"there is no problem {k} in a stack of {len(self)}")
        info = Info(*(getattr(self.info, field.name).item(k) for field in fields(Info)))
        x, y, z, z_box = (rows[k].copy() for rows in (self.x, self.y, self.z, self.z_box))
        return Result(self.status[k], x, y, z, z_box, self.objective.item(k), info, self.z_cone[k].copy())

    def __iter__(self) -> Iterator[Result]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        solved = np.count_nonzero(self.status == Status.SOLVED)
        return f"StackedResult({solved} of {len(self.x)} solved, {self.x.shape[1]} variables)"


class SolveLoop(Loop):
    """The outcome of a stack. Each item gets a fresh solver's answer."""

    def __init__(self, stack: Stack, settings: Settings, convention: Convention = NATIVE) -> None:
        super().__init__(stack.count, convention._replace(is_single=stack.is_single))
        self.stack, self.settings = stack, settings
        self.items: Any = stack.items()
        vectors = [np.empty((stack.count, size)) for size in (stack.n, stack.p, stack.m, stack.n, stack.k)]
        self.table = np.zeros(stack.count, _ROW)
        self.outcome: Any = Outcome._make([*vectors, self.table])
        is_mixed = "integrality" in stack.batched or stack.shared["integrality"] is not None
        self.is_light = settings.is_plain and not is_mixed  # and no item has outlasted a compiled call
        self.stopped_at: set[int] = set()

    def _solve_in_python(self, slot: Slot, k: int) -> None:
        *vectors, statistics = slot.solve(self.stack.item(k), self.settings)
        for rows, vector in zip(self.outcome, vectors, strict=False):
            rows[k] = vector
        statistics.setup_time = statistics.update_time = 0.0
        statistics.run_time = statistics.solve_time
        self.table[k] = row_of(statistics)

    def advance(self, slot: Slot, k: int, last: int) -> int:
        """A thread's first item sets its problem up, with what all items share."""
        compiled = slot.kept[0][1] if slot.kept and k not in self.stopped_at else None
        if compiled is None or not (compiled.is_light and self.is_light):
            self._solve_in_python(slot, k)
            return k + 1
        started, reply = perf_counter(), compiled.reply
        end = solve_items(compiled.engine, self.items, k, last, SLICE, self.outcome, self.table.view(float))
        done = self.table[k:end]
        done["solve_time"] = done["run_time"] = (perf_counter() - started) / max(end - k, 1)
        if end < last:
            self.stopped_at.add(end)
            self.is_light &= bool(reply.refusal or reply.cautions or reply.request)
        return end

    def item(self, k: int) -> Outcome:
        """Return a copy of one item's outcome."""
        *vectors, table = self.outcome
        return Outcome._make([*(rows[k].copy() for rows in vectors), from_row(Statistics, table, k)])

    def result(self) -> StackedResult:
        """Wrap the outcome of all items."""
        x, y, z, z_box, z_cone, table = self.outcome
        columns = SimpleNamespace(**{name: table[name].copy() for name in table.dtype.names})
        status = STATUSES[columns.status]
        return StackedResult(status, x, y, z, z_box, columns.primal_obj, to_info(status, columns), z_cone)


def solve_stacked(
    P: Any = None,
    c: Any = None,
    A: Any = None,
    b: Any = None,
    G: Any = None,
    h: Any = None,
    lb: Any = None,
    ub: Any = None,
    *,
    h_lower: Any = None,
    F: Any = None,
    g: Any = None,
    cones: Any = None,
    integrality: Any = None,
    workers: int | None = None,
    **settings: Unpack[Keywords],
) -> StackedResult:
    """Solve many problems of one shape, given as `solve`'s arguments with a leading batch axis.

    An argument without that axis, or with one of length 1, is shared by all problems, and may then be a
    sparse matrix. One number for each problem has the shape (batch, 1). All have the same `cones`.

    Each problem gets the answer and the status that `solve` would give it. A malformed one
    raises an error that gives its position.

    Args:
        workers: The most threads to use, by default one for each processor.
        **settings: Those of `solve`, for all problems. `num_threads` defaults to 1.

    Returns:
        The fields of `Result`, each with the batch axis first. Indexing it gives one problem's `Result`.

    Example:
        >>> from piqp_backend import solve_stacked
        >>> stack = solve_stacked(P=[[1, 0], [0, 1]], c=[[-1, -2], [-3, 4], [0, 0]], lb=0)
        >>> len(stack), stack.x.shape, stack[1].x.round(6)
        (3, (3, 2), array([3., 0.]))
    """
    workers, chosen = checked_workers(workers), DEFAULTS.changed({"num_threads": 1, **settings})
    loop = SolveLoop(Stack(Data(P, c, A, b, G, h, lb, ub, h_lower, F, g, cones, integrality)), chosen)
    loop.run(workers)
    return loop.result()
