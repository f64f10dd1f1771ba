"""What a solve returns."""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .optimality.status import Status
from .runtime.compiled_problem import Report

__all__ = ["Info", "Result", "Status"]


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


@dataclass(slots=True, repr=False, eq=False)
class Result:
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
    status, x, y, z, z_box, statistics, _ = report
    info = Info(status, *statistics)
    return Result(status, x, y, z, z_box, info.primal_obj, info)
