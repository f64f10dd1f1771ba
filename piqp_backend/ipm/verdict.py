"""Judges each iterate. Only errors measured on the problem as given can make it `SOLVED`."""

import math

from ..jit import inline, kernel, vectorised
from ..linalg.vectors import copy, fill, norm
from . import tuning
from .answer import measure_answer, score
from .options import Outcome
from .postsolve import restore_point
from .run import Run


@vectorised
def set_goals(run: Run) -> None:
    """Tighten the tests for a cost in tiny units, and aim beyond them if some weights are tiny."""
    given, progress = run.given, run.progress
    largest, least = max(norm(given.c), norm(given.diagonal)), math.inf
    for j in range(given.n):
        weight = max(given.diagonal[j], abs(given.c[j]))
        least = min(least, weight if given.diagonal[j] > 0.0 else math.inf)
    progress.cost_unit = min(largest, 1.0) if largest > 0.0 else 1.0
    progress.goal = min(tuning.WEIGHT_SPAN * least / largest, 1.0) if least < math.inf else 1.0


@kernel
def _answer_with(run: Run, is_best: bool) -> float:
    """Restore the best or the current iterate as the answer, and return its true score."""
    state = run.state
    v, z_box = (run.best, run.best_z_box) if is_best else (state.point.v, state.residuals.z_box)
    restore_point(run.answer, run.given, run.presolve, state.reduction, v, z_box, True)
    measure_answer(run.answer, run.given)
    return score(run.answer.errors, state.options, run.progress.cost_unit)


@kernel
def is_solved(run: Run) -> bool:
    """Keep the iterate if it is the best so far, and tell whether it is the answer."""
    state, progress = run.state, run.progress
    current = score(state.residuals.errors, state.options, progress.cost_unit)
    if current <= 1.0:
        current = _answer_with(run, False)
        has_levelled_off = current <= 1.0 and current > tuning.LEVELLED_OFF * progress.best_score
        if current <= progress.goal or (has_levelled_off and current <= progress.best_score):
            return True
    if current < progress.best_score:
        progress.best_score = current
        copy(run.best, state.point.v)
        copy(run.best_z_box, state.residuals.z_box)
    elif progress.best_score <= 1.0:
        return _answer_with(run, True) <= 1.0
    return False


@inline
def is_feasible(run: Run) -> bool:
    """Tell whether the iterate passes the primal test by its absolute part or by rounding."""
    errors, options = run.state.residuals.errors, run.state.options
    return errors.primal <= options.eps_abs + min(options.eps_rel * errors.primal_scale, tuning.SURELY_FEASIBLE)


@kernel
def has_stalled(run: Run) -> bool:
    """Tell whether no error has reached a marked new low for too long."""
    residuals, progress, lows = run.state.residuals, run.progress, run.progress.lows
    errors = residuals.errors
    if not errors.gap + residuals.mu + residuals.dual + residuals.primal < math.inf:
        return True
    gap = max(errors.gap, residuals.mu * run.state.pairs.count)
    if residuals.primal < tuning.MARKED_GAIN * lows.primal:
        lows.primal, progress.last_gain = residuals.primal, progress.iteration
    if residuals.dual < tuning.MARKED_GAIN * lows.dual:
        lows.dual, progress.last_gain = residuals.dual, progress.iteration
    if gap < tuning.MARKED_GAIN * lows.gap:
        lows.gap, progress.last_gain = gap, progress.iteration
    return progress.iteration - progress.last_gain > tuning.PATIENCE


@kernel
def settle_for_best(run: Run, outcome: int) -> None:
    """End with the best iterate. It is `SOLVED` after all if it passes the tests."""
    if run.progress.best_score == math.inf:
        fill(run.best, 0.0)
        fill(run.best_z_box, 0.0)
    best = _answer_with(run, True)
    if best <= 1.0:
        outcome = Outcome.SOLVED
    elif outcome == Outcome.NUMERICS and best <= tuning.INACCURATE:
        outcome = Outcome.INACCURATE
    run.progress.outcome = outcome
