"""The dense back end: eliminates the rows of G, and factors what is left as one panel.

[ P + shift + G'WG   A'    ]      with W = -1 / shift on the rows of G
[ A                  shift ]
"""

from ..jit import Floats, Pool, entry, floats, kernel, struct, vectorised
from ..jit.primitives import bind, load, store
from ..jit.target import LANES
from ..linalg.matrix import entries
from ..linalg.panels import backward, factor_panel, forward
from ..linalg.pivots import Pivots, allocate_pivots
from ..linalg.products import BLOCK, allocate_workspace, subtract_product
from ..linalg.rectangles import add_columns, dot_columns
from ..linalg.tiles import SLACK, Panel, aligned, view
from ..linalg.vectors import copy
from .system import DECOUPLED, System


@struct
class Dense:
    """Column-major storage, so that G's rows are the columns of `transposed`."""

    constant: Floats  # the lower triangle of P and A
    transposed: Panel
    is_shared: bool  # G has no zeros, so `transposed` is the system's own values
    factor: Panel
    pivots: Pivots
    inverse_shift: Floats  # of the rows of G
    gathered: Floats  # some columns of `transposed`
    gathered_weights: Floats


@kernel
def _load(dense: Dense, system: System) -> None:
    lower, size = system.lower, dense.factor.rows
    for i in range(system.new_from, size):
        for q in range(lower.start[i], lower.start[i + 1]):
            dense.constant[lower.index[q] * dense.factor.stride + i] = lower.value[q]
    for i in range(lower.rows if dense.is_shared else max(size, system.new_from), lower.rows):
        row = dense.transposed.values[(i - size) * dense.transposed.stride :]
        for q in range(lower.start[i], lower.start[i + 1]):
            row[lower.index[q]] = lower.value[q]


@kernel
def _eliminate_rows(dense: Dense, system: System) -> None:
    """Add G'WG. If rows are decoupled, the others are gathered and added a block at a time."""
    rows, weights, count, target, block = dense.transposed, dense.inverse_shift, 0, Panel(), Panel()
    for i in range(rows.columns):
        weights[i] = 1.0 / (system.shift[dense.factor.rows + i] + system.diagonal[dense.factor.rows + i])
        count += weights[i] < -2.0 / DECOUPLED
    view(target, dense.factor.values, dense.factor.stride, rows.rows, rows.rows)
    if count == rows.columns:
        subtract_product(target, system.work.identity, rows, weights, system.work)
        return
    view(block, dense.gathered, rows.stride, rows.rows, 0)
    for i in range(rows.columns):
        if weights[i] < -2.0 / DECOUPLED:
            at = block.columns * rows.stride
            copy(block.values[at : at + rows.rows], rows.values[i * rows.stride :])
            dense.gathered_weights[block.columns] = weights[i]
            block.columns += 1
        if block.columns == BLOCK or i == rows.columns - 1:
            subtract_product(target, system.work.identity, block, dense.gathered_weights, system.work)
            block.columns = 0


@kernel
def _factor(dense: Dense, system: System) -> None:
    factor, size, stride = dense.factor, dense.factor.rows, dense.factor.stride
    for j in range(size):
        for i in range(j * stride + (j & -LANES), (j + 1) * stride, LANES):
            store(factor.values, i, load(dense.constant, i))
        factor.values[j * (stride + 1)] = system.diagonal[j] + system.shift[j]
    _eliminate_rows(dense, system)
    dense.pivots.least, dense.pivots.repaired = system.shift, 0
    dense.pivots.may_flip, dense.pivots.flips = system.is_indefinite, 0
    factor_panel(factor, dense.pivots, 0, system.work)
    system.repaired = dense.pivots.repaired + abs(dense.pivots.flips)


@vectorised
def _solve(dense: Dense, system: System) -> None:
    size, rhs = dense.factor.rows, system.rhs
    x, z = system.solution[:size], system.solution[size:]
    copy(x, rhs)
    for i in range(len(z)):
        z[i] = -rhs[size + i] * dense.inverse_shift[i]
    add_columns(dense.transposed, z, x)
    forward(dense.factor.values, dense.factor.stride, size, x)
    for j in range(size):
        x[j] *= dense.pivots.inverse[j]
    backward(dense.factor.values, dense.factor.stride, size, x)
    dot_columns(dense.transposed, x, z)
    for i in range(len(z)):
        z[i] = (rhs[size + i] - z[i]) * dense.inverse_shift[i]


@entry
def _attach(dense: Dense, system: System, pool: Pool) -> bool:
    n, size = system.n, system.n + system.p
    m = system.lower.rows - size
    system.entries = 2 * size * size + n * m
    system.flops = float(size) * size * size / 3 + float(n) * n * m
    if system.entries > system.room:
        return False
    system.entries = size * size // 2 + n * m
    stride, row_stride = aligned(size), aligned(n)
    dense.constant, dense.inverse_shift = floats(pool, stride * size), floats(pool, m)
    first = system.lower.start[size]
    dense.is_shared = entries(system.lower) - first == n * m
    if dense.is_shared:
        view(dense.transposed, system.lower.value[first:], n, n, m)
    else:
        view(dense.transposed, floats(pool, row_stride * m + SLACK), row_stride, n, m)
    view(dense.factor, floats(pool, stride * size + SLACK), stride, size, size)
    dense.gathered = floats(pool, row_stride * min(m, BLOCK) + SLACK)
    dense.gathered_weights = floats(pool, min(m, BLOCK))
    allocate_pivots(dense.pivots, size, pool)
    allocate_workspace(system.work, size, max(size, m), 0, 0, pool)
    system.load, system.factor = bind(_load, dense), bind(_factor, dense)
    system.solve = bind(_solve, dense)
    return True


def attach(system: System, pool: Pool, scratch: Pool) -> Dense | None:
    """Allocate for the system's shape. Return the state to keep, or None if it is too large."""
    dense = Dense()
    return dense if _attach(dense, system, pool) else None
