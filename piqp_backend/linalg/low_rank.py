"""Shows that a symmetric matrix of low rank r is semidefinite, in about n n r flops rather than n n n / 3."""

from ..jit import Floats, kernel, vectorised
from .products import Workspace, subtract_product
from .rectangles import add_columns
from .tiles import Panel, view

NEGLIGIBLE_PIVOT = 1e-2  # of its margin; what is left beside such pivots stays well within the margins


@kernel
def _find_columns(matrix: Panel, basis: Panel, pivots: Floats, margin: Floats, left: Floats) -> bool:
    """Cholesky's method with pivoting: match the diagonal by basis D basis', if the basis has room."""
    n, stride, found, weights = matrix.rows, matrix.stride, Panel(), pivots[basis.columns :]
    for i in range(n):
        left[i] = matrix.values[i * (stride + 1)]
    for rank in range(basis.columns):
        best, most = -1, NEGLIGIBLE_PIVOT
        for i in range(n):
            if left[i] > most * margin[i]:
                best, most = i, left[i] / margin[i]
        if best < 0:
            basis.columns = rank
            return True
        column = basis.values[rank * basis.stride : rank * basis.stride + n]
        for i in range(n):
            column[i] = matrix.values[min(i, best) * stride + max(i, best)]
        for k in range(rank):
            weights[k] = -basis.values[k * basis.stride + best] * pivots[k]
        view(found, basis.values, basis.stride, n, rank)
        add_columns(found, weights, column)
        pivots[rank] = 1.0 / left[best]
        for i in range(n):
            left[i] -= column[i] * column[i] * pivots[rank]
    return False


@vectorised
def _is_within(matrix: Panel, margin: Floats, inverse: Floats) -> bool:
    """Tell whether the matrix, scaled by the margins, has a Frobenius norm under 1."""
    squares = 0.0
    for i in range(matrix.rows):
        inverse[i] = 1.0 / margin[i]
    for j in range(matrix.rows):
        column, own = matrix.values[j * matrix.stride :], 0.0
        for i in range(j, matrix.rows):
            own += (column[i] * inverse[i]) * (column[i] * inverse[j])
        squares += 2.0 * own
    return squares < 1.0


@kernel
def is_low_rank_within(
    matrix: Panel, basis: Panel, margin: Floats, left: Floats, pivots: Floats, work: Workspace
) -> bool:
    """Tell whether a lower triangle differs by less than `margin` on its diagonal from a semidefinite one.

    That may have the rank of `basis`. The triangle is used up, and the other arrays are scratch.
    """
    if not _find_columns(matrix, basis, pivots, margin, left):
        return False
    subtract_product(matrix, work.identity, basis, pivots, work)
    return _is_within(matrix, margin, left)
