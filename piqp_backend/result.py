"""What a solve returns."""

from __future__ import annotations

import dataclasses
import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .engine.outcome import NO_CONES, Method, Outcome
from .kkt.back_ends import BACK_END_NAMES
from .optimality.status import Status

__all__ = ["Info", "Result", "Status"]

STATUSES = np.array([None, *Status])  # by value, as the next two are
_METHODS = np.array([method.name.lower() for method in Method], object)
_BACK_ENDS = np.array(BACK_END_NAMES, object)
_STATUS = {key: status for status in Status for key in (status.value, status)}  # compiled or interpreted
_new = object.__new__


@dataclass(slots=True)
class Info:
    """The statistics of a solve, in `Result.info`.

    Attributes:
        status, iter: How the solve ended, and its iterations, those of polishing included.
        warm_started: Whether the answer was reached from an earlier solution or a guess.
        polished: Whether x is exact up to rounding. If not, it only meets the tolerances.
        method: What answered: "interior_point", "dual_active_set" or "primal_dual_active_set".
        primal_obj, dual_obj: The primal and the dual objective.
        primal_res, dual_res, duality_gap: The residuals of the returned vectors, on the data as given.
        rho, delta, mu: The last regularisation and complementarity, of the scaled problem.
        kkt_solver: The back end that ran: "dense", "sparse" or "qdldl".
        setup_time, update_time, solve_time: Seconds for the set-up, for the updates since the solve
            before, and for this solve.
        run_time: The solve, and the set-up or the updates that led to it.
        mip_dual_bound, mip_gap, mip_node_count: With integers, the proved bound on the optimum, its
            distance from the objective relative to that, and the nodes of the search.

    Example:
        >>> from piqp_backend import solve
        >>> info = solve(P=[[2]], c=[-2], ub=0.5).info
        >>> info.polished, info.method, info.primal_res
        (True, 'dual_active_set', 0.0)
    """

    status: Status
    iter: int
    warm_started: bool
    primal_obj: float
    dual_obj: float
    primal_res: float
    dual_res: float
    duality_gap: float
    rho: float
    delta: float
    mu: float
    kkt_solver: str
    setup_time: float
    update_time: float
    solve_time: float
    run_time: float
    polished: bool = False
    method: str = "interior_point"
    mip_dual_bound: float = -np.inf
    mip_gap: float = 0.0
    mip_node_count: int = 0


@functools.cache
def _reader(kind: Any) -> Callable[[Any], tuple[Any, ...]]:
    return operator.attrgetter(*(field.name for field in dataclasses.fields(kind)[1:]))


def to_info(status: Any, statistics: Any, kind: Any = Info) -> Info:
    """Take the fields of `Info`, or of a subclass, from the engine's statistics or from a table of them."""
    info: Any = kind(status, *_reader(kind)(statistics))
    info.method, info.kkt_solver = _METHODS[info.method], _BACK_ENDS[info.kkt_solver]
    return info


class _LazyInfo:
    """Makes `info` when it is first read, which would otherwise be a good part of a small solve."""

    __slots__ = ("_statistics",)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Info:
            if name != "info":
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            self.info = to_info(_STATUS[self._statistics.status], self._statistics)
            return self.info


@dataclass(slots=True, repr=False, eq=False)
class Result(_LazyInfo):
    """What a solve returns: a solution, a certificate that there is none, or the best iterate.

    A solution has Px + c + A'y + G'z + z_box - F'z_cone = 0. A multiplier is positive at an upper bound,
    negative at a lower one, and zero where its constraint is inactive.

    Attributes:
        status: A `Status`. Check that it is `Status.SOLVED` before you use x.
        x: The variables.
        y, z, z_box: The multipliers of Ax = b, of the rows of G, and of the bounds on x.
        z_cone: The multipliers of the rows of F. They lie in the same cones as Fx + g.
        objective: x'Px/2 + c'x. It is inf for an infeasible problem and -inf for an unbounded one.
        info: An `Info` with residuals, iterations and times.

    Example:
        >>> from piqp_backend import solve
        >>> result = solve(P=[[2]], c=[-2], ub=0.5)
        >>> result.status.name, result.x, result.z_box.round(6), round(result.objective, 6)
        ('SOLVED', array([0.5]), array([1.]), -0.75)
    """

    status: Status
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    z: NDArray[np.float64]
    z_box: NDArray[np.float64]
    objective: float
    info: Info
    z_cone: NDArray[np.float64] = dataclasses.field(default_factory=NO_CONES.copy)

    def __repr__(self) -> str:
        return (
            f"Result({self.status.name}, objective={self.objective:.9g}, {len(self.x)} variables, "
            f"{self.info.iter} iterations, {self.info.run_time * 1e3:.3g} ms)"
        )


def to_result(outcome: Outcome) -> Result:
    """Wrap the outcome of a solve."""
    result: Any = _new(Result)
    result.x, result.y, result.z, result.z_box, result.z_cone, statistics = outcome
    result._statistics = statistics
    result.status, result.objective = _STATUS[statistics.status], statistics.primal_obj
    return result
