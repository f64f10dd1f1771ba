"""Mehrotra's predictor and corrector, Gondzio's centrality correctors, and the step lengths."""

from ..jit import inline, kernel, struct, vectorised
from ..linalg.matrix import entries
from ..linalg.vectors import add_scaled, clip
from . import tuning
from .goals import needless_complementarity
from .inertia import least_sigma
from .newton import find_step
from .state import Point, State


@struct
class Lengths:
    """How far a step can go before s or z reaches zero, up to `LONGEST`."""

    primal: float
    dual: float


LONGEST = 2.0  # any length above 1 serves: it lets a damped step still be a full one


@vectorised
def _find_lengths(state: State, step: Point, lengths: Lengths) -> None:
    primal = dual = 1.0 / LONGEST
    for k in range(state.pairs.count):
        primal = max(primal, -step.s[k] * state.newton.inverse_s[k])
        dual = max(dual, -step.z[k] * state.newton.inverse_z[k])
    lengths.primal, lengths.dual = 1.0 / primal, 1.0 / dual


@vectorised
def _mu_after(state: State, step: Point, primal: float, dual: float) -> float:
    products = 0.0
    for k in range(state.pairs.count):
        products += (state.point.s[k] + primal * step.s[k]) * (state.point.z[k] + dual * step.z[k])
    return products / state.pairs.count


@vectorised
def _set_targets(state: State, mu: float, second_order: float) -> None:
    """Aim every product s * z at mu, allowing for a share of the last step's second-order term."""
    point, step = state.point, state.step
    for k in range(state.pairs.count):
        error = step.s[k] * step.z[k] if second_order > 0.0 else 0.0
        state.newton.target[k] = mu - point.s[k] * point.z[k] - second_order * error


@vectorised
def _target_outliers(state: State, mu: float, primal: float, dual: float) -> None:
    """Also pull the products that a longer step would give into a band around mu."""
    point, step = state.point, state.step
    low, high = mu / tuning.CENTRAL_BAND, mu * tuning.CENTRAL_BAND
    for k in range(state.pairs.count):
        product = (point.s[k] + primal * step.s[k]) * (point.z[k] + dual * step.z[k])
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
def _correct_centrality(state: State, mu: float, lengths: Lengths) -> None:
    """Lengthen the step by Gondzio's correctors (1996) while they pay."""
    step, trial, longer = state.step, state.trial, Lengths()
    budget = _corrector_budget(state)
    for _ in range(budget):
        if min(lengths.primal, lengths.dual) >= (tuning.LONG_STEP if budget == 1 else tuning.LONGER_STEP):
            return
        primal = min(tuning.TRIAL_FACTOR * lengths.primal + tuning.TRIAL_GAIN, 1.0)
        dual = min(tuning.TRIAL_FACTOR * lengths.dual + tuning.TRIAL_GAIN, 1.0)
        _target_outliers(state, mu, primal, dual)
        find_step(state, trial)
        _find_lengths(state, trial, longer)
        gain = _reach(longer) - _reach(lengths)
        if not gain > 0.0:
            return
        step.v, step.s, step.z, trial.v, trial.s, trial.z = trial.v, trial.s, trial.z, step.v, step.s, step.z
        lengths.primal, lengths.dual = longer.primal, longer.dual
        if gain < tuning.WORTHWHILE_GAIN:
            return


@kernel
def predict(state: State) -> None:
    """Find the affine step, which aims at mu = 0."""
    _set_targets(state, 0.0, 0.0)
    find_step(state, state.step)


@inline
def _damp(state: State, lengths: Lengths, eta: float) -> None:
    """Stop short of the boundary, by less the faster mu is predicted to fall."""
    tau = min(max(state.options.tau, 1.0 - tuning.BOLDNESS * eta), 1.0 - tuning.LEAST_MARGIN)
    state.primal_step, state.dual_step = min(tau * lengths.primal, 1.0), min(tau * lengths.dual, 1.0)
    if state.system.is_indefinite:  # unequal lengths would add to the dual residual, by which mu is steered
        state.primal_step = state.dual_step = min(state.primal_step, state.dual_step)


@kernel
def _find_corrector(state: State, mu: float, second_order: float, lengths: Lengths) -> None:
    _set_targets(state, mu, second_order)
    find_step(state, state.step)
    _find_lengths(state, state.step, lengths)


@kernel
def correct(state: State) -> None:
    """Turn the predictor into the step to take, and choose its lengths."""
    state.primal_step = state.dual_step = 1.0
    if state.pairs.count == 0:
        return
    lengths, residuals, mu = Lengths(), state.residuals, state.residuals.mu
    _find_lengths(state, state.step, lengths)
    primal, dual = min(lengths.primal, 1.0), min(lengths.dual, 1.0)
    eta = clip(_mu_after(state, state.step, primal, dual) / mu, 0.0, 1.0)
    sigma = max(
        eta * eta * eta,
        min(needless_complementarity(state) / (mu * state.pairs.count), tuning.NEEDLESS_SIGMA),
    )
    sigma = max(sigma, least_sigma(state))
    state.sigma = sigma
    _find_corrector(state, sigma * mu, min(1.0, tuning.SECOND_ORDER_TRUST * min(primal, dual)), lengths)
    _correct_centrality(state, sigma * mu, lengths)
    _damp(state, lengths, eta)

    is_feasible = residuals.primal * residuals.multiplier_size < mu
    if is_feasible and _mu_after(state, state.step, state.primal_step, state.dual_step) > mu:
        _find_corrector(state, max(sigma, tuning.GUARDED_SIGMA) * mu, 0.0, lengths)  # or it may cycle
        _damp(state, lengths, eta)


@kernel
def take_step(state: State) -> None:
    """Move x and s by the primal length, and the multipliers by the dual one."""
    point, step, n, count = state.point, state.step, state.problem.n, state.pairs.count
    add_scaled(point.v[:n], state.primal_step, step.v)
    add_scaled(point.s[:count], state.primal_step, step.s)
    add_scaled(point.v[n:], state.dual_step, step.v[n:])
    add_scaled(point.z[:count], state.dual_step, step.z)
