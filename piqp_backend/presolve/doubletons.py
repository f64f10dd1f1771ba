"""Equalities of two variables, by which one becomes a multiple of the other plus a constant.

Merged variables form trees, and only the root of each is kept. A variable joins as a leaf, so that the
rows' multipliers can be found from the last to the first.
"""

from ..jit import Floats, inline, kernel
from ..linalg.compensated import value_of
from ..linalg.matrix import add_row
from ..problem.answer import Answer
from ..problem.canonical import Problem
from .columns import LEAST_PIVOT, substitute_by
from .record import NONE, SAME_LIMIT, SUBSTITUTED_ROUNDING, Presolve, nearest_within
from .residues import residue_in
from .singletons import assign_to_bound

LARGEST_MULTIPLE = 1e3  # and its inverse the smallest: beyond them, rounding in one variable swamps the other


@kernel
def _attach(presolve: Presolve, i: int, j: int, own: float, k: int, other: float, b: float) -> bool:
    """Express x_j by the root of x_k, where own x_j + other x_k = b, unless their bounds leave no room."""
    root = presolve.root[k]
    multiple, constant = -other * presolve.multiple[k] / own, (b - other * presolve.constant[k]) / own
    if presolve.lower_member[j] != NONE or not 1.0 / LARGEST_MULTIPLE <= abs(multiple) <= LARGEST_MULTIPLE:
        return False
    one, two = (presolve.lower[j] - constant) / multiple, (presolve.upper[j] - constant) / multiple
    lower, upper = max(min(one, two), presolve.lower[root]), min(max(one, two), presolve.upper[root])
    if not upper - lower > LEAST_PIVOT * abs(constant / multiple) + SAME_LIMIT * min(abs(lower), abs(upper)):
        return False
    if presolve.lower_member[root] == NONE:
        presolve.lower_member[root] = presolve.upper_member[root] = root
    noise = SUBSTITUTED_ROUNDING / 2  # a bound that repeats the root's own up to rounding leaves it exact
    if lower - noise * (abs(lower) + abs(constant / multiple)) > presolve.lower[root]:
        presolve.lower[root], presolve.lower_member[root] = lower, j
    if upper + noise * (abs(upper) + abs(constant / multiple)) < presolve.upper[root]:
        presolve.upper[root], presolve.upper_member[root] = upper, j
    presolve.root[j], presolve.multiple[j], presolve.constant[j] = root, multiple, constant
    presolve.lower_member[j], presolve.kept[i] = j, 0
    substitute_by(presolve, j, i, own)
    return True


@kernel
def merge_doubletons(presolve: Presolve, problem: Problem) -> None:
    """Remove each equality with two variables left, of which one is in no tree yet."""
    matrix, index, value = problem.matrix, problem.matrix.index, problem.matrix.value
    for i in range(problem.n, problem.n + problem.p):
        if presolve.kept[i] == 0 or presolve.lower[i] < presolve.upper[i]:
            continue
        first, second, count, b, q = NONE, NONE, 0, presolve.upper[i], matrix.start[i]
        residue = residue_in(presolve.residues, matrix, i)
        while count < 3 and q < matrix.start[i + 1]:
            if presolve.kept[index[q]] == 0 and presolve.root[index[q]] == index[q]:
                b -= value[q] * presolve.lower[index[q]]
            elif abs(value[q]) > residue:
                first, second, count = second, q, count + 1
            q += 1
        if count == 2 and not _attach(
            presolve, i, index[second], value[second], index[first], value[first], b
        ):
            _attach(presolve, i, index[first], value[first], index[second], value[second], b)


@inline
def restore_member(answer: Answer, presolve: Presolve, j: int, noise: Floats) -> None:
    """Find a merged variable from its root. One that is within rounding of a bound is on it."""
    root, multiple, constant = presolve.root[j], presolve.multiple[j], presolve.constant[j]
    term = multiple * answer.v[root]
    error = SUBSTITUTED_ROUNDING * (abs(term) + abs(constant)) + abs(multiple) * noise[root]
    answer.v[j] = nearest_within(term + constant, presolve.lower[j], presolve.upper[j], error)


@inline
def assign_to_member(answer: Answer, presolve: Presolve, root: int, multiplier: float) -> None:
    """Give a kept variable's multiplier to the variable whose bound it points at."""
    j = root
    if presolve.lower_member[root] != NONE:
        j = presolve.upper_member[root] if multiplier > 0.0 else presolve.lower_member[root]
    assign_to_bound(answer, presolve, j, multiplier / presolve.multiple[j])


@inline
def balance_member(answer: Answer, given: Problem, presolve: Presolve, j: int) -> None:
    """Cancel a merged variable's entry of the gradient in the sums by the multiplier of its row."""
    i = presolve.defining_row[j]
    answer.v[i] = -(value_of(answer.sums, j) + answer.z_box[j]) / presolve.coefficient[i]
    add_row(answer.sums.high, answer.v[i], given.matrix, i)
