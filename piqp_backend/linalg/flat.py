"""Flat panels: independent columns that hold the matrix's own entries, and are never factored again.

Such a panel is dense in a *core* of its rows. Each *stray* row before or after those has one entry, in a
column of its own, as where dynamics tie a state to the next. These entries follow the core in the values.
"""

from ..jit import Floats, Ints, inline, kernel
from ..jit.primitives import load_first, splat, store_first
from ..jit.target import LANES
from .factor import SEVERAL, Factor, core_of, core_size, height_of, rows_below, view_panel, width_of
from .matrix import Matrix
from .rectangles import add_columns, dot_columns
from .tiles import Panel
from .vectors import fill

FEWEST_STRAYS = 8  # rows; fewer cost less as zeros in the core


@inline
def _claims_column(factor: Factor, p: int, is_taken: Ints) -> bool:
    j = factor.column[p]
    if j == SEVERAL or is_taken[j]:
        return False
    is_taken[j] = 1
    return True


@kernel
def find_core(factor: Factor, block: int, is_taken: Ints) -> None:
    """Leave the stray rows out of a flat panel's core. `is_taken` is zero for its columns."""
    first, last = factor.start[block], factor.start[block + 1]
    while first < last and _claims_column(factor, first, is_taken):
        first += 1
    while first < last and _claims_column(factor, last - 1, is_taken):
        last -= 1
    if factor.start[block + 1] - factor.start[block] - (last - first) >= FEWEST_STRAYS:
        panel = block - factor.partition.scalar
        factor.core_start[panel], factor.core_end[panel] = first, last


@inline
def stray_count(factor: Factor, block: int) -> int:
    """Return how many rows of a panel are outside its core."""
    return factor.start[block + 1] - factor.start[block] - core_size(factor, block)


@inline
def _strays_of(factor: Factor, block: int) -> Floats:
    first = factor.offset[block] + width_of(factor, block) * height_of(factor, block)
    return factor.values[first : first + stray_count(factor, block)]


@inline
def _place_of_stray(factor: Factor, block: int, k: int) -> int:
    """Return the place in `row` of the panel's stray number k."""
    p = factor.start[block] + k
    return p if p < factor.core_start[block - factor.partition.scalar] else p + core_size(factor, block)


@inline
def _find_row(rows: Ints, row: int) -> int:
    low, count = 0, len(rows)
    while count > 1:
        low, count = low + count // 2 if rows[low + count // 2] <= row else low, count - count // 2
    return low


@kernel
def load_flat_panels(factor: Factor, lower: Matrix, new_from: int) -> None:
    """Take the entries that no factorisation changes. Those before row `new_from` are in place."""
    partition, flats = factor.partition, 0
    for block in range(partition.scalar, partition.blocks):
        flats += factor.is_flat[block]
        if factor.is_flat[block] and new_from == 0:
            fill(factor.values[factor.offset[block] : factor.offset[block + 1]], 0.0)
    first = last = last_row = base = step = 0  # the entries of that row lie at `base + column * step`
    for i in range(new_from, lower.rows if flats > 0 else 0):
        one = partition.position[i]
        for q in range(lower.start[i], lower.start[i + 1]):
            other = partition.position[lower.index[q]]
            column, row = min(one, other), max(one, other)
            if not (row == last_row and first <= column < last):
                block = partition.block[column]
                if not factor.is_flat[block]:
                    continue
                first, last, last_row = partition.first[block], partition.first[block + 1], row
                k, height = _find_row(rows_below(factor, block), row), height_of(factor, block)
                down = factor.start[block] + k - factor.core_start[block - partition.scalar]
                base, step = factor.offset[block] + down - first * height, height
                if not 0 <= down < core_size(factor, block):
                    k -= 0 if down < 0 else core_size(factor, block)
                    base, step = factor.offset[block] + (last - first) * height + k, 0
            factor.values[base + column * step] = lower.value[q]


@inline
def _subtract_multiple(target: Floats, step: int, places: Ints, multiple: float, source: Floats) -> None:
    count = len(places)
    if step == 1 and count > 0 and places[count - 1] - places[0] == count - 1:
        for i in range(0, count, LANES):
            at, change = places[0] + i, load_first(source, i, count - i) * splat(multiple)
            store_first(target, at, count - i, load_first(target, at, count - i) - change)
    else:
        for i in range(count):
            target[places[i] * step] -= source[i] * multiple


@kernel
def subtract_strays(target: Panel, places: Ints, before: int, factor: Factor, block: int, at: int) -> None:
    """Subtract the terms of a flat panel's update that have a stray entry in them.

    Its rows from `at` on go to `places`. The first `target.columns` of those are the target's columns, and
    the first `before` are left out as rows.
    """
    panel, strays, core = block - factor.partition.scalar, _strays_of(factor, block), Panel()
    view_panel(core, factor, block)
    first, last = factor.core_start[panel] - at, factor.core_end[panel] - at
    for k in range(len(strays)):
        t = _place_of_stray(factor, block, k) - at
        if not 0 <= t < len(places):
            continue
        j, is_column = factor.column[at + t], t < target.columns
        multiple = strays[k] * factor.pivots.inverse[j]
        source = core.values[(j - factor.partition.first[block]) * core.stride :]
        if is_column and t >= before:
            target.values[places[t] * (target.stride + 1)] -= strays[k] * multiple
        if t < first and is_column:
            begin, end = max(first, before), min(last, len(places))
            if begin < end:
                column = target.values[places[t] * target.stride :]
                _subtract_multiple(column, 1, places[begin:end], multiple, source[begin - first :])
        elif t >= max(last, before):
            begin, end = max(first, 0), min(last, target.columns)
            if begin < end:
                row = target.values[places[t] :]
                _subtract_multiple(row, target.stride, places[begin:end], multiple, source[begin - first :])


@kernel
def forward_flat(factor: Factor, block: int, x: Floats, gathered: Floats) -> None:
    """Apply the inverses of a flat panel's L and D."""
    panel, first, rows = Panel(), factor.partition.first[block], core_of(factor, block)
    view_panel(panel, factor, block)
    for i in range(0, panel.columns, LANES):
        n, j = panel.columns - i, first + i
        store_first(x, j, n, load_first(x, j, n) * load_first(factor.pivots.inverse, j, n))
    for i in range(0, panel.rows, LANES):
        store_first(gathered, i, panel.rows - i, splat(0.0))
    add_columns(panel, x[first:], gathered)
    for i in range(len(rows)):
        x[rows[i]] -= gathered[i]
    strays = _strays_of(factor, block)
    for k in range(len(strays)):
        p = _place_of_stray(factor, block, k)
        x[factor.row[p]] -= strays[k] * x[factor.column[p]]


@kernel
def backward_flat(factor: Factor, block: int, gathered: Floats) -> None:
    """Apply the inverse of its transposed L."""
    panel, first, rows, x = Panel(), factor.partition.first[block], core_of(factor, block), factor.x
    view_panel(panel, factor, block)
    for i in range(panel.rows):
        gathered[i] = x[rows[i]] if i < len(rows) else 0.0
    products, strays = gathered[panel.rows :], _strays_of(factor, block)
    dot_columns(panel, gathered, products)
    for k in range(len(strays)):
        p = _place_of_stray(factor, block, k)
        products[factor.column[p] - first] += strays[k] * x[factor.row[p]]
    for i in range(panel.columns):
        x[first + i] -= products[i] * factor.pivots.inverse[first + i]
