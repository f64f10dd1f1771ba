"""Carries points and certificates between the reduced problem and the problem as given."""

from ..jit import Floats, kernel
from ..linalg.compensated import EPSILON
from ..linalg.matrix import dot_row
from ..linalg.vectors import clip, fill, norm
from ..problem.answer import Answer, admit_multipliers
from ..problem.canonical import Problem
from .activities import balance_forcing_row
from .boosts import boost_pair, boost_vector
from .columns import cost_shift, restore_slack
from .doubletons import assign_to_member, balance_member, restore_member
from .parallel_rows import assign_to_row, separate_rows
from .record import NONE, Presolve, Reduction, is_aggregated
from .reduced_problem import multiply_removed
from .singletons import assign_to_bound, balance_fixed_variable
from .squares import restore_squared_heads


@kernel
def _balance_removed(
    answer: Answer, given: Problem, presolve: Presolve, reduction: Reduction, with_cost: bool
) -> None:
    """Find the multipliers that cancel the gradient in the merged and the fixed variables, the last first."""
    if presolve.fixed_count > 0 or is_aggregated(presolve):
        multiply_removed(answer, given, reduction, with_cost)
    for k in range(presolve.substituted_count - 1, presolve.slacks - 1, -1):
        balance_member(answer, given, presolve, presolve.substituted[k])
    for k in range(presolve.fixed_count - 1, -1, -1):
        if presolve.fixed[k] < given.n:
            balance_fixed_variable(answer, given, presolve, presolve.fixed[k])
        else:
            balance_forcing_row(answer, given, presolve, presolve.fixed[k])
    separate_rows(answer, given, presolve)


@kernel
def _restore_kept(answer: Answer, presolve: Presolve, reduction: Reduction, v: Floats, z_box: Floats) -> None:
    fill(answer.v, 0.0)
    fill(answer.z_box, 0.0)
    for i in range(len(z_box), len(v)):
        answer.v[reduction.original[i]] = v[i] * reduction.scale[i]
    for i in range(len(answer.v) if presolve.is_boosted else 0):
        if presolve.boost[i] > 0.0:
            boost_pair(answer.v, i, i + 1, presolve.boost[i])
    for k in range(len(z_box)):
        j = reduction.original[k]
        answer.v[j] = clip(v[k] * reduction.scale[k], presolve.lower[j], presolve.upper[j])
        assign_to_member(answer, presolve, j, z_box[k] * reduction.inverse_scale[k])
    for k in range(presolve.slacks):
        i = presolve.defining_row[presolve.substituted[k]]
        assign_to_bound(answer, presolve, presolve.substituted[k], -presolve.coefficient[i] * answer.v[i])


@kernel
def _land_on_bounds(answer: Answer, given: Problem) -> None:
    """Put each variable on the bound that its multiplier points at, which rounding may have missed."""
    for j in range(given.n):
        if answer.z_box[j] != 0.0 and given.lower[j] < given.upper[j]:
            answer.v[j] = given.upper[j] if answer.z_box[j] > 0.0 else given.lower[j]


@kernel
def restore_point(
    answer: Answer,
    given: Problem,
    presolve: Presolve,
    reduction: Reduction,
    v: Floats,
    z_box: Floats,
    is_exact: bool,
) -> None:
    """Restore a reduced point. x is put within its bounds, and if it `is_exact`, on the active ones."""
    _restore_kept(answer, presolve, reduction, v, z_box)
    for k in range(presolve.fixed_count):
        if presolve.fixed[k] < given.n:
            answer.v[presolve.fixed[k]] = presolve.lower[presolve.fixed[k]]
    if presolve.substituted_count > 0:
        noise, rounding = answer.sums.low, EPSILON * norm(v[: len(z_box)]) if is_exact else 0.0
        fill(noise, 0.0)
        for i in range(len(v)):
            unit = reduction.scale[i] if i < len(z_box) else reduction.inverse_scale[i]
            noise[reduction.original[i]] = rounding * unit
        for k in range(presolve.slacks, presolve.substituted_count):
            restore_member(answer, presolve, presolve.substituted[k], noise)
        for k in range(presolve.slacks):
            j = presolve.substituted[k]
            restore_slack(answer, given, presolve, j, noise)
            answer.v[presolve.defining_row[j]] += cost_shift(presolve, given, j)
    restore_squared_heads(answer, given, presolve)
    admit_multipliers(answer, given)
    _balance_removed(answer, given, presolve, reduction, True)
    if is_exact and len(v) < given.size:
        _land_on_bounds(answer, given)


@kernel
def restore_farkas(
    answer: Answer, given: Problem, presolve: Presolve, reduction: Reduction, v: Floats, z_box: Floats
) -> None:
    """Restore the multipliers of a Farkas certificate."""
    _restore_kept(answer, presolve, reduction, v, z_box)
    _balance_removed(answer, given, presolve, reduction, False)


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
            i = presolve.defining_row[j]
            answer.v[j] = -dot_row(given.matrix, i, answer.v) / presolve.coefficient[i]
        else:
            answer.v[j] = presolve.multiple[j] * answer.v[presolve.root[j]]


@kernel
def restore_conflict(answer: Answer, given: Problem, presolve: Presolve, reduction: Reduction) -> None:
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
    _balance_removed(answer, given, presolve, reduction, False)


@kernel
def reduce_point(answer: Answer, presolve: Presolve, reduction: Reduction, v: Floats, z_box: Floats) -> None:
    """The reverse of `restore_point`, for a warm start. It uses up the answer's multipliers."""
    for i in range(len(answer.v) - 1, len(answer.z_box) - 1, -1):
        if presolve.leader[i] != i and presolve.kept[i] == 0:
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
    boost_vector(v, reduction.original, presolve, -1.0)
    for k in range(len(z_box)):
        z_box[k] = answer.z_box[reduction.original[k]] * reduction.scale[k]
