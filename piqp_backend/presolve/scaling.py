"""Ruiz equilibration of the KKT matrix (Ruiz, 2001), rounded to powers of two so that it is exact."""

import math

from ..jit import Floats, kernel, vectorised
from ..jit.primitives import power_of_two
from ..linalg.matrix import is_run
from ..linalg.vectors import TINY, clip, fill
from ..problem.canonical import Problem

SCALE_LIMIT = 1e12  # beyond it a row is noise, and scaled data could overflow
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
    """Return the mean of P's positive diagonal entries, or 0."""
    total, count = 0.0, 0
    for j in range(problem.n):
        total, count = total + problem.diagonal[j], count + (problem.diagonal[j] > 0.0)
    return total / max(count, 1)


@kernel
def equilibrate(problem: Problem, scale: Floats, inverse_scale: Floats, passes: int) -> None:
    """Scale P and C in place. P is weighed by its own size, so the cost's unit changes nothing."""
    curvature, matrix = typical_curvature(problem), problem.matrix
    cost_scale = 1.0 / curvature if curvature > TINY else 1.0
    fill(scale, 1.0)
    for _ in range(passes):
        _find_maxima(problem, scale, inverse_scale, cost_scale)
        if _rescale(scale, inverse_scale) < EQUILIBRATED:
            break
    for i in range(problem.size):
        scale[i] = power_of_two(scale[i] * math.sqrt(2.0))
        inverse_scale[i] = 1.0 / scale[i]
        problem.diagonal[i] *= scale[i] * scale[i]
        for q in range(matrix.start[i], matrix.start[i + 1]):
            matrix.value[q] *= scale[i] * scale[matrix.index[q]]
