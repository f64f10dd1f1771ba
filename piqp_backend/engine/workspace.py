"""All compiled memory of one solver, and how far its solve has come."""

import enum

from ..active_set.dual.state import Dual
from ..active_set.horizon_shift import HorizonShift, allocate_shift
from ..active_set.state import ActiveSet, allocate_active_set
from ..ipm.indicator import Indication
from ..ipm.state import State
from ..jit import Floats, Pool, brief_entry, floats, inline, kernel, release, struct
from ..optimality.sizes import Sizes
from ..optimality.status import Status
from ..optimality.tolerances import Errors
from ..optimality.verdict import Excuse, Scores
from ..presolve.record import Presolve
from ..problem.answer import Answer, allocate_answer
from ..problem.canonical import Problem
from ..problem.convexity import Convexity, Margins
from ..problem.reply import Reply
from ..problem.staging import Staging
from ..sensitivity.state import Sensitivity


class Phase(enum.IntEnum):
    """What the iterations are doing."""

    WARM = 0  # active-set steps from a guess, or from zero where there are only equalities
    INTERIOR = 1  # Algorithm 1
    POLISH = 2  # active-set steps from the iterate, which they leave as it is
    FEASIBILITY = 3  # Algorithm 1 without c, to learn whether any point is feasible
    DUAL = 4  # the dual active-set method, on the problem as given


class Kind(enum.IntEnum):
    """What is known of a point."""

    ITERATE = 0
    EXACT = 1  # it solves the conditions of an active set
    PROVED = 2  # and its residuals are shown to be the rounding of its digits
    LEAST = 3  # and it is their solution of least size


class Stale(enum.IntEnum):
    """How much of the interior-point method's set-up is out of date. Each level includes those before."""

    NOTHING = 0
    LIMITS = 1  # presolve, and with it the reduced problem's vectors
    VALUES = 2  # the reduced matrix and its scaling
    STRUCTURE = 3  # its pattern, the ordering and the back end


class Start(enum.IntEnum):
    """What the point in `Engine.answer` is to a solve that begins."""

    NONE = 0
    GUESS = 1
    SOLUTION = 2  # of the last solve
    OVERSIZED_SOLUTION = 3


class Stage(enum.IntEnum):
    """How far a solve is."""

    RUNNING = 0
    WAITING = 1  # for Python to call `refresh`
    FINISHED = 2


class Conflict(enum.IntEnum):
    """What is known of a conflict among the limits that the tolerances allow."""

    NONE = 0
    SEEN = 1
    SETTLED = 2  # the limits have moved to an iterate


@struct
class LeastErrors:
    """The least of each error so far."""

    primal: float
    dual: float
    gap: float
    objective: float
    inverse_size: float  # of the iterate, whose growth is progress towards a certificate


@struct
class Progress:
    """Reset at the start of every solve."""

    stage: Stage
    status: Status  # once finished
    phase: Phase
    iteration: int
    last_gain: int  # the last iteration at which an error fell markedly
    least: LeastErrors
    best_score: float
    best_kind: Kind
    best_scores: Scores  # if it passes, like the next
    best_is_oversized: bool
    least_oversize: float  # of all that have passed and been the best, or 1: a size can creep up
    oversize: float  # of the answer, over the size that the data force or suggest
    expected: Sizes  # that size
    short_steps: int  # in a row
    start: Start  # as asked for
    warm_started: bool
    feasible: bool  # an iterate has passed the primal test
    feasibility_tests: int
    polished: bool  # the answer is an exact solve on an active set
    conflict: Conflict
    boosts: int  # times that cones were rebalanced
    sharings: int  # of a conflict among the rows of its certificate
    is_as_given: bool  # the reduced problem has failed, and presolve is off
    is_spent: bool  # Algorithm 1 has stalled, or has gone as far as is useful
    polish_error: float  # the relative error of the iterate that was last polished
    steps: int  # active-set steps in this phase
    steps_have_failed: bool
    has_ray: bool
    projected_farkas: float  # the error of the last candidate that was projected
    projected_ray: float
    added: int  # to the active set in its last step
    extra: int  # iterations since the tests first held
    attempts: int  # cold starts so far


@struct
class Engine:
    """All compiled memory of one solver."""

    staging: Staging
    reply: Reply
    given: Problem
    stale: Stale
    convexity: Convexity
    margins: Margins
    presolve: Presolve
    answer: Answer  # a point of the problem as given
    errors: Errors  # of the answer, like the next two
    scores: Scores
    excuse: Excuse
    ipm: State
    progress: Progress
    best: Floats  # the best iterate, in the reduced problem like the next four
    best_z_box: Floats
    ray: Floats
    cost: Floats  # c, which some phases set to zero in the problem
    probe: Answer  # a candidate certificate, or the guess of a warm start
    active: ActiveSet
    indication: Indication
    variable_shift: HorizonShift
    row_shift: HorizonShift
    start: Start
    back_end: int  # its place in `ATTACH`
    lasting: Pool  # what depends on the sizes alone
    pool: Pool  # the structure: reduced problem, iterates and factor
    scratch: Pool
    sensitivity: Sensitivity  # empty until a derivative is asked for
    dual: Dual
    suits_dual: bool  # by its sizes
    dual_failures: int  # in a row of warm solves
    dual_rest: int  # warm solves that are yet to go without it
    is_resolving: bool  # the last solve was allowed to depend on earlier ones
    is_padded: bool  # the matrix holds zeros, so a fresh solver would have another pattern


@brief_entry
def bytes_held(engine: Engine) -> int:
    """Return the size of the arrays that stay from one solve to the next."""
    return (
        engine.lasting.size + engine.pool.size + engine.staging.assembled.size + engine.staging.buffers.size
    )


@brief_entry
def free_engine(engine: Engine) -> None:
    """Give all of the engine's arrays back."""
    release(engine.lasting)
    release(engine.staging.scratch)
    release(engine.staging.assembled)
    release(engine.staging.buffers)
    release(engine.pool)
    release(engine.scratch)
    release(engine.sensitivity.pool)


@kernel
def allocate_reduced_points(engine: Engine, pool: Pool) -> None:
    """Make room for what depends on the reduced problem."""
    problem = engine.ipm.problem
    engine.best, engine.best_z_box = floats(pool, problem.size), floats(pool, problem.n)
    engine.ray, engine.cost = floats(pool, problem.n), floats(pool, problem.n)
    allocate_answer(engine.probe, problem, pool)
    allocate_active_set(engine.active, problem, pool)
    engine.active.rhs = engine.ipm.newton.rhs  # both are idle between iterations
    engine.active.step = engine.ipm.residuals.w
    engine.active.mirror = engine.ipm.system.frames.mirror
    allocate_shift(engine.variable_shift, problem.n, pool)
    allocate_shift(engine.row_shift, problem.size - problem.n - problem.p, pool)


@inline
def outdate(engine: Engine, stale: Stale) -> None:
    """Note that at least so much is out of date."""
    engine.stale = max(engine.stale, stale)


@inline
def return_to_presolve(engine: Engine) -> None:
    """The problem as given has its turn for one solve alone, and so has what the dual method has found."""
    if engine.progress.is_as_given or engine.presolve.knows_sides:
        engine.progress.is_as_given = engine.presolve.knows_sides = False
        outdate(engine, Stale.LIMITS)


@inline
def finish(engine: Engine, status: Status) -> None:
    """End the solve. The answer must be in place."""
    engine.progress.stage, engine.progress.status = Stage.FINISHED, status
