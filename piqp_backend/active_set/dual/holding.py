"""Holds most variables at their bounds, so that only the few others are factored.

A round solves for the free variables. Then held ones whose multipliers have the wrong sign are released,
and those that have reached a bound are held. The cost falls from round to round.
"""

from ...jit import kernel, vectorised
from ...linalg.matrix import GATHER_COST, add_row, add_symmetric_product, dot_row
from ...linalg.vectors import fill, keep_largest
from ...presolve.record import NONE
from ...problem.canonical import Problem
from . import tuning
from .cost import factor_free
from .state import Dual, limit_of, sign_of, slot_count
from .working_set import enter


@vectorised
def is_worth_holding(dual: Dual) -> bool:
    """Solutions have few free variables where zero is at or beyond a bound of most."""
    n, count = len(dual.x), 0
    for j in range(n):
        count += (dual.lower[j] >= 0.0) | (dual.upper[j] <= 0.0)
    return n >= tuning.HOLDING_FROM and 2 * count > n and not dual.keeps_factor


@kernel
def update_product(dual: Dual, problem: Problem) -> None:
    """Bring Px up to date, by the variables that have changed."""
    change, support, count = dual.gradient, dual.chosen, 0
    for j in range(problem.n):
        change[j], dual.centre[j], support[count] = dual.x[j] - dual.centre[j], dual.x[j], j
        dual.px[j], count = dual.px[j] + problem.diagonal[j] * change[j], count + (change[j] != 0.0)
    if count > 0:
        add_symmetric_product(dual.px, problem.matrix, change, support[:count])
        dual.work += tuning.STREAMED * problem.n * min(problem.n, GATHER_COST * count)


@kernel
def find_gradient(dual: Dual, problem: Problem) -> float:
    """Find the gradient, the misses and the held variables' multipliers in plain arithmetic.

    Returns the size of the gradient's terms.
    """
    working, gradient, size = dual.working, dual.gradient, 0.0
    update_product(dual, problem)
    for j in range(problem.n):
        gradient[j] = dual.px[j] + problem.c[j]
    for slot in range(slot_count(dual)):
        i, working.miss[slot] = working.quantity[slot], 0.0
        if i >= problem.n:
            add_row(gradient, dual.multiplier[i], problem.matrix, i)
            working.miss[slot] = limit_of(dual, i) - dot_row(problem.matrix, i, dual.x)
            dual.work += 2 * tuning.STREAMED * problem.n
        elif i != NONE:
            gradient[i], working.miss[slot] = gradient[i] + dual.multiplier[i], limit_of(dual, i) - dual.x[i]
    for j in range(problem.n if dual.holds else 0):
        terms = dual.point.sums.terms[j] = abs(dual.px[j]) + abs(problem.c[j]) + abs(gradient[j])
        size = max(size, terms * dual.unit[j])
        if dual.place[j] == NONE:
            dual.multiplier[j] = -gradient[j]
    return size


@kernel
def choose_releases(dual: Dual, share: float, size: float) -> int:
    """List the held variables whose multipliers are the most wrong, and return how many those are.

    A `share` of a multiplier's terms, in the sums of `dual.point`, and of `size` is noise.
    """
    keys, count = dual.keys[: dual.release], 0
    for j in range(len(dual.x)):
        wrong = -sign_of(dual, j) * dual.multiplier[j] * dual.unit[j]
        if dual.place[j] == NONE and wrong > share * (dual.point.sums.terms[j] * dual.unit[j] + size):
            count = keep_largest(keys, dual.chosen, count, wrong, j)
    return count


@kernel
def release_variables(dual: Dual, count: int) -> None:
    """Free the listed variables. After a round without progress the free ones stay so, or it could cycle."""
    free = 0
    for a in range(dual.working.factor.inner):
        j = dual.free[a]
        free += dual.side[j] == 0.0
        if not dual.has_moved:
            dual.side[j] = dual.multiplier[j] = 0.0
    for k in range(count):
        dual.side[dual.chosen[k]] = dual.multiplier[dual.chosen[k]] = 0.0
    dual.release = min(max(free, tuning.FIRST_RELEASE) if dual.has_moved else 2 * dual.release, len(dual.x))


@kernel
def build_factor(dual: Dual, problem: Problem) -> bool:
    """Factor for the sides as they are, unless P's own factor serves. Fail if that would cost too much."""
    working, n, count, limits = dual.working, problem.n, 0, 0
    for j in range(n):
        is_held = dual.holds and dual.side[j] != 0.0
        dual.free[count], dual.place[j] = j, NONE if is_held else count
        dual.x[j], count = limit_of(dual, j) if is_held else dual.x[j], count + (not is_held)
    for equalities in range(1, -1, -1):
        for i in range(n if dual.holds else 0, problem.size):
            if dual.side[i] != 0.0 and (dual.lower[i] == dual.upper[i]) == equalities:
                dual.chosen[limits], limits = i, limits + 1
    dual.has_working_set, order = False, count + min(count, limits) / 2
    if count < n or dual.shift > 0.0:  # P's own factor is free of charge, whether or not it was kept
        dual.work += count * count * (tuning.BLOCKED * count / 3 + 2 * tuning.STREAMED)
    if dual.work + tuning.BLOCKED * limits * order * order > dual.budget:
        return False
    if (
        not (dual.has_whole_factor and count == n)
        and factor_free(dual, problem.matrix, problem.diagonal, count) < count
    ):
        return False
    working.factor.order, working.live = count, 0
    fill(working.move, 0.0)
    enter(dual, problem, dual.chosen[:limits], tuning.INDEPENDENT)
    dual.has_working_set = True
    return True
