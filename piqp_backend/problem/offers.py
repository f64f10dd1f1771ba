"""What Python offers compiled code next, after that has found an argument unreadable."""

import functools
from typing import Any

import numpy as np

from . import conversion
from .data import MATRICES, Compressed, Data, new_record
from .staging import Staging

_IS_BY_ROWS = {"csr_matrix": True, "csr_array": True, "csc_matrix": False, "csc_array": False}
_ORDER = "The arguments are P, c, A, b for Ax = b, G, h for Gx <= h, lb and ub."
_MATRIX_PLACES = [Data._fields.index(name) for name in MATRICES]


@functools.lru_cache(64)
def _is_by_rows(kind: type) -> bool | None:
    """Tell SciPy's CSR from its CSC, or return None for any other kind."""
    return _IS_BY_ROWS.get(kind.__name__) if kind.__module__.startswith("scipy.sparse.") else None


def _unwrapped(matrix: Any, is_symmetric: bool = False) -> Any:
    kind: type = type(matrix)
    if kind is np.ndarray:
        is_turned = is_symmetric and matrix.ndim == 2 and not matrix.flags.c_contiguous
        return np.ascontiguousarray(matrix.T if is_turned and matrix.flags.f_contiguous else matrix)
    if (is_by_rows := _is_by_rows(kind)) is None or len(shape := matrix.shape) != 2:
        return matrix
    return new_record(Compressed, (matrix.data, matrix.indices, matrix.indptr, *shape, is_by_rows))


def _check_partners(data: Data, p: int, m: int) -> None:
    """Refuse a matrix without its limits, and limits without their matrix."""
    if data.b is None and p > 0:
        raise ValueError(f"A is given without b. {_ORDER}")
    if data.h is None and data.h_lower is None and m > 0:
        raise ValueError(f"G is given without h. {_ORDER}")
    for name, limits, matrix in (("b", data.b, "A"), ("h", data.h, "G"), ("h_lower", data.h_lower, "G")):
        if limits is not None and getattr(data, matrix) is None:
            array = limits if conversion.is_sparse(limits) else conversion.real_array(name, limits)
            if array.size > 0:
                raise ValueError(f"{name} is given without {matrix}")


def _first_cost(c: Any) -> Any:
    """Convert the c that gives a problem its number of variables."""
    if c is None:
        raise ValueError(f"c is missing. {_ORDER}")
    if len(c := conversion.vector("c", c, None, finite=True)) == 0:
        raise ValueError("c is empty, but a problem needs at least one variable")
    return c


def _for_cones(data: Data, name: str, rows: int, is_first: bool) -> Any:
    """Convert g or the sizes of the cones, for an F with so many rows."""
    value = getattr(data, name)
    if value is None:
        raise ValueError("F is given without cones, the number of its rows in each cone")
    if is_first and data.F is None and conversion.vector(name, value, None).size > 0:
        raise ValueError(f"{name} is given without F")
    if name == "cones":
        return conversion.cone_sizes(value, rows)
    spread = conversion.vector(name, value, rows, f"F has {rows} rows")
    return conversion.vector(name, spread, rows, finite=True)


def _converted(data: Data, name: str, staging: Staging, is_first: bool) -> Any:
    """Return one argument in a sound form, for the sizes that have been read so far, or raise."""
    value = getattr(data, name)
    if name in MATRICES:
        return _unwrapped(conversion.matrix(name, value, staging.n))
    if is_first and name == "c":
        return _first_cost(value)
    if name in ("g", "cones"):
        return _for_cones(data, name, staging.F.rows, is_first)
    if name in ("c", "lb", "ub"):
        n = staging.n
        return conversion.vector(name, value, n, f"the problem has {n} variables", finite=name == "c")
    p, m = staging.A.rows, staging.G.rows
    if is_first:
        _check_partners(data, p, m)
    return conversion.vector(
        name, value, *((p, f"A has {p} rows") if name == "b" else (m, f"G has {m} rows"))
    )


def unwrapped(data: Data) -> Data:
    """Return the data with matrices of the common kinds in the forms that compiled code reads."""
    offer = list(data)
    for place in _MATRIX_PLACES:
        if offer[place] is not None:
            offer[place] = _unwrapped(offer[place], place == 0)
    return new_record(Data, offer)


def with_conversion(offer: Data, data: Data, place: int, staging: Staging, is_first: bool) -> Data:
    """Return an offer with one more of the user's arguments converted, or raise if that is unsound."""
    converted = _converted(data, Data._fields[place], staging, is_first)
    return new_record(Data, (*offer[:place], converted, *offer[place + 1 :]))
