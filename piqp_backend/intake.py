"""Reads the user's matrices and vectors into canonical form, checking all that kernels rely on.

The canonical form has sorted rows and neither duplicates nor zeros, so every way of writing a
problem gives the same bits. Readers answer only whether the input is sound; `inputs` says why not.
"""

import math

from .ipm.problem import Problem
from .jit import Floats, Ints, Longs, Pool, brief_entry, floats, inline, kernel, struct, vectorised
from .jit.primitives import given
from .linalg.matrix import Matrix, entries, reserve, transpose
from .linalg.vectors import all_finite, copy, copy_ints, fill, norm

INDEX_LIMIT = 2**30 - 8  # rows, columns or entries; a graph stores each entry twice in 32 bits
NO_LIMIT = 1e19  # a limit beyond this, on its loose side, stands for none
BLOCK_P, BLOCK_A, BLOCK_G = 0, 1, 2


@struct
class Intake:
    """The matrices last read, which wait here until all of a set-up or update has proved sound."""

    pool: Pool
    triangle: Matrix  # strictly lower, of the symmetric P
    diagonal: Floats
    asymmetry: float  # of P as given, relative to its largest entry
    mirrors: bool  # one triangle alone stands for both
    a: Matrix
    g: Matrix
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


@vectorised
def _count_nonzeros(values: Floats) -> int:
    count = 0
    for q in range(len(values)):
        count += values[q] != 0.0
    return count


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
def _symmetrise(intake: Intake) -> None:
    """Fold `square` into a diagonal and a strictly lower triangle."""
    square, flipped, triangle, n = intake.square, intake.spare, intake.triangle, intake.square.rows
    transpose(flipped, square, intake.pool)
    reserve(triangle, intake.pool, n, n, entries(square) + 1)
    if len(intake.diagonal) != n:
        intake.diagonal = floats(intake.pool, n)
    has_lower = has_upper = False
    for i in range(n):
        has_lower |= square.start[i] < square.start[i + 1] and square.index[square.start[i]] < i
        has_upper |= flipped.start[i] < flipped.start[i + 1] and flipped.index[flipped.start[i]] < i
    weight = 1.0 if intake.mirrors and not (has_lower and has_upper) else 0.5
    count, difference = 0, 0.0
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
        intake.diagonal[i] = square.value[p] if p < p_end and square.index[p] == i else 0.0
        triangle.start[i + 1] = count
    is_asymmetric = weight < 1.0 and difference > 0.0
    intake.asymmetry = difference / norm(square.value[: entries(square)]) if is_asymmetric else 0.0


@inline
def _target(intake: Intake, block: int) -> Matrix:
    return intake.square if block == BLOCK_P else (intake.a if block == BLOCK_A else intake.g)


@brief_entry
def read_dense(intake: Intake, block: int, values: Floats, rows: int, columns: int) -> bool:
    """Read a matrix stored row after row."""
    if len(values) != rows * columns or max(rows, columns) > INDEX_LIMIT or not all_finite(values):
        return False
    matrix, count = _target(intake, block), _count_nonzeros(values)
    if count > INDEX_LIMIT:
        return False
    reserve(matrix, intake.pool, rows, columns, count + 1)
    count = 0
    for i in range(rows):
        for j in range(columns):
            value = values[i * columns + j]
            matrix.index[count], matrix.value[count] = j, value
            count += value != 0.0
        matrix.start[i + 1] = count
    if block == BLOCK_P:
        _symmetrise(intake)
    return True


@brief_entry
def read_compressed(
    intake: Intake,
    block: int,
    start: Ints,
    index: Ints,
    value: Floats,
    rows: int,
    columns: int,
    by_rows: bool,
) -> bool:
    """Read a CSR or CSC matrix, whose indices may be unsorted or repeated."""
    raw, matrix = Matrix(), _target(intake, block)
    raw.rows, raw.columns = (rows, columns) if by_rows else (columns, rows)
    raw.start, raw.index, raw.value = start, index, value
    if max(rows, columns) > INDEX_LIMIT or len(start) != raw.rows + 1 or start[0] != 0:
        return False
    if not _is_ascending(start) or entries(raw) > min(min(len(index), len(value)), INDEX_LIMIT):
        return False
    if not _is_within(index[: entries(raw)], raw.columns):
        return False
    if by_rows and block != BLOCK_P:  # P is folded, so its transpose serves as well
        transpose(intake.spare, raw, intake.pool)
        transpose(matrix, intake.spare, intake.pool)
    else:
        transpose(matrix, raw, intake.pool)
    _tidy(matrix)
    if not all_finite(matrix.value[: entries(matrix)]):
        return False
    if block == BLOCK_P:
        _symmetrise(intake)
    return True


@brief_entry
def narrow(source: Longs, target: Ints) -> None:
    """Convert indices to 32 bits; one that does not fit stays out of range."""
    for i in range(min(len(source), len(target))):
        target[i] = min(max(source[i], -1), INDEX_LIMIT + 1)


@vectorised
def is_sound_limit(limit: Floats, count: int) -> bool:
    """Tell whether a vector of limits is absent, or has the right length and no NaN."""
    faults = 0
    for i in range(len(limit)):
        faults += limit[i] != limit[i]
    return not given(limit) or (len(limit) == count and faults == 0)


@vectorised
def store_limit(target: Floats, limit: Floats, sign: float) -> None:
    """Store upper limits, or with a negative sign lower ones, if they are given."""
    for i in range(len(limit)):
        target[i] = sign * math.inf if sign * limit[i] > NO_LIMIT else limit[i]


@kernel
def _append(target: Matrix, first: int, source: Matrix) -> None:
    base, count = target.start[first], entries(source)
    copy_ints(target.index[base : base + count], source.index)
    copy(target.value[base : base + count], source.value)
    for i in range(source.rows):
        target.start[first + i + 1] = base + source.start[i + 1]


@kernel
def stack_matrices(problem: Problem, intake: Intake) -> bool:
    """Give a new problem the matrices read, unless together they are too large."""
    if len(intake.diagonal) == 0:
        reserve(intake.triangle, intake.pool, problem.n, problem.n, 0)
    reserve(intake.a, intake.pool, problem.p, problem.n, 0)
    reserve(intake.g, intake.pool, problem.size - problem.n - problem.p, problem.n, 0)
    count = entries(intake.triangle) + entries(intake.a) + entries(intake.g)
    if count + 2 * problem.size > INDEX_LIMIT // 2:
        return False
    reserve(problem.matrix, intake.pool, problem.size, problem.n, count)
    _append(problem.matrix, 0, intake.triangle)
    _append(problem.matrix, problem.n, intake.a)
    _append(problem.matrix, problem.n + problem.p, intake.g)
    copy(problem.diagonal[: len(intake.diagonal)], intake.diagonal)
    fill(problem.lower, -math.inf)
    fill(problem.upper, math.inf)
    return True
