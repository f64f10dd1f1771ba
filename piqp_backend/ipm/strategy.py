"""The course of a solve: which phase starts it, which follows a stall, and when it ends."""

import math

from ..jit import kernel
from ..linalg.vectors import copy, fill
from . import tuning
from .active_set import active_set_step, begin_active_set, guess_active_set, move_to, revise_active_set, solve_active_set
from .drift import extrapolate
from .infeasibility import answer_with_ray, conflict_is_real, found_farkas, found_ray, is_ray
from .loop import iterate
from .options import Outcome
from .postsolve import reduce_point
from .reduction import load_vectors
from .run import Phase, Run
from .start import blend_with, choose_unit, restart, resume, start_cold
from .state import copy_point, list_pairs
from .twins import NONE
from .verdict import best_is_within, has_stalled, is_feasible, is_solved, set_goals, settle_for_best


@kernel
def _enter(run: Run, phase: int) -> None:
    state, progress = run.state, run.progress
    if progress.phase == Phase.FEASIBILITY or progress.phase == Phase.RAY:  # these set data to zero
        copy(state.problem.c, run.cost)
        list_pairs(state)
    progress.phase, progress.changes, progress.short_steps = phase, 2 * state.pairs.count + 1, 0
    progress.phase_start = progress.last_gain = progress.iteration
    progress.lows.primal = progress.lows.dual = progress.lows.gap = math.inf
    progress.lows.inverse_size = 1.0
    state.primal_step = state.dual_step = 0.0


@kernel
def _start_cold(run: Run, phase: int, caution: float) -> None:
    progress = run.progress
    _enter(run, phase)
    if phase == Phase.FEASIBILITY:
        fill(run.state.problem.c, 0.0)
        progress.feasibility_tried = True
    else:
        progress.attempts, progress.warm_started = progress.attempts + 1, False
    start_cold(run.state, caution)
    if phase == Phase.INTERIOR and is_solved(run):
        progress.outcome = Outcome.SOLVED


@kernel
def _start_warm(run: Run, is_solution: bool) -> None:
    state = run.state
    _enter(run, Phase.WARM)
    run.progress.warm_started = True
    choose_unit(state)
    move_to(state, run.probe.v, run.probe.z_box)
    guess_active_set(state, is_solution)
    if is_solution:
        extrapolate(run.drift, state.newton.theta[: state.pairs.count])
    begin_active_set(state)


@kernel
def _start_polish(run: Run) -> None:
    _enter(run, Phase.POLISH)
    move_to(run.state, run.best, run.best_z_box)
    guess_active_set(run.state, False)
    begin_active_set(run.state)


@kernel
def _shortcut_beckons(run: Run) -> bool:
    """Active-set steps are cheaper where inactive rows are free, and safe where all of x has curvature."""
    state, residuals = run.state, run.state.residuals
    if run.progress.shortcut_tried or not state.system.skips_rows or state.system.flops < tuning.SHORTCUT_FLOPS:
        return False
    is_near = max(residuals.errors.gap, residuals.mu * state.pairs.count) < tuning.SHORTCUT_GAP * residuals.errors.gap_scale
    for j in range(state.problem.n):
        is_near &= state.problem.diagonal[j] > 0.0
    return is_near and run.progress.phase == Phase.INTERIOR


@kernel
def _start_shortcut(run: Run) -> None:
    state = run.state
    _enter(run, Phase.SHORTCUT)
    run.progress.shortcut_tried = True
    copy_point(state.trial, state.point, state.pairs.count)
    move_to(state, state.trial.v, state.residuals.z_box)
    guess_active_set(state, False)
    begin_active_set(state)


