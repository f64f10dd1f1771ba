"""The memory of a search, and the bounds that it keeps on the optimum."""

import enum
import math

from ..active_set.dual.state import Dual
from ..jit import Floats, Ints, Pool, Routine, brief_entry, inline, release, struct
from ..linalg.matrix import Matrix
from ..linalg.vectors import copy
from ..presolve.record import Presolve
from ..problem.answer import Answer
from . import tuning
from .tree import Tree


class Ending(enum.IntEnum):
    """Why a search does not go on."""

    NONE = 0
    COMPLETE = 1
    NODE_LIMIT = 2
    STOPPED = 3  # by Python, at the time limit or after an error
    UNBOUNDED = 4  # a relaxation is


@struct
class Box:
    """Bounds on all variables."""

    lower: Floats
    upper: Floats


@struct
class Search:
    """Objectives are those of the user's problem, which `constant` is added to the engine's for."""

    pool: Pool
    integers: Ints  # their variables
    is_integer: Ints
    whole: Floats  # of each integer: the distance from a whole number that carries nothing
    least_whole: float  # that the last relaxation resolves
    columns: Matrix  # the transpose of the problem's matrix
    given: Box  # as the problem had them
    root: Box  # all solutions are in it, and all that are still sought in the next
    box: Box  # of the present node
    saved: Box  # the same while a child is probed...
    outer: Box  # ...and during a dive
    queue: Ints  # of rows to propagate, as a ring
    is_queued: Ints
    first: int
    queued: int
    # The last relaxation
    dual: Dual  # apart from the engine's, since it may stop at any solution
    presolve: Presolve
    has_row_of_residues: bool  # which only the engine's whole solve knows to ignore
    has_dual: bool
    dual_rest: int  # nodes that go without it after failures
    dual_failures: int
    solve_fully: Routine  # the engine's whole solve, which needs Python
    point: Answer
    reduced_cost: Floats  # for which `proved` holds
    proved: float  # a lower bound; infinite if there is no point
    value: float  # at the point
    is_feasible: bool  # the point passes the primal test
    # The present node
    has_node: bool
    node: Floats  # its header
    x: Floats  # its relaxation's
    keys: Floats  # of the candidates for branching
    candidates: Ints
    gains: Floats  # the sums of those per unit, down and up for each integer in turn, and last for all
    counts: Floats
    tree: Tree
    # The optimum
    incumbent: Floats  # the integers of the best point...
    objective: float  # ...and its value, or infinity
    closed: float  # the least bound of what was pruned or given up
    constant: float
    offset: float  # that a modelling language adds, and the relative gap refers to
    relative_gap: float
    absolute_gap: float  # which shrinks with the incumbent's terms...
    least_gap: float  # ...down to the tolerance
    ending: Ending
    nodes: int
    most_nodes: int
    probes: int  # solves for strong branching
    full_solves: int
    work: float  # rough nanoseconds
    most_work: float  # after which Python may pose the problem anew
    is_curved: bool  # P's diagonal is positive at all integers
    dive_work: float
    dives: int


@inline
def copy_box(target: Box, source: Box) -> None:
    """Copy both sides."""
    copy(target.lower, source.lower)
    copy(target.upper, source.upper)


@inline
def work_since_start(search: Search) -> float:
    """Return the work since the plain start, in which the search neither dives nor probes."""
    return search.work - (tuning.SPRINT_WORK if search.is_curved else tuning.PLAIN_WORK)


@inline
def is_sprinting(search: Search) -> bool:
    """Tell whether to branch on the most curved integer, and always plunge to its nearer side."""
    return search.is_curved and work_since_start(search) <= 0.0


@inline
def allowed_gap(search: Search, objective: float) -> float:
    """Return how far the bound may stay below an objective."""
    return max(
        max(search.absolute_gap, search.least_gap), search.relative_gap * abs(objective + search.offset)
    )


@inline
def cutoff(search: Search) -> float:
    """Return the bound from which a node is of no interest."""
    objective = search.objective
    return objective - allowed_gap(search, objective) if objective < math.inf else objective


@inline
def prunes(search: Search, bound: float) -> bool:
    """Tell whether what has this bound can go, and if so note the bound."""
    if bound >= cutoff(search):
        search.closed = min(search.closed, bound)
    return bound >= cutoff(search)


@brief_entry
def free_search(search: Search) -> None:
    """Give all of its arrays back."""
    release(search.pool)
    release(search.tree.pool)
