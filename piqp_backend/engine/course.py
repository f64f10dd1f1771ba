"""The course of a solve: its beginning, and the iterations of each phase until `successors` takes over."""

import math

from ..active_set.exchange import complete_point
from ..active_set.newton import active_set_step
from ..active_set.proof import find_idle_far_limit
from ..ipm.iteration import iterate
from ..ipm.start import choose_unit, restart
from ..ipm.state import list_pairs
from ..jit import kernel
from ..linalg.vectors import copy, fill
from ..optimality.status import Status
from ..optimality.tolerances import cost_unit
from ..presolve.record import NONE
from ..presolve.reduced_problem import load_vectors
from ..presolve.transfer import reduce_point
from . import tuning
from .divergence import Finding, conflict_is_certified, found_ray, seek_farkas
from .phases import (
    shed_size,
    start_afresh,
    start_blended,
    start_feasibility,
    start_interior,
    start_polish,
    start_warm,
)
from .polishing import (
    choose_depth,
    is_far_summit,
    is_worth_another_step,
    is_worth_going_on,
    polish_is_due,
    watch_active_set,
)
from .settling import conflict_can_be_settled, move_limits_to_iterate, moves_limits_by_certificate
from .stalls import has_stalled
from .successors import next_phase
from .termination import (
    PASSES,
    active_set_passes,
    cut_short,
    give_up,
    hides_violations,
    is_feasible,
    may_have_run_off,
    rank_point,
)
from .workspace import Conflict, Engine, Kind, Phase, Stage, Start, finish


@kernel
def _load_problem(engine: Engine) -> None:
    """Bring the reduced problem's vectors up to date, and forget what earlier iterations have found."""
    state, progress = engine.ipm, engine.progress
    progress.phase, progress.attempts, progress.conflict = Phase.INTERIOR, 0, Conflict.NONE
    progress.best_score, progress.best_kind = math.inf, Kind.ITERATE
    progress.feasibility_tests = progress.sharings = 0
    progress.feasible = progress.has_ray = progress.warm_started = progress.polished = False
    progress.steps_have_failed = False
    state.worst_row = state.worst_column = 0.0
    load_vectors(state.reduction, state.problem, engine.given, engine.presolve, engine.answer)
    copy(engine.cost, state.problem.c)
    list_pairs(state)
    choose_unit(state)
    choose_depth(engine)
    is_literal = state.settings.eps_rel == 0.0 or state.system.is_indefinite  # such a P has no finer digits
    unit = 1.0 if is_literal else cost_unit(engine.given)
    state.residuals.errors.cost_unit = engine.errors.cost_unit = unit


@kernel
def begin(engine: Engine) -> None:
    """Begin a solve; a warm one starts from the point in `engine.answer`."""
    state, progress, probe = engine.ipm, engine.progress, engine.probe
    warm, is_solution = progress.start != Start.NONE, progress.start >= Start.SOLUTION
    engine.excuse.limit_rounding = 0.0
    state.retries, state.sigma, state.primal_step, state.dual_step = 0, math.nan, math.nan, math.nan
    if not is_solution:
        engine.variable_shift.count = engine.row_shift.count = 0
    if warm:
        reduce_point(engine.answer, engine.presolve, state.reduction, probe.v, probe.z_box)
    _load_problem(engine)
    if engine.presolve.conflict != NONE and conflict_is_certified(engine):
        finish(engine, Status.PRIMAL_INFEASIBLE)
    elif warm and state.pairs.degree > 0 and not state.settings.takes_shortcuts:
        start_blended(engine)
    elif warm and state.pairs.degree > 0:
        progress.warm_started = True
        start_warm(engine, is_solution)
    elif state.pairs.degree == 0 and state.settings.polish and state.settings.takes_shortcuts:
        fill(probe.v, 0.0)
        fill(probe.z_box, 0.0)
        start_warm(engine, False)
    else:
        start_interior(engine, 1.0)


@kernel
def begin_again(engine: Engine) -> None:
    """Go on with the problem as given. The reduced problem's answer is the point to beat."""
    probe = engine.probe
    reduce_point(engine.answer, engine.presolve, engine.ipm.reduction, probe.v, probe.z_box)
    _load_problem(engine)
    rank_point(engine, probe.v, probe.z_box)
    start_interior(engine, 1.0)


