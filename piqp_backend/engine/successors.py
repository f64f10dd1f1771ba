"""What follows a phase that ended without an answer."""

import enum

from ..jit import inline, kernel
from ..optimality.status import Status
from . import tuning
from .divergence import answer_with_ray
from .phases import (
    resume_interior,
    start_afresh,
    start_blended,
    start_feasibility,
    start_from_zero,
    start_interior,
)
from .polishing import is_worth_going_on
from .rebalancing import forget_boosts, iterate_is_lopsided, start_rebalanced
from .settling import conflict_can_be_settled, move_limits_to_iterate
from .termination import (
    PASSES,
    best_may_have_run_off,
    best_meets_rows,
    find_oversize,
    finish_with_best,
    give_up,
    hides_violations,
)
from .workspace import Conflict, Engine, Phase, Stage, Stale, Start, finish, outdate, return_to_presolve


class Next(enum.IntEnum):
    """A way to go on. `_applies` has the condition of each."""

    BLENDED_START = 0  # Algorithm 1 from between the guess and a cold start
    RESUME = 1  # Algorithm 1 from where it was left
    ACCEPT_BEST = 2
    COLD_START = 3
    TEST_FEASIBILITY = 4
    REPORT_RAY = 5
    SECOND_START = 6
    MOVE_LIMITS = 7
    AS_GIVEN = 8  # without presolve
    FROM_ZERO = 9  # active-set steps, for the least solution
    ACCEPT_SIZE = 10  # the best, which is oversized as the last solution was
    FORGET_SIDES = 11  # that the dual method has found: fixing them can leave the multipliers undetermined
    REBALANCE = 12  # lopsided cones
    FORGET_BOOSTS = 13  # that served the last problem
    GIVE_UP = 14


_AFTER_A_STALL = (
    Next.FORGET_SIDES,
    Next.FROM_ZERO,
    Next.MOVE_LIMITS,
    Next.ACCEPT_BEST,
    Next.COLD_START,
    Next.TEST_FEASIBILITY,
    Next.REPORT_RAY,
    Next.SECOND_START,
    Next.AS_GIVEN,
    Next.GIVE_UP,
)

# The first successor that applies is taken. The last of each row always does. After the dual method,
# a solve begins again without it.
SUCCESSORS = {
    Phase.WARM: (
        Next.FORGET_SIDES,
        Next.FORGET_BOOSTS,
        Next.ACCEPT_SIZE,
        Next.BLENDED_START,
        Next.COLD_START,
    ),
    Phase.INTERIOR: (Next.REBALANCE, *_AFTER_A_STALL),
    Phase.POLISH: (Next.REBALANCE, Next.RESUME, *_AFTER_A_STALL),
    Phase.FEASIBILITY: _AFTER_A_STALL,
}
_TABLE = tuple(successor for row in SUCCESSORS.values() for successor in row)
_ROW = tuple(
    sum(len(SUCCESSORS[earlier]) for earlier in SUCCESSORS if earlier < phase) for phase in SUCCESSORS
)


@kernel
def _suspects_conflict(engine: Engine) -> bool:
    """The multipliers grow along one that is too slight for a certificate, or even for the primal test."""
    state, has_passed = engine.ipm, engine.progress.best_score <= PASSES
    if has_passed and state.residuals.primal <= tuning.NEARLY_FEASIBLE * state.proximal.x_unit:
        return False
    oversize = find_oversize(engine, state.point.v, state.residuals.z_box)
    most = tuning.OVERSIZE if has_passed else tuning.AMPLIFIED
    return oversize > most and engine.excuse.multiplier_share * most < 1.0


@kernel
def _seems_feasible(engine: Engine) -> bool:
    """A test of feasibility that has broken down shows nothing."""
    progress, near = engine.progress, tuning.NEARLY_FEASIBLE * engine.ipm.proximal.x_unit
    return progress.feasible or (progress.phase == Phase.FEASIBILITY and progress.least.primal <= near)


@inline
def _is_presolved(engine: Engine) -> bool:
    drops_residues = engine.presolve.residues.are_dropped or engine.presolve.residues.cost > 0.0
    return (drops_residues or engine.ipm.problem.size < engine.given.size) and not engine.progress.is_as_given


