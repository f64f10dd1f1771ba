"""The way in for a matrix: straight to compiled code if it is of a common kind, else converted first."""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..jit import Floats, Ints
from ..jit.target import INTERPRETED
from . import conversion
from .canonical import INDEX_LIMIT
from .staging import BLOCK_A, BLOCK_G, BLOCK_P, Staging, stage_compressed, stage_dense, stage_wide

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
    """Stage an array or a compressed matrix of doubles. False means unsound or merely uncommon."""
    kind: type = type(matrix)
    by_rows = None
    if kind is not np.ndarray and (by_rows := _is_by_rows(kind)) is None:
        return False
    shape = matrix.shape
    if len(shape) != 2 or shape[1] != n or (block == BLOCK_P and shape[0] != n):
        return False
    try:
        if by_rows is None:
            return stage_dense(staging, block, matrix.ravel(), shape[0], n)
        stage = stage_wide if matrix.indices.itemsize == 8 else stage_compressed
        return stage(staging, block, matrix.indptr, matrix.indices, matrix.data, shape[0], n, by_rows)
    except (TypeError, AttributeError):
        return False


def read_matrix(staging: Staging, block: int, matrix: Any, n: int) -> int:
    """Stage P, A or G for n variables, and return its number of rows."""
    is_unchecked = INTERPRETED and type(matrix) is not Rows  # only compiled code checks types
    if is_unchecked or not _stage(staging, block, matrix, n):
        matrix = conversion.matrix(NAMES[block], matrix, n)
        if not _stage(staging, block, matrix, n):
            raise MemoryError(f"{NAMES[block]} has more than the limit of {INDEX_LIMIT} entries")
    return matrix.shape[0]
