"""Entries that rounding has left in place of zeros, as in a rotation by a right angle.

Scaling would make them as large as any other, and the solution would then use them at x = 1e17. So the
reduced problem has zeros there. The judge still sees them, and if they matter, the problem as given has
its turn. Data in extreme units have such entries too, but mostly show their units in other ways.
"""

from ..jit import Floats, Ints, inline, kernel, struct, vectorised
from ..linalg.matrix import Matrix, entries, row_values
from ..linalg.vectors import fill_ints, norm
from ..problem.canonical import Problem

RESIDUE = 1e-14  # of the largest entry in its row, or in c...
LARGEST_RESIDUE = 1e-12  # ...and at most this, since that one may be a big M
LONE_RESIDUE = 5e-16  # a whole row of these is zero...
ORDINARY = 0.01  # ...beside an entry of this size; beside smaller ones, it must be smaller in proportion
CLEAR = 1e-9  # with an entry between this share and a residue's, the data truly span so many digits
TINY_LIMIT = 1e-5  # a row with a smaller one, other than zero, may be in tiny units as a whole
HUGE_BOUND, NO_BOUND = 1e12, 1e19  # between them, a bound lets a residue matter, and is no mere infinity


@struct
class Residues:
    """What counts as zero."""

    unit: float  # of the rows, up to 1; or 0 if they have no residues
    has_whole_row: bool
    are_dropped: bool  # those of the rows
    cost: float  # the size up to which an entry of c is


@vectorised
def _count_between(values: Floats, low: float, high: float) -> int:
    count = 0
    for q in range(len(values)):
        count += (low < abs(values[q])) & (abs(values[q]) <= high)
    return count


@inline
def _residue_beside(largest: float, unit: float) -> float:
    return largest if largest <= LONE_RESIDUE * unit else min(RESIDUE * largest, LARGEST_RESIDUE)


@kernel
def find_residues(residues: Residues, problem: Problem) -> None:
    """Find whether the rows have any, and all other entries are clearly larger."""
    matrix, count, has_whole_row = problem.matrix, 0, False
    values = matrix.value[matrix.start[problem.n] : entries(matrix)]
    residues.unit, residues.has_whole_row = 0.0, False
    if _count_between(values, 0.0, LARGEST_RESIDUE) == 0:
        return
    unit = min(norm(values) / ORDINARY, 1.0)
    for i in range(problem.n, problem.size):
        largest = norm(row_values(matrix, i))
        residue = _residue_beside(largest, unit)
        if _count_between(row_values(matrix, i), residue, CLEAR * max(largest, unit)) > 0:
            return
        count += _count_between(row_values(matrix, i), 0.0, residue)
        has_whole_row |= 0.0 < largest <= residue
    residues.unit, residues.has_whole_row = unit if count > 0 else 0.0, has_whole_row


@inline
def has_row_of_residues(problem: Problem) -> bool:
    """Tell whether a method without presolve would take rounding errors for a constraint."""
    residues = Residues()
    find_residues(residues, problem)
    return residues.has_whole_row


@inline
def residue_in(residues: Residues, matrix: Matrix, i: int) -> float:
    """Return the size up to which the entries of a row of C count as zeros."""
    return _residue_beside(norm(row_values(matrix, i)), residues.unit) if residues.are_dropped else 0.0


@kernel
def drop_residues(residues: Residues, target: Matrix, k: int, source: Matrix, i: int) -> None:
    """Put zeros into row k of the target, which holds entries of the source's row i."""
    residue = residue_in(residues, source, i)
    for q in range(target.start[k], target.start[k + 1]):
        target.value[q] *= abs(target.value[q]) > residue


@inline
def _is_huge(bound: float) -> bool:
    return HUGE_BOUND < abs(bound) < NO_BOUND


@kernel
def _shows_tiny_units(residues: Residues, problem: Problem, kind: Ints) -> bool:
    """Tell whether other data suggest tiny units, which would explain the entries. `kind` is scratch.

    A whole row of them then has a tiny limit. A variable has tiny curvature, or a whole column of them
    beside a tiny cost or a huge bound.
    """
    matrix, curvature, faint = problem.matrix, problem.diagonal[: problem.n], CLEAR * norm(problem.c)
    fill_ints(kind[: problem.n], 0)  # 1 if a column has residues alone, and 2 if it has more
    for i in range(problem.n, problem.size if residues.are_dropped else 0):
        residue = residue_in(residues, matrix, i)
        has_tiny_limit = 0.0 < abs(problem.lower[i]) < TINY_LIMIT or 0.0 < abs(problem.upper[i]) < TINY_LIMIT
        if has_tiny_limit and 0.0 < norm(row_values(matrix, i)) <= residue:
            return True
        for q in range(matrix.start[i], matrix.start[i + 1]):
            size = abs(matrix.value[q])
            kind[matrix.index[q]] = max(kind[matrix.index[q]], int(size > 0.0) + int(size > residue))
    for j in range(problem.n):
        is_faint = curvature[j] == 0.0 and 0.0 < abs(problem.c[j]) < faint
        if kind[j] == 1 and (is_faint or _is_huge(problem.lower[j]) or _is_huge(problem.upper[j])):
            return True
    return _count_between(curvature, 0.0, CLEAR * CLEAR * norm(curvature)) > 0


@kernel
def choose_residues(residues: Residues, problem: Problem, is_allowed: bool, scratch: Ints) -> None:
    """Decide what counts as zero in the rows and in c. `find_residues` must have seen the present rows."""
    largest = norm(problem.c)
    residue = _residue_beside(largest, 0.0)
    in_cost = _count_between(problem.c, 0.0, residue)
    is_in_cost = 0 < in_cost == _count_between(problem.c, 0.0, CLEAR * largest)
    residues.are_dropped = is_allowed and residues.unit > 0.0
    residues.cost = residue if is_allowed and is_in_cost else 0.0
    if (residues.are_dropped or is_in_cost) and _shows_tiny_units(residues, problem, scratch):
        residues.are_dropped, residues.cost = False, 0.0
