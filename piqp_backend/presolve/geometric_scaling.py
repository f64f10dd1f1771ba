"""Scaling by least squares on the logarithms of the entries (Curtis and Reid, 1972).

Ruiz's method has many fixed points, and data in widely different units lead it to a poor one. The
least-squares problem has one answer whatever the units are. P counts by its diagonal alone, which
bounds the rest.
"""

from ..jit import Floats, kernel
from ..jit.primitives import rough_exp2, rough_log2
from ..linalg.cones import part_of
from ..linalg.vectors import TINY, add_scaled, clip, dot, fill, norm, rescale
from ..problem.canonical import Problem

MOST_STEPS = 30  # of conjugate gradients; what is left by then varies slowly from row to row
SETTLED = 0.03  # bits by which a scale would still move
LARGEST_EXPONENT = 100.0  # keeps scaled data in range


@kernel
def _share_within_cones(problem: Problem, v: Floats) -> None:
    """The rows of a cone have one scale, so they get their mean."""
    for k in range(problem.cones.count):
        part, total = part_of(problem.cones, k, v), 0.0
        for i in range(len(part)):
            total += part[i]
        fill(part, total / len(part))


@kernel
def _apply(problem: Problem, count: Floats, u: Floats, product: Floats) -> None:
    """Multiply u by the matrix of the normal equations."""
    matrix = problem.matrix
    for j in range(problem.n):
        product[j] = count[j] * u[j]
    for i in range(problem.n, problem.size):
        own = count[i] * u[i]
        for q in range(matrix.start[i], matrix.start[i + 1]):
            if matrix.value[q] != 0.0:
                own += u[matrix.index[q]]
                product[matrix.index[q]] += u[i]
        product[i] = own
    _share_within_cones(problem, product)


@kernel
def _sum_logarithms(problem: Problem, count: Floats, rhs: Floats) -> None:
    """Find the diagonal and the right-hand side of the normal equations."""
    matrix = problem.matrix
    for i in range(problem.size):
        is_curved = problem.diagonal[i] > TINY
        count[i] = 4.0 if is_curved else TINY
        rhs[i] = -2.0 * rough_log2(problem.diagonal[i]) if is_curved else 0.0
    for i in range(problem.n, problem.size):
        for q in range(matrix.start[i], matrix.start[i + 1]):
            if matrix.value[q] != 0.0:
                j, logarithm = matrix.index[q], rough_log2(abs(matrix.value[q]) + TINY)
                count[i], count[j] = count[i] + 1.0, count[j] + 1.0
                rhs[i], rhs[j] = rhs[i] - logarithm, rhs[j] - logarithm
    _share_within_cones(problem, count)
    _share_within_cones(problem, rhs)


@kernel
def scale_geometrically(problem: Problem, scale: Floats, scratch: Floats) -> None:
    """Find the scales. `scratch` has room for four vectors."""
    size, exponent = problem.size, scale
    count, residual = scratch[:size], scratch[size : 2 * size]
    direction, image = scratch[2 * size : 3 * size], scratch[3 * size : 4 * size]
    _sum_logarithms(problem, count, residual)
    fill(exponent, 0.0)
    fill(direction, 0.0)
    before = 1.0
    for _ in range(MOST_STEPS):
        for i in range(size):
            image[i] = residual[i] / count[i]
        if norm(image) < SETTLED:
            break
        squares = dot(image, residual)
        rescale(direction, squares / before)
        add_scaled(direction, 1.0, image)
        _apply(problem, count, direction, image)
        length, before = squares / dot(direction, image), squares
        add_scaled(exponent, length, direction)
        add_scaled(residual, -length, image)
    for i in range(size):
        scale[i] = rough_exp2(clip(exponent[i], -LARGEST_EXPONENT, LARGEST_EXPONENT))
