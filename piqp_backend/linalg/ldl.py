"""The numeric phase of the sparse, pivot-free, left-looking LDL, and solves with it."""

from ..jit import Floats, Ints, inline, kernel
from .matrix import Matrix, entries
from .panels import backward, factor_panel, forward
from .pivots import accept_pivot
from .products import subtract_product
from .symbolic import Factor, height_of, width_of
from .tiles import Panel, view
from .vectors import fill, fill_ints

NONE = -1


@kernel
def _factor_scalar_columns(factor: Factor) -> None:
    start, row, values, x, pivots = factor.start, factor.row, factor.values, factor.x, factor.pivots
    for j in range(factor.partition.scalar):
        for p in range(start[j], start[j + 1]):
            x[row[p]] = values[p]
        pivot = pivots.value[j]
        for q in range(factor.across_start[j], factor.across_start[j + 1]):
            at = factor.across[q]
            k = factor.column[at]
            multiple = values[at] * pivots.value[k]
            pivot -= values[at] * multiple
            for p in range(at + 1, start[k + 1]):
                x[row[p]] -= values[p] * multiple
        inverse = accept_pivot(pivots, j, pivot)
        for p in range(start[j], start[j + 1]):
            values[p] = x[row[p]] * inverse


@kernel
def _update_from_scalar_columns(factor: Factor, panel: Panel, first: int) -> None:
    """Complete the panel's diagonal, and subtract what the scalar columns contribute."""
    row, values, place = factor.row, factor.values, factor.place
    for j in range(panel.columns):
        column = panel.values[j * panel.stride :]
        pivot = factor.pivots.value[first + j]
        for q in range(factor.across_start[first + j], factor.across_start[first + j + 1]):
            at = factor.across[q]
            k = factor.column[at]
            multiple = values[at] * factor.pivots.value[k]
            pivot -= values[at] * multiple
            for p in range(at + 1, factor.start[k + 1]):
                column[place[row[p]]] -= values[p] * multiple
        column[j] = pivot


@inline
def _wait(factor: Factor, block: int, at: int) -> None:
    """Queue a finished panel at the panel that owns its next row, `row[at]`."""
    if at < factor.start[block + 1]:
        owner = factor.partition.block[factor.row[at]]
        factor.progress[block], factor.next_waiting[block] = at, factor.waiting[owner]
        factor.waiting[owner] = block


@kernel
def _update_from_panels(factor: Factor, panel: Panel, block: int) -> None:
    """Subtract what the panels queued at this one contribute."""
    target, source = Panel(), Panel()
    other, beyond = factor.waiting[block], factor.partition.first[block + 1]
    while other != NONE:
        at, following = factor.progress[other], factor.next_waiting[other]
        rows, inside, height = factor.start[other + 1] - at, 0, height_of(factor, other)
        for i in range(rows):
            factor.places[i] = factor.place[factor.row[at + i]]
            inside += factor.row[at + i] < beyond
        values = factor.values[factor.offset[other] + height - rows :]
        view(source, values, height, rows, width_of(factor, other))
        view(target, panel.values, panel.stride, panel.rows, inside)
        d = factor.pivots.value[factor.partition.first[other] :]
        subtract_product(target, factor.places, source, d, factor.work)
        _wait(factor, other, at + inside)
        other = following


@kernel
def factorise(factor: Factor, lower: Matrix, diagonal: Floats, shift: Floats) -> None:
    """Factor the symmetric matrix with the given triangle and `diagonal + shift` on its diagonal."""
    partition, pivots, panel = factor.partition, factor.pivots, Panel()
    fill(factor.values, 0.0)
    for p in range(entries(lower)):
        factor.values[factor.slot[p]] = lower.value[p]
    for j in range(lower.rows):
        node = partition.order[j]
        pivots.least[j], pivots.value[j] = shift[node], diagonal[node] + shift[node]
    pivots.repaired = pivots.flips = 0
    _factor_scalar_columns(factor)
    fill_ints(factor.waiting, NONE)
    for block in range(partition.scalar, partition.blocks):
        first, width, height = partition.first[block], width_of(factor, block), height_of(factor, block)
        for i in range(width):
            factor.place[first + i] = i
        for i in range(width, height):
            factor.place[factor.row[factor.start[block] + i - width]] = i
        view(panel, factor.values[factor.offset[block] :], height, height, width)
        _update_from_scalar_columns(factor, panel, first)
        _update_from_panels(factor, panel, block)
        factor_panel(panel, pivots, first, factor.work)
        _wait(factor, block, factor.start[block])


@inline
def _rows_below(factor: Factor, block: int) -> Ints:
    return factor.row[factor.start[block] : factor.start[block + 1]]


@inline
def _gather(factor: Factor, block: int) -> Floats:
    """Return the entries of x at all rows of a panel."""
    first, width, rows = factor.partition.first[block], width_of(factor, block), _rows_below(factor, block)
    for i in range(width):
        factor.gathered[i] = factor.x[first + i]
    for i in range(len(rows)):
        factor.gathered[width + i] = factor.x[rows[i]]
    return factor.gathered[: width + len(rows)]


@kernel
def _solve_panels(factor: Factor) -> None:
    """Solve with the trailing part L D L' that the panels form."""
    partition, x = factor.partition, factor.x
    for block in range(partition.scalar, partition.blocks):
        first, width, local = partition.first[block], width_of(factor, block), _gather(factor, block)
        forward(factor.values[factor.offset[block] :], len(local), width, local)
        for i in range(width):
            x[first + i] = local[i] * factor.pivots.inverse[first + i]
        rows = _rows_below(factor, block)
        for i in range(len(rows)):
            x[rows[i]] = local[width + i]
    for block in range(partition.blocks - 1, partition.scalar - 1, -1):
        first, width, local = partition.first[block], width_of(factor, block), _gather(factor, block)
        backward(factor.values[factor.offset[block] :], len(local), width, local)
        for i in range(width):
            x[first + i] = local[i]


@kernel
def solve(factor: Factor, rhs: Floats, solution: Floats) -> None:
    """Solve with the factored matrix. The two vectors may be one."""
    order, scalar, x = factor.partition.order, factor.partition.scalar, factor.x
    start, row, column, values = factor.start, factor.row, factor.column, factor.values
    for j in range(len(x)):
        x[j] = rhs[order[j]]
    for p in range(start[scalar]):  # one flat loop: no short inner ones to mispredict
        x[row[p]] -= values[p] * x[column[p]]
    if scalar < len(x):
        _solve_panels(factor)
    for j in range(scalar, len(x)):
        solution[order[j]] = x[j]
    for j in range(scalar - 1, -1, -1):
        value = x[j] * factor.pivots.inverse[j]
        for p in range(start[j + 1] - 1, start[j] - 1, -1):
            value -= values[p] * x[row[p]]
        x[j] = solution[order[j]] = value
