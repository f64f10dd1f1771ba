"""The compiled entry points that set a problem up."""

import enum

from ..ipm.state import allocate_state
from ..jit import Floats, entry, kernel, release
from ..jit.primitives import run
from ..kkt.back_ends import dense_is_faster
from ..linalg.vectors import same_ints
from ..presolve.parallel_rows import find_parallel_rows
from ..presolve.record import allocate_presolve
from ..presolve.reduced_problem import build_pattern, load_matrix
from ..presolve.rules import run_presolve
from ..problem.answer import allocate_answer
from ..problem.canonical import allocate_vectors
from ..problem.convexity import find_rounding_margins, is_convex_within, is_diagonally_dominant, widen_margins
from ..problem.staging import stack_matrices
from ..problem.vectors import are_sound, store_vectors
from .workspace import Engine, allocate_reduced_points


class Need(enum.IntEnum):
    """What Python has to do after a set-up or an update."""

    NOTHING = 0
    DENSE_BACK_END = 1  # the structure is new; this back end suits it
    SPARSE_BACK_END = 2
    NEW_PATTERN = 3  # nothing was changed: the matrices need a new engine
    SOUND_VECTORS = 4  # nothing was changed: a vector is not
    SMALLER_PROBLEM = 5
    CONVEX_COST = 6
    CONVEXITY_WARNING = 7  # all is done, but P is indefinite by more than rounding


@kernel
def presolve_data(engine: Engine) -> bool:
    """Presolve the stored data, and tell whether the structure that is built still serves."""
    problem, presolve = engine.given, engine.presolve
    if engine.matrices_changed:
        find_parallel_rows(problem, presolve.leader, presolve.ratio, presolve.kept, presolve.variable)
    run_presolve(presolve, problem)
    engine.contradiction = -1
    for i in range(problem.size):
        if not problem.upper[i] - problem.lower[i] >= 0.0:
            engine.contradiction = i
    return engine.is_built and same_ints(presolve.kept, engine.ipm.reduction.kept)


@entry
def build(engine: Engine) -> int:
    """Allocate the structure for what presolve kept, and return the back end that it needs."""
    state = engine.ipm
    engine.is_built = False
    engine.matrices_changed = True
    engine.cost_unchecked |= engine.is_convex_for_now
    release(engine.pool)
    build_pattern(state.reduction, state.problem, engine.given, engine.presolve.kept, engine.pool)
    allocate_state(state, engine.pool)
    allocate_reduced_points(engine, engine.pool)
    return Need.DENSE_BACK_END if dense_is_faster(state.system) else Need.SPARSE_BACK_END


@entry
def set_up(
    engine: Engine, p: int, m: int, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats
) -> int:
    """Make a problem of the matrices read and these vectors, and build its structure."""
    problem, pool, n = engine.given, engine.staging.pool, len(c)
    if not are_sound(n, p, m, c, b, h_lower, h, lb, ub):
        return Need.SOUND_VECTORS
    allocate_vectors(problem, n, p, n + p + m, pool)
    if not stack_matrices(problem, engine.staging):
        return Need.SMALLER_PROBLEM
    store_vectors(problem, c, b, h_lower, h, lb, ub)
    allocate_presolve(engine.presolve, problem, pool)
    allocate_answer(engine.answer, problem, pool)
    engine.matrices_changed = engine.cost_unchecked = True
    presolve_data(engine)
    return build(engine)


@kernel
def _is_convex_within_margins(engine: Engine) -> bool:
    reduction = engine.ipm.reduction
    return is_convex_within(
        engine.given, engine.answer.scratch, engine.ipm.system, reduction.original, reduction.scale
    )


@kernel
def _check_convexity(engine: Engine) -> int:
    """Try ever wider margins. A convex P costs one factorisation at most."""
    given, margin, sums = engine.given, engine.answer.scratch, engine.answer.sums
    engine.ipm.system.is_indefinite = engine.is_convex_for_now = False
    if is_diagonally_dominant(given, margin):
        return Need.NOTHING
    engine.is_convex_for_now = engine.ipm.problem.n < given.n
    for level in range(2):
        find_rounding_margins(given, margin, engine.curvature_floor, level > 0)
        if _is_convex_within_margins(engine):
            engine.ipm.system.is_indefinite = level > 0
            return Need.NOTHING
    widen_margins(given, margin, engine.curvature_floor, sums.high, sums.low)
    engine.ipm.system.is_indefinite = _is_convex_within_margins(engine)
    return Need.CONVEXITY_WARNING if engine.ipm.system.is_indefinite else Need.CONVEX_COST


@entry
def complete(engine: Engine) -> int:
    """Bring the built structure, with its back end attached, up to date with the matrices."""
    state, problem = engine.ipm, engine.given
    release(engine.scratch)
    if engine.matrices_changed:
        load_matrix(
            state.reduction,
            state.problem,
            problem,
            state.options.preconditioner_iter,
            state.refinement.images,
        )
        run(state.system.load, state.system)
        engine.matrices_changed = False
    need = (
        _check_convexity(engine) if engine.cost_unchecked and state.options.check_convexity else Need.NOTHING
    )
    engine.is_convex_for_now |= state.system.is_indefinite
    engine.is_built, engine.cost_unchecked = need != Need.CONVEX_COST, need == Need.CONVEX_COST
    return need