@kernel
def _applies(engine: Engine, successor: int) -> bool:
    progress = engine.progress
    if successor == Next.BLENDED_START:
        return progress.warm_started and engine.ipm.pairs.degree > 0
    if successor == Next.FORGET_SIDES:
        is_wanting = engine.ipm.settings.polish or progress.best_score > PASSES
        return (
            engine.presolve.knows_sides and is_wanting and progress.iteration < engine.ipm.settings.max_iter
        )
    if successor == Next.FORGET_BOOSTS:
        return engine.presolve.is_boosted and progress.boosts == 0
    if successor == Next.REBALANCE:
        return iterate_is_lopsided(engine)
    if successor == Next.RESUME:
        return is_worth_going_on(engine)
    if successor == Next.ACCEPT_SIZE:
        was_oversized = progress.start == Start.OVERSIZED_SOLUTION
        return was_oversized and progress.best_score <= PASSES and not hides_violations(engine)
    if successor == Next.ACCEPT_BEST:
        return progress.best_score <= PASSES and not (progress.has_ray or hides_violations(engine))
    if successor == Next.MOVE_LIMITS:
        if _suspects_conflict(engine):
            progress.conflict = max(progress.conflict, Conflict.SEEN)
        return conflict_can_be_settled(engine)
    if successor == Next.FROM_ZERO:
        is_new = not (engine.active.is_from_zero or progress.has_ray or progress.phase == Phase.FEASIBILITY)
        return is_new and best_may_have_run_off(engine)
    if successor == Next.AS_GIVEN:
        return progress.iteration < engine.ipm.settings.max_iter and _is_presolved(engine)
    if successor == Next.COLD_START:
        return progress.attempts == 0 and not progress.has_ray
    if successor == Next.TEST_FEASIBILITY:
        if progress.feasible or progress.feasibility_tests > 0:
            return progress.has_ray and progress.feasibility_tests == 1 and not _seems_feasible(engine)
        return progress.has_ray or hides_violations(engine) or not best_meets_rows(engine)
    if successor == Next.REPORT_RAY:
        is_reconciled = abs(engine.presolve.conflict_size) > engine.ipm.settings.eps_abs  # without a proof
        if is_reconciled and _is_presolved(engine):
            return False
        return progress.has_ray and _seems_feasible(engine) and answer_with_ray(engine)
    return successor != Next.SECOND_START or progress.attempts == 1


@kernel
def _take(engine: Engine, successor: int) -> None:
    progress = engine.progress
    if successor == Next.BLENDED_START:
        start_blended(engine)
    elif successor == Next.FORGET_SIDES:
        return_to_presolve(engine)
        progress.stage = Stage.WAITING
    elif successor == Next.FORGET_BOOSTS:
        forget_boosts(engine)
        start_rebalanced(engine)
    elif successor == Next.REBALANCE:
        start_rebalanced(engine)
    elif successor == Next.RESUME:
        resume_interior(engine)
    elif successor == Next.ACCEPT_BEST or successor == Next.ACCEPT_SIZE:
        finish_with_best(engine, Status.NUMERICS)
    elif successor == Next.COLD_START:
        start_interior(engine, 1.0)
    elif successor == Next.TEST_FEASIBILITY:
        start_feasibility(engine)
    elif successor == Next.REPORT_RAY:
        finish(engine, Status.DUAL_INFEASIBLE)
    elif successor == Next.FROM_ZERO:
        start_from_zero(engine)
    elif successor == Next.MOVE_LIMITS:
        move_limits_to_iterate(engine)
        start_afresh(engine)
    elif successor == Next.SECOND_START:
        start_interior(engine, tuning.CAUTION)
    else:
        give_up(engine)
        if successor == Next.AS_GIVEN and progress.status != Status.SOLVED:
            progress.is_as_given, progress.stage = True, Stage.WAITING
            outdate(engine, Stale.LIMITS)


@kernel
def next_phase(engine: Engine) -> None:
    """Go to the next phase that could still help, or end the solve."""
    at = _ROW[engine.progress.phase]
    while not _applies(engine, _TABLE[at]):
        at += 1
    _take(engine, _TABLE[at])
