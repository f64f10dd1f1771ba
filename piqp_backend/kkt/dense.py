"""The dense back end: eliminates the rows of G, and factors what is left as one panel.

    [ P + shift + G'WG   A'    ]      with W = -1 / shift on the rows of G
    [ A                  shift ]
"""

from ..jit import Floats, Pool, entry, floats, kernel, struct, vectorised
from ..jit.primitives import bind
from ..linalg.panels import backward, factor_panel, forward
from ..linalg.pivots import Pivots, allocate_pivots
from ..linalg.products import SLACK, Panel, Workspace, allocate_workspace, subtract_product, view
from ..linalg.rectangles import add_columns, dot_columns
from ..linalg.vectors import copy, norm
from .system import DECOUPLED, System


@struct
class Dense:
    """Column-major storage, so that G's rows are the columns of `transposed`."""

    constant: Floats  # the lower triangle of P and A
    transposed: Panel
    factor: Panel
    pivots: Pivots
    inverse_shift: Floats  # of the rows of G
    work: Workspace


@kernel
def _load(dense: Dense, system: System) -> None:
    lower, size = system.lower, dense.factor.rows
    for i in range(size):
        for q in range(lower.start[i], lower.start[i + 1]):
            dense.constant[lower.index[q] * size + i] = lower.value[q]
    for i in range(size, lower.rows):
        row = dense.transposed.values[(i - size) * system.n :]
        for q in range(lower.start[i], lower.start[i + 1]):
            row[lower.index[q]] = lower.value[q]


@vectorised
def _factor(dense: Dense, system: System) -> None:
    factor, size, block = dense.factor, dense.factor.rows, Panel()
    copy(factor.values[: size * size], dense.constant)
    for j in range(size):
        factor.values[j * (size + 1)] = system.diagonal[j] + system.shift[j]
    for i in range(len(dense.inverse_shift)):
        dense.inverse_shift[i] = 1.0 / system.shift[size + i]
    if norm(dense.inverse_shift) > 2.0 / DECOUPLED:
        view(block, factor.values, size, system.n, system.n)
        subtract_product(block, dense.work.identity, dense.transposed, dense.inverse_shift, dense.work)
    dense.pivots.least, dense.pivots.repaired = system.shift, 0
    factor_panel(factor, dense.pivots, 0, dense.work)
    system.repaired = dense.pivots.repaired


@vectorised
def _solve(dense: Dense, system: System) -> None:
    size, rhs = dense.factor.rows, system.rhs
    x, z = system.solution[:size], system.solution[size:]
    copy(x, rhs)
    for i in range(len(z)):
        z[i] = -rhs[size + i] * dense.inverse_shift[i]
    add_columns(dense.transposed, z, x)
    forward(dense.factor.values, size, size, x)
    for j in range(size):
        x[j] *= dense.pivots.inverse[j]
    backward(dense.factor.values, size, size, x)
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
    dense.constant, dense.inverse_shift = floats(pool, size * size), floats(pool, m)
    view(dense.transposed, floats(pool, n * m + SLACK), n, n, m)
    view(dense.factor, floats(pool, size * size + SLACK), size, size, size)
    allocate_pivots(dense.pivots, size, pool)
    allocate_workspace(dense.work, size, max(size, m), False, pool)
    system.load, system.factor = bind(_load, dense), bind(_factor, dense)
    system.solve = bind(_solve, dense)
    return True


def attach(system: System, pool: Pool, scratch: Pool) -> Dense | None:
    """Allocate for the system's shape. Return the state to keep, or None if it is too large."""
    dense = Dense()
    return dense if _attach(dense, system, pool) else None
