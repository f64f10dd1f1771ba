"""What the method is asked for, and what it can answer."""

import enum

from ..jit import struct


class Outcome(enum.IntEnum):
    """The compiled counterpart of `Status`."""

    RUNNING = 0
    SOLVED = 1
    INACCURATE = 2
    PRIMAL_INFEASIBLE = 3
    DUAL_INFEASIBLE = 4
    MAX_ITER_REACHED = 5
    TIME_LIMIT = 6
    NUMERICS = 7


@struct
class Options:
    """The settings that compiled code reads; `Settings` documents them."""

    eps_abs: float
    eps_rel: float
    check_duality_gap: bool
    eps_duality_gap_abs: float
    eps_duality_gap_rel: float
    max_iter: int
    check_convexity: bool
    rho_init: float
    delta_init: float
    reg_lower_limit: float
    tau: float
    max_factor_retires: int
    preconditioner_iter: int
    iterative_refinement_always_enabled: bool
    iterative_refinement_max_iter: int
