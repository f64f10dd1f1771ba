"""Turns CVXPY's parameter values into problem data by one sparse product.

`QpSolver.apply` builds and slices several SciPy matrices, which is most of a small re-solve. Each
datum is affine in the parameters, so all the maps are stacked once. This reads private attributes of
CVXPY's `ParamConeProg`, so a map is used only if it gives what `QpSolver.apply` has just given.
"""

import contextlib
import functools
import itertools
import weakref
from collections.abc import Callable
from typing import Any

import cvxpy.settings as keys
import numpy as np
import scipy.sparse as sp

_ROUNDING = 1e-9  # of a datum's largest entry, or of 1
CONE_KEYS = "cone_rows", "cone_constants", "cone_sizes"  # of F, g and cones in the data
Applied = tuple[dict[str, Any], dict[str, Any]]


def _entries(reduced: Any, width: int) -> tuple[Any, Any, Any]:
    """Return the map from parameters to a matrix's entries, and each entry's row and column."""
    if reduced.problem_data_index is None:
        return sp.csr_array((0, width)), np.zeros(0, int), np.zeros(0, int)
    row, start, shape = reduced.problem_data_index
    return sp.csr_array(reduced.reduced_mat), row, np.repeat(np.arange(shape[1]), np.diff(start))


def _columns(problem: Any, key: int) -> slice:
    return slice(problem.param_id_to_col[key], problem.param_id_to_col[key] + problem.param_id_to_size[key])


def _agree(ours: Any, theirs: Any) -> bool:
    """The two may sum their terms in another order."""
    values = theirs.data if sp.issparse(theirs) else np.asarray(theirs, float)
    allowed = _ROUNDING * abs(values[np.isfinite(values)]).max(initial=1.0)
    if sp.issparse(theirs):
        return bool(np.all(abs((ours - theirs).data) <= allowed))
    return np.shape(ours) == values.shape and bool(np.allclose(ours, values, rtol=0.0, atol=allowed))


