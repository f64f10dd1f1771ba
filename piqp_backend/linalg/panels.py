"""LDL factorisation of a dense panel, a trapezoid of the factor, and solves with it."""

from ..jit import Floats, inline, kernel
from ..jit.primitives import load_first, splat, store_first, total
from ..jit.target import LANES
from .pivots import Pivots, accept_pivot
from .products import Workspace, subtract_product
from .tiles import STRIP, Panel, view

LEAF = 32  # columns that are factored strip by strip; larger blocks update each other as wholes


@inline
def _factor_strip(a: Floats, stride: int, rows: int, pivots: Pivots, first: int) -> None:
    """Factor four columns whose diagonal entry is `a[0]`."""
    b, c, d = a[stride:], a[2 * stride :], a[3 * stride :]
    a1, a2, a3 = a[1], a[2], a[3]
    ia = accept_pivot(pivots, first, a[0])
    b2, b3 = b[2] - a2 * a1 * ia, b[3] - a3 * a1 * ia
    ib = accept_pivot(pivots, first + 1, b[1] - a1 * a1 * ia)
    c3 = c[3] - a3 * a2 * ia - b3 * b2 * ib
    ic = accept_pivot(pivots, first + 2, c[2] - a2 * a2 * ia - b2 * b2 * ib)
    id_ = accept_pivot(pivots, first + 3, d[3] - a3 * a3 * ia - b3 * b3 * ib - c3 * c3 * ic)
    for i in range(STRIP, rows, LANES):
        n = rows - i
        u = load_first(a, i, n) * splat(ia)
        v = (load_first(b, i, n) - u * splat(a1)) * splat(ib)
        w = (load_first(c, i, n) - u * splat(a2) - v * splat(b2)) * splat(ic)
        x = (load_first(d, i, n) - u * splat(a3) - v * splat(b3) - w * splat(c3)) * splat(id_)
        store_first(a, i, n, u)
        store_first(b, i, n, v)
        store_first(c, i, n, w)
        store_first(d, i, n, x)
    a[1], a[2], a[3], b[2], b[3], c[3] = a1 * ia, a2 * ia, a3 * ia, b2 * ib, b3 * ib, c3 * ic


@inline
def _factor_few(a: Floats, stride: int, rows: int, width: int, pivots: Pivots, first: int) -> None:
    """Factor the last one to three columns."""
    for j in range(width):
        column = a[j * stride :]
        pivot = column[j]
        for k in range(j):
            pivot -= a[k * stride + j] * a[k * stride + j] * pivots.value[first + k]
        inverse = accept_pivot(pivots, first + j, pivot)
        for i in range(j + 1, rows, LANES):
            lanes = load_first(column, i, rows - i)
            for k in range(j):
                factor = a[k * stride + j] * pivots.value[first + k]
                lanes -= load_first(a, k * stride + i, rows - i) * splat(factor)
            store_first(column, i, rows - i, lanes * splat(inverse))


@kernel
def factor_panel(panel: Panel, pivots: Pivots, first: int, work: Workspace) -> int:
    """Overwrite the panel with L; its pivots are those from `first` on. Return how many columns are done.

    A leaf is updated as in recursive halving: on reaching leaf number b, the last `b & -b` leaves
    update as many to come. Inside a leaf each strip is updated by those before it.
    """
    stride, target, source = panel.stride, Panel(), Panel()
    for j in range(0, panel.columns, STRIP):
        corner, rows, left = panel.values[j * (stride + 1) :], panel.rows - j, panel.columns - j
        if j > 0:
            depth = j % LEAF if j % LEAF > 0 else j & -j
            view(target, corner, stride, rows, min(left, STRIP if depth < LEAF else depth))
            view(source, panel.values[(j - depth) * stride + j :], stride, rows, depth)
            subtract_product(target, work.identity, source, pivots.value[first + j - depth :], work)
        if left >= STRIP:
            _factor_strip(corner, stride, rows, pivots, first + j)
        else:
            _factor_few(corner, stride, rows, left, pivots, first + j)
        if pivots.stops and pivots.repaired > 0:
            return j
    return panel.columns


@kernel
def forward(values: Floats, stride: int, width: int, x: Floats) -> None:
    """Apply the inverse of a panel's unit lower trapezoid to x, which spans all its rows."""
    rows, whole = len(x), width - width % STRIP
    for j in range(0, whole, STRIP):
        a = values[j * stride :]
        b, c, d = a[stride:], a[2 * stride :], a[3 * stride :]
        x0 = x[j]
        x1 = x[j + 1] - a[j + 1] * x0
        x2 = x[j + 2] - a[j + 2] * x0 - b[j + 2] * x1
        x3 = x[j + 3] - a[j + 3] * x0 - b[j + 3] * x1 - c[j + 3] * x2
        x[j + 1], x[j + 2], x[j + 3] = x1, x2, x3
        for i in range(j + STRIP, rows, LANES):
            n = rows - i
            early = load_first(a, i, n) * splat(x0) + load_first(b, i, n) * splat(x1)
            late = load_first(c, i, n) * splat(x2) + load_first(d, i, n) * splat(x3)
            store_first(x, i, n, load_first(x, i, n) - (early + late))
    for j in range(whole, width):
        a, factor = values[j * stride :], splat(x[j])
        for i in range(j + 1, rows, LANES):
            n = rows - i
            store_first(x, i, n, load_first(x, i, n) - load_first(a, i, n) * factor)


@kernel
def backward(values: Floats, stride: int, width: int, x: Floats) -> None:
    """Apply the transpose of `forward`."""
    rows, whole = len(x), width - width % STRIP
    for j in range(width - 1, whole - 1, -1):
        a, s0 = values[j * stride :], splat(0.0)
        for i in range(j + 1, rows, LANES):
            s0 += load_first(a, i, rows - i) * load_first(x, i, rows - i)
        x[j] -= total(s0)
    for j in range(whole - STRIP, -1, -STRIP):
        a = values[j * stride :]
        b, c, d = a[stride:], a[2 * stride :], a[3 * stride :]
        s0 = s1 = s2 = s3 = splat(0.0)
        for i in range(j + STRIP, rows, LANES):
            n = rows - i
            known = load_first(x, i, n)
            s0, s1 = s0 + load_first(a, i, n) * known, s1 + load_first(b, i, n) * known
            s2, s3 = s2 + load_first(c, i, n) * known, s3 + load_first(d, i, n) * known
        x3 = x[j + 3] - total(s3)
        x2 = x[j + 2] - total(s2) - c[j + 3] * x3
        x1 = x[j + 1] - total(s1) - b[j + 3] * x3 - b[j + 2] * x2
        x0 = x[j] - total(s0) - a[j + 3] * x3 - a[j + 2] * x2 - a[j + 1] * x1
        x[j], x[j + 1], x[j + 2], x[j + 3] = x0, x1, x2, x3
