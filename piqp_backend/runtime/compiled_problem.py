"""One problem in compiled memory, and the Python steps between its compiled ones."""

import contextlib
from time import perf_counter
from typing import Any, cast

import numpy as np
from numpy import empty

from ..engine.outcome import NO_CONES, Outcome, Statistics
from ..engine.prepare import build, complete, make_room, prepare, refresh
from ..engine.solve import Command, set_guess, solve
from ..engine.store import Intent, configure, update
from ..engine.workspace import Engine, Stage, Stale, bytes_held
from ..jit.target import INTERPRETED
from ..kkt.back_ends import ATTACH, BACK_END_NAMES
from ..kkt.system import System, iteration_work
from ..problem import conversion
from ..problem.data import CONSTRAINTS, NATIVE, Convention, Data, new_record
from ..problem.offers import unwrapped, with_conversion
from ..problem.reply import Caution, Refusal, Request
from ..settings import Settings
from . import labels, memory_limit, threads
from .complaints import complain, too_large
from .log import Log
from .machine_code import load_engine
from .ownership import Owner

SLICE = 2e8  # flops between returns to Python, for Ctrl-C and the time limit: 10 to 40 ms

# Looking up a member of an enum would show in the time of a small solve.
SAFE, BACKED_UP, AFRESH = Intent
COLD, FROM_GUESS, RESOLVE, CONTINUE, TIME_IS_UP = Command
_UNREADABLE, _OTHER_ROWS = Refusal.UNREADABLE, Refusal.OTHER_ROWS
_BACK_UP, _PREPARE, _BUILD = Request.BACK_UP, Request.PREPARE, Request.BUILD


def attach_back_end(name: str, is_dense: bool, system: System, *pools: Any) -> tuple[str, Any]:
    """Give a system the back end of this name, or the one that suits it. Return its name and its state."""
    name = name if name != "auto" else "dense" if is_dense else "sparse"
    system.room, system.shared_from = memory_limit.room_for_entries(), 2 * threads.FLOPS_PER_THREAD
    with contextlib.suppress(MemoryError):
        if (back_end := ATTACH[name](system, *pools)) is not None:
            return name, back_end
    raise too_large(name, system.entries)


