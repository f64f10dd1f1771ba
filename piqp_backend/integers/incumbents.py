"""Finds points whose integers are whole. One counts only after a solve with all of them fixed."""

import math

from ..engine.workspace import Engine
from ..jit import Floats, inline, kernel
from ..linalg.vectors import clip
from .propagation import propagate, set_bounds, whole_below
from .relaxation import relax
from .state import Ending, Search, copy_box, cutoff


@inline
def nearest_whole(search: Search, j: int, value: float) -> float:
    """Round a value of variable j, within its bounds."""
    return clip(whole_below(value + 0.5), search.box.lower[j], search.box.upper[j])


@inline
def is_fractional(search: Search, k: int, x: Floats) -> bool:
    """Tell whether integer k is not as good as whole."""
    j = search.integers[k]
    return abs(x[j] - nearest_whole(search, j, x[j])) > max(search.whole[k], search.least_whole)


@inline
def _size_of_terms(search: Search, c: Floats) -> float:
    """Return what the objective at the last point would be if nothing in it cancelled."""
    quadratic, linear = search.value - search.constant, 0.0
    for j in range(len(c)):
        quadratic, linear = quadratic - c[j] * search.point.v[j], linear + abs(c[j] * search.point.v[j])
    return abs(quadratic) + linear


@kernel
def take_if_better(search: Search, engine: Engine) -> None:
    """Make the last relaxation's point the incumbent if it is one. All integers must have been fixed."""
    if search.is_feasible and search.value < search.objective:
        search.objective = search.value
        search.absolute_gap = engine.ipm.settings.mip_abs_gap * min(
            _size_of_terms(search, engine.given.c), 1.0
        )
        for k in range(len(search.integers)):
            search.incumbent[k] = search.box.lower[search.integers[k]]


@kernel
def try_rounding(search: Search, engine: Engine, x: Floats) -> None:
    """Fix the integers nearest to x, and solve for the rest."""
    copy_box(search.saved, search.box)
    for k in range(len(search.integers)):
        j = search.integers[k]
        set_bounds(search, engine.given, j, nearest_whole(search, j, x[j]), nearest_whole(search, j, x[j]))
    if propagate(search, engine):
        relax(search, engine, True)
        take_if_better(search, engine)
    copy_box(search.box, search.saved)


@kernel
def _next_to_round(search: Search, x: Floats, is_guided: bool) -> int:
    """Return the fractional integer that is nearest to its ceiling, or else to the incumbent; or -1."""
    chosen, least = -1, math.inf
    for k in range(len(search.integers)):
        j = search.integers[k]
        distance = abs(x[j] - search.incumbent[k]) if is_guided else whole_below(x[j]) + 1.0 - x[j]
        if is_fractional(search, k, x) and distance < least:
            chosen, least = k, distance
    return chosen


@kernel
def _steps_down(search: Search, engine: Engine, j: int, below: float, is_up: bool) -> bool:
    """Move a bound of variable j past a fraction, and tell whether that leaves hope. Undo it if not."""
    copy_box(search.saved, search.box)
    lower, upper = (below + 1.0, search.box.upper[j]) if is_up else (search.box.lower[j], below)
    set_bounds(search, engine.given, j, lower, upper)
    if propagate(search, engine):
        relax(search, engine, False)
        if -math.inf < search.proved < cutoff(search):
            return True
    copy_box(search.box, search.saved)
    return False


@kernel
def dive(search: Search, engine: Engine) -> None:
    """Round one integer after another from the node's point, and solve again after each."""
    x, work = search.point.v, search.work
    is_guided = search.objective < math.inf and search.dives % 2 == 1
    copy_box(search.outer, search.box)
    for j in range(len(search.x)):
        x[j] = search.x[j]
    for _ in range(2 * len(search.integers) + 1):
        k = _next_to_round(search, x, is_guided)
        if k < 0:
            try_rounding(search, engine, x)
            break
        j = search.integers[k]
        below = whole_below(x[j])
        is_up = (
            search.incumbent[k] > below if is_guided else x[j] - below > 0.5 or search.root.upper[j] == 1.0
        )
        if (
            search.ending != Ending.NONE
            or search.work > search.most_work
            or not (
                _steps_down(search, engine, j, below, is_up)
                or _steps_down(search, engine, j, below, not is_up)
            )
        ):
            break
    copy_box(search.box, search.outer)
    search.dives, search.dive_work = search.dives + 1, search.dive_work + search.work - work
