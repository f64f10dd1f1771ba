"""Algorithm 2 of the paper: the penalty and estimate updates.

The dual penalty delta ties the multipliers to their centre and leaves a term in the primal residual;
rho does the same for x and the dual residual. Small penalties converge fast and large ones keep the
pivot-free factor accurate, so beyond the paper each is steered by what its term is measured to cost.
"""

from ..jit import Floats, inline, kernel, struct, vectorised
from ..linalg.vectors import TINY, clip, copy
from ..optimality.tolerances import Tolerances
from . import tuning
from .goals import find_goals
from .state import Penalty, State


@struct
class Side:
    """One residual, and the variables whose penalty term appears in it."""

    residual: float
    before: float  # the residual one iteration ago
    rounding: float  # the size of what is summed in it
    excess: float  # the residual in the user's units, over its tolerance
    pairs: int
    size: float  # of the penalised variables
    farthest: float  # their largest distance from the centre
    overlap: float  # the sum of their sizes times their distances


@vectorised
def _add_distances(side: Side, values: Floats, centre: Floats) -> None:
    size, farthest, overlap = side.size, side.farthest, side.overlap
    for i in range(len(values)):
        distance = abs(values[i] - centre[i])
        size, farthest = max(size, abs(values[i])), max(farthest, distance)
        overlap += abs(values[i]) * distance
    side.size, side.farthest, side.overlap = size, farthest, overlap


@inline
def _centre_multipliers(state: State) -> None:
    n = state.problem.n
    copy(state.proximal.v[n:], state.point.v[n:])
    copy(state.proximal.z[: state.pairs.count], state.point.z)


@inline
def _centre_variables(state: State) -> None:
    copy(state.proximal.v[: state.problem.n], state.point.v)


@kernel
def centre(state: State) -> None:
    """Move the whole centre to the iterate."""
    _centre_variables(state)
    _centre_multipliers(state)


@inline
def _set_penalty(penalty: Penalty, value: float, floor: float, unit: float) -> None:
    penalty.value, penalty.floor = max(value, floor) * unit, floor * unit
    penalty.least = tuning.LEAST_PENALTY * unit
    penalty.holds, penalty.has_held, penalty.harm = False, False, 0.0


@kernel
def set_penalties(state: State, rho: float, delta: float, floor: float) -> None:
    """Set the penalties and their floors, all given for a problem whose unit is 1."""
    _set_penalty(state.proximal.rho, rho, floor, state.proximal.unit)
    _set_penalty(state.proximal.delta, delta, floor, 1.0 / state.proximal.unit)


@inline
def _raise_unless_worse(penalty: Penalty, other_harm: float) -> None:
    if penalty.harm <= tuning.HARM_BAND * other_harm:
        penalty.floor = penalty.value = penalty.value * tuning.RETRY_FACTOR
        penalty.harm *= tuning.RETRY_FACTOR


@kernel
def regularise_more(state: State) -> None:
    """After an inaccurate factor, raise the penalty that does less harm, or both: their product counts."""
    rho, delta = state.proximal.rho, state.proximal.delta
    _raise_unless_worse(rho, delta.harm)
    _raise_unless_worse(delta, rho.harm)


@inline
def _raise_unless_holding(penalty: Penalty, most: float) -> None:
    if not penalty.has_held and penalty.value < most:
        penalty.floor = penalty.value = min(penalty.value * tuning.RETRY_FACTOR, most)


@kernel
def spare_refinement(state: State) -> None:
    """After solves that needed refining, raise the penalties that have never held the method back."""
    _raise_unless_holding(state.proximal.rho, tuning.SPARING_PENALTY * state.proximal.unit)
    _raise_unless_holding(state.proximal.delta, tuning.SPARING_PENALTY / state.proximal.unit)


@kernel
def _update_penalty(penalty: Penalty, side: Side, r: float, mu: float, gap_tolerance: float) -> bool:
    """Shrink a penalty, and tell whether its centre is to move."""
    share = penalty.value * side.farthest / (side.residual + TINY)
    in_gap = penalty.value * side.overlap
    penalty.harm = max(in_gap / gap_tolerance, share * side.excess)
    lags = side.residual > max(tuning.SLOW * side.before, tuning.RESOLVED * side.rounding)
    outweighs_mu = max(in_gap, side.residual * side.size) > tuning.LAG * mu
    holds_residual = lags and outweighs_mu and share > tuning.HOLDING_SHARE
    holds_gap = in_gap > max(tuning.GAP_SHARE * mu * side.pairs, tuning.HARMFUL * gap_tolerance)
    penalty.holds = (holds_residual or holds_gap) and penalty.harm > tuning.HARMFUL

    moves = side.residual <= tuning.PROGRESS * side.before or not outweighs_mu or penalty.holds
    penalty.value = max(penalty.value * (1.0 - r if moves else 1.0 - r / 3.0), penalty.floor)
    if penalty.holds:
        penalty.has_held = True
        penalty.value = max(penalty.value * tuning.RELEASE, penalty.least)
        penalty.floor = min(penalty.floor, penalty.value)
    return moves


@kernel
def update_penalties(state: State, old_primal: float, old_dual: float, old_mu: float) -> None:
    """Move each half of the centre if its residual fell, and shrink the penalties along with mu."""
    proximal, residuals, point, n = state.proximal, state.residuals, state.point, state.problem.n
    primal, dual, allowed = Side(), Side(), Tolerances()
    find_goals(allowed, state)
    _add_distances(primal, point.v[n : n + state.problem.p], proximal.v[n:])
    if state.pairs.has_equal_limits:
        _add_distances(primal, point.v[n + state.problem.p :], proximal.v[n + state.problem.p :])
    _add_distances(primal, point.z[: state.pairs.count], proximal.z)
    _add_distances(dual, point.v[:n], proximal.v)
    primal.residual, primal.before, primal.rounding = residuals.primal, old_primal, dual.size
    dual.residual, dual.before, dual.rounding = residuals.dual, old_dual, primal.size
    primal.pairs = dual.pairs = state.pairs.degree
    primal.excess = max(residuals.errors.primal / allowed.primal, state.worst_row)
    dual.excess = max(residuals.errors.dual / allowed.dual, state.worst_column)

    r = clip(1.0 - residuals.mu / old_mu, 0.0, tuning.MOST_SHRINK) if old_mu > 0.0 else tuning.MOST_SHRINK
    if _update_penalty(proximal.delta, primal, r, residuals.mu, allowed.gap):
        _centre_multipliers(state)
    if _update_penalty(proximal.rho, dual, r, residuals.mu, allowed.gap):
        _centre_variables(state)
