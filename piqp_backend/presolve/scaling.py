"""Ruiz equilibration of the KKT matrix (Ruiz, 2001), rounded to powers of two so that it is exact."""

import math

from ..jit import Floats, inline, kernel, vectorised
from ..jit.primitives import power_of_two, rough_log2
from ..linalg.cones import is_conic, part_of
from ..linalg.matrix import Matrix, entries, is_run, row_values
from ..linalg.vectors import TINY, clip, copy, dot, fill, norm
from ..problem.canonical import Problem
from .geometric_scaling import scale_geometrically

SCALE_LIMIT = 1e30  # keeps scaled data in range
HUGE_ENTRY = 1e10  # after scaling; a row with a larger one could not be decoupled
UNEVEN = 256.0  # the ratio of Ruiz's scales from which the data may be in mixed units
NARROW = 9.0  # a spread of about a decade, which is what entries in matching units have
GAIN = 2.0  # in the spread, for geometric scaling to be preferred
EQUILIBRATED = 2.0  # scales are rounded to powers of two, so closer row maxima gain nothing


@vectorised
def _run_maxima(values: Floats, scale: Floats, largest: Floats, factor: float) -> float:
    own = 0.0
    for q in range(len(values)):
        size = abs(values[q]) * scale[q] * factor
        own, largest[q] = max(own, size), max(largest[q], size)
    return own


@kernel
def _find_maxima(problem: Problem, scale: Floats, largest: Floats, cost_scale: float) -> None:
    """Find the largest entry in each row of the scaled KKT matrix."""
    matrix = problem.matrix
    for i in range(problem.size):
        first, last = matrix.start[i], matrix.start[i + 1]
        factor = scale[i] * cost_scale if i < problem.n else scale[i]
        own = problem.diagonal[i] * scale[i] * factor
        if is_run(matrix, first, last):
            j = matrix.index[first]
            own = max(own, _run_maxima(matrix.value[first:last], scale[j:], largest[j:], factor))
        else:
            for q in range(first, last):
                j = matrix.index[q]
                size = abs(matrix.value[q]) * scale[j] * factor
                own, largest[j] = max(own, size), max(largest[j], size)
        largest[i] = own
    for k in range(problem.cones.count):  # the rows of a cone share one scale
        fill(part_of(problem.cones, k, largest), norm(part_of(problem.cones, k, largest)))


@vectorised
def _rescale(scale: Floats, largest: Floats) -> float:
    """Divide each scale by the root of its row's maximum; return how far from 1 the worst was."""
    worst = 1.0
    for i in range(len(scale)):
        size = largest[i] if largest[i] > 0.0 else 1.0
        worst = max(worst, max(size, 1.0 / size))
        scale[i] = clip(scale[i] / math.sqrt(size), 1.0 / SCALE_LIMIT, SCALE_LIMIT)
    return worst


@vectorised
def typical_curvature(problem: Problem) -> float:
    """Return the mean of P's positive diagonal entries, or 0. Soft rows add to them."""
    total, count = 0.0, 0
    for j in range(problem.n):
        total, count = total + problem.diagonal[j], count + (problem.diagonal[j] > 0.0)
    for i in range(problem.n, problem.size if problem.soft > 0 else 0):
        if problem.diagonal[i] < 0.0:
            row = row_values(problem.matrix, i)
            total, count = total - dot(row, row) / problem.diagonal[i], min(count + len(row), problem.n)
    return total / max(count, 1)


@kernel
def _spread(problem: Problem, scale: Floats) -> float:
    """Return the mean square of the scaled entries' logarithms, about their mean in P and in C."""
    matrix, total, squares, count = problem.matrix, 0.0, 0.0, 0
    for j in range(problem.n):
        if problem.diagonal[j] > 0.0:
            logarithm = rough_log2(problem.diagonal[j] * scale[j] * scale[j] + TINY)
            total, squares, count = total + logarithm, squares + logarithm * logarithm, count + 1
    squares -= total * total / max(count, 1)
    total, curved = 0.0, count
    for i in range(problem.n, problem.size):
        for q in range(matrix.start[i], matrix.start[i + 1]):
            if matrix.value[q] != 0.0:
                logarithm = rough_log2(abs(matrix.value[q]) * scale[i] * scale[matrix.index[q]] + TINY)
                total, squares, count = total + logarithm, squares + logarithm * logarithm, count + 1
    return (squares - total * total / max(count - curved, 1)) / max(count, 1)


@kernel
def _ruiz(problem: Problem, scale: Floats, largest: Floats, passes: int) -> None:
    """Improve the scales. P is weighed by its own size, so the cost's unit changes nothing."""
    total, count = 0.0, 0
    for j in range(problem.n):
        total = total + max(problem.diagonal[j], 0.0) * scale[j] * scale[j]
        count = count + (problem.diagonal[j] > 0.0)
    cost_scale = count / total if total > TINY else 1.0
    for _ in range(passes):
        _find_maxima(problem, scale, largest, cost_scale)
        if _rescale(scale, largest) < EQUILIBRATED:
            break


@inline
def _shrink_if_huge(matrix: Matrix, i: int, scale: Floats) -> None:
    """Keep a row whose entries are beyond the reach of the scales from swamping all others."""
    largest = 0.0
    for q in range(matrix.start[i], matrix.start[i + 1]):
        largest = max(largest, abs(matrix.value[q]) * scale[matrix.index[q]])
    if largest * scale[i] > HUGE_ENTRY:
        scale[i] = power_of_two(max(1.0 / largest, TINY))


@kernel
def equilibrate(
    problem: Problem, scale: Floats, inverse_scale: Floats, passes: int, scratch: Floats, is_mixed: bool
) -> None:
    """Scale P and C in place, whose units may be known to be mixed. `scratch` has room for four vectors."""
    matrix, other = problem.matrix, inverse_scale
    fill(scale, 1.0)
    if is_mixed and passes > 0:
        scale_geometrically(problem, scale, scratch)
    _ruiz(problem, scale, scratch, passes)
    least = math.inf
    for i in range(problem.size):
        least = min(least, scale[i])
    if passes > 0 and not is_mixed and norm(scale) > UNEVEN * least:
        spread = _spread(problem, scale)
        if spread > NARROW:
            scale_geometrically(problem, other, scratch)
            if _spread(problem, other) < min(
                spread / GAIN, GAIN * NARROW
            ):  # else small entries are truly small
                copy(scale, other)
                _ruiz(problem, scale, scratch, passes)
    has_huge = norm(matrix.value[matrix.start[problem.n] : entries(matrix)]) > HUGE_ENTRY
    for i in range(problem.size):
        scale[i] = power_of_two(scale[i] * math.sqrt(2.0))
        if i >= problem.n and has_huge and not is_conic(problem.cones, i):
            _shrink_if_huge(matrix, i, scale)
        inverse_scale[i] = 1.0 / scale[i]
        problem.diagonal[i] *= scale[i] * scale[i]
        for q in range(matrix.start[i], matrix.start[i + 1]):
            matrix.value[q] *= scale[i] * scale[matrix.index[q]]
