"""The open nodes: a heap by bound, and once that is full, a stack for a search depth first."""

import math

from ..jit import Floats, Ints, Pool, inline, ints, kernel, replace, struct, unset_floats
from ..linalg.vectors import copy, copy_ints

BOUND, VALUE, BRANCH, DISTANCE = range(4)  # a node begins with its parent's, and with how it came about
HEADER = 4  # the lower bounds of the integers follow, and then their upper bounds


@struct
class Tree:
    """`order` lists the heap's slots from its start and the stack's from its end, with free ones between."""

    pool: Pool
    width: int  # of a node
    nodes: Floats
    order: Ints
    waiting: int  # in the heap...
    most: int
    stacked: int  # ...and on the stack


@inline
def _node(tree: Tree, place: int) -> Floats:
    return tree.nodes[tree.order[place] * tree.width : (tree.order[place] + 1) * tree.width]


@inline
def _bound(tree: Tree, place: int) -> float:
    return tree.nodes[tree.order[place] * tree.width + BOUND]


@inline
def _swap(tree: Tree, a: int, b: int) -> None:
    tree.order[a], tree.order[b] = tree.order[b], tree.order[a]


@kernel
def _grow(tree: Tree) -> None:
    pool, old = Pool(), len(tree.order)
    room = max(2 * old, 16) if 2 * old < tree.most else max(tree.most, old + tree.stacked) + 16
    nodes, order = unset_floats(pool, room * tree.width), ints(pool, room)
    copy(nodes[: len(tree.nodes)], tree.nodes)
    copy_ints(order[: tree.waiting], tree.order)
    for k in range(room - old):
        order[tree.waiting + k] = old + k
    copy_ints(order[room - tree.stacked :], tree.order[tree.waiting :])
    tree.nodes, tree.order = nodes, order
    replace(tree.pool, pool)


@kernel
def push(tree: Tree, bound: float) -> Floats:
    """Open a node with this bound, and return it to be filled in."""
    if tree.waiting + tree.stacked == len(tree.order):
        _grow(tree)
    place = tree.waiting
    if tree.stacked > 0 or tree.waiting >= tree.most:
        tree.stacked += 1
        place = len(tree.order) - tree.stacked
    else:
        tree.waiting += 1
        while place > 0 and _bound(tree, (place - 1) // 2) >= bound:
            _swap(tree, place, (place - 1) // 2)
            place = (place - 1) // 2
    _node(tree, place)[BOUND] = bound
    return _node(tree, place)


@kernel
def pop(tree: Tree) -> Floats:
    """Close the next node and return it. It lasts until the next push."""
    if tree.stacked > 0:
        tree.stacked -= 1
        return _node(tree, len(tree.order) - tree.stacked - 1)
    tree.waiting -= 1
    _swap(tree, 0, tree.waiting)
    place, child = 0, 1
    while child < tree.waiting:
        child += child + 1 < tree.waiting and _bound(tree, child + 1) < _bound(tree, child)
        if _bound(tree, place) <= _bound(tree, child):
            break
        _swap(tree, place, child)
        place, child = child, 2 * child + 1
    return _node(tree, tree.waiting)


@kernel
def least_bound(tree: Tree) -> float:
    """Return the least bound of an open node."""
    least = _bound(tree, 0) if tree.waiting > 0 else math.inf
    for place in range(len(tree.order) - tree.stacked, len(tree.order)):
        least = min(least, _bound(tree, place))
    return least
