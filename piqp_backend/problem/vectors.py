"""Checks the cost vector and the limits, and stores them in a problem."""

import math

from ..jit import Floats, kernel, vectorised
from ..jit.primitives import given
from ..linalg.vectors import all_finite, copy
from .canonical import Problem

NO_LIMIT = 1e19  # a limit beyond this, on its loose side, stands for none


@vectorised
def _is_sound_limit(limit: Floats, count: int) -> bool:
    """Tell whether a vector of limits is absent, or has the right length and no NaN."""
    faults = 0
    for i in range(len(limit)):
        faults += limit[i] != limit[i]
    return not given(limit) or (len(limit) == count and faults == 0)


@vectorised
def _store_limit(target: Floats, limit: Floats, sign: float) -> None:
    """Store upper limits, or with a negative sign lower ones, if they are given."""
    for i in range(len(limit)):
        target[i] = sign * math.inf if sign * limit[i] > NO_LIMIT else limit[i]


@kernel
def are_sound(
    n: int, p: int, m: int, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats
) -> bool:
    """Tell whether the vectors that are given fit n variables, p rows of A and m rows of G."""
    if not (_is_sound_limit(c, n) and all_finite(c) and _is_sound_limit(b, p)):
        return False
    return (
        _is_sound_limit(h_lower, m)
        and _is_sound_limit(h, m)
        and _is_sound_limit(lb, n)
        and _is_sound_limit(ub, n)
    )


@kernel
def store_vectors(
    problem: Problem, c: Floats, b: Floats, h_lower: Floats, h: Floats, lb: Floats, ub: Floats
) -> None:
    """Overwrite the problem's vectors by those that are given."""
    n, rows = problem.n, problem.n + problem.p
    copy(problem.c[: len(c)], c)
    copy(problem.lower[n : n + len(b)], b)
    copy(problem.upper[n : n + len(b)], b)
    _store_limit(problem.lower[rows:], h_lower, -1.0)
    _store_limit(problem.upper[rows:], h, 1.0)
    _store_limit(problem.lower, lb, -1.0)
    _store_limit(problem.upper, ub, 1.0)
