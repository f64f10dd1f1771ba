"""Checks all that kernels rely on in new data, and stages their matrices. The problem is not touched."""

from ..jit import Array, Form, floats, inline, kernel, vectorised
from ..linalg.matrix import entries, reserve
from ..linalg.vectors import all_finite
from .canonical import INDEX_LIMIT, Problem
from .data import Block, DataView
from .dense_input import UNSOUND, count_nonzeros, fold_rows
from .reply import Refusal, Reply
from .sparse_input import fold_square, read_compressed
from .staging import Incoming, Source, Staging


@inline
def _require(is_met: bool, argument: Array, reply: Reply) -> bool:
    if not is_met:
        reply.refusal, reply.argument = Refusal.UNREADABLE, argument.place
    return is_met


@inline
def _is_vector(array: Array) -> bool:
    return array.form == Form.FLOATS and array.axes == 1


@inline
def _is_index(array: Array) -> bool:
    return (array.form == Form.INTS or array.form == Form.LONGS) and array.axes == 1


@kernel
def _takes_shape(incoming: Incoming, block: Block, first: int, n: int, reply: Reply) -> bool:
    """Note a matrix's rows and source, if it has a form that we read and n columns."""
    values, incoming.first, incoming.source = block.values, first, Source.NONE
    if block.rows == 0 and block.start.form == Form.ABSENT:
        source, rows, columns = Source.DENSE, values.rows, values.columns
        is_readable = values.form == Form.FLOATS and values.axes == 2
        if values.form == Form.ABSENT:
            return True
    else:
        source, rows, columns = Source.STAGED, block.rows, block.columns
        is_readable = _is_vector(values) and _is_index(block.indices) and _is_index(block.start)
    incoming.rows, incoming.source = rows, source if rows > 0 else Source.NONE
    fits = 0 <= rows <= INDEX_LIMIT and n <= INDEX_LIMIT and (columns == n or rows == columns == 0)
    return _require(is_readable and fits, values, reply)


@kernel
def _takes_shapes(staging: Staging, problem: Problem, data: DataView, reply: Reply) -> bool:
    """An empty problem takes its sizes from the data."""
    P, A, G, F, is_empty = staging.P, staging.A, staging.G, staging.F, problem.n == 0
    n = staging.n = len(data.c.floats) if is_empty else problem.n
    P.rows, A.rows, G.rows, F.rows = n, problem.p, problem.size - problem.n - problem.p - problem.k, problem.k
    if not (
        _require(not is_empty or (n > 0 and _is_vector(data.c)), data.c, reply)
        and _takes_shape(P, data.P, 0, n, reply)
        and _require(P.rows == n, data.P.values, reply)
        and _takes_shape(A, data.A, n, n, reply)
        and _takes_shape(G, data.G, n + A.rows, n, reply)
        and _takes_shape(F, data.F, G.first + G.rows, n, reply)
    ):
        return False
    has_other_rows = A.rows != problem.p or F.rows != problem.k or F.first + F.rows != problem.size
    if not is_empty and (has_other_rows or data.integrality.form != Form.ABSENT):
        reply.refusal = Refusal.OTHER_ROWS
        return False
    has_h = data.h.form != Form.ABSENT or data.h_lower.form != Form.ABSENT
    return not is_empty or (
        _require(A.rows == 0 or data.b.form != Form.ABSENT, data.b, reply)
        and _require(G.rows == 0 or has_h, data.h, reply)
        and _require(F.rows == 0 or data.cones.form != Form.ABSENT, data.cones, reply)
    )


@kernel
def _takes_cones(staging: Staging, cones: Array, is_empty: bool, reply: Reply) -> bool:
    """Sizes must share out the rows of F. Other ones than the problem has call for a new problem."""
    if cones.form == Form.ABSENT:
        return True
    sizes, left, is_same = cones.longs, staging.F.rows, len(cones.longs) == len(staging.sizes)
    for k in range(len(sizes)):
        left = left - sizes[k] if 0 < sizes[k] <= left else -1
        is_same = is_same and sizes[k] == staging.sizes[k]
    if not _require(cones.form == Form.LONGS and cones.axes == 1 and left == 0, cones, reply):
        return False
    if not (is_empty or is_same):
        reply.refusal = Refusal.OTHER_ROWS
    return is_empty or is_same


@vectorised
def _takes_vector(vector: Array, length: int, reply: Reply) -> bool:
    """It must be absent, or have this length and no NaN."""
    values, faults = vector.floats, 0
    for i in range(len(values)):
        faults += values[i] != values[i]
    is_sound = _is_vector(vector) and len(values) == length and faults == 0
    return _require(is_sound or vector.form == Form.ABSENT, vector, reply)


@kernel
def _takes_vectors(staging: Staging, data: DataView, reply: Reply) -> bool:
    return (
        _takes_vector(data.c, staging.n, reply)
        and _require(all_finite(data.c.floats), data.c, reply)
        and _takes_vector(data.b, staging.A.rows, reply)
        and _takes_vector(data.h_lower, staging.G.rows, reply)
        and _takes_vector(data.h, staging.G.rows, reply)
        and _takes_vector(data.lb, staging.n, reply)
        and _takes_vector(data.ub, staging.n, reply)
        and _takes_vector(data.g, staging.F.rows, reply)
        and _require(all_finite(data.g.floats), data.g, reply)
    )


@kernel
def _takes_rows(staging: Staging, incoming: Incoming, block: Block, reply: Reply) -> bool:
    """Check the entries of a matrix, and stage it if it is sparse."""
    if incoming.source == Source.DENSE:
        incoming.dense, incoming.entries = block.values.floats, count_nonzeros(block.values.floats)
        return _require(incoming.entries != UNSOUND, block.values, reply)
    if incoming.source == Source.STAGED:
        is_cost = incoming.first == 0  # P is folded, so its transpose serves as well
        target = staging.square if is_cost else incoming.staged
        if not read_compressed(target, block, block.is_by_rows and not is_cost, staging):
            return _require(False, block.values, reply)
        if is_cost:
            fold_square(staging)
        incoming.entries = entries(incoming.staged)
    return True


@kernel
def _stage_dense_cost(staging: Staging) -> None:
    P, n = staging.P, staging.n
    reserve(P.staged, staging.buffers, n, n, P.entries + n)
    if len(staging.diagonal) != n:
        staging.diagonal = floats(staging.buffers, n)
    staging.asymmetry = fold_rows(P.staged, staging.diagonal, P.dense, staging.mirrors, staging.row)
    P.source, P.entries = Source.STAGED, entries(P.staged)


@kernel
def read(staging: Staging, problem: Problem, data: DataView, reply: Reply) -> None:
    """Refuse the data, or leave them ready to be written."""
    P = staging.P
    if not (
        _takes_shapes(staging, problem, data, reply)
        and _takes_cones(staging, data.cones, problem.n == 0, reply)
        and _takes_vectors(staging, data, reply)
        and _takes_rows(staging, P, data.P, reply)
        and _takes_rows(staging, staging.A, data.A, reply)
        and _takes_rows(staging, staging.G, data.G, reply)
        and _takes_rows(staging, staging.F, data.F, reply)
    ):
        return
    if P.source == Source.DENSE:
        P.entries = min(P.entries, staging.n * (staging.n - 1) // 2)
        if P.entries > INDEX_LIMIT:
            reply.refusal = Refusal.TOO_LARGE
        elif problem.n > 0:  # an update looks at a new P before it replaces the old
            _stage_dense_cost(staging)
