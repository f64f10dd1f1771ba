"""The residuals of the iterate, and estimates of the termination tests that come with them."""

from ..jit import Floats, kernel, vectorised
from ..jit.primitives import bind
from ..jit.team import Task
from ..kkt.system import multiply_off_diagonal
from ..problem.canonical import Problem
from . import tuning
from .state import State, unit_of
from .sweeps import Segment, Total, locate, sweep, sweep_for_totals


@kernel
def _net_multipliers(state: State, task: Task) -> None:
    """Net the pairs' multipliers into those of rows and bounds."""
    pairs, residuals, v, z, part = state.pairs, state.residuals, state.point.v, state.point.z, Segment()
    locate(part, state, task)
    for j in range(part.first, part.split):
        residuals.z_box[j] = residuals.cty[j] = 0.0
    rows = min(max(pairs.bounds, part.first_pair), part.last_pair)
    for k in range(part.first_pair, rows):
        residuals.z_box[pairs.quantity[k]] += pairs.sign[k] * z[k]
    for k in range(rows, part.last_pair):
        v[pairs.quantity[k]] = 0.0
    for k in range(rows, part.last_pair):
        v[pairs.quantity[k]] += pairs.sign[k] * z[k]


@vectorised
def _measure_variables(state: State, part: Segment) -> None:
    residuals, c, x, totals = state.residuals, state.problem.c, state.point.v, part.totals
    dual = error = scale = quadratic = linear = size = largest = 0.0
    for j in range(part.first, part.split):
        px, cty = residuals.w[j] + state.problem.diagonal[j] * x[j], residuals.cty[j]
        unit = state.reduction.inverse_scale[j]
        gradient = px + c[j] + cty + residuals.z_box[j]
        residuals.linear[j], largest = -gradient, max(largest, abs(residuals.z_box[j]))
        dual, error = max(dual, abs(gradient)), max(error, abs(gradient) * unit)
        scale = max(scale, max(max(abs(px), abs(c[j])), abs(cty)) * unit)
        quadratic, linear, size = quadratic + x[j] * px, linear + x[j] * c[j], max(size, abs(x[j]))
    totals[Total.DUAL], totals[Total.DUAL_ERROR], totals[Total.DUAL_SCALE] = dual, error, scale
    totals[Total.QUADRATIC], totals[Total.LINEAR] = quadratic, linear
    totals[Total.X_SIZE], totals[Total.MULTIPLIER_SIZE] = size, largest


@vectorised
def _measure_rows(state: State, part: Segment) -> None:
    residuals, v, totals = state.residuals, state.point.v, part.totals
    primal = error = scale = limits = 0.0
    largest = totals[Total.MULTIPLIER_SIZE]
    for i in range(part.split, part.last):
        w, unit, is_equality = residuals.w[i], state.reduction.inverse_scale[i], state.pairs.is_equality[i]
        b = state.problem.upper[i] if is_equality > 0.0 else 0.0
        miss = residuals.linear[i] = (b - w) * is_equality
        primal, error, largest = max(primal, abs(miss)), max(error, abs(miss) * unit), max(largest, abs(v[i]))
        scale, limits = max(scale, abs(w) * unit), limits + b * v[i]
    totals[Total.PRIMAL], totals[Total.PRIMAL_ERROR], totals[Total.PRIMAL_SCALE] = primal, error, scale
    totals[Total.EQUALITIES], totals[Total.MULTIPLIER_SIZE] = limits, largest


@vectorised
def _measure_pairs(state: State, part: Segment) -> None:
    residuals, pairs, s, z, totals = state.residuals, state.pairs, state.point.s, state.point.z, part.totals
    primal, products, limits = totals[Total.PRIMAL], 0.0, 0.0
    violation = primal
    for k in range(part.first_pair, part.last_pair):
        room = residuals.slack[k]
        miss = room - s[k]
        miss = miss if abs(miss) > tuning.SLACK_ROUNDING * s[k] else 0.0
        residuals.slack[k] = miss
        primal, violation = max(primal, abs(miss)), max(violation, -room)
        products, limits = products + s[k] * z[k], limits + pairs.limit[k] * z[k]
    totals[Total.PRIMAL], totals[Total.VIOLATION] = primal, violation
    totals[Total.PRODUCTS], totals[Total.LIMITS] = products, limits


@kernel
def _measure(state: State, task: Task) -> None:
    pairs, residuals, part = state.pairs, state.residuals, Segment()
    locate(part, state, task)
    _measure_variables(state, part)
    _measure_rows(state, part)
    error = part.totals[Total.PRIMAL_ERROR]
    for k in range(part.first_pair, part.last_pair):
        values = state.point.v if k < pairs.bounds else residuals.w
        room = residuals.slack[k] = pairs.limit[k] - pairs.sign[k] * values[pairs.quantity[k]]
        error = max(error, -room * unit_of(state, k))
    part.totals[Total.PRIMAL_ERROR] = error
    _measure_pairs(state, part)


@vectorised
def _take_slacks_off(state: State) -> float:
    """Leave the cones' rows and the soft ones as plain equalities, and return the sum of the cones' s'z."""
    problem, w, point, products = state.problem, state.residuals.w, state.point, 0.0
    for i in range(problem.n, problem.size if problem.soft > 0 else 0):
        w[i] += problem.diagonal[i] * point.v[i]
    for i in range(problem.cones.start[0] if problem.cones.count > 0 else problem.size, problem.size):
        w[i], products = w[i] - point.cone_s[i], products - point.cone_s[i] * point.v[i]
    return products


@vectorised
def _soft_squares(problem: Problem, v: Floats) -> float:
    squares = 0.0
    for i in range(problem.n, problem.size if problem.soft > 0 else 0):
        squares -= problem.diagonal[i] * v[i] * v[i]
    return squares


@kernel
def update_residuals(state: State) -> None:
    """Bring the residuals up to date with the iterate."""
    residuals, errors, totals = state.residuals, state.residuals.errors, state.totals
    team, v = state.system.work.team, state.point.v
    team.job = bind(_net_multipliers, state)
    sweep(state)
    by_c = state.by_c if state.problem.cones.count > 0 else state.system.by_c
    multiply_off_diagonal(state.system, by_c, v, residuals.w, residuals.cty)
    products = _take_slacks_off(state)
    team.job = bind(_measure, state)
    sweep_for_totals(state)
    residuals.primal, residuals.dual = totals[Total.PRIMAL], totals[Total.DUAL]
    residuals.violation = totals[Total.VIOLATION]
    residuals.x_size, residuals.multiplier_size = totals[Total.X_SIZE], totals[Total.MULTIPLIER_SIZE]
    residuals.mu = (totals[Total.PRODUCTS] + products) / max(state.pairs.degree, 1)
    errors.primal, errors.primal_scale = totals[Total.PRIMAL_ERROR], totals[Total.PRIMAL_SCALE]
    errors.dual, errors.dual_scale = totals[Total.DUAL_ERROR], totals[Total.DUAL_SCALE]
    quadratic, linear = totals[Total.QUADRATIC] + _soft_squares(state.problem, v), totals[Total.LINEAR]
    equalities, limits = totals[Total.EQUALITIES], totals[Total.LIMITS]
    errors.objective, errors.dual_objective = quadratic / 2 + linear, -quadratic / 2 - equalities - limits
    errors.gap_scale = max(max(abs(quadratic), abs(linear)), max(abs(equalities), abs(limits)))
    errors.gap = abs(errors.objective - errors.dual_objective)
