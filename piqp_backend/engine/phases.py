"""How each phase of a solve begins. `successors` decides which one comes next."""

import math

from ..active_set.horizon_shift import extrapolate
from ..active_set.newton_steps import begin_active_set, guess_active_set
from ..ipm.start import blend_with, choose_unit, move_to, resume, start_cold
from ..ipm.state import copy_point, list_pairs
from ..jit import Floats, kernel
from ..linalg.vectors import copy, fill
from ..optimality.status import Status
from .termination import check_termination
from .workspace import Engine, Phase, finish


@kernel
def _enter(engine: Engine, phase: Phase) -> None:
    state, progress = engine.ipm, engine.progress
    if progress.phase == Phase.FEASIBILITY or progress.phase == Phase.RAY:  # these set data to zero
        copy(state.problem.c, engine.cost)
        list_pairs(state)
    progress.phase, progress.changes, progress.short_steps = phase, 2 * state.pairs.count + 1, 0
    progress.extra = 0
    progress.phase_start = progress.last_gain = progress.iteration
    progress.least.primal = progress.least.dual = progress.least.gap = math.inf
    progress.least.inverse_size = 1.0
    state.primal_step = state.dual_step = 0.0


@kernel
def start_interior(engine: Engine, caution: float) -> None:
    """Begin Algorithm 1 from a cold start, which may already be the solution."""
    _enter(engine, Phase.INTERIOR)
    engine.progress.attempts, engine.progress.warm_started = engine.progress.attempts + 1, False
    start_cold(engine.ipm, caution)
    if check_termination(engine):
        finish(engine, Status.SOLVED)


@kernel
def start_blended(engine: Engine) -> None:
    """Begin Algorithm 1 between a cold start and the guess. A true blend counts as no attempt."""
    start_interior(engine, 1.0)
    if not engine.progress.is_finished and blend_with(engine.ipm, engine.probe.v, engine.probe.z_box):
        engine.progress.attempts, engine.progress.warm_started = 0, True


@kernel
def start_feasibility(engine: Engine) -> None:
    """Begin Algorithm 1 without c, so that the cost is bounded and only infeasibility can stop it."""
    _enter(engine, Phase.FEASIBILITY)
    fill(engine.ipm.problem.c, 0.0)
    engine.progress.feasibility_tried = True
    start_cold(engine.ipm, 1.0)


@kernel
def start_warm(engine: Engine, is_solution: bool) -> None:
    """Begin active-set steps from the point in `engine.probe`: the last solution, or a guess."""
    state = engine.ipm
    _enter(engine, Phase.WARM)
    engine.progress.warm_started = True
    choose_unit(state)
    move_to(state, engine.probe.v, engine.probe.z_box)
    guess_active_set(state, is_solution)
    if is_solution:
        extrapolate(engine.shift, state.newton.theta[: state.pairs.count])
    begin_active_set(state)


@kernel
def _step_from(engine: Engine, v: Floats, z_box: Floats) -> None:
    move_to(engine.ipm, v, z_box)
    guess_active_set(engine.ipm, False)
    begin_active_set(engine.ipm)


@kernel
def start_polish(engine: Engine) -> None:
    """Begin active-set steps from the best iterate."""
    _enter(engine, Phase.POLISH)
    _step_from(engine, engine.best, engine.best_z_box)


@kernel
def start_shortcut(engine: Engine) -> None:
    """Put the iterate aside and begin active-set steps from it."""
    state = engine.ipm
    _enter(engine, Phase.SHORTCUT)
    engine.progress.shortcut_tried = True
    copy_point(state.trial, state.point, state.pairs.count)
    _step_from(engine, state.trial.v, state.residuals.z_box)


@kernel
def end_shortcut(engine: Engine) -> None:
    """Go back to the iterate that was put aside."""
    _enter(engine, Phase.INTERIOR)
    resume(engine.ipm)


@kernel
def start_projecting_ray(engine: Engine) -> None:
    """Begin active-set steps from the rough ray, with c and all limits zero: the solutions are rays."""
    state, probe = engine.ipm, engine.probe
    _enter(engine, Phase.RAY)
    fill(state.problem.c, 0.0)
    fill(state.pairs.limit, 0.0)
    fill(state.pairs.b, 0.0)
    fill(probe.v, 0.0)
    fill(probe.z_box, 0.0)
    copy(probe.v[: state.problem.n], engine.ray)
    _step_from(engine, probe.v, probe.z_box)
