"""Moves variables without a pivot of their own behind their rows in an ordering.

One is the variable t of an absolute value, -t <= a'x <= t, which goes behind one of its two rows.
Before them, its pivot would be the tiny penalty rho alone. Where a'x is zero, as an l1 penalty makes most
of its terms, the second row's pivot would then cancel to rounding, and every solve would need refining.
"""

from ..jit import Ints, Pool, inline, ints, kernel
from .graph import Graph
from .vectors import same_ints

LONGEST_ROW = 5  # entries, with t: the move adds as many, and longer rows are fits, which seldom vanish
PLACED = -1


@inline
def _neighbours(graph: Graph, node: int) -> Ints:
    return graph.neighbour[graph.start[node] : graph.start[node + 1]]


@kernel
def _is_epigraph(graph: Graph, rows: Ints, first_inequality: int) -> bool:
    """Tell whether a node with these neighbours is in just two short inequalities of the same pattern."""
    if len(rows) != 2 or min(rows[0], rows[1]) < first_inequality:
        return False
    one, other = _neighbours(graph, rows[0]), _neighbours(graph, rows[1])
    return len(one) == len(other) and len(one) <= LONGEST_ROW and same_ints(one, other)


@kernel
def delay_epigraphs(graph: Graph, order: Ints, first_inequality: int, scratch: Pool) -> None:
    """Change `order` in place. Only the pattern counts, so that the order serves any values."""
    if first_inequality == graph.size:
        return
    follower, count = ints(scratch, graph.size), 0  # of each node: the variable that waits for it, plus 1
    for k in range(graph.size):
        node = order[k]
        rows = _neighbours(graph, node)
        if _is_epigraph(graph, rows, first_inequality) and min(follower[rows[0]], follower[rows[1]]) >= 0:
            follower[node] = follower[rows[0]]
            follower[rows[0]] = follower[rows[1]] = node + 1
            continue
        order[count], count = node, count + 1
        waiting, follower[node] = follower[node], PLACED
        while waiting > 0:
            order[count], count = waiting - 1, count + 1
            rows, waiting = _neighbours(graph, waiting - 1), follower[waiting - 1]
            follower[rows[0]] = follower[rows[1]] = PLACED


@kernel
def delay_releases(graph: Graph, order: Ints, first: int, scratch: Pool) -> None:
    """Move the free variable of each lifted cone, every second node from `first` on, behind its rows."""
    if first == graph.size:
        return
    waiting, count = ints(scratch, graph.size - first), 0  # the rows that are placed, and itself
    for k in range(graph.size):
        node, last = order[k], graph.start[order[k] + 1] - 1
        if node < first or (node - first) % 2 == 0:
            order[count], count = node, count + 1
            node = graph.neighbour[last] if last >= graph.start[node] else 0
        if node > first and (node - first) % 2 == 1:
            waiting[node - first] += 1
            if waiting[node - first] > len(_neighbours(graph, node)):
                order[count], count = node, count + 1
