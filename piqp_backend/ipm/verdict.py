"""Judges each iterate. Only errors measured on the problem as given can make it `SOLVED`."""

import math

from ..jit import inline, kernel, vectorised
from ..linalg.vectors import copy, fill, norm
from . import tuning
from .answer import Tolerances, find_tolerances, measure_answer, score, weigh_doubt
from .options import Options, Outcome
from .postsolve import restore_point
from .run import Phase, Run


@vectorised
def set_goals(run: Run) -> None:
    """Tighten the tests for a cost in tiny units, and aim beyond them if some weights are tiny."""
    given = run.given
    largest, least = max(norm(given.c), norm(given.diagonal)), math.inf
    for j in range(given.n):
        weight = max(given.diagonal[j], abs(given.c[j]))
        least = min(least, weight if given.diagonal[j] > 0.0 else math.inf)
    unit = min(largest, 1.0) if largest > 0.0 else 1.0
    run.answer.errors.cost_unit = run.state.residuals.errors.cost_unit = unit
    run.state.goal = min(tuning.WEIGHT_SPAN * least / largest, 1.0) if least < math.inf else 1.0


@kernel
def _answer_with(run: Run, is_best: bool) -> float:
    """Restore the best or the current iterate as the answer, and return its true score."""
    state = run.state
    v, z_box = (run.best, run.best_z_box) if is_best else (state.point.v, state.residuals.z_box)
    restore_point(run.answer, run.given, run.presolve, state.reduction, v, z_box, True)
    measure_answer(run.answer, run.given)
    weigh_doubt(run.answer, run.given, state.options)
    return score(run.answer.errors, state.options)


@kernel
def is_solved(run: Run) -> bool:
    """Keep the iterate if it is the best so far, and tell whether it is the answer."""
    state, progress = run.state, run.progress
    current = score(state.residuals.errors, state.options)
    if current <= 1.0:
        current = _answer_with(run, False)
        has_levelled_off = current <= 1.0 and current > tuning.LEVELLED_OFF * progress.best_score
        if current <= run.state.goal or (has_levelled_off and current <= progress.best_score):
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
    """Tell whether the iterate shows a feasible point. One that runs along a ray hides violations."""
    state, errors = run.state, run.state.residuals.errors
    if (
        run.progress.phase == Phase.INTERIOR
        and state.residuals.x_size > tuning.DIVERGENCE * state.proximal.x_unit
    ):
        return False
    return (
        errors.primal
        <= min(state.options.eps_abs, tuning.SURELY_FEASIBLE) + tuning.RESOLUTION * errors.primal_scale
    )


@kernel
def has_stalled(run: Run) -> bool:
    """Tell whether no error has reached a marked new low for too long."""
    residuals, progress, lows = run.state.residuals, run.progress, run.progress.lows
    errors = residuals.errors
    if not errors.gap + residuals.mu + residuals.dual + residuals.primal < math.inf:
        return True
    allowed = Tolerances()
    find_tolerances(allowed, errors, run.state.options)
    least_gap = max(tuning.NEEDLESS_MU * run.state.goal * allowed.gap, tuning.RESOLVED * errors.gap_scale)
    gap = max(max(errors.gap, residuals.mu * run.state.pairs.count), least_gap)
    primal = max(residuals.primal, tuning.RESOLVED * residuals.x_size)
    dual = max(residuals.dual, tuning.RESOLVED * residuals.multiplier_size)
    if primal < tuning.MARKED_GAIN * lows.primal:
        lows.primal, progress.last_gain = primal, progress.iteration
    if dual < tuning.MARKED_GAIN * lows.dual:
        lows.dual, progress.last_gain = dual, progress.iteration
    if gap < tuning.MARKED_GAIN * lows.gap:
        lows.gap, progress.last_gain = gap, progress.iteration
    growth = (
        max(residuals.x_size, residuals.multiplier_size / run.state.proximal.unit) / run.state.proximal.x_unit
    )
    if growth * lows.inverse_size > tuning.MARKED_GROWTH and growth < tuning.MOST_GROWTH:
        lows.inverse_size, progress.last_gain = 1.0 / growth, progress.iteration
    return progress.iteration - progress.last_gain > tuning.PATIENCE


@kernel
def _answer_with_best(run: Run) -> float:
    if run.progress.best_score == math.inf:
        fill(run.best, 0.0)
        fill(run.best_z_box, 0.0)
    return _answer_with(run, True)


@kernel
def best_is_within(run: Run, tolerance: float) -> bool:
    """Tell whether the best iterate passes the tests with `tolerance` added to all tolerances."""
    options, looser = run.state.options, Options()
    looser.eps_abs, looser.eps_rel = options.eps_abs + tolerance, options.eps_rel + tolerance
    looser.eps_duality_gap_abs = options.eps_duality_gap_abs + tolerance
    looser.eps_duality_gap_rel = options.eps_duality_gap_rel + tolerance
    looser.check_duality_gap = options.check_duality_gap
    _answer_with_best(run)
    run.answer.errors.doubt = 0.0
    return score(run.answer.errors, looser) <= 1.0


@kernel
def settle_for_best(run: Run, outcome: int) -> None:
    """End with the best iterate. It is `SOLVED` after all if it passes the tests."""
    run.progress.outcome = Outcome.SOLVED if _answer_with_best(run) <= 1.0 else outcome
