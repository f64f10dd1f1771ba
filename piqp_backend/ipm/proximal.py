"""Algorithm 2 of the paper: the penalty and estimate updates."""

from ..jit import Floats, inline, kernel, vectorised
from ..linalg.vectors import clip, copy
from . import tuning
from .state import State


@vectorised
def _distance(a: Floats, b: Floats) -> float:
    largest = 0.0
    for i in range(len(a)):
        largest = max(largest, abs(a[i] - b[i]))
    return largest


@inline
def _centre_multipliers(state: State) -> None:
    n = state.problem.n
    copy(state.proximal.v[n:], state.point.v[n:])
    copy(state.proximal.z[: state.pairs.count], state.point.z)


@kernel
def centre(state: State) -> None:
    """Move the whole centre to the iterate."""
    copy(state.proximal.v[: state.problem.n], state.point.v)
    _centre_multipliers(state)


@kernel
def set_penalties(state: State, rho: float, delta: float, floor: float) -> None:
    """Set the penalties and their floors, all given for a problem whose unit is 1."""
    proximal = state.proximal
    proximal.rho, proximal.delta = max(rho, floor) * proximal.unit, max(delta, floor) / proximal.unit
    proximal.rho_floor, proximal.delta_floor = floor * proximal.unit, floor / proximal.unit
    proximal.holds_primal = proximal.holds_dual = False


@kernel
def regularise_more(state: State) -> None:
    """Raise the penalties and their floors after a factor proved too inaccurate."""
    proximal = state.proximal
    raise_rho = not proximal.holds_dual or proximal.holds_primal
    raise_delta = not proximal.holds_primal or proximal.holds_dual
    if raise_rho:
        proximal.rho_floor = proximal.rho = proximal.rho * tuning.RETRY_FACTOR
    if raise_delta:
        proximal.delta_floor = proximal.delta = proximal.delta * tuning.RETRY_FACTOR


@kernel
def update_penalties(state: State, old_primal: float, old_dual: float, old_mu: float) -> None:
    """Move each half of the centre if its residual fell, and shrink the penalties along with mu.

    Beyond the paper: a penalty term that makes up most of its residual is what holds the method
    back, so it shrinks faster, through its floor if need be, and its centre moves.
    """
    proximal, residuals, point, n = state.proximal, state.residuals, state.point, state.problem.n
    r = clip(1.0 - residuals.mu / old_mu, 0.0, tuning.MOST_SHRINK) if old_mu > 0.0 else tuning.MOST_SHRINK
    drift = max(_distance(point.v[n:], proximal.v[n:]), _distance(point.z[: state.pairs.bounds], proximal.z))
    proximal.holds_primal = (
        proximal.delta * drift > tuning.HOLDING_SHARE * residuals.primal
        and residuals.primal > max(tuning.SLOW * old_primal, tuning.RESOLVED * residuals.x_size)
    )
    proximal.holds_dual = (
        proximal.rho * _distance(point.v[:n], proximal.v) > tuning.HOLDING_SHARE * residuals.dual
        and residuals.dual > max(tuning.SLOW * old_dual, tuning.RESOLVED * residuals.multiplier_size)
    )

    if residuals.primal <= tuning.PROGRESS * old_primal or proximal.holds_primal or residuals.primal <= tuning.RESOLVED * residuals.x_size:
        _centre_multipliers(state)
        proximal.delta *= 1.0 - r
    else:
        proximal.delta *= 1.0 - r / 3.0
    if residuals.dual <= tuning.PROGRESS * old_dual or proximal.holds_dual or residuals.dual <= tuning.RESOLVED * residuals.multiplier_size:
        copy(proximal.v[:n], point.v)
        proximal.rho *= 1.0 - r
    else:
        proximal.rho *= 1.0 - r / 3.0
    proximal.delta = max(proximal.delta, proximal.delta_floor)
    proximal.rho = max(proximal.rho, proximal.rho_floor)

    if proximal.holds_primal:
        proximal.delta = max(proximal.delta * tuning.RELEASE, tuning.LEAST_PENALTY / proximal.unit)
        proximal.delta_floor = min(proximal.delta_floor, proximal.delta)
    if proximal.holds_dual:
        proximal.rho = max(proximal.rho * tuning.RELEASE, tuning.LEAST_PENALTY * proximal.unit)
        proximal.rho_floor = min(proximal.rho_floor, proximal.rho)
