"""What follows a phase that ended without an answer."""

import enum

from ..jit import kernel
from ..optimality.status import Status
from . import tuning
from .divergence import answer_with_ray
from .phases import resume_interior, start_blended, start_feasibility, start_interior
from .polishing import is_worth_going_on
from .termination import PASSES, best_is_within, finish_with_best, hides_violations
from .workspace import Engine, Phase, finish


class Next(enum.IntEnum):
    """A way to go on. `_applies` has the condition of each."""

    BLENDED_START = 0  # Algorithm 1 from between the guess and a cold start
    RESUME = 1  # Algorithm 1 from where it was left
    ACCEPT_BEST = 2
    COLD_START = 3
    TEST_FEASIBILITY = 4
    REPORT_RAY = 5
    SECOND_START = 6
    GIVE_UP = 7


_AFTER_A_STALL = (
    Next.ACCEPT_BEST,
    Next.COLD_START,
    Next.TEST_FEASIBILITY,
    Next.REPORT_RAY,
    Next.SECOND_START,
    Next.GIVE_UP,
)

# The first successor that applies is taken. The last of each row always does. After the dual method,
# a solve begins again without it.
SUCCESSORS = {
    Phase.WARM: (Next.BLENDED_START, Next.COLD_START),
    Phase.INTERIOR: _AFTER_A_STALL,
    Phase.POLISH: (Next.RESUME, *_AFTER_A_STALL),
    Phase.FEASIBILITY: _AFTER_A_STALL,
}
_TABLE = tuple(successor for row in SUCCESSORS.values() for successor in row)
_ROW = tuple(
    sum(len(SUCCESSORS[earlier]) for earlier in SUCCESSORS if earlier < phase) for phase in SUCCESSORS
)


@kernel
def _applies(engine: Engine, successor: int) -> bool:
    progress = engine.progress
    if successor == Next.BLENDED_START:
        return progress.warm_started and engine.ipm.pairs.count > 0
    if successor == Next.RESUME:
        return is_worth_going_on(engine)
    if successor == Next.ACCEPT_BEST:
        return progress.best_merit <= PASSES and not (progress.has_ray or hides_violations(engine))
    if successor == Next.COLD_START:
        return progress.attempts == 0 and not progress.has_ray
    if successor == Next.TEST_FEASIBILITY:
        return not (progress.feasible or progress.feasibility_tried)
    if successor == Next.REPORT_RAY:
        return progress.has_ray and answer_with_ray(engine)
    return successor != Next.SECOND_START or progress.attempts == 1


@kernel
def _take(engine: Engine, successor: int) -> None:
    if successor == Next.BLENDED_START:
        start_blended(engine)
    elif successor == Next.RESUME:
        resume_interior(engine)
    elif successor == Next.ACCEPT_BEST:
        finish_with_best(engine, Status.NUMERICS)
    elif successor == Next.COLD_START:
        start_interior(engine, 1.0)
    elif successor == Next.TEST_FEASIBILITY:
        start_feasibility(engine)
    elif successor == Next.REPORT_RAY:
        finish(engine, Status.DUAL_INFEASIBLE)
    elif successor == Next.SECOND_START:
        is_rounding = best_is_within(engine, tuning.NEARLY)  # then smaller multipliers may round less
        start_interior(engine, 1.0 / tuning.CAUTION if is_rounding else tuning.CAUTION)
    else:
        is_close = best_is_within(engine, tuning.ROUGH_TOLERANCE)
        finish_with_best(engine, Status.INACCURATE if is_close else Status.NUMERICS)


@kernel
def next_phase(engine: Engine) -> None:
    """Go to the next phase that could still help, or end the solve."""
    at = _ROW[engine.progress.phase]
    while not _applies(engine, _TABLE[at]):
        at += 1
    _take(engine, _TABLE[at])
