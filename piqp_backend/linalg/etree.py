"""The elimination tree and column counts that an ordering gives a factor."""

from ..jit import Ints, Pool, ints, kernel, struct
from .graph import Graph

ROOT = -1


@struct
class Tree:
    """An ordering and its factor. Column j of the factor belongs to node `order[j]`."""

    order: Ints
    position: Ints  # the inverse of `order`
    parent: Ints
    count: Ints  # entries below the diagonal
    entries: int
    flops: float


@kernel
def analyse_order(tree: Tree, graph: Graph, limit: int, pool: Pool) -> None:
    """Complete a tree from its order by walking each row's subtree. Stop past `limit` entries."""
    size = graph.size
    tree.position, tree.parent, tree.count = ints(pool, size), ints(pool, size), ints(pool, size)
    position, parent, count, visited = tree.position, tree.parent, tree.count, ints(pool, size)
    for j in range(size):
        position[tree.order[j]] = j
    entries = 0
    for i in range(size):
        parent[i], visited[i], node = ROOT, i, tree.order[i]
        for p in range(graph.start[node], graph.start[node + 1]):
            j = min(position[graph.neighbour[p]], i)
            while visited[j] != i:
                visited[j] = i
                count[j] += 1
                entries += 1
                if parent[j] == ROOT:
                    parent[j] = i
                j = parent[j]
        if entries > limit:
            break
    tree.entries, tree.flops = entries, 0.0
    for j in range(size):
        tree.flops += count[j] * count[j]
