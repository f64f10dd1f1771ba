"""Puts new values into the pattern of a problem that is already set up."""

import enum

from ..jit import kernel
from ..linalg.matrix import Matrix, entries
from ..linalg.vectors import copy, same, same_ints


class Fit(enum.IntEnum):
    """How new rows relate to those they replace, from best to worst."""

    UNCHANGED = 0
    SAME_PATTERN = 1
    WITHIN = 2
    OUTSIDE = 3


@kernel
def compare(target: Matrix, first: int, source: Matrix) -> int:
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
def overwrite(target: Matrix, first: int, source: Matrix) -> None:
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
