"""What a solve returns."""

import enum
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .engine.solve import Statistic
from .engine.workspace import Phase
from .optimality.status import Status
from .runtime.compiled_problem import Report
from .runtime.stack_loop import StackLoop

__all__ = ["Info", "Result", "Status"]


STATUSES = np.array([None, *Status])  # by value
_DUAL, _new = float(Phase.DUAL), object.__new__
# Plain integers, since looking up a member would show in a small solve
_ITERATIONS, _WARM_STARTED = int(Statistic.ITERATIONS), int(Statistic.WARM_STARTED)
_OBJECTIVE, _POLISHED = int(Statistic.OBJECTIVE), int(Statistic.POLISHED)
_PHASE, _RETRIES = int(Statistic.PHASE), int(Statistic.RETRIES)
_METHODS = {_DUAL: "dual_active_set", float(Phase.WARM): "primal_dual_active_set"}


@dataclass(slots=True)
class Info:
    """Statistics of a solve. Residuals are those of the returned vectors; times are in seconds."""

    status: enum.Enum
    iter: int
    warm_started: bool
    """Whether the answer was reached from a previous solution or a guess."""
    primal_obj: float
    dual_obj: float
    primal_res: float
    dual_res: float
    duality_gap: float
    rho: float
    delta: float
    mu: float
    kkt_solver: str
    """The back end that ran: "dense", "sparse" or "qdldl"."""
    setup_time: float
    update_time: float
    """Spent in updates since the solve before."""
    solve_time: float
    run_time: float
    """The solve, and the set-up or the updates that led to it."""
    polished: bool = False
    """Whether the answer is the exact solution for its active set."""
    method: str = "interior_point"
    """What answered: "interior_point", "dual_active_set" or "primal_dual_active_set"."""


def fields_of(report: Report) -> tuple[Any, ...]:
    """Return the fields of `Info` after the status, and then further ones that the C++ solver has."""
    _, _, _, _, _, statistics, back_end, setup_time, update_time, solve_time, run_time = report
    values = statistics.tolist()
    phase = values[_PHASE]
    return (
        int(values[_ITERATIONS]), values[_WARM_STARTED] > 0.0, *values[_OBJECTIVE:_POLISHED],
        "dense" if phase == _DUAL else back_end, setup_time, update_time, solve_time, run_time,
        values[_POLISHED] > 0.0, _METHODS.get(phase, "interior_point"),
        *values[_PHASE + 1 : _RETRIES], int(values[_RETRIES]),
    )  # fmt: skip


class _Reported:
    """Makes `info` when it is first read, which would otherwise be a good part of a small solve."""

    __slots__ = ("_report",)
    _report: Report

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Info:
            if name != "info":
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            self.info = Info(self._report[0], *fields_of(self._report)[: len(Info.__slots__) - 1])
            return self.info


@dataclass(slots=True, repr=False, eq=False)
class Result(_Reported):
    """A solution with `Px + c + A'y + G'z + z_box = 0`, a certificate, or the best iterate.

    A multiplier is positive at an upper limit and negative at a lower one.
    """

    status: Status
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    z: NDArray[np.float64]
    z_box: NDArray[np.float64]
    objective: float
    info: Info

    def __repr__(self) -> str:
        return (
            f"Result({self.status.name}, objective={self.objective:.9g}, {len(self.x)} variables, "
            f"{self.info.iter} iterations, {self.info.run_time * 1e3:.3g} ms)"
        )


def to_result(report: Report) -> Result:
    """Wrap what a compiled problem reports."""
    result: Any = _new(Result)
    result.status, result.x, result.y, result.z, result.z_box, statistics, _, _, _, _, _ = report
    result._report = report
    result.objective = statistics.item(_OBJECTIVE)
    return result


@dataclass(slots=True, repr=False, eq=False)
class StackedResult:
    """The fields of `Result`, each an array whose first axis is the batch. So is each field of `info`."""

    status: NDArray[np.object_]
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    z: NDArray[np.float64]
    z_box: NDArray[np.float64]
    objective: NDArray[np.float64]
    info: Any

    def __repr__(self) -> str:
        solved = np.count_nonzero(self.status == Status.SOLVED)
        return f"StackedResult({solved} of {len(self.x)} solved, {self.x.shape[1]} variables)"


def to_stacked_result(loop: StackLoop) -> StackedResult:
    """Wrap the answers of a loop that has run."""
    x, y, z, z_box, statistics = loop.answers
    s, status, unknown = statistics.T.copy(), STATUSES[loop.codes], np.zeros(len(x))
    phases = s[_PHASE].astype(int)
    method = np.array([_METHODS.get(phase, "interior_point") for phase in Phase], object)[phases]
    back_end = np.where(phases == _DUAL, "dense", loop.back_ends)
    times = unknown, unknown.copy(), loop.seconds, loop.seconds.copy()
    counts = s[_ITERATIONS].astype(int), s[_WARM_STARTED] > 0
    fields: Any = status, *counts, *s[_OBJECTIVE:_POLISHED], back_end, *times, s[_POLISHED] > 0, method
    return StackedResult(status, x, y, z, z_box, s[_OBJECTIVE], Info(*fields))
