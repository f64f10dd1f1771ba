"""Scales the two edges of a rotated cone against each other, which leaves the cone as it is.

Modelling languages write |u|² <= pq as the cone (p + q, p - q, 2u). If p and q differ by many digits, its
first two rows round the smaller away. A *boost* multiplies p by a factor and divides q by it.
"""

import math

from ..jit import Floats, Ints, inline, kernel
from ..jit.primitives import power_of_two
from ..linalg.cones import part_of, radius
from ..linalg.matrix import Matrix, dot_row
from ..linalg.vectors import clip, same_ints
from ..problem.answer import Answer
from ..problem.canonical import Problem
from .record import Presolve

LOPSIDED = 300.0  # the larger edge over the two's geometric mean: its square is lost from x's accuracy
STALE = 16.0  # the same once other cones, or this one, have been boosted
MOST_BOOST = 2.0**27
LEAST_TAIL = 1e-12  # of the larger edge: a shorter one is noise
ORDINARY = 0.1  # with a smaller mean, one edge is vanishing rather than the other huge


@inline
def boost_pair(v: Floats, i: int, j: int, factor: float) -> None:
    """Boost entries of a cone's first two rows. Its multipliers take the inverse."""
    p, q = (v[i] + v[j]) * factor, (v[i] - v[j]) / factor
    v[i], v[j] = (p + q) / 2.0, (p - q) / 2.0


@inline
def boost_two_rows(matrix: Matrix, head: int, factor: float) -> None:
    """Boost a cone's rows, if the factor is not 0."""
    for q in range(matrix.start[head], matrix.start[head + 1] if factor > 0.0 else 0):
        boost_pair(matrix.value, q, q + matrix.start[head + 1] - matrix.start[head], factor)


@kernel
def boost_rows(matrix: Matrix, original: Ints, presolve: Presolve) -> None:
    """Boost the reduced matrix."""
    for i in range(len(original) if presolve.is_boosted else 0):
        boost_two_rows(matrix, i, presolve.boost[original[i]])


@kernel
def boost_vector(v: Floats, original: Ints, presolve: Presolve, power: float) -> None:
    """Apply a power of the boosts to a vector over the reduced quantities."""
    for i in range(len(original) if presolve.is_boosted else 0):
        if presolve.boost[original[i]] > 0.0:
            boost_pair(v, i, i + 1, math.pow(presolve.boost[original[i]], power))


@kernel
def is_rotated(problem: Problem, k: int) -> bool:
    """Tell whether each variable in the first two rows of cone k is in one edge alone."""
    matrix, head = problem.matrix, problem.cones.start[k]
    first, second, last = matrix.start[head], matrix.start[head + 1], matrix.start[head + 2]
    if problem.cones.end[k] - head < 3 or not 0 < second - first == last - second:
        return False
    for q in range(second - first):
        if abs(matrix.value[first + q]) != abs(matrix.value[second + q]):
            return False
    return same_ints(matrix.index[first:second], matrix.index[second:last])


@inline
def balancing(w: Floats, least: float) -> float:
    """Return the factor that gives a vector's edges one length, or 0 if their mean is below `least`."""
    larger = abs(w[0]) + abs(w[1])
    mean = max(radius(w[1:]), math.sqrt(max(abs(w[0]) - abs(w[1]) - 1e-15 * larger, 0.0) * larger))
    if not mean > max(least, LEAST_TAIL * larger):
        return 0.0
    return mean / larger if w[0] * w[1] > 0.0 else larger / mean


@inline
def _mismatch(presolve: Presolve, head: int, factor: float) -> float:
    old = presolve.boost[head] if presolve.boost[head] > 0.0 else 1.0
    return max(factor / old, old / factor) if factor > 0.0 else max(old, 1.0 / old)


@inline
def _revise(presolve: Presolve, head: int, factor: float, least: float) -> bool:
    """A factor of 0 takes the boost away."""
    factor = clip(factor, 1.0 / MOST_BOOST, MOST_BOOST) if factor > 0.0 else 0.0
    if not _mismatch(presolve, head, factor) > least:
        return False
    presolve.boost[head], presolve.is_boosted = power_of_two(factor) if factor > 0.0 else 0.0, True
    return True


@kernel
def _balancing_at(given: Problem, k: int, answer: Answer, share: float, least: float) -> float:
    """Ask `balancing` of cone k's rows at x, with this share of g."""
    rows = answer.sums.high
    for i in range(given.cones.start[k], given.cones.end[k]):
        rows[i] = dot_row(given.matrix, i, answer.v) - share * given.lower[i]
    return balancing(part_of(given.cones, k, rows), least)


@kernel
def bears_out_boosts(presolve: Presolve, given: Problem, answer: Answer) -> bool:
    """Tell whether each boosted cone is that lopsided at x. The answer's sums are used up."""
    for k in range(given.cones.count):
        head = given.cones.start[k]
        if (
            presolve.boost[head] > 0.0
            and _mismatch(presolve, head, _balancing_at(given, k, answer, 1.0, 0.0)) > STALE
        ):
            return False
    return True


@kernel
def balance_point(presolve: Presolve, given: Problem, answer: Answer) -> bool:
    """Boost the cones that are lopsided at x, and no others. Tell whether that changes any."""
    is_revised, least = False, STALE if presolve.is_boosted else LOPSIDED
    for k in range(given.cones.count):
        if is_rotated(given, k):
            head = given.cones.start[k]
            factor = _balancing_at(given, k, answer, 1.0, 0.0 if presolve.boost[head] > 0.0 else ORDINARY)
            is_revised |= _revise(presolve, head, factor, least)
    return is_revised


@kernel
def balance_ray(presolve: Presolve, given: Problem, answer: Answer, least: float) -> bool:
    """The same for a ray, which takes no boost away."""
    is_revised = False
    for k in range(given.cones.count):
        factor = _balancing_at(given, k, answer, 0.0, 0.0) if is_rotated(given, k) else 0.0
        is_revised |= factor > 0.0 and _revise(presolve, given.cones.start[k], factor, least)
    return is_revised


@kernel
def balance_multipliers(presolve: Presolve, given: Problem, answer: Answer, least: float) -> bool:
    """The same for the multipliers, which are lopsided the other way."""
    is_revised = False
    for k in range(given.cones.count):
        factor = balancing(part_of(given.cones, k, answer.v), 0.0) if is_rotated(given, k) else 0.0
        is_revised |= factor > 0.0 and _revise(presolve, given.cones.start[k], 1.0 / factor, least)
    return is_revised


@kernel
def largest_boost(presolve: Presolve) -> float:
    """Return the largest factor by which an edge is scaled."""
    largest = 1.0
    for i in range(len(presolve.boost) if presolve.is_boosted else 0):
        largest = max(largest, _mismatch(presolve, i, 0.0))
    return largest
