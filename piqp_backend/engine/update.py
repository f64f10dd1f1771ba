"""The compiled entry point that takes over new data. It allocates nothing."""

from ..jit import Floats, entry, inline
from ..linalg.matrix import Matrix
from ..linalg.vectors import copy, same
from ..problem.overwrite import Fit, compare, overwrite
from ..problem.vectors import are_sound, store_vectors
from .setup import Need, complete, presolve_data
from .workspace import Engine


@inline
def _replace(engine: Engine, block: int, first: int, source: Matrix, fit: int) -> None:
    if fit != Fit.UNCHANGED:
        overwrite(engine.given.matrix, first, source)
        engine.matrices_changed = True
        engine.padded = engine.padded | block if fit == Fit.WITHIN else engine.padded & ~block


@entry
def update(
    engine: Engine, blocks: int, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats
) -> int:
    """Take over the given vectors, and of the matrices read P, A and G by bits 1, 2 and 4.

    Returns `Need.NOTHING` with `is_built` false when presolve now keeps other quantities.
    """
    problem, staging = engine.given, engine.staging
    n, rows, matrix = problem.n, problem.n + problem.p, problem.matrix
    if not are_sound(n, problem.p, problem.size - rows, c, b, h_lower, h, lb, ub):
        return Need.SOUND_VECTORS
    p_fit = compare(matrix, 0, staging.triangle) if blocks & 1 else Fit.UNCHANGED
    a_fit = compare(matrix, n, staging.a) if blocks & 2 else Fit.UNCHANGED
    g_fit = compare(matrix, rows, staging.g) if blocks & 4 else Fit.UNCHANGED
    if max(p_fit, max(a_fit, g_fit)) == Fit.OUTSIDE:
        return Need.NEW_PATTERN
    if blocks & 1 and not (p_fit == Fit.UNCHANGED and same(staging.diagonal, problem.diagonal)):
        copy(problem.diagonal[:n], staging.diagonal)
        engine.matrices_changed = engine.cost_unchecked = True
    _replace(engine, 1, 0, staging.triangle, p_fit)
    _replace(engine, 2, n, staging.a, a_fit)
    _replace(engine, 4, rows, staging.g, g_fit)
    store_vectors(problem, c, b, h_lower, h, lb, ub)
    engine.is_built = presolve_data(engine)
    return complete(engine) if engine.is_built else Need.NOTHING
