"""Entries that rounding has left in place of zeros, as in a rotation by a right angle.

Scaling would make them as large as any other, and the solution would then use them at x = 1e17. So the
reduced problem has zeros there. The judge still sees them, and if they matter, the problem as given has
its turn.
"""

from ..jit import Floats, inline, kernel, vectorised
from ..linalg.matrix import Matrix, entries
from ..linalg.vectors import norm
from ..problem.canonical import Problem
from .record import Presolve

RESIDUE = 1e-14  # of the largest entry in its row...
LARGEST_RESIDUE = 1e-12  # ...and at most this, since that one may be a big M
CLEAR = 1e-9  # entries between this share and a residue's show data that truly span so many digits


@vectorised
def _has_small_entry(values: Floats) -> bool:
    count = 0
    for q in range(len(values)):
        count += (abs(values[q]) <= LARGEST_RESIDUE) & (values[q] != 0.0)
    return count > 0


@kernel
def has_residues(problem: Problem) -> bool:
    """Tell whether the rows have such entries, and all others are clearly larger."""
    matrix, is_found = problem.matrix, False
    if not _has_small_entry(matrix.value[matrix.start[problem.n] : entries(matrix)]):
        return False
    for i in range(problem.n, problem.size):
        row = matrix.value[matrix.start[i] : matrix.start[i + 1]]
        largest = norm(row)
        for q in range(len(row)):
            if 0.0 < abs(row[q]) < CLEAR * largest:
                if abs(row[q]) > min(RESIDUE * largest, LARGEST_RESIDUE):
                    return False
                is_found = True
    return is_found


@inline
def residue_in(presolve: Presolve, matrix: Matrix, i: int) -> float:
    """Return the size up to which the entries of a row of C count as zeros."""
    if not presolve.drops_residues:
        return 0.0
    return RESIDUE * norm(matrix.value[matrix.start[i] : matrix.start[i + 1]])
