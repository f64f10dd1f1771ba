"""Limits enter the working set, the multipliers move as far as their signs allow, and x follows."""

from ...jit import Floats, Ints, kernel
from ...linalg.bordered import append_band, append_row, close_holes, is_dependent, remove_row, solve_border
from ...linalg.panels import backward, forward
from ...linalg.tiles import BAND, STRIP
from ...linalg.vectors import all_finite, copy, fill
from ...presolve.record import NONE
from ...problem.canonical import Problem
from . import tuning
from .state import Dual, limit_of, sign_of, slot_count


@kernel
def _write_normal(dual: Dual, problem: Problem, i: int, row: Floats, stride: int) -> None:
    matrix = problem.matrix
    if i < problem.n:
        row[dual.place[i] * stride] = 1.0
        return
    for q in range(matrix.start[i], matrix.start[i + 1]):
        place = dual.place[matrix.index[q]]
        if place != NONE:
            row[place * stride] = matrix.value[q]


@kernel
def _close_holes(dual: Dual) -> None:
    working, count = dual.working, 0
    for slot in range(slot_count(dual)):
        if working.quantity[slot] != NONE:
            working.slots[count], working.quantity[count] = slot, working.quantity[slot]
            working.miss[count], count = working.miss[slot], count + 1
    close_holes(working.factor, working.slots[:count])
    working.fresh = 0
    dual.work += tuning.STREAMED * working.factor.order * count


@kernel
def _append(dual: Dual, problem: Problem, quantities: Ints, least: float) -> None:
    """Append one row, or a band of them."""
    working, factor, count = dual.working, dual.working.factor, len(quantities)
    if factor.order + count > factor.room:
        _close_holes(dual)
    order, first, width = factor.order, factor.inner, 1 if count == 1 else BAND
    for r in range(count):
        first = min(first, dual.place[quantities[r]] if quantities[r] < problem.n else 0)
    fill(factor.band[: (order + STRIP) * width], 0.0)
    for r in range(count):
        _write_normal(dual, problem, quantities[r], factor.band[r:], width)
    if count == 1:
        append_row(factor, first, least)
    else:
        append_band(factor, count, first, least)
    dual.work += (
        (order - first + BAND) * order * (tuning.STREAMED / 2 if count == 1 else tuning.BLOCKED * BAND)
    )
    for r in range(count):
        i, slot = quantities[r], order + r - factor.inner
        if least > 0.0 and working.live >= factor.inner and factor.pivots.inverse[order + r] != 0.0:
            remove_row(factor, order + r)  # rounding has hidden that it is dependent
        is_hole = factor.pivots.inverse[order + r] == 0.0
        working.quantity[slot], working.live = NONE if is_hole else i, working.live + (not is_hole)
        working.miss[slot] = limit_of(dual, i) - (dual.x[i] if i < problem.n else dual.point.sums.high[i])
        if is_hole:
            dual.side[i] = dual.multiplier[i] = working.miss[slot] = 0.0


@kernel
def enter(dual: Dual, problem: Problem, quantities: Ints, least: float) -> None:
    """Add limits whose sides are set, except those of which less than the share `least` is new.

    x must have followed all moves. The values of rows are read from the sums of `dual.point`.
    """
    at = 0
    while at < len(quantities):
        count = min(len(quantities) - at, BAND) if len(quantities) - at >= tuning.BAND_FROM else 1
        _append(dual, problem, quantities[at : at + count], least)
        at += count


@kernel
def aim(dual: Dual) -> None:
    """Begin a Newton step for `gradient` and the slots' misses: find the part that ignores the limits."""
    working, factor, move = dual.working, dual.working.factor, dual.working.move
    inner, travel = factor.inner, 0.0
    for a in range(inner):
        move[a] = -dual.gradient[dual.free[a]]
    copy(move[inner : factor.order], working.miss)
    forward(factor.values, factor.stride, inner, move[: factor.order])
    for a in range(inner):
        move[a] *= factor.pivots.inverse[a]
        travel = max(travel, abs(move[a]) / dual.unit[dual.free[a]])
    for slot in range(slot_count(dual)):
        working.miss[slot], move[inner + slot] = move[inner + slot], 0.0
    working.fresh, dual.travel = 0, travel
    dual.work += tuning.STREAMED * inner * (factor.order - inner / 2)


@kernel
def _step_multipliers(dual: Dual) -> bool:
    """Go towards the multipliers of the working set, and drop the limits that block. Tell whether any did."""
    working, count, fresh = dual.working, slot_count(dual), dual.working.fresh
    step, move, length, blocker = working.step[:count], working.move[working.factor.inner :], 1.0, NONE
    for slot in range(count):
        step[slot] = working.miss[slot] if slot >= fresh else 0.0
    solve_border(working.factor, step, fresh)
    for slot in range(count):
        i = working.quantity[slot]
        if i != NONE and sign_of(dual, i) * (dual.multiplier[i] + length * step[slot]) < 0.0:
            length, blocker = min(abs(dual.multiplier[i] / step[slot]), length), slot
    for slot in range(count - 1, -1, -1):
        i = working.quantity[slot]
        working.miss[slot] *= 1.0 - length
        if i == NONE:
            continue
        sign, change = sign_of(dual, i), length * step[slot]
        if slot == blocker or (sign * step[slot] < 0.0 and sign * (dual.multiplier[i] + change) <= 0.0):
            move[slot] -= dual.multiplier[i]
            dual.side[i] = dual.multiplier[i] = 0.0
            working.quantity[slot], working.live = NONE, working.live - 1
            remove_row(working.factor, working.factor.inner + slot)
            dual.work += tuning.STREAMED * (count - slot) * (count - slot + BAND)
        else:
            dual.multiplier[i], move[slot] = dual.multiplier[i] + change, move[slot] + change
    dual.work += count * (tuning.STREAMED * (count - fresh / 2) + 2 * tuning.PER_ROW)
    return blocker != NONE


@kernel
def find_move(dual: Dual) -> None:
    """Turn the start of `move` into the change of the free variables."""
    factor = dual.working.factor
    backward(factor.values, factor.stride, factor.inner, dual.working.move[: factor.order])
    dual.work += tuning.STREAMED * factor.inner * (factor.order - factor.inner / 2)


@kernel
def settle(dual: Dual) -> bool:
    """Solve on the working set, less the limits that have to leave it. False means that no x meets them.

    A dependent last row has a tiny pivot, so its multiplier grows until another limit leaves. If none
    does, the multipliers point along a Farkas certificate.
    """
    working, factor, travel = dual.working, dual.working.factor, dual.travel
    while working.live > 0 and _step_multipliers(dual):
        pass
    last = slot_count(dual) - 1
    if working.live > factor.inner or (
        last >= 0 and working.quantity[last] != NONE and is_dependent(factor, factor.order - 1)
    ):
        return False
    find_move(dual)
    for a in range(factor.inner):
        j = dual.free[a]
        dual.x[j], travel = dual.x[j] + working.move[a], max(travel, abs(working.move[a]) / dual.unit[j])
    fill(working.move[: factor.order], 0.0)
    while factor.order > factor.inner and working.quantity[slot_count(dual) - 1] == NONE:
        factor.order -= 1
    if slot_count(dual) > working.live + working.live // 3 + STRIP:
        _close_holes(dual)
    working.fresh, dual.travel = slot_count(dual), travel
    return all_finite(dual.x)
