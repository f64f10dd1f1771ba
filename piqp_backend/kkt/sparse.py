"""The sparse back end: an LDL of the whole matrix, with scalar columns and supernodes."""

from ..jit import Ints, Pool, entry, ints, kernel, longs, struct, to_numpy
from ..jit.primitives import bind
from ..linalg import dissection
from ..linalg.amd import minimum_degree
from ..linalg.chains import MOST_FILL, order_chains
from ..linalg.epigraphs import delay_epigraphs, delay_releases
from ..linalg.etree import Tree, analyse_order
from ..linalg.flat import load_flat_panels
from ..linalg.graph import Graph, build_graph
from ..linalg.ldl import Numeric, factorise
from ..linalg.substitution import substitute
from ..linalg.supernodes import partition_columns
from ..linalg.symbolic import lay_out_factor, measure_factor
from ..linalg.vectors import copy_ints
from .system import System, iteration_work

# METIS takes as long per edge as about 5e4 flops of a factorisation. It is tried when saving a
# third of fifteen factorisations would repay that.
DISSECTION_FLOPS_PER_EDGE = 1e4
DISSECTION_LEAST_FLOPS = 2e8  # starting it takes as long as a factorisation of 5e8 flops


@struct
class Sparse:
    """The factor, and the analysis that leads to it, which lives in scratch memory."""

    numeric: Numeric
    graph: Graph
    tree: Tree


@kernel
def _load(sparse: Sparse, system: System) -> None:
    load_flat_panels(sparse.numeric.factor, system.lower, system.new_from)


@kernel
def _factor(sparse: Sparse, system: System) -> None:
    numeric, sparse.numeric.factor.pivots.may_flip = sparse.numeric, system.is_indefinite
    numeric.values, numeric.diagonal, numeric.shift = system.lower.value, system.diagonal, system.shift
    system.repaired = factorise(numeric, system.work)


@kernel
def _solve(sparse: Sparse, system: System) -> None:
    sparse.numeric.rhs, sparse.numeric.solution = system.rhs, system.solution
    substitute(sparse.numeric, system.work.team)


@kernel
def _analyse(tree: Tree, graph: Graph, system: System, limit: int, scratch: Pool) -> None:
    delay_epigraphs(graph, tree.order, system.n + system.p, scratch)
    delay_releases(graph, tree.order, system.size, scratch)
    analyse_order(tree, graph, limit, scratch)


@entry
def _order(sparse: Sparse, system: System, scratch: Pool) -> bool:
    """Order as a chain or else by minimum degree, and tell whether nested dissection is worth a try."""
    graph, tree = sparse.graph, sparse.tree
    build_graph(graph, system.lower, scratch)
    tree.order = ints(scratch, graph.size)
    edges = graph.start[graph.size] // 2
    if order_chains(graph, tree.order, (MOST_FILL - 1.0) * edges, scratch):
        _analyse(tree, graph, system, int(MOST_FILL * edges), scratch)
        if tree.entries <= MOST_FILL * edges:
            return False
    tree.entries = minimum_degree(graph, tree.order, system.room, scratch)
    if tree.entries > system.room:  # one triangle is too large: such a graph has no small separators either
        return False
    _analyse(tree, graph, system, system.room, scratch)
    return tree.flops > max(DISSECTION_FLOPS_PER_EDGE * edges, DISSECTION_LEAST_FLOPS)


@entry
def _offer_order(sparse: Sparse, system: System, order: Ints, scratch: Pool) -> None:
    """Adopt another ordering if it is cheaper."""
    tree, other, room = sparse.tree, Tree(), system.room
    other.order = ints(scratch, len(order))
    copy_ints(other.order, order)
    _analyse(other, sparse.graph, system, room, scratch)
    if other.entries <= room and (other.flops < tree.flops or tree.entries > room):
        tree.order, tree.position, tree.parent = other.order, other.position, other.parent
        tree.count, tree.entries, tree.flops = other.count, other.entries, other.flops


@entry
def _attach(sparse: Sparse, system: System, pool: Pool, scratch: Pool) -> bool:
    """Lay out the factor and bind the routines, unless the factor is too large."""
    system.flops, system.entries = sparse.tree.flops, sparse.tree.entries
    if system.entries > system.room:
        return False
    partition_columns(sparse.numeric.factor.partition, sparse.tree, pool, scratch)
    is_shared = iteration_work(system) >= system.shared_from
    system.entries = measure_factor(
        sparse.numeric.factor, sparse.graph, sparse.tree, is_shared, pool, scratch
    )
    if system.entries > system.room:
        return False
    system.entries = lay_out_factor(
        sparse.numeric.factor, sparse.graph, sparse.tree, system.work, pool, scratch
    )
    sparse.numeric.counts = longs(pool, 2)
    system.load, system.factor = bind(_load, sparse), bind(_factor, sparse)
    system.solve = bind(_solve, sparse)
    return True


def attach(system: System, pool: Pool, scratch: Pool) -> Sparse | None:
    """Analyse the system's pattern. Return the state to keep, or None if it is too large."""
    sparse = Sparse()
    if _order(sparse, system, scratch) and dissection.is_available():
        order = dissection.nested_dissection(to_numpy(sparse.graph.start), to_numpy(sparse.graph.neighbour))
        if order is not None:
            _offer_order(sparse, system, order, scratch)
    return sparse if _attach(sparse, system, pool, scratch) else None


def fits(system: System, scratch: Pool) -> bool:
    """Record the size and cost of a minimum degree factor, and tell whether there is room for it."""
    sparse = Sparse()
    _order(sparse, system, scratch)
    system.flops, system.entries = sparse.tree.flops, sparse.tree.entries
    return 2 * system.entries <= system.room  # an index beside each value
