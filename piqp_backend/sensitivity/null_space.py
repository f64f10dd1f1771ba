"""Finds whether the linearised conditions are singular, and projects on their null space.

A singular matrix gets the least-squares solution of least norm, both in the user's units.
"""

import math

from ..jit import Floats, inline, kernel
from ..kkt.refinement import POOR_PROGRESS
from ..linalg.vectors import TINY, add_scaled, all_finite, copy, dot, fill, norm, rescale
from ..problem.canonical import multiply_by_p
from . import tuning
from .linear_system import converge, fill_probe, find_residual
from .state import Sensitivity, is_primal, is_release


@inline
def _take_part(state: Sensitivity, part: Floats, w: Floats, of_variables: bool) -> None:
    for i in range(len(w)):
        part[i] = w[i] if is_primal(state, i) == of_variables else 0.0


@kernel
def _is_null_alone(state: Sensitivity, of_variables: bool, least: float) -> bool:
    """A null vector's variables and multipliers are each one by themselves; a nearly null one's are not."""
    part = state.spare
    _take_part(state, part, state.null, of_variables)
    find_residual(state, part, part[:0], 0.0, 0.0)
    for i in range(state.problem.n, len(part)):
        state.residual[i] *= min(state.weight[i], 1.0)  # a light row pulls so much less on x
    return norm(part) > least and norm(state.residual) <= tuning.DEPENDENT * norm(part)


@kernel
def _refines_to_null(state: Sensitivity) -> bool:
    w = state.null
    size = norm(w)
    converge(state, w, w[:0], tuning.NEGLIGIBLE * tuning.NEGLIGIBLE * size, False)
    least = tuning.NEGLIGIBLE * max(size, norm(w))
    return not all_finite(w) or _is_null_alone(state, True, least) or _is_null_alone(state, False, least)


@kernel
def has_null_vector(state: Sensitivity) -> bool:
    """A solve into `null` magnifies the directions that are nearly null. Refining leaves those that are.

    A nearly flat direction of x can drown that of dependent rows, so the multipliers get a turn alone.
    """
    _take_part(state, state.projected, state.null, False)
    if _refines_to_null(state):
        return True
    copy(state.null, state.projected)
    return _refines_to_null(state)


@kernel
def _filter(state: Sensitivity) -> None:
    """The penalties times the factor's inverse keep the null part of `null`, and shrink the rest."""
    fill(state.spare, 0.0)
    converge(state, state.spare, state.null, norm(state.null), True)
    if not norm(state.residual) <= tuning.FILTER_ERROR * norm(state.null):
        state.error = math.inf
    for i in range(len(state.null)):
        state.null[i] = state.penalty[i] * state.spare[i]


@kernel
def probe_null_space(state: Sensitivity) -> None:
    """Project an arbitrary vector into `null`. That shows how many filters it takes, and if they suffice."""
    fill_probe(state)
    copy(state.null, state.rhs)
    state.filters, state.error, error = 0, 0.0, math.inf
    while state.filters < tuning.MOST_FILTERS and state.error == 0.0:
        _filter(state)
        before, error = error, find_residual(state, state.null, state.null[:0], 1.0, 0.0)
        state.filters += 1
        if error <= tuning.EXACT or POOR_PROGRESS * before < error <= tuning.ACCEPTED:
            break
    state.projection_error = max(state.error, error)


@kernel
def _project_block(state: Sensitivity, of_variables: bool) -> None:
    _take_part(state, state.null, state.metric, of_variables)
    _take_part(state, state.null, state.projected if norm(state.null) > 0.0 else state.null, of_variables)
    for _ in range(state.filters if norm(state.null) != 0.0 else 0):
        _filter(state)
    for i in range(len(state.null)):
        state.projected[i] = state.null[i] if is_primal(state, i) == of_variables else state.projected[i]


@kernel
def _find_null_part(state: Sensitivity, w: Floats) -> None:
    """Project w into `null`. Its variables and multipliers go apart, or rounding would leak between them."""
    copy(state.projected, w)
    _project_block(state, True)
    _project_block(state, False)
    copy(state.null, state.projected)


@kernel
def _find_metric_of(state: Sensitivity, first: int, last: int) -> None:
    least, most = math.inf, 0.0
    for i in range(first, last):
        state.metric[i] = state.scale[i] * state.scale[i] if abs(state.null[i]) > tuning.SUPPORT else 0.0
        if state.metric[i] > 0.0 and is_release(state, i):  # it follows x, and is nothing to the user
            state.metric[i], state.has_metric = 0.0, True
        if state.metric[i] > 0.0:
            least, most = min(least, state.metric[i]), max(most, state.metric[i])
    if most > 0.0:
        rescale(state.metric[first:last], 1.0 / (math.sqrt(least) * math.sqrt(most)))
    state.has_metric |= most > least
    if most > tuning.MOST_SPREAD * least:
        state.projection_error = math.inf