@kernel
def _may_shed_size(engine: Engine) -> bool:
    """Steps from zero begin again only if they have inherited a far limit that has now proved idle."""
    if not engine.active.is_from_zero:
        return True
    idle = find_idle_far_limit(engine.active, engine.ipm.problem, engine.progress.expected)
    return idle >= 0 and engine.active.exchanged[idle] == 0


@kernel
def _active_set_iteration(engine: Engine) -> None:
    state, progress, active = engine.ipm, engine.progress, engine.active
    progress.last_gain += 1  # these steps do not count towards a stall
    changes = active_set_step(active, state.problem, state.system, state.refinement)
    if changes == 0 and not is_far_summit(engine):
        passes = active_set_passes(engine)
        is_least = passes and progress.best_kind == Kind.LEAST
        if not is_least and may_have_run_off(engine, passes) and _may_shed_size(engine):
            progress.is_spent |= passes
            shed_size(engine)
            return
        if is_least or (passes and not progress.best_is_oversized):
            if hides_violations(engine):
                start_feasibility(engine)
            else:
                progress.polished = state.settings.polish
                finish(engine, Status.SOLVED)
            return
        progress.is_spent |= engine.presolve.knows_sides
    elif active.is_from_zero:  # within the tolerances it may do, though the set is not settled
        complete_point(active, state.problem)
        rank_point(engine, active.point.v, active.point.z_box)
    is_converging = changes > 0 and is_worth_another_step(engine)
    progress.added, progress.steps = active.added, progress.steps + 1
    if not is_converging:
        progress.steps_have_failed = True
        next_phase(engine)


@kernel
def _watch_steps(engine: Engine) -> None:
    """After several short steps, move the iterate back inside."""
    state, progress = engine.ipm, engine.progress
    is_short = max(state.primal_step, state.dual_step) < tuning.SHORT_STEP
    progress.short_steps = progress.short_steps + 1 if is_short else 0
    if progress.short_steps >= tuning.SHORT_STEPS:
        progress.short_steps = 0
        restart(state)


@kernel
def _meets_conflict(engine: Engine) -> bool:
    """End the solve if a certificate proves enough, or settle a slighter conflict. Tell if one was met."""
    finding = seek_farkas(engine)
    if finding == Finding.CONCLUSIVE:
        finish(engine, Status.PRIMAL_INFEASIBLE)
        return True
    if conflict_can_be_settled(engine):
        move_limits_to_iterate(engine)
    elif not (finding == Finding.TOLERATED and moves_limits_by_certificate(engine)):
        return False
    start_afresh(engine)
    return True


@kernel
def _feasibility_iteration(engine: Engine) -> None:
    iterate(engine.ipm)
    engine.progress.feasible |= is_feasible(engine)
    engine.progress.is_spent = has_stalled(engine)
    if _meets_conflict(engine):
        return
    if engine.progress.is_spent or engine.progress.feasible:
        copy(engine.ipm.problem.c, engine.cost)  # the sizes of the best point refer to it
        next_phase(engine)
    else:
        _watch_steps(engine)


@kernel
def _interior_iteration(engine: Engine) -> None:
    progress = engine.progress
    iterate(engine.ipm)
    progress.feasible |= is_feasible(engine)
    progress.extra += progress.best_score <= PASSES
    progress.is_spent = has_stalled(engine)
    watch_active_set(engine)
    if _meets_conflict(engine):
        return
    if found_ray(engine):
        progress.has_ray = True
        next_phase(engine)
    elif polish_is_due(engine):
        start_polish(engine)
    elif is_worth_going_on(engine):
        _watch_steps(engine)
    elif polish_is_due(engine):  # a last try, now that Algorithm 1 is spent
        start_polish(engine)
    else:
        next_phase(engine)


@kernel
def advance(engine: Engine, count: int) -> None:
    """Do up to `count` iterations of a begun solve."""
    progress = engine.progress
    for _ in range(count):
        if progress.stage != Stage.RUNNING:
            return
        progress.iteration += 1
        if progress.phase == Phase.INTERIOR:
            _interior_iteration(engine)
        elif progress.phase == Phase.FEASIBILITY:
            _feasibility_iteration(engine)
        else:
            _active_set_iteration(engine)
        if progress.stage == Stage.RUNNING and progress.iteration >= engine.ipm.settings.max_iter:
            if progress.attempts > 1 or progress.is_as_given:  # it had stalled before
                give_up(engine)
            else:
                cut_short(engine, Status.MAX_ITER_REACHED)
