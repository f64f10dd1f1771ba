"""What a solve is asked for, in the form that compiled code reads."""

from ..jit import struct


@struct
class Options:
    """The settings that compiled code reads; `Settings` documents them."""

    eps_abs: float
    eps_rel: float
    check_duality_gap: bool
    eps_duality_gap_abs: float
    eps_duality_gap_rel: float
    max_iter: int
    polish: bool
    takes_shortcuts: bool  # active-set methods may answer without the interior-point method
    allows_dual: bool  # and no sparse back end was asked for
    check_convexity: bool
    rho_init: float
    delta_init: float
    reg_lower_limit: float
    tau: float
    max_factor_retires: int
    preconditioner_iter: int
    iterative_refinement_always_enabled: bool
    iterative_refinement_max_iter: int
