"""Reads the user's sparse matrices into canonical form, checking all that kernels rely on.

The canonical form has sorted rows and neither duplicates nor zeros, so every way of writing a
problem gives the same bits. Readers answer only whether the input is sound; `conversion` says why not.
"""

from ..jit import (
    Floats,
    Ints,
    Longs,
    Pool,
    brief_entry,
    floats,
    inline,
    ints,
    kernel,
    release,
    struct,
    vectorised,
)
from ..linalg.matrix import Matrix, entries, reserve, transpose
from ..linalg.vectors import all_finite, norm
from .canonical import INDEX_LIMIT

BLOCK_P, BLOCK_A, BLOCK_G = 0, 1, 2


@struct
class Staging:
    """The matrices last read, which wait here until all of a set-up or update has proved sound."""

    pool: Pool
    scratch: Pool
    buffers: Pool  # holds the five matrices here, and the diagonal
    stacked: Pool  # holds the problem's matrix
    triangle: Matrix  # strictly lower, of the symmetric P
    diagonal: Floats
    asymmetry: float  # of P as given, relative to its largest entry
    mirrors: bool  # one triangle alone stands for both
    was_triangle: bool  # the last sparse P had nonzeros on just one side of its diagonal
    a: Matrix
    g: Matrix
    row: Floats  # scratch
    square: Matrix
    spare: Matrix


@vectorised
def _is_ascending(start: Ints) -> bool:
    falls = 0
    for i in range(len(start) - 1):
        falls += start[i] > start[i + 1]
    return falls == 0


@vectorised
def _is_within(index: Ints, bound: int) -> bool:
    outside = 0
    for q in range(len(index)):
        outside += (index[q] < 0) | (index[q] >= bound)
    return outside == 0


@kernel
def _tidy(matrix: Matrix) -> None:
    """Sum the duplicates in sorted rows and drop the zeros."""
    count = q = 0
    for i in range(matrix.rows):
        end = matrix.start[i + 1]
        while q < end:
            j, value = matrix.index[q], matrix.value[q]
            q += 1
            while q < end and matrix.index[q] == j:
                value += matrix.value[q]
                q += 1
            matrix.index[count], matrix.value[count] = j, value
            count += value != 0.0
        matrix.start[i + 1] = count


@kernel
def _symmetrise(staging: Staging) -> None:
    """Fold `square` into a diagonal and a strictly lower triangle."""
    square, flipped, triangle, n = staging.square, staging.spare, staging.triangle, staging.square.rows
    transpose(flipped, square, staging.buffers)
    reserve(triangle, staging.buffers, n, n, entries(square) + 1)
    if len(staging.diagonal) != n:
        staging.diagonal = floats(staging.buffers, n)
    has_lower = has_upper = False
    for i in range(n):
        has_lower |= square.start[i] < square.start[i + 1] and square.index[square.start[i]] < i
        has_upper |= flipped.start[i] < flipped.start[i + 1] and flipped.index[flipped.start[i]] < i
    weight = 1.0 if staging.mirrors and not (has_lower and has_upper) else 0.5
    count, difference, staging.was_triangle = 0, 0.0, has_lower != has_upper
    for i in range(n):
        p, q, p_end, q_end = square.start[i], flipped.start[i], square.start[i + 1], flipped.start[i + 1]
        while True:
            jp, jq = square.index[p] if p < p_end else n, flipped.index[q] if q < q_end else n
            j = min(jp, jq)
            if j >= i:
                break
            below, above = square.value[p] if jp == j else 0.0, flipped.value[q] if jq == j else 0.0
            p, q, difference = p + (jp == j), q + (jq == j), max(difference, abs(below - above))
            triangle.index[count], triangle.value[count] = j, weight * below + weight * above
            count += triangle.value[count] != 0.0
        staging.diagonal[i] = square.value[p] if p < p_end and square.index[p] == i else 0.0
        triangle.start[i + 1] = count
    is_asymmetric = weight < 1.0 and difference > 0.0
    staging.asymmetry = difference / norm(square.value[: entries(square)]) if is_asymmetric else 0.0


@inline
def _target(staging: Staging, block: int) -> Matrix:
    return staging.square if block == BLOCK_P else (staging.a if block == BLOCK_A else staging.g)


@brief_entry
def stage_compressed(
    staging: Staging,
    block: int,
    start: Ints,
    index: Ints,
    value: Floats,
    rows: int,
    columns: int,
    by_rows: bool,
) -> bool:
    """Read a CSR or CSC matrix, whose indices may be unsorted or repeated."""
    raw, matrix = Matrix(), _target(staging, block)
    raw.rows, raw.columns = (rows, columns) if by_rows else (columns, rows)
    raw.start, raw.index, raw.value = start, index, value
    if max(rows, columns) > INDEX_LIMIT or len(start) != raw.rows + 1 or start[0] != 0:
        return False
    if not _is_ascending(start) or entries(raw) > min(min(len(index), len(value)), INDEX_LIMIT):
        return False
    if not _is_within(index[: entries(raw)], raw.columns):
        return False
    if by_rows and block != BLOCK_P:  # P is folded, so its transpose serves as well
        transpose(staging.spare, raw, staging.buffers)
        transpose(matrix, staging.spare, staging.buffers)
    else:
        transpose(matrix, raw, staging.buffers)
    _tidy(matrix)
    if not all_finite(matrix.value[: entries(matrix)]):
        return False
    if block == BLOCK_P:
        _symmetrise(staging)
    return True


@kernel
def _narrowed(wide: Longs, pool: Pool) -> Ints:
    """Convert indices to 32 bits; one that does not fit stays out of range."""
    narrow = ints(pool, len(wide))
    for i in range(len(wide)):
        narrow[i] = min(max(wide[i], -1), INDEX_LIMIT + 1)
    return narrow


@brief_entry
def stage_wide(
    staging: Staging,
    block: int,
    start: Longs,
    index: Longs,
    value: Floats,
    rows: int,
    columns: int,
    by_rows: bool,
) -> bool:
    """Read a CSR or CSC matrix with 64-bit indices."""
    narrow_start, narrow_index = _narrowed(start, staging.scratch), _narrowed(index, staging.scratch)
    is_sound = stage_compressed(staging, block, narrow_start, narrow_index, value, rows, columns, by_rows)
    release(staging.scratch)
    return is_sound


@inline
def _forget(matrix: Matrix) -> None:
    matrix.rows, matrix.start, matrix.index = 0, matrix.start[:0], matrix.index[:0]
    matrix.value = matrix.value[:0]


@kernel
def empty_buffers(staging: Staging) -> None:
    """Give the memory of the staged matrices back. Many problems are never updated."""
    _forget(staging.triangle)
    _forget(staging.a)
    _forget(staging.g)
    _forget(staging.square)
    _forget(staging.spare)
    staging.diagonal = staging.diagonal[:0]
    release(staging.buffers)
