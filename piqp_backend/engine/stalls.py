"""Tells when the interior-point method has stopped making progress."""

import math

from ..ipm.goals import find_goals
from ..ipm.tuning import RESOLVED, ZERO_COST
from ..jit import kernel
from ..optimality.tolerances import Tolerances
from . import tuning
from .workspace import Engine


@kernel
def has_stalled(engine: Engine) -> bool:
    """Tell whether no error has reached a marked new low for too long."""
    residuals, progress, least = engine.ipm.residuals, engine.progress, engine.progress.least
    errors, goals = residuals.errors, Tolerances()
    if residuals.mu < 0.0 or not errors.gap + residuals.mu + residuals.dual + residuals.primal < math.inf:
        return True
    gap = max(errors.gap - RESOLVED * errors.gap_scale, residuals.mu * engine.ipm.pairs.degree)
    find_goals(goals, engine.ipm)
    goal = max(goals.gap if goals.gap < math.inf else 0.0, RESOLVED * errors.gap_scale)
    proximal = engine.ipm.proximal
    vanished = math.sqrt(ZERO_COST) * proximal.x_unit  # towards a solution of zero, errors can fall for ever
    gap = max(max(gap, tuning.NEEDLESS_GAP * goal), RESOLVED * proximal.unit * vanished * vanished)
    primal = max(residuals.primal, RESOLVED * max(residuals.x_size, vanished))
    dual = max(residuals.dual, RESOLVED * max(residuals.multiplier_size, proximal.unit * vanished))
    if primal < tuning.MARKED_GAIN * least.primal:
        least.primal, progress.last_gain = primal, progress.iteration
    if dual < tuning.MARKED_GAIN * least.dual:
        least.dual, progress.last_gain = dual, progress.iteration
    if gap < tuning.MARKED_GAIN * least.gap:
        least.gap, progress.last_gain = gap, progress.iteration
    if engine.ipm.system.is_indefinite and errors.objective < least.objective - min(
        errors.gap, tuning.MARKED_DESCENT * abs(errors.objective)
    ):  # it slides downhill
        least.objective, least.gap, least.dual = errors.objective, gap, dual
        progress.last_gain = progress.iteration
    growth = max(residuals.x_size, residuals.multiplier_size / proximal.unit) / proximal.x_unit
    if growth * least.inverse_size > tuning.MARKED_GROWTH and growth < tuning.MOST_GROWTH:
        least.inverse_size, progress.last_gain = 1.0 / growth, progress.iteration
    return progress.iteration - progress.last_gain > tuning.PATIENCE
