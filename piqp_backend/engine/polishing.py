"""When to polish the iterate, and how long to go on for the sake of another try."""

import math

from ..ipm.goals import estimate_relative_error
from ..ipm.indicator import indicate_active_set
from ..jit import kernel
from ..linalg.vectors import norm
from ..optimality.tolerances import score
from ..problem.canonical import is_curved_throughout
from . import tuning
from .termination import iterate_passes
from .workspace import Engine, Phase


@kernel
def choose_depth(engine: Engine) -> None:
    """Set the relative error to which Algorithm 1 goes on while polishing fails.

    It is the tolerance's power 1.5 for a QP. For an LP, whose solution is seldom unique, and with cones,
    whose eigenvalues rounding limits, it is the tolerance.
    """
    state = engine.ipm
    settings = state.settings
    accuracy = max(
        settings.eps_abs + settings.eps_rel, settings.eps_duality_gap_abs + settings.eps_duality_gap_rel
    )
    accuracy = min(accuracy, 1.0)
    if norm(state.problem.diagonal) > 0.0 and state.problem.cones.count == 0:
        accuracy *= math.sqrt(accuracy)
    state.depth = max(accuracy, tuning.RESOLUTION) if state.settings.polish else 0.0


@kernel
def is_worth_going_on(engine: Engine) -> bool:
    """Rank the iterate, and tell whether more iterations can help. If not, Algorithm 1 is spent."""
    state, progress = engine.ipm, engine.progress
    is_deep = state.depth == 0.0 or state.relative_error <= state.depth
    progress.is_spent |= (iterate_passes(engine) and is_deep) or progress.extra > tuning.EXTRA_ITERATIONS
    return not progress.is_spent


@kernel
def watch_active_set(engine: Engine) -> None:
    """Find the iterate's relative error and, near the solution, the active set that it indicates."""
    state = engine.ipm
    state.relative_error = estimate_relative_error(state)
    if state.settings.polish and (state.relative_error < tuning.POLISHABLE or engine.progress.is_spent):
        indicate_active_set(engine.indication, state, engine.active.side, engine.active.face)
        state.relative_error = max(state.relative_error, engine.indication.separation)


@kernel
def polish_is_due(engine: Engine) -> bool:
    """Tell whether the indicated set is worth a factorisation.

    It is once it has settled. Where all of x has curvature, active-set steps also mend a few mistakes,
    unless they have failed at that before.
    """
    state, progress, found, error = engine.ipm, engine.progress, engine.indication, engine.ipm.relative_error
    if progress.is_spent or not state.settings.polish:
        return state.settings.polish and error < min(progress.polish_error, tuning.POLISHABLE)
    if state.system.is_indefinite and state.retries > 0 and progress.polish_error == math.inf:
        return True  # a stationary point here is worth more than a minimum that exploits the errors in P
    polishable = tuning.POLISHABLE if state.problem.cones.count == 0 else tuning.CURVED_POLISHABLE
    if not error < min(polishable, tuning.RETRY_GAIN * progress.polish_error):
        return False
    if progress.polish_error < tuning.RESOLUTION and found.changes == 0:  # it would be the same try again
        return False
    if (
        found.changes == 0
        or found.undecided <= tuning.FEW_CHANGES
        or score(state.residuals.errors, state.settings) <= 1.0
    ):
        return True
    is_promising = not progress.steps_have_failed and is_curved_throughout(state.problem)
    return is_promising and found.undecided <= tuning.UNDECIDED_SHARE * state.pairs.count


@kernel
def is_worth_another_step(engine: Engine) -> bool:
    """Active-set steps go on while few limits are violated. Releasing alone cannot cycle.

    Where Algorithm 1 is waiting to go on, its iterations mend more than a few mistakes faster.
    """
    progress = engine.progress
    can_resume = progress.phase == Phase.POLISH and not progress.is_spent
    share = tuning.POLISHING_SHARE if can_resume else tuning.CHANGE_SHARE
    most = tuning.FEW_CHANGES + min(progress.added, share * engine.ipm.problem.n)
    return engine.active.added <= most and progress.steps + 1 < tuning.ACTIVE_STEPS


@kernel
def is_far_summit(engine: Engine) -> bool:
    """A faint negative curvature has stationary points far away, which are no minima."""
    state = engine.ipm
    size = norm(engine.active.point.v[: state.problem.n])
    return state.system.is_indefinite and size > tuning.DIVERGENCE * max(
        state.proximal.x_unit, norm(engine.active.origin[: state.problem.n])
    )
