"""Shows each cone to the rest of this folder as the rows of its frame, in which its weights are diagonal.

The frame is that of s - z. Its two *edges* are ordinary rows with a lower limit, of which the first has the
more room. The rows *across* them are equalities that give way, by a weight that follows from the edges'.
"""

import math

from ..jit import Floats, inline, kernel
from ..jit.primitives import run
from ..kkt.frames import lift, load_frames, lower, turn_rows
from ..kkt.system import DECOUPLED
from ..linalg.cones import HALF_ROOT, aim_mirror, mix, part_of, reflect
from ..linalg.matrix import dot_row
from ..linalg.vectors import TINY, copy, fill, fill_ints, norm
from ..presolve.boosts import boost_pair
from . import tuning
from .state import Sensitivity, is_release, measure_point


@inline
def edge(state: Sensitivity, k: int, number: int) -> int:
    """Return the row of edge 0 or 1 of cone k."""
    node = state.system.frames.node[k]
    return node if number == 1 and node > 0 else state.conic.cones.start[k] + number


@inline
def across(state: Sensitivity, k: int, v: Floats) -> Floats:
    """Return the entries across the edges of cone k. A lifted cone has one more, which its release undoes."""
    return part_of(state.conic.cones, k, v)[1 if state.system.frames.node[k] > 0 else 2 :]


@kernel
def into_frames(state: Sensitivity, vector: Floats) -> Floats:
    """Return a vector that begins with the quantities as given, with those turned. The rest just follows."""
    cones, frames, size = state.conic.cones, state.system.frames, state.conic.size
    if cones.count == 0:
        return vector
    turned = state.turned[: len(vector) + state.problem.size - size]
    copy(turned[:size], vector)
    for k in range(cones.count):
        reflect(part_of(cones, k, turned), part_of(cones, k, frames.mirror))
        mix(part_of(cones, k, turned))
    lift(frames, cones, turned[:size])
    copy(turned[: state.problem.size], frames.rhs)
    copy(turned[state.problem.size :], vector[size:])
    return turned


@kernel
def out_of_frames(state: Sensitivity, turned: Floats, vector: Floats) -> None:
    """The reverse."""
    cones, frames, size = state.conic.cones, state.system.frames, state.conic.size
    if cones.count > 0:
        copy(frames.solution, turned)
        lower(frames, cones, vector[:size])
        copy(vector[size:], turned[state.problem.size :])
    for k in range(cones.count):
        mix(part_of(cones, k, vector))
        reflect(part_of(cones, k, vector), part_of(cones, k, frames.mirror))


@kernel
def boost_cones(state: Sensitivity, vector: Floats) -> None:
    """Take changes of the user's rows to those of the boosted ones, or multipliers back."""
    for k in range(state.conic.cones.count):
        if state.boost[k] > 0.0:
            boost_pair(vector, state.conic.cones.start[k], state.conic.cones.start[k] + 1, state.boost[k])


@kernel
def turn_cones(state: Sensitivity) -> None:
    """Turn the rows, and the limits that they have, into the frames of `difference`."""
    problem, cones, frames, v = state.problem, state.conic.cones, state.system.frames, state.point.v
    for k in range(cones.count):
        copy(part_of(cones, k, frames.mirror), part_of(cones, k, state.difference))
        aim_mirror(part_of(cones, k, frames.mirror))
    turn_rows(frames, state.conic.matrix, cones)
    run(state.system.load, state.system)
    limits = into_frames(state, state.conic.lower)
    for k in range(cones.count):
        for i in range(cones.start[k], cones.end[k] + (frames.node[k] > 0)):
            row = i if i < cones.end[k] else frames.node[k]
            problem.lower[row] = limits[row] if problem.lower[row] > -math.inf else -math.inf
            problem.upper[row] = limits[row] if problem.upper[row] < math.inf else math.inf
        if frames.node[k] > 0:
            first, second = edge(state, k, 0), edge(state, k, 1)
            v[second + 1] = HALF_ROOT * (
                dot_row(problem.matrix, second, v) - dot_row(problem.matrix, first, v)
            )


@kernel
def weigh_across(state: Sensitivity, k: int, weight: float) -> None:
    """Make the rows across the edges of cone k equalities of this weight, or drop them if it is zero."""
    problem, node = state.problem, state.system.frames.node[k]
    first, last = state.conic.cones.start[k] + (1 if node > 0 else 2), state.conic.cones.end[k]
    for i in range(first, last + (node > 0)):
        row = i if i < last else node + 1
        state.weight[row] = DECOUPLED if weight > 0.0 and is_release(state, row) else weight
        if weight == 0.0:
            problem.lower[row], problem.upper[row] = -math.inf, math.inf
        elif problem.upper[row] == math.inf:  # the next turn finds the limit, where it matters
            problem.lower[row] = problem.upper[row] = 0.0


@kernel
def turn_to_point(state: Sensitivity) -> None:
    """Take the frames of a point that has the quantities as given, and turn it. Only the edges get limits."""
    problem, conic, cones, v = state.problem, state.conic, state.conic.cones, state.point.v
    copy(problem.lower[: conic.size], conic.lower)
    copy(problem.upper[: conic.size], conic.upper)
    for k in range(cones.count):
        for i in range(cones.start[k], cones.end[k]):
            state.difference[i] = dot_row(conic.matrix, i, v) - conic.lower[i] + v[i]
        weigh_across(state, k, 0.0)
        for number in range(2):
            problem.lower[edge(state, k, number)], problem.upper[edge(state, k, number)] = 0.0, math.inf
    copy(state.first_difference, state.difference)
    turn_cones(state)
    multipliers = into_frames(state, v[: conic.size])
    for k in range(cones.count):
        first, second = edge(state, k, 0), edge(state, k, 1)
        fill(across(state, k, v), 0.0)
        v[second] = min(multipliers[second], 0.0)
        v[first] = multipliers[first] if multipliers[first] < tuning.SETTLED * v[second] - TINY else 0.0
    measure_point(state)


@kernel
def load_system(state: Sensitivity) -> None:
    """Give the back end a problem that has just been scaled, and multiply its point out."""
    conic, node = state.conic, state.system.frames.node
    if conic.cones.count == 0:
        run(state.system.load, state.system)
        measure_point(state)
        return
    for k in range(conic.cones.count):
        for i in range(node[k], node[k] + 2 if node[k] > 0 else 0):
            state.scale[i] = state.scale[conic.cones.start[k]]
            state.inverse_scale[i] = 1.0 / state.scale[i]
    fill_ints(state.is_open, 0)
    copy(state.active.point.v, state.point.v)
    copy(state.active.point.z_box, state.point.z_box)
    load_frames(state.system.frames, conic.matrix, conic.diagonal, conic.cones)
    turn_to_point(state)


@kernel
def feels_open_curvature(state: Sensitivity) -> bool:
    """Tell whether the last change moves across the edges of a cone whose curvature is not determined."""
    cones, least = state.conic.cones, tuning.NO_ROOM * max(norm(state.force), norm(state.target))
    for k in range(cones.count):
        for i in range(cones.end[k] - len(across(state, k, state.target)), cones.end[k] * state.is_open[k]):
            if abs(dot_row(state.problem.matrix, i, state.change.v) - state.target[i]) > least:
                return True
    return False
