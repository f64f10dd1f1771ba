"""Converts whatever the user passed to plain arrays, or says exactly what is wrong with it.

This runs only for input that compiled code refused, as uncommon or as unsound.
"""

import sys
from typing import Any

import numpy as np

from ..jit import Floats
from .canonical import INDEX_LIMIT


def is_sparse(value: Any) -> bool:
    """SciPy takes long to import, and whoever has a sparse matrix has done that already."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)


def is_single(value: Any) -> bool:
    """Tell whether an array or a number has less than double precision."""
    dtype = getattr(value, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind == "f" and dtype.itemsize < 8


def real_array(name: str, value: Any) -> Floats:
    """Return `value` as a plain array of doubles, of any shape."""
    if (
        type(value) is np.ndarray
        and value.dtype == np.float64
        and value.flags.c_contiguous
        and value.flags.aligned
    ):
        return value
    parts = value if isinstance(value, list | tuple) else (value,)
    if "numpy.ma" in sys.modules and any(
        isinstance(v, np.ma.MaskedArray) and np.ma.is_masked(v) for v in parts
    ):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype.kind == "O":
        kinds = {
            "U" if isinstance(v, str | bytes) else "c" if np.iscomplexobj(v) else "f" for v in array.flat
        }
    else:
        kinds = {array.dtype.kind}
    if not kinds <= set("fiub"):
        found = "complex values" if "c" in kinds else "text" if kinds & set("US") else f"{array.dtype} values"
        raise ValueError(f"{name} must hold real numbers, not {found}")
    try:
        with np.errstate(over="ignore"):
            return np.require(array, np.float64, ["C", "A", "E"])
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def _refuse_entry(name: str, where: tuple[Any, ...], value: float) -> ValueError:
    found = "NaN" if np.isnan(value) else f"infinite ({value})"
    return ValueError(f"{name}[{', '.join(map(str, where))}] is {found}")


def vector(name: str, value: Any, length: int | None, reason: str = "", finite: bool = False) -> Any:
    """Return `value` as a sound vector, or None for None. `reason` explains the length."""
    if value is None:
        return None
    array = real_array(name, _dense(name, value) if is_sparse(value) else value)
    if array.ndim == 0 and length is not None and not finite:
        array = np.full(length, array)
    if array.ndim > 2 or (array.ndim == 2 and min(array.shape) > 1):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    array = array.reshape(-1)
    if length is not None and len(array) != length:
        raise ValueError(f"{name} has {len(array)} entries, but {reason}")
    faults = (~np.isfinite(array) if finite else np.isnan(array)).nonzero()[0]
    if len(faults):
        raise _refuse_entry(name, (faults[0],), array[faults[0]])
    return array


def cone_sizes(value: Any, rows: int) -> Any:
    """Return sizes that share out so many rows, as integers."""
    sizes = vector("cones", value, None, finite=True)
    for k in np.flatnonzero((sizes < 1) | (sizes % 1 != 0))[:1]:
        raise ValueError(f"cones[{k}] is {sizes[k]:g}, but a cone's size must be a positive whole number")
    if (total := sum(sizes.tolist())) != rows:
        raise ValueError(f"the sizes in cones add up to {total:.15g}, but F has {rows} rows")
    return sizes.astype(np.int64)


def _check_shape(name: str, shape: tuple[int, ...], n: int) -> int:
    """Return the number of rows of a matrix whose shape fits n variables."""
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {shape}")
    if name == "P" and shape != (n, n):
        raise ValueError(f"P has shape {shape}, but c has {n} entries")
    if shape[1] != n and shape != (0, 0):
        raise ValueError(f"{name} has {shape[1]} columns, but c has {n} entries")
    if max(shape) > INDEX_LIMIT:
        raise MemoryError(f"{name} has shape {shape}, beyond the limit of {INDEX_LIMIT} rows or columns")
    return shape[0]


def _indices(name: str, value: Any, bound: int) -> Any:
    index = np.asarray(value)
    if index.ndim != 1 or index.dtype.kind not in "iu":
        raise ValueError(f"{name} must be a vector of integers")
    faults = np.flatnonzero((index < 0) | (index >= bound))
    if len(faults):
        raise ValueError(f"{name}[{faults[0]}] is {index[faults[0]]}, out of range for {bound} places")
    return index.astype(np.int64)


def _checked_compressed(name: str, matrix: Any, shape: tuple[int, ...]) -> Any:
    """Return a CSR, CSC or BSR matrix of sound arrays, without the spare entries that they may end in."""
    import scipy.sparse as sp

    data, is_blocked = real_array(name, matrix.data), matrix.format == "bsr"
    if data.ndim != (3 if is_blocked else 1):
        raise ValueError(f"{name}.data has shape {data.shape}, which does not suit its format")
    high, wide = data.shape[1:] if is_blocked else (1, 1)
    outer, inner = shape[::-1] if matrix.format == "csc" else (shape[0] // high, shape[1] // wide)
    start = _indices(f"{name}.indptr", matrix.indptr, min(np.size(matrix.indices), len(data)) + 1)
    if len(start) != outer + 1 or start[0] != 0 or np.any(np.diff(start) < 0):
        raise ValueError(f"{name}.indptr must have {outer + 1} entries that rise from 0")
    index = _indices(f"{name}.indices", np.atleast_1d(matrix.indices)[: start[-1]], inner)
    return getattr(sp, f"{matrix.format}_array")((data[: start[-1]], index, start), shape)


def _checked_coordinates(name: str, matrix: Any) -> Any:
    """Return a sparse matrix in COO form. SciPy's conversions trust indices, so check them first."""
    import scipy.sparse as sp

    shape = matrix.shape if len(matrix.shape) == 2 else (1, *matrix.shape)
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if matrix.format in ("csr", "csc", "bsr"):
        matrix = _checked_compressed(name, matrix, shape)
    if matrix.format != "coo":
        try:
            matrix = matrix.tocoo(copy=True)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None
    row, column = _indices(f"{name}.row", matrix.row, shape[0]), _indices(f"{name}.col", matrix.col, shape[1])
    data = real_array(name, matrix.data)
    if not data.shape == row.shape == column.shape:
        raise ValueError(f"{name} has index and data arrays of different lengths")
    return sp.coo_array((data, (row, column)), shape=shape)


