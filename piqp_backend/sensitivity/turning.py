"""Keeps the cones' frames on the way to the central path.

Each step changes s - z, and from that follow a new frame and two pairs that are centred (Chen, Sun and Sun,
2003). A cone stops turning when one of its edges has become an equality, or has been dropped.
"""

import math

from ..jit import inline, kernel
from ..kkt.system import DECOUPLED
from ..linalg.cones import HALF_ROOT
from ..linalg.vectors import TINY, copy, dot, fill
from .edges import across, edge, out_of_frames, turn_cones, weigh_across
from .state import Sensitivity


@inline
def centre_pair(state: Sensitivity, k: int, difference: float, mu: float) -> None:
    """Give pair k this s - z, and the product mu."""
    larger = (abs(difference) + math.sqrt(difference * difference + 4.0 * mu)) / 2.0
    state.slack[k] = larger if difference > 0.0 else mu / larger
    state.pull[k] = mu / state.slack[k]


@inline
def _dropped(state: Sensitivity, k: int) -> int:
    lower = state.problem.lower
    return int(lower[edge(state, k, 0)] == -math.inf) + int(lower[edge(state, k, 1)] == -math.inf)


@inline
def _is_closed(state: Sensitivity, k: int) -> bool:
    return min(state.problem.upper[edge(state, k, 0)], state.problem.upper[edge(state, k, 1)]) < math.inf


@kernel
def has_lone_edge(state: Sensitivity) -> bool:
    """If x can run along one edge for ever, the other counts, in a frame that the path never reaches."""
    for k in range(state.conic.cones.count):
        if _dropped(state, k) == 1 and not _is_closed(state, k) and len(across(state, k, state.weight)) > 0:
            return True
    return False


@kernel
def start_turning(state: Sensitivity) -> None:
    """Go back to the frames of the solution."""
    for k in range(state.conic.cones.count):
        weigh_across(state, k, 1.0 if _is_closed(state, k) or _dropped(state, k) == 0 else 0.0)
    if state.conic.cones.count > 0:
        copy(state.difference, state.first_difference)
        turn_cones(state)


@kernel
def weigh_cones(state: Sensitivity) -> None:
    """The barrier's curvature across the edges is the geometric mean of that along them."""
    for k in range(state.conic.cones.count):
        weight = math.sqrt(state.weight[edge(state, k, 0)] * state.weight[edge(state, k, 1)])
        weigh_across(state, k, DECOUPLED if _is_closed(state, k) else weight)


@kernel
def follow_step(state: Sensitivity, mu: float) -> None:
    """Turn the cones after a step, which has left multipliers across their edges."""
    cones, moved, turned = state.conic.cones, state.spare[: state.conic.size], state.projected
    if cones.count == 0:
        return
    fill(turned, 0.0)
    for k in range(cones.count):
        if _is_closed(state, k) or _dropped(state, k) > 0:
            continue
        first, second, turn = edge(state, k, 0), edge(state, k, 1), across(state, k, turned)
        multipliers, weights = across(state, k, state.point.v), across(state, k, state.weight)
        for i in range(len(turn)):
            turn[i], multipliers[i] = multipliers[i] * (1.0 + 1.0 / weights[i]), 0.0
        turned[first] = state.slack[2 * first] - state.pull[2 * first]
        turned[second] = state.slack[2 * second] - state.pull[2 * second]
        along, squares = HALF_ROOT * abs(turned[first] - turned[second]), dot(turn, turn)
        spread = HALF_ROOT * squares / (math.sqrt(along * along + squares) + along + TINY)
        centre_pair(state, 2 * first, max(turned[first], turned[second]) + spread, mu)
        centre_pair(state, 2 * second, min(turned[first], turned[second]) - spread, mu)
    out_of_frames(state, turned, moved)
    for k in range(cones.count):
        if not _is_closed(state, k) and _dropped(state, k) == 0:
            copy(state.difference[cones.start[k] : cones.end[k]], moved[cones.start[k] :])
    turn_cones(state)
