"""Builds the problem that the method iterates on: what presolve kept, equilibrated."""

import math

from ..jit import Floats, Pool, floats, inline, ints, kernel, unset_floats
from ..linalg.compensated import Sums, add_product, excess_over, value_of
from ..linalg.cones import add_cone, allocate_cones, is_conic
from ..linalg.matrix import entries, reserve, row_values
from ..linalg.tiles import SLACK
from ..linalg.vectors import clip, copy, copy_ints, fill, norm
from ..problem.answer import Answer, begin_sums
from ..problem.canonical import Problem, allocate_vectors
from .boosts import boost_rows, boost_vector
from .columns import cost_shift
from .merging import load_merged, merge_pattern
from .record import DERIVED_ROUNDING, NONE, Presolve, Reduction, is_aggregated, note_conflict
from .residues import drop_residues
from .scaling import equilibrate
from .squares import is_squared, softness


@kernel
def _list_changed_rows(
    reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve, pool: Pool
) -> None:
    """With merged variables, a row may change and keep its length."""
    changed, old, new, count, k = ints(pool, given.size), given.matrix.start, reduced.matrix.start, 0, 0
    for i in range(given.size):
        is_whole = presolve.kept[i] == 1 and new[k + 1] - new[k] == old[i + 1] - old[i]
        changed[count], k = i, k + presolve.kept[i]
        count += is_aggregated(presolve) or not is_whole
    reduction.changed = changed[:count]


@kernel
def _list_cones(
    reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve, pool: Pool
) -> None:
    cones, i, reduced.soft = given.cones, reduced.n, 0
    allocate_cones(reduced.cones, cones.count, reduced.size, pool)
    for k in range(cones.count):
        while reduction.original[i] < cones.start[k]:
            i += 1
        if is_squared(presolve, given, k):
            reduced.soft += cones.end[k] - cones.start[k] - 1
        else:
            add_cone(reduced.cones, i, i + cones.end[k] - cones.start[k])


@kernel
def _soften_tails(reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve) -> None:
    cones, k = given.cones, 0
    for i in range(reduced.n + reduced.p, reduced.size if reduced.soft > 0 else 0):
        if is_conic(cones, reduction.original[i]):
            while cones.end[k] <= reduction.original[i]:
                k += 1
            reduced.diagonal[i] = -softness(given, k) if is_squared(presolve, given, k) else 0.0


@kernel
def build_pattern(
    reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve, pool: Pool, scratch: Pool
) -> None:
    """Allocate the reduced problem and fill in its pattern."""
    kept, place, reduction.is_thorough = presolve.kept, ints(pool, given.n), presolve.is_thorough
    reduction.kept, reduction.root, reduction.place = ints(pool, given.size), ints(pool, given.n), place
    copy_ints(reduction.kept, kept)
    copy_ints(reduction.root, presolve.root)
    original, n, p, size = ints(pool, given.size), 0, 0, 0
    for i in range(given.size):
        original[size] = i
        size += kept[i]
        if i < given.n:
            place[i], n = n if kept[i] else NONE, size
        elif i < given.n + given.p:
            p += kept[i]
    allocate_vectors(reduced, n, p, size, pool)
    reduction.original = original[:size]
    reduction.scale, reduction.inverse_scale = floats(pool, size), floats(pool, size)
    _list_cones(reduction, reduced, given, presolve, pool)
    source, target, count = given.matrix, reduced.matrix, 0
    target.start, target.index = target.start[:0], target.index[:0]
    if size == given.size:  # the pattern is shared
        target.rows, target.columns, target.start, target.index = size, n, source.start, source.index
        target.value, reduction.changed = unset_floats(pool, entries(source) + SLACK), original[:0]
        return
    reserve(target, pool, size, n, entries(source) + SLACK)
    if is_aggregated(presolve):
        merge_pattern(reduction, reduced, given, presolve, pool, scratch)
    for i in range(0 if is_aggregated(presolve) else size):
        first, last = source.start[original[i]], source.start[original[i] + 1]
        if n == given.n:
            copy_ints(target.index[count : count + last - first], source.index[first:])
            count += last - first
        else:
            for q in range(first, last):
                target.index[count] = place[source.index[q]]
                count += kept[source.index[q]]
        target.start[i + 1] = count
    _list_changed_rows(reduction, reduced, given, presolve, pool)


