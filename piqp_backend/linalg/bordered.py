"""An LDL factor of [H N; N' 0], with H definite, to which rows N' are appended and from which they go.

The trailing triangle factors -N' inv(H) N. A row that goes leaves a hole, which solves pass over, so
that nothing has to move until `close_holes`.
"""

from ..jit import Floats, Ints, Pool, inline, kernel, struct, unset_floats, vectorised
from ..jit.primitives import Lanes, load, load_first, splat, store, store_first
from ..jit.target import LANES
from .panels import backward, factor_panel, forward
from .pivots import Pivots, allocate_pivots
from .products import Workspace, allocate_workspace
from .tiles import BAND, STRIP, Panel, aligned, view
from .vectors import fill

DEPTH = 16  # columns that update a band together; more would outrun the hardware's prefetching
DEPENDENT = 1e-13  # of a row's squared length: a smaller pivot is rounding
NO_LENGTH = 1e-100  # stands for that of an empty row


@struct
class Bordered:
    """The unit lower triangle is stored by columns. A hole has an inverse pivot of zero."""

    values: Floats
    stride: int
    inner: int  # the order of H
    order: int
    room: int  # the largest order
    pivots: Pivots
    length: Floats  # of each appended row, squared, in the norm of inv(H)
    band: Floats  # rows to append, side by side
    work: Workspace


@inline
def room_for(inner: int, rows: int) -> int:
    """Return the largest order: there are at most as many independent rows as H has, and holes."""
    live = min(inner, rows)
    return inner + live + live // 4 + 2 * BAND


@kernel
def allocate_bordered(factor: Bordered, inner: int, rows: int, pool: Pool) -> None:
    """Make room for an H of up to this order, and a choice of so many rows."""
    room = room_for(inner, rows) + BAND
    factor.values = unset_floats(pool, (room + 2 * LANES) * (room + 1))
    factor.length, factor.band = unset_floats(pool, room), unset_floats(pool, (room + STRIP) * BAND)
    allocate_pivots(factor.pivots, room, pool)
    allocate_workspace(factor.work, inner, inner, 0, 0, pool)


@inline
def lay_out(factor: Bordered, inner: int, rows: int) -> None:
    """Begin anew. The caller writes H's lower triangle, and in `pivots.least` twice the least pivots."""
    factor.inner = factor.order = inner
    factor.room = room_for(inner, rows)
    factor.stride = aligned(factor.room + BAND)


@kernel
def factor_inner(factor: Bordered) -> int:
    """Factor H, and return how many columns were done before a pivot was too small: all if none was."""
    panel = Panel()
    view(panel, factor.values, factor.stride, factor.inner, factor.inner)
    factor.pivots.repaired, factor.pivots.stops = 0, True
    return factor_panel(panel, factor.pivots, 0, factor.work)


@kernel
def _update_strip(factor: Bordered, j: int, first: int, last: int) -> None:
    """Subtract from four entries of the band's rows what the columns from `first` to `last` add to them."""
    band, w, stride, at = factor.band, factor.values[j:], factor.stride, j * BAND
    a0, b0, c0 = load(band, at), load(band, at + LANES), load(band, at + 2 * LANES)
    a1, b1, c1 = load(band, at + 3 * LANES), load(band, at + 4 * LANES), load(band, at + 5 * LANES)
    a2, b2, c2 = load(band, at + 6 * LANES), load(band, at + 7 * LANES), load(band, at + 8 * LANES)
    a3, b3, c3 = load(band, at + 9 * LANES), load(band, at + 10 * LANES), load(band, at + 11 * LANES)
    for k in range(first, last):
        a, b, c = load(band, k * BAND), load(band, k * BAND + LANES), load(band, k * BAND + 2 * LANES)
        w0, w1 = splat(w[k * stride]), splat(w[k * stride + 1])
        a0, b0, c0 = a0 - a * w0, b0 - b * w0, c0 - c * w0
        a1, b1, c1 = a1 - a * w1, b1 - b * w1, c1 - c * w1
        w2, w3 = splat(w[k * stride + 2]), splat(w[k * stride + 3])
        a2, b2, c2 = a2 - a * w2, b2 - b * w2, c2 - c * w2
        a3, b3, c3 = a3 - a * w3, b3 - b * w3, c3 - c * w3
    _store_band(band, at, a0, b0, c0)
    _store_band(band, at + BAND, a1, b1, c1)
    _store_band(band, at + 2 * BAND, a2, b2, c2)
    _store_band(band, at + 3 * BAND, a3, b3, c3)


@inline
def _store_band(band: Floats, at: int, a: Lanes, b: Lanes, c: Lanes) -> None:
    store(band, at, a)
    store(band, at + LANES, b)
    store(band, at + 2 * LANES, c)


@kernel
def _finish_column(factor: Bordered, j: int, top: int, last: int) -> None:
    """Make entry j of the band's rows a part of L from row `top` on, and update those up to `last`."""
    band, column, inverse = factor.band, factor.values[j * factor.stride :], splat(factor.pivots.inverse[j])
    a, b, c = load(band, j * BAND), load(band, j * BAND + LANES), load(band, j * BAND + 2 * LANES)
    _store_band(column, top, a * inverse, b * inverse, c * inverse)
    for i in range(j + 1, last):
        w, at = splat(column[i]), i * BAND
        new_a, new_b = load(band, at) - a * w, load(band, at + LANES) - b * w
        _store_band(band, at, new_a, new_b, load(band, at + 2 * LANES) - c * w)


