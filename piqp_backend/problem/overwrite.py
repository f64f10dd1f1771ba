"""Puts new values into the pattern of a problem that is already set up."""

from ..jit import kernel
from ..linalg.matrix import Matrix, entries
from ..linalg.vectors import copy, same, same_ints
from .dense_input import compare_dense, overwrite_dense
from .staging import Fit, Incoming, Source


@kernel
def _compare_staged(target: Matrix, first: int, source: Matrix) -> Fit:
    """Return the `Fit` of `source` to the target's rows from `first` on."""
    base, count = target.start[first], entries(source)
    is_same = target.start[first + source.rows] - base == count
    for i in range(source.rows):
        is_same &= target.start[first + i] - base == source.start[i]
    if is_same and same_ints(source.index[:count], target.index[base:]):
        return Fit.UNCHANGED if same(source.value[:count], target.value[base:]) else Fit.SAME_PATTERN
    for i in range(source.rows):
        q, end = source.start[i], source.start[i + 1]
        for p in range(target.start[first + i], target.start[first + i + 1]):
            q += q < end and source.index[q] == target.index[p]
        if q < end:
            return Fit.OUTSIDE
    return Fit.WITHIN


@kernel
def _overwrite_staged(target: Matrix, first: int, source: Matrix) -> None:
    """Replace the target's rows from `first` on by rows whose pattern lies within theirs."""
    base, count = target.start[first], entries(source)
    if target.start[first + source.rows] - base == count:
        copy(target.value[base : base + count], source.value)
        return
    for i in range(source.rows):
        q, end = source.start[i], source.start[i + 1]
        for p in range(target.start[first + i], target.start[first + i + 1]):
            is_present = q < end and source.index[q] == target.index[p]
            target.value[p] = source.value[q] if is_present else 0.0
            q += is_present


@kernel
def compare(matrix: Matrix, incoming: Incoming) -> Fit:
    """Find and return the `Fit` of P, A, G or F to a problem's matrix. Nothing fits an empty one."""
    if matrix.rows == 0:
        incoming.fit = Fit.OUTSIDE
    elif incoming.source == Source.DENSE:
        incoming.fit = compare_dense(matrix, incoming.first, incoming.dense, incoming.entries)
    elif incoming.source == Source.STAGED:
        incoming.fit = _compare_staged(matrix, incoming.first, incoming.staged)
    else:
        incoming.fit = Fit.UNCHANGED
    return incoming.fit


@kernel
def overwrite(matrix: Matrix, incoming: Incoming) -> None:
    """Write P, A, G or F, which has been found to fit."""
    if incoming.fit == Fit.UNCHANGED:
        return
    if incoming.source == Source.DENSE:
        overwrite_dense(matrix, incoming.first, incoming.dense)
    else:
        _overwrite_staged(matrix, incoming.first, incoming.staged)
    incoming.is_padded = incoming.fit == Fit.WITHIN
