"""Finds rows that all solutions meet and the relaxation's point does not, by rounding sums of rows."""

import math

from ..engine.workspace import Engine
from ..jit import Floats, Ints, Pool, entry, floats, inline, ints, kernel, release
from ..linalg.matrix import Matrix, dot_row, transpose
from ..linalg.vectors import fill_ints
from ..problem.canonical import Problem
from . import tuning
from .rounding import (
    IMPLIED,
    NONE,
    WAYS,
    Rounding,
    Row,
    add_term,
    choose_origin,
    clear,
    find_cut,
    is_inside,
    measure,
)


@inline
def _allocate_row(row: Row, n: int, pool: Pool) -> None:
    row.value, row.is_listed, row.listed = floats(pool, n), ints(pool, n), ints(pool, n)


@kernel
def _tolerance(rounding: Rounding, problem: Problem, i: int) -> float:
    """Each row gives way by what a solution may miss it by, and by the rounding of any sum that it is in."""
    tolerance = rounding.absolute
    for q in range(problem.matrix.start[i], problem.matrix.start[i + 1]):
        j = problem.matrix.index[q]
        reach, size = max(-rounding.bound[2 * j], rounding.bound[2 * j + 1]), abs(rounding.x[j]) + 1.0
        rounded = tuning.NOISE * (reach if reach < math.inf else size / tuning.TIGHT)
        tolerance += abs(problem.matrix.value[q]) * (rounding.relative * min(size, reach) + rounded)
    return tolerance


@kernel
def _note_variable_bounds(rounding: Rounding, problem: Problem, last: int, is_used: Ints) -> None:
    """A row of one integer and one continuous variable bounds the latter. It is then summed with no other."""
    matrix = problem.matrix
    for i in range(problem.n + problem.p, last):
        q = matrix.start[i]
        if matrix.start[i + 1] - q != 2 or (rounding.integrality[matrix.index[q]] == 0.0) == (
            rounding.integrality[matrix.index[q + 1]] == 0.0
        ):
            continue
        own, other = (q + 1, q) if rounding.integrality[matrix.index[q]] != 0.0 else (q, q + 1)
        for side in range(2):
            limit = problem.upper[i] if side == 1 else problem.lower[i]
            at = 2 * matrix.index[own] + (side if matrix.value[own] > 0.0 else 1 - side)
            if abs(limit) < math.inf and rounding.partner[at] == NONE and matrix.value[own] != 0.0:
                rounding.partner[at], rounding.shift[at] = matrix.index[other], limit / matrix.value[own]
                rounding.slope[at], is_used[i] = -matrix.value[other] / matrix.value[own], NONE


@kernel
def _add_row(rounding: Rounding, row: Row, problem: Problem, i: int, factor: float) -> None:
    row.right += factor * (problem.upper[i] if factor > 0.0 else problem.lower[i])
    row.right += abs(factor) * _tolerance(rounding, problem, i)
    for q in range(problem.matrix.start[i], problem.matrix.start[i + 1]):
        add_term(row, problem.matrix.index[q], factor * problem.matrix.value[q])


@inline
def _room(problem: Problem, x: Floats, i: int, factor: float) -> float:
    """Return how far x is from the limit that a multiple of row i would use."""
    return abs((problem.upper[i] if factor > 0.0 else problem.lower[i]) - dot_row(problem.matrix, i, x))


@inline
def _is_tight(problem: Problem, x: Floats, i: int, factor: float) -> bool:
    limit = problem.upper[i] if factor > 0.0 else problem.lower[i]
    return _room(problem, x, i, factor) <= tuning.TIGHT * (1.0 + abs(limit)) < math.inf


@kernel
def _eliminate(
    rounding: Rounding, row: Row, problem: Problem, columns: Matrix, is_used: Ints, mark: int
) -> bool:
    """Cancel the continuous variable that is furthest from its bounds, by a tight row not yet marked."""
    most, chosen, variable, factor = 0.0, NONE, NONE, 0.0
    for k in range(row.count):
        j = row.listed[k]
        distance = abs(row.value[j]) * choose_origin(rounding, j) if row.value[j] != 0.0 else 0.0
        for q in range(columns.start[j], columns.start[j + 1] if rounding.integrality[j] == 0.0 else 0):
            i = columns.index[q]
            is_free = problem.n <= i < len(is_used) and is_used[i] != NONE and is_used[i] != mark
            if is_free and distance > most + tuning.WHOLE and columns.value[q] != 0.0:
                own = -row.value[j] / columns.value[q]
                if tuning.TIGHT < abs(own) < 1.0 / tuning.TIGHT and _is_tight(problem, rounding.x, i, own):
                    most, chosen, variable, factor = distance, i, j, own
    if chosen != NONE:
        _add_row(rounding, row, problem, chosen, factor)
        row.value[variable], is_used[chosen] = 0.0, mark
    return chosen != NONE


