"""Writes the cost vector and the limits of checked data to a problem."""

import math

from ..jit import Floats, Longs, Pool, kernel, vectorised
from ..linalg.cones import add_cone, allocate_cones, is_conic
from ..linalg.vectors import copy, fill
from .canonical import Problem
from .data import DataView

NO_LIMIT = 1e19  # a limit beyond this, on its loose side, stands for none


@vectorised
def _write_limits(target: Floats, limit: Floats, sign: float) -> None:
    """Write upper limits, or with a negative sign lower ones, if they are given."""
    for i in range(len(limit)):
        target[i] = sign * math.inf if sign * limit[i] > NO_LIMIT else limit[i]


@kernel
def write_vectors(problem: Problem, data: DataView) -> None:
    """Overwrite the problem's vectors by those that are given."""
    n, rows, c, b = problem.n, problem.n + problem.p, data.c.floats, data.b.floats
    copy(problem.c[: len(c)], c)
    copy(problem.lower[n : n + len(b)], b)
    copy(problem.upper[n : n + len(b)], b)
    _write_limits(problem.lower[rows:], data.h_lower.floats, -1.0)
    _write_limits(problem.upper[rows:], data.h.floats, 1.0)
    _write_limits(problem.lower, data.lb.floats, -1.0)
    _write_limits(problem.upper, data.ub.floats, 1.0)
    for k in range(len(data.g.floats)):
        i = problem.size - problem.k + k
        problem.lower[i] = -data.g.floats[k]
        problem.upper[i] = problem.lower[i] if is_conic(problem.cones, i) else math.inf


@kernel
def write_cones(problem: Problem, sizes: Longs, pool: Pool) -> None:
    """Share out the rows of a new problem's F, with g = 0."""
    first = problem.size - problem.k
    allocate_cones(problem.cones, len(sizes), problem.size, pool)
    fill(problem.lower[first:], 0.0)
    for k in range(len(sizes)):
        last = min(first + max(sizes[k], 0), problem.size)  # another thread may have changed them
        if last - first > 1:
            add_cone(problem.cones, first, last)
            fill(problem.upper[first:last], 0.0)
        first = last
