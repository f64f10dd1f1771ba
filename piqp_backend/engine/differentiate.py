"""The compiled entry points that differentiate a solution.

A *point* here is one array of x, y, z, -z_cone and z_box. The same layout holds the right-hand side and the
solution of the linearised conditions, with one more entry for the objective.
"""

from ..jit import Floats, entry, inline, kernel, release
from ..kkt.system import DECOUPLED
from ..linalg.vectors import all_finite, copy
from ..sensitivity.active_limits import linearise_exactly
from ..sensitivity.central_path import linearise_on_central_path
from ..sensitivity.edges import boost_cones, feels_open_curvature, into_frames, load_system, out_of_frames
from ..sensitivity.response import solve_linearised
from ..sensitivity.state import (
    Sensitivity,
    allocate_sensitivity,
    copy_matrix,
    load_problem,
    multipliers_of,
    unit_of_value,
)
from .workspace import Engine


@entry
def build_sensitivity(engine: Engine, must_be_dense: bool) -> bool:
    """Allocate for the problem's pattern, and tell whether the dense back end suits it."""
    engine.sensitivity.system.room = engine.ipm.system.room
    return allocate_sensitivity(engine.sensitivity, engine.given, must_be_dense, engine.scratch)


@entry
def finish_sensitivity(engine: Engine, has_back_end: bool) -> None:
    """Give back the memory of the back end's analysis."""
    release(engine.scratch)
    engine.sensitivity.is_built = has_back_end


@inline
def _place(state: Sensitivity, i: int) -> int:
    """Return where the multiplier of quantity i is in a point."""
    return i + state.problem.size if i < state.problem.n else i


@entry
def linearise(engine: Engine, smoothing: float, point: Floats, share: Floats) -> bool:
    """Linearise at a solution, which is replaced by the point used. Tell whether that succeeded.

    `share` receives the part of each quantity's upper limit in its sensitivity.
    """
    state = engine.sensitivity
    copy_matrix(state, engine.given, not engine.progress.is_as_given)
    load_problem(state, engine.given, point, point[engine.given.size :], smoothing)
    load_system(state)
    if smoothing == 0.0:
        linearise_exactly(state)
    elif not linearise_on_central_path(state, smoothing):
        return False
    turned = into_frames(state, point)
    for i in range(state.problem.size):
        own = unit_of_value(state, i)
        turned[_place(state, i)] = multipliers_of(state.point, i)[i] * state.unit / own
        if i < state.problem.n:
            turned[i] = state.point.v[i] * own
    out_of_frames(state, turned, point)
    boost_cones(state, point)
    copy(share, state.share)
    return all_finite(point)


@kernel
def _lag(state: Sensitivity, i: int) -> float:
    """Return what the objective loses with a unit of multiplier i, since its limit gives way."""
    weight = state.weight[i]
    return multipliers_of(state.point, i)[i] / weight if 0.0 < weight < DECOUPLED else 0.0


@entry
def respond(engine: Engine, given: Floats) -> bool:
    """Replace a right-hand side by its solution, and tell whether that is accurate.

    The objective borders the matrix symmetrically.
    """
    boost_cones(engine.sensitivity, given)
    state, vector = engine.sensitivity, into_frames(engine.sensitivity, given)
    last = len(vector) - 1
    change, seed, objective = state.change, vector[last], 0.0
    for i in range(state.problem.size):
        own = unit_of_value(state, i)
        state.target[i] = vector[_place(state, i)] / own - seed * _lag(state, i)
        if i < state.problem.n:
            state.force[i] = vector[i] * own / state.unit
    is_accurate = solve_linearised(state, 0.0) and not (
        state.is_in_doubt or state.is_too_lopsided or feels_open_curvature(state)
    )
    for i in range(state.problem.size):
        own, multiplier = unit_of_value(state, i), multipliers_of(state.point, i)[i]
        moved = multipliers_of(change, i)[i]
        objective -= multiplier * state.target[i] + _lag(state, i) * moved
        vector[_place(state, i)] = (moved - seed * multiplier) * state.unit / own
        if i < state.problem.n:
            vector[i] = change.v[i] * own
    vector[last] = objective * state.unit
    out_of_frames(state, vector, given)
    boost_cones(state, given)
    return is_accurate
