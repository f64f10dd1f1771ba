"""Tells a clearly indefinite P from one that is positive semidefinite up to its rounding."""

from ..jit import Floats, kernel
from ..jit.primitives import run
from ..kkt.system import DECOUPLED, System
from ..linalg.vectors import fill, norm
from .canonical import Problem

CONVEXITY_MARGIN = 2e-4  # of the diagonal; half of it is forgiven, as in data rounded to five digits
CONVEXITY_FLOOR = 1e-14  # of the largest diagonal entry, for rows whose own is zero
LEAST_SHIFT = 1e-100  # a P of zeros still needs positive pivots


@kernel
def is_diagonally_dominant(problem: Problem, radius: Floats) -> bool:
    """Tell whether P is convex by Gershgorin's circles, which needs no factor. `radius` is scratch."""
    matrix = problem.matrix
    fill(radius[: problem.n], 0.0)
    for i in range(problem.n):
        own = 0.0
        for q in range(matrix.start[i], matrix.start[i + 1]):
            own += abs(matrix.value[q])
            radius[matrix.index[q]] += abs(matrix.value[q])
        radius[i] = own
        if own > (1.0 + CONVEXITY_MARGIN) * problem.diagonal[i]:
            return False
    for i in range(problem.n):
        if radius[i] > (1.0 + CONVEXITY_MARGIN) * problem.diagonal[i]:
            return False
    return True


@kernel
def is_convex(given: Problem, system: System, scale: Floats) -> bool:
    """Factor the reduced P plus a margin, with the rows switched off, and look at the pivots."""
    floor = CONVEXITY_FLOOR * norm(given.diagonal) + LEAST_SHIFT
    for j in range(given.n):
        if given.diagonal[j] < -0.5 * floor:
            return False
    for j in range(system.n):
        system.shift[j] = CONVEXITY_MARGIN * abs(system.diagonal[j]) + floor * scale[j] * scale[j]
    fill(system.shift[system.n :], -DECOUPLED)
    run(system.factor, system)
    return system.repaired == 0
