"""The course of a solve: its beginning, and the iterations of each phase until `successors` takes over."""

import math

from ..active_set.newton_steps import active_set_step, revise_active_set, solve_active_set
from ..ipm.iteration import iterate
from ..ipm.start import restart
from ..ipm.state import list_pairs
from ..ipm.tuning import FAR_LIMIT
from ..jit import kernel
from ..linalg.vectors import copy
from ..optimality.status import Status
from ..presolve.record import NONE
from ..presolve.reduced_problem import load_vectors
from ..presolve.transfer import reduce_point
from . import tuning
from .divergence import conflict_is_certified, found_farkas, found_ray, is_ray
from .phases import start_feasibility, start_interior, start_shortcut, start_warm
from .stalls import has_stalled
from .successors import next_phase
from .termination import check_termination, finish_with_best, is_feasible, measure_cost
from .workspace import Engine, Phase, finish


@kernel
def begin(engine: Engine, warm: bool) -> None:
    """Begin a solve; a warm one starts from the point in `engine.answer`."""
    state, progress, is_solution = engine.ipm, engine.progress, warm and not engine.is_guess
    progress.is_finished, progress.phase, progress.best_merit = False, Phase.INTERIOR, math.inf
    progress.iteration, progress.attempts, progress.ray_error = 0, 0, math.inf
    progress.feasible = progress.feasibility_tried = progress.has_ray = progress.warm_started = False
    progress.shortcut_tried, state.worst_row = False, 0.0
    engine.shift.count, engine.is_guess = engine.shift.count if is_solution else 0, False
    if warm:
        reduce_point(engine.answer, engine.presolve, state.reduction, engine.probe.v, engine.probe.z_box)
    if engine.presolve.conflict != NONE and conflict_is_certified(engine):
        finish(engine, Status.PRIMAL_INFEASIBLE)
        return
    load_vectors(state.reduction, state.problem, engine.given, engine.presolve)
    copy(engine.cost, state.problem.c)
    list_pairs(state)
    measure_cost(engine)
    if warm and state.pairs.count > 0:
        start_warm(engine, is_solution)
    else:
        start_interior(engine, 1.0)


@kernel
def _shortcut_pays(engine: Engine) -> bool:
    """Active-set steps are cheaper where inactive rows are free, and apt where all of x has curvature."""
    state, errors = engine.ipm, engine.ipm.residuals.errors
    if engine.progress.shortcut_tried or engine.progress.phase != Phase.INTERIOR:
        return False
    gap = max(errors.gap, state.residuals.mu * state.pairs.count)
    pays = state.system.skips_rows and state.system.flops >= tuning.SHORTCUT_FLOPS
    if not (pays and gap < tuning.SHORTCUT_GAP * errors.gap_scale):
        return False
    for j in range(state.problem.n):
        if state.problem.diagonal[j] <= 0.0:
            return False
    return True


@kernel
def _active_set_iteration(engine: Engine) -> None:
    state, progress = engine.ipm, engine.progress
    before, changes = progress.changes, active_set_step(state)
    for _ in range(tuning.ACTIVE_REFINEMENTS):
        if changes > 0:
            break
        if progress.phase == Phase.RAY:
            progress.has_ray = is_ray(engine, state.point.v)
            if progress.has_ray:
                break
        elif check_termination(engine):
            finish(engine, Status.SOLVED)
            return
        solve_active_set(state)
        changes = revise_active_set(state)
    progress.changes = changes
    is_converging = 0 < changes <= tuning.FEW_CHANGES + min(before, tuning.CHANGE_SHARE * state.problem.n)
    if not is_converging or progress.iteration - progress.phase_start >= tuning.ACTIVE_STEPS:
        next_phase(engine)


@kernel
def _hides_violations(engine: Engine) -> bool:
    """An x that has run out to a huge limit rounds away what rows of ordinary size miss."""
    state, progress = engine.ipm, engine.progress
    is_far = state.residuals.x_size > FAR_LIMIT * state.proximal.x_unit
    is_unknown = (
        not (progress.feasible or progress.feasibility_tried) and state.problem.size > state.problem.n
    )
    return is_far and is_unknown


@kernel
def _interior_iteration(engine: Engine) -> None:
    progress = engine.progress
    iterate(engine.ipm)
    progress.feasible |= is_feasible(engine)
    if progress.phase == Phase.INTERIOR and check_termination(engine):
        if _hides_violations(engine):
            start_feasibility(engine)
        else:
            finish(engine, Status.SOLVED)
    elif found_farkas(engine):
        finish(engine, Status.PRIMAL_INFEASIBLE)
    elif progress.phase == Phase.INTERIOR and found_ray(engine):
        progress.has_ray = True
        next_phase(engine)
    elif has_stalled(engine) or (progress.phase == Phase.FEASIBILITY and progress.feasible):
        next_phase(engine)
    elif _shortcut_pays(engine):
        start_shortcut(engine)
    else:
        is_short = min(engine.ipm.primal_step, engine.ipm.dual_step) < tuning.SHORT_STEP
        progress.short_steps = progress.short_steps + 1 if is_short else 0
        if progress.attempts == 0 and progress.short_steps >= tuning.WARM_SHORT_STEPS:
            next_phase(engine)
        elif progress.short_steps >= tuning.SHORT_STEPS:
            progress.short_steps = 0
            restart(engine.ipm)


@kernel
def advance(engine: Engine, count: int) -> None:
    """Do up to `count` iterations of a begun solve."""
    progress = engine.progress
    for _ in range(count):
        if progress.is_finished:
            return
        progress.iteration += 1
        if progress.phase == Phase.INTERIOR or progress.phase == Phase.FEASIBILITY:
            _interior_iteration(engine)
        else:
            _active_set_iteration(engine)
        if not progress.is_finished and progress.iteration >= engine.ipm.options.max_iter:
            finish_with_best(engine, Status.MAX_ITER_REACHED)
