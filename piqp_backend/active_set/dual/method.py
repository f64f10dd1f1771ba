"""The course of the dual method: rounds of pricing, each from fresh residuals, until x is exact."""

import enum
import math

from ...jit import inline, kernel
from ...linalg.vectors import all_finite, copy, fill
from ...optimality.tolerances import score
from ...optimality.verdict import Excuse, Scores, judge
from ...presolve.record import Presolve
from ...problem.answer import Answer
from ...problem.canonical import Problem
from ...settings import CompiledSettings
from . import tuning
from .holding import build_factor, choose_releases, find_gradient, is_worth_holding, release_variables
from .limits import take_limits
from .pricing import enforce, find_suspects, find_violated
from .refinement import measure_point, relative_correction, take_residuals
from .start import start_as_before, start_from_guess, start_plainly
from .state import Cost, Dual, sign_of
from .uniqueness import is_curved_on_face, is_strictly_complementary, note_known_sides
from .working_set import aim, settle


class Step(enum.IntEnum):
    """What a step has led to."""

    GOES_ON = 0
    SOLVED = 1  # by `dual.point`
    GIVES_WAY = 2
    SETTLED = 3  # nothing is violated or worth releasing, in plain arithmetic


@inline
def _unless(has_failed: bool) -> int:
    return Step.GIVES_WAY if has_failed else Step.GOES_ON


@kernel
def begin_round(dual: Dual, problem: Problem) -> int:
    """Solve on the working set. A shift makes this a proximal step from x."""
    if not (dual.has_working_set or build_factor(dual, problem)):
        return Step.GIVES_WAY
    find_gradient(dual, problem)
    aim(dual)
    dual.correction, dual.work_at_scan, dual.suspect_count = math.inf, -math.inf, 0
    dual.is_likely_feasible = dual.is_enforcing = False
    return _unless(not settle(dual))


@kernel
def _release(dual: Dual, problem: Problem, count: int) -> int:
    release_variables(dual, count)
    dual.has_working_set = False
    return begin_round(dual, problem)


@kernel
def begin_dual(dual: Dual, problem: Problem, presolve: Presolve, guess: Answer, warm: bool) -> int:
    """Begin a solve. A warm one starts from this method's last solution, or else from the guess."""
    dual.is_kept, held, dual.has_solution = warm and dual.has_solution, dual.holds, False
    if not take_limits(dual, problem, presolve):
        return Step.GIVES_WAY
    dual.holds, dual.batch, dual.release = is_worth_holding(dual), tuning.FIRST_BATCH, tuning.FIRST_RELEASE
    dual.size = dual.largest = dual.work = 0.0
    if dual.is_kept and held == dual.holds:
        start_as_before(dual, problem)
    elif warm:
        start_from_guess(dual, problem, guess)
    else:
        start_plainly(dual, problem)
    if not dual.has_working_set:
        dual.shift = 0.0 if dual.cost == Cost.DEFINITE else tuning.SHIFT
    if dual.cost == Cost.DEFINITE and not dual.holds:
        fill(dual.x, 0.0)
    fill(dual.px, 0.0)
    fill(dual.centre, 0.0)
    live, step = dual.working.live, begin_round(dual, problem)
    dual.is_likely_feasible = dual.is_kept and dual.working.live == live
    return step


@kernel
def _release_for_feasibility(dual: Dual, problem: Problem) -> int:
    """The free variables cannot meet the limits. The huge multipliers show which held ones would help."""
    if not (dual.holds and all_finite(dual.multiplier)):
        return Step.GIVES_WAY
    copy(dual.x, dual.centre)
    count = choose_releases(dual, tuning.ROUGH_PRICE, find_gradient(dual, problem))
    if count == 0:
        return Step.GIVES_WAY
    if dual.release == problem.n:  # many rounds have not helped
        fill(dual.side[: problem.n], 0.0)
        fill(dual.multiplier[: problem.n], 0.0)
    for i in range(problem.n, problem.size):
        dual.side[i], dual.multiplier[i] = dual.side[i] if sign_of(dual, i) == 0.0 else 0.0, 0.0
    dual.has_moved = False
    return _release(dual, problem, count)


