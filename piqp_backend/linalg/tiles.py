"""Views of dense column-major matrices, and updates of them by register tiles.

An update may touch entries above the target's diagonal, which nothing reads, and may read up to SLACK
entries past the source.
"""

from ..jit import Floats, Ints, inline, struct
from ..jit.primitives import Lanes, load_first, store, store_first
from ..jit.target import LANES

STRIP = 4  # columns of a tile
BAND = 3 * LANES  # rows of the largest tile, which with its operands fills sixteen registers
SLACK = BAND


@struct
class Panel:
    """A view of a column-major matrix."""

    values: Floats
    stride: int
    rows: int
    columns: int


@inline
def view(panel: Panel, values: Floats, stride: int, rows: int, columns: int) -> None:
    """Point `panel` at a matrix."""
    panel.values, panel.stride, panel.rows, panel.columns = values, stride, rows, columns


@inline
def aligned(rows: int) -> int:
    """Return a stride at which columns start on whole vectors but not in the same cache sets."""
    stride = (rows + LANES - 1) & -LANES
    return stride + LANES if stride % 128 == 0 else stride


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
def subtract_tile(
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
