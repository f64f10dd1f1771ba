"""Builds the problem that the method iterates on: what presolve kept, equilibrated."""

from ..jit import Floats, Ints, Pool, floats, ints, kernel, struct
from ..linalg.matrix import entries, multiply, reserve
from ..linalg.tiles import SLACK
from ..linalg.vectors import copy, copy_ints, fill
from ..problem.canonical import Problem, allocate_vectors
from .record import Presolve
from .scaling import equilibrate


@struct
class Reduction:
    """With D the scales: x is D times its scaled form, as are row multipliers; rows are scaled by D."""

    kept: Ints  # presolve's choice when the pattern was built
    original: Ints  # of each reduced quantity
    scale: Floats
    inverse_scale: Floats
    fixed_x: Floats  # the fixed variables' values, and zero elsewhere
    offset: Floats  # what they add to the gradient and to the rows


@kernel
def build_pattern(reduction: Reduction, reduced: Problem, given: Problem, kept: Ints, pool: Pool) -> None:
    """Allocate the reduced problem and fill in its pattern."""
    reduction.kept, place = ints(pool, given.size), ints(pool, given.n)
    copy_ints(reduction.kept, kept)
    original, n, p, size = ints(pool, given.size), 0, 0, 0
    for i in range(given.size):
        original[size] = i
        size += kept[i]
        if i < given.n:
            place[i], n = n, size
        elif i < given.n + given.p:
            p += kept[i]
    allocate_vectors(reduced, n, p, size, pool)
    reduction.original = original[:size]
    reduction.scale, reduction.inverse_scale = floats(pool, size), floats(pool, size)
    reduction.fixed_x, reduction.offset = floats(pool, given.size), floats(pool, given.size)
    source, target, count = given.matrix, reduced.matrix, 0
    target.start, target.index = target.start[:0], target.index[:0]
    reserve(target, pool, size, n, entries(source) + SLACK)
    for i in range(size):
        first, last = source.start[original[i]], source.start[original[i] + 1]
        if n == given.n:
            copy_ints(target.index[count : count + last - first], source.index[first:])
            count += last - first
        else:
            for q in range(first, last):
                target.index[count] = place[source.index[q]]
                count += kept[source.index[q]]
        target.start[i + 1] = count


@kernel
def load_matrix(reduction: Reduction, reduced: Problem, given: Problem, passes: int, scratch: Floats) -> None:
    """Copy the kept entries and equilibrate them."""
    source, target = given.matrix, reduced.matrix
    for i in range(reduced.size):
        original, count = reduction.original[i], target.start[i]
        reduced.diagonal[i] = given.diagonal[original]
        if reduced.n == given.n:
            copy(target.value[count : target.start[i + 1]], source.value[source.start[original] :])
        else:
            for q in range(source.start[original], source.start[original + 1]):
                target.value[count] = source.value[q]
                count += reduction.kept[source.index[q]]
    equilibrate(reduced, reduction.scale, reduction.inverse_scale, passes, scratch)


@kernel
def load_vectors(reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve) -> None:
    """Scale the cost and the tightened limits, with the fixed variables moved into them."""
    offset = reduction.offset
    if presolve.fixed_count > 0:
        fill(reduction.fixed_x, 0.0)
        for k in range(presolve.fixed_count):
            reduction.fixed_x[presolve.fixed[k]] = presolve.lower[presolve.fixed[k]]
        multiply(given.matrix, 0, given.size, reduction.fixed_x, offset, offset)
    for j in range(reduced.n):
        original, inverse = reduction.original[j], reduction.inverse_scale[j]
        reduced.c[j] = (given.c[original] + offset[original]) * reduction.scale[j]
        reduced.lower[j] = presolve.lower[original] * inverse
        reduced.upper[j] = presolve.upper[original] * inverse
    for i in range(reduced.n, reduced.size):
        original, scale = reduction.original[i], reduction.scale[i]
        reduced.lower[i] = (presolve.lower[original] - offset[original]) * scale
        reduced.upper[i] = (presolve.upper[original] - offset[original]) * scale
