"""The storage of a sparse LDL factor."""

from ..jit import Floats, Ints, inline, kernel, struct
from ..jit.team import Task
from .matrix import Matrix
from .pivots import Pivots
from .schedule import Schedule
from .supernodes import Partition
from .tiles import STRIP, Panel, view
from .vectors import fill

NO_ENTRY = -1


@struct
class Factor:
    """L D L' of a permuted matrix: scalar columns first, then dense panels.

    Block b has the rows `row[start[b]:start[b + 1]]` below its own columns, in ascending order. Its values
    begin at `offset[b]`; a scalar column's lie at the same places as its rows. A *flat* panel has a diagonal
    top and nothing that updates the rest, so it holds just the matrix's own entries below: L times D.
    """

    partition: Partition
    schedule: Schedule
    start: Ints
    row: Ints
    offset: Ints
    is_flat: Ints
    values: Floats
    pivots: Pivots
    column: Ints  # of each entry of the scalar columns...
    origin: Ints  # ...and the entry of the matrix there, or NO_ENTRY
    entry_start: Ints  # any other panel takes the matrix's `entry[entry_start[b]:...]`...
    entry: Ints
    slot: Ints  # ...to these places of its values
    update_start: Ints  # block b is updated by `updater[update_start[b]:...]`...
    updater: Ints
    update_row: Ints  # ...from these places in `row` on
    border_start: Ints  # task t reaches the later tasks' rows `border[border_start[t]:...]`...
    border: Ints
    carry: Floats  # ...and leaves here what a solve adds to them
    x: Floats
    height: int  # the most of any panel
    width: int


@inline
def width_of(factor: Factor, block: int) -> int:
    """Return the number of columns of a block."""
    return factor.partition.first[block + 1] - factor.partition.first[block]


@inline
def top_of(factor: Factor, block: int) -> int:
    """Return how many of its own rows a panel stores."""
    return 0 if factor.is_flat[block] else width_of(factor, block)


@inline
def rows_below(factor: Factor, block: int) -> Ints:
    """Return the rows of a block below its own."""
    return factor.row[factor.start[block] : factor.start[block + 1]]


@inline
def height_of(factor: Factor, block: int) -> int:
    """Return the number of rows that a panel stores. Rows of zeros spare its columns a partial vector."""
    return (top_of(factor, block) + factor.start[block + 1] - factor.start[block] + STRIP - 1) & -STRIP


@inline
def view_panel(panel: Panel, factor: Factor, block: int) -> None:
    """Point `panel` at a block."""
    height = height_of(factor, block)
    view(panel, factor.values[factor.offset[block] :], height, height, width_of(factor, block))


@inline
def vector_in(factor: Factor, task: Task) -> Floats:
    """Return a thread's own vector over all rows. Before it lies a workspace, or `gathered_in`."""
    return task.scratch[len(task.scratch) - len(factor.x) :]


@inline
def gathered_in(factor: Factor, task: Task) -> Floats:
    """Return a thread's room for two vectors over the rows of one panel."""
    return task.scratch[: 2 * factor.height]


@inline
def _find_row(rows: Ints, row: int) -> int:
    low, count = 0, len(rows)
    while count > 1:
        low, count = low + count // 2 if rows[low + count // 2] <= row else low, count - count // 2
    return low


@kernel
def load_flat_panels(factor: Factor, lower: Matrix) -> None:
    """Take the entries that no factorisation changes."""
    partition, flats = factor.partition, 0
    for block in range(partition.scalar, partition.blocks):
        if factor.is_flat[block]:
            fill(factor.values[factor.offset[block] : factor.offset[block + 1]], 0.0)
            flats += 1
    last_block = last_row = down = height = 0
    for i in range(lower.rows if flats > 0 else 0):
        for q in range(lower.start[i], lower.start[i + 1]):
            one, other = partition.position[i], partition.position[lower.index[q]]
            column, row = min(one, other), max(one, other)
            block = partition.block[column]
            if factor.is_flat[block]:
                if block != last_block or row != last_row:
                    last_block, last_row, height = block, row, height_of(factor, block)
                    down = _find_row(rows_below(factor, block), row)
                factor.values[factor.offset[block] + (column - partition.first[block]) * height + down] = (
                    lower.value[q]
                )
