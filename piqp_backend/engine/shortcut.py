"""When the dual active-set method is tried, and what follows its steps."""

from ..active_set.dual.method import Step, begin_dual, dual_step
from ..active_set.dual.refinement import measure_point
from ..active_set.dual.state import Cost
from ..active_set.dual.tuning import BLOCKED
from ..jit import inline, kernel
from ..kkt.back_ends import condensed_time, dense_time, sparse_time
from ..linalg.bordered import room_for
from ..linalg.vectors import copy, norm
from ..optimality.status import Status
from ..optimality.tolerances import cost_unit
from ..presolve.residues import has_row_of_residues
from . import tuning
from .workspace import Engine, Phase, Stage, Stale, Start, finish, outdate


@kernel
def judge_sizes(engine: Engine) -> None:
    """Give the dual method the time of an interior-point solve, and tell if a usual problem needs less."""
    given, dual, n = engine.given, engine.dual, float(engine.given.n)
    dense, sparse = dense_time(given.matrix, given.p), sparse_time(given.matrix, given.p)
    iteration = min(min(dense, sparse), condensed_time(given.matrix)) + tuning.QUANTITY_TIME * given.size
    dual.budget = tuning.START_TIME + tuning.DUAL_ITERATIONS * iteration
    margin = dual.budget / (n * n * (tuning.DUAL_CUBE * n + tuning.DUAL_SQUARE))
    order, dual.most_linear = room_for(given.n, given.size), int(tuning.LINEAR_SHARE * margin * n)
    is_small = (dense < sparse or margin > 1.0) and order * order <= engine.ipm.system.room
    engine.suits_dual = is_small and given.cones.count == 0


@inline
def wants_dual(engine: Engine) -> bool:
    """Tell whether the settings and the sizes call for the dual method."""
    return engine.suits_dual and engine.ipm.settings.allows_dual and len(engine.dual.x) > 0


@inline
def uses_dual(engine: Engine) -> bool:
    """Tell whether P allows it, too."""
    return wants_dual(engine) and engine.dual.cost >= Cost.SEMIDEFINITE


@kernel
def _answer_with_point(engine: Engine, status: Status) -> None:
    errors, found = engine.errors, engine.dual.errors
    copy(engine.answer.v, engine.dual.point.v)
    copy(engine.answer.z_box, engine.dual.point.z_box)
    errors.primal, errors.dual, errors.gap = found.primal, found.dual, found.gap
    errors.primal_scale, errors.dual_scale = found.primal_scale, found.dual_scale
    errors.gap_scale = found.gap_scale
    errors.objective, errors.dual_objective = found.objective, found.dual_objective
    engine.progress.polished = status == Status.SOLVED and engine.ipm.settings.polish
    engine.progress.best_is_oversized = False
    finish(engine, status)


@kernel
def _start(engine: Engine, warm: bool) -> int:
    engine.progress.warm_started, engine.progress.iteration = warm, 1
    engine.dual.has_solution &= engine.progress.start != Start.GUESS
    return begin_dual(engine.dual, engine.given, engine.presolve, engine.answer, warm)


@inline
def _may_rest_on_residues(engine: Engine) -> bool:
    """The dual method has no presolve, and takes a row of rounding errors for a constraint."""
    given, dual = engine.given, engine.dual
    is_large = norm(dual.point.v[given.n :]) > tuning.LARGE_MULTIPLIER * dual.errors.dual_scale
    return (is_large or norm(dual.x) > tuning.LARGE_X) and has_row_of_residues(given)


@kernel
def _follow(engine: Engine, step: int) -> None:
    """A warm attempt that fails is followed by a cold one. Where that fails too, later ones are rarer."""
    progress, dual = engine.progress, engine.dual
    if step == Step.SOLVED and _may_rest_on_residues(engine):
        step, dual.has_solution = Step.GIVES_WAY, False
    if step == Step.SOLVED:
        engine.dual_failures = 0
        _answer_with_point(engine, Status.SOLVED)
    elif (
        step == Step.GIVES_WAY
        or dual.work > dual.budget
        or progress.iteration >= engine.ipm.settings.max_iter
    ):
        is_in_doubt = progress.warm_started and engine.dual_failures == 0
        if not (is_in_doubt and _start(engine, False) == Step.GOES_ON and engine.ipm.settings.max_iter > 1):
            engine.dual_failures += 1
            engine.dual_rest = min(engine.dual_failures * engine.dual_failures - 1, tuning.LONGEST_REST)
            engine.presolve.knows_sides &= progress.start == Start.NONE  # warm solves keep their structure
            progress.iteration, progress.stage = 0, Stage.WAITING


@kernel
def begin_shortcut(engine: Engine) -> None:
    """Begin a solve by the dual method, or ask for the interior-point method's structure."""
    progress, is_warm = engine.progress, engine.progress.start != Start.NONE
    if is_warm and not engine.is_resolving:
        engine.dual_rest = engine.dual_failures = 0
    is_resting = is_warm and engine.dual_rest > 0
    engine.dual_rest = engine.dual_rest - 1 if is_resting else 0
    if is_resting or not uses_dual(engine):
        engine.dual.has_solution = False
        progress.iteration, progress.stage = 0, Stage.WAITING
        return
    progress.phase = Phase.DUAL
    outdate(engine, Stale.LIMITS)  # it takes over presolve's record
    engine.dual.errors.cost_unit = cost_unit(engine.given) if engine.ipm.settings.eps_rel > 0.0 else 1.0
    _follow(engine, _start(engine, is_warm))


@kernel
def advance_shortcut(engine: Engine, work: float, least: int) -> None:
    """Take `least` steps, and more for about `work` flops. Enforcing steps in a row are one iteration."""
    progress, dual, steps = engine.progress, engine.dual, 0
    until = dual.work + BLOCKED * work
    while progress.stage == Stage.RUNNING and (steps < least or (work > 0.0 and dual.work < until)):
        was_enforcing = dual.is_enforcing
        step = dual_step(dual, engine.given, engine.presolve, engine.ipm.settings)
        progress.iteration = progress.iteration + (not (was_enforcing and dual.is_enforcing))
        steps = steps + 1
        _follow(engine, step)


@kernel
def cut_shortcut(engine: Engine) -> None:
    """End at the time limit, with the present point."""
    measure_point(engine.dual, engine.given, engine.presolve)
    _answer_with_point(engine, Status.TIME_LIMIT)
