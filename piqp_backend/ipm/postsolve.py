"""Carries points and certificates between the reduced problem and the problem as given."""

from ..jit import Floats, inline, kernel
from ..linalg.matrix import multiply
from ..linalg.vectors import add_scaled, clip, fill
from .answer import Answer
from .presolve import Presolve
from .problem import Problem, multiply_by_p
from .reduction import Reduction
from .twins import NONE


@inline
def _assign_to_bound(answer: Answer, presolve: Presolve, j: int, multiplier: float) -> int:
    """Give a variable's multiplier to the bound or singleton row behind it, and return which."""
    source = presolve.upper_source[j] if multiplier > 0.0 else presolve.lower_source[j]
    if source == j:
        answer.z_box[j] += multiplier
    else:
        answer.v[source] += multiplier / presolve.coefficient[source]
    return source


@inline
def _assign_to_row(answer: Answer, presolve: Presolve, i: int, multiplier: float) -> None:
    source = presolve.upper_source[i] if multiplier > 0.0 else presolve.lower_source[i]
    answer.v[source] += multiplier * presolve.ratio[source]


@kernel
def _restore_multipliers(answer: Answer, given: Problem, presolve: Presolve, with_cost: bool) -> None:
    """Balance each fixed variable's gradient, the last fixed first, and share out merged rows."""
    gradient, matrix, v = answer.gradient, given.matrix, answer.v
    if presolve.fixed_count > 0:
        fill(gradient, 0.0)
        if with_cost:
            multiply_by_p(given, v, gradient)
            add_scaled(gradient, 1.0, given.c)
        multiply(matrix, given.n, given.size, v, answer.activity, gradient)
    for k in range(presolve.fixed_count - 1, -1, -1):
        j = presolve.fixed[k]
        multiplier = -gradient[j]
        source = _assign_to_bound(answer, presolve, j, multiplier)
        if source != j:
            for q in range(matrix.start[source], matrix.start[source + 1]):
                gradient[matrix.index[q]] += matrix.value[q] * multiplier / presolve.coefficient[source]
    for i in range(given.n + given.p, given.size):
        if presolve.leader[i] == i:
            multiplier, v[i] = v[i], 0.0
            _assign_to_row(answer, presolve, i, multiplier)


@kernel
def restore_point(
    answer: Answer,
    given: Problem,
    presolve: Presolve,
    reduction: Reduction,
    v: Floats,
    z_box: Floats,
    with_cost: bool,
) -> None:
    """Restore a reduced point, or without the cost a Farkas certificate. x is put within its bounds."""
    fill(answer.v, 0.0)
    fill(answer.z_box, 0.0)
    for k in range(presolve.fixed_count):
        answer.v[presolve.fixed[k]] = presolve.lower[presolve.fixed[k]]
    for i in range(len(z_box), len(v)):
        answer.v[reduction.original[i]] = v[i] * reduction.scale[i]
    for k in range(len(z_box)):
        j = reduction.original[k]
        answer.v[j] = clip(v[k] * reduction.scale[k], presolve.lower[j], presolve.upper[j])
        _assign_to_bound(answer, presolve, j, z_box[k] * reduction.inverse_scale[k])
    _restore_multipliers(answer, given, presolve, with_cost)


@kernel
def restore_ray(answer: Answer, reduction: Reduction, ray: Floats) -> None:
    """Restore a direction of the reduced variables."""
    fill(answer.v, 0.0)
    fill(answer.z_box, 0.0)
    for k in range(len(ray)):
        answer.v[reduction.original[k]] = ray[k] * reduction.scale[k]


@kernel
def restore_conflict(answer: Answer, given: Problem, presolve: Presolve) -> None:
    """Write the multipliers that expose the conflict which presolve met."""
    i = presolve.conflict
    fill(answer.v, 0.0)
    fill(answer.z_box, 0.0)
    if i < given.n:
        _assign_to_bound(answer, presolve, i, 1.0)
        _assign_to_bound(answer, presolve, i, -1.0)
    elif presolve.conflict_is_crossing:
        _assign_to_row(answer, presolve, i, 1.0)
        _assign_to_row(answer, presolve, i, -1.0)
        return
    else:
        answer.v[i] = 1.0 if presolve.conflict_size > 0.0 else -1.0
    _restore_multipliers(answer, given, presolve, False)


@kernel
def reduce_point(answer: Answer, presolve: Presolve, reduction: Reduction, v: Floats, z_box: Floats) -> None:
    """The reverse of `restore_point`, for a warm start. It uses up the answer's multipliers."""
    for i in range(len(answer.v) - 1, len(answer.z_box) - 1, -1):
        if presolve.leader[i] != i:
            answer.v[presolve.leader[i]] += answer.v[i] * presolve.ratio[i]
        elif presolve.variable[i] != NONE:
            answer.z_box[presolve.variable[i]] += answer.v[i] * presolve.coefficient[i]
    for i in range(len(v)):
        v[i] = answer.v[reduction.original[i]] * reduction.inverse_scale[i]
    for k in range(len(z_box)):
        z_box[k] = answer.z_box[reduction.original[k]] * reduction.scale[k]
