"""The symbolic phase of the sparse LDL: lays out the factor once for all numeric phases."""

from ..jit import Floats, Ints, Pool, floats, inline, ints, kernel, struct, unset_floats
from .etree import ROOT, Tree
from .graph import Graph
from .pivots import Pivots, allocate_pivots
from .products import Workspace, allocate_workspace
from .supernodes import Partition
from .tiles import SLACK
from .vectors import accumulate, fill_ints


@struct
class Factor:
    """L D L' of a permuted matrix: scalar columns first, then dense panels.

    Block b has the rows `row[start[b]:start[b + 1]]` below its own columns, in ascending order.
    Its values begin at `offset[b]`; a scalar column's lie at the same places as its rows.
    """

    partition: Partition
    start: Ints
    row: Ints
    offset: Ints
    values: Floats
    pivots: Pivots
    slot: Ints  # where each entry of the matrix goes in `values`
    column: Ints  # of each entry of the scalar columns
    across_start: Ints  # row i meets the scalar columns at `across[across_start[i]:...]`
    across: Ints
    waiting: Ints  # the first panel that still has to update this one...
    next_waiting: Ints  # ...the next one...
    progress: Ints  # ...and where in `row` each goes on
    place: Ints  # of each row in the current panel
    places: Ints
    x: Floats
    gathered: Floats
    work: Workspace


@inline
def width_of(factor: Factor, block: int) -> int:
    """Return the number of columns of a block."""
    return factor.partition.first[block + 1] - factor.partition.first[block]


@inline
def height_of(factor: Factor, block: int) -> int:
    """Return the number of rows of a panel, its own included."""
    return width_of(factor, block) + factor.start[block + 1] - factor.start[block]


@kernel
def _count_rows(factor: Factor, graph: Graph, parent: Ints, visited: Ints) -> None:
    """Find the tree of blocks and count the rows of each."""
    partition = factor.partition
    fill_ints(parent, ROOT)
    for i in range(graph.size):
        own, node = partition.block[i], partition.order[i]
        visited[own] = i
        for p in range(graph.start[node], graph.start[node + 1]):
            block = partition.block[min(partition.position[graph.neighbour[p]], i)]
            while visited[block] != i:
                visited[block] = i
                factor.start[block] += 1
                if parent[block] == ROOT:
                    parent[block] = own
                block = parent[block]


@kernel
def measure_factor(factor: Factor, graph: Graph, tree: Tree, pool: Pool, scratch: Pool) -> int:
    """Count the rows of the partition's blocks, and return how many values the factor needs."""
    blocks = factor.partition.blocks
    factor.start, factor.offset = ints(pool, blocks + 1), ints(pool, blocks + 1)
    if factor.partition.scalar == graph.size:
        for j in range(blocks):
            factor.start[j] = tree.count[j]
    else:
        _count_rows(factor, graph, tree.parent, ints(scratch, blocks))
    accumulate(factor.start)
    count = 0
    for block in range(blocks):
        factor.offset[block] = count
        if block < factor.partition.scalar:
            count = factor.start[block + 1]
        else:
            count += width_of(factor, block) * height_of(factor, block)
    factor.offset[blocks] = count
    return count


@kernel
def _fill_rows(factor: Factor, graph: Graph, parent: Ints, scratch: Pool) -> None:
    """Walk each row's subtree, appending the row to the blocks on the way."""
    partition, across = factor.partition, 0
    visited, end = ints(scratch, partition.blocks), ints(scratch, partition.blocks)
    for i in range(graph.size):
        own, node = partition.block[i], partition.order[i]
        visited[own], end[own] = i, factor.start[own]
        for p in range(graph.start[node], graph.start[node + 1]):
            j = partition.position[graph.neighbour[p]]
            if j > i:
                continue
            home = block = partition.block[j]
            while visited[block] != i:
                at = end[block]
                visited[block], factor.row[at], end[block] = i, i, at + 1
                if block < partition.scalar:
                    factor.across[across], factor.column[at] = at, block
                    across += 1
                block = parent[block]
            slot = end[home] - 1
            if home >= partition.scalar:
                first = partition.first[home]
                down = i - first if home == own else width_of(factor, home) + slot - factor.start[home]
                slot = factor.offset[home] + (j - first) * height_of(factor, home) + down
            factor.slot[graph.entry[p]] = slot
        factor.across_start[i + 1] = across


@kernel
def lay_out_factor(factor: Factor, graph: Graph, tree: Tree, pool: Pool, scratch: Pool) -> None:
    """Allocate a measured factor and fill in its pattern."""
    size, blocks, scalar = graph.size, factor.partition.blocks, factor.partition.scalar
    factor.values = unset_floats(pool, factor.offset[blocks] + SLACK)
    factor.row, factor.slot = ints(pool, factor.start[blocks]), ints(pool, graph.start[size] // 2)
    factor.across, factor.column = ints(pool, factor.start[scalar]), ints(pool, factor.start[scalar])
    factor.across_start, factor.x = ints(pool, size + 1), floats(pool, size)
    allocate_pivots(factor.pivots, size, pool)
    _fill_rows(factor, graph, tree.parent, scratch)
    if scalar < size:
        height = width = 0
        for block in range(scalar, blocks):
            height, width = max(height, height_of(factor, block)), max(width, width_of(factor, block))
        factor.waiting, factor.next_waiting = ints(pool, blocks), ints(pool, blocks)
        factor.progress, factor.place = ints(pool, blocks), ints(pool, size)
        factor.places, factor.gathered = ints(pool, height), floats(pool, height)
        allocate_workspace(factor.work, height, width, pool)
