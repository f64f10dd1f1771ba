"""A problem with integers: searches, a stronger model between them, and the answer that they prove."""

import dataclasses
import math
from time import perf_counter
from typing import Any

import numpy as np

from ..engine.outcome import Outcome, Statistics
from ..engine.solve import Command
from ..engine.store import Intent
from ..engine.workspace import Engine, Start
from ..integers import tuning
from ..integers.search import bound_variables
from ..integers.state import Ending
from ..jit import Floats, to_numpy
from ..optimality.status import Status
from ..problem import conversion
from ..problem.data import NATIVE, Convention, Data
from ..settings import Settings
from .compiled_problem import COLD, CompiledProblem
from .search_log import SearchLog, relative_gap
from .searching import Findings, Searching, bounds_of, until

_LIMITS = {Ending.NODE_LIMIT: Status.MAX_ITER_REACHED, Ending.STOPPED: Status.TIME_LIMIT}


def set_up(
    data: Data, settings: Settings, convention: Convention = NATIVE, warns: bool = True
) -> CompiledProblem:
    """Return a problem of the class that the data call for."""
    kind = CompiledProblem if data.integrality is None else MixedProblem
    return kind(data, settings, convention, warns=warns)


def _status_without_point(found: Findings) -> Status:
    return Status.PRIMAL_INFEASIBLE if found.bound == math.inf else _LIMITS.get(found.ending, Status.NUMERICS)


def _strengthened(model: Any, settings: Settings, end: float) -> Any:
    from ..integers.strengthening import strengthen  # SciPy is slow to import

    kept: list[CompiledProblem] = []  # an engine lasts as long as its problem

    def solve(data: Data) -> tuple[Engine, Outcome]:
        rough = until(settings.changed(tuning.ROUGH), end)
        kept[:] = [compiled := CompiledProblem(data, rough, warns=False)]
        return compiled.engine, compiled.solve(rough, COLD)

    return strengthen(model, solve)


