"""The memory of the dual method. Its vectors run over the quantities of the problem as given."""

import enum

from ...jit import Floats, Ints, Pool, floats, inline, ints, kernel, struct
from ...linalg.bordered import Bordered, allocate_bordered
from ...optimality.tolerances import Errors
from ...problem.answer import Answer, allocate_answer
from ...problem.canonical import Problem


class Cost(enum.IntEnum):
    """What the dual method knows of P as it is now."""

    UNSEEN = 0
    UNSUITED = 1  # it is not convex, or too many variables have no curvature
    SEMIDEFINITE = 2
    DEFINITE = 3


@struct
class WorkingSet:
    """The limits that hold with equality, each in a slot: a row appended to the factor of P."""

    factor: Bordered
    quantity: Ints  # in each slot, or NONE for a hole
    live: int  # slots that are no holes
    miss: Floats  # of each slot: its limit less its value...
    fresh: int  # ...which is zero before this one
    step: Floats  # of the multipliers
    move: Floats  # the change of the factor's variables and multipliers that x has yet to follow
    slots: Ints  # scratch


@struct
class Dual:
    """A variable is *held* at a bound if the factor leaves it out."""

    working: WorkingSet
    side: Floats  # 1 or -1 for a quantity that is held or in the working set, at its upper or lower limit
    multiplier: Floats
    x: Floats
    lower: Floats  # the limits, with rows of one entry turned into bounds
    upper: Floats
    unit: Floats  # of each quantity, when every scaled variable is 1; 0 for a row that was not asked yet
    rows: Ints  # those with several entries, up to `row_count`; those with one from the end
    row_count: int
    singletons: int
    rows_changed: bool
    # The cost
    most_linear: int  # variables without curvature, each of which makes the method slower
    linear: int
    cost: Cost
    shift: float  # of P's scaled diagonal in the factor
    has_whole_factor: bool  # of P as it is now, with no variable held
    has_solution: bool  # the sides and the multipliers are those of the last answer
    is_kept: bool  # this solve has started from them
    has_working_set: bool  # the factor's rows are those of the sides
    # The variables in the factor
    holds: bool
    keeps_factor: bool  # none is ever held, since many solves in a row would each need new factors
    free: Ints
    place: Ints  # of each variable in `free`, or NONE
    release: int  # how many to release at once
    centre: Floats  # x at the last gradient
    px: Floats  # P times the centre
    gradient: Floats  # of the Lagrangian, in the factor's variables
    has_moved: bool  # since the variables were chosen
    # Pricing
    batch: int
    suspects: Ints  # the rows that the last scan of all found violated
    suspect_count: int
    chosen: Ints
    keys: Floats
    work_at_scan: float
    is_likely_feasible: bool  # the measurement will do as a scan
    is_enforcing: bool  # the last step was
    # Refinement
    point: Answer  # the last that was measured
    errors: Errors
    size: float  # of x, without outliers; 0 before a measurement
    largest: float  # entry of x, unscaled
    travel: float  # the longest move since the residuals were found
    correction: float  # the last, over what is settled; infinite if the working set has changed since
    work: float  # rough nanoseconds
    budget: float


@kernel
def allocate_dual(dual: Dual, problem: Problem, pool: Pool) -> None:
    """Make room for any working set of the problem."""
    working, n, size = dual.working, problem.n, problem.size
    allocate_bordered(working.factor, n, size, pool)
    room = len(working.factor.length)
    working.quantity, working.slots = ints(pool, room), ints(pool, room)
    working.miss, working.step, working.move = floats(pool, room), floats(pool, room), floats(pool, room)
    dual.side, dual.multiplier, dual.unit = floats(pool, size), floats(pool, size), floats(pool, size)
    dual.rows, dual.suspects, dual.chosen = ints(pool, size - n), ints(pool, size - n), ints(pool, size)
    dual.centre, dual.px, dual.gradient = floats(pool, n), floats(pool, n), floats(pool, n)
    dual.free, dual.place, dual.keys = ints(pool, n), ints(pool, n), floats(pool, n)
    allocate_answer(dual.point, problem, pool)
    dual.x, dual.rows_changed = floats(pool, n), True


@inline
def limit_of(dual: Dual, i: int) -> float:
    """Return the limit on the side of quantity i."""
    return dual.upper[i] if dual.side[i] > 0.0 else dual.lower[i]


@inline
def sign_of(dual: Dual, i: int) -> float:
    """Return the sign that the multiplier of an active quantity must have, or 0 for an equality."""
    return 0.0 if dual.lower[i] == dual.upper[i] else dual.side[i]


@inline
def slot_count(dual: Dual) -> int:
    """Return the number of slots, holes included."""
    return dual.working.factor.order - dual.working.factor.inner
