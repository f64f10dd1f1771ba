"""Sparse matrices by rows, and their products with vectors."""

from ..jit import Floats, Ints, Pool, inline, ints, kernel, struct, unset_floats
from ..jit.primitives import load, load_first, splat, store, total
from ..jit.target import LANES
from .vectors import accumulate, add_scaled, fill_ints

SHORTEST_RUN = 6  # entries; shorter gapless rows are no faster with vector instructions
GATHER_COST = 6  # of an entry picked from a row, in entries that are read in a run


@struct
class Matrix:
    """Row i holds the entries `start[i]` to `start[i + 1]`. The arrays may have room to spare."""

    rows: int
    columns: int
    start: Ints
    index: Ints
    value: Floats


@inline
def entries(matrix: Matrix) -> int:
    """Return the number of stored entries."""
    return matrix.start[matrix.rows]


@inline
def row_values(matrix: Matrix, i: int) -> Floats:
    """Return the stored entries of row i."""
    return matrix.value[matrix.start[i] : matrix.start[i + 1]]


@inline
def is_run(matrix: Matrix, first: int, last: int) -> bool:
    """Tell whether the sorted entries from `first` to `last` are many and have no gap."""
    count = last - first
    return count >= SHORTEST_RUN and matrix.index[last - 1] - matrix.index[first] == count - 1


@kernel
def reserve(matrix: Matrix, pool: Pool, rows: int, columns: int, count: int) -> None:
    """Give the matrix a shape and room for `count` entries. Room doubles, so waste is bounded."""
    matrix.rows, matrix.columns = rows, columns
    if len(matrix.start) < rows + 2:
        matrix.start = ints(pool, max(rows + 2, 2 * len(matrix.start)))
    if len(matrix.index) < count:
        room = max(count, 2 * len(matrix.index))
        matrix.value = unset_floats(pool, room)
        matrix.index = ints(pool, room)


@kernel
def transpose(target: Matrix, source: Matrix, pool: Pool) -> None:
    """Write the transpose, whose rows come out sorted whether or not the source's are."""
    reserve(target, pool, source.columns, source.rows, entries(source))
    cursor = target.start[1 : target.rows + 1]
    fill_ints(target.start[: target.rows + 1], 0)
    for p in range(entries(source)):
        cursor[source.index[p]] += 1
    accumulate(cursor)
    for i in range(source.rows):
        for p in range(source.start[i], source.start[i + 1]):
            j = source.index[p]
            q = cursor[j]
            cursor[j] = q + 1
            target.index[q], target.value[q] = i, source.value[p]


@inline
def starts_vector(matrix: Matrix, at: int, end: int) -> bool:
    """Tell whether a whole vector of entries without a gap begins here."""
    return at + LANES <= end and matrix.index[at + LANES - 1] - matrix.index[at] == LANES - 1


@kernel
def multiply_into(
    matrix: Matrix, first: int, last: int, v: Floats, rows: Floats, columns: Floats, base: int
) -> None:
    """`multiply`, with `columns` beginning at column `base`."""
    index, value = matrix.index, matrix.value
    for i in range(first, last):
        p, end, factor, product = matrix.start[i], matrix.start[i + 1], v[i], 0.0
        if end - p < SHORTEST_RUN:
            for q in range(p, end):
                j, entry = index[q], value[q]
                product += entry * v[j]
                columns[j - base] += entry * factor
        else:
            products, factors = splat(0.0), splat(factor)
            while p < end:
                j = index[p]
                if starts_vector(matrix, p, end):
                    products += load(value, p) * load(v, j)
                    store(columns, j - base, load(columns, j - base) + load(value, p) * factors)
                    p += LANES
                else:
                    product += value[p] * v[j]
                    columns[j - base] += value[p] * factor
                    p += 1
            product += total(products)
        rows[i] = product


@inline
def multiply(matrix: Matrix, first: int, last: int, v: Floats, rows: Floats, columns: Floats) -> None:
    """With M the rows from `first` to `last`, set those of `rows` to M v and add M'v to `columns`.

    Given a strictly lower triangle and one array for both results, this is the symmetric product.
    """
    multiply_into(matrix, first, last, v, rows, columns, 0)


@inline
def dot_row(matrix: Matrix, i: int, x: Floats) -> float:
    """Return the product of row i with x."""
    begin, end, product = matrix.start[i], matrix.start[i + 1], 0.0
    is_full = end - begin == matrix.columns
    if is_full or is_run(matrix, begin, end):
        shift, even, odd = -begin if is_full else matrix.index[begin] - begin, splat(0.0), splat(0.0)
        while begin + 2 * LANES <= end:
            even += load(matrix.value, begin) * load(x, begin + shift)
            odd += load(matrix.value, begin + LANES) * load(x, begin + shift + LANES)
            begin += 2 * LANES
        for p in range(begin, end, LANES):
            even += load_first(matrix.value, p, end - p) * load_first(x, p + shift, end - p)
        return total(even + odd)
    for p in range(begin, end):
        product += matrix.value[p] * x[matrix.index[p]]
    return product


@kernel
def add_row(y: Floats, alpha: float, matrix: Matrix, i: int) -> None:
    """y += alpha times row i."""
    begin, end = matrix.start[i], matrix.start[i + 1]
    if is_run(matrix, begin, end):
        add_scaled(y[matrix.index[begin] : matrix.index[end - 1] + 1], alpha, matrix.value[begin:])
    else:
        for p in range(begin, end):
            y[matrix.index[p]] += alpha * matrix.value[p]


@kernel
def add_symmetric_product(y: Floats, lower: Matrix, x: Floats, support: Ints) -> None:
    """y += (L + L')x for a strictly lower triangle L. `support` lists x's nonzeros in order."""
    count = 0
    for i in range(support[0] if len(support) > 0 else len(y), len(y)):
        begin = lower.start[i]
        if lower.start[i + 1] - begin == i and GATHER_COST * count < i:
            product = 0.0
            for k in range(count):
                product += lower.value[begin + support[k]] * x[support[k]]
            y[i] += product
        else:
            y[i] += dot_row(lower, i, x)
        if x[i] != 0.0:
            add_row(y, x[i], lower, i)
            count += 1
