"""The update T -= S D S' between dense column-major panels, where most flops are spent.

Narrow updates run on a register tile; wide ones go to BLAS. Both may touch entries above the
target's diagonal, which nothing reads, and may read up to SLACK entries past the source.
"""

from ..jit import Floats, Ints, Pool, floats, inline, ints, kernel, struct
from ..jit.primitives import Lanes, gemm, load, load_first, splat, store, store_first
from ..jit.target import LANES
from .vectors import add_scaled

STRIP = 4  # columns of a tile; with two vectors of rows it fills eight registers
SLACK = 2 * LANES
BLOCK = 128  # columns and depth of one piece of an update, which then stays in cache
BLAS_SIDE = 24  # columns and depth from which BLAS repays its packing...
TALL = 5  # rows per column: BLAS also computes the unused upper triangle
BLAS_VOLUME = 200_000  # ...given this many multiply-adds


@struct
class Panel:
    """A view of a column-major matrix."""

    values: Floats
    stride: int
    rows: int
    columns: int


@struct
class Workspace:
    """Scratch for updates."""

    packed: Floats  # part of D S'
    product: Floats
    lanes: Floats
    identity: Ints


@inline
def view(panel: Panel, values: Floats, stride: int, rows: int, columns: int) -> None:
    """Point `panel` at a matrix."""
    panel.values, panel.stride, panel.rows, panel.columns = values, stride, rows, columns


@inline
def aligned(rows: int) -> int:
    """Return a stride at which columns start on whole vectors but not in the same cache sets."""
    stride = (rows + LANES - 1) & -LANES
    return stride + LANES if stride % 128 == 0 else stride


@kernel
def allocate_workspace(work: Workspace, height: int, depth: int, scattered: bool, pool: Pool) -> None:
    """Make room for sources of up to `height` rows and `depth` columns."""
    width = min(height, BLOCK)
    work.packed = floats(pool, (width + LANES) * min(depth, BLOCK) + SLACK)
    work.product = floats(pool, width * height if scattered and depth >= BLAS_SIDE else 0)
    work.lanes, work.identity = floats(pool, LANES), ints(pool, height)
    for i in range(height):
        work.identity[i] = i


@inline
def _subtract_lanes(column: Floats, place: Ints, count: int, lanes: Lanes, spill: Floats) -> None:
    at = place[0]
    if place[count - 1] - at == count - 1:
        store_first(column, at, count, load_first(column, at, count) - lanes)
    else:
        store(spill, 0, lanes)
        for i in range(count):
            column[place[i]] -= spill[i]


@inline
def _subtract_tile(
    target: Panel, across: Ints, down: Ints, a: Lanes, b: Lanes, c: Lanes, d: Lanes, spill: Floats
) -> None:
    """Subtract a vector of rows from up to four columns."""
    values, stride, count = target.values, target.stride, min(len(down), LANES)
    _subtract_lanes(values[across[0] * stride :], down, count, a, spill)
    if len(across) > 1:
        _subtract_lanes(values[across[1] * stride :], down, count, b, spill)
    if len(across) > 2:
        _subtract_lanes(values[across[2] * stride :], down, count, c, spill)
    if len(across) > 3:
        _subtract_lanes(values[across[3] * stride :], down, count, d, spill)


@kernel
def _subtract_by_tiles(target: Panel, place: Ints, source: Panel, d: Floats, work: Workspace) -> None:
    """A band of the source's rows stays in the nearest cache while the packed strips stream by."""
    values, stride, rows, depth = source.values, source.stride, source.rows, source.columns
    for j in range(0, target.columns, STRIP):
        for k in range(depth):  # each store's spare lanes are overwritten by the next
            store(work.packed, j * depth + k * STRIP, load(values, k * stride + j) * splat(d[k]))
    for i in range(0, rows, 2 * LANES):
        for j in range(0, min(target.columns, i + 2 * LANES), STRIP):
            across, w = place[j : target.columns], work.packed[j * depth :]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(0.0)
            if rows - i > LANES:
                for k in range(depth):
                    a, b = load(values, k * stride + i), load(values, k * stride + i + LANES)
                    w0, w1 = splat(w[k * STRIP]), splat(w[k * STRIP + 1])
                    a0, b0, a1, b1 = a0 + a * w0, b0 + b * w0, a1 + a * w1, b1 + b * w1
                    w2, w3 = splat(w[k * STRIP + 2]), splat(w[k * STRIP + 3])
                    a2, b2, a3, b3 = a2 + a * w2, b2 + b * w2, a3 + a * w3, b3 + b * w3
                _subtract_tile(target, across, place[i + LANES : rows], b0, b1, b2, b3, work.lanes)
            else:
                for k in range(depth):
                    a = load(values, k * stride + i)
                    a0, a1 = a0 + a * splat(w[k * STRIP]), a1 + a * splat(w[k * STRIP + 1])
                    a2, a3 = a2 + a * splat(w[k * STRIP + 2]), a3 + a * splat(w[k * STRIP + 3])
            _subtract_tile(target, across, place[i:rows], a0, a1, a2, a3, work.lanes)


@kernel
def _subtract_by_blas(target: Panel, place: Ints, source: Panel, d: Floats, work: Workspace) -> None:
    rows, width, depth, stride = source.rows, target.columns, source.columns, source.stride
    for k in range(depth):
        for j in range(0, width, LANES):
            store(work.packed, k * width + j, load(source.values, k * stride + j) * splat(d[k]))
    if place[rows - 1] - place[0] == rows - 1:
        corner = target.values[place[0] * (target.stride + 1) :]
        gemm(rows, width, depth, source.values, stride, work.packed, width, corner, target.stride, True)
        return
    gemm(rows, width, depth, source.values, stride, work.packed, width, work.product, rows, False)
    for j in range(width):
        column, product = target.values[place[j] * target.stride :], work.product[j * rows :]
        if place[rows - 1] - place[j] == rows - 1 - j:
            add_scaled(column[place[j] : place[rows - 1] + 1], 1.0, product[j:])
        else:
            for i in range(j, rows):
                column[place[i]] += product[i]


@kernel
def subtract_product(target: Panel, place: Ints, source: Panel, d: Floats, work: Workspace) -> None:
    """Subtract the first `target.columns` columns of S D S' from the target's lower triangle.

    Row and column i of the product go to row and column `place[i]`, which must ascend.
    """
    part, piece = Panel(), Panel()
    for k in range(0, source.columns, BLOCK):
        depth = min(BLOCK, source.columns - k)
        for j in range(0, target.columns, BLOCK):
            width, rows = min(BLOCK, target.columns - j), source.rows - j
            view(part, target.values, target.stride, target.rows, width)
            view(piece, source.values[k * source.stride + j :], source.stride, rows, depth)
            if (
                min(width, depth) >= BLAS_SIDE
                and rows >= TALL * width
                and rows * width * depth >= BLAS_VOLUME
            ):
                _subtract_by_blas(part, place[j:], piece, d[k:], work)
            else:
                _subtract_by_tiles(part, place[j:], piece, d[k:], work)
