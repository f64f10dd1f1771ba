"""The way in for a matrix: straight to compiled code if it is of a common kind, else converted first."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..jit import Floats, Ints
from ..jit.target import INTERPRETED
from . import conversion
from .canonical import INDEX_LIMIT
from .staging import BLOCK_A, BLOCK_G, BLOCK_P, Staging, stage_compressed, stage_wide

NAMES = {BLOCK_P: "P", BLOCK_A: "A", BLOCK_G: "G"}


class Rows(NamedTuple):
    """A sound CSR matrix of our own, which needs no SciPy."""

    data: Floats
    indices: Ints
    indptr: Ints
    shape: tuple[int, int]


@functools.lru_cache(64)
def _is_by_rows(kind: type) -> bool | None:
    """Tell CSR from CSC, or return None for any other kind."""
    if not kind.__module__.startswith("scipy.sparse."):
        return True if kind is Rows else None
    return {"csr_matrix": True, "csr_array": True, "csc_matrix": False, "csc_array": False}.get(kind.__name__)


def _stage(staging: Staging, block: int, matrix: Any, n: int) -> bool:
    """Stage a compressed matrix of doubles. False means unsound or merely uncommon."""
    kind: type = type(matrix)
    if (by_rows := _is_by_rows(kind)) is None:
        return False
    shape = matrix.shape
    if len(shape) != 2 or shape[1] != n or (block == BLOCK_P and shape[0] != n):
        return False
    try:
        stage = stage_wide if matrix.indices.itemsize == 8 else stage_compressed
        return stage(staging, block, matrix.indptr, matrix.indices, matrix.data, shape[0], n, by_rows)
    except (TypeError, AttributeError):
        return False


def read_matrices(staging: Staging, matrices: Sequence[Any], n: int) -> tuple[int, list[Any]]:
    """Stage the sparse ones of P, A and G, for n variables. The values of dense ones are checked later.

    Returns the bits of those staged, and the three matrices with their shapes in order.
    """
    staged, read = 0, list(matrices)
    for block, matrix in enumerate(matrices):
        if matrix is None or (
            type(matrix) is np.ndarray and matrix.shape[block > 0 :] == ((n,) if block else (n, n))
        ):
            continue
        is_unchecked = INTERPRETED and type(matrix) is not Rows  # only compiled code checks types
        if is_unchecked or not _stage(staging, block, matrix, n):
            read[block] = matrix = conversion.matrix(NAMES[block], matrix, n)
            if type(matrix) is np.ndarray:
                continue
            if not _stage(staging, block, matrix, n):
                raise MemoryError(f"{NAMES[block]} has more than the limit of {INDEX_LIMIT} entries")
        staged |= 1 << block
    return staged, read


def _flat(matrices: Sequence[Any]) -> list[Any]:
    """P's transpose serves as well as P."""
    return [
        M.ravel("C" if block else "A") if type(M) is np.ndarray else None for block, M in enumerate(matrices)
    ]


def forms(matrices: Sequence[Any], vectors: Sequence[Any], n: int, p: int, m: int) -> Iterator[list[Any]]:
    """Yield the dense matrices, flat, and the vectors: as they are, and then converted or refused."""
    if not INTERPRETED:
        yield [*_flat(matrices), *vectors]
        with contextlib.suppress(ValueError):  # a fault in a matrix is named first
            yield [*_flat(matrices), *conversion.sound_vectors(n, p, m, vectors)]
    sound = [
        conversion.matrix(NAMES[k], M, n) if type(M) is np.ndarray else M for k, M in enumerate(matrices)
    ]
    yield [*_flat(sound), *conversion.sound_vectors(n, p, m, vectors)]
