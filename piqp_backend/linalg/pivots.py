"""The diagonal D of an LDL factor, with repair of pivots that rounding has destroyed."""

from ..jit import Floats, Pool, inline, kernel, struct, unset_floats

# In a quasi-definite matrix a pivot has the sign of its diagonal shift and is at least as large.
# One under half of that is rounding noise. Its replacement must dominate the noise in its column.
NOISE_FACTOR = 1e3
SHIFT_FACTOR = 1e5


@struct
class Pivots:
    """D and its inverse."""

    least: Floats  # the signed diagonal shifts
    value: Floats
    inverse: Floats
    repaired: int
    may_flip: bool  # the matrix is not quite quasi-definite, so a wrong sign is no fault by itself
    stops: bool  # a panel's factorisation ends at a wrong pivot
    flips: int  # pivots that turned negative, less those that turned positive


@kernel
def allocate_pivots(pivots: Pivots, size: int, pool: Pool) -> None:
    """Make room for `size` pivots."""
    pivots.least, pivots.value = unset_floats(pool, size), unset_floats(pool, size)
    pivots.inverse = unset_floats(pool, size)


@inline
def accept_pivot(pivots: Pivots, j: int, pivot: float) -> float:
    """Store pivot j, repaired if need be, and return its inverse."""
    least = pivots.least[j]
    if not (pivot - 0.5 * least) * least > 0.0:
        if pivots.may_flip and abs(pivot) > 0.5 * abs(least):
            pivots.flips += 1 if least > 0.0 else -1
        elif not (pivots.may_flip and pivot * least > 0.0):
            size = max(SHIFT_FACTOR * abs(least), NOISE_FACTOR * abs(pivot))
            pivot = size if least > 0.0 else -size
            pivots.repaired += 1
    inverse = 1.0 / pivot
    pivots.value[j], pivots.inverse[j] = pivot, inverse
    return inverse
