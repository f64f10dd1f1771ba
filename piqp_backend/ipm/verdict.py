"""Judges each iterate. Only errors measured on the problem as given can make it `SOLVED`."""

import math

from ..jit import inline, kernel, vectorised
from ..linalg.vectors import copy, fill, norm
from . import tuning
from .answer import Tolerances, find_tolerances, measure_answer, score, weigh_doubt, worst_row
from .options import Options, Outcome
from .postsolve import restore_point
from .run import Phase, Run

# Iterates are ranked by a merit. Up to PASSES the tests hold, row by row; up to AIMED_AT the gap is also
# small beside the cost. Up to 2 the paper's tests hold. Beyond, it is 1 + the score.
AIMED_AT, PASSES = 0.5, 1.0


@vectorised
def weigh_cost(run: Run) -> None:
    """Find the cost's unit and its least weight, by which tiny costs are resolved too."""
    given, errors = run.given, run.state.residuals.errors
    largest, least = max(norm(given.c), norm(given.diagonal)), math.inf
    for j in range(given.n):
        weight = max(given.diagonal[j], abs(given.c[j]))
        least = min(least, weight if weight > 0.0 else math.inf)
    errors.cost_unit = run.answer.errors.cost_unit = min(largest, 1.0) if largest > 0.0 else 1.0
    spans_decades = tuning.WEIGHT_SPAN * least < largest
    errors.least_weight = max(least, tuning.ZERO_COST * largest) if spans_decades else math.inf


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
def _merit(run: Run) -> float:
    """Rank the iterate. If its estimates pass, it is restored as the answer and measured."""
    state, errors, allowed = run.state, run.state.residuals.errors, Tolerances()
    worst = score(errors, state.options)
    if worst <= 1.0:
        worst = _answer_with(run, False)
    if not worst <= 1.0:
        return 1.0 + worst
    row = state.worst_row = worst_row(run.answer, run.given, state.options)
    if row > 1.0:
        return PASSES + row / (1.0 + row)
    find_tolerances(allowed, errors, state.options)
    gap = max(errors.gap - tuning.RESOLUTION * errors.gap_scale, state.residuals.mu * state.pairs.count)
    return 0.0 if allowed.aim >= allowed.gap else gap / (gap + allowed.aim)


@kernel
def _keep_as_best(run: Run, merit: float) -> None:
    """Make the iterate the one to fall back on."""
    run.progress.best_merit = merit
    copy(run.best, run.state.point.v)
    copy(run.best_z_box, run.state.residuals.z_box)


@kernel
def is_solved(run: Run) -> bool:
    """Keep the iterate if it is the best so far, and tell whether the answer is final."""
    progress, merit = run.progress, _merit(run)
    if merit < progress.best_merit or merit <= AIMED_AT:
        _keep_as_best(run, merit)
    if merit <= AIMED_AT:
        return True
    if progress.phase == Phase.INTERIOR and (merit <= PASSES or progress.extra > 0):
        progress.extra += 1 if merit <= progress.best_merit else tuning.SETBACK
    return progress.extra > tuning.EXTRA_ITERATIONS and _answer_with(run, True) <= 1.0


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
    needless = tuning.NEEDLESS_MU * allowed.aim if run.state.options.check_duality_gap else 0.0
    gap = max(errors.gap - tuning.RESOLVED * errors.gap_scale, residuals.mu * run.state.pairs.count)
    gap = max(gap, max(needless, tuning.RESOLVED * tuning.NEEDLESS_MU * errors.gap_scale))
    primal = max(residuals.primal, tuning.RESOLVED * residuals.x_size)
    dual = max(residuals.dual, tuning.RESOLVED * residuals.multiplier_size)
    if primal < tuning.MARKED_GAIN * lows.primal:
        lows.primal, progress.last_gain = primal, progress.iteration
    if dual < tuning.MARKED_GAIN * lows.dual:
        lows.dual, progress.last_gain = dual, progress.iteration
    if gap < tuning.MARKED_GAIN * lows.gap:
        lows.gap, progress.last_gain = gap, progress.iteration
    proximal = run.state.proximal
    growth = max(residuals.x_size, residuals.multiplier_size / proximal.unit) / proximal.x_unit
    if growth * lows.inverse_size > tuning.MARKED_GROWTH and growth < tuning.MOST_GROWTH:
        lows.inverse_size, progress.last_gain = 1.0 / growth, progress.iteration
    return progress.iteration - progress.last_gain > tuning.PATIENCE


@kernel
def _answer_with_best(run: Run) -> float:
    if run.progress.best_merit == math.inf:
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
    passes = _answer_with_best(run) <= 1.0
    is_solution = passes and worst_row(run.answer, run.given, run.state.options) <= tuning.ROW_LENIENCE
    run.progress.outcome = Outcome.SOLVED if is_solution else outcome
