"""How each phase of a solve begins. `successors` decides which one comes next."""

import math

from ..active_set.guess import guess_from_multipliers, guess_from_room
from ..active_set.horizon_shift import extrapolate
from ..active_set.newton import begin_active_set, begin_from_zero
from ..active_set.state import Shrinking
from ..active_set.tuning import DELTA, RHO, TOUCHING
from ..ipm.indicator import indicate_active_set
from ..ipm.proximal import set_penalties
from ..ipm.start import blend_with, start_cold
from ..jit import inline, kernel
from ..linalg.vectors import copy, fill
from ..optimality.status import Status
from . import tuning
from .termination import find_oversize, iterate_passes, may_have_run_off
from .workspace import Engine, Phase, Stage, finish


@kernel
def _enter(engine: Engine, phase: Phase) -> None:
    state, progress = engine.ipm, engine.progress
    if progress.phase == Phase.FEASIBILITY:
        copy(state.problem.c, engine.cost)
    progress.phase, progress.added, progress.steps = phase, state.problem.size, 0


@kernel
def _start_cold(engine: Engine, caution: float) -> None:
    progress = engine.progress
    progress.short_steps, progress.extra, progress.last_gain = 0, 0, progress.iteration
    progress.least.primal = progress.least.dual = progress.least.gap = progress.polish_error = math.inf
    progress.least.objective = progress.projected_farkas = progress.projected_ray = math.inf
    progress.least.inverse_size, progress.is_spent = 1.0, False
    fill(engine.active.side, 0.0)
    engine.active.is_from_zero = False
    start_cold(engine.ipm, caution)
    engine.ipm.relative_error, engine.ipm.primal_step, engine.ipm.dual_step = 1.0, 0.0, 0.0


@kernel
def start_interior(engine: Engine, caution: float) -> None:
    """Begin Algorithm 1 from a cold start, which may already be the solution."""
    _enter(engine, Phase.INTERIOR)
    engine.progress.attempts, engine.progress.warm_started = engine.progress.attempts + 1, False
    _start_cold(engine, caution)
    if iterate_passes(engine) and not (engine.ipm.settings.polish or may_have_run_off(engine, True)):
        finish(engine, Status.SOLVED)


@inline
def _oversize_of_guess(engine: Engine) -> float:
    """No method would shed a size that the new data do not ask for."""
    return find_oversize(engine, engine.probe.v, engine.probe.z_box)


@kernel
def start_blended(engine: Engine) -> None:
    """Begin Algorithm 1 between a cold start and the guess. A true blend counts as no attempt."""
    start_interior(engine, 1.0)
    if engine.progress.stage == Stage.FINISHED or _oversize_of_guess(engine) > tuning.OVERSIZE:
        return
    if blend_with(engine.ipm, engine.probe.v, engine.probe.z_box):
        engine.progress.attempts, engine.progress.warm_started = 0, True


@kernel
def start_feasibility(engine: Engine) -> None:
    """Begin Algorithm 1 without c, so that the cost is bounded and only infeasibility can stop it."""
    _enter(engine, Phase.FEASIBILITY)
    fill(engine.ipm.problem.c, 0.0)
    engine.progress.feasibility_tests += 1
    _start_cold(engine, 1.0 if engine.progress.feasibility_tests == 1 else tuning.CAUTION * tuning.CAUTION)


@kernel
def start_warm(engine: Engine, is_solution: bool) -> None:
    """Begin active-set steps from the point in `engine.probe`: the last solution, or a guess."""
    state, active, problem = engine.ipm, engine.active, engine.ipm.problem
    _enter(engine, Phase.WARM)
    set_penalties(state, RHO, DELTA, 0.0)
    state.residuals.mu = 0.0
    copy(active.point.v, engine.probe.v)
    copy(active.point.z_box, engine.probe.z_box)
    if is_solution:
        guess_from_multipliers(active, problem, TOUCHING)
        extrapolate(engine.variable_shift, active.side[: problem.n])
        extrapolate(engine.row_shift, active.side[problem.n + problem.p :])
    else:
        guess_from_room(active, problem, state.proximal.unit)
    if _oversize_of_guess(engine) > tuning.WARM_OVERSIZE:
        fill(active.point.v, 0.0)
    begin_active_set(
        active, problem, state.proximal.unit, state.proximal.rho.value, state.proximal.delta.value
    )


@kernel
def start_polish(engine: Engine) -> None:
    """Begin active-set steps from the iterate, with the set that its last step indicated."""
    state = engine.ipm
    _enter(engine, Phase.POLISH)
    engine.progress.polish_error = state.relative_error
    copy(engine.active.point.v, state.point.v)
    rho, delta = state.proximal.rho.value, state.proximal.delta.value
    if state.system.is_indefinite:
        rho = RHO * state.proximal.unit
        if state.relative_error >= tuning.POLISHABLE:  # it has begun to slide, and indicates nothing
            copy(engine.active.point.z_box, state.residuals.z_box)
            guess_from_room(engine.active, state.problem, state.proximal.unit)
    if delta * state.proximal.unit > state.settings.reg_lower_limit / 2:  # else it has had to be smaller
        delta *= tuning.POLISH_DELTA
    begin_active_set(engine.active, state.problem, state.proximal.unit, rho, delta)


@kernel
def shed_size(engine: Engine) -> None:
    """Seek the least solution for the set just judged. Any x of it goes with any of its multipliers."""
    excuse, least = engine.excuse, 1.0 / tuning.WARM_OVERSIZE
    engine.progress.added, engine.progress.steps = engine.ipm.problem.size, 0
    shrinking = Shrinking.NEITHER
    if excuse.multiplier_share < least < excuse.x_share:
        shrinking = Shrinking.MULTIPLIERS
    elif excuse.x_share < least < excuse.multiplier_share:
        shrinking = Shrinking.X
    begin_from_zero(engine.active, engine.ipm.problem, engine.progress.expected, shrinking)


@kernel
def start_from_zero(engine: Engine) -> None:
    """Do so for the best point, which has just been judged, with the set that the iterate indicates."""
    _enter(engine, Phase.POLISH)
    engine.progress.is_spent = True
    indicate_active_set(engine.indication, engine.ipm, engine.active.side, engine.active.face)
    copy(engine.active.point.v, engine.best)
    copy(engine.active.point.z_box, engine.best_z_box)
    shed_size(engine)


@kernel
def start_afresh(engine: Engine) -> None:
    """Start cold after the limits have moved."""
    engine.progress.attempts = engine.progress.feasibility_tests = 0
    start_interior(engine, 1.0)


@kernel
def resume_interior(engine: Engine) -> None:
    """Go on with Algorithm 1 after a polish that failed."""
    _enter(engine, Phase.INTERIOR)
    indicate_active_set(engine.indication, engine.ipm, engine.active.side, engine.active.face)