@kernel
def load_matrix(
    reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve, passes: int, scratch: Floats
) -> None:
    """Copy the kept entries and equilibrate them."""
    source, target = given.matrix, reduced.matrix
    reduction.cancellation = 1.0
    if is_aggregated(presolve):
        load_merged(reduction, reduced, given, presolve, scratch[: reduced.n])
    for i in range(0 if is_aggregated(presolve) else reduced.size):
        original, count = reduction.original[i], target.start[i]
        reduced.diagonal[i] = given.diagonal[original]
        if reduced.n == given.n:
            copy(target.value[count : target.start[i + 1]], source.value[source.start[original] :])
        else:
            for q in range(source.start[original], source.start[original + 1]):
                target.value[count] = source.value[q]
                count += reduction.kept[source.index[q]]
        if presolve.residues.are_dropped and i >= reduced.n:
            drop_residues(presolve.residues, target, i, source, original)
    _soften_tails(reduction, reduced, given, presolve)
    boost_rows(target, reduction.original, presolve)
    equilibrate(reduced, reduction.scale, reduction.inverse_scale, passes, scratch, presolve.is_boosted)


@kernel
def multiply_removed(answer: Answer, given: Problem, reduction: Reduction, with_cost: bool) -> None:
    """`multiply_out`, but only over the rows that are removed or have an entry of a removed variable."""
    begin_sums(answer, given, with_cost, with_cost)
    for k in range(len(reduction.changed)):
        if with_cost or reduction.changed[k] >= given.n:
            add_product(answer.sums, given.matrix, reduction.changed[k], reduction.changed[k] + 1, answer.v)


@kernel
def _multiply_constants(constants: Answer, given: Problem, presolve: Presolve, reduction: Reduction) -> None:
    """Multiply out the constant parts of the removed variables and of their rows' multipliers."""
    v, sums = constants.v, constants.sums
    fill(v, 0.0)
    for k in range(presolve.fixed_count):
        if presolve.fixed[k] < given.n:
            v[presolve.fixed[k]] = presolve.lower[presolve.fixed[k]]
    for k in range(presolve.substituted_count):
        j = presolve.substituted[k]
        if k < presolve.slacks:
            v[presolve.defining_row[j]] = cost_shift(presolve, given, j)
        else:
            v[j] = presolve.constant[j]
    multiply_removed(constants, given, reduction, True)
    for k in range(presolve.slacks, presolve.substituted_count):
        j = presolve.substituted[k]
        sums.high[presolve.root[j]] += presolve.multiple[j] * value_of(sums, j)
        sums.terms[presolve.root[j]] += abs(presolve.multiple[j]) * sums.terms[j]


@inline
def _beyond_rounding(sums: Sums, i: int, limit: float) -> float:
    """Return sum i less a limit, or zero if the two cancel: the methods would take the noise for a scale."""
    excess = excess_over(sums, i, limit)
    return excess if abs(excess) > DERIVED_ROUNDING * sums.terms[i] else 0.0


@inline
def _has_cancelled(reduced: Problem, i: int) -> bool:
    """Tell whether merging variables has left only zeros in a plain row."""
    is_plain = reduced.diagonal[i] == 0.0 and not is_conic(reduced.cones, i)
    return is_plain and norm(row_values(reduced.matrix, i)) == 0.0


@kernel
def load_vectors(
    reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve, scratch: Answer
) -> None:
    """Scale the cost and the tightened limits, with the removed variables moved into them."""
    has_constants, sums = reduced.n < given.n, scratch.sums
    if has_constants:
        _multiply_constants(scratch, given, presolve, reduction)
    for j in range(reduced.n):
        original, inverse = reduction.original[j], reduction.inverse_scale[j]
        c = _beyond_rounding(sums, original, 0.0) if has_constants else given.c[original]
        is_unstopped = (
            presolve.lower[original] == -math.inf if c > 0.0 else presolve.upper[original] == math.inf
        )
        reduced.c[j] = 0.0 if is_unstopped and abs(c) <= presolve.residues.cost else c * reduction.scale[j]
        reduced.lower[j] = presolve.lower[original] * inverse
        reduced.upper[j] = presolve.upper[original] * inverse
    for i in range(reduced.n, reduced.size):
        original, scale = reduction.original[i], reduction.scale[i]
        lower, upper = presolve.lower[original], presolve.upper[original]
        if has_constants:
            lower, upper = -_beyond_rounding(sums, original, lower), -_beyond_rounding(sums, original, upper)
        if is_aggregated(presolve) and _has_cancelled(reduced, i):  # nothing would hold its multiplier
            note_conflict(presolve, original, -clip(0.0, lower, upper), False)
            upper = 0.0 if i < reduced.n + reduced.p else math.inf
            lower = -upper
        reduced.lower[i], reduced.upper[i] = lower * scale, upper * scale
    boost_vector(reduced.lower, reduction.original, presolve, 1.0)
    boost_vector(reduced.upper, reduction.original, presolve, 1.0)