@kernel
def _start_projecting_ray(run: Run) -> None:
    state = run.state
    _enter(run, Phase.RAY)
    fill(state.problem.c, 0.0)
    fill(state.pairs.limit, 0.0)
    fill(state.pairs.b, 0.0)
    fill(run.probe.v, 0.0)
    fill(run.probe.z_box, 0.0)
    copy(run.probe.v[: state.problem.n], run.ray)
    move_to(state, run.probe.v, run.probe.z_box)
    guess_active_set(state, False)
    begin_active_set(state)


@kernel
def begin(run: Run, warm: bool) -> None:
    """Begin a solve; a warm one starts from the point in `run.answer`."""
    state, progress, is_solution = run.state, run.progress, warm and not run.is_guess
    progress.outcome, progress.phase, progress.best_score = Outcome.RUNNING, Phase.INTERIOR, math.inf
    progress.iteration, progress.attempts, progress.ray_error = 0, 0, math.inf
    progress.feasible = progress.feasibility_tried = progress.has_ray = progress.warm_started = False
    progress.shortcut_tried = False
    run.drift.count, run.is_guess = run.drift.count if is_solution else 0, False
    if warm:
        reduce_point(run.answer, run.presolve, state.reduction, run.probe.v, run.probe.z_box)
    if run.presolve.conflict != NONE and conflict_is_real(run):
        progress.outcome = Outcome.PRIMAL_INFEASIBLE
        return
    load_vectors(state.reduction, state.problem, run.given, run.presolve)
    copy(run.cost, state.problem.c)
    list_pairs(state)
    set_goals(run)
    if warm and state.pairs.count > 0:
        _start_warm(run, is_solution)
    else:
        _start_cold(run, Phase.INTERIOR, 1.0)


@kernel
def _move_on(run: Run) -> None:
    """Go to the next phase that could still help, or end the solve."""
    progress = run.progress
    has_stalled_inside = progress.phase == Phase.INTERIOR and not progress.has_ray
    if progress.phase == Phase.WARM:
        _start_cold(run, Phase.INTERIOR, 1.0)
        if progress.outcome == Outcome.RUNNING and blend_with(run.state, run.probe.v, run.probe.z_box):
            progress.attempts, progress.warm_started = 0, True
    elif progress.phase == Phase.SHORTCUT:
        _enter(run, Phase.INTERIOR)
        resume(run.state)
    elif progress.attempts == 0 and not progress.has_ray:
        _start_cold(run, Phase.INTERIOR, 1.0)
    elif has_stalled_inside and progress.ray_error < tuning.ROUGH_RAY:
        _start_projecting_ray(run)
    elif has_stalled_inside and progress.best_score < tuning.POLISHABLE:
        _start_polish(run)
    elif not (progress.feasible or progress.feasibility_tried):
        _start_cold(run, Phase.FEASIBILITY, 1.0)
    elif progress.has_ray and answer_with_ray(run):
        progress.outcome = Outcome.DUAL_INFEASIBLE
    elif progress.attempts == 1:  # rounding alone stands in the way: a start less far inside ends smaller
        is_rounding = best_is_within(run, tuning.RESOLUTION)
        _start_cold(run, Phase.INTERIOR, 1.0 / tuning.CAUTION if is_rounding else tuning.CAUTION)
    else:
        settle_for_best(run, Outcome.INACCURATE if best_is_within(run, tuning.ROUGH_TOLERANCE) else Outcome.NUMERICS)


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
def _interior_iteration(run: Run) -> None:
    progress = run.progress
    iterate(run.state)
    progress.feasible |= is_feasible(run)
    if progress.phase == Phase.INTERIOR and is_solved(run):
        progress.outcome = Outcome.SOLVED
    elif found_farkas(run):
        progress.outcome = Outcome.PRIMAL_INFEASIBLE
    elif progress.phase == Phase.INTERIOR and found_ray(run):
        progress.has_ray = True
        _move_on(run)
    elif has_stalled(run) or (progress.phase == Phase.FEASIBILITY and progress.feasible):
        _move_on(run)
    elif _shortcut_beckons(run):
        _start_shortcut(run)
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
