"""Chooses where to branch by pseudo-costs, begun by strong branching (Achterberg and others, 2005)."""

import math

from ..engine.workspace import Engine
from ..jit import inline, kernel
from ..linalg.vectors import TINY, keep_largest
from . import tuning
from .incumbents import is_fractional, nearest_whole
from .propagation import propagate, set_bounds, whole_below
from .relaxation import relax
from .state import Ending, Search, copy_box, is_sprinting, prunes, work_since_start
from .tree import VALUE

NONE, NARROWED = -1, -2  # instead of an integer: none is fractional, or the node must be solved again


@inline
def observe(search: Search, k: int, distance: float, gain: float) -> None:
    """Note what moving integer k by a signed distance has cost."""
    if abs(gain) < math.inf and abs(distance) > max(search.whole[k], search.least_whole):
        for at in (2 * k + int(distance > 0.0), len(search.gains) - 2 + int(distance > 0.0)):
            search.gains[at] += max(gain, 0.0) / abs(distance)
            search.counts[at] += 1.0


@inline
def expected_gain(search: Search, k: int, is_up: bool) -> float:
    """Return what a child is expected to cost."""
    value, at = search.x[search.integers[k]], 2 * k + int(is_up)
    at = at if search.counts[at] > 0.0 else len(search.gains) - 2 + int(is_up)
    distance = whole_below(value) + 1.0 - value if is_up else value - whole_below(value)
    return distance * (search.gains[at] / search.counts[at] if search.counts[at] > 0.0 else 1.0)


@inline
def _score(search: Search, down: float, up: float) -> float:
    last = len(search.gains) - 1
    mean = (search.gains[last] + search.gains[last - 1]) / max(
        search.counts[last] + search.counts[last - 1], 1.0
    )
    least = tuning.LEAST_GAIN * mean + math.sqrt(TINY)
    return (down + least) * (up + least)


@kernel
def _probe(search: Search, engine: Engine, k: int, is_up: bool) -> float:
    """Return a child's gain. If it can be pruned, that is infinite, and the node becomes the other child."""
    j, box, bound = search.integers[k], search.box, math.inf
    lower, upper, below = box.lower[j], box.upper[j], whole_below(search.x[j])
    copy_box(search.saved, box)
    set_bounds(search, engine.given, j, below + 1.0 if is_up else lower, upper if is_up else below)
    if propagate(search, engine):
        relax(search, engine, False)
        bound, search.probes = search.proved, search.probes + 1
        observe(
            search,
            k,
            below + is_up - search.x[j],
            search.value - search.node[VALUE] if bound < math.inf else bound,
        )
    copy_box(box, search.saved)
    if not prunes(search, bound):
        return max(search.value - search.node[VALUE], 0.0) if bound > -math.inf else 0.0
    set_bounds(search, engine.given, j, lower if is_up else below + 1.0, below if is_up else upper)
    return math.inf


@kernel
def choose_branch(search: Search, engine: Engine) -> int:
    """Return the best fractional integer at the node's point, NONE or NARROWED."""
    count, chosen, best, misses = 0, NONE, -1.0, 0
    for k in range(len(search.integers)):
        if is_fractional(search, k, search.x):
            score = _score(search, expected_gain(search, k, False), expected_gain(search, k, True))
            score = engine.given.diagonal[search.integers[k]] if is_sprinting(search) else score
            count = keep_largest(search.keys, search.candidates, count, score, k)
    budget = tuning.FIRST_PROBES + tuning.PROBE_SHARE * search.nodes if work_since_start(search) > 0.0 else 0
    for place in range(count):
        k, score = search.candidates[place], search.keys[place]
        may_probe = misses < tuning.LOOKAHEAD and search.probes < budget
        if min(search.counts[2 * k], search.counts[2 * k + 1]) < tuning.RELIABLE and may_probe and count > 1:
            down = _probe(search, engine, k, False)
            up = _probe(search, engine, k, True) if down < math.inf else down
            if up == math.inf or search.ending != Ending.NONE or search.work > search.most_work:
                return NARROWED
            score, misses = _score(search, down, up), misses + 1
        if score > best:
            chosen, best, misses = k, score, 0
    return chosen


@kernel
def choose_unfixed(search: Search) -> int:
    """Return the least whole of the integers that are not fixed, or NONE."""
    chosen, most = NONE, -1.0
    for k in range(len(search.integers)):
        j = search.integers[k]
        distance = abs(search.x[j] - nearest_whole(search, j, search.x[j]))
        if search.box.lower[j] < search.box.upper[j] and not distance <= most:
            chosen, most = k, distance
    return chosen
