"""The compiled entry points that solve a problem, a slice of iterations at a time."""

import enum
import math

from ..jit import Floats, brief_entry, entry, kernel
from ..linalg.matrix import entries
from ..linalg.vectors import TINY, copy, fill
from ..optimality.status import Status
from .course import advance, begin
from .termination import cut_short
from .workspace import Engine, finish

SWEEP_FLOPS = 100.0  # an iteration spends as long on each stored entry as on this many dense flops
STATISTICS = 19  # numbers that a solve reports: `Info` from `iter` to `mu`, `polished`, and the details


class Command(enum.IntEnum):
    """What a call of `solve` does before it iterates."""

    COLD = 0
    WARM = 1
    CONTINUE = 2
    TIME_IS_UP = 3


@brief_entry
def set_guess(engine: Engine, x: Floats, y: Floats, z: Floats, z_box: Floats) -> None:
    """Make a checked point the answer, from which a warm solve starts."""
    problem, answer = engine.given, engine.answer
    copy(answer.v[: problem.n], x)
    copy(answer.v[problem.n : problem.n + problem.p], y)
    copy(answer.v[problem.n + problem.p :], z)
    copy(answer.z_box, z_box)
    engine.is_guess = True


@kernel
def _answer_contradiction(engine: Engine) -> None:
    """Point at a limit that is infinite on its tight side. Crossed limits net to a zero multiplier."""
    problem, answer, i = engine.given, engine.answer, engine.contradiction
    fill(answer.v, 0.0)
    fill(answer.z_box, 0.0)
    multipliers = answer.z_box if i < problem.n else answer.v
    multipliers[i] = 1.0 if problem.upper[i] == -math.inf else (-1.0 if problem.lower[i] == math.inf else 0.0)
    engine.progress.iteration, engine.progress.warm_started, engine.progress.polished = 0, False, False
    finish(engine, Status.PRIMAL_INFEASIBLE)


@kernel
def _report(engine: Engine, x: Floats, y: Floats, z: Floats, z_box: Floats, statistics: Floats) -> None:
    answer, errors, state = engine.answer, engine.errors, engine.ipm
    copy(x, answer.v)
    copy(y, answer.v[len(x) :])
    copy(z, answer.v[len(x) + len(y) :])
    copy(z_box, answer.z_box)
    status = engine.progress.status
    if status == Status.PRIMAL_INFEASIBLE or status == Status.DUAL_INFEASIBLE:
        errors.objective = math.inf if status == Status.PRIMAL_INFEASIBLE else -math.inf
        errors.dual_objective = errors.objective
        errors.primal = errors.dual = errors.gap = math.nan
    statistics[0], statistics[1] = engine.progress.iteration, engine.progress.warm_started
    statistics[2], statistics[3] = errors.objective, errors.dual_objective
    statistics[4], statistics[5], statistics[6] = errors.primal, errors.dual, errors.gap
    statistics[7], statistics[8] = state.proximal.rho.value, state.proximal.delta.value
    statistics[9], statistics[10] = state.residuals.mu, engine.progress.polished
    statistics[11] = errors.primal / max(errors.primal_scale, 1.0)
    statistics[12] = errors.dual / max(errors.dual_scale, 1.0)
    statistics[13] = errors.gap / max(errors.gap_scale, 1.0)
    statistics[14], statistics[15], statistics[16] = state.primal_step, state.dual_step, state.sigma
    statistics[17], statistics[18] = state.proximal.rho.floor / (state.proximal.unit + TINY), state.retries


@entry
def solve(
    engine: Engine,
    command: int,
    work: float,
    x: Floats,
    y: Floats,
    z: Floats,
    z_box: Floats,
    statistics: Floats,
) -> bool:
    """Iterate for about `work` flops, at least once unless beginning. At the end, fill the arrays.

    Returns whether the solve has ended.
    """
    if command == Command.TIME_IS_UP:
        cut_short(engine, Status.TIME_LIMIT)
    elif command != Command.CONTINUE and engine.contradiction >= 0:
        _answer_contradiction(engine)
    elif command != Command.CONTINUE:
        begin(engine, command == Command.WARM)
    system = engine.ipm.system
    cost = system.flops + SWEEP_FLOPS * (system.entries + entries(system.lower) + 10 * system.lower.rows + 1)
    advance(engine, max(int(work / cost), int(command == Command.CONTINUE)))
    if engine.progress.is_finished:
        _report(engine, x, y, z, z_box, statistics)
    return engine.progress.is_finished
