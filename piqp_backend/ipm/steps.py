"""Mehrotra's predictor and corrector, Gondzio's centrality correctors, and the step lengths."""

import math

from ..jit import inline, kernel, vectorised
from ..jit.primitives import bind
from ..jit.team import Task
from ..linalg.matrix import entries
from ..linalg.vectors import add_scaled, clip
from . import tuning
from .cones import aim_cones, cone_products, move_cones, target_outlying_cones
from .inertia import least_sigma
from .newton import find_step
from .state import Lengths, State
from .sweeps import Segment, Total, locate, sweep, sweep_for_totals


@vectorised
def _sum_products(state: State, task: Task) -> None:
    point, step, tried, part, products = state.point, state.step, state.newton.lengths, Segment(), 0.0
    locate(part, state, task)
    for k in range(part.first_pair, part.last_pair):
        products += (point.s[k] + tried.primal * step.s[k]) * (point.z[k] + tried.dual * step.z[k])
    part.totals[Total.PRODUCTS] = products


@inline
def _mu_after(state: State, primal: float, dual: float) -> float:
    state.newton.lengths.primal, state.newton.lengths.dual = primal, dual
    state.system.work.team.job = bind(_sum_products, state)
    sweep_for_totals(state)
    return (state.totals[Total.PRODUCTS] + cone_products(state, primal, dual)) / state.pairs.degree


@vectorised
def _aim_products(state: State, task: Task) -> None:
    point, step, newton, part = state.point, state.step, state.newton, Segment()
    locate(part, state, task)
    for k in range(part.first_pair, part.last_pair):
        error = step.s[k] * step.z[k] if newton.second_order > 0.0 else 0.0
        newton.target[k] = newton.mu - point.s[k] * point.z[k] - newton.second_order * error


@inline
def _set_targets(state: State, mu: float, second_order: float) -> None:
    """Aim every product s * z at mu, allowing for a share of the last step's second-order term."""
    state.newton.mu, state.newton.second_order = mu, second_order
    state.system.work.team.job = bind(_aim_products, state)
    sweep(state)
    aim_cones(state)


@vectorised
def _target_outliers(state: State, task: Task) -> None:
    """Also pull the products that a longer step would give into a band around the mu that they aim at."""
    point, step, tried, part = state.point, state.step, state.newton.lengths, Segment()
    low, high = state.newton.mu / tuning.CENTRAL_BAND, state.newton.mu * tuning.CENTRAL_BAND
    locate(part, state, task)
    for k in range(part.first_pair, part.last_pair):
        product = (point.s[k] + tried.primal * step.s[k]) * (point.z[k] + tried.dual * step.z[k])
        state.newton.target[k] += max(clip(product, low, high) - product, -high)


@inline
def _reach(lengths: Lengths) -> float:
    return min(lengths.primal, 1.0) + min(lengths.dual, 1.0)


@inline
def _corrector_budget(state: State) -> int:
    """Allow more correctors the more a factorisation costs beside a solve."""
    system = state.system
    solve = system.entries + entries(system.lower) + tuning.QUANTITY_COST * state.problem.size
    ratio, budget = system.flops / solve, 1
    while ratio > tuning.CORRECTOR_RATIO and budget < tuning.MOST_CORRECTORS:
        ratio, budget = ratio / 2.0, budget + 1
    return budget


