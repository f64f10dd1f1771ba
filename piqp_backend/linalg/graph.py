"""The adjacency graph of a symmetric matrix."""

import math

from ..jit import Ints, Pool, inline, ints, kernel, struct
from .matrix import Matrix, entries
from .vectors import accumulate

# Nodes of high degree would be rescanned at nearly every step and end up last anyway, so they are
# put there at once. High is beyond all of these.
DENSE_ROOTS = 3.0  # roots of the number of nodes
DENSE_MEANS = 5.0  # mean degrees
DENSE_LEAST = 16


@struct
class Graph:
    """The neighbours of node i are `neighbour[start[i]:start[i + 1]]`."""

    size: int
    start: Ints
    neighbour: Ints
    entry: Ints  # the matrix entry behind each edge


@kernel
def build_graph(graph: Graph, lower: Matrix, pool: Pool) -> None:
    """Connect i and j wherever the strictly lower triangle has an entry."""
    size, count = lower.rows, entries(lower)
    graph.size, graph.start = size, ints(pool, size + 1)
    graph.neighbour, graph.entry = ints(pool, 2 * count), ints(pool, 2 * count)
    cursor = graph.start[1:]
    for i in range(size):
        cursor[i] = lower.start[i + 1] - lower.start[i]
    for p in range(count):
        cursor[lower.index[p]] += 1
    accumulate(cursor)
    for i in range(size):
        own = cursor[i]
        for p in range(lower.start[i], lower.start[i + 1]):
            j = lower.index[p]
            other = cursor[j]
            graph.neighbour[own], graph.entry[own] = j, p
            graph.neighbour[other], graph.entry[other] = i, p
            cursor[j] = other + 1
            own += 1
        cursor[i] = own


@inline
def dense_degree(graph: Graph) -> float:
    """Return the degree beyond which a node is dense."""
    mean = graph.start[graph.size] / max(graph.size, 1)
    return max(DENSE_LEAST, max(DENSE_ROOTS * math.sqrt(graph.size), DENSE_MEANS * mean))
