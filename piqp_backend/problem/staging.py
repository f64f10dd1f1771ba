"""Where new data wait, in canonical form, until all of them have proved sound."""

import enum

from ..jit import Floats, Longs, Pool, inline, kernel, release, struct
from ..linalg.matrix import Matrix


class Source(enum.IntEnum):
    """Where the new rows of P, A, G or F are."""

    NONE = 0  # the old ones stay
    DENSE = 1  # in the user's own array
    STAGED = 2


class Fit(enum.IntEnum):
    """How new rows relate to those they replace, from best to worst."""

    UNCHANGED = 0
    SAME_PATTERN = 1
    WITHIN = 2
    OUTSIDE = 3


@struct
class Incoming:
    """P, A, G or F on its way into the rows of the problem's matrix from `first` on."""

    source: Source
    first: int
    rows: int
    dense: Floats
    staged: Matrix  # for P, the strictly lower triangle of its symmetric part
    entries: int  # to be stored, at most
    fit: Fit
    is_padded: bool  # the rows that are stored hold zeros, left by a matrix with fewer entries


@struct
class Staging:
    """The matrices last read. Vectors need no staging."""

    n: int
    P: Incoming
    A: Incoming
    G: Incoming
    F: Incoming
    sizes: Longs  # of the problem's cones, with those of one row
    diagonal: Floats  # of the staged P
    asymmetry: float  # of P as given, relative to its largest entry
    mirrors: bool  # one triangle alone stands for both
    was_triangle: bool  # the last sparse P had nonzeros on just one side of its diagonal
    row: Floats  # scratch for one dense row
    square: Matrix  # a sparse P before it is folded...
    transposed: Matrix  # ...and the transpose of the last sparse matrix
    buffers: Pool  # holds those two, the staged matrices and the diagonal
    scratch: Pool
    assembled: Pool  # holds the problem's matrix


@inline
def _forget(matrix: Matrix) -> None:
    matrix.rows = 0
    matrix.start, matrix.index, matrix.value = matrix.start[:0], matrix.index[:0], matrix.value[:0]


@kernel
def empty_buffers(staging: Staging) -> None:
    """Give the memory of the staged matrices back. Many problems are never updated."""
    _forget(staging.P.staged)
    _forget(staging.A.staged)
    _forget(staging.G.staged)
    _forget(staging.F.staged)
    _forget(staging.square)
    _forget(staging.transposed)
    staging.diagonal = staging.diagonal[:0]
    release(staging.buffers)
