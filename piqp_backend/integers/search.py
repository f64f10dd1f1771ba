"""The course of the search: plunges from the best open node, until the gap is closed."""

import math

from ..engine.workspace import Engine, Stale, outdate
from ..jit import Floats, Pool, brief_entry, entry, floats, inline, ints, kernel
from ..linalg.matrix import transpose
from ..linalg.vectors import TINY, clip, copy, fill
from ..optimality.tolerances import cost_unit, limit_tolerance
from ..presolve.residues import has_row_of_residues
from ..problem.answer import allocate_answer
from ..problem.canonical import Problem
from . import tuning
from .branching import NARROWED, NONE, choose_branch, choose_unfixed, expected_gain, observe
from .incumbents import dive, is_fractional, take_if_better, try_rounding
from .propagation import enqueue, propagate, set_bounds, whole_below
from .relaxation import prepare_dual, relax
from .state import Box, Ending, Search, copy_box, cutoff, is_sprinting, prunes, work_since_start
from .tree import BOUND, BRANCH, DISTANCE, HEADER, VALUE, least_bound, pop, push


@inline
def _allocate_box(box: Box, n: int, pool: Pool) -> None:
    box.lower, box.upper = floats(pool, n), floats(pool, n)


@kernel
def _allocate(search: Search, engine: Engine, mask: Floats) -> None:
    problem, pool, n, count = engine.given, search.pool, engine.given.n, 0
    search.is_integer, integers = ints(pool, n), ints(pool, n)
    for j in range(n):
        search.is_integer[j], integers[count] = mask[j] != 0.0, j
        count += mask[j] != 0.0
    search.integers, search.incumbent = integers[:count], floats(pool, count)
    search.whole = floats(pool, count)
    _allocate_box(search.given, n, pool)
    _allocate_box(search.root, n, pool)
    _allocate_box(search.box, n, pool)
    _allocate_box(search.saved, n, pool)
    _allocate_box(search.outer, n, pool)
    transpose(search.columns, problem.matrix, pool)
    allocate_answer(search.point, problem, pool)
    search.queue, search.is_queued = ints(pool, problem.size), ints(pool, problem.size)
    search.reduced_cost, search.x, search.node = floats(pool, n), floats(pool, n), floats(pool, HEADER)
    search.keys, search.candidates = floats(pool, tuning.CANDIDATES), ints(pool, tuning.CANDIDATES)
    search.gains, search.counts = floats(pool, 2 * count + 2), floats(pool, 2 * count + 2)
    search.tree.width = HEADER + 2 * count


@kernel
def _find_wholeness(search: Search, problem: Problem) -> None:
    """An integer whose entry is many times the least of its row must be that much nearer a whole number."""
    matrix, least = problem.matrix, search.reduced_cost
    fill(least, tuning.WHOLE)
    for i in range(problem.n, problem.size):
        smallest = math.inf
        for q in range(matrix.start[i], matrix.start[i + 1]):
            smallest = min(smallest, abs(matrix.value[q]) if matrix.value[q] != 0.0 else math.inf)
        for q in range(matrix.start[i], matrix.start[i + 1]):
            j = matrix.index[q]
            least[j] = min(least[j], tuning.WHOLE * smallest / (abs(matrix.value[q]) + TINY))
    for k in range(len(search.integers)):
        search.whole[k] = least[search.integers[k]]


@entry
def begin_search(search: Search, engine: Engine, mask: Floats, most_bytes: int) -> None:
    """Set a new search up at the root. The mask has an entry for each variable, and marks at least one."""
    problem, box, settings = engine.given, search.box, engine.ipm.settings
    _allocate(search, engine, mask)
    _find_wholeness(search, problem)
    search.has_row_of_residues = has_row_of_residues(problem)
    search.tree.most, search.has_node = most_bytes // (8 * search.tree.width), True
    search.objective, search.closed, search.is_curved = math.inf, math.inf, True
    search.node[BOUND], search.node[BRANCH], unit = -math.inf, NONE, cost_unit(problem)
    search.absolute_gap, search.least_gap = settings.mip_abs_gap * unit, settings.eps_abs * unit
    search.relative_gap = max(settings.mip_rel_gap, 2.0 * settings.eps_rel)
    copy(search.given.lower, problem.lower)
    copy(search.given.upper, problem.upper)
    for j in range(problem.n):
        lower, upper = problem.lower[j], problem.upper[j]
        if search.is_integer[j]:
            search.is_curved &= problem.diagonal[j] > 0.0
            lower, upper = 0.0 - whole_below(-lower + settings.eps_abs), whole_below(upper + settings.eps_abs)
        elif upper < lower <= upper + limit_tolerance(settings, upper) < math.inf:
            upper = lower
        box.lower[j], box.upper[j] = lower, upper
        search.has_node &= lower <= upper and lower < math.inf and upper > -math.inf
    for i in range(problem.n, problem.size):
        enqueue(search, problem, i)
    search.has_node = search.has_node and propagate(search, engine)
    copy_box(search.root, box)
    if search.has_node:
        prepare_dual(search, engine)


