"""What a solve returns."""

import enum
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


class Status(enum.Enum):
    """How a solve ended."""

    SOLVED = 1
    """The primal, dual and gap tests hold for the returned vectors on the data as given."""
    INACCURATE = 2
    """Progress stopped close to the tolerances. The best iterate is returned."""
    PRIMAL_INFEASIBLE = 3
    """No point satisfies the constraints. `y`, `z` and `z_box` hold a Farkas certificate."""
    DUAL_INFEASIBLE = 4
    """The cost is unbounded below. `x` holds a ray along which it falls."""
    MAX_ITER_REACHED = 5
    """`max_iter` iterations did not suffice. The best iterate is returned."""
    TIME_LIMIT = 6
    """`time_limit` ran out. The best iterate is returned."""
    NUMERICS = 7
    """Progress stopped far from the tolerances. The best iterate is returned."""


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
