"""Puts points before the judge, on the problem as given, and keeps the best."""

import math

from ..active_set.exchange import complete_point
from ..active_set.proof import find_idle_far_limit, is_determined, leaves_only_rounding
from ..ipm.tuning import FAR_LIMIT
from ..jit import Floats, inline, kernel
from ..linalg.vectors import TINY, clip, copy, fill, norm
from ..optimality.measurement import measure_answer
from ..optimality.sizes import Sizes, find_cancellation, find_forced_sizes, find_sizes
from ..optimality.status import Status
from ..optimality.tolerances import score
from ..optimality.verdict import Scores, judge
from ..presolve.boosts import bears_out_boosts
from ..presolve.transfer import restore_point
from ..settings import CompiledSettings
from . import tuning
from .gap import close_gap
from .workspace import Engine, Kind, Phase, finish

PASSES = 1.0  # the score of every point that passes


@kernel
def find_oversize(engine: Engine, v: Floats, z_box: Floats) -> float:
    """Return how many times as large a reduced point is as the data force or suggest.

    The shares of the point that they force are left in `engine.excuse`.
    """
    sizes, forced, proximal, excuse = Sizes(), Sizes(), engine.ipm.proximal, engine.excuse
    find_sizes(sizes, v, z_box)
    no_gradient = tuning.LEAST_MULTIPLIERS * proximal.unit * proximal.x_unit
    find_forced_sizes(forced, engine.ipm.problem, v, z_box, no_gradient, engine.probe.scratch)
    x = max(forced.x, min(proximal.x_unit, tuning.LOOSE * max(forced.x, 1.0)))
    multipliers = max(forced.multipliers, max(proximal.unit * proximal.x_unit, proximal.curvature * x))
    engine.progress.expected.x, engine.progress.expected.multipliers = x, multipliers
    excuse.x_share = min(max(forced.x, tuning.LEAST_X * x) / (sizes.x + TINY), 1.0)
    least = tuning.LEAST_MULTIPLIERS * multipliers
    excuse.multiplier_share = min(max(forced.multipliers, least) / (sizes.multipliers + TINY), 1.0)
    multipliers = clip(tuning.AMPLIFIED * forced.gradient, tuning.CANCELLED * multipliers, multipliers)
    return max(tuning.X_WEIGHT * sizes.x / x, sizes.multipliers / multipliers)


@inline
def may_have_run_off(engine: Engine, passes: bool) -> bool:
    """Tell whether the answer is far larger than expected, or fails and is far larger than it must be."""
    least_share = min(engine.excuse.x_share, engine.excuse.multiplier_share)
    return engine.progress.oversize > tuning.OVERSIZE or (not passes and least_share * tuning.OVERSIZE < 1.0)


@kernel
def _answer_with(engine: Engine, v: Floats, z_box: Floats, kind: Kind, settings: CompiledSettings) -> float:
    """Restore a reduced point as the answer, and return its score."""
    answer, given, excuse = engine.answer, engine.given, engine.excuse
    restore_point(answer, given, engine.presolve, engine.ipm.reduction, v, z_box, kind != Kind.ITERATE)
    is_excusable = not engine.presolve.is_boosted or bears_out_boosts(engine.presolve, given, answer)
    measure_answer(engine.errors, answer, given)
    if engine.errors.dual_scale == 0.0:  # there is no gradient to balance
        fill(answer.v[given.n :], 0.0)
        fill(answer.z_box, 0.0)
        measure_answer(engine.errors, answer, given)
    cancellation = find_cancellation(engine.errors, answer, given, settings)
    engine.progress.oversize = max(find_oversize(engine, v, z_box), cancellation)
    if kind >= Kind.PROVED:
        excuse.x_share = excuse.multiplier_share = 1.0
    if cancellation > tuning.OVERSIZE and kind != Kind.LEAST:
        excuse.x_share = min(excuse.x_share, 1.0 / cancellation)
    cancellation_in_rows = engine.ipm.reduction.cancellation  # scaling has made what is left look whole
    excuse.multiplier_share /= max(cancellation_in_rows / tuning.SAFE_CANCELLATION, 1.0)
    if not is_excusable:  # a boost makes huge vectors look moderate
        excuse.x_share = excuse.multiplier_share = 0.0
    worst = judge(engine.scores, engine.errors, answer, given, settings, excuse)
    if worst > PASSES and close_gap(engine.errors, answer, given, settings):
        measure_answer(engine.errors, answer, given)
        return judge(engine.scores, engine.errors, answer, given, settings, excuse)
    return worst


@inline
def _is_finer(one: Scores, other: Scores) -> bool:
    """Tell whether one of a point's residuals is markedly smaller than another point's."""
    return (
        other.primal > tuning.FINER * one.primal + tuning.FINEST
        or other.dual > tuning.FINER * one.dual + tuning.FINEST
    )