class CompiledProblem:
    """Not safe under threads, and void after an update that was backed up and failed: see `Solver`.

    A problem is *light* if it needs neither helper threads nor a back end in Python. Then `update` and
    `solve` call the machine code directly, and one call each is usually all.
    """

    integrality: Any = None  # see `MixedProblem`
    offset = 0.0  # that a modelling language adds to the objective; only a search's relative gap needs it

    def __init__(
        self,
        data: Data,
        settings: Settings,
        convention: Convention = NATIVE,
        *,
        prepares: bool = True,
        warns: bool = True,
    ) -> None:
        """Update an empty problem. Unless it `prepares` a solve, it only holds the data."""
        load_engine()
        started = perf_counter()
        self.engine = engine = Engine()
        self.owner, self.settings, self.convention = Owner(engine), settings, convention
        self.staging, self.reply = engine.staging, engine.reply
        self._update, self._solve = cast(Any, update).__call__, cast(Any, solve).__call__  # the machine code
        room, (mirrors, least_eigenvalue, is_single) = memory_limit.room_for_entries(), convention
        configure(engine, room, mirrors, least_eigenvalue, is_single)
        engine.ipm.settings = settings.compiled
        self.singles: set[str] = set()  # the arguments that were last given in single precision
        self.labels: labels.Labels = {}  # of those that were last given as pandas objects
        self.back_end: Any = None
        self.sensitivity_back_end: Any = None
        self.is_foreign = False  # the back end runs in Python
        self.work = 0.0  # flops of an interior-point iteration
        self.n, self.has_dual = 0, False
        self.is_light = True

        if type(data.P) is np.ndarray:
            self._update(engine, data, BACKED_UP)
        if type(data.P) is not np.ndarray or self.reply.refusal == _UNREADABLE:
            self._offer_again(data, BACKED_UP)
        staging = self.staging
        self.n, self.p, self.m, self.k = staging.n, staging.A.rows, staging.G.rows, staging.F.rows
        self._serve(self.reply.request if prepares else Request.NONE, warns)
        self.update_time = 0.0  # since the last solve
        self.setup_time = self.unreported_time = perf_counter() - started

    @property
    def system(self) -> System:
        """That of the interior-point method."""
        return self.engine.ipm.system

    def update(self, data: Data, intent: Intent) -> bool:
        """Take over what is not None. Return False, with nothing changed, if that needs a copy of the old."""
        started = perf_counter()
        is_done = (self._update if self.is_light else self._update_with_helpers)(self.engine, data, intent)
        if not is_done and self.reply.refusal == _UNREADABLE:
            is_done = self._offer_again(data, intent)
        if not (is_done or self._has_stored()):
            return False
        if self.singles or self.labels:
            self.note_forms(data)
        if not is_done:
            self._serve(self.reply.request)
        self.update_time += perf_counter() - started
        return True

    def _has_stored(self) -> bool:
        return self.reply.request != _BACK_UP and self.reply.refusal != _OTHER_ROWS

    def _update_with_helpers(self, engine: Engine, data: Data, intent: Intent) -> bool:
        return self._call(update, engine, data, intent, by_dual=self.has_dual and data.P is not None)

    def _offer_again(self, data: Data, intent: Intent) -> bool:
        """Convert one argument after another, until the engine has read all or one has raised an error."""
        take, reply = self._update if self.is_light else self._update_with_helpers, self.reply
        offer, converted = unwrapped(data), set[int]()
        while not (is_done := take(self.engine, offer, intent)) and reply.refusal == _UNREADABLE:
            if (place := reply.argument) in converted:
                raise ValueError("the data were changed while they were being read")
            if not converted:
                labels.check(self.labels, data)
            offer = with_conversion(offer, data, place, self.staging, is_first=self.n == 0)
            converted.add(place)
        if converted and self._has_stored():
            self.note_forms(data)
        return is_done

    def note_forms(self, data: Data) -> None:
        """Note what conversion has hidden from the engine: labels, and constraints in single precision."""
        self.labels = labels.overlaid(self.labels, data)
        for name in CONSTRAINTS:
            if (value := getattr(data, name)) is not None:
                (self.singles.add if conversion.is_single(value) else self.singles.discard)(name)
        self.engine.given.is_single = bool(self.singles) or self.convention.is_single

    def _serve(self, request: Request, warns: bool = True) -> None:
        """Do what compiled code asks for until a solve can begin, and pass its complaints on."""
        engine, reply = self.engine, self.reply
        self.is_prepared = self.is_light = False
        if request == _PREPARE:
            try:
                self.has_dual = make_room(engine)
            except MemoryError:  # the interior-point method may need less
                self.has_dual = False
            self._call(prepare, engine, by_dual=self.has_dual)
        if reply.request == _BUILD:
            self._build()
        if not warns:
            reply.cautions = Caution.NONE
        if reply.refusal or reply.cautions:
            complain(reply)
        flops = max(self.work, self.has_dual * self.n**3 / 3)
        self.is_light = flops < 2 * threads.FLOPS_PER_THREAD and not (INTERPRETED or self.is_foreign)
        self.is_prepared = True

    def _build(self) -> None:
        engine, self.back_end = self.engine, None
        name = self.settings.kkt_solver
        name, self.back_end = attach_back_end(
            name, build(engine, name == "dense"), self.system, engine.pool, engine.scratch
        )
        engine.back_end, self.is_foreign = BACK_END_NAMES.index(name), name == "qdldl"
        self.work = iteration_work(self.system)
        self._call(complete, engine)

    def _call(self, function: Any, *arguments: Any, by_dual: bool = False) -> Any:
        """Call something that may factor, with helper threads if they pay, and raise a back end's error."""
        flops = self.n**3 / 3 if by_dual else self.work
        if flops < threads.FLOPS_PER_THREAD:
            answer = function(*arguments)
        else:
            team = (self.engine.dual.working.factor if by_dual else self.system).work.team
            answer = threads.call(team, flops, self.settings.num_threads, function, *arguments)
        if self.is_foreign and self.back_end is not None and self.back_end.error is not None:
            error, self.back_end.error = self.back_end.error, None
            self.engine.stale = Stale.STRUCTURE
            raise error
        return answer

    def guess(self, x: Any, y: Any = None, z: Any = None, z_box: Any = None, z_cone: Any = None) -> None:
        """Set the point from which the next warm solve starts. Missing multipliers are zero."""
        parts = {"x": (x, self.n), "y": (y, self.p), "z": (z, self.m), "z_box": (z_box, self.n)}
        x, y, z, z_box, z_cone = (
            np.zeros(size)
            if value is None
            else conversion.vector(f"the guess for {name}", value, size, f"{size} are needed", finite=True)
            for name, (value, size) in (parts | {"z_cone": (z_cone, self.k)}).items()
        )
        set_guess(self.engine, np.concatenate([x, y, z, -z_cone]), z_box)

    def use(self, settings: Settings) -> None:
        """Get ready for a solve with other settings."""
        self.is_prepared = False
        self.settings, self.engine.ipm.settings = settings, settings.compiled
        self._serve(_PREPARE)

    def solve(self, settings: Settings, command: Command) -> Outcome:
        """Solve, beginning as the command says."""
        started, n, statistics, log = perf_counter(), self.n, Statistics(), None
        if settings is not self.settings or not self.is_prepared:  # an interrupt may have cut a set-up short
            self.use(settings)
        z_cone = empty(self.k) if self.k else NO_CONES
        outcome = new_record(Outcome, (empty(n), empty(self.p), empty(self.m), empty(n), z_cone, statistics))
        if not (self.is_light and settings.is_plain):
            log = Log(self.engine, settings) if settings.verbose else None
            self._solve_in_slices(command, outcome, started, log)
        elif not self._solve(self.engine, command, SLICE, outcome, statistics):
            self._solve_in_slices(CONTINUE, outcome, started, None)
        statistics.setup_time = self.setup_time
        statistics.update_time = update_time = self.update_time
        statistics.solve_time = solve_time = perf_counter() - started
        statistics.run_time = self.unreported_time + update_time + solve_time
        self.update_time = self.unreported_time = 0.0
        if log is not None:
            log.end(statistics)
        return outcome

    def _solve_in_slices(self, command: Command, outcome: Outcome, started: float, log: Log | None) -> None:
        engine, settings, progress = self.engine, self.settings, self.engine.progress
        work = 0.0 if settings.verbose or settings.time_limit == 0 or self.is_foreign else SLICE
        is_finished = False
        while not is_finished:
            if command >= CONTINUE and progress.stage == Stage.WAITING and not self._refresh():
                command = TIME_IS_UP
            is_finished = self._call(solve, engine, command, work, outcome, outcome.statistics)
            if log is not None and command != TIME_IS_UP:
                log.follow()
            is_late = settings.time_limit is not None and perf_counter() - started >= settings.time_limit
            command = TIME_IS_UP if is_late else CONTINUE

    def _refresh(self) -> bool:
        """Get a structure ready within a solve. If the problem as given does not fit, the solve is over."""
        try:
            self._call(refresh, self.engine)
            self._serve(self.reply.request)
        except MemoryError:
            if not self.engine.progress.is_as_given:
                raise
            return False
        return True

    def size(self) -> int:
        """Return roughly how many bytes the problem holds."""
        foreign = self.system.entries * memory_limit.BYTES_PER_ENTRY if self.is_foreign else 0
        return bytes_held(self.engine) + foreign
