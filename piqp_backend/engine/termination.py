"""Ranks iterates and keeps the best. Only errors measured on the problem as given make one `SOLVED`."""

import math

from ..active_set.exchange import complete_point
from ..ipm.tuning import FAR_LIMIT
from ..jit import Floats, inline, kernel
from ..linalg.vectors import copy, fill, norm
from ..optimality.gap import close_gap
from ..optimality.measurement import is_gap_large, measure_answer, score_beyond_rounding, worst_row
from ..optimality.status import Status
from ..optimality.tolerances import score
from ..optimality.tuning import ROW_ROUNDING
from ..presolve.transfer import restore_point
from ..problem.options import Options
from . import tuning
from .workspace import Engine, Phase, finish

# Points are ranked by a merit. Up to PASSES the tests hold, row by row; up to 2 the paper's tests hold.
# Beyond, it is 1 + the score.
PASSES = 1.0


@kernel
def _answer_with(engine: Engine, v: Floats, z_box: Floats) -> float:
    """Restore a reduced point as the answer, and return its true score."""
    restore_point(engine.answer, engine.given, engine.presolve, engine.ipm.reduction, v, z_box, True)
    errors, answer, given, options = engine.errors, engine.answer, engine.given, engine.ipm.options
    measure_answer(errors, answer, given)
    worst = score_beyond_rounding(errors, answer, given, options)
    if worst > 1.0 and close_gap(errors, answer, given, options):
        measure_answer(errors, answer, given)
        return score_beyond_rounding(errors, answer, given, options)
    return worst


@kernel
def _measured_merit(engine: Engine, v: Floats, z_box: Floats, is_exact: bool) -> float:
    """Only an exact point passes at once by what is forgiven as rounding: another may yet do better."""
    worst = _answer_with(engine, v, z_box)
    if not worst <= 1.0:
        return 1.0 + worst
    row = engine.ipm.worst_row = worst_row(engine.answer, engine.given, engine.ipm.options, ROW_ROUNDING)
    worst = row if is_exact else max(row, score(engine.errors, engine.ipm.options))
    return PASSES + worst / (1.0 + worst) if worst > 1.0 else 0.0


@kernel
def _keep_if_best(engine: Engine, merit: float, v: Floats, z_box: Floats, is_polished: bool) -> None:
    """Of the points that pass, the last is the best."""
    if merit <= engine.progress.best_merit and merit < math.inf:
        engine.progress.best_merit, engine.progress.best_is_polished = merit, is_polished
        copy(engine.best, v)
        copy(engine.best_z_box, z_box)


@kernel
def iterate_passes(engine: Engine) -> bool:
    """Tell whether the iterate passes the tests. It is then the answer."""
    state = engine.ipm
    estimate, v, z_box = score(state.residuals.errors, state.options), state.point.v, state.residuals.z_box
    merit = _measured_merit(engine, v, z_box, False) if estimate <= 1.0 else 1.0 + estimate
    _keep_if_best(engine, merit, v, z_box, False)
    return merit <= PASSES


@kernel
def active_set_passes(engine: Engine) -> bool:
    """Tell whether the solution for the active set passes the tests. It is then the answer."""
    point = engine.active.point
    complete_point(engine.active, engine.ipm.problem)
    merit = _measured_merit(engine, point.v, point.z_box, engine.active.error <= 1.0)
    if is_gap_large(engine.errors, engine.answer, engine.given, engine.ipm.options.eps_duality_gap_abs):
        return False
    _keep_if_best(engine, merit, point.v, point.z_box, True)
    return merit <= PASSES


@inline
def is_feasible(engine: Engine) -> bool:
    """Tell whether the iterate shows a feasible point. One that runs along a ray hides violations."""
    state, errors = engine.ipm, engine.ipm.residuals.errors
    if (
        engine.progress.phase == Phase.INTERIOR
        and state.residuals.x_size > tuning.DIVERGENCE * state.proximal.x_unit
    ):
        return False
    return (
        errors.primal
        <= min(state.options.eps_abs, tuning.SURELY_FEASIBLE) + tuning.RESOLUTION * errors.primal_scale
    )


@kernel
def _answer_with_best(engine: Engine) -> float:
    if engine.progress.best_merit == math.inf:
        fill(engine.best, 0.0)
        fill(engine.best_z_box, 0.0)
    return _answer_with(engine, engine.best, engine.best_z_box)


@kernel
def best_is_within(engine: Engine, tolerance: float) -> bool:
    """Tell whether the best iterate passes the tests with `tolerance` added to all tolerances."""
    options, looser = engine.ipm.options, Options()
    looser.eps_abs, looser.eps_rel = options.eps_abs + tolerance, options.eps_rel + tolerance
    looser.eps_duality_gap_abs = options.eps_duality_gap_abs + tolerance
    looser.eps_duality_gap_rel = options.eps_duality_gap_rel + tolerance
    looser.check_duality_gap = options.check_duality_gap
    _answer_with_best(engine)
    return score_beyond_rounding(engine.errors, engine.answer, engine.given, looser) <= 1.0


@kernel
def finish_with_best(engine: Engine, status: Status) -> None:
    """End with the best iterate. It is `SOLVED` after all if it passes the tests."""
    passes = _answer_with_best(engine) <= 1.0
    row = worst_row(engine.answer, engine.given, engine.ipm.options, ROW_ROUNDING)
    is_solution = passes and row <= tuning.ROW_LENIENCE
    engine.progress.polished = is_solution and engine.progress.best_is_polished and engine.ipm.options.polish
    finish(engine, Status.SOLVED if is_solution else status)


@kernel
def hides_violations(engine: Engine) -> bool:
    """An x that has run out to a huge limit rounds away what rows of ordinary size miss."""
    problem, progress = engine.ipm.problem, engine.progress
    is_unknown = not (progress.feasible or progress.feasibility_tried) and problem.size > problem.n
    return is_unknown and norm(engine.best[: problem.n]) > FAR_LIMIT * engine.ipm.proximal.x_unit


@kernel
def cut_short(engine: Engine, status: Status) -> None:
    """End at a limit of time or iterations. An iterate that is being polished has not been ranked yet."""
    if engine.progress.phase == Phase.POLISH:
        iterate_passes(engine)
    finish_with_best(engine, status)
