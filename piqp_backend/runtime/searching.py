"""The Python around one compiled search: its memory, the engine's solves that it asks for, and the clock."""

import dataclasses
import math
from collections.abc import Callable
from functools import cached_property
from time import perf_counter
from types import TracebackType
from typing import Any, Self

import numpy as np

from ..integers import tuning
from ..integers.search import (
    advance_search,
    begin_search,
    bound_variables,
    dual_bound,
    find_switches,
    try_guess,
)
from ..integers.state import Ending, Search, free_search
from ..jit import Floats, to_numpy
from ..jit.primitives import bind_python
from ..settings import Settings
from .compiled_problem import COLD, CompiledProblem

SLICE = 1e7  # rough nanoseconds between returns to Python


def until(settings: Settings, end: float) -> Settings:
    """Return settings whose time limit is reached at a reading of the clock."""
    if end == math.inf:
        return settings
    left: Any = {"time_limit": max(end - perf_counter(), 0.0)}
    return dataclasses.replace(settings, **left)


def bounds_of(compiled: CompiledProblem) -> tuple[Floats, Floats]:
    """Return a copy of lb and ub."""
    given = compiled.engine.given
    return to_numpy(given.lower)[: compiled.n], to_numpy(given.upper)[: compiled.n]


@dataclasses.dataclass
class Findings:
    """What the searches of one solve have shown."""

    ending: Ending = Ending.NONE
    incumbent: Floats | None = None  # its integers
    objective: float = math.inf
    bound: float = -math.inf
    nodes: int = 0
    open_nodes: int = 0


class Searching:
    """A search on a problem, whose bounds it borrows until the block ends."""

    def __init__(
        self, compiled: CompiledProblem, mask: Floats, settings: Settings, end: float, offset: float
    ) -> None:
        self.compiled, self.mask, self.settings, self.end = compiled, mask, settings, end
        self.search = Search()
        self.bounds, self.search.offset = bounds_of(compiled), offset
        self.error: BaseException | None = None
        self.callback = bind_python(self.search, "solve_fully", self._solve_fully, self._fail)

    def __enter__(self) -> Self:
        compiled, search = self.compiled, self.search
        compiled.use(self.settings)
        try:
            begin_search(search, compiled.engine, self.mask, tuning.MOST_BYTES)
        except BaseException:
            free_search(search)
            raise
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: TracebackType | None) -> None:
        bound_variables(self.compiled.engine, *self.bounds)
        free_search(self.search)
        self.callback = None

    def _fail(self, error: BaseException) -> None:
        self.error, self.search.ending = error, Ending.STOPPED

    @cached_property
    def _for_nodes(self) -> Settings:
        return self.settings.changed(tuning.FOR_NODES)

    def _solve_fully(self) -> None:
        if self.search.ending == Ending.NONE:
            CompiledProblem.solve(self.compiled, until(self._for_nodes, self.end), COLD)
        self._check_clock()

    def _check_clock(self) -> None:
        if perf_counter() >= self.end and self.search.ending == Ending.NONE:
            self.search.ending = Ending.STOPPED

    def _call(self, function: Any, argument: Any) -> None:
        function(self.search, self.compiled.engine, argument)
        if self.error is not None:
            raise self.error

    def offer(self, x: Floats) -> None:
        """Try a finite point with an entry for each variable as the first incumbent."""
        self._call(try_guess, x)

    def go_on(self, found: Findings, show: Callable[[Findings], None], most_work: float = math.inf) -> None:
        """Add to what has been found, until the search ends or has done so much work."""
        search, earlier, proved = self.search, found.nodes - self.search.nodes, found.bound
        search.most_nodes, search.most_work = (self.settings.node_limit or 2**62) - earlier, most_work
        while found.ending == Ending.NONE:
            self._check_clock()
            self._call(advance_search, SLICE)
            if search.objective < found.objective:
                found.objective, found.incumbent = search.objective, to_numpy(search.incumbent) + 0.0
            found.ending, found.bound = (
                Ending(search.ending),
                min(max(proved, dual_bound(search)), found.objective),
            )
            found.nodes, found.open_nodes = earlier + search.nodes, search.tree.waiting + search.tree.stacked
            show(found)
            if search.work > most_work:
                return

    def model(self) -> Any:
        """Return the problem, with what the root has shown."""
        from ..integers.model import Model  # SciPy is slow to import

        compiled, root, switches = self.compiled, self.search.root, np.full(self.compiled.n, -1.0)
        find_switches(self.search, compiled.engine, switches)
        bound_variables(compiled.engine, *self.bounds)
        box, cones = (to_numpy(root.lower), to_numpy(root.upper)), to_numpy(compiled.staging.sizes)
        return Model.of(compiled.engine.given, cones, box, self.mask, switches.astype(int), self.settings)
