"""Whether a measured answer is a solution. Nothing else makes one `SOLVED`.

An answer cannot loosen its own test. The tolerances refer to the data, and to Px, x'Px and c'x, which are
the same for all solutions. No vector of doubles has residuals below a rounding of their own terms (Oettli
and Prager, 1964), but vectors that run off make any residual look like that. So rounding is forgiven only
as far as the data force the vectors to be so large: see `sizes`.
"""

import math

from ..jit import inline, kernel, struct
from ..linalg.compensated import value_of
from ..linalg.cones import is_conic, part_of, radius
from ..linalg.matrix import row_values
from ..linalg.vectors import TINY, clip, norm
from ..problem.answer import Answer
from ..problem.canonical import Problem, least_value
from ..settings import CompiledSettings
from . import tuning
from .measurement import cone_violation, violation_of
from .tolerances import Errors, Tolerances, find_tolerances, limit_tolerance


@struct
class Excuse:
    """What may excuse an error. As it is made, all zero, it excuses nothing."""

    x_share: float  # of the size of x that the data force, up to 1
    multiplier_share: float
    limit_rounding: float  # of constraints that were given in single precision, once they have conflicted


@struct
class Scores:
    """The worst ratio of an error to its tolerance, in each test."""

    primal: float
    dual: float
    gap: float


@inline
def _forgiven(settings: CompiledSettings, forced_share: float) -> float:
    """Return the share of a residual's terms that is rounding, and small even beside their forced part."""
    if settings.eps_rel == 0.0:
        return 0.0
    return min(tuning.ROUNDING, max(settings.eps_rel, tuning.MOST_FORGIVEN) * forced_share)


@kernel
def _score_rows(answer: Answer, problem: Problem, settings: CompiledSettings, excuse: Excuse) -> float:
    """Each row is held to its own limit, so that a large row loosens no other."""
    sums, rounding, worst = answer.sums, _forgiven(settings, excuse.x_share), 0.0
    forced_x = excuse.x_share * norm(answer.v[: problem.n])
    for j in range(problem.n if excuse.limit_rounding > 0.0 else 0):
        forced_x = max(forced_x, abs(least_value(problem, j)))
    for i in range(problem.n, problem.size):
        violation = violation_of(answer, problem, i) + tuning.UNSEEN * sums.terms[i]
        if violation > 0.0 and not is_conic(problem.cones, i):
            limit = clip(sums.high[i], problem.lower[i], problem.upper[i])
            forgiven = rounding * sums.terms[i]
            if excuse.limit_rounding > 0.0:
                row = row_values(problem.matrix, i)
                terms = min(norm(row) * forced_x, tuning.SINGLE_REACH * sums.terms[i])
                forgiven += excuse.limit_rounding * (abs(limit) + terms)
            worst = max(worst, violation / (limit_tolerance(settings, limit) + forgiven + TINY))
    return worst


@kernel
def _score_cones(answer: Answer, problem: Problem, settings: CompiledSettings, excuse: Excuse) -> float:
    """Each cone is held to its own g, as a row is to its limit."""
    cones, rounding, worst = problem.cones, _forgiven(settings, excuse.x_share), 0.0
    for k in range(cones.count):
        terms, limit = part_of(cones, k, answer.sums.terms), norm(part_of(cones, k, problem.lower))
        size = terms[0] + radius(terms)
        violation = cone_violation(answer, problem, k, 1.0) + tuning.UNSEEN * size
        forgiven = rounding * size + excuse.limit_rounding * (limit + excuse.x_share * size)
        worst = max(
            worst,
            violation / (limit_tolerance(settings, limit) + forgiven + TINY) if size < math.inf else size,
        )
    return worst


@kernel
def _score_columns(errors: Errors, answer: Answer, settings: CompiledSettings, excuse: Excuse) -> float:
    """Each entry of the gradient is held to its own terms too, so that a large weight loosens no other."""
    sums, absolute, worst = answer.sums, settings.eps_abs * errors.cost_unit + TINY, 0.0
    rounding = _forgiven(settings, min(excuse.x_share, excuse.multiplier_share))
    for j in range(len(answer.z_box)):
        allowed = absolute + settings.eps_rel * min(errors.dual_scale, sums.terms[j])
        residual = abs(value_of(sums, j)) + tuning.UNSEEN * sums.terms[j]
        worst = max(worst, residual / (allowed + rounding * sums.terms[j]))
    return worst


@kernel
def _score_gap(
    errors: Errors, answer: Answer, problem: Problem, settings: CompiledSettings, excuse: Excuse
) -> float:
    """The gap's terms are those of each residual times its partner."""
    allowed, n, forgiven = Tolerances(), len(answer.z_box), 0.0
    find_tolerances(allowed, errors, settings)
    if errors.gap > allowed.gap and settings.eps_duality_gap_rel > 0.0:
        forced_share = excuse.x_share * min(excuse.x_share, excuse.multiplier_share)
        in_limits = excuse.limit_rounding * min(tuning.SINGLE_REACH * forced_share, 1.0)
        for i in range(len(answer.v)):
            rounding = _forgiven(settings, forced_share) + (in_limits if i >= n else 0.0)
            constant = abs(problem.lower[i]) if is_conic(problem.cones, i) else 0.0
            forgiven += rounding * abs(answer.v[i]) * (answer.sums.terms[i] + constant)
    return errors.gap / (allowed.gap + forgiven)


@kernel
def judge(
    scores: Scores,
    errors: Errors,
    answer: Answer,
    problem: Problem,
    settings: CompiledSettings,
    excuse: Excuse,
) -> float:
    """Return the worst of the scores: at most 1 for a solution. Without `eps_rel` nothing is forgiven."""
    if not errors.primal + errors.dual + errors.gap + errors.dual_scale + errors.gap_scale < math.inf:
        scores.primal = scores.dual = scores.gap = math.inf
        return math.inf
    scores.primal = _score_rows(answer, problem, settings, excuse)
    if problem.cones.count > 0:
        scores.primal = max(scores.primal, _score_cones(answer, problem, settings, excuse))
    scores.dual = _score_columns(errors, answer, settings, excuse)
    scores.gap = _score_gap(errors, answer, problem, settings, excuse)
    return max(max(scores.primal, scores.dual), scores.gap)
