"""Judges each iterate. Only errors measured on the problem as given can make it `SOLVED`."""

import math

from ..jit import inline, kernel, vectorised
from ..linalg.vectors import copy, fill, norm
from ..optimality.errors import (
    Tolerances,
    find_tolerances,
    measure_answer,
    reserve_rounding_margin,
    score,
    worst_row,
)
from ..optimality.status import Status
from ..optimality.tuning import ZERO_COST
from ..presolve.transfer import restore_point
from ..problem.options import Options
from . import tuning
from .workspace import Engine, Phase, finish

# Iterates are ranked by a merit. Up to PASSES the tests hold, row by row; up to AIMED_AT the gap is also
# small beside the cost. Up to 2 the paper's tests hold. Beyond, it is 1 + the score.
AIMED_AT, PASSES = 0.5, 1.0


@vectorised
def measure_cost(engine: Engine) -> None:
    """Find the cost's unit and its least weight, by which tiny costs are resolved too."""
    given, errors = engine.given, engine.ipm.residuals.errors
    largest, least = max(norm(given.c), norm(given.diagonal)), math.inf
    for j in range(given.n):
        weight = max(given.diagonal[j], abs(given.c[j]))
        least = min(least, weight if weight > 0.0 else math.inf)
    errors.cost_unit = engine.errors.cost_unit = min(largest, 1.0) if largest > 0.0 else 1.0
    spans_decades = tuning.WEIGHT_SPAN * least < largest
    errors.least_weight = max(least, ZERO_COST * largest) if spans_decades else math.inf


@kernel
def _answer_with(engine: Engine, is_best: bool) -> float:
    """Restore the best or the current iterate as the answer, and return its true score."""
    state = engine.ipm
    v, z_box = (engine.best, engine.best_z_box) if is_best else (state.point.v, state.residuals.z_box)
    restore_point(engine.answer, engine.given, engine.presolve, state.reduction, v, z_box, True)
    measure_answer(engine.errors, engine.answer, engine.given)
    reserve_rounding_margin(engine.errors, engine.answer, engine.given, state.options)
    return score(engine.errors, state.options)


@kernel
def _merit(engine: Engine) -> float:
    """Rank the iterate. If its estimates pass, it is restored as the answer and measured."""
    state, errors, allowed = engine.ipm, engine.ipm.residuals.errors, Tolerances()
    worst = score(errors, state.options)
    if worst <= 1.0:
        worst = _answer_with(engine, False)
    if not worst <= 1.0:
        return 1.0 + worst
    row = state.worst_row = worst_row(engine.answer, engine.given, state.options)
    if row > 1.0:
        return PASSES + row / (1.0 + row)
    find_tolerances(allowed, errors, state.options)
    gap = max(errors.gap - tuning.RESOLUTION * errors.gap_scale, state.residuals.mu * state.pairs.count)
    return 0.0 if allowed.aim >= allowed.gap else gap / (gap + allowed.aim)


@kernel
def _keep_as_best(engine: Engine, merit: float) -> None:
    """Make the iterate the one to fall back on."""
    engine.progress.best_merit = merit
    copy(engine.best, engine.ipm.point.v)
    copy(engine.best_z_box, engine.ipm.residuals.z_box)


@kernel
def check_termination(engine: Engine) -> bool:
    """Keep the iterate if it is the best so far, and tell whether the answer is final."""
    progress, merit = engine.progress, _merit(engine)
    if merit < progress.best_merit or merit <= AIMED_AT:
        _keep_as_best(engine, merit)
    if merit <= AIMED_AT:
        return True
    if progress.phase == Phase.INTERIOR and (merit <= PASSES or progress.extra > 0):
        progress.extra += 1 if merit <= progress.best_merit else tuning.SETBACK
    return progress.extra > tuning.EXTRA_ITERATIONS and _answer_with(engine, True) <= 1.0


@inline
def is_feasible(engine: Engine) -> bool:
    """Tell whether the iterate shows a feasible point. One that runs along a ray hides violations."""
    state, errors = engine.ipm, engine.ipm.residuals.errors
    if (
        engine.progress.phase == Phase.INTERIOR
        and state.residuals.x_size > tuning.DIVERGENCE * state.proximal.x_unit
    ):
        return False
    return (
        errors.primal
        <= min(state.options.eps_abs, tuning.SURELY_FEASIBLE) + tuning.RESOLUTION * errors.primal_scale
    )


@kernel
def _answer_with_best(engine: Engine) -> float:
    if engine.progress.best_merit == math.inf:
        fill(engine.best, 0.0)
        fill(engine.best_z_box, 0.0)
    return _answer_with(engine, True)


@kernel
def best_is_within(engine: Engine, tolerance: float) -> bool:
    """Tell whether the best iterate passes the tests with `tolerance` added to all tolerances."""
    options, looser = engine.ipm.options, Options()
    looser.eps_abs, looser.eps_rel = options.eps_abs + tolerance, options.eps_rel + tolerance
    looser.eps_duality_gap_abs = options.eps_duality_gap_abs + tolerance
    looser.eps_duality_gap_rel = options.eps_duality_gap_rel + tolerance
    looser.check_duality_gap = options.check_duality_gap
    _answer_with_best(engine)
    engine.errors.rounding_margin = 0.0
    return score(engine.errors, looser) <= 1.0


@kernel
def finish_with_best(engine: Engine, status: Status) -> None:
    """End with the best iterate. It is `SOLVED` after all if it passes the tests."""
    passes = _answer_with_best(engine) <= 1.0
    is_solution = passes and worst_row(engine.answer, engine.given, engine.ipm.options) <= tuning.ROW_LENIENCE
    finish(engine, Status.SOLVED if is_solution else status)
