"""One problem in compiled memory, and the Python steps between its compiled ones."""

import time
from typing import Any

import numpy as np

from ..engine.setup import Need, build, complete, set_up
from ..engine.solve import STATISTICS, Command, set_guess, solve
from ..engine.update import update
from ..engine.workspace import Engine
from ..jit import Floats
from ..jit.target import INTERPRETED
from ..kkt.back_ends import ATTACH, team_of
from ..optimality.status import Status
from ..problem import conversion
from ..problem.reading import read_matrix
from ..problem.staging import BLOCK_A, BLOCK_G, BLOCK_P
from . import log, memory_limit, threads
from .controls import Controls
from .conventions import NATIVE, Convention
from .log import warn
from .machine_code import load_engine
from .ownership import Owner

SLICE = 2e8  # flops between returns to Python, for Ctrl-C and the time limit: 10 to 40 ms
ROUNDING_ASYMMETRY = 1e-6  # of P's largest entry; covers a P computed in single precision

_STATUS = {key: status for status in Status for key in (status.value, status)}  # compiled or interpreted
_HAS_POINT = (Status.SOLVED, Status.INACCURATE)
_NEW_PATTERN, _DENSE, _SPARSE = int(Need.NEW_PATTERN), int(Need.DENSE_BACK_END), int(Need.SPARSE_BACK_END)
_UNSOUND, _COLD, _WARM = int(Need.SOUND_VECTORS), int(Command.COLD), int(Command.WARM)
_CONTINUE = int(Command.CONTINUE)

Vectors = tuple[Any, Any, Any, Any, Any, Any]  # c, b, h_lower, h, lb, ub
# The status, x, y, z, z_box, the other fields of `Info`, and details that only the C++ solver's users read
Report = tuple[Status, Floats, Floats, Floats, Floats, tuple[Any, ...], list[float]]