@inline
def _accept(factor: Bordered, i: int, pivot: float, least: float) -> None:
    """Make row i a hole if less than the share `least` of it is new. With 0, it stays in any case."""
    length = factor.length[i]
    is_hole = least > 0.0 and not -pivot > least * length
    pivot = min(pivot, -0.5 * DEPENDENT * (length + NO_LENGTH))
    factor.pivots.value[i], factor.pivots.inverse[i] = pivot, 0.0 if is_hole else 1.0 / pivot


@kernel
def append_band(factor: Bordered, count: int, first: int, least: float) -> None:
    """Append `count` rows that are zero before column `first`. Entry j of row r is `band[j * BAND + r]`."""
    order, band, zero = factor.order, factor.band, splat(0.0)
    for j in range(first):
        _store_band(factor.values, j * factor.stride + order, zero, zero, zero)
    for block in range(first, order, DEPTH):
        end = min(block + DEPTH, order)
        for j in range(block, order, STRIP):
            _update_strip(factor, j, block, min(j, end))
            for k in range(j, min(j + STRIP, end)):
                _finish_column(factor, k, order, min(j + STRIP, end))
    fill(band[order * BAND : (order + BAND) * BAND], 0.0)
    for r in range(0, count, STRIP):
        _update_strip(factor, order + r, first, factor.inner)
        for k in range(r, r + STRIP):
            factor.length[order + k] = -band[(order + k) * BAND + k]
        _update_strip(factor, order + r, factor.inner, order)
    for r in range(count):
        _accept(factor, order + r, band[(order + r) * BAND + r], least)
        _finish_column(factor, order + r, order, order + count)
    factor.order += count


@vectorised
def _weighted_squares(x: Floats, weights: Floats) -> float:
    squares = 0.0
    for j in range(len(x)):
        squares += x[j] * x[j] * weights[j]
    return squares


@kernel
def append_row(factor: Bordered, first: int, least: float) -> None:
    """`append_band` for one row, which lies at the start of `band`."""
    order, inner, stride = factor.order, factor.inner, factor.stride
    row, inverse = factor.band, factor.pivots.inverse
    forward(factor.values[first * (stride + 1) :], stride, order - first, row[first:order])
    for j in range(order):
        factor.values[j * stride + order] = row[j] * inverse[j]
    factor.length[order] = _weighted_squares(row[:inner], inverse)
    _accept(
        factor, order, -factor.length[order] - _weighted_squares(row[inner:order], inverse[inner:]), least
    )
    factor.order += 1


@inline
def is_dependent(factor: Bordered, i: int) -> bool:
    """Tell whether row i is a combination of those before it."""
    return not -factor.pivots.value[i] > DEPENDENT * (factor.length[i] + NO_LENGTH)


@kernel
def remove_row(factor: Bordered, i: int) -> None:
    """Make row i a hole, by a rank-one update of the later ones (Gill, Golub, Murray and Saunders, 1974)."""
    order, pivots, w = factor.order, factor.pivots, factor.values[i * factor.stride :]
    weight, pivots.inverse[i] = pivots.value[i], 0.0
    for j in range(i + 1, order):
        p, w[j] = w[j], 0.0
        if pivots.inverse[j] == 0.0:
            continue
        pivot, column = pivots.value[j] + weight * p * p, factor.values[j * factor.stride :]
        inverse = 1.0 / pivot
        beta, weight = splat(weight * p * inverse), weight * pivots.value[j] * inverse
        pivots.value[j], pivots.inverse[j] = pivot, inverse
        for r in range(j + 1, order, LANES):
            old = load_first(column, r, order - r)
            rest = load_first(w, r, order - r) - old * splat(p)
            store_first(w, r, order - r, rest)
            store_first(column, r, order - r, old + beta * rest)


@kernel
def close_holes(factor: Bordered, live: Ints) -> None:
    """Keep only the appended rows that `live` lists in ascending order, counted from the first."""
    inner, stride, values, pivots = factor.inner, factor.stride, factor.values, factor.pivots
    same = 0
    while same < len(live) and live[same] == same:
        same += 1
    factor.order = inner + len(live)
    for j in range(factor.order if same < len(live) else 0):
        old = j if j < inner else inner + live[j - inner]
        source, target = values[old * stride + inner :], values[j * stride + inner :]
        for r in range(max(same, j - inner + 1), len(live)):
            target[r] = source[live[r]]
        pivots.value[j], pivots.inverse[j] = pivots.value[old], pivots.inverse[old]
        factor.length[j] = factor.length[old]


@vectorised
def solve_border(factor: Bordered, x: Floats, first: int) -> None:
    """Solve with the trailing triangle, for a right-hand side that is zero before `first`."""
    stride, corner = factor.stride, factor.values[factor.inner * (factor.stride + 1) :]
    forward(corner[first * (stride + 1) :], stride, len(x) - first, x[first:])
    for r in range(len(x)):
        x[r] *= factor.pivots.inverse[factor.inner + r]
    backward(corner, stride, len(x), x)
