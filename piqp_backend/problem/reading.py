"""The way in for a matrix: straight to compiled code if it is of a common kind, else converted first."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..jit.target import INTERPRETED
from . import conversion
from .canonical import INDEX_LIMIT
from .staging import BLOCK_A, BLOCK_G, BLOCK_P, Staging, stage_compressed, stage_dense, stage_wide

NAMES = {BLOCK_P: "P", BLOCK_A: "A", BLOCK_G: "G"}
_BY_ROWS = {sp.csc_matrix: False, sp.csc_array: False, sp.csr_matrix: True, sp.csr_array: True}


def _stage(staging: Staging, block: int, matrix: Any, n: int) -> bool:
    """Stage an array or a compressed matrix of doubles. False means unsound or merely uncommon."""
    by_rows = _BY_ROWS.get(type(matrix))
    if by_rows is None and type(matrix) is not np.ndarray:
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
    if INTERPRETED or not _stage(staging, block, matrix, n):  # only compiled code checks types
        matrix = conversion.matrix(NAMES[block], matrix, n)
        if not _stage(staging, block, matrix, n):
            raise MemoryError(f"{NAMES[block]} has more than the limit of {INDEX_LIMIT} entries")
    return matrix.shape[0]
