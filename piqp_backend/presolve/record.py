"""What presolve has found, and the tightening of limits that its rules share.

Limits that contradict each other are reconciled, and the worst such conflict is kept to be turned
into a certificate; one that is mere rounding then does no harm.
"""

import math

from ..jit import Floats, Ints, Pool, floats, inline, ints, kernel, struct, unset_floats
from ..problem.canonical import Problem
from .residues import Residues

NONE = -1
SAME_LIMIT = 1e-14  # limits this close, relatively, are one value
DERIVED_ROUNDING = 5e-16  # of its terms, in a limit that a row implies
SUBSTITUTED_ROUNDING = 4e-15  # the same in a variable that a row expresses by others


@struct
class Presolve:
    """All arrays run over the quantities of the problem as given."""

    leader: Ints  # the row that a parallel one is merged into, or the row itself
    ratio: Floats  # of a row to its leader
    residues: Residues
    kept: Ints  # 1 for a quantity of the reduced problem
    lower: Floats  # tightened limits; a fixed variable's value
    upper: Floats
    lower_source: Ints  # the quantity that each tightened limit comes from
    upper_source: Ints
    variable: Ints  # that a singleton row bounds, or NONE
    coefficient: Floats  # of that variable, or of one that the row expresses by others
    fixed: Ints  # variables in the order of their fixing, and after those that it fixes, a forcing row
    fixed_count: int
    is_thorough: bool  # the rules that look at the values of the limits and the cost have found something
    side: Ints  # 1 or -1 for a variable that they fixed at its upper or lower bound, and for a forcing row
    forced_by: Ints  # of a variable: that row, or NONE
    column: Ints  # of a variable: the bits of `Column`
    substituted: Ints  # variables that a row expresses by others, in order: slacks, then those of doubletons
    slacks: int
    substituted_count: int
    defining_row: Ints
    root: Ints  # of a variable, which equals `multiple` times its root plus `constant`
    multiple: Floats
    constant: Floats
    lower_member: Ints  # of a root: the variable whose bound gives it its own
    upper_member: Ints
    boost: Floats  # at the head of each cone, or 0 for none: see `boosts`
    is_boosted: bool
    known_side: Ints  # 1 or -1 for a variable that every solution is known to have at that bound
    knows_sides: bool
    conflict: int  # the quantity with the worst conflict, or NONE
    conflict_is_crossing: bool  # two limits cross, or else an empty row misses its limits
    conflict_size: float  # signed for an empty row, as its multiplier in a certificate


@struct
class Reduction:
    """With D the scales: x is D times its scaled form, as are row multipliers; rows are scaled by D."""

    kept: Ints  # presolve's choice when the pattern was built
    root: Ints
    is_thorough: bool
    slot: Ints  # where each entry of the matrix as given is added, or NONE; only if variables are merged
    place: Ints  # of each variable as given, or of its root
    original: Ints  # of each reduced quantity
    changed: Ints  # the rows of the matrix as given that are removed, or have lost an entry
    scale: Floats
    inverse_scale: Floats
    cancellation: float  # the most by which merging has magnified the rounding of a row


@kernel
def allocate_presolve(presolve: Presolve, problem: Problem, pool: Pool) -> None:
    """Make room for the problem's quantities."""
    n, size = problem.n, problem.size
    presolve.leader, presolve.ratio = ints(pool, size), unset_floats(pool, size)
    presolve.lower, presolve.upper = unset_floats(pool, size), unset_floats(pool, size)
    presolve.lower_source, presolve.upper_source = ints(pool, size), ints(pool, size)
    presolve.variable, presolve.coefficient = ints(pool, size), unset_floats(pool, size)
    presolve.kept, presolve.fixed = ints(pool, size), ints(pool, size)
    presolve.side, presolve.forced_by, presolve.column = ints(pool, size), ints(pool, n), ints(pool, n)
    presolve.substituted, presolve.defining_row, presolve.root = ints(pool, n), ints(pool, n), ints(pool, n)
    presolve.multiple, presolve.constant = unset_floats(pool, n), unset_floats(pool, n)
    presolve.lower_member, presolve.upper_member = ints(pool, n), ints(pool, n)
    presolve.known_side, presolve.boost = ints(pool, n), floats(pool, size if problem.cones.count > 0 else 0)


@inline
def note_conflict(presolve: Presolve, i: int, size: float, is_crossing: bool) -> None:
    """Keep a conflict of quantity i if it is the worst so far."""
    if abs(size) > abs(presolve.conflict_size):
        presolve.conflict, presolve.conflict_size = i, size
        presolve.conflict_is_crossing = is_crossing


@inline
def _nearest_if_same(limit: float, old: float, opposite: float, terms: float) -> float:
    """Let a derived limit that repeats a known one up to rounding be that one, so that x meets it exactly."""
    rounding = DERIVED_ROUNDING * (abs(limit) + terms)
    return (
        opposite
        if abs(limit - opposite) < rounding < math.inf
        else (old if abs(limit - old) < rounding < math.inf else limit)
    )


@kernel
def tighten(presolve: Presolve, i: int, row: int, offset: float, coefficient: float) -> None:
    """Limit quantity i by a row that equals `offset` plus `coefficient` times the quantity."""
    lower, upper = (presolve.lower[row] - offset) / coefficient, (presolve.upper[row] - offset) / coefficient
    if coefficient < 0.0:
        lower, upper = upper, lower
    old_lower, old_upper = presolve.lower[i], presolve.upper[i]
    lower = _nearest_if_same(lower, old_lower, old_upper, abs(offset / coefficient))
    upper = _nearest_if_same(upper, old_upper, old_lower, abs(offset / coefficient))
    excess = max(lower - old_upper, old_lower - upper)
    if excess > 0.0:
        note_conflict(presolve, i, excess * abs(coefficient), True)
    # The certificate of a worse conflict needs the sources that it has.
    is_free = presolve.conflict != i or excess * abs(coefficient) >= presolve.conflict_size
    may_move = is_free or old_lower < old_upper
    if may_move and old_lower < lower < math.inf:
        presolve.lower[i], presolve.lower_source[i] = min(lower, old_upper), row
    if may_move and -math.inf < upper < old_upper:
        presolve.upper[i], presolve.upper_source[i] = max(upper, old_lower), row
    presolve.kept[row] = 0


@inline
def is_pinned(presolve: Presolve, i: int) -> bool:
    """Tell whether the limits of quantity i leave it one value."""
    lower, upper = presolve.lower[i], presolve.upper[i]
    return upper - lower <= SAME_LIMIT * abs(upper) and upper < math.inf


@inline
def fix(presolve: Presolve, j: int, side: int) -> None:
    """Remove variable j, at its upper bound for a positive side and else at its lower."""
    presolve.lower[j] = presolve.upper[j] = presolve.upper[j] if side > 0 else presolve.lower[j]
    presolve.kept[j], presolve.side[j], presolve.forced_by[j] = 0, side, NONE
    presolve.fixed[presolve.fixed_count] = j
    presolve.fixed_count += 1


@inline
def is_aggregated(presolve: Presolve) -> bool:
    """Tell whether a doubleton equation has merged variables."""
    return presolve.substituted_count > presolve.slacks


@inline
def nearest_within(x: float, lower: float, upper: float, noise: float) -> float:
    """Return x within its bounds, and on one that is no further than `noise`."""
    if min(x - lower, upper - x) > noise:
        return x
    return lower if x - lower < upper - x else upper
