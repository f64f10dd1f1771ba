"""Stacks P, A and G, each dense, staged or as it was, into the matrix of a problem."""

from ..jit import Floats, floats, inline, kernel, replace, struct
from ..linalg.matrix import Matrix, entries, reserve
from ..linalg.vectors import copy, copy_ints, fill_ints
from .canonical import INDEX_LIMIT, Problem
from .dense_input import UNSOUND, count_nonzeros, fold_rows, write_rows
from .staging import Staging


@struct
class Blocks:
    """The matrices of a set-up or an update. A dense one is the user's own array; any other is empty here."""

    P: Floats
    A: Floats
    G: Floats
    staged: int  # bits 1, 2 and 4 for a P, A and G that wait in the staging area
    p_count: int  # nonzeros of the dense ones
    a_count: int
    g_count: int


@kernel
def take_blocks(blocks: Blocks, n: int, p: int, m: int, staged: int, P: Floats, A: Floats, G: Floats) -> bool:
    """Fill in the blocks, and tell whether the dense ones are sound."""
    blocks.P, blocks.A, blocks.G, blocks.staged = P, A, G, staged
    if (
        (len(P) > 0 and len(P) != n * n)
        or (len(A) > 0 and len(A) != p * n)
        or (len(G) > 0 and len(G) != m * n)
    ):
        return False
    blocks.p_count, blocks.a_count, blocks.g_count = count_nonzeros(P), count_nonzeros(A), count_nonzeros(G)
    return min(blocks.p_count, min(blocks.a_count, blocks.g_count)) != UNSOUND


@inline
def _triangle_entries(blocks: Blocks, n: int) -> int:
    return min(blocks.p_count, n * (n - 1) // 2)


@kernel
def stage_cost(staging: Staging, blocks: Blocks, n: int) -> bool:
    """Fold a dense P aside, since an update may yet refuse it. Tell whether its size allows that."""
    if _triangle_entries(blocks, n) > INDEX_LIMIT:
        return False
    reserve(staging.triangle, staging.buffers, n, n, _triangle_entries(blocks, n) + n)
    if len(staging.diagonal) != n:
        staging.diagonal = floats(staging.buffers, n)
    staging.asymmetry = fold_rows(staging.triangle, staging.diagonal, blocks.P, staging.mirrors, staging.row)
    return True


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


@kernel
def _count(
    old: Matrix, first: int, last: int, dense_count: int, is_dense: bool, staged: Matrix, is_staged: bool
) -> int:
    if is_dense or is_staged:
        return dense_count if is_dense else entries(staged)
    return old.start[last] - old.start[first] if old.rows > 0 else 0


@kernel
def _place(
    target: Matrix, old: Matrix, first: int, last: int, dense: Floats, staged: Matrix, is_staged: bool
) -> None:
    if len(dense) > 0:
        write_rows(target, first, dense)
    elif is_staged:
        _append(target, first, last, staged, 0)
    else:
        _append(target, first, last, old, first)


@kernel
def stack_matrices(problem: Problem, staging: Staging, blocks: Blocks) -> bool:
    """Give the problem a new matrix, unless that would be too large."""
    old, new, n = problem.matrix, Matrix(), problem.n
    rows, size, staged = problem.n + problem.p, problem.size, blocks.staged
    count = _count(
        old, 0, n, _triangle_entries(blocks, n), len(blocks.P) > 0, staging.triangle, staged & 1 > 0
    )
    count += _count(old, n, rows, blocks.a_count, len(blocks.A) > 0, staging.a, staged & 2 > 0)
    count += _count(old, rows, size, blocks.g_count, len(blocks.G) > 0, staging.g, staged & 4 > 0)
    if count + 2 * size > INDEX_LIMIT // 2:
        return False
    reserve(new, staging.scratch, size, n, count + n)
    if len(blocks.P) > 0:
        staging.asymmetry = fold_rows(new, problem.diagonal, blocks.P, staging.mirrors, staging.row)
    else:
        _place(new, old, 0, n, blocks.P, staging.triangle, staged & 1 > 0)
        copy(problem.diagonal[: n * (staged & 1)], staging.diagonal)
    _place(new, old, n, rows, blocks.A, staging.a, staged & 2 > 0)
    _place(new, old, rows, size, blocks.G, staging.g, staged & 4 > 0)
    old.rows, old.columns, old.start, old.index, old.value = size, n, new.start, new.index, new.value
    replace(staging.stacked, staging.scratch)
    return True