class _Stacked:
    """The stacked map of one parametrised problem, and templates of what `apply` returns."""

    def __init__(self, problem: Any, applied: Applied) -> None:
        self.data = {key: value for key, value in applied[0].items() if key != keys.PARAM_PROB}
        self.inverse_data = dict(applied[1])
        self.width = problem.total_param_size + 1
        n, p, m = problem.x.size, problem.cone_dims.zero, problem.cone_dims.nonneg
        self.patterns: dict[str, Any] = {}
        self.places: dict[str, Any] = {}  # the row and the column of each entry
        maps: dict[str, Any] = {}

        def add_matrix(key: str, rows: int, values: Any, row: Any, column: Any) -> None:
            start = np.searchsorted(column, np.arange(n + 1)).astype(np.int32)
            self.patterns[key] = sp.csc_array((np.zeros(len(row)), row.astype(np.int32), start), (rows, n))
            maps[key], self.places[key] = values, (row, column)

        add_matrix(keys.P, n, *_entries(problem.reduced_P, self.width))
        values, row, column = _entries(problem.reduced_A, self.width)
        turn = -1 if problem.formatted else 1  # formatting for cones negates the equalities
        blocks = [(keys.A, keys.B, 0, p, turn, -turn), (keys.F, keys.G, p, m, -1, 1)]
        if CONE_KEYS[0] in self.data:
            blocks.append((CONE_KEYS[0], CONE_KEYS[1], p + m, sum(problem.cone_dims.soc), 1, 1))
        for matrix, vector, first, rows, sign, constant_sign in blocks:
            inside = (row >= first) & (row < first + rows)
            left, right = np.flatnonzero(inside & (column < n)), np.flatnonzero(inside & (column == n))
            add_matrix(matrix, rows, sign * values[left], row[left] - first, column[left])
            spread = sp.csr_array((np.ones(len(right)), (row[right] - first, right)), (rows, len(row)))
            maps[vector] = constant_sign * (spread @ values)
        cost = sp.csr_array(problem.q)
        maps[keys.Q], maps[keys.OFFSET] = cost[:n], cost[n:]
        for key, name in ((keys.LOWER_BOUNDS, "lb_tensor"), (keys.UPPER_BOUNDS, "ub_tensor")):
            if getattr(problem, name, None) is not None:
                maps[key] = sp.csr_array(getattr(problem, name))

        self.matrix = sp.csr_array(sp.vstack(list(maps.values())))
        self.matrix.sort_indices()
        ends = itertools.pairwise(np.cumsum([0, *(part.shape[0] for part in maps.values())]).tolist())
        self.spans = {key: slice(*span) for key, span in zip(maps, ends, strict=True)}
        self.data.update(dict.fromkeys(maps))
        self.constants = {
            key: value.copy() for key, value in self.data.items() if isinstance(value, np.ndarray)
        }

    def _unpack(self, values: Any) -> dict[str, Any]:
        data = {key: values[span] for key, span in self.spans.items()}
        for key, pattern in self.patterns.items():
            matrix = object.__new__(sp.csc_array)  # its constructor would check the pattern again
            vars(matrix).update(vars(pattern), data=data[key])
            matrix.indices = pattern.indices.copy()  # a caller may edit them
            matrix.indptr, data[key] = pattern.indptr.copy(), matrix
        return data

    def apply(self, problem: Any) -> Applied:
        parameters = np.ones(self.width)  # the last column is the constant's
        for key, parameter in problem.id_to_param.items():
            parameters[_columns(problem, key)] = np.ravel(parameter.value, order="F")
        data = self.data | self._unpack(self.matrix @ parameters)
        for key, constant in self.constants.items():
            data[key] = constant.copy()
        data[keys.PARAM_PROB] = problem
        return data, self.inverse_data | {keys.OFFSET: data.pop(keys.OFFSET)[0]}

    @functools.cached_property
    def _linear(self) -> Any:
        """The map without the constants, which may be infinite."""
        return self.matrix[:, :-1]

    def push_forward(self, problem: Any, deltas: dict[int, Any]) -> dict[str, Any]:
        """Return the changes of the data for those of the parameters, which are given by id."""
        parameters = np.zeros(self.width - 1)
        for key in problem.id_to_param.keys() & deltas.keys():
            parameters[_columns(problem, key)] = np.ravel(deltas[key], order="F")
        return self._unpack(self._linear @ parameters)

    def pull_back(self, problem: Any, gradients: dict[str, Any]) -> dict[int, Any]:
        """Return the gradients by the parameters for those by the vectors and the matrices' entries."""
        values = np.zeros(self.matrix.shape[0])
        for key in self.spans.keys() & gradients.keys():
            values[self.spans[key]] = gradients[key]
        found = self._linear.T @ values
        return {
            key: found[_columns(problem, key)].reshape(parameter.shape, order="F")
            for key, parameter in problem.id_to_param.items()
        }


_SEEN, _UNSUPPORTED = "seen once", "unsupported"
_stacked: weakref.WeakKeyDictionary[Any, _Stacked | str] = weakref.WeakKeyDictionary()


def _stack(problem: Any, applied: Applied) -> _Stacked | str:
    with contextlib.suppress(AttributeError, LookupError, TypeError, ValueError):  # another private layout
        stacked = _Stacked(problem, applied)
        both = stacked.apply(problem), applied
        ours, theirs = (data | {keys.OFFSET: np.ravel(rest[keys.OFFSET])} for data, rest in both)
        if all(_agree(ours[key], theirs[key]) for key in stacked.spans):
            return stacked
    return _UNSUPPORTED


def apply_quickly(problem: Any, inherited: Callable[[Any], Applied]) -> Applied:
    """Return what `inherited` would. The maps are stacked only once a problem comes back."""
    known = _stacked.get(problem)
    if isinstance(known, _Stacked):
        return known.apply(problem)
    applied = inherited(problem)
    if known != _UNSUPPORTED:
        _stacked[problem] = _SEEN if known is None else _stack(problem, applied)
    return applied


def stacked_map(problem: Any, apply: Callable[[Any], Applied]) -> _Stacked | None:
    """Return the map of a parametrised problem, whether or not it has come back yet, if there is one."""
    if _stacked.setdefault(problem, _SEEN) == _SEEN:
        apply(problem)
    return known if isinstance(known := _stacked.get(problem), _Stacked) else None
