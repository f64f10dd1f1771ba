"""Carries points and certificates between the reduced problem and the problem as given."""

from ..jit import Floats, kernel
from ..linalg.vectors import clip, fill
from ..problem.answer import Answer
from ..problem.canonical import Problem
from .parallel_rows import assign_to_row, separate_rows
from .record import NONE, Presolve
from .reduced_problem import Reduction
from .singletons import assign_to_bound, balance_fixed_variables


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
        assign_to_bound(answer, presolve, j, z_box[k] * reduction.inverse_scale[k])
    balance_fixed_variables(answer, given, presolve, with_cost)
    separate_rows(answer, given, presolve)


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
        assign_to_bound(answer, presolve, i, 1.0)
        assign_to_bound(answer, presolve, i, -1.0)
    elif presolve.conflict_is_crossing:
        assign_to_row(answer, presolve, i, 1.0)
        assign_to_row(answer, presolve, i, -1.0)
        return
    else:
        answer.v[i] = 1.0 if presolve.conflict_size > 0.0 else -1.0
    balance_fixed_variables(answer, given, presolve, False)
    separate_rows(answer, given, presolve)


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
