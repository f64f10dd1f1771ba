"""Rows of G that repeat an earlier row or its negative: finding, merging and separating them."""

from ..jit import Floats, Ints, inline, kernel
from ..linalg.cones import is_conic
from ..linalg.matrix import Matrix
from ..linalg.vectors import fill_ints
from ..problem.answer import Answer
from ..problem.canonical import Problem
from .record import NONE, Presolve, tighten

SAMPLES = 8  # entries of a row that its hash reads
HASH_SPREAD = 2654435.761  # carries the low digits of a mantissa into the hash


@inline
def _hash(matrix: Matrix, i: int, slots: int) -> int:
    first, last = matrix.start[i], matrix.start[i + 1]
    code = last - first
    for q in range(first, last, (last - first) // SAMPLES + 1):
        size = abs(matrix.value[q])
        code = (code * 31 + matrix.index[q] + int(HASH_SPREAD * size / (1.0 + size))) & 0xFFFFFFFF
        code = (code * 40503 + (matrix.value[q] * matrix.value[first] > 0.0)) & 0xFFFFFFFF
    return ((code * 40503 & 0xFFFFFFFF) * slots) >> 32


@inline
def _ratio(matrix: Matrix, i: int, other: int) -> float:
    """Return 1 or -1 if row i is that multiple of the other row, and else 0."""
    a, b = matrix.start[i], matrix.start[other]
    count = matrix.start[i + 1] - a
    if count != matrix.start[other + 1] - b:
        return 0.0
    ratio = 1.0 if matrix.value[a] == matrix.value[b] else -1.0
    for q in range(count):
        if matrix.index[a + q] != matrix.index[b + q] or matrix.value[a + q] != ratio * matrix.value[b + q]:
            return 0.0
    return ratio


@kernel
def find_parallel_rows(problem: Problem, leader: Ints, ratio: Floats, table: Ints, chain: Ints) -> None:
    """Set each row's `leader` and its `ratio` to it. The last two arrays are scratch."""
    matrix = problem.matrix
    fill_ints(table, NONE)
    for i in range(problem.n, problem.size):
        leader[i], ratio[i] = i, 1.0
        is_inequality = i >= problem.n + problem.p and not is_conic(problem.cones, i)
        if not is_inequality or matrix.start[i + 1] - matrix.start[i] < 2:
            continue
        slot = _hash(matrix, i, len(table))
        other = table[slot]
        for _ in range(SAMPLES):  # a crowded slot loses parallel rows rather than time
            if other == NONE:
                break
            found = _ratio(matrix, i, other)
            if found != 0.0:
                leader[i], ratio[i] = other, found
                break
            other = chain[other]
        if leader[i] == i:
            chain[i], table[slot] = table[slot], i


@inline
def merge_row(presolve: Presolve, i: int) -> None:
    """Remove row i, and move its limits to its leader."""
    tighten(presolve, presolve.leader[i], i, 0.0, presolve.ratio[i])


@inline
def assign_to_row(answer: Answer, presolve: Presolve, i: int, multiplier: float) -> None:
    """Give a merged row's multiplier to the row whose limit it points at."""
    source = presolve.upper_source[i] if multiplier > 0.0 else presolve.lower_source[i]
    answer.v[source] += multiplier * presolve.ratio[source]


@kernel
def separate_rows(answer: Answer, given: Problem, presolve: Presolve) -> None:
    """Undo the merging for the multipliers."""
    v = answer.v
    for i in range(given.n + given.p, given.size):
        if presolve.leader[i] == i:
            multiplier, v[i] = v[i], 0.0
            assign_to_row(answer, presolve, i, multiplier)
