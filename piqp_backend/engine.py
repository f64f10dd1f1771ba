"""The compiled entry points behind `Solver`: set up, update, solve. Only setting up allocates."""

import enum
import functools
import math

from .intake import Intake, is_sound_limit, stack_matrices, store_limit
from .ipm.answer import allocate_answer
from .ipm.convexity import is_convex
from .ipm.options import Outcome
from .ipm.presolve import allocate_presolve, run_presolve
from .ipm.problem import Problem, allocate_vectors
from .ipm.reduction import build_pattern, load_matrix
from .ipm.run import Run, allocate_run
from .ipm.state import allocate_state
from .ipm.strategy import advance, begin
from .ipm.twins import find_twins
from .ipm.verdict import settle_for_best
from .jit import Floats, Pool, brief_entry, entry, inline, kernel, release, struct
from .jit.primitives import run
from .kkt.choice import dense_is_faster
from .linalg.matrix import Matrix, entries
from .linalg.vectors import all_finite, copy, fill, same, same_ints
from .overwrite import Fit, compare, overwrite

SWEEP_FLOPS = 100.0  # an iteration spends as long on each stored entry as on this many dense flops
STATISTICS = 10  # the length of the vector that `_report` fills


class Need(enum.IntEnum):
    """What Python has to do after a set-up or an update."""

    NOTHING = 0
    DENSE_BACK_END = 1  # the structure is new; this back end suits it
    SPARSE_BACK_END = 2
    NEW_PATTERN = 3  # nothing was changed: the matrices need a new engine
    SOUND_VECTORS = 4  # nothing was changed: a vector is not
    SMALLER_PROBLEM = 5
    CONVEX_COST = 6


@struct
class Engine:
    """All compiled memory of one solver. What outlives a new structure is in `intake.pool`."""

    intake: Intake
    run: Run
    pool: Pool  # the structure: reduced problem, iterates and factor
    scratch: Pool
    is_built: bool
    matrices_changed: bool
    cost_unchecked: bool
    padded: int  # a bit for each of P, A and G whose pattern holds zeros
    contradiction: int  # a quantity that its own limits make infeasible, or -1

    def __del__(self) -> None:
        self.free(self)  # type: ignore[attr-defined]


@brief_entry
def _free(engine: Engine) -> None:
    release(engine.intake.pool)
    release(engine.pool)
    release(engine.scratch)


Engine.free = staticmethod(_free)  # type: ignore[attr-defined]  # globals are gone by the time of the last finalisers


@functools.cache
def link_finaliser() -> None:
    """Link `_free` now: a finaliser may run while the interpreter shuts down, when nothing can be."""
    Engine()


@kernel
def _are_sound(
    n: int, p: int, m: int, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats
) -> bool:
    if not (is_sound_limit(c, n) and all_finite(c) and is_sound_limit(b, p)):
        return False
    return (
        is_sound_limit(h_lower, m)
        and is_sound_limit(h, m)
        and is_sound_limit(lb, n)
        and is_sound_limit(ub, n)
    )


@kernel
def _store(
    problem: Problem, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats
) -> None:
    n, rows = problem.n, problem.n + problem.p
    copy(problem.c[: len(c)], c)
    copy(problem.lower[n : n + len(b)], b)
    copy(problem.upper[n : n + len(b)], b)
    store_limit(problem.lower[rows:], h_lower, -1.0)
    store_limit(problem.upper[rows:], h, 1.0)
    store_limit(problem.lower, lb, -1.0)
    store_limit(problem.upper, ub, 1.0)


@kernel
def _presolve(engine: Engine) -> bool:
    """Presolve the stored data, and tell whether the structure that is built still serves."""
    problem, presolve = engine.run.given, engine.run.presolve
    if engine.matrices_changed:
        find_twins(problem, presolve.leader, presolve.ratio, presolve.kept, presolve.variable)
    run_presolve(presolve, problem)
    engine.contradiction = -1
    for i in range(problem.size):
        if not problem.upper[i] - problem.lower[i] >= 0.0:
            engine.contradiction = i
    return engine.is_built and same_ints(presolve.kept, engine.run.state.reduction.kept)


@entry
def build(engine: Engine) -> int:
    """Allocate the structure for what presolve kept, and return the back end that it needs."""
    state = engine.run.state
    engine.is_built = False
    engine.matrices_changed = engine.cost_unchecked = True
    release(engine.pool)
    build_pattern(state.reduction, state.problem, engine.run.given, engine.run.presolve.kept, engine.pool)
    allocate_state(state, engine.pool)
    allocate_run(engine.run, engine.pool)
    return Need.DENSE_BACK_END if dense_is_faster(state.system) else Need.SPARSE_BACK_END


@entry
def set_up(
    engine: Engine, p: int, m: int, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats
) -> int:
    """Make a problem of the matrices read and these vectors, and build its structure."""
    problem, pool, n = engine.run.given, engine.intake.pool, len(c)
    if not _are_sound(n, p, m, c, b, h_lower, h, lb, ub):
        return Need.SOUND_VECTORS
    allocate_vectors(problem, n, p, n + p + m, pool)
    if not stack_matrices(problem, engine.intake):
        return Need.SMALLER_PROBLEM
    _store(problem, c, b, h_lower, h, lb, ub)
    allocate_presolve(engine.run.presolve, problem, pool)
    allocate_answer(engine.run.answer, problem, pool)
    engine.matrices_changed = True
    _presolve(engine)
    return build(engine)


