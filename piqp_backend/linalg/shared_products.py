"""The product of a long matrix and its transpose with a vector, in parts that threads may share.

Each part of the rows adds to the transposed product in a window of its own, and the windows are then
summed in order. The parts depend on the pattern alone, and so does the result.
"""

from ..jit import Floats, Ints, Pool, ints, kernel, struct, unset_floats
from ..jit.primitives import bind
from ..jit.team import Task, Team, share
from .matrix import Matrix, multiply, multiply_into
from .vectors import add_scaled, fill

PART = 2**15  # entries, at least
MOST_PARTS = 64
WINDOW_SHARE = 8  # entries of a part for each column that it spans; with fewer, the summing does not pay


@struct
class Split:
    """Part k has the rows from `rows[k]`, whose columns span from `first[k]` to `last[k]`."""

    rows: Ints
    first: Ints
    last: Ints
    offset: Ints  # of its window
    windows: Floats


@struct
class Product:
    """What the tasks need to know."""

    matrix: Matrix
    split: Split
    v: Floats
    rows: Floats
    columns: Floats


@kernel
def _cut(split: Split, matrix: Matrix, first: int, last: int, parts: int) -> int:
    """Cut into parts of equal weight, and return the size of their windows."""
    i, weight = first, matrix.start[last] - matrix.start[first] + last - first
    for k in range(parts):
        split.rows[k], low, high = i, matrix.columns, 0
        while i < last and (matrix.start[i] - matrix.start[first] + i - first) * parts < weight * (k + 1):
            if matrix.start[i] < matrix.start[i + 1]:
                low = min(low, matrix.index[matrix.start[i]])
                high = max(high, matrix.index[matrix.start[i + 1] - 1] + 1)
            i += 1
        split.first[k], split.last[k] = min(low, high), high
        split.offset[k + 1] = split.offset[k] + (high - split.first[k] + 7 & -8)
    split.rows[parts] = last
    return split.offset[parts]


@kernel
def _split_rows(split: Split, matrix: Matrix, first: int, last: int, pool: Pool) -> None:
    """Choose as many parts for these rows as pay, which may be one."""
    count = matrix.start[last] - matrix.start[first]
    parts = max(min(count // PART, MOST_PARTS), 1)
    split.rows, split.offset = ints(pool, parts + 1), ints(pool, parts + 1)
    split.first, split.last = ints(pool, parts), ints(pool, parts)
    while parts > 1 and WINDOW_SHARE * (_cut(split, matrix, first, last, parts) - matrix.columns) > count:
        parts //= 2
    split.rows[0], split.rows[parts], split.rows = first, last, split.rows[: parts + 1]
    split.windows = unset_floats(pool, split.offset[parts] if parts > 1 else 0)


@kernel
def _multiply_part(product: Product, task: Task) -> None:
    split, k = product.split, task.number
    window = split.windows[split.offset[k] : split.offset[k + 1]]
    fill(window, 0.0)
    multiply_into(
        product.matrix, split.rows[k], split.rows[k + 1], product.v, product.rows, window, split.first[k]
    )


@kernel
def _sum_windows(product: Product, task: Task) -> None:
    split, parts, count = product.split, len(product.split.rows) - 1, product.matrix.columns
    for k in range(parts):
        first = max(count * task.number // parts, split.first[k])
        last = min(count * (task.number + 1) // parts, split.last[k])
        if first < last:
            add_scaled(
                product.columns[first:last], 1.0, split.windows[split.offset[k] + first - split.first[k] :]
            )


@kernel
def multiply_shared(product: Product, v: Floats, rows: Floats, columns: Floats, team: Team) -> None:
    """`multiply` for the rows that were split."""
    split, parts = product.split, len(product.split.rows) - 1
    if parts == 1:
        multiply(product.matrix, split.rows[0], split.rows[1], v, rows, columns)
        return
    product.v, product.rows, product.columns, team.job = v, rows, columns, bind(_multiply_part, product)
    share(team, parts)
    team.job = bind(_sum_windows, product)
    share(team, parts)


@kernel
def prepare_product(product: Product, matrix: Matrix, first: int, last: int, pool: Pool) -> None:
    """Get ready for products with these rows of a matrix whose arrays stay."""
    own = product.matrix
    own.rows, own.columns, own.start = matrix.rows, matrix.columns, matrix.start
    own.index, own.value = matrix.index, matrix.value
    _split_rows(product.split, matrix, first, last, pool)
