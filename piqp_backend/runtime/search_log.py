"""The output of `verbose=True` for a problem with integers."""

import math
from time import perf_counter

from ..engine.outcome import Statistics
from ..engine.workspace import Engine
from ..jit import Floats
from ..optimality.status import Status
from ..settings import Settings
from .log import Log
from .searching import Findings

_HEADS = f"{'nodes':>10}{'open':>10}{'incumbent':>17}{'bound':>17}{'gap':>10}   seconds"
PAUSE = 1.0  # seconds between lines, unless there is a new incumbent


def relative_gap(objective: float, bound: float, offset: float) -> float:
    """Return how far the bound is below the objective, relative to that."""
    if objective == bound:
        return 0.0
    return (
        (objective - bound) / abs(objective + offset) if 0 < abs(objective + offset) < math.inf else math.inf
    )


class SearchLog:
    """Prints the problem, a line whenever the search has moved, and the outcome. Or nothing."""

    def __init__(self, engine: Engine, settings: Settings, mask: Floats, offset: float) -> None:
        self.is_on, self.offset, self.started = settings.verbose, offset, perf_counter()
        self.shown: tuple[float, float] = (math.nan, -math.inf)  # the incumbent, and when
        if self.is_on:
            Log(engine, settings)
            print(f"integers: {int(mask.sum())}\n\n{_HEADS}")

    def say(self, text: str) -> None:
        """Print a line."""
        if self.is_on:
            print(text, flush=True)

    def follow(self, found: Findings) -> None:
        """Print the state of the search if it is worth a line."""
        now = perf_counter() - self.started
        if self.is_on and (found.objective != self.shown[0] or now > self.shown[1] + PAUSE or found.ending):
            self.shown, gap = (found.objective, now), relative_gap(found.objective, found.bound, self.offset)
            values = f"{found.objective + self.offset:17.8e}{found.bound + self.offset:17.8e}"
            self.say(f"{found.nodes:10d}{found.open_nodes:10d}{values}{gap:10.2e}{now:10.3f}")

    def end(self, found: Statistics) -> None:
        """Print how the solve ended."""
        if not self.is_on:
            return
        status = Status(found.status)
        print(f"\nstatus: {status.name}\nobjective: {found.primal_obj + self.offset:.10g}")
        print(f"bound: {found.mip_dual_bound + self.offset:.10g}, after {found.mip_node_count} nodes")
        print(f"time: {1e3 * found.solve_time:.3f} ms for the solve", flush=True)
        if found.primal_obj == math.inf and status is not Status.PRIMAL_INFEASIBLE:
            print("No integer-feasible point was found.")
