"""Approximate minimum degree ordering (Amestoy, Davis and Duff, 1996).

Elimination runs on a quotient graph. A node is a variable until it is eliminated, and then an
element: the clique of its neighbours. A variable lists its elements first, then its variables.
"""

from ..jit import Ints, Longs, Pool, inline, ints, kernel, longs, struct
from .graph import Graph, dense_degree
from .vectors import copy_ints, fill_ints

NONE = -1


@struct
class Quotient:
    """The quotient graph, its degree buckets, and the order so far."""

    lists: Ints
    spare: Ints  # `lists` is compacted into this when it runs full
    used: int
    start: Ints
    length: Ints
    elements: Ints  # how many of a variable's list are elements
    weight: Ints  # nodes merged into a variable; negative inside the new element; 0 once gone
    degree: Ints  # a variable's approximate degree, or the weight of an element's variables
    mark: Longs  # above `stamp`, an element's weight outside the new element; 0 once absorbed
    stamp: int
    bucket: Ints
    after: Ints
    before: Ints
    least: int  # no bucket below this one is occupied
    same_hash: Ints
    follower: Ints  # the nodes merged into a variable form a ring
    order: Ints
    done: int


@inline
def _file(q: Quotient, i: int, degree: int) -> None:
    first = q.bucket[degree]
    q.degree[i], q.after[i], q.before[i], q.bucket[degree] = degree, first, NONE, i
    if first != NONE:
        q.before[first] = i
    q.least = min(q.least, degree)


@inline
def _unfile(q: Quotient, i: int) -> None:
    after, before = q.after[i], q.before[i]
    if after != NONE:
        q.before[after] = before
    if before != NONE:
        q.after[before] = after
    else:
        q.bucket[q.degree[i]] = after


@inline
def _emit(q: Quotient, i: int) -> None:
    """Append a variable, and the nodes merged into it, to the order."""
    node = i
    for _ in range(abs(q.weight[i])):
        q.order[q.done] = node
        q.done += 1
        node = q.follower[node]
    q.weight[i] = 0


