"""Entries that rounding has left in place of zeros, as in a rotation by a right angle.

Scaling would make them as large as any other, and the solution would then use them at x = 1e17. So the
reduced problem has zeros there. The judge still sees them, and if they matter, the problem as given has
its turn. Data in extreme units have such entries too, but also others of every size between.
"""

from ..jit import Floats, inline, kernel, vectorised
from ..linalg.matrix import Matrix, entries
from ..linalg.vectors import fill_ints, norm
from ..problem.canonical import Problem
from .record import Presolve

RESIDUE = 1e-14  # of the largest entry in its row, or in c...
LARGEST_RESIDUE = 1e-12  # ...and at most this, since that one may be a big M
LONE_RESIDUE = 5e-16  # of the largest entry in all rows, or of 1: a whole row of these is zero
CLEAR = 1e-9  # with an entry between this share and a residue's, the data truly span so many digits
TINY_LIMIT = 1e-5  # of a row of residues: neither one itself, nor of ordinary size


@vectorised
def _count_between(values: Floats, low: float, high: float) -> int:
    count = 0
    for q in range(len(values)):
        count += (low < abs(values[q])) & (abs(values[q]) <= high)
    return count


@inline
def _row(matrix: Matrix, i: int) -> Floats:
    return matrix.value[matrix.start[i] : matrix.start[i + 1]]


@inline
def _residue_beside(largest: float, unit: float) -> float:
    return largest if largest <= LONE_RESIDUE * unit else min(RESIDUE * largest, LARGEST_RESIDUE)


@kernel
def unit_beside_residues(problem: Problem) -> float:
    """Return the largest entry of the rows, up to 1, if they have residues. Else return 0."""
    matrix, count = problem.matrix, 0
    values = matrix.value[matrix.start[problem.n] : entries(matrix)]
    if _count_between(values, 0.0, LARGEST_RESIDUE) == 0:
        return 0.0
    unit = min(norm(values), 1.0)
    for i in range(problem.n, problem.size):
        largest = norm(_row(matrix, i))
        residue = _residue_beside(largest, unit)
        if _count_between(_row(matrix, i), residue, CLEAR * max(largest, unit)) > 0:
            return 0.0
        count += _count_between(_row(matrix, i), 0.0, residue)
    return unit if count > 0 else 0.0


@inline
def residue_in(presolve: Presolve, matrix: Matrix, i: int) -> float:
    """Return the size up to which the entries of a row of C count as zeros."""
    return _residue_beside(norm(_row(matrix, i)), presolve.row_unit) if presolve.drops_residues else 0.0


@kernel
def _shows_tiny_units(presolve: Presolve, problem: Problem) -> bool:
    """Tell whether other data suggest tiny units, which would explain the entries.

    A whole row of them then has a tiny limit. A variable has tiny curvature, or a tiny cost and column.
    """
    matrix, curvature, faint = problem.matrix, problem.diagonal[: problem.n], CLEAR * norm(problem.c)
    kind = presolve.column  # 1 if a column has residues alone, and 2 if it has more
    fill_ints(kind, 0)
    for i in range(problem.n, problem.size if presolve.drops_residues else 0):
        residue, limit = residue_in(presolve, matrix, i), min(abs(problem.lower[i]), abs(problem.upper[i]))
        if 0.0 < norm(_row(matrix, i)) <= residue and LARGEST_RESIDUE < limit < TINY_LIMIT:
            return True
        for q in range(matrix.start[i], matrix.start[i + 1]):
            size = abs(matrix.value[q])
            kind[matrix.index[q]] = max(kind[matrix.index[q]], int(size > 0.0) + int(size > residue))
    for j in range(problem.n):
        if kind[j] == 1 and curvature[j] == 0.0 and 0.0 < abs(problem.c[j]) < faint:
            return True
    return _count_between(curvature, 0.0, CLEAR * CLEAR * norm(curvature)) > 0


@kernel
def choose_residues(presolve: Presolve, problem: Problem, is_allowed: bool) -> None:
    """Decide what counts as zero in the rows and in c. `presolve.row_unit` must be up to date."""
    largest = norm(problem.c)
    residue = _residue_beside(largest, 0.0)
    is_in_cost = (
        0 < _count_between(problem.c, 0.0, residue) == _count_between(problem.c, 0.0, CLEAR * largest)
    )
    presolve.drops_residues = is_allowed and presolve.row_unit > 0.0
    presolve.cost_residue = residue if is_allowed and is_in_cost else 0.0
    if (presolve.drops_residues or is_in_cost) and _shows_tiny_units(presolve, problem):
        presolve.drops_residues, presolve.cost_residue = False, 0.0
