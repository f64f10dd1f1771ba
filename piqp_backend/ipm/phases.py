"""How each phase of a solve begins. `strategy` decides which one comes next."""

import math

from ..jit import Floats, kernel
from ..linalg.vectors import copy, fill
from .active_set import begin_active_set, guess_active_set, move_to
from .drift import extrapolate
from .options import Outcome
from .run import Phase, Run
from .start import blend_with, choose_unit, resume, start_cold
from .state import copy_point, list_pairs
from .verdict import is_solved


@kernel
def _enter(run: Run, phase: int) -> None:
    state, progress = run.state, run.progress
    if progress.phase == Phase.FEASIBILITY or progress.phase == Phase.RAY:  # these set data to zero
        copy(state.problem.c, run.cost)
        list_pairs(state)
    progress.phase, progress.changes, progress.short_steps = phase, 2 * state.pairs.count + 1, 0
    progress.extra = 0
    progress.phase_start = progress.last_gain = progress.iteration
    progress.lows.primal = progress.lows.dual = progress.lows.gap = math.inf
    progress.lows.inverse_size = 1.0
    state.primal_step = state.dual_step = 0.0


@kernel
def start_interior(run: Run, caution: float) -> None:
    """Begin Algorithm 1 from a cold start, which may already be the solution."""
    _enter(run, Phase.INTERIOR)
    run.progress.attempts, run.progress.warm_started = run.progress.attempts + 1, False
    start_cold(run.state, caution)
    if is_solved(run):
        run.progress.outcome = Outcome.SOLVED


@kernel
def start_blended(run: Run) -> None:
    """Begin Algorithm 1 between a cold start and the guess. A true blend counts as no attempt."""
    start_interior(run, 1.0)
    if run.progress.outcome == Outcome.RUNNING and blend_with(run.state, run.probe.v, run.probe.z_box):
        run.progress.attempts, run.progress.warm_started = 0, True


@kernel
def start_feasibility(run: Run) -> None:
    """Begin Algorithm 1 without c, so that the cost is bounded and only infeasibility can stop it."""
    _enter(run, Phase.FEASIBILITY)
    fill(run.state.problem.c, 0.0)
    run.progress.feasibility_tried = True
    start_cold(run.state, 1.0)


@kernel
def start_warm(run: Run, is_solution: bool) -> None:
    """Begin active-set steps from the point in `run.probe`: the last solution, or a guess."""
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
def _step_from(run: Run, v: Floats, z_box: Floats) -> None:
    move_to(run.state, v, z_box)
    guess_active_set(run.state, False)
    begin_active_set(run.state)


@kernel
def start_polish(run: Run) -> None:
    """Begin active-set steps from the best iterate."""
    _enter(run, Phase.POLISH)
    _step_from(run, run.best, run.best_z_box)


@kernel
def start_shortcut(run: Run) -> None:
    """Put the iterate aside and begin active-set steps from it."""
    state = run.state
    _enter(run, Phase.SHORTCUT)
    run.progress.shortcut_tried = True
    copy_point(state.trial, state.point, state.pairs.count)
    _step_from(run, state.trial.v, state.residuals.z_box)


@kernel
def end_shortcut(run: Run) -> None:
    """Go back to the iterate that was put aside."""
    _enter(run, Phase.INTERIOR)
    resume(run.state)


@kernel
def start_projecting_ray(run: Run) -> None:
    """Begin active-set steps from the rough ray, with c and all limits zero: the solutions are rays."""
    state, probe = run.state, run.probe
    _enter(run, Phase.RAY)
    fill(state.problem.c, 0.0)
    fill(state.pairs.limit, 0.0)
    fill(state.pairs.b, 0.0)
    fill(probe.v, 0.0)
    fill(probe.z_box, 0.0)
    copy(probe.v[: state.problem.n], run.ray)
    _step_from(run, probe.v, probe.z_box)
