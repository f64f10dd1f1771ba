"""Sorts the arguments of a stack of problems into those that all items share and those with a batch axis."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import Floats
from ..problem import conversion
from ..problem.data import CONSTRAINTS, MATRICES, Compressed, Data
from ..runtime import labels


class SparseStack(NamedTuple):
    """Matrices that share the pattern of a sound CSC matrix with 32-bit indices."""

    values: Floats  # a row for each item
    pattern: Any


def _with_values(pattern: Any, values: Floats) -> Any:
    return type(pattern)((values, pattern.indices, pattern.indptr), pattern.shape)


class Stack:
    """`batched` has a plain array of doubles for each argument with a batch axis, and `shared` the rest."""

    def __init__(self, data: Data, spreads: bool = True) -> None:
        """If it `spreads`, an item's limit of one entry stands for all of them."""
        labels.check({}, data)
        self.shared = data._asdict()
        self.batched: dict[str, Any] = {}
        self.patterns: dict[str, Any] = {}  # of the batched matrices that are sparse
        constraints = map(self.shared.get, CONSTRAINTS)
        self.is_single = any(
            conversion.is_single(v.values if type(v) is SparseStack else v) for v in constraints
        )
        given = data._replace(cones=None)._asdict().items()  # all items have the same cones
        found = {name: self._sort(name, value) for name, value in given if value is not None}
        lengths = {name: length for name, length in found.items() if length is not None}
        self.has_batch = bool(lengths)
        self.count = next((length for length in lengths.values() if length != 1), 1)
        if set(lengths.values()) - {1, self.count}:
            listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise ValueError(f"the batch axes differ in length: {listed}")
        self.n, self.p, self.m, self.k = map(self._size, "cAGF")
        sizes = {"b": self.p, "h_lower": self.m, "h": self.m, "lb": self.n, "ub": self.n, "g": self.k}
        sizes["integrality"] = self.n
        for name, size in sizes.items():
            if spreads and size > 1 and name in lengths:
                self._spread(name, size)

    def _sort(self, name: str, value: Any) -> int | None:
        """Take in one argument, and return the length of its batch axis if it has one."""
        if type(value) is SparseStack:
            values = conversion.real_array(name, value.values)
            self.shared[name] = _with_values(value.pattern, values[:1].sum(axis=0))
            if (values != values[:1]).any():
                self.batched[name], self.patterns[name] = values, value.pattern
            return len(values)
        if conversion.is_sparse(value):
            return None
        if isinstance(value, list | tuple) and any(map(conversion.is_sparse, value)):
            raise ValueError(f"{name} is a sequence of sparse matrices; solve_many takes those")
        axes, length = 3 if name in MATRICES else 2, 0
        if type(value) is np.ndarray and value.ndim == axes and value.strides[0] == 0 and value.size:
            value, length = value[:1], len(value)  # a broadcast view is not written out
        self.shared[name] = array = conversion.real_array(name, value)
        if array.ndim > axes:
            raise ValueError(f"{name} has shape {array.shape}, but at most one batch axis is allowed")
        if array.ndim < axes:
            return None
        if len(array) == 1:
            self.shared[name] = array[0]
        else:
            self.batched[name] = array
        return length or len(array)

    def _size(self, name: str) -> int:
        """Return the length of an item of c, or the rows of one of A, G or F."""
        is_dense = name in self.batched and name not in self.patterns
        shape = self.batched[name].shape[1:] if is_dense else np.shape(self.shared[name])
        if name in MATRICES and len(shape) < 2:
            return int(self.shared[name] is not None and shape != (0,))
        return shape[0] if name in MATRICES else math.prod(shape)

    def _spread(self, name: str, size: int) -> None:
        if name in self.batched and self.batched[name].shape[1] == 1:
            self.batched[name] = np.repeat(self.batched[name], size, axis=1)
        elif np.shape(self.shared[name]) == (1,):
            self.shared[name] = self.shared[name][0]

    def item(self, k: int) -> Data:
        """Return the data of one problem."""
        own = {name: array[k] for name, array in self.batched.items()}
        sparse = {name: _with_values(pattern, own[name]) for name, pattern in self.patterns.items()}
        return Data(**self.shared | own | sparse)

    def items(self) -> Data:
        """Return what has a batch axis, for `batch.items`."""
        sparse = {
            name: Compressed(
                self.batched[name], pattern.indices, pattern.indptr, pattern.shape[0], pattern.shape[1], False
            )
            for name, pattern in self.patterns.items()
        }
        return Data(**self.batched | sparse)
