"""Iterative refinement by conjugate residuals, with the factor as the preconditioner.

Unlike plain refinement it cannot diverge, and it removes the error of k repaired pivots in about
k steps.
"""

import math

from ..jit import Floats, Pool, kernel, struct, unset_floats, vectorised
from ..linalg.vectors import add_scaled, dot, norm, rescale
from .system import System, apply, solve

MAX_STEPS = 10
ROUNDING = 1e-14  # of an entry of the right-hand side: an error that no step can remove
POOR_PROGRESS = 0.8  # a step that leaves this share of the error


@struct
class Refinement:
    """Errors are weighted so that 1 is just acceptable."""

    weight: Floats
    error: Floats
    corrections: Floats
    images: Floats  # of the corrections under the weighted matrix; orthonormal
    scratch: Floats  # the error and the images, for others to use between solves


@kernel
def allocate_refinement(refinement: Refinement, size: int, pool: Pool) -> None:
    """Make room for systems of the given size."""
    refinement.weight = unset_floats(pool, size)
    refinement.corrections = unset_floats(pool, MAX_STEPS * size)
    refinement.scratch = unset_floats(pool, (MAX_STEPS + 1) * size)
    refinement.error, refinement.images = refinement.scratch[:size], refinement.scratch[size:]


@vectorised
def measure_error(refinement: Refinement, system: System, upper: float, lower: float) -> float:
    """Return the last solve's error over what is allowed in the upper and lower block of rows."""
    error, rhs, squares = refinement.error, system.rhs, 0.0
    apply(system, system.solution, error)
    for i in range(len(error)):
        weight = 1.0 / ((upper if i < system.n else lower) + ROUNDING * abs(rhs[i]))
        refinement.weight[i], error[i] = weight, (rhs[i] - error[i]) * weight
        squares += error[i] * error[i]
    return norm(error) if squares < math.inf else math.inf


@vectorised
def refine(refinement: Refinement, system: System, steps: int, patience: int) -> float:
    """Improve the solution whose error was just measured, and return the error that is left.

    After a poor step the error has hardly changed, so the next direction comes from the last image, as
    in GMRES (Jiránek and Rozložník, 2010). `patience` poor steps end the effort.
    """
    error, weight, rhs, solution = refinement.error, refinement.weight, system.rhs, system.solution
    size, squares, poor, source = len(error), dot(error, error), 0, error
    for k in range(min(steps, MAX_STEPS)):
        correction = refinement.corrections[k * size : (k + 1) * size]
        image = refinement.images[k * size : (k + 1) * size]
        for i in range(size):
            image[i] = source[i] / weight[i]
        solve(system, image, correction)
        apply(system, correction, image)
        for i in range(size):
            image[i] *= weight[i]
        for earlier in range(k):
            overlap = dot(image, refinement.images[earlier * size :])
            add_scaled(image, -overlap, refinement.images[earlier * size :])
            add_scaled(correction, -overlap, refinement.corrections[earlier * size :])
        length = math.sqrt(dot(image, image))
        if not 0.0 < length < math.inf:
            break
        rescale(image, 1.0 / length)
        rescale(correction, 1.0 / length)
        step = dot(image, error)
        add_scaled(solution, step, correction)
        add_scaled(error, -step, image)
        before, squares = squares, dot(error, error)
        is_poor = squares > POOR_PROGRESS * POOR_PROGRESS * before
        poor, source = poor + is_poor, image if is_poor else error
        if poor == patience or norm(error) <= 1.0:
            break
    system.rhs, system.solution = rhs, solution
    return norm(error)