@entry
def try_guess(search: Search, engine: Engine, x: Floats) -> None:
    """Seek a first incumbent at a finite point, before the first node."""
    if search.has_node:
        try_rounding(search, engine, x)


@entry
def find_switches(search: Search, engine: Engine, switches: Floats) -> None:
    """Write, for each continuous variable that some binary one forces to zero by being zero, its number."""
    root, box = search.root, search.box
    search.has_node = propagate(search, engine) and search.has_node
    copy_box(search.outer, box)
    for k in range(min(len(search.integers), tuning.MOST_PROBED // engine.given.size)):
        j = search.integers[k]
        copy_box(box, root)
        if root.lower[j] == 0.0 and root.upper[j] == 1.0:
            set_bounds(search, engine.given, j, 0.0, 0.0)
            for other in range(len(switches) if propagate(search, engine) else 0):
                is_open = root.lower[other] < root.upper[other] and not search.is_integer[other]
                if is_open and box.lower[other] == 0.0 == box.upper[other]:
                    switches[other] = j
    copy_box(box, search.outer)


@brief_entry
def bound_variables(engine: Engine, lower: Floats, upper: Floats) -> None:
    """Write checked bounds, without the set-up that an update would do at once."""
    copy(engine.given.lower[: engine.given.n], lower)
    copy(engine.given.upper[: engine.given.n], upper)
    outdate(engine, Stale.LIMITS)


@brief_entry
def dual_bound(search: Search) -> float:
    """Return what the search has proved of the optimum."""
    present = search.node[BOUND] if search.has_node else math.inf
    return min(min(search.closed, search.objective), min(least_bound(search.tree), present))


@kernel
def _take_next_node(search: Search, engine: Engine) -> None:
    node, count = pop(search.tree), len(search.integers)
    search.has_node = not prunes(search, node[BOUND])
    if search.has_node:
        copy(search.node, node)
        copy_box(search.box, search.root)
        for k in range(count):
            set_bounds(search, engine.given, search.integers[k], node[HEADER + k], node[HEADER + count + k])


@kernel
def _tighten_by_reduced_costs(search: Search, engine: Engine) -> None:
    """An integer cannot move further from its best end than the cutoff pays for."""
    box, room = search.box, cutoff(search) - search.proved
    for k in range(len(search.integers) if room < math.inf else 0):
        j = search.integers[k]
        slope, lower, upper = search.reduced_cost[j], box.lower[j], box.upper[j]
        if (
            abs(slope) * (upper - lower) > room
            and abs(search.x[j] - (lower if slope > 0.0 else upper)) < tuning.WHOLE
        ):
            steps = whole_below(room / abs(slope))
            search.closed = min(search.closed, search.proved + abs(slope) * (steps + 1.0))
            set_bounds(
                search,
                engine.given,
                j,
                lower if slope > 0.0 else upper - steps,
                lower + steps if slope > 0.0 else upper,
            )


@kernel
def _become_child(search: Search, engine: Engine, k: int, below: float, is_up: bool, is_open: bool) -> None:
    """Make one side of integer k the present node, or an open one."""
    j, box, count, node = search.integers[k], search.box, len(search.integers), search.node
    lower, upper = (below + 1.0, box.upper[j]) if is_up else (box.lower[j], below)
    node[BRANCH], node[DISTANCE] = k, below + is_up - search.x[j]
    if not is_open:
        set_bounds(search, engine.given, j, lower, upper)
        return
    child = push(search.tree, node[BOUND])
    copy(child[:HEADER], node)
    for other in range(count):
        variable = search.integers[other]
        child[HEADER + other], child[HEADER + count + other] = box.lower[variable], box.upper[variable]
    child[HEADER + k], child[HEADER + count + k] = lower, upper


@kernel
def _branch(search: Search, engine: Engine, k: int) -> None:
    """The more promising child comes next, unless the search has fallen far behind the best open node."""
    j, tree = search.integers[k], search.tree
    below = clip(whole_below(search.x[j]), search.box.lower[j], search.box.upper[j] - 1.0)
    is_up, least = expected_gain(search, k, True) < expected_gain(search, k, False), least_bound(tree)
    if is_sprinting(search) or not is_fractional(search, k, search.x):
        is_up = search.x[j] > below + 0.5
    may_wait = tree.stacked == 0 and not is_sprinting(search)
    is_behind = may_wait and search.node[BOUND] - least > tuning.PLUNGE * (cutoff(search) - least)
    _become_child(search, engine, k, below, not is_up, True)
    _become_child(search, engine, k, below, is_up, is_behind)
    if is_behind:
        propagate(search, engine)  # to empty the queue
    search.has_node = not is_behind


@kernel
def _bound_node(search: Search, engine: Engine) -> bool:
    """Solve the node's relaxation, and tell whether the node stays."""
    node = search.node
    if not propagate(search, engine) or prunes(search, node[BOUND]):
        return False
    is_leaf = choose_unfixed(search) == NONE
    relax(search, engine, is_leaf)
    if node[BRANCH] >= 0 and search.proved < math.inf:
        observe(search, int(node[BRANCH]), node[DISTANCE], search.value - node[VALUE])
    search.nodes += node[BRANCH] != NARROWED
    node[BOUND], node[VALUE], node[BRANCH] = max(node[BOUND], search.proved), search.value, NARROWED
    if is_leaf and search.ending == Ending.NONE:
        take_if_better(search, engine)
        search.closed = min(search.closed, node[BOUND])
        return False
    for j in range(engine.given.n):
        search.x[j] = clip(search.point.v[j], search.box.lower[j], search.box.upper[j])
    return not prunes(search, node[BOUND])


@kernel
def _work_on_node(search: Search, engine: Engine) -> None:
    search.has_node = _bound_node(search, engine)
    if not search.has_node or search.ending != Ending.NONE or search.work > search.most_work:
        return
    _tighten_by_reduced_costs(search, engine)
    search.has_node = propagate(search, engine)
    for j in range(engine.given.n if search.has_node else 0):
        if search.is_integer[j] and not search.box.lower[j] <= search.x[j] <= search.box.upper[j]:
            return  # the point is out of date
    if search.has_node and search.dive_work < tuning.DIVE_SHARE * work_since_start(search):
        dive(search, engine)
    search.has_node = search.has_node and not prunes(search, search.node[BOUND])
    k = choose_branch(search, engine) if search.has_node else NARROWED
    if k == NONE:
        try_rounding(search, engine, search.x)
        k, search.has_node = choose_unfixed(search), not prunes(search, search.node[BOUND])
    if k >= 0 and search.has_node and not abs(search.x[search.integers[k]]) < tuning.LARGEST_WHOLE:
        search.closed, search.has_node = min(search.closed, search.node[BOUND]), False
    if k >= 0 and search.has_node:
        _branch(search, engine, k)


@entry
def advance_search(search: Search, engine: Engine, work: float) -> None:
    """Search for about so many nanoseconds, or until `search.ending` says why not."""
    until, tree = min(search.work + work, search.most_work), search.tree
    while search.ending == Ending.NONE and (search.work <= until or search.nodes == 0):
        search.work += 20.0 + 2.0 * engine.given.n
        if search.has_node and search.nodes >= search.most_nodes and search.node[BRANCH] != NARROWED:
            search.ending = Ending.NODE_LIMIT
        elif search.has_node:
            _work_on_node(search, engine)
        elif tree.waiting + tree.stacked > 0:
            _take_next_node(search, engine)
        else:
            search.ending = Ending.COMPLETE
