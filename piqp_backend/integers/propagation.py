"""Tightens the bounds of a node by what the rows allow."""

import math

from ..engine.workspace import Engine
from ..jit import inline, kernel
from ..linalg.cones import is_conic
from ..linalg.vectors import TINY
from ..optimality.tolerances import limit_tolerance
from ..problem.canonical import Problem
from . import tuning
from .state import Search


@inline
def enqueue(search: Search, problem: Problem, i: int) -> None:
    """Have row i looked at. Cones take no part."""
    if i >= problem.n and search.is_queued[i] == 0 and not is_conic(problem.cones, i):
        place = search.first + search.queued
        search.queue[place - problem.size * (place >= problem.size)], search.is_queued[i] = i, 1
        search.queued += 1


@kernel
def set_bounds(search: Search, problem: Problem, j: int, lower: float, upper: float) -> None:
    """Change the bounds of a variable, and have its rows looked at."""
    columns = search.columns
    if search.box.lower[j] != lower or search.box.upper[j] != upper:
        search.box.lower[j], search.box.upper[j] = lower, upper
        for q in range(columns.start[j + 1] - 1, columns.start[j] - 1, -1):
            if columns.index[q] < problem.n:
                break
            enqueue(search, problem, columns.index[q])


@inline
def _tighten(search: Search, problem: Problem, j: int, sign: float, limit: float, tolerance: float) -> None:
    """Let `sign` times variable j be at most `limit`, plus a tolerance that is large or makes it whole."""
    box = search.box
    near, far = (box.lower[j], box.upper[j]) if sign > 0.0 else (-box.upper[j], -box.lower[j])
    if not abs(limit) < tuning.LARGEST_WHOLE:
        return
    if search.is_integer[j] or tolerance > tuning.WHOLE * (1.0 + abs(limit)):
        limit += tolerance
    limit = max(whole_below(limit) if search.is_integer[j] else limit, near)
    if far - limit > tuning.WORTH_TIGHTENING * (
        1.0 if search.is_integer[j] else min(far - near, 1.0 + abs(limit))
    ):
        set_bounds(search, problem, j, near if sign > 0.0 else -limit, limit if sign > 0.0 else -near)


@inline
def whole_below(value: float) -> float:
    """Return the floor, as a double."""
    return float(math.floor(value)) if abs(value) < tuning.LARGEST_WHOLE else value


@kernel
def _propagate_side(search: Search, engine: Engine, i: int, sign: float, limit: float) -> bool:
    """Use that `sign` times row i is at most `limit`. Tell whether it can be."""
    problem, box, least, terms, unbounded, widest = engine.given, search.box, 0.0, 0.0, 0, 0.0
    matrix = problem.matrix
    for q in range(matrix.start[i], matrix.start[i + 1]):
        j, entry = matrix.index[q], sign * matrix.value[q]
        if entry != 0.0:
            term = entry * (box.lower[j] if entry > 0.0 else box.upper[j])
            widest = max(widest, abs(entry) * (box.upper[j] - box.lower[j]))
            if term > -math.inf:
                least, terms = least + term, terms + abs(term)
            else:
                unbounded += 1
    room = limit - least + tuning.ROUNDING * terms
    tolerance = limit_tolerance(engine.ipm.settings, limit) + problem.is_single * tuning.SINGLE * (
        terms + abs(limit)
    )
    if unbounded > 1 or (unbounded == 0 and widest <= room):
        return True
    if unbounded == 0 and room < -tolerance:
        return False
    for q in range(matrix.start[i], matrix.start[i + 1]):
        j, entry = matrix.index[q], sign * matrix.value[q]
        near, by_entry = box.lower[j] if entry > 0.0 else box.upper[j], 1.0 / (abs(entry) + TINY)
        if entry != 0.0 and (unbounded == 0 or abs(near) == math.inf):
            own = entry * near if unbounded == 0 else 0.0
            reach = (limit + (0.0 if terms == abs(own) else own - least + tuning.ROUNDING * terms)) * by_entry
            _tighten(search, problem, j, math.copysign(1.0, entry), reach, tolerance * by_entry)
    return True


@kernel
def propagate(search: Search, engine: Engine) -> bool:
    """Work off the rows that are to be looked at. Tell whether they can all be met."""
    problem, visits, is_possible = engine.given, tuning.MOST_VISITS * engine.given.size, True
    while search.queued > 0:
        i, search.first = (
            search.queue[search.first],
            search.first + 1 if search.first + 1 < problem.size else 0,
        )
        search.queued, visits = search.queued - 1, visits - 1
        if is_possible and visits > 0:
            search.work += 3.0 * (problem.matrix.start[i + 1] - problem.matrix.start[i]) + 10.0
            if problem.upper[i] < math.inf:
                is_possible = _propagate_side(search, engine, i, 1.0, problem.upper[i])
            if is_possible and problem.lower[i] > -math.inf:
                is_possible = _propagate_side(search, engine, i, -1.0, -problem.lower[i])
        search.is_queued[i] = 0
    return is_possible