@entry
def complete(engine: Engine) -> int:
    """Bring the built structure, with its back end attached, up to date with the matrices."""
    state, problem = engine.run.state, engine.run.given
    release(engine.scratch)
    if engine.matrices_changed:
        load_matrix(state.reduction, state.problem, problem, state.options.preconditioner_iter)
        run(state.system.load, state.system)
        engine.matrices_changed = False
    if engine.cost_unchecked and state.options.check_convexity:
        engine.cost_unchecked = not is_convex(
            problem, state.system, state.reduction.scale, engine.run.answer.term
        )
    engine.is_built = not (engine.cost_unchecked and state.options.check_convexity)
    return Need.NOTHING if engine.is_built else Need.CONVEX_COST


@inline
def _replace(engine: Engine, block: int, first: int, source: Matrix, fit: int) -> None:
    if fit != Fit.UNCHANGED:
        overwrite(engine.run.given.matrix, first, source)
        engine.matrices_changed = True
        engine.padded = engine.padded | block if fit == Fit.WITHIN else engine.padded & ~block


@entry
def update(
    engine: Engine, blocks: int, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats
) -> int:
    """Take over the given vectors, and of the matrices read P, A and G by bits 1, 2 and 4.

    Returns `Need.NOTHING` with `is_built` false when presolve now keeps other quantities.
    """
    problem, intake = engine.run.given, engine.intake
    n, rows, matrix = problem.n, problem.n + problem.p, problem.matrix
    if not _are_sound(n, problem.p, problem.size - rows, c, b, h_lower, h, lb, ub):
        return Need.SOUND_VECTORS
    p_fit = compare(matrix, 0, intake.triangle) if blocks & 1 else Fit.UNCHANGED
    a_fit = compare(matrix, n, intake.a) if blocks & 2 else Fit.UNCHANGED
    g_fit = compare(matrix, rows, intake.g) if blocks & 4 else Fit.UNCHANGED
    if max(p_fit, max(a_fit, g_fit)) == Fit.OUTSIDE:
        return Need.NEW_PATTERN
    if blocks & 1 and not (p_fit == Fit.UNCHANGED and same(intake.diagonal, problem.diagonal)):
        copy(problem.diagonal[:n], intake.diagonal)
        engine.matrices_changed = engine.cost_unchecked = True
    _replace(engine, 1, 0, intake.triangle, p_fit)
    _replace(engine, 2, n, intake.a, a_fit)
    _replace(engine, 4, rows, intake.g, g_fit)
    _store(problem, c, b, h_lower, h, lb, ub)
    engine.is_built = _presolve(engine)
    return complete(engine) if engine.is_built else Need.NOTHING


@brief_entry
def set_guess(engine: Engine, x: Floats, y: Floats, z: Floats, z_box: Floats) -> None:
    """Make a checked point the answer, from which a warm solve starts."""
    problem, answer = engine.run.given, engine.run.answer
    copy(answer.v[: problem.n], x)
    copy(answer.v[problem.n : problem.n + problem.p], y)
    copy(answer.v[problem.n + problem.p :], z)
    copy(answer.z_box, z_box)
    engine.run.is_guess = True


@kernel
def _answer_contradiction(engine: Engine) -> None:
    """Point at a limit that is infinite on its tight side. Crossed limits net to a zero multiplier."""
    problem, answer, i = engine.run.given, engine.run.answer, engine.contradiction
    fill(answer.v, 0.0)
    fill(answer.z_box, 0.0)
    multipliers = answer.z_box if i < problem.n else answer.v
    multipliers[i] = 1.0 if problem.upper[i] == -math.inf else (-1.0 if problem.lower[i] == math.inf else 0.0)
    engine.run.progress.outcome, engine.run.progress.iteration = Outcome.PRIMAL_INFEASIBLE, 0
    engine.run.progress.warm_started = False


@kernel
def _report(engine: Engine, x: Floats, y: Floats, z: Floats, z_box: Floats, statistics: Floats) -> None:
    answer, errors, state = engine.run.answer, engine.run.answer.errors, engine.run.state
    copy(x, answer.v)
    copy(y, answer.v[len(x) :])
    copy(z, answer.v[len(x) + len(y) :])
    copy(z_box, answer.z_box)
    outcome = engine.run.progress.outcome
    if outcome == Outcome.PRIMAL_INFEASIBLE or outcome == Outcome.DUAL_INFEASIBLE:
        errors.objective = math.inf if outcome == Outcome.PRIMAL_INFEASIBLE else -math.inf
        errors.dual_objective = errors.objective
        errors.primal = errors.dual = errors.gap = math.nan
    statistics[0], statistics[1] = engine.run.progress.iteration, engine.run.progress.warm_started
    statistics[2], statistics[3] = errors.objective, errors.dual_objective
    statistics[4], statistics[5], statistics[6] = errors.primal, errors.dual, errors.gap
    statistics[7], statistics[8] = state.proximal.rho.value, state.proximal.delta.value
    statistics[9] = state.residuals.mu


class Command(enum.IntEnum):
    """What a call of `solve` does before it iterates."""

    COLD = 0
    WARM = 1
    CONTINUE = 2
    TIME_IS_UP = 3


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
) -> int:
    """Iterate for about `work` flops, at least once unless beginning. At the end, fill the arrays."""
    if command == Command.TIME_IS_UP:
        settle_for_best(engine.run, Outcome.TIME_LIMIT)
    elif command != Command.CONTINUE and engine.contradiction >= 0:
        _answer_contradiction(engine)
    elif command != Command.CONTINUE:
        begin(engine.run, command == Command.WARM)
    system = engine.run.state.system
    cost = system.flops + SWEEP_FLOPS * (system.entries + entries(system.lower) + 10 * system.lower.rows + 1)
    advance(engine.run, max(int(work / cost), int(command == Command.CONTINUE)))
    if engine.run.progress.outcome != Outcome.RUNNING:
        _report(engine, x, y, z, z_box, statistics)
    return engine.run.progress.outcome
