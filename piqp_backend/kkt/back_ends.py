"""The back ends by name, and the choice between them before any has analysed anything."""

from ..jit import kernel
from ..jit.team import Team
from . import dense, qdldl, sparse
from .system import System

ATTACH = {"dense": dense.attach, "sparse": sparse.attach, "qdldl": qdldl.attach}


def team_of(back_end: object) -> Team | None:
    """Return the team that shares a back end's factorisations, if it has dense panels."""
    if isinstance(back_end, sparse.Sparse):
        partition = back_end.factor.partition
        return back_end.factor.work.team if partition.scalar < partition.blocks else None
    return back_end.work.team if isinstance(back_end, dense.Dense) else None


# Rough nanoseconds per iteration. The sparse back end's fill is unknown here, so it is charged
# only for what is certain: touching each entry, in the analysis and in every sweep.
DENSE_FLOP = 0.04
DENSE_ENTRY = 0.8
DENSE_COLUMN = 25.0
SPARSE_ENTRY = 9.0
SPARSE_NODE = 25.0


@kernel
def dense_is_faster(system: System) -> bool:
    """Tell whether operation counts favour the dense back end."""
    n, size, rows = float(system.n), float(system.n + system.p), system.lower.rows
    m, entries = rows - size, float(system.lower.start[rows])
    flops = size * size * size / 3 + n * n * m
    dense_time = DENSE_FLOP * flops + DENSE_ENTRY * (size * size + n * m) + DENSE_COLUMN * size
    fill = min(entries / max(size * size / 2 + n * m, 1.0), 0.5)
    sparse_time = SPARSE_ENTRY * entries + SPARSE_NODE * rows + 2.0 * fill * DENSE_FLOP * flops
    return dense_time < sparse_time