@kernel
def _count_releases(dual: Dual, problem: Problem) -> int:
    moved = size = 0.0
    for j in range(problem.n):
        moved = max(moved, abs(dual.x[j] - dual.centre[j]) / dual.unit[j])
        size = max(size, abs(dual.x[j]) / dual.unit[j])
    dual.has_moved = moved > tuning.PROGRESS * size
    find_gradient(dual, problem)
    return choose_releases(dual, tuning.ROUGH_PRICE, size)


@kernel
def _lower_shift(dual: Dual, problem: Problem) -> int:
    if dual.shift * tuning.SHIFT_FALL < tuning.LEAST_SHIFT:
        return Step.GIVES_WAY
    dual.shift, dual.has_working_set = dual.shift * tuning.SHIFT_FALL, False
    return begin_round(dual, problem)


@kernel
def _conclude(dual: Dual, problem: Problem, presolve: Presolve, settings: CompiledSettings) -> int:
    """Nothing is forgiven as rounding here: such an answer is left to the interior-point method."""
    if not judge(Scores(), dual.errors, dual.point, problem, settings, Excuse()) <= 1.0:
        return Step.GIVES_WAY
    if dual.holds and dual.cost != Cost.DEFINITE:
        note_known_sides(dual, presolve)
    if not (dual.cost == Cost.DEFINITE or is_strictly_complementary(dual, problem)):
        return Step.GIVES_WAY
    if not (dual.cost == Cost.DEFINITE or is_curved_on_face(dual)):
        return _lower_shift(dual, problem)
    dual.has_solution = dual.cost == Cost.DEFINITE or score(dual.errors, settings) <= tuning.SHIFTED_ERROR
    return Step.SOLVED if dual.has_solution else Step.GIVES_WAY


@kernel
def _refine(dual: Dual, problem: Problem, presolve: Presolve, settings: CompiledSettings) -> int:
    """Measure a point that seems to be the solution, and accept it if its correction is negligible."""
    measure_point(dual, problem, presolve)
    residual, before, dual.travel = take_residuals(dual, problem), dual.correction, 0.0
    count = choose_releases(dual, tuning.EXACT_PRICE, dual.size) if dual.holds else 0
    if count > 0:
        dual.has_moved = False
        return _release(dual, problem, count)
    dual.suspect_count, live = 0, dual.working.live
    if dual.errors.primal > 0.0:
        find_suspects(dual, problem, dual.rows[: dual.row_count])
    aim(dual)
    if not settle(dual):
        return Step.GIVES_WAY
    correction = relative_correction(dual)
    dual.is_likely_feasible, dual.work_at_scan = dual.working.live == live, dual.work
    dual.correction = correction if dual.is_likely_feasible else math.inf
    if correction <= 1.0 and dual.suspect_count == 0:
        is_exact = (dual.is_kept or correction == 0.0) and residual <= tuning.EXACT
        is_exact = is_exact and score(dual.errors, settings) <= tuning.COMFORTABLE
        return _conclude(dual, problem, presolve, settings) if is_exact or before <= 1.0 else Step.GOES_ON
    is_slow = correction > max(tuning.SLOW * before, 2.0)
    if is_slow and (
        dual.shift * tuning.SHIFT_FALL >= tuning.LEAST_SHIFT or correction > tuning.STAGNANT * before
    ):
        return _lower_shift(dual, problem)
    return Step.GOES_ON


@kernel
def rough_step(dual: Dual, problem: Problem) -> int:
    """Enforce violated limits, or else release held variables."""
    count = find_violated(dual, problem)
    dual.is_enforcing = count > 0
    if count > 0:
        return Step.GOES_ON if enforce(dual, problem, count) else _release_for_feasibility(dual, problem)
    count = _count_releases(dual, problem) if dual.holds else 0
    return _release(dual, problem, count) if count > 0 else Step.SETTLED


@inline
def dual_step(dual: Dual, problem: Problem, presolve: Presolve, settings: CompiledSettings) -> int:
    """Take a rough step, or else refine."""
    step = rough_step(dual, problem)
    return _refine(dual, problem, presolve, settings) if step == Step.SETTLED else step
