"""Products of a dense column-major matrix with a vector, four columns at a time."""

from ..jit import Floats, kernel
from ..jit.primitives import load_first, splat, store_first, total
from ..jit.target import LANES
from .tiles import STRIP, Panel
from .vectors import add_scaled, dot


@kernel
def add_columns(matrix: Panel, weights: Floats, y: Floats) -> None:
    """y += M weights."""
    rows, stride, whole = matrix.rows, matrix.stride, matrix.columns - matrix.columns % STRIP
    for j in range(0, whole, STRIP):
        a = matrix.values[j * stride :]
        w0, w1, w2, w3 = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
        for i in range(0, rows, LANES):
            n = rows - i
            lanes = load_first(a, i, n) * splat(w0) + load_first(a, stride + i, n) * splat(w1)
            lanes += load_first(a, 2 * stride + i, n) * splat(w2)
            lanes += load_first(a, 3 * stride + i, n) * splat(w3)
            store_first(y, i, n, load_first(y, i, n) + lanes)
    for j in range(whole, matrix.columns):
        add_scaled(y[:rows], weights[j], matrix.values[j * stride :])


@kernel
def dot_columns(matrix: Panel, x: Floats, products: Floats) -> None:
    """products = M'x."""
    rows, stride, whole = matrix.rows, matrix.stride, matrix.columns - matrix.columns % STRIP
    for j in range(0, whole, STRIP):
        a = matrix.values[j * stride :]
        s0 = s1 = s2 = s3 = splat(0.0)
        for i in range(0, rows, LANES):
            n = rows - i
            lanes = load_first(x, i, n)
            s0 += load_first(a, i, n) * lanes
            s1 += load_first(a, stride + i, n) * lanes
            s2 += load_first(a, 2 * stride + i, n) * lanes
            s3 += load_first(a, 3 * stride + i, n) * lanes
        products[j], products[j + 1] = total(s0), total(s1)
        products[j + 2], products[j + 3] = total(s2), total(s3)
    for j in range(whole, matrix.columns):
        products[j] = dot(x[:rows], matrix.values[j * stride :])
