"""Starts a solve again when its answer shows that a rotated cone is lopsided, so that rounding ruled it."""

from ..jit import inline, kernel
from ..linalg.vectors import fill
from ..optimality.status import Status
from ..presolve.boosts import LOPSIDED, balance_multipliers, balance_point, balance_ray, largest_boost
from ..presolve.transfer import restore_point
from . import tuning
from .workspace import Engine, Stage, Stale, Start, outdate


@inline
def _may_rebalance(engine: Engine) -> bool:
    progress = engine.progress
    has_room = progress.iteration < engine.ipm.settings.max_iter and progress.boosts < tuning.MOST_BOOSTS
    return engine.ipm.problem.cones.count > 0 and has_room


@kernel
def iterate_is_lopsided(engine: Engine) -> bool:
    """Revise the boosts by the iterate, and tell whether they have changed."""
    state, answer = engine.ipm, engine.answer
    if not _may_rebalance(engine):
        return False
    restore_point(
        answer, engine.given, engine.presolve, state.reduction, state.point.v, state.residuals.z_box, False
    )
    return balance_point(engine.presolve, engine.given, answer)


@kernel
def answer_is_lopsided(engine: Engine) -> bool:
    """The same for the answer of a finished solve."""
    presolve, given, answer, status = engine.presolve, engine.given, engine.answer, engine.progress.status
    if status == Status.TIME_LIMIT or not _may_rebalance(engine):
        return False
    if status == Status.DUAL_INFEASIBLE:
        return balance_ray(presolve, given, answer, tuning.DOUBTFUL_BOOST)
    if status == Status.PRIMAL_INFEASIBLE:
        return balance_multipliers(presolve, given, answer, tuning.DOUBTFUL_BOOST)
    if balance_point(presolve, given, answer):
        return True
    return status != Status.SOLVED and balance_multipliers(presolve, given, answer, LOPSIDED)


@inline
def qualify_status(engine: Engine) -> None:
    """With a huge boost, the rounding of the rows as given leaves the tests nothing to tell."""
    if engine.progress.status == Status.SOLVED and largest_boost(engine.presolve) > tuning.VERIFIABLE_BOOST:
        engine.progress.status, engine.progress.polished = Status.INACCURATE, False


@inline
def start_rebalanced(engine: Engine) -> None:
    """Ask for the new scaling, and a cold start."""
    progress = engine.progress
    progress.boosts, progress.stage, progress.start = progress.boosts + 1, Stage.WAITING, Start.NONE
    progress.is_as_given = False
    outdate(engine, Stale.VALUES)


@inline
def forget_boosts(engine: Engine) -> None:
    """Scale as a fresh solver would."""
    if engine.presolve.is_boosted:
        fill(engine.presolve.boost, 0.0)
        engine.presolve.is_boosted = False
        outdate(engine, Stale.VALUES)