@kernel
def _beats_best(engine: Engine, x: Floats, kind: Kind) -> bool:
    """Of two points that pass, the later is the better, unless the earlier alone is exact.

    But an oversized point beats one that is moderate, or that it has outgrown in x or as a whole, only if its
    size is proved and has bought accuracy.
    """
    progress, is_oversized = engine.progress, engine.progress.oversize > tuning.OVERSIZE
    is_exact, best_is_exact = kind != Kind.ITERATE, progress.best_kind != Kind.ITERATE
    has_run_off = norm(x) > tuning.OVERSIZE * max(progress.expected.x, norm(engine.best[: len(x)]))
    has_run_off |= progress.oversize > tuning.OVERSIZE * progress.least_oversize
    if is_oversized == progress.best_is_oversized and not has_run_off:
        return is_exact or not best_is_exact
    if is_oversized:
        return kind == Kind.LEAST and _is_finer(engine.scores, progress.best_scores)
    return is_exact or not (
        progress.best_kind == Kind.LEAST and _is_finer(progress.best_scores, engine.scores)
    )


@kernel
def _keep_if_best(engine: Engine, worst: float, v: Floats, z_box: Floats, kind: Kind) -> bool:
    """Keep the point that has just got this score if it is the best, and tell whether it is."""
    progress = engine.progress
    if not worst <= progress.best_score or worst == math.inf:
        return False
    if progress.best_score <= PASSES and not _beats_best(engine, v[: len(z_box)], kind):
        return False
    least = progress.least_oversize if progress.best_score <= PASSES else math.inf
    progress.least_oversize = min(least, max(progress.oversize, 1.0))
    progress.best_score, progress.best_kind = max(worst, PASSES), kind
    progress.best_scores.primal, progress.best_scores.dual = engine.scores.primal, engine.scores.dual
    progress.best_is_oversized = progress.oversize > tuning.OVERSIZE
    copy(engine.best, v)
    copy(engine.best_z_box, z_box)
    return True


@kernel
def rank_point(engine: Engine, v: Floats, z_box: Floats) -> None:
    """Keep a reduced point if it is the best."""
    worst = _answer_with(engine, v, z_box, Kind.ITERATE, engine.ipm.settings)
    _keep_if_best(engine, worst, v, z_box, Kind.ITERATE)


@kernel
def judge_iterate(engine: Engine) -> float:
    """Make the iterate the answer and return its score. The penalties learn what the estimates missed."""
    state = engine.ipm
    worst = _answer_with(engine, state.point.v, state.residuals.z_box, Kind.ITERATE, state.settings)
    state.worst_row, state.worst_column = engine.scores.primal, engine.scores.dual
    return worst


@kernel
def iterate_passes(engine: Engine) -> bool:
    """Tell whether the iterate passes the tests. It is then the answer."""
    state = engine.ipm
    worst = score(state.residuals.errors, state.settings)
    if worst <= PASSES or state.relative_error <= tuning.RESOLUTION:
        worst = judge_iterate(engine)
    _keep_if_best(engine, worst, state.point.v, state.residuals.z_box, Kind.ITERATE)
    return worst <= PASSES


@inline
def _find_units(units: Sizes, engine: Engine) -> None:
    proximal = engine.ipm.proximal
    units.x, units.multipliers = proximal.x_unit, proximal.unit * proximal.x_unit


@kernel
def _size_is_proved(engine: Engine) -> bool:
    """Tell whether the point of the active set is a solution by the data's units, and must be so large."""
    if engine.excuse.limit_rounding > 0.0:  # the size may be the work of that rounding
        return False
    if find_idle_far_limit(engine.active, engine.ipm.problem, engine.progress.expected) >= 0:
        return False
    if engine.ipm.problem.cones.count > 0:  # the proof takes the conditions to be linear
        return False
    state, point, sizes, units = engine.ipm, engine.active.point, Sizes(), Sizes()
    find_sizes(sizes, point.v, point.z_box)
    _find_units(units, engine)
    cancellation = state.reduction.cancellation  # it lets dependent rows pass for independent ones
    most = tuning.MOST_PROVED / (cancellation * min(cancellation, tuning.SAFE_CANCELLATION))
    if not max(sizes.x / units.x, sizes.multipliers / units.multipliers) < most:
        return False
    for k in range(0 if engine.active.is_from_zero else 2):
        share = engine.excuse.x_share if k == 0 else engine.excuse.multiplier_share
        is_suspect = share * tuning.OVERSIZE < 1.0
        if is_suspect and not is_determined(engine.active, state.system, state.refinement, units, k == 0):
            return False
    return leaves_only_rounding(engine.active, state.problem, state.system, state.refinement, units)


@kernel
def _multipliers_are_determined(engine: Engine) -> bool:
    """Tell whether x is moderate, and the set leaves its multipliers no line to run off along."""
    state, units = engine.ipm, Sizes()
    if state.problem.cones.count > 0 or engine.excuse.x_share * tuning.WARM_OVERSIZE < 1.0:
        return False
    _find_units(units, engine)
    return is_determined(engine.active, state.system, state.refinement, units, False)


