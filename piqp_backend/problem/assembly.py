"""Gives a problem a new matrix: P, A, G and F below each other, each dense, staged or as it was."""

from ..jit import inline, kernel, replace
from ..linalg.matrix import Matrix, reserve
from ..linalg.vectors import copy, copy_ints, fill_ints
from .canonical import INDEX_LIMIT, Problem
from .dense_input import fold_rows, write_rows
from .staging import Incoming, Source, Staging


@kernel
def _append(target: Matrix, first: int, last: int, source: Matrix, source_first: int) -> None:
    """Copy the rows from `first` to `last`. A source without rows stands for empty ones."""
    base = target.start[first]
    if source.rows == 0:
        fill_ints(target.start[first : last + 1], base)
        return
    begin = source.start[source_first]
    count = source.start[source_first + last - first] - begin
    copy_ints(target.index[base : base + count], source.index[begin:])
    copy(target.value[base : base + count], source.value[begin:])
    for i in range(last - first):
        target.start[first + i + 1] = base + source.start[source_first + i + 1] - begin


@inline
def _count(incoming: Incoming, old: Matrix) -> int:
    if incoming.source != Source.NONE:
        return incoming.entries
    return old.start[incoming.first + incoming.rows] - old.start[incoming.first] if old.rows > 0 else 0


@kernel
def _place(target: Matrix, incoming: Incoming, old: Matrix) -> None:
    first, last = incoming.first, incoming.first + incoming.rows
    if incoming.source == Source.DENSE:
        write_rows(target, first, incoming.dense)
    elif incoming.source == Source.STAGED:
        _append(target, first, last, incoming.staged, 0)
    else:
        _append(target, first, last, old, first)
    incoming.is_padded &= incoming.source == Source.NONE


@kernel
def assemble(problem: Problem, staging: Staging) -> bool:
    """Tell whether the matrix was small enough. If not, nothing has changed."""
    old, new, n, size = problem.matrix, Matrix(), problem.n, problem.size
    count = _count(staging.P, old) + _count(staging.A, old) + _count(staging.G, old) + _count(staging.F, old)
    if count + 2 * size > INDEX_LIMIT // 2:
        return False
    reserve(new, staging.scratch, size, n, count + n)
    if staging.P.source == Source.DENSE:
        staging.asymmetry = fold_rows(new, problem.diagonal, staging.P.dense, staging.mirrors, staging.row)
    else:
        _place(new, staging.P, old)
    if staging.P.source == Source.STAGED:
        copy(problem.diagonal[:n], staging.diagonal)
    _place(new, staging.A, old)
    _place(new, staging.G, old)
    _place(new, staging.F, old)
    old.rows, old.columns = size, n
    old.start, old.index, old.value = new.start, new.index, new.value
    replace(staging.assembled, staging.scratch)
    return True