@kernel
def _correct_centrality(state: State, lengths: Lengths) -> None:
    """Lengthen the step by Gondzio's correctors (1996) while they pay."""
    step, trial, longer = state.step, state.trial, Lengths()
    budget, tried = _corrector_budget(state), state.newton.lengths
    is_cheap = budget == 1 and state.problem.cones.count == 0
    for _ in range(budget):
        if min(lengths.primal, lengths.dual) >= (tuning.LONG_STEP if is_cheap else tuning.LONGER_STEP):
            return
        tried.primal = min(tuning.TRIAL_FACTOR * lengths.primal + tuning.TRIAL_GAIN, 1.0)
        tried.dual = min(tuning.TRIAL_FACTOR * lengths.dual + tuning.TRIAL_GAIN, 1.0)
        state.system.work.team.job = bind(_target_outliers, state)
        sweep(state)
        target_outlying_cones(
            state, state.newton.mu / tuning.CENTRAL_BAND, state.newton.mu * tuning.CENTRAL_BAND
        )
        find_step(state, trial, longer)
        gain = _reach(longer) - _reach(lengths)
        if not gain > 0.0:
            return
        step.v, step.s, step.z, trial.v, trial.s, trial.z = trial.v, trial.s, trial.z, step.v, step.s, step.z
        step.cone_s, step.cone_z, trial.cone_s, trial.cone_z = (
            trial.cone_s,
            trial.cone_z,
            step.cone_s,
            step.cone_z,
        )
        lengths.primal, lengths.dual = longer.primal, longer.dual
        if gain < tuning.WORTHWHILE_GAIN:
            return


@kernel
def predict(state: State) -> None:
    """Find the affine step, which aims at mu = 0."""
    _set_targets(state, 0.0, 0.0)
    find_step(state, state.step, state.newton.lengths)


@inline
def _damp(state: State, lengths: Lengths, eta: float) -> None:
    """Stop short of the boundary, by less the faster mu is predicted to fall."""
    tau = min(max(state.settings.tau, 1.0 - tuning.BOLDNESS * eta), 1.0 - tuning.LEAST_MARGIN)
    if state.problem.cones.count > 0:
        tau = math.pow(tau, tuning.CONE_MARGIN)
    state.primal_step, state.dual_step = min(tau * lengths.primal, 1.0), min(tau * lengths.dual, 1.0)
    if state.system.is_indefinite:  # unequal lengths would add to the dual residual, by which mu is steered
        state.primal_step = state.dual_step = min(state.primal_step, state.dual_step)


@kernel
def _find_corrector(state: State, mu: float, second_order: float, lengths: Lengths) -> None:
    _set_targets(state, mu, second_order)
    find_step(state, state.step, lengths)


@kernel
def correct(state: State) -> None:
    """Turn the predictor into the step to take, and choose its lengths."""
    state.primal_step = state.dual_step = 1.0
    if state.pairs.degree == 0:
        return
    lengths, residuals, mu = Lengths(), state.residuals, state.residuals.mu
    primal, dual = min(state.newton.lengths.primal, 1.0), min(state.newton.lengths.dual, 1.0)
    eta = clip(_mu_after(state, primal, dual) / mu, 0.0, 1.0)
    state.sigma = sigma = max(eta * eta * eta, least_sigma(state))
    _find_corrector(state, sigma * mu, min(1.0, tuning.SECOND_ORDER_TRUST * min(primal, dual)), lengths)
    _correct_centrality(state, lengths)
    _damp(state, lengths, eta)

    is_feasible = residuals.primal * residuals.multiplier_size < mu
    if is_feasible and _mu_after(state, state.primal_step, state.dual_step) > mu:
        _find_corrector(state, max(sigma, tuning.GUARDED_SIGMA) * mu, 0.0, lengths)  # or it may cycle
        _damp(state, lengths, eta)


@kernel
def _move(state: State, task: Task) -> None:
    point, step, part = state.point, state.step, Segment()
    locate(part, state, task)
    add_scaled(point.v[part.first : part.split], state.primal_step, step.v[part.first :])
    add_scaled(point.s[part.first_pair : part.last_pair], state.primal_step, step.s[part.first_pair :])
    add_scaled(point.v[part.split : part.last], state.dual_step, step.v[part.split :])
    add_scaled(point.z[part.first_pair : part.last_pair], state.dual_step, step.z[part.first_pair :])


@inline
def take_step(state: State) -> None:
    """Move x and s by the primal length, and the multipliers by the dual one."""
    move_cones(state)
    state.system.work.team.job = bind(_move, state)
    sweep(state)