@kernel
def active_set_passes(engine: Engine) -> bool:
    """Tell whether the solution for the active set passes the tests and is the best: the answer."""
    state, active, point, kind = engine.ipm, engine.active, engine.active.point, Kind.EXACT
    complete_point(active, state.problem)
    worst = _answer_with(engine, point.v, point.z_box, kind, state.settings)
    is_large = engine.progress.oversize > tuning.OVERSIZE
    if is_large and worst <= PASSES and not active.is_from_zero:
        kind = Kind.LEAST if _multipliers_are_determined(engine) else kind
    elif (worst > PASSES or is_large) and _size_is_proved(engine):
        kind, engine.progress.feasible = Kind.LEAST if active.is_from_zero else Kind.PROVED, True
        worst = _answer_with(engine, point.v, point.z_box, kind, state.settings)
    return _keep_if_best(engine, worst, point.v, point.z_box, kind) and worst <= PASSES


@inline
def x_diverges(engine: Engine, share: float) -> bool:
    """Tell whether this share of the iterate's x is far larger than expected."""
    return share * engine.ipm.residuals.x_size > tuning.DIVERGENCE * engine.ipm.proximal.x_unit


@inline
def is_feasible(engine: Engine) -> bool:
    """Tell whether the iterate shows a feasible point. One that runs along a ray hides violations."""
    state, errors = engine.ipm, engine.ipm.residuals.errors
    if x_diverges(engine, 1.0 if engine.progress.phase == Phase.INTERIOR else tuning.FAR_FEASIBLE):
        return False
    return (
        errors.primal
        <= min(state.settings.eps_abs, tuning.SURELY_FEASIBLE) + tuning.RESOLUTION * errors.primal_scale
    )


@kernel
def _answer_with_best(engine: Engine, settings: CompiledSettings) -> float:
    if engine.progress.best_score == math.inf:
        fill(engine.best, 0.0)
        fill(engine.best_z_box, 0.0)
    return _answer_with(engine, engine.best, engine.best_z_box, engine.progress.best_kind, settings)


@kernel
def best_may_have_run_off(engine: Engine) -> bool:
    """Ask `may_have_run_off` of the best point."""
    return may_have_run_off(engine, _answer_with_best(engine, engine.ipm.settings) <= PASSES)


@kernel
def best_is_within(engine: Engine, factor: float, tolerance: float) -> bool:
    """Tell whether the best point passes the tests with all tolerances multiplied, and then increased."""
    settings, looser = engine.ipm.settings, CompiledSettings()
    looser.eps_abs, looser.eps_rel = (
        factor * settings.eps_abs + tolerance,
        factor * settings.eps_rel + tolerance,
    )
    looser.eps_duality_gap_abs = factor * settings.eps_duality_gap_abs + tolerance
    looser.eps_duality_gap_rel = factor * settings.eps_duality_gap_rel + tolerance
    looser.check_duality_gap = settings.check_duality_gap
    return _answer_with_best(engine, looser) <= PASSES


@kernel
def best_meets_rows(engine: Engine) -> bool:
    """Tell whether the best point passes the primal test, so that no certificate could count."""
    _answer_with_best(engine, engine.ipm.settings)
    return engine.scores.primal <= PASSES and engine.progress.best_score < math.inf


@kernel
def finish_with_best(engine: Engine, status: Status) -> None:
    """End with the best point. It is `SOLVED` after all if it passes the tests."""
    settings, progress = engine.ipm.settings, engine.progress
    passes = _answer_with_best(engine, settings) <= PASSES
    passes &= progress.best_score <= PASSES or not engine.presolve.is_boosted  # whose own tests are finer
    progress.polished = passes and progress.best_kind != Kind.ITERATE and settings.polish
    finish(engine, Status.SOLVED if passes else status)


@kernel
def give_up(engine: Engine) -> None:
    """End a solve that can do no better than its best point."""
    is_close = best_is_within(engine, tuning.ROUGH_FACTOR, tuning.ROUGH_TOLERANCE)
    finish_with_best(engine, Status.INACCURATE if is_close else Status.NUMERICS)


@kernel
def would_hide_violations(engine: Engine, v: Floats) -> bool:
    """An x that has run out to a huge limit rounds away what rows of ordinary size miss."""
    problem, progress = engine.ipm.problem, engine.progress
    is_unknown = not (progress.feasible or progress.feasibility_tests > 0) and problem.size > problem.n
    return is_unknown and norm(v[: problem.n]) > FAR_LIMIT * engine.ipm.proximal.x_unit


@inline
def hides_violations(engine: Engine) -> bool:
    """Ask that of the best point."""
    return would_hide_violations(engine, engine.best)


@kernel
def cut_short(engine: Engine, status: Status) -> None:
    """End at a limit of time or iterations. An iterate that is being polished has not been ranked yet."""
    if engine.progress.phase == Phase.POLISH:
        iterate_passes(engine)
    finish_with_best(engine, status)
