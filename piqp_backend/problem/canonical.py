"""The one form in which the method sees a problem, as given and as reduced.

    minimise x'Px/2 + c'x   subject to   lower <= (x, Cx) <= upper,   C = (A, G, F)

The n variables and the rows of C are numbered together as *quantities*. A vector v over them holds
x and then the rows' multipliers.

The rows of a cone are equalities with a slack in that cone, Fx - s = -g, and their multipliers are in its
negative. A cone of one row is a plain inequality. A *soft* equality, which only presolve makes, has a
negative entry d in `diagonal`. It reads Cx + dy = b, and adds its miss squared over -2d to the cost.
"""

from ..jit import Floats, Pool, floats, inline, kernel, struct, vectorised
from ..linalg.cones import Cones, is_conic, part_of, radius
from ..linalg.matrix import Matrix, multiply
from ..linalg.vectors import clip

INDEX_LIMIT = 2**30 - 8  # rows, columns or entries; a graph stores each entry twice in 32 bits


@struct
class Problem:
    """Absent limits are infinite, and an equality has equal ones."""

    n: int
    p: int  # rows of A
    k: int  # rows of F, in the problem as given
    size: int  # quantities
    cones: Cones
    soft: int  # rows
    matrix: Matrix  # the strictly lower triangle of P, then C
    diagonal: Floats  # of P, then of the rows
    c: Floats
    lower: Floats
    upper: Floats
    is_single: bool  # some of the constraints' data were given in single precision


@kernel
def allocate_vectors(problem: Problem, n: int, p: int, size: int, pool: Pool) -> None:
    """Give the problem its shape and its vectors."""
    problem.n, problem.p, problem.size = n, p, size
    problem.diagonal, problem.c = floats(pool, size), floats(pool, n)
    problem.lower, problem.upper = floats(pool, size), floats(pool, size)


@kernel
def multiply_by_p(problem: Problem, x: Floats, product: Floats) -> None:
    """product = Px."""
    if problem.matrix.start[problem.n] == 0:
        for j in range(problem.n):
            product[j] = problem.diagonal[j] * x[j]
    else:
        multiply(problem.matrix, 0, problem.n, x, product, product)
        for j in range(problem.n):
            product[j] += problem.diagonal[j] * x[j]


@inline
def support(problem: Problem, i: int, multiplier: float) -> float:
    """Return a multiplier times the limit that its sign points at."""
    limit = problem.upper[i] if multiplier > 0.0 else problem.lower[i]
    return multiplier * limit if multiplier != 0.0 else 0.0


@vectorised
def is_curved_throughout(problem: Problem) -> bool:
    """Tell whether every variable has curvature, which makes one solution likely."""
    linear = 0
    for j in range(problem.n):
        linear += problem.diagonal[j] <= 0.0
    return linear <= problem.soft


@inline
def least_value(problem: Problem, i: int) -> float:
    """Return the admissible value of quantity i that is nearest to zero. See `cone_distance` for cones."""
    return 0.0 if is_conic(problem.cones, i) else clip(0.0, problem.lower[i], problem.upper[i])


@inline
def cone_distance(problem: Problem, k: int) -> float:
    """Return by how much x = 0 misses cone k."""
    limits = part_of(problem.cones, k, problem.lower)
    return max(radius(limits) + limits[0], 0.0)