class NotConvexError(ValueError):
    """P is clearly indefinite."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "P is not positive semidefinite, so the problem is not convex. "
            "If that is only an error of estimation, add a small multiple of the identity to P; "
            "check_convexity=False skips this check."
        )


def _report_convexity(need: int) -> None:
    if need == Need.CONVEX_COST:
        raise NotConvexError
    warn(
        "P is slightly indefinite, by more than floating-point rounding explains. It is used as given, so x "
        "may be only a local solution. Clip its negative eigenvalues, or compute it with more digits."
    )


class CompiledProblem:
    """Not safe under threads, and void after an update that found P indefinite: see `Solver`."""

    def __init__(
        self, P: Any, A: Any, G: Any, vectors: Vectors, controls: Controls, convention: Convention = NATIVE
    ) -> None:
        started = time.perf_counter()
        c, b, h_lower, h, _, _ = vectors
        if type(c) is not np.ndarray or c.ndim != 1:
            if c is None:
                raise ValueError("c is missing")
            c = conversion.vector("c", c, None, finite=True)
            vectors = (c, *vectors[1:])
        self.n = n = len(c)
        if n == 0:
            raise ValueError("c is empty, but a problem needs at least one variable")
        self.controls, self.has_point, self.updating = controls, False, 0.0
        load_engine()
        self.engine = core = Engine()
        self.owner = Owner(core)
        staging, state = core.staging, core.ipm
        core.curvature_floor = -2.0 * convention.least_eigenvalue
        staging.mirrors, state.options, self.system = convention.mirrors, controls.options, state.system
        self.progress = core.progress
        if P is not None:
            self._read_cost(P)
        self.p = p = 0 if A is None else read_matrix(staging, BLOCK_A, A, n)
        self.m = m = 0 if G is None else read_matrix(staging, BLOCK_G, G, n)
        if (b is None and p > 0) or (A is None and b is not None and np.size(b) > 0):
            raise ValueError("A is given without b" if b is None else "b is given without A")
        if h is None and h_lower is None and m > 0:
            raise ValueError("G is given without h")
        if G is None and any(v is not None and np.size(v) > 0 for v in (h, h_lower)):
            raise ValueError(f"{'h' if h is not None else 'h_lower'} is given without G")
        self._attach(self._pass_vectors(set_up, (core, p, m), vectors))
        self.setup_time = self.pending = time.perf_counter() - started

    def _read_cost(self, P: Any) -> None:
        staging = self.engine.staging
        read_matrix(staging, BLOCK_P, P, self.n)
        if staging.asymmetry > ROUNDING_ASYMMETRY and staging.mirrors:
            warn("P is not symmetric; its symmetric part (P + P.T) / 2 is used")

    def _pass_vectors(self, function: Any, first: tuple[Any, ...], vectors: Vectors) -> int:
        """Call an entry with the vectors as they are and, if it refuses them, converted."""
        try:
            need = _UNSOUND if INTERPRETED else function(*first, *vectors)
        except TypeError:
            need = _UNSOUND
        if need == _UNSOUND:
            need = function(*first, *conversion.sound_vectors(self.n, self.p, self.m, vectors))
        return need

    def _attach(self, need: int) -> None:
        """Give a newly built structure its back end."""
        if need not in (_DENSE, _SPARSE):
            raise MemoryError("the problem has too many entries for 32-bit indices")
        core, system, kind = self.engine, self.system, self.controls.kkt_solver
        self.kind = kind if kind != "auto" else "dense" if need == _DENSE else "sparse"
        system.room = memory_limit.room_for_entries()
        try:
            self.back_end: Any = ATTACH[self.kind](system, core.pool, core.scratch)
        except MemoryError:
            self.back_end = None
        if self.back_end is None:
            raise MemoryError(
                f"the {self.kind} KKT factor needs at least {system.entries:,} entries "
                f"({system.entries * memory_limit.BYTES_PER_ENTRY / 1e9:.1f} GB), more than "
                + ("32-bit indices allow" if system.entries > memory_limit.MOST_ENTRIES else "fit in memory")
            )
        if need := self._call(complete, self.controls, core):
            _report_convexity(need)

    def _call(self, function: Any, controls: Controls, *arguments: Any) -> Any:
        """Call something that may factor, with helper threads if they pay, and raise a back end's error."""
        flops = self.system.flops
        count = (
            1
            if flops < 2 * threads.FLOPS_PER_THREAD or INTERPRETED
            else threads.count_threads(flops, controls.num_threads)
        )
        if count > 1 and (team := team_of(self.back_end)) is not None:
            with threads.helped(team, count - 1):
                answer = function(*arguments)
        else:
            answer = function(*arguments)
        if self.kind == "qdldl" and self.back_end.error is not None:
            error, self.back_end.error = self.back_end.error, None
            self.engine.is_built = False
            raise error
        return answer

    def update(self, P: Any, A: Any, G: Any, vectors: Vectors) -> bool:
        """Take over what is not None. Return False, with nothing changed, if a pattern does not fit."""
        started, core, blocks = time.perf_counter(), self.engine, 0
        if P is not None:
            self._read_cost(P)
            blocks |= 1
        if A is not None:
            if read_matrix(core.staging, BLOCK_A, A, self.n) != self.p:
                return False
            blocks |= 2
        if G is not None:
            if read_matrix(core.staging, BLOCK_G, G, self.n) != self.m:
                return False
            blocks |= 4
        if blocks:
            need = self._call(self._pass_vectors, self.controls, update, (core, blocks), vectors)
        else:
            need = self._pass_vectors(update, (core, blocks), vectors)
        if need == _NEW_PATTERN:
            return False
        if need:
            _report_convexity(need)
        if not core.is_built:
            self._attach(build(core))
        elapsed = time.perf_counter() - started
        self.updating, self.pending = self.updating + elapsed, self.pending + elapsed
        return True

    def guess(self, x: Any, y: Any = None, z: Any = None, z_box: Any = None) -> None:
        """Set the point from which the next warm solve starts. Missing multipliers are zero."""
        parts = {"x": (x, self.n), "y": (y, self.p), "z": (z, self.m), "z_box": (z_box, self.n)}
        vectors = [
            np.zeros(size)
            if value is None
            else conversion.vector(f"the guess for {name}", value, size, f"{size} are needed", finite=True)
            for name, (value, size) in parts.items()
        ]
        set_guess(self.engine, *vectors)
        self.has_point = True

    def solve(self, controls: Controls, warm: bool) -> Report:
        """Solve, if `warm` from the last solution or guess."""
        started, core = time.perf_counter(), self.engine
        if not core.is_built:  # an interrupt cut a set-up short
            self._attach(build(core))
        if controls is not self.controls:
            self.controls, core.ipm.options = controls, controls.options
        command, self.has_point = _WARM if warm and self.has_point else _COLD, False
        x, y, z, z_box = np.empty(self.n), np.empty(self.p), np.empty(self.m), np.empty(self.n)
        statistics = np.empty(STATISTICS)
        work = 0.0 if controls.verbose or controls.time_limit == 0 or self.kind == "qdldl" else SLICE
        if controls.verbose:
            log.header(core, self.kind)
        while True:
            phase = self.progress.phase if command == _CONTINUE else None
            is_finished = self._call(solve, controls, core, command, work, x, y, z, z_box, statistics)
            if controls.verbose and command != Command.TIME_IS_UP:
                log.row(core, self.progress.phase if phase is None else phase)
            if is_finished:
                break
            is_late = controls.time_limit is not None and time.perf_counter() - started >= controls.time_limit
            command = int(Command.TIME_IS_UP) if is_late else _CONTINUE
        numbers = statistics.tolist()
        status, elapsed = _STATUS[self.progress.status], time.perf_counter() - started
        times = self.setup_time, self.updating, elapsed, self.pending + elapsed
        self.has_point, self.updating, self.pending = status in _HAS_POINT, 0.0, 0.0
        if controls.verbose:
            log.footer(status, numbers[2], int(numbers[0]), times[-1])
        info = (int(numbers[0]), numbers[1] > 0, *numbers[2:10], self.kind, *times, numbers[10] > 0)
        return status, x, y, z, z_box, info, numbers[11:]

    def may_refuse_a_new_structure(self) -> bool:
        """Tell whether an update that presolves differently could find P indefinite, or lack memory."""
        return self.engine.is_convex_for_now or (self.n + self.p + self.m) ** 2 > self.system.room

    def size(self) -> int:
        """Return roughly how many bytes the problem holds."""
        foreign = self.system.entries * memory_limit.BYTES_PER_ENTRY if self.kind == "qdldl" else 0
        return self.engine.pool.size + self.engine.staging.pool.size + foreign