@inline
def _stays_among(rounding: Rounding, problem: Problem, i: int) -> bool:
    """Tell whether row i has integers alone, and adds no fraction to the measured row but implied ones."""
    stays = True
    for q in range(problem.matrix.start[i], problem.matrix.start[i + 1]):
        j = problem.matrix.index[q]
        is_new = is_inside(rounding, j) and rounding.measured.is_listed[j] == 0
        stays = stays and (
            rounding.integrality[j] == IMPLIED or (rounding.integrality[j] != 0.0 and not is_new)
        )
    return stays


@kernel
def _merge_integers(rounding: Rounding, problem: Problem, columns: Matrix, last: int) -> bool:
    """Move the measured row's fractions onto fewer integers, by tight rows such as those of start-ups."""
    row, has_changed = rounding.measured, False
    for _ in range(tuning.MOST_SUMMED):
        is_done = True
        for k in range(row.count):
            j = row.listed[k]
            for q in range(columns.start[j], columns.start[j + 1] if is_inside(rounding, j) else 0):
                i, own = columns.index[q], -row.value[j] / columns.value[q]
                if (
                    problem.n <= i < last
                    and 0.0 < abs(own) < math.inf
                    and _stays_among(rounding, problem, i)
                    and _room(problem, rounding.x, i, own) < tuning.NEARLY_TIGHT * abs(columns.value[q])
                ):
                    _add_row(rounding, row, problem, i, own)
                    row.value[j], is_done, has_changed = 0.0, False, True
        if is_done:
            break
    return has_changed


@kernel
def _write_cut(cut: Row, found: Floats, at: int) -> int:
    """Append its length, its limit and pairs of a variable and an entry, if there is room."""
    if at + 2 * cut.count + 2 > len(found):
        return at
    found[at], found[at + 1] = cut.count, cut.right
    for k in range(cut.count):
        found[at + 2 * k + 2], found[at + 2 * k + 3] = cut.listed[k], cut.value[cut.listed[k]]
    return at + 2 * cut.count + 2


@entry
def separate(
    engine: Engine, rows: int, mask: Floats, bounds: Floats, tolerances: Floats, found: Floats
) -> int:
    """Cut the engine's answer off, by its first rows, and return how much of `found` the cuts fill.

    The mask has the variables of those rows, and `bounds` their lower and upper bounds in turn.
    """
    problem, pool, rounding, row, columns, n = (
        engine.given,
        engine.scratch,
        Rounding(),
        Row(),
        Matrix(),
        len(mask),
    )
    release(pool)
    rounding.x, rounding.integrality, rounding.bound = engine.answer.v, mask, bounds
    rounding.partner, rounding.slope, rounding.shift = (
        ints(pool, 2 * n),
        floats(pool, 2 * n),
        floats(pool, 2 * n),
    )
    rounding.origin, rounding.is_variable, is_used = (
        ints(pool, n),
        ints(pool, n),
        ints(pool, problem.n + rows),
    )
    rounding.absolute, rounding.relative = tolerances[0], tolerances[1]
    _allocate_row(row, n, pool)
    _allocate_row(rounding.measured, n, pool)
    _allocate_row(rounding.cut, n, pool)
    fill_ints(rounding.partner, NONE)
    transpose(columns, problem.matrix, pool)
    _note_variable_bounds(rounding, problem, len(is_used), is_used)
    at = 0
    for mark in range(2 * problem.n, 2 * len(is_used)):
        i, sign = mark // 2, 2.0 * (mark % 2) - 1.0
        if is_used[i] == NONE or not abs(problem.upper[i] if sign > 0.0 else problem.lower[i]) < math.inf:
            continue
        clear(row)
        _add_row(rounding, row, problem, i, sign)
        is_used[i] = mark
        for _ in range(tuning.MOST_SUMMED if _is_tight(problem, rounding.x, i, sign) else 1):
            for way in range(WAYS):
                if measure(rounding, row, way):
                    at = _write_cut(rounding.cut, found, at) if find_cut(rounding) else at
                    if _merge_integers(rounding, problem, columns, len(is_used)) and find_cut(rounding):
                        at = _write_cut(rounding.cut, found, at)
            if not _eliminate(rounding, row, problem, columns, is_used, mark):
                break
    release(pool)
    return at