@kernel
def _begin(q: Quotient, graph: Graph, pool: Pool) -> int:
    """Fill the quotient graph, send dense nodes to the end, and return how many others there are."""
    size, edges = graph.size, graph.start[graph.size]
    q.lists, q.mark = ints(pool, edges + edges // 2 + 2 * size), longs(pool, size)
    q.start, q.length, q.elements = ints(pool, size), ints(pool, size), ints(pool, size)
    q.weight, q.degree, q.follower = ints(pool, size), ints(pool, size), ints(pool, size)
    q.bucket, q.after, q.before = ints(pool, size + 1), ints(pool, size), ints(pool, size)
    q.same_hash, q.stamp = ints(pool, size), 2
    fill_ints(q.bucket, NONE)
    fill_ints(q.same_hash, NONE)
    dense = dense_degree(graph)
    sparse_count = size
    for i in range(size):
        if graph.start[i + 1] - graph.start[i] > dense:
            sparse_count -= 1
            q.order[sparse_count] = i
        else:
            q.weight[i], q.mark[i], q.follower[i] = 1, 1, i
    used = 0
    for i in range(size):
        if q.weight[i] > 0:
            q.start[i] = used
            for p in range(graph.start[i], graph.start[i + 1]):
                q.lists[used] = graph.neighbour[p]
                used += q.weight[graph.neighbour[p]]
            q.length[i] = used - q.start[i]
            _file(q, i, q.length[i])
    q.used = used
    return sparse_count


@kernel
def _compact(q: Quotient, pool: Pool) -> None:
    """Move the lists of living nodes together."""
    if len(q.spare) == 0:
        q.spare = ints(pool, len(q.lists))
    q.used = 0
    for i in range(len(q.start)):
        if q.mark[i] != 0:
            copy_ints(q.spare[q.used : q.used + q.length[i]], q.lists[q.start[i] :])
            q.start[i] = q.used
            q.used += q.length[i]
    q.lists, q.spare = q.spare, q.lists


@inline
def _form_element(q: Quotient, pivot: int) -> None:
    """Turn the pivot into the element of its neighbours, absorbing its own elements."""
    lists, own, count = q.lists, q.start[pivot], q.elements[pivot]
    end, weight = q.used, 0
    for k in range(count + 1):
        first, last = own + count, own + q.length[pivot]
        if k < count:
            element = lists[own + k]
            first, last = q.start[element], q.start[element] + q.length[element]
            q.mark[element] = 0
        for p in range(first, last):
            i = lists[p]
            if q.weight[i] > 0:
                weight += q.weight[i]
                q.weight[i] = -q.weight[i]
                lists[end] = i
                end += 1
                _unfile(q, i)
    q.start[pivot], q.length[pivot], q.degree[pivot] = q.used, end - q.used, weight


@inline
def _measure_elements(q: Quotient, members: Ints) -> None:
    """Mark each element that meets the new one with its weight outside the new one."""
    for k in range(len(members)):
        i = members[k]
        inside = -q.weight[i]
        for p in range(q.start[i], q.start[i] + q.elements[i]):
            element = q.lists[p]
            mark = q.mark[element]
            fresh = q.degree[element] + q.stamp if mark != 0 else inside
            q.mark[element] = (mark if mark >= q.stamp else fresh) - inside


@inline
def _update_member(q: Quotient, pivot: int, i: int) -> None:
    """Prune the list of a variable of the new element, bound its degree, and hash it."""
    lists, first = q.lists, q.start[i]
    end, outside, checksum = first, 0, 0
    for p in range(first, first + q.elements[i]):
        element = lists[p]
        weight = q.mark[element] - q.stamp
        if weight > 0:
            outside, checksum, lists[end] = outside + weight, checksum + element, element
            end += 1
        else:
            q.mark[element] = 0
    boundary = end
    for p in range(first + q.elements[i], first + q.length[i]):
        j = lists[p]
        weight = q.weight[j]
        lists[end] = j
        outside, checksum = outside + max(weight, 0), checksum + (j if weight > 0 else 0)
        end += weight > 0
    if end == first:  # it neighbours the new element alone, so eliminating it now adds no fill
        q.degree[pivot] += q.weight[i]
        q.mark[i] = 0
        _emit(q, i)
        return
    lists[end] = lists[boundary]
    lists[boundary] = lists[first]
    lists[first] = pivot
    q.elements[i], q.length[i] = boundary - first + 1, end - first + 1
    q.degree[i] = min(q.degree[i], outside)
    slot = ((checksum * 40503 & 0xFFFFFF) * len(q.same_hash)) >> 24
    q.before[i], q.after[i] = slot, q.same_hash[slot]  # free while i is in no bucket
    q.same_hash[slot] = i


@kernel
def _merge_indistinguishable(q: Quotient, i: int) -> None:
    """Merge the variables with equal lists in the hash chain that starts at i."""
    while i != NONE and q.after[i] != NONE:
        q.stamp += 1
        for p in range(q.start[i] + 1, q.start[i] + q.length[i]):
            q.mark[q.lists[p]] = q.stamp
        previous, j = i, q.after[i]
        while j != NONE:
            equal = q.length[j] == q.length[i] and q.elements[j] == q.elements[i]
            p = q.start[j] + 1
            while equal and p < q.start[j] + q.length[j]:
                equal = q.mark[q.lists[p]] == q.stamp
                p += 1
            if equal:
                q.weight[i] += q.weight[j]
                q.weight[j], q.mark[j] = 0, 0
                q.follower[i], q.follower[j] = q.follower[j], q.follower[i]
                q.after[previous] = q.after[j]
            else:
                previous = j
            j = q.after[j]
        i = q.after[i]


@inline
def _close_element(q: Quotient, pivot: int, members: Ints, remaining: int) -> None:
    """File the surviving members under their new degrees, and keep only them in the element."""
    kept = 0
    for k in range(len(members)):
        i = members[k]
        weight = -q.weight[i]
        if weight > 0:
            q.weight[i] = weight
            _file(q, i, min(q.degree[i] + q.degree[pivot], remaining) - weight)
            members[kept] = i
            kept += 1
    q.length[pivot] = kept
    q.used += kept


@kernel
def minimum_degree(graph: Graph, order: Ints, limit: int, pool: Pool) -> int:
    """Fill `order` with the nodes in an elimination order of little fill.

    Returns the entries of the factor's largest dense triangle, and stops as soon as they exceed `limit`.
    """
    q = Quotient()
    q.order = order
    count, largest = _begin(q, graph, pool), 0
    while q.done < count:
        while q.bucket[q.least] == NONE:
            q.least += 1
        pivot = q.bucket[q.least]
        _unfile(q, pivot)
        if q.used + graph.size > len(q.lists):
            _compact(q, pool)
        _emit(q, pivot)
        _form_element(q, pivot)
        largest = max(largest, q.degree[pivot] * (q.degree[pivot] - 1) // 2)
        if largest > limit:
            break
        members = q.lists[q.used : q.used + q.length[pivot]]
        _measure_elements(q, members)
        for k in range(len(members)):
            _update_member(q, pivot, members[k])
        q.stamp += graph.size + 1
        for k in range(len(members)):
            if q.weight[members[k]] < 0:
                slot = q.before[members[k]]
                first = q.same_hash[slot]
                q.same_hash[slot] = NONE
                if first != NONE and q.after[first] != NONE:
                    _merge_indistinguishable(q, first)
        q.stamp += 1
        _close_element(q, pivot, members, count - q.done)
    return largest
