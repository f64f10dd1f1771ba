"""An ordering for chains, bands and arrows, in a few sweeps over the graph.

Trees are peeled off first, and nodes of degree two, which add one entry at most. Then come independent
nodes of low degree, such as variables without coupling in the cost. The rest is eliminated level by level
from both ends of the graph, as a Riccati recursion would from one, and dense nodes last.
"""

from ..jit import Ints, Pool, ints, kernel
from .graph import Graph, dense_degree

WAITING, PLACED, DENSE = 0, 1, 2
MOST_FILL = 2.15  # entries of the factor for each of the matrix; a Riccati recursion has just over 2


@kernel
def _peel_trees(graph: Graph, degree: Ints, state: Ints, order: Ints) -> int:
    count = done = 0
    for i in range(graph.size):
        degree[i] = graph.start[i + 1] - graph.start[i]
        if degree[i] <= 1:
            order[count], state[i], count = i, PLACED, count + 1
    while done < count:
        i, done = order[done], done + 1
        for p in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbour[p]
            degree[j] -= 1
            if degree[j] == 1 and state[j] == WAITING:
                order[count], state[j], count = j, PLACED, count + 1
    for i in range(graph.size):
        if degree[i] == 2 and state[i] == WAITING:
            order[count], count = i, count + 1
    return count


@kernel
def _place_independent(graph: Graph, degree: Ints, state: Ints, order: Ints, count: int) -> int:
    """Place the nodes whose degree is below that of all their neighbours."""
    for i in range(graph.size):
        p, end = graph.start[i], graph.start[i + 1]
        while p < end and (degree[graph.neighbour[p]] > degree[i] or degree[graph.neighbour[p]] <= 2):
            p += 1
        if degree[i] > 2 and p == end:
            order[count], count = i, count + 1
        if degree[i] <= 2 or p == end:
            state[i] = PLACED
    return count


@kernel
def _search(graph: Graph, root: int, level: Ints, first_level: int, queue: Ints) -> int:
    """Search breadth first through the nodes whose level is below the first, and return their number."""
    queue[0], level[root], count, done = root, first_level, 1, 0
    while done < count:
        i, done = queue[done], done + 1
        for p in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbour[p]
            if level[j] < first_level:
                queue[count], level[j], count = j, level[i] + 1, count + 1
    return count


@kernel
def _level_fill(queue: Ints, level: Ints, state: Ints) -> float:
    """Return the entries of the levels' own triangles."""
    fill, width = 0.0, 0
    for k in range(len(queue)):
        width = width if k > 0 and level[queue[k]] == level[queue[k - 1]] else 0
        if state[queue[k]] == WAITING:
            fill, width = fill + width, width + 1
    return fill


@kernel
def order_chains(graph: Graph, order: Ints, limit: float, pool: Pool) -> bool:
    """Fill `order` with the nodes in an elimination order, unless the levels show more fill than `limit`."""
    size, dense = graph.size, dense_degree(graph)
    degree, state, level, queue = ints(pool, size), ints(pool, size), ints(pool, size), ints(pool, size)
    count = _peel_trees(graph, degree, state, order)
    for i in range(size):
        if state[i] == WAITING and degree[i] > dense:
            state[i] = DENSE
        level[i] = 0 if state[i] == WAITING else 2 * size + 2
    count = _place_independent(graph, degree, state, order, count)
    for root in range(size):
        if level[root] > 0 or state[root] != WAITING:
            continue
        last = _search(graph, root, level, 1, queue) - 1
        limit -= _level_fill(queue[: last + 1], level, state)
        if limit < 0.0:
            return False
        first, last = 0, _search(graph, queue[last], level, size + 1, queue) - 1
        middle = level[queue[last // 2]]
        while first <= last:
            is_first = level[queue[first]] < middle and (first + last) % 2 == 0
            i = queue[first if is_first or level[queue[last]] <= middle else last]
            first, last = (first + 1, last) if i == queue[first] else (first, last - 1)
            if state[i] == WAITING:
                order[count], count = i, count + 1
    for i in range(size):
        if state[i] == DENSE:
            order[count], count = i, count + 1
    return True
