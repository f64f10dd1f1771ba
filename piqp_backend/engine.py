"""The compiled entry points that set a problem up and update it. Only setting up allocates."""

import enum
import functools

from .intake import Intake, is_sound_limit, stack_matrices, store_limit
from .ipm.answer import allocate_answer
from .ipm.convexity import is_convex, is_diagonally_dominant
from .ipm.presolve import allocate_presolve, run_presolve
from .ipm.problem import Problem, allocate_vectors
from .ipm.reduction import build_pattern, load_matrix
from .ipm.run import Run, allocate_run
from .ipm.state import allocate_state
from .ipm.twins import find_twins
from .jit import Floats, Pool, brief_entry, entry, inline, kernel, release, struct
from .jit.primitives import run
from .kkt.choice import dense_is_faster
from .linalg.matrix import Matrix
from .linalg.vectors import all_finite, copy, same, same_ints
from .overwrite import Fit, compare, overwrite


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
    is_convex_in_part: bool  # the check left out fixed variables, so freeing them could fail it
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
        is_dominant = is_diagonally_dominant(problem, engine.run.answer.term)
        engine.cost_unchecked = not (is_dominant or is_convex(problem, state.system, state.reduction.scale))
        engine.is_convex_in_part = not is_dominant and state.problem.n < problem.n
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