class MixedProblem(CompiledProblem):
    """The engine holds the relaxation. `integrality` is None if it marks no variable."""

    def __init__(self, data: Data, settings: Settings, convention: Convention, warns: bool) -> None:
        super().__init__(data._replace(integrality=None), settings, convention, warns=warns)
        mask = conversion.integer_mask(data.integrality, self.n)
        self.integrality = mask if mask.any() else None

    def update(self, data: Data, intent: Intent) -> bool:
        """A new mask counts once the other data are taken."""
        mask = (
            self.integrality
            if data.integrality is None
            else conversion.integer_mask(data.integrality, self.n)
        )
        if is_done := super().update(data._replace(integrality=None), intent):
            self.integrality = mask if mask is not None and mask.any() else None
        return is_done

    def _search(self, settings: Settings, end: float, guess: Floats | None, log: SearchLog) -> Findings:
        """Most problems are done before a stronger model would be posed."""
        found = Findings()
        with Searching(self, self.integrality, settings, end, self.offset) as first:
            if guess is not None:
                first.offer(guess)
            first.go_on(found, log.follow, tuning.FIRST_TRY * (tuning.POSING + self.engine.dual.budget))
            if found.ending != Ending.NONE or found.bound == found.objective:
                return found
            stays = end - perf_counter() < tuning.LEAST_TIME or first.search.has_row_of_residues
            if stays or (model := _strengthened(given := first.model(), settings, end)) is given:
                first.go_on(found, log.follow)
                return found
        log.say("The search starts again on a stronger model.")
        with self._searching_on(model, settings, end) as second:
            second.search.constant, second.search.least_gap = model.constant, first.search.least_gap
            if found.incumbent is not None:
                guess = np.zeros(len(model.c))
                guess[model.mask > 0] = found.incumbent
                second.offer(guess)
            second.go_on(found, log.follow)
        return found

    def _searching_on(self, model: Any, settings: Settings, end: float) -> Searching:
        settings = settings.changed({"check_convexity": False})
        compiled = CompiledProblem(model.data(), settings, warns=False)
        compiled.engine.given.is_single = self.engine.given.is_single
        return Searching(compiled, model.mask, settings, end, self.offset)

    def _without_point(self, status: Status) -> Outcome:
        """Zeros stand where no certificate shows that the problem is infeasible."""
        statistics: Any = Statistics()
        self.engine.start = Start.NONE
        statistics.status, statistics.primal_obj, statistics.dual_obj = status.value, math.inf, math.inf
        statistics.primal_res = statistics.dual_res = statistics.duality_gap = math.nan
        filling = 0.0 if status is Status.PRIMAL_INFEASIBLE else math.nan
        return Outcome._make(
            [*(np.full(k, filling) for k in (self.n, self.p, self.m, self.n, self.k)), statistics]
        )

    def _with_incumbent(self, found: Findings, settings: Settings) -> Outcome:
        """Solve with its integers fixed. It is SOLVED only if that point closes the gap."""
        bounds, is_integer = bounds_of(self), self.integrality > 0
        lower, upper = (side.copy() for side in bounds)
        lower[is_integer] = upper[is_integer] = found.incumbent
        try:
            bound_variables(self.engine, lower, upper)
            outcome = super().solve(settings, COLD)
        finally:
            bound_variables(self.engine, *bounds)
        statistics = outcome.statistics
        if (status := Status(statistics.status)) in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE):
            return self._without_point(Status.NUMERICS)
        objective, found.bound = statistics.primal_obj, min(found.bound, statistics.primal_obj)
        allowed = max(settings.mip_abs_gap, settings.mip_rel_gap * abs(objective + self.offset))
        if objective - found.bound > allowed + 10 * (settings.eps_abs + settings.eps_rel * abs(objective)):
            worse = Status.INACCURATE if status is Status.SOLVED else status
            statistics.status = _LIMITS.get(found.ending, worse).value
        return outcome

    def _if_unbounded(self, found: Findings, settings: Settings, end: float) -> Outcome:
        """Seek any point. With rational data, a ray has a whole multiple, unless a cone holds it."""
        outcome, found.bound = super().solve(settings, COLD), -math.inf
        if Status(outcome.statistics.status) is not Status.DUAL_INFEASIBLE:
            return self._without_point(Status.NUMERICS)
        with Searching(self, self.integrality, settings, end, 0.0) as searching:
            model = searching.model()
        point = Findings(nodes=found.nodes)
        with self._searching_on(
            dataclasses.replace(model, P=None, c=0 * model.c), settings, end
        ) as searching:
            searching.go_on(point, lambda _: None)
        found.nodes, self.engine.start = point.nodes, Start.NONE
        if point.incumbent is None:
            found.bound = math.inf if point.bound == math.inf else -math.inf
            return self._without_point(_status_without_point(point))
        return outcome if model.has_whole_ray(outcome.x) else self._without_point(Status.NUMERICS)

    def _conclude(self, found: Findings, settings: Settings, end: float) -> Outcome:
        if found.ending == Ending.UNBOUNDED:
            return self._if_unbounded(found, settings, end)
        if found.incumbent is not None:
            return self._with_incumbent(found, settings)
        if (status := _status_without_point(found)) is Status.PRIMAL_INFEASIBLE:
            outcome = super().solve(until(settings, end), COLD)
            if Status(outcome.statistics.status) is status:
                return outcome
        return self._without_point(status)

    def solve(self, settings: Settings, command: Command) -> Outcome:
        """Search, beginning at the last solution or a guess, and solve with the best integers fixed."""
        if self.integrality is None:
            return super().solve(settings, command)
        started, update_time, before = perf_counter(), self.update_time, self.unreported_time
        end = started + (math.inf if settings.time_limit is None else settings.time_limit)
        is_warm = command != COLD and self.engine.start != Start.NONE
        guess = to_numpy(self.engine.answer.v)[: self.n] if is_warm else None
        log = SearchLog(self.engine, settings, self.integrality, self.offset)
        quiet = settings if settings.is_plain else settings.changed({"verbose": False, "time_limit": None})
        found = self._search(quiet, end, guess, log)
        statistics = (outcome := self._conclude(found, quiet, end)).statistics
        statistics.mip_dual_bound, statistics.mip_node_count = found.bound, found.nodes
        statistics.mip_gap = relative_gap(statistics.primal_obj, found.bound, self.offset)
        statistics.warm_started, statistics.solve_time = is_warm, perf_counter() - started
        statistics.setup_time, statistics.update_time = self.setup_time, update_time
        statistics.run_time = before + update_time + statistics.solve_time
        self.update_time = self.unreported_time = 0.0
        log.end(statistics)
        return outcome
