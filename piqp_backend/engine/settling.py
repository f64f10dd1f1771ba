"""Ends a conflict that the tolerances allow, by moving the rows' limits in the reduced problem."""

from ..ipm.state import list_pairs
from ..jit import inline, kernel
from ..linalg.compensated import value_of
from ..linalg.cones import Role, is_conic, part_of, radius
from ..linalg.vectors import TINY, clip
from ..optimality.certificates import Proof, check_farkas
from ..optimality.conflicts import limit_rounding
from ..optimality.tolerances import limit_tolerance
from ..problem.answer import multiply_out
from . import tuning
from .termination import PASSES, best_meets_rows, judge_iterate, would_hide_violations, x_diverges
from .workspace import Conflict, Engine


@kernel
def conflict_can_be_settled(engine: Engine) -> bool:
    """Tell whether the constraints seem to conflict a little, and the iterate passes the primal test."""
    if engine.progress.conflict != Conflict.SEEN or would_hide_violations(engine, engine.ipm.point.v):
        return False
    engine.excuse.limit_rounding = limit_rounding(engine.given, engine.ipm.settings)
    judge_iterate(engine)
    if engine.excuse.limit_rounding > 0.0 and x_diverges(engine, engine.excuse.x_share):
        return False  # only a solution shows what size is forced
    return engine.scores.primal <= (PASSES if engine.progress.is_spent else tuning.SETTLED_CONFLICT)


@kernel
def move_limits_to_iterate(engine: Engine) -> None:
    """Move them as far as the iterate that has just been judged needs, or the best point if that is less.

    Its rows are summed in twice the precision, or a large x would leave a new conflict of its own rounding.
    """
    state, problem, probe, primal = engine.ipm, engine.ipm.problem, engine.probe, engine.scores.primal
    stretch = tuning.STRETCH if primal <= tuning.SETTLED_CONFLICT else 0.0
    v = engine.best if best_meets_rows(engine) and engine.scores.primal < primal else state.point.v
    for i in range(problem.size):
        probe.v[i] = clip(v[i], problem.lower[i], problem.upper[i]) if i < problem.n else 0.0
    multiply_out(probe, problem, False, False)
    for i in range(problem.n, problem.size):
        value, lower, upper = value_of(probe.sums, i), problem.lower[i], problem.upper[i]
        if is_conic(problem.cones, i) or problem.diagonal[i] < 0.0:
            probe.sums.high[i] = value - lower
            continue
        beyond = value + stretch * (value - clip(value, lower, upper))
        problem.lower[i] = value if lower == upper else min(lower, beyond)
        problem.upper[i] = value if lower == upper else max(upper, beyond)
    for k in range(problem.cones.count):
        head, values = problem.cones.start[k], part_of(problem.cones, k, probe.sums.high)
        problem.lower[head] -= (1.0 + stretch) * max(radius(values) - values[0], 0.0)
        problem.upper[head] = problem.lower[head]
    list_pairs(state)
    engine.progress.conflict, engine.progress.feasible = Conflict.SETTLED, True


@inline
def _way_of(engine: Engine, i: int) -> float:
    """Return the tolerance of a reduced row, with the sign of its weight in the probe, or less of it."""
    given, reduction, settings = engine.given, engine.ipm.reduction, engine.ipm.settings
    original = reduction.original[i]
    if given.cones.count > 0 and given.cones.role[original] == Role.TAIL:
        return 0.0
    limit = clip(0.0, given.lower[original], given.upper[original])
    allowed = limit_tolerance(settings, limit) + limit_rounding(given, settings) * abs(limit)
    return allowed * reduction.scale[i] * clip(engine.probe.v[i] / tuning.MEMBER, -1.0, 1.0)


@kernel
def moves_limits_by_certificate(engine: Engine) -> bool:
    """Share the probe's conflict out by the rows' tolerances, if they suffice. An iterate ignores them."""
    problem, progress, proof, room = engine.ipm.problem, engine.progress, Proof(), 0.0
    if progress.conflict == Conflict.SETTLED or progress.sharings == tuning.MOST_SHARINGS:
        return False
    check_farkas(proof, engine.probe, problem)
    for i in range(problem.n, problem.size):
        room += engine.probe.v[i] * _way_of(engine, i)
    share = proof.amount / (room + TINY)
    if not 0.0 < share < tuning.MOST_SHARE:
        return False
    stretched = min((1.0 + tuning.STRETCH) * share, tuning.MOST_SHARE)
    for i in range(problem.n, problem.size):
        way = _way_of(engine, i)
        if problem.lower[i] == problem.upper[i]:
            problem.lower[i] = problem.upper[i] = problem.upper[i] + share * way
        else:
            problem.lower[i] += stretched * min(way, 0.0)
            problem.upper[i] += stretched * max(way, 0.0)
    list_pairs(engine.ipm)
    progress.sharings, progress.conflict = progress.sharings + 1, Conflict.NONE
    return True
