"""The residuals of the iterate, and estimates of the termination tests that come with them."""

from ..jit import inline, kernel, vectorised
from ..linalg.matrix import multiply
from ..linalg.vectors import copy, fill, norm
from ..problem.canonical import multiply_by_p
from . import tuning
from .state import State


@kernel
def _multiply_out(state: State) -> None:
    """Net the pairs' multipliers into those of rows and bounds, and form Px, C'y and w."""
    problem, pairs, residuals, v, z = (
        state.problem,
        state.pairs,
        state.residuals,
        state.point.v,
        state.point.z,
    )
    fill(residuals.z_box, 0.0)
    for k in range(pairs.bounds):
        residuals.z_box[pairs.quantity[k]] += pairs.sign[k] * z[k]
    for k in range(pairs.bounds, pairs.count):
        v[pairs.quantity[k]] = 0.0
    for k in range(pairs.bounds, pairs.count):
        v[pairs.quantity[k]] += pairs.sign[k] * z[k]
    multiply_by_p(problem, v, residuals.px)
    fill(residuals.cty, 0.0)
    multiply(problem.matrix, problem.n, problem.size, v, residuals.w, residuals.cty)
    copy(residuals.w[: problem.n], v)
    for k in range(pairs.count):
        residuals.slack[k] = pairs.limit[k] - pairs.sign[k] * residuals.w[pairs.quantity[k]]


@vectorised
def _measure_variables(state: State) -> None:
    residuals, c, x, errors = state.residuals, state.problem.c, state.point.v, state.residuals.errors
    dual = error = scale = quadratic = linear = size = 0.0
    for j in range(len(c)):
        px, cty, unit = residuals.px[j], residuals.cty[j], state.reduction.inverse_scale[j]
        gradient = px + c[j] + cty + residuals.z_box[j]
        residuals.linear[j] = -gradient
        dual, error = max(dual, abs(gradient)), max(error, abs(gradient) * unit)
        scale = max(scale, max(max(abs(px), abs(c[j])), abs(cty)) * unit)
        quadratic, linear, size = quadratic + x[j] * px, linear + x[j] * c[j], max(size, abs(x[j]))
    residuals.dual, residuals.x_size, errors.dual, errors.dual_scale = dual, size, error, scale
    errors.objective, errors.dual_objective = quadratic / 2 + linear, -quadratic / 2
    errors.gap_scale = max(abs(quadratic), abs(linear))


@inline
def _account_for_limits(state: State, limits: float) -> None:
    errors = state.residuals.errors
    errors.dual_objective -= limits
    errors.gap_scale = max(errors.gap_scale, abs(limits))


@vectorised
def _measure_rows(state: State) -> None:
    residuals, pairs, v = state.residuals, state.pairs, state.point.v
    primal = error = scale = limits = 0.0
    for i in range(state.problem.n, len(v)):
        w, unit = residuals.w[i], state.reduction.inverse_scale[i]
        miss = (pairs.b[i] - w) * pairs.is_equality[i]
        residuals.linear[i] = miss
        primal, error = max(primal, abs(miss)), max(error, abs(miss) * unit)
        scale, limits = max(scale, abs(w) * unit), limits + pairs.b[i] * v[i]
    residuals.primal, residuals.errors.primal, residuals.errors.primal_scale = primal, error, scale
    _account_for_limits(state, limits)


@vectorised
def _measure_pairs(state: State) -> None:
    residuals, pairs, s, z = state.residuals, state.pairs, state.point.s, state.point.z
    primal, error, products, limits = residuals.primal, residuals.errors.primal, 0.0, 0.0
    violation = primal
    for k in range(pairs.count):
        room = residuals.slack[k]
        miss = room - s[k]
        miss = miss if abs(miss) > tuning.SLACK_ROUNDING * s[k] else 0.0
        residuals.slack[k] = miss
        primal, error = max(primal, abs(miss)), max(error, -room * pairs.unit[k])
        violation = max(violation, -room)
        products, limits = products + s[k] * z[k], limits + pairs.limit[k] * z[k]
    residuals.primal, residuals.errors.primal = primal, error
    residuals.mu, residuals.violation = products / max(pairs.count, 1), violation
    _account_for_limits(state, limits)


@kernel
def update_residuals(state: State) -> None:
    """Bring the residuals up to date with the iterate."""
    residuals, errors = state.residuals, state.residuals.errors
    _multiply_out(state)
    _measure_variables(state)
    _measure_rows(state)
    _measure_pairs(state)
    residuals.multiplier_size = max(norm(state.point.v[state.problem.n :]), norm(residuals.z_box))
    errors.gap = abs(errors.objective - errors.dual_objective)
