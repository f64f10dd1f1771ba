"""The KKT system, and the contract that every back end fulfils.

    [ P + diag(shift[:n])   C'              ]
    [ C                     diag(shift[n:]) ]

The shift is positive on the first n entries and negative on the others, so the matrix is
quasi-definite and has an LDL factor in any order. Only the nodes that `frames` adds behind the rows, which
the dense back end does not take, may differ from that. A back end binds three routines:

- `load`: the values of `diagonal`, and of `lower` from row `new_from` on, are new; their pattern is not.
- `factor`: factor with the current `shift`, and count in `repaired` the pivots that were wrong.
  With `is_indefinite`, a pivot of the wrong sign is kept, and counts only if none flipped the other way.
- `solve`: write to `solution` the solution for `rhs`, leaving `rhs` as it is.
"""

from ..jit import Floats, Pool, Routine, brief_entry, inline, kernel, struct, unset_floats, vectorised
from ..jit.primitives import run
from ..linalg.cones import Cones
from ..linalg.matrix import Matrix, entries, multiply
from ..linalg.products import Workspace, allocate_workspace
from ..linalg.shared_products import Product, multiply_shared, prepare_product
from ..linalg.vectors import fill
from .frames import Frames, lift, lift_shifts, lower, turn_rows

SWEEP_FLOPS = 100.0  # an iteration spends as long on each stored entry as on this many dense flops
SAFE_PENALTY = 1e-6  # its square is well above rounding, so any order factors, also on a null space
DECOUPLED = 2.0**400  # the shift of a row or variable that takes no part; no power of it is subnormal


@struct
class System:
    """The matrix, the back end's routines, and what the back end expects them to cost."""

    n: int
    p: int  # the first p rows of C are equalities whatever the limits are
    size: int  # the variables and the rows of C
    new_from: int
    lower: Matrix  # the strictly lower triangle of P, then C, with room for a dense kernel to read past it
    diagonal: Floats  # that of P, then of the rows: zero, or negative for a soft one
    frames: Frames  # with cones, `lower` is their matrix
    by_p: Product  # with its triangle
    by_c: Product
    shift: Floats
    rhs: Floats
    solution: Floats
    is_indefinite: bool  # P has slightly negative eigenvalues
    repaired: int
    load: Routine
    factor: Routine
    solve: Routine
    work: Workspace  # its team also shares the sweeps over vectors
    flops: float  # of one factorisation
    entries: int  # of the factor
    room: int  # the most entries that a back end may allocate
    shared_from: float  # the least `iteration_work` that threads share


@kernel
def allocate_system(system: System, matrix: Matrix, diagonal: Floats, p: int, size: int, pool: Pool) -> None:
    """Make a system that views a matrix and its diagonal. It has no back end yet."""
    own, n = system.lower, matrix.columns
    system.n, system.p, system.diagonal, system.shift = n, p, diagonal, unset_floats(pool, matrix.rows)
    system.size = size
    allocate_workspace(system.work, 0, 0, 0, 0, pool)  # a back end may ask for more
    own.rows, own.columns = matrix.rows, matrix.columns
    own.start, own.index, own.value = matrix.start, matrix.index, matrix.value
    prepare_product(system.by_p, matrix, 0, n, pool)
    prepare_product(system.by_c, matrix, n, size, pool)


@inline
def solve(system: System, rhs: Floats, solution: Floats) -> None:
    """Solve with the last factor."""
    system.rhs, system.solution = rhs, solution
    run(system.solve, system)


@inline
def factor_with_cones(system: System, source: Matrix, cones: Cones) -> None:
    """Factor, after turning the rows of the problem's matrix into the present frames, if it has cones."""
    if cones.count > 0:
        turn_rows(system.frames, source, cones)
        lift_shifts(system.frames, cones, system.shift)
        system.new_from = cones.start[0]
        run(system.load, system)
        system.new_from = 0
    run(system.factor, system)


@inline
def solve_with_cones(system: System, cones: Cones, rhs: Floats, solution: Floats) -> None:
    """Solve for vectors over the problem's quantities, whose cones are in their frames."""
    if cones.count > 0:
        lift(system.frames, cones, rhs)
        solve(system, system.frames.rhs, system.frames.solution)
        lower(system.frames, cones, solution)
    else:
        solve(system, rhs, solution)


@kernel
def multiply_off_diagonal(system: System, by_c: Product, v: Floats, rows: Floats, columns: Floats) -> None:
    """Set `rows` to Px without P's diagonal and then Cx, and add C'y to `columns`, which may be `rows`."""
    if system.lower.start[system.n] > 0:
        multiply_shared(system.by_p, v, rows, rows, system.work.team)
    else:
        fill(rows[: system.n], 0.0)
    multiply_shared(by_c, v, rows, columns, system.work.team)


@vectorised
def apply(system: System, v: Floats, product: Floats) -> None:
    """Multiply v by the KKT matrix."""
    multiply_off_diagonal(system, system.by_c, v, product, product)
    if system.size < len(v):
        multiply(system.lower, system.size, len(v), v, product, product)
    for i in range(len(v)):
        product[i] += (system.diagonal[i] + system.shift[i]) * v[i]


@brief_entry
def iteration_work(system: System) -> float:
    """Return how many dense flops take as long as an iteration."""
    return system.flops + SWEEP_FLOPS * (system.entries + entries(system.lower) + 10 * system.lower.rows + 1)
