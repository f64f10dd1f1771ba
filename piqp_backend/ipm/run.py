"""One solve: the problem as given, its reduction, the iteration's state, and how far it has come."""

import enum

from ..jit import Floats, Pool, floats, kernel, struct
from .answer import Answer, allocate_answer
from .drift import Drift, allocate_drift
from .presolve import Presolve
from .problem import Problem
from .state import State


class Phase(enum.IntEnum):
    """What the iterations are doing."""

    WARM = 0  # active-set steps from a guess
    INTERIOR = 1  # Algorithm 1
    POLISH = 2  # active-set steps from the best iterate of a stalled solve
    FEASIBILITY = 3  # Algorithm 1 without c, to learn whether any point is feasible
    RAY = 4  # active-set steps without c and limits, which project a rough ray onto the exact ones
    SHORTCUT = 5  # active-set steps from a half-converged iterate, to which a failure returns


@struct
class Lows:
    """The least of each error so far."""

    primal: float
    dual: float
    gap: float
    inverse_size: float  # of the iterate, whose growth is progress towards a certificate


@struct
class Progress:
    """Reset at the start of every solve."""

    outcome: int
    phase: int
    iteration: int
    phase_start: int  # the iteration at which the phase began
    last_gain: int  # the last iteration at which an error fell markedly
    lows: Lows
    best_merit: float
    short_steps: int  # in a row
    warm_started: bool
    feasible: bool  # an iterate has passed the primal test
    feasibility_tried: bool
    shortcut_tried: bool
    has_ray: bool
    ray_error: float  # of the best candidate, which is kept in `ray`
    changes: int  # of the active set in its last step
    extra: int  # iterations spent on the aim since the tests first held
    attempts: int  # cold starts so far


@struct
class Run:
    """The best iterate and the ray are points of the reduced problem."""

    given: Problem
    presolve: Presolve
    answer: Answer
    state: State
    progress: Progress
    best: Floats
    best_z_box: Floats
    ray: Floats
    cost: Floats  # the reduced c, which some phases set to zero in the problem
    probe: Answer  # a candidate certificate, or the guess of a warm start
    drift: Drift
    is_guess: bool  # the answer is the user's guess rather than the last solution


@kernel
def allocate_run(run: Run, pool: Pool) -> None:
    """Make room for what depends on the reduced problem."""
    problem = run.state.problem
    run.best, run.best_z_box = floats(pool, problem.size), floats(pool, problem.n)
    run.ray, run.cost = floats(pool, problem.n), floats(pool, problem.n)
    allocate_answer(run.probe, problem, pool)
    allocate_drift(run.drift, 2 * problem.size, pool)
