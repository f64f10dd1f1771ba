"""Sparse matrices by rows, and their products with vectors."""

from ..jit import Floats, Ints, Pool, inline, ints, kernel, struct, unset_floats
from ..jit.primitives import load_first, splat, store_first, total
from ..jit.target import LANES
from .vectors import accumulate, fill_ints

SHORTEST_RUN = 6  # entries; shorter gapless rows are no faster with vector instructions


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


@kernel
def multiply(matrix: Matrix, first: int, last: int, v: Floats, rows: Floats, columns: Floats) -> None:
    """With M the rows from `first` to `last`, set those of `rows` to M v and add M'v to `columns`.

    Given a strictly lower triangle and one array for both results, this is the symmetric product.
    """
    index, value = matrix.index, matrix.value
    for i in range(first, last):
        begin, end, factor, product = matrix.start[i], matrix.start[i + 1], v[i], 0.0
        if is_run(matrix, begin, end):
            shift, products, factors = index[begin] - begin, splat(0.0), splat(factor)
            for p in range(begin, end, LANES):
                row = load_first(value, p, end - p)
                products += row * load_first(v, p + shift, end - p)
                sums = load_first(columns, p + shift, end - p) + row * factors
                store_first(columns, p + shift, end - p, sums)
            product = total(products)
        else:
            for p in range(begin, end):
                j, entry = index[p], value[p]
                product += entry * v[j]
                columns[j] += entry * factor
        rows[i] = product
