"""Each setting's type, default, meaning and allowed values. All else about settings follows from here."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple, TypedDict

from ..kkt.back_ends import ATTACH


class Range(NamedTuple):
    """The numbers that are allowed."""

    words: str
    holds: Callable[[Any], bool]


class Setting(NamedTuple):
    """The meaning is the manual's Markdown."""

    default: Any
    meaning: str
    allowed: Range | Mapping[str, str] | None = None  # a mapping takes each word to its usual name
    is_structural: bool = False  # it is used up when a problem is set up


FINITE = Range("at least 0 and finite", lambda value: 0 <= value < math.inf)
POSITIVE = Range("positive and finite", lambda value: 0 < value < math.inf)
NOT_NEGATIVE = Range("at least 0", lambda value: value >= 0)
COUNT = Range("at least 1", lambda value: value >= 1)
FRACTION = Range("above 0 and at most 1", lambda value: 0 < value <= 1)
SHARE = Range("at least 0 and at most 1", lambda value: 0 <= value <= 1)
METHODS = {name: name for name in ("auto", "interior_point")}
BACK_ENDS = {name: name for name in ("auto", *ATTACH)} | {  # and the C++ solver's names
    "dense_cholesky": "dense",
    "sparse_ldlt": "sparse",
    "sparse_ldlt_eq_cond": "sparse",
    "sparse_ldlt_ineq_cond": "sparse",
    "sparse_ldlt_cond": "sparse",
    "sparse_multistage": "sparse",
    "sparse_multistage_parallel": "sparse",
}


class IgnoredKeywords(TypedDict, total=False):
    """Settings of the C++ solver for which this engine has no counterpart. They are accepted and unused."""

    compute_timings: bool
    eps_dual_inf: float
    eps_primal_inf: float
    infeasibility_threshold: float
    iterative_refinement_eps_abs: float
    iterative_refinement_eps_rel: float
    iterative_refinement_min_improvement_rate: float
    iterative_refinement_static_regularization_eps: float
    iterative_refinement_static_regularization_rel: float
    preconditioner_reuse_on_update: bool
    preconditioner_scale_cost: bool
    reg_finetune_dual_update_threshold: float
    reg_finetune_lower_limit: float
    reg_finetune_primal_update_threshold: float


# fmt: off
class CallKeywords(IgnoredKeywords, total=False):
    """The settings of a call that has its own argument `warm_start`."""

    eps_abs: Annotated[float, Setting(1e-8, "The absolute tolerance.", FINITE)]
    eps_rel: Annotated[float, Setting(1e-9, "The relative tolerance.", FINITE)]
    check_duality_gap: Annotated[bool, Setting(True, "Whether the duality gap is tested.")]
    eps_duality_gap_abs: Annotated[float | None, Setting(
        None,
        "The absolute tolerance of the duality gap. None means `eps_abs`, and infinity turns the test off.",
        NOT_NEGATIVE,
    )]
    eps_duality_gap_rel: Annotated[float | None, Setting(
        None,
        "The relative tolerance of the duality gap. None means `eps_rel`, and infinity turns the test off.",
        NOT_NEGATIVE,
    )]
    max_iter: Annotated[int, Setting(250, "The maximum number of iterations.", COUNT)]
    time_limit: Annotated[float | None, Setting(
        None,
        "The maximum time of a solve in seconds, not counting set-up. Like Ctrl-C, it takes effect within "
        "one iteration or 0.1 s.",
        NOT_NEGATIVE,
    )]
    verbose: Annotated[bool, Setting(False, "Whether to print a [log](troubleshooting.md#the-log).")]
    num_threads: Annotated[int, Setting(
        0,
        "The maximum number of [threads](architecture.md#threads) for a large problem. 0 takes as many as "
        "NumPy's BLAS may use (see `OMP_NUM_THREADS` and `threadpoolctl`) and a container's quota allows. "
        "Results do not depend on it.",
        NOT_NEGATIVE,
    )]
    kkt_solver: Annotated[str, Setting(
        "auto",
        'The [back end](architecture.md#back-ends) that factorises the KKT matrix: `"dense"`, `"sparse"`, '
        'or `"qdldl"`, a slow one kept as a reference. `"auto"` chooses from the sparsity pattern. '
        '`"sparse"` and `"qdldl"` also turn the dual method off.',
        BACK_ENDS, is_structural=True,
    )]
    check_convexity: Annotated[bool, Setting(
        True,
        "Whether to refuse an indefinite P. For a convex P the check costs at most one factorisation. "
        "Without it, `SOLVED` means only that x is a stationary point.",
        is_structural=True,
    )]
    preconditioner_iter: Annotated[int, Setting(
        4,
        "The maximum number of passes of Ruiz scaling; 0 turns scaling off.",
        NOT_NEGATIVE, is_structural=True,
    )]
    rho_init: Annotated[float, Setting(
        1e-10,
        "The initial primal regularisation (the proximal penalty rho), relative to the scale of the "
        "problem's data.",
        POSITIVE,
    )]
    delta_init: Annotated[float, Setting(
        1e-10,
        "The initial dual regularisation (the proximal penalty delta), relative to the scale of the "
        "problem's data.",
        POSITIVE,
    )]
    reg_lower_limit: Annotated[float, Setting(
        1e-11,
        "The initial minimum of rho and delta. The solver [lowers or raises it](algorithm.md#penalties) "
        "when convergence or accuracy requires.",
        POSITIVE,
    )]
    tau: Annotated[float, Setting(
        0.99,
        "The minimum fraction of the distance to the boundary that a step covers. With 1, a step still "
        "stops a millionth short.",
        FRACTION,
    )]
    max_factor_retires: Annotated[int, Setting(
        10,
        "The maximum number of times a factorisation is retried in one iteration. It is spelt as in C++.",
        NOT_NEGATIVE,
    )]
    iterative_refinement_always_enabled: Annotated[bool, Setting(
        False,
        "Whether to measure the error of every linear solve, rather than only the first of each iteration.",
    )]
    iterative_refinement_max_iter: Annotated[int, Setting(
        10,
        "The maximum number of refinement steps for one linear solve. Values above 10 act as 10.",
        NOT_NEGATIVE,
    )]
    polish: Annotated[bool, Setting(
        True,
        "Whether to finish with an [exact solve on the active set](#what-solved-promises-about-x).",
    )]
    method: Annotated[str, Setting(
        "auto",
        '`"auto"` lets [active-set methods](algorithm.md#the-dual-active-set-method) answer where they are '
        'faster. `"interior_point"` turns them off, apart from polishing. With `polish=False` as well, that'
        " is the paper's method alone.",
        METHODS,
    )]
    mip_rel_gap: Annotated[float, Setting(
        1e-4,
        "The gap at which a [search over integers](integers.md) ends, relative to the objective.",
        SHARE,
    )]
    mip_abs_gap: Annotated[float, Setting(1e-6, "The absolute gap at which it ends.", FINITE)]
    node_limit: Annotated[int | None, Setting(None, "The maximum number of its nodes.", COUNT)]
# fmt: on


class Keywords(CallKeywords, total=False):
    """The type of a dictionary of settings, for type checkers. `help(piqp_backend.solve)` lists them.

    Example:
        >>> from piqp_backend import Keywords, solve
        >>> settings: Keywords = {"eps_abs": 1e-6, "max_iter": 50}
        >>> solve(P=[[1]], c=[-1], ub=0.5, **settings).x
        array([0.5])
    """

    warm_start: Annotated[bool, Setting(True, "Whether `Solver.solve` starts from the last solution.")]


IGNORED = frozenset(IgnoredKeywords.__annotations__)