@kernel
def _hides_curvature(state: Sensitivity) -> bool:
    """Tell whether P bends `null` as much as its own diagonal does, so that only units made it look flat."""
    problem, x, px = state.problem, state.null[: state.problem.n], state.spare
    multiply_by_p(problem, x, px)
    least, diagonal = tuning.MARKED * norm(x), 0.0
    for j in range(problem.n if norm(x) > tuning.NEGLIGIBLE else 0):
        diagonal += problem.diagonal[j] * x[j] * x[j] if abs(x[j]) > least else 0.0
    return 0.0 < tuning.MARKED * diagonal < dot(x, px)


@kernel
def _is_faintly_curved(state: Sensitivity) -> bool:
    """Tell whether P and the weights bend the variables of `null`, if far less than the penalty does."""
    x, curvature = state.spare, 0.0
    _take_part(state, x, state.null, True)
    find_residual(state, x, x[:0], 0.0, 0.0)
    for i in range(len(x)):
        own = -x[i] if is_primal(state, i) else min(state.weight[i], 1.0) * state.residual[i]
        curvature += own * state.residual[i]
    return norm(x) > tuning.NEGLIGIBLE and curvature > tuning.DEPENDENT * dot(x, x)


@kernel
def find_metric(state: Sensitivity) -> None:
    """Weigh the entries that null vectors have as the user's norm does."""
    probe_null_space(state)
    if _hides_curvature(state) or _is_faintly_curved(state):
        state.projection_error = math.inf
    state.has_metric = False
    _find_metric_of(state, 0, state.problem.n)
    _find_metric_of(state, state.problem.n, state.problem.size)


@kernel
def _find_weighted_part(state: Sensitivity, w: Floats, is_inverse: bool) -> None:
    for i in range(len(w)):
        weight = state.metric[i]
        state.null[i] = w[i] / weight if is_inverse and weight > 0.0 else w[i] * weight
    _find_null_part(state, state.null)


@kernel
def _invert_metric(state: Sensitivity, size: float) -> Floats:
    """Return the null vector whose weighted null part is `null`, by conjugate gradients."""
    count = state.problem.size
    found, left, direction = state.search[:count], state.search[count : 2 * count], state.search[2 * count :]
    fill(state.search, 0.0)
    copy(left, state.null)
    before = 1.0
    for _ in range(tuning.MOST_CONJUGATE_STEPS):
        if not norm(left) > tuning.CONJUGATE_ERROR * size or state.error > tuning.ACCEPTED:
            break
        _find_weighted_part(state, left, True)
        product = dot(left, state.null)
        if not product > 0.0:
            break
        rescale(direction, product / before)
        add_scaled(direction, 1.0, state.null)
        _find_weighted_part(state, direction, False)
        length, before = product / (dot(direction, state.null) + TINY), product
        add_scaled(found, length, direction)
        add_scaled(left, -length, state.null)
    if not norm(left) <= tuning.NEGLIGIBLE * size:
        state.error = math.inf
    _find_null_part(state, found)  # the steps may have magnified what the filters leave of other directions
    copy(found, state.null)
    return found


@kernel
def _remove_null_part(state: Sensitivity, w: Floats) -> None:
    for _ in range(2):
        _find_null_part(state, w)
        add_scaled(w, -1.0, state.null)
        if norm(state.null) <= tuning.NEGLIGIBLE * norm(w):
            return


@kernel
def make_consistent(state: Sensitivity, rhs: Floats) -> None:
    """Change a right-hand side as little as possible, so that it has a solution."""
    given, before = norm(rhs), math.inf
    while state.has_metric:  # the entries that weigh most magnify the rounding of a change
        _find_null_part(state, rhs)
        size = norm(state.null)
        if not tuning.ACCEPTED * given < size < tuning.STEADY * before:
            state.error = state.error if size <= tuning.NEGLIGIBLE * given else math.inf
            break
        change, before = _invert_metric(state, given), size
        for i in range(len(rhs)):
            rhs[i] -= state.metric[i] * change[i]
    _remove_null_part(state, rhs)


@kernel
def shorten(state: Sensitivity, w: Floats) -> None:
    """Replace a solution by the shortest one."""
    _remove_null_part(state, w)
    before = math.inf
    while state.has_metric:  # the entries that weigh most may hide the others at first
        size = tuning.NEGLIGIBLE * tuning.NEGLIGIBLE * norm(w)
        for i in range(len(w)):
            size = max(size, abs(state.metric[i] * w[i]))
        if not size < tuning.STEADY * before:
            break
        _find_weighted_part(state, w, False)
        add_scaled(w, -1.0, _invert_metric(state, size))
        before = size
