"""Makes an interior point exact, since it shows its active limits only roughly."""

from ..active_set.exchange import complete_point
from ..active_set.guess import guess_from_room
from ..active_set.newton import active_set_step, begin_active_set
from ..active_set.tuning import DELTA, RHO
from ..jit import kernel
from ..linalg.vectors import copy
from . import tuning
from .edges import turn_cones, turn_to_point
from .state import Sensitivity, measure_point, scaled_problem


@kernel
def polish_point(state: Sensitivity) -> bool:
    """Take active-set steps from the limits that have a weight. Tell if they found a solution: the point."""
    active, problem, has_cones = state.active, scaled_problem(state), state.conic.cones.count > 0
    if has_cones:  # it has been left the point as given
        guess_from_room(active, problem, 1.0)
    else:
        for i in range(problem.size):
            active.side[i] = 2.0 * state.share[i] - 1.0 if state.weight[i] > 0.0 else 0.0
        copy(active.point.v, state.point.v)
    begin_active_set(active, problem, 1.0, RHO, DELTA)
    changes = -1
    for _ in range(tuning.POLISHING_STEPS):
        changes = active_set_step(active, problem, state.system, state.refinement)
        if changes <= 0:
            break
    if changes == 0:
        complete_point(active, problem)
        copy(state.point.v[: problem.size], active.point.v)
        copy(state.point.z_box, active.point.z_box)
        if has_cones:
            turn_to_point(state)
        else:
            measure_point(state)
    elif has_cones:
        turn_cones(state)
    return changes == 0
