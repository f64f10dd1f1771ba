"""Mixed-integer rounding of one row (Marchand and Wolsey, 2001).

Each variable is measured from its nearest bound, which for a continuous one may be a multiple of an integer.
The row is divided by a trial number, and the integers' coefficients are rounded.
"""

import math

from ..jit import Floats, Ints, inline, kernel, struct
from . import tuning
from .propagation import whole_below

NONE = -1
IMPLIED = 2.0  # in the mask: a continuous variable that is whole at some optimum
WAYS = 3  # to choose the bound of a continuous variable:
NEAREST, BY_VARIABLE_BOUND, BY_ANY_BOUND = range(WAYS)


@struct
class Row:
    """A sparse sum that is at most `right`."""

    value: Floats  # by variable
    is_listed: Ints
    listed: Ints
    count: int
    right: float


@struct
class Rounding:
    """Entries 2j and 2j + 1 are for the lower and the upper bound of variable j."""

    x: Floats  # which is to be cut off
    integrality: Floats  # 0, 1 or IMPLIED
    absolute: float  # the tolerance of a row...
    relative: float  # ...and that relative to its terms
    bound: Floats
    partner: Ints  # the integer of a variable bound, or NONE...
    slope: Floats  # ...which is this times that...
    shift: Floats  # ...plus this
    origin: Ints  # of each variable: the entry of the bound that it is measured from...
    is_variable: Ints  # ...and whether that is the variable one
    measured: Row  # the row with its continuous variables so measured
    cut: Row


@inline
def clear(row: Row) -> None:
    """Make a row empty."""
    for k in range(row.count):
        row.value[row.listed[k]], row.is_listed[row.listed[k]] = 0.0, 0
    row.count, row.right = 0, 0.0


@inline
def add_term(row: Row, j: int, value: float) -> None:
    """Add a multiple of variable j."""
    if row.is_listed[j] == 0:
        row.listed[row.count], row.is_listed[j] = j, 1
        row.count += 1
    row.value[j] += value


@inline
def _sign(entry: int) -> float:
    return 1.0 - 2.0 * (entry % 2)


@kernel
def choose_origin(rounding: Rounding, j: int) -> float:
    """Measure variable j from its nearest bound, and return how far that is."""
    least, x = math.inf, rounding.x
    for entry in range(2 * j, 2 * j + 2):
        distance = _sign(entry) * (x[j] - rounding.bound[entry])
        if distance < least:
            least, rounding.origin[j], rounding.is_variable[j] = distance, entry, 0
    for entry in range(2 * j, 2 * j + 2):
        partner = rounding.partner[entry]
        if partner != NONE:
            distance = _sign(entry) * (x[j] - rounding.slope[entry] * x[partner] - rounding.shift[entry])
            if distance < least - tuning.WHOLE or (
                distance <= least + tuning.WHOLE and x[partner] > tuning.WHOLE
            ):
                least, rounding.origin[j], rounding.is_variable[j] = distance, entry, 1
    return least


@inline
def _add_origin(row: Row, rounding: Rounding, j: int, factor: float) -> None:
    """Add a multiple of the bound from which variable j is measured."""
    entry = rounding.origin[j]
    if rounding.is_variable[j]:
        add_term(row, rounding.partner[entry], factor * rounding.slope[entry])
    row.right -= factor * (rounding.shift[entry] if rounding.is_variable[j] else rounding.bound[entry])


@kernel
def measure(rounding: Rounding, row: Row, way: int) -> bool:
    """Keep those continuous variables that could relieve the row. Tell whether all have a bound.

    In all ways but the first, a bound that leaves no such relief is taken however far it is.
    """
    measured = rounding.measured
    clear(measured)
    measured.right = row.right
    for k in range(row.count):
        j, value = row.listed[k], row.value[row.listed[k]]
        if rounding.integrality[j] != 0.0:
            add_term(measured, j, value)
        elif value != 0.0:
            if choose_origin(rounding, j) == math.inf:
                return False
            entry = 2 * j + int(value < 0.0)
            if way != NEAREST and rounding.partner[entry] != NONE:
                rounding.origin[j], rounding.is_variable[j] = entry, 1
            elif way == BY_ANY_BOUND and abs(rounding.bound[entry]) < math.inf:
                rounding.origin[j], rounding.is_variable[j] = entry, 0
            _add_origin(measured, rounding, j, value)
            if value * _sign(rounding.origin[j]) < 0.0:
                add_term(measured, j, value)
    return True