def _dense(name: str, matrix: Any) -> Any:
    if min(matrix.shape, default=0) > 1 and len(matrix.shape) > 1:
        raise ValueError(f"{name} must be a vector, but has shape {matrix.shape}")
    return _checked_coordinates(name, matrix).toarray()


def matrix(name: str, value: Any, n: int) -> Any:
    """Return P, A, G or F for n variables as a sound array or CSC matrix."""
    if is_sparse(value):
        coordinates = _checked_coordinates(name, value)
        if _check_shape(name, coordinates.shape, n) == 0:
            return np.zeros((0, n))
        clean = coordinates.tocsc()
        if clean.nnz > INDEX_LIMIT:
            raise MemoryError(f"{name} has more than the limit of {INDEX_LIMIT} entries")
        for q in np.flatnonzero(~np.isfinite(clean.data))[:1]:
            column = np.searchsorted(clean.indptr, q, side="right") - 1
            raise _refuse_entry(name, (clean.indices[q], column), clean.data[q])
        return clean
    clean = real_array(name, value)
    clean = clean.reshape((1, -1) if clean.size else (0, n)) if clean.ndim < 2 else clean
    rows = _check_shape(name, clean.shape, n)
    for where in np.argwhere(~np.isfinite(clean))[:1]:
        raise _refuse_entry(name, tuple(where), clean[tuple(where)])
    return clean.reshape(rows, n)


def integer_mask(value: Any, n: int) -> Any:
    """Return a copy of `integrality` as n zeros and ones."""
    mask = vector("integrality", value, n, f"the problem has {n} variables")
    for j in ((mask != 0) & (mask != 1)).nonzero()[0][:1]:
        raise ValueError(f"integrality[{j}] is {mask[j]:g}, but must be 1 for an integer variable or else 0")
    return mask.copy()
