"""The course of a solve: which phase starts it, which follows a stall, and when it ends."""

import math

from ..jit import kernel
from ..linalg.vectors import copy
from . import tuning
from .active_set import active_set_step, revise_active_set, solve_active_set
from .infeasibility import answer_with_ray, conflict_is_real, found_farkas, found_ray, is_ray
from .loop import iterate
from .options import Outcome
from .phases import (
    end_shortcut,
    start_blended,
    start_feasibility,
    start_interior,
    start_polish,
    start_projecting_ray,
    start_shortcut,
    start_warm,
)
from .postsolve import reduce_point
from .reduction import load_vectors
from .run import Phase, Run
from .start import restart
from .state import list_pairs
from .twins import NONE
from .verdict import PASSES, best_is_within, has_stalled, is_feasible, is_solved, settle_for_best, weigh_cost


@kernel
def begin(run: Run, warm: bool) -> None:
    """Begin a solve; a warm one starts from the point in `run.answer`."""
    state, progress, is_solution = run.state, run.progress, warm and not run.is_guess
    progress.outcome, progress.phase, progress.best_merit = Outcome.RUNNING, Phase.INTERIOR, math.inf
    progress.iteration, progress.attempts, progress.ray_error = 0, 0, math.inf
    progress.feasible = progress.feasibility_tried = progress.has_ray = progress.warm_started = False
    progress.shortcut_tried, state.worst_row = False, 0.0
    run.drift.count, run.is_guess = run.drift.count if is_solution else 0, False
    if warm:
        reduce_point(run.answer, run.presolve, state.reduction, run.probe.v, run.probe.z_box)
    if run.presolve.conflict != NONE and conflict_is_real(run):
        progress.outcome = Outcome.PRIMAL_INFEASIBLE
        return
    load_vectors(state.reduction, state.problem, run.given, run.presolve)
    copy(run.cost, state.problem.c)
    list_pairs(state)
    weigh_cost(run)
    if warm and state.pairs.count > 0:
        start_warm(run, is_solution)
    else:
        start_interior(run, 1.0)


@kernel
def _move_on(run: Run) -> None:
    """Go to the next phase that could still help, or end the solve."""
    progress = run.progress
    has_stalled_inside = progress.phase == Phase.INTERIOR and not progress.has_ray
    if progress.phase == Phase.WARM:
        start_blended(run)
    elif progress.phase == Phase.SHORTCUT:
        end_shortcut(run)
    elif progress.best_merit <= PASSES:
        settle_for_best(run, Outcome.NUMERICS)
    elif progress.attempts == 0 and not progress.has_ray:
        start_interior(run, 1.0)
    elif has_stalled_inside and progress.ray_error < tuning.ROUGH_RAY:
        start_projecting_ray(run)
    elif has_stalled_inside and progress.best_merit < tuning.POLISHABLE:
        start_polish(run)
    elif not (progress.feasible or progress.feasibility_tried):
        start_feasibility(run)
    elif progress.has_ray and answer_with_ray(run):
        progress.outcome = Outcome.DUAL_INFEASIBLE
    elif progress.attempts == 1:
        is_rounding = best_is_within(run, tuning.NEARLY)  # then smaller multipliers may round less
        start_interior(run, 1.0 / tuning.CAUTION if is_rounding else tuning.CAUTION)
    else:
        is_close = best_is_within(run, tuning.ROUGH_TOLERANCE)
        settle_for_best(run, Outcome.INACCURATE if is_close else Outcome.NUMERICS)


@kernel
def _shortcut_beckons(run: Run) -> bool:
    """Active-set steps are cheaper where inactive rows are free, and apt where all of x has curvature."""
    state, errors = run.state, run.state.residuals.errors
    if run.progress.shortcut_tried or run.progress.phase != Phase.INTERIOR:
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
def _active_set_iteration(run: Run) -> None:
    state, progress = run.state, run.progress
    before, changes = progress.changes, active_set_step(state)
    for _ in range(tuning.ACTIVE_REFINEMENTS):
        if changes > 0:
            break
        if progress.phase == Phase.RAY:
            progress.has_ray = is_ray(run, state.point.v)
            if progress.has_ray:
                break
        elif is_solved(run):
            progress.outcome = Outcome.SOLVED
            return
        solve_active_set(state)
        changes = revise_active_set(state)
    progress.changes = changes
    is_converging = 0 < changes <= tuning.FEW_CHANGES + min(before, tuning.CHANGE_SHARE * state.problem.n)
    if not is_converging or progress.iteration - progress.phase_start >= tuning.ACTIVE_STEPS:
        _move_on(run)


@kernel
def _hides_violations(run: Run) -> bool:
    """An x that has run out to a huge limit rounds away what rows of ordinary size miss."""
    state, progress = run.state, run.progress
    is_far = state.residuals.x_size > tuning.FAR_LIMIT * state.proximal.x_unit
    is_in_doubt = (
        not (progress.feasible or progress.feasibility_tried) and state.problem.size > state.problem.n
    )
    return is_far and is_in_doubt


@kernel
def _interior_iteration(run: Run) -> None:
    progress = run.progress
    iterate(run.state)
    progress.feasible |= is_feasible(run)
    if progress.phase == Phase.INTERIOR and is_solved(run):
        if _hides_violations(run):
            start_feasibility(run)
        else:
            progress.outcome = Outcome.SOLVED
    elif found_farkas(run):
        progress.outcome = Outcome.PRIMAL_INFEASIBLE
    elif progress.phase == Phase.INTERIOR and found_ray(run):
        progress.has_ray = True
        _move_on(run)
    elif has_stalled(run) or (progress.phase == Phase.FEASIBILITY and progress.feasible):
        _move_on(run)
    elif _shortcut_beckons(run):
        start_shortcut(run)
    else:
        is_short = min(run.state.primal_step, run.state.dual_step) < tuning.SHORT_STEP
        progress.short_steps = progress.short_steps + 1 if is_short else 0
        if progress.attempts == 0 and progress.short_steps >= tuning.WARM_SHORT_STEPS:
            _move_on(run)
        elif progress.short_steps >= tuning.SHORT_STEPS:
            progress.short_steps = 0
            restart(run.state)


@kernel
def advance(run: Run, count: int) -> None:
    """Do up to `count` iterations of a begun solve."""
    progress = run.progress
    for _ in range(count):
        if progress.outcome != Outcome.RUNNING:
            return
        progress.iteration += 1
        if progress.phase == Phase.INTERIOR or progress.phase == Phase.FEASIBILITY:
            _interior_iteration(run)
        else:
            _active_set_iteration(run)
        if progress.outcome == Outcome.RUNNING and progress.iteration >= run.state.options.max_iter:
            settle_for_best(run, Outcome.MAX_ITER_REACHED)
