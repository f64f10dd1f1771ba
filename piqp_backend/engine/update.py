"""The compiled entry points that take over new data."""

import enum

from ..active_set.dual.cost import take_cost
from ..jit import Floats, brief_entry, entry, inline, kernel
from ..linalg.matrix import Matrix
from ..linalg.vectors import copy, same
from ..problem.convexity import is_diagonally_dominant
from ..problem.dense_input import compare_dense, overwrite_dense
from ..problem.overwrite import Fit, compare, overwrite
from ..problem.stacking import Blocks, stack_matrices, stage_cost, take_blocks
from ..problem.vectors import are_sound, store_vectors
from .setup import Need, prepare, take_pattern
from .shortcut import uses_dual, wants_dual
from .workspace import Engine

ROUNDING_ASYMMETRY = 1e-6  # of P's largest entry; covers a P computed in single precision


class Leave(enum.IntEnum):
    """What Python has allowed an update, as bits."""

    TO_FAIL = 1  # after it has stored data
    TO_SYMMETRISE = 2


@brief_entry
def stage_dense_cost(engine: Engine, P: Floats) -> int:
    """Stage the dense P of an update."""
    blocks, n = Blocks(), engine.given.n
    if not take_blocks(blocks, n, 0, 0, 0, P, P[:0], P[:0]):
        return Need.SOUND_DATA
    return Need.NOTHING if stage_cost(engine.staging, blocks, n) else Need.SMALLER_PROBLEM


@kernel
def _fit(matrix: Matrix, first: int, dense: Floats, count: int, staged: Matrix, is_staged: bool) -> int:
    if len(dense) > 0:
        return compare_dense(matrix, first, dense, count)
    return compare(matrix, first, staged) if is_staged else Fit.UNCHANGED


@kernel
def _replace(engine: Engine, block: int, first: int, dense: Floats, staged: Matrix, fit: int) -> None:
    if fit == Fit.UNCHANGED:
        return
    if len(dense) > 0:
        overwrite_dense(engine.given.matrix, first, dense)
    else:
        overwrite(engine.given.matrix, first, staged)
    engine.matrices_changed, engine.dual.rows_changed = True, engine.dual.rows_changed or block > 1
    engine.padded = engine.padded | block if fit == Fit.WITHIN else engine.padded & ~block


@kernel
def _admits_cost(engine: Engine, leave: int) -> bool:
    """Look at a new P before it is stored. Tell whether it is convex, or may fail later."""
    staging, engine.dual_knows_cost = engine.staging, False
    if wants_dual(engine):
        take_cost(engine.dual, staging.triangle, staging.diagonal)
        if engine.dual.is_convex:
            return True
    return leave & Leave.TO_FAIL > 0 or is_diagonally_dominant(
        staging.triangle, staging.diagonal, staging.row
    )


@inline
def _note_cost(engine: Engine) -> None:
    engine.matrices_changed = engine.cost_unchecked = True
    engine.dual_knows_cost = wants_dual(engine)
    engine.is_convex_for_now &= not uses_dual(engine)


@kernel
def store_update(
    engine: Engine,
    leave: int,
    staged: int,
    A: Floats,
    G: Floats,
    c: Floats,
    b: Floats,
    h_lower: Floats,
    h: Floats,
    lb: Floats,
    ub: Floats,
) -> int:
    """Take over the given vectors and dense rows, and the staged matrices, and ask for `prepare`."""
    problem, staging, blocks = engine.given, engine.staging, Blocks()
    n, p, rows, matrix = problem.n, problem.p, problem.n + problem.p, problem.matrix
    m = problem.size - rows
    if not (
        are_sound(n, p, m, c, b, h_lower, h, lb, ub) and take_blocks(blocks, n, p, m, staged, A[:0], A, G)
    ):
        return Need.SOUND_DATA
    if (
        staged & 1
        and staging.mirrors
        and staging.asymmetry > ROUNDING_ASYMMETRY
        and not leave & Leave.TO_SYMMETRISE
    ):
        return Need.ASYMMETRY_WARNING
    p_fit = _fit(matrix, 0, blocks.P, 0, staging.triangle, staged & 1 > 0)
    a_fit = _fit(matrix, n, A, blocks.a_count, staging.a, staged & 2 > 0)
    g_fit = _fit(matrix, rows, G, blocks.g_count, staging.g, staged & 4 > 0)
    engine.has_new_cost = staged & 1 > 0 and not (
        p_fit == Fit.UNCHANGED and same(staging.diagonal, problem.diagonal)
    )
    if engine.has_new_cost and not _admits_cost(engine, leave):
        return Need.ROLL_BACK
    if max(p_fit, max(a_fit, g_fit)) >= (Fit.WITHIN if wants_dual(engine) else Fit.OUTSIDE):
        return Need.NEW_PATTERN
    if engine.has_new_cost:
        copy(problem.diagonal[:n], staging.diagonal)
        _note_cost(engine)
    _replace(engine, 1, 0, blocks.P, staging.triangle, p_fit)
    _replace(engine, 2, n, A, staging.a, a_fit)
    _replace(engine, 4, rows, G, staging.g, g_fit)
    store_vectors(problem, c, b, h_lower, h, lb, ub)
    engine.is_ready = False
    return Need.PREPARING


@entry
def update(
    engine: Engine, leave: int, staged: int, A: Floats, G: Floats,
    c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats,
) -> int:  # fmt: skip
    """Store an update and prepare the next solve. It allocates nothing."""
    need = store_update(engine, leave, staged, A, G, c, b, h_lower, h, lb, ub)
    return prepare(engine) if need == Need.PREPARING else need


@entry
def restack(
    engine: Engine,
    staged: int,
    A: Floats,
    G: Floats,
    c: Floats,
    b: Floats,
    h_lower: Floats,
    h: Floats,
    lb: Floats,
    ub: Floats,
) -> int:
    """Complete an update whose matrices need a new pattern."""
    problem, blocks = engine.given, Blocks()
    if not take_blocks(
        blocks, problem.n, problem.p, problem.size - problem.n - problem.p, staged, A[:0], A, G
    ):
        return Need.SOUND_DATA
    if not stack_matrices(problem, engine.staging, blocks):
        return Need.SMALLER_PROBLEM
    store_vectors(problem, c, b, h_lower, h, lb, ub)
    if engine.has_new_cost:
        _note_cost(engine)
    engine.padded &= ~(staged | 2 * (len(A) > 0) | 4 * (len(G) > 0))
    did_use_dual = uses_dual(engine)
    take_pattern(engine)
    return Need.NOTHING if did_use_dual and uses_dual(engine) else Need.PREPARING
