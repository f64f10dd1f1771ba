"""Carries points and certificates between the reduced problem and the problem as given."""

from ..jit import Floats, kernel
from ..linalg.vectors import clip, fill
from ..problem.answer import Answer, multiply_out
from ..problem.canonical import Problem
from .activities import balance_forcing_row
from .columns import cost_shift, restore_slack
from .doubletons import assign_to_member, balance_member, restore_member
from .parallel_rows import assign_to_row, separate_rows
from .record import NONE, Presolve, is_aggregated
from .reduced_problem import Reduction
from .singletons import assign_to_bound, balance_fixed_variable


@kernel
def _balance_removed(answer: Answer, given: Problem, presolve: Presolve, with_cost: bool) -> None:
    """Find the multipliers that cancel the gradient in the merged and the fixed variables, the last first."""
    if presolve.fixed_count > 0 or is_aggregated(presolve):
        multiply_out(answer, given, with_cost, with_cost)
    for k in range(presolve.substituted_count - 1, presolve.slacks - 1, -1):
        balance_member(answer, given, presolve, presolve.substituted[k])
    for k in range(presolve.fixed_count - 1, -1, -1):
        if presolve.fixed[k] < given.n:
            balance_fixed_variable(answer, given, presolve, presolve.fixed[k])
        else:
            balance_forcing_row(answer, given, presolve, presolve.fixed[k])
    separate_rows(answer, given, presolve)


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
        if presolve.fixed[k] < given.n:
            answer.v[presolve.fixed[k]] = presolve.lower[presolve.fixed[k]]
    for i in range(len(z_box), len(v)):
        answer.v[reduction.original[i]] = v[i] * reduction.scale[i]
    for k in range(len(z_box)):
        j = reduction.original[k]
        answer.v[j] = clip(v[k] * reduction.scale[k], presolve.lower[j], presolve.upper[j])
        assign_to_member(answer, presolve, j, z_box[k] * reduction.inverse_scale[k])
    for k in range(presolve.slacks, presolve.substituted_count):
        restore_member(answer, presolve, presolve.substituted[k])
    for k in range(presolve.slacks):
        j = presolve.substituted[k]
        i = presolve.defining_row[j]
        restore_slack(answer, given, presolve, j, False)
        assign_to_bound(answer, presolve, j, -presolve.coefficient[i] * answer.v[i])
        answer.v[i] += cost_shift(presolve, given, j) if with_cost else 0.0
    _balance_removed(answer, given, presolve, with_cost)


@kernel
def restore_ray(
    answer: Answer, given: Problem, presolve: Presolve, reduction: Reduction, ray: Floats
) -> None:
    """Restore a direction of the reduced variables."""
    fill(answer.v, 0.0)
    fill(answer.z_box, 0.0)
    for k in range(len(ray)):
        answer.v[reduction.original[k]] = ray[k] * reduction.scale[k]
    for k in range(presolve.substituted_count - 1, -1, -1):
        j = presolve.substituted[k]
        if k < presolve.slacks:
            restore_slack(answer, given, presolve, j, True)
        else:
            answer.v[j] = presolve.multiple[j] * answer.v[presolve.root[j]]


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
    _balance_removed(answer, given, presolve, False)


@kernel
def reduce_point(answer: Answer, presolve: Presolve, reduction: Reduction, v: Floats, z_box: Floats) -> None:
    """The reverse of `restore_point`, for a warm start. It uses up the answer's multipliers."""
    for i in range(len(answer.v) - 1, len(answer.z_box) - 1, -1):
        if presolve.leader[i] != i:
            answer.v[presolve.leader[i]] += answer.v[i] * presolve.ratio[i]
        elif presolve.variable[i] != NONE:
            answer.z_box[presolve.variable[i]] += answer.v[i] * presolve.coefficient[i]
    for k in range(presolve.substituted_count):
        j = presolve.substituted[k]
        if k < presolve.slacks:
            answer.v[presolve.defining_row[j]] = (
                -answer.z_box[j] / presolve.coefficient[presolve.defining_row[j]]
            )
        else:
            answer.z_box[presolve.root[j]] += presolve.multiple[j] * answer.z_box[j]
    for i in range(len(v)):
        v[i] = answer.v[reduction.original[i]] * reduction.inverse_scale[i]
    for k in range(len(z_box)):
        z_box[k] = answer.z_box[reduction.original[k]] * reduction.scale[k]