@kernel
def _round(rounding: Rounding, divisor: float) -> float:
    """Make the cut for a divisor, and return how far it is from x."""
    measured, cut, right = rounding.measured, rounding.cut, rounding.measured.right
    for k in range(measured.count):
        j = measured.listed[k]
        right -= (
            measured.value[j] * rounding.bound[rounding.origin[j]] if rounding.integrality[j] != 0.0 else 0.0
        )
    clear(cut)
    cut.right = whole_below(right / divisor)
    fraction = right / divisor - cut.right
    if not (
        tuning.LEAST_FRACTION < fraction < 1.0 - tuning.LEAST_FRACTION and abs(cut.right) < 1.0 / tuning.WHOLE
    ):
        return 0.0
    for k in range(measured.count):
        j = measured.listed[k]
        sign = _sign(rounding.origin[j])
        value = sign * measured.value[j] / divisor
        if rounding.integrality[j] != 0.0:
            value = whole_below(value) + max(value - whole_below(value) - fraction, 0.0) / (1.0 - fraction)
        else:
            value /= 1.0 - fraction
        add_term(cut, j, sign * value)
        _add_origin(cut, rounding, j, -sign * value)
    violation, squares = -cut.right, 0.0
    for k in range(cut.count):
        j = cut.listed[k]
        weight = 1.0 if rounding.integrality[j] != 0.0 else _width(rounding, j)
        violation, squares = (
            violation + cut.value[j] * rounding.x[j],
            squares + weight * weight * cut.value[j] * cut.value[j],
        )
    return violation / math.sqrt(squares) if squares > 0.0 else 0.0


@inline
def _width(rounding: Rounding, j: int) -> float:
    width = rounding.bound[2 * j + 1] - rounding.bound[2 * j]
    return width if width < math.inf else 1.0 + abs(rounding.x[j])


@inline
def is_inside(rounding: Rounding, j: int) -> bool:
    """Tell whether variable j is an integer that is away from its bounds."""
    x = rounding.x[j]
    return (
        rounding.integrality[j] != 0.0
        and min(x - rounding.bound[2 * j], rounding.bound[2 * j + 1] - x) > tuning.INSIDE
    )


@kernel
def find_cut(rounding: Rounding) -> bool:
    """Round the measured row: try divisors, then the integers' other bounds. Tell whether the cut is deep."""
    measured, best, divisor, tries = rounding.measured, 0.0, 0.0, 0
    for k in range(measured.count):
        j = measured.listed[k]
        if rounding.integrality[j] != 0.0 and choose_origin(rounding, j) == math.inf:
            return False
    for k in range(2 * measured.count):  # first those inside their bounds, then the others
        j = measured.listed[k % measured.count]
        size, is_due = abs(measured.value[j]), is_inside(rounding, j) == (k < measured.count)
        if (
            is_due
            and rounding.integrality[j] != 0.0
            and 0.0 < size != divisor
            and tries < tuning.MOST_DIVISORS
        ):
            depth, tries = _round(rounding, size), tries + 1
            best, divisor = max(depth, best), size if depth > best else divisor
    first = divisor
    for halvings in range(1, 4 if best > 0.0 else 0):
        depth = _round(rounding, first / (1 << halvings))
        best, divisor = max(depth, best), first / (1 << halvings) if depth > best else divisor
    for k in range(measured.count if best > 0.0 else 0):
        j = measured.listed[k]
        if is_inside(rounding, j) and rounding.bound[2 * j + 1] - rounding.bound[2 * j] < math.inf:
            rounding.origin[j] ^= 1
            depth = _round(rounding, divisor)
            rounding.origin[j] ^= int(not depth > best)
            best = max(depth, best)
    return best > tuning.LEAST_DEPTH and _round(rounding, divisor) > 0.0
