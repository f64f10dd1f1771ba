"""The compiled entry points that solve a problem, a slice of iterations at a time."""

import enum
import math

from ..jit import Floats, brief_entry, entry, kernel
from ..kkt.system import iteration_work
from ..linalg.vectors import copy, fill
from ..optimality.conflicts import find_contradiction
from ..optimality.status import Status
from .course import advance, begin, begin_again
from .outcome import OutcomeView, Statistics, write_outcome
from .rebalancing import answer_is_lopsided, forget_boosts, qualify_status, start_rebalanced
from .shortcut import advance_shortcut, begin_shortcut, cut_shortcut
from .termination import cut_short
from .workspace import Engine, Phase, Stage, Stale, Start, finish, outdate, return_to_presolve


class Command(enum.IntEnum):
    """What a call of `solve` does. The first three begin a solve."""

    COLD = 0
    FROM_GUESS = 1  # as a fresh solver would
    RESOLVE = 2  # from the last solution or a guess, and with all else that earlier solves have shown
    CONTINUE = 3
    TIME_IS_UP = 4


@brief_entry
def set_guess(engine: Engine, v: Floats, z_box: Floats) -> None:
    """Make a checked point the answer, from which a warm solve starts."""
    copy(engine.answer.v, v)
    copy(engine.answer.z_box, z_box)
    engine.start = Start.GUESS


@kernel
def _answer_contradiction(engine: Engine, i: int) -> None:
    """Point at a limit that is infinite on its tight side. Crossed limits net to a zero multiplier."""
    problem, answer = engine.given, engine.answer
    fill(answer.v, 0.0)
    fill(answer.z_box, 0.0)
    multipliers = answer.z_box if i < problem.n else answer.v
    multipliers[i] = 1.0 if problem.upper[i] == -math.inf else (-1.0 if problem.lower[i] == math.inf else 0.0)
    engine.progress.iteration, engine.progress.warm_started, engine.progress.polished = 0, False, False
    engine.progress.phase = Phase.INTERIOR
    finish(engine, Status.PRIMAL_INFEASIBLE)


@kernel
def _begin(engine: Engine, command: Command) -> None:
    progress, is_resolving = engine.progress, command == Command.RESOLVE
    if engine.is_resolving and not is_resolving:  # presolve again, as a fresh solver would
        outdate(engine, Stale.LIMITS)
    if not (is_resolving and engine.start == Start.SOLUTION and engine.ipm.settings.takes_shortcuts):
        forget_boosts(engine)
    progress.boosts = 0
    progress.start = Start.NONE if command == Command.COLD else engine.start
    engine.start, engine.is_resolving, progress.stage = Start.NONE, is_resolving, Stage.RUNNING
    return_to_presolve(engine)
    begin_shortcut(engine)


@kernel
def _begin_on_structure(engine: Engine) -> None:
    engine.progress.stage = Stage.RUNNING
    contradiction = find_contradiction(engine.given, engine.ipm.settings)
    if contradiction >= 0:
        _answer_contradiction(engine, contradiction)
    elif engine.progress.is_as_given:
        begin_again(engine)
    else:
        begin(engine)


@entry
def solve(
    engine: Engine, command: Command, work: float, outcome: OutcomeView, statistics: Statistics
) -> bool:
    """Iterate for about `work` flops, at least once unless beginning. Tell whether the outcome is written."""
    progress = engine.progress
    least = int(command == Command.CONTINUE and progress.stage == Stage.RUNNING)
    if command < Command.CONTINUE:
        _begin(engine, command)
    if progress.stage == Stage.RUNNING and progress.phase == Phase.DUAL:
        if command == Command.TIME_IS_UP:
            cut_shortcut(engine)
        advance_shortcut(engine, work, least)
    if progress.stage == Stage.WAITING:
        if progress.is_as_given and command == Command.TIME_IS_UP:
            progress.stage = Stage.FINISHED  # with the reduced problem's answer and status
        elif engine.stale == Stale.NOTHING:
            _begin_on_structure(engine)
    if progress.stage == Stage.RUNNING and progress.phase != Phase.DUAL:
        if command == Command.TIME_IS_UP:
            cut_short(engine, Status.TIME_LIMIT)
        advance(engine, max(int(work / iteration_work(engine.ipm.system)), least))
    if progress.stage == Stage.FINISHED and command != Command.TIME_IS_UP and answer_is_lopsided(engine):
        start_rebalanced(engine)
    if progress.stage != Stage.FINISHED:
        return False
    qualify_status(engine)
    write_outcome(engine, outcome, statistics)
    if progress.status == Status.SOLVED or progress.status == Status.INACCURATE:
        engine.start = Start.OVERSIZED_SOLUTION if progress.best_is_oversized else Start.SOLUTION
    return True
