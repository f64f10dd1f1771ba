"""The reduced problem's matrix where doubleton equations have merged variables, whose entries add up."""

from ..jit import Floats, Pool, inline, ints, kernel
from ..linalg.matrix import Matrix, entries, reserve, transpose
from ..linalg.vectors import TINY, accumulate, fill, fill_ints
from ..problem.canonical import Problem
from .record import NONE, SAME_LIMIT, Presolve, Reduction
from .residues import residue_in


@kernel
def merge_pattern(
    reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve, pool: Pool, scratch: Pool
) -> None:
    """Sort the entries by new column and then by row, with their numbers for values, and unite them."""
    source, target, place = given.matrix, reduced.matrix, reduction.place
    by_columns, by_rows = Matrix(), Matrix()
    for j in range(given.n):
        place[j] = place[presolve.root[j]]
    reduction.slot, column, row = ints(pool, entries(source)), ints(scratch, entries(source)), reduced.n
    reserve(by_columns, scratch, reduced.n, reduced.size, entries(source))
    fill_ints(reduction.slot, NONE)
    for i in range(given.size):
        own = place[i] if i < given.n else (row if reduction.kept[i] else NONE)
        row += i >= given.n and reduction.kept[i]
        for q in range(source.start[i], source.start[i + 1]):
            other = place[source.index[q]]
            if min(own, other) != NONE and own != other:
                reduction.slot[q], column[q] = max(own, other), min(own, other)
                by_columns.start[column[q] + 1] += 1
    cursor = by_columns.start[1 : reduced.n + 1]
    accumulate(cursor)
    for q in range(entries(source)):
        if reduction.slot[q] != NONE:
            by_columns.index[cursor[column[q]]], by_columns.value[cursor[column[q]]] = reduction.slot[q], q
            cursor[column[q]] += 1
    transpose(by_rows, by_columns, scratch)
    count = 0
    for i in range(reduced.size):
        for p in range(by_rows.start[i], by_rows.start[i + 1]):
            count += p == by_rows.start[i] or by_rows.index[p] != by_rows.index[p - 1]
            target.index[count - 1], reduction.slot[int(by_rows.value[p])] = by_rows.index[p], count - 1
        target.start[i + 1] = count


@inline
def _unless_cancelled(total: float, terms: float) -> float:
    return total if abs(total) > SAME_LIMIT * terms else 0.0


@kernel
def _merge_cost(
    reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve, terms: Floats
) -> None:
    source, value, place = given.matrix, reduced.matrix.value, reduction.place
    for i in range(given.n):
        own, multiple = place[i], presolve.multiple[i]
        if own == NONE:
            continue
        reduced.diagonal[own] += multiple * multiple * given.diagonal[i]
        terms[own] += multiple * multiple * abs(given.diagonal[i])
        for q in range(source.start[i], source.start[i + 1]):
            term = multiple * source.value[q] * presolve.multiple[source.index[q]]
            if reduction.slot[q] != NONE:
                value[reduction.slot[q]] = _unless_cancelled(value[reduction.slot[q]] + term, abs(term))
            elif own == place[source.index[q]]:
                reduced.diagonal[own] += 2.0 * term
    for j in range(reduced.n):
        reduced.diagonal[j], terms[j] = _unless_cancelled(reduced.diagonal[j], terms[j]), 0.0


@kernel
def load_merged(
    reduction: Reduction, reduced: Problem, given: Problem, presolve: Presolve, terms: Floats
) -> None:
    """Sum the entries of merged variables. `terms` is scratch for each reduced variable."""
    source, target = given.matrix, reduced.matrix
    fill(target.value[: entries(target)], 0.0)
    fill(reduced.diagonal, 0.0)
    fill(terms, 0.0)
    _merge_cost(reduction, reduced, given, presolve, terms)
    for k in range(reduced.n, reduced.size):
        i = reduction.original[k]
        residue = residue_in(presolve.residues, source, i)
        for q in range(source.start[i], source.start[i + 1]):
            if reduction.slot[q] != NONE and abs(source.value[q]) > residue:
                term = source.value[q] * presolve.multiple[source.index[q]]
                target.value[reduction.slot[q]] += term
                terms[target.index[reduction.slot[q]]] += abs(term)
        largest = largest_terms = 0.0
        for q in range(target.start[k], target.start[k + 1]):
            j = target.index[q]
            target.value[q] = _unless_cancelled(target.value[q], terms[j])
            if target.value[q] != 0.0:
                largest, largest_terms = max(largest, abs(target.value[q])), max(largest_terms, terms[j])
            terms[j] = 0.0
        reduction.cancellation = max(reduction.cancellation, largest_terms / (largest + TINY))
