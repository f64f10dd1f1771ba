"""The one way by which data enter a problem. A first set-up and a stack's item are updates too."""

import enum
import math

from ..active_set.dual.cost import take_cost
from ..active_set.dual.state import Cost
from ..jit import Longs, brief_entry, entry, floats, inline, kernel, longs
from ..linalg.vectors import copy, fill, same
from ..presolve.record import allocate_presolve
from ..problem.answer import allocate_answer
from ..problem.assembly import assemble
from ..problem.canonical import allocate_vectors
from ..problem.convexity import Convexity, allocate_margins, is_diagonally_dominant
from ..problem.data import DataView
from ..problem.overwrite import compare, overwrite
from ..problem.reading import read
from ..problem.reply import Caution, Refusal, Request, clear, is_empty
from ..problem.staging import Fit, Source, Staging, empty_buffers
from ..problem.vectors import write_cones, write_vectors
from .prepare import prepare
from .shortcut import judge_sizes, uses_dual, wants_dual
from .workspace import Engine, Stale, outdate

ROUNDING_ASYMMETRY = 1e-6  # of P's largest entry; covers a P computed in single precision


class Intent(enum.IntEnum):
    """What the caller of an update needs."""

    SAFE = 0  # an error or a warning must not follow once the old data are gone
    BACKED_UP = 1  # it may, since the caller can do without them
    AFRESH = 2  # and the pattern must be the one that a fresh solver would have


@brief_entry
def configure(engine: Engine, room: int, mirrors: bool, least_eigenvalue: float, is_single: bool) -> None:
    """Tell an empty engine how to read data. Python would take longer over each field than over this call."""
    engine.ipm.system.room, engine.staging.mirrors = room, mirrors
    engine.margins.floor, engine.given.is_single = -2.0 * least_eigenvalue, is_single


@kernel
def _allocate(engine: Engine, sizes: Longs) -> None:
    """Give an empty problem the sizes of the data that have been read, and no limits."""
    given, staging, pool = engine.given, engine.staging, engine.lasting
    allocate_vectors(given, staging.n, staging.A.rows, staging.F.first + staging.F.rows, pool)
    fill(given.lower, -math.inf)
    fill(given.upper, math.inf)
    given.k, staging.sizes = staging.F.rows, longs(pool, len(sizes))
    for k in range(len(sizes)):
        staging.sizes[k] = sizes[k]
    write_cones(given, staging.sizes, pool)
    allocate_answer(engine.answer, given, pool)
    allocate_presolve(engine.presolve, given, pool)
    allocate_margins(engine.margins, given.n, pool)
    staging.row = floats(pool, given.n)


@inline
def _is_asymmetric(staging: Staging) -> bool:
    return staging.P.source != Source.NONE and staging.mirrors and staging.asymmetry > ROUNDING_ASYMMETRY


@inline
def _may_refuse_a_structure(engine: Engine) -> bool:
    """Even new limits can call for a new one. It may not fit in memory, or show that P is not convex."""
    size = float(engine.given.size)
    is_convex = engine.convexity == Convexity.SETTLED or uses_dual(engine)
    return not is_convex or size * size > engine.ipm.system.room


@kernel
def _admits_cost(engine: Engine, intent: Intent) -> bool:
    """Look at a new P before it is written. Tell whether it is surely convex, or need not be."""
    triangle, diagonal, dual = engine.staging.P.staged, engine.staging.diagonal, engine.dual
    dual.cost = Cost.UNSEEN
    if wants_dual(engine):
        take_cost(dual, triangle, diagonal)
    if intent != Intent.SAFE or uses_dual(engine):
        return True
    return is_diagonally_dominant(triangle, diagonal, engine.margins.radius)


@inline
def _keeps_pattern(engine: Engine, fit: Fit, intent: Intent) -> bool:
    """Padding with zeros saves the interior-point method a new structure. The dual method has none."""
    if intent == Intent.AFRESH:
        return fit < Fit.WITHIN and not engine.is_padded
    return fit < (Fit.WITHIN if wants_dual(engine) else Fit.OUTSIDE)


@kernel
def _write_values(engine: Engine, has_new_cost: bool) -> None:
    """Write the matrices into the pattern that the problem has."""
    given, staging = engine.given, engine.staging
    has_new_rows = max(max(staging.A.fit, staging.G.fit), staging.F.fit) != Fit.UNCHANGED
    if has_new_cost:
        copy(given.diagonal[: given.n], staging.diagonal)
    overwrite(given.matrix, staging.P)
    overwrite(given.matrix, staging.A)
    overwrite(given.matrix, staging.G)
    overwrite(given.matrix, staging.F)
    engine.dual.rows_changed |= has_new_rows
    outdate(engine, Stale.VALUES if has_new_cost or has_new_rows else Stale.LIMITS)


@kernel
def _write_pattern(engine: Engine) -> bool:
    """Give the problem a new matrix, and tell whether that was small enough."""
    dual, cost, did_use_dual = engine.dual, engine.dual.cost, uses_dual(engine)
    dual.cost = Cost.UNSEEN  # it may have seen a P that is never written
    if not assemble(engine.given, engine.staging):
        return False
    engine.stale = Stale.STRUCTURE
    engine.sensitivity.is_built, dual.rows_changed = False, True
    judge_sizes(engine)
    if engine.suits_dual and dual.linear == 0:
        dual.cost = cost
    else:  # a fresh solver may check P another way
        engine.convexity = Convexity.UNCHECKED
    if not (did_use_dual and uses_dual(engine)):
        engine.reply.request = Request.PREPARE
    return True


@kernel
def store(engine: Engine, data: DataView, intent: Intent) -> None:
    """Check the data, write them, and note what has gone stale. Or refuse them, or ask for a back-up."""
    given, staging, reply, is_first = engine.given, engine.staging, engine.reply, engine.given.n == 0
    clear(reply)
    if intent == Intent.SAFE and _may_refuse_a_structure(engine):
        reply.request = Request.BACK_UP
        return
    read(staging, given, data, reply)
    if reply.refusal != Refusal.NONE:
        return
    if is_first:
        _allocate(engine, data.cones.longs)

    fit = max(compare(given.matrix, staging.A), compare(given.matrix, staging.G))
    fit = max(max(compare(given.matrix, staging.P), compare(given.matrix, staging.F)), fit)
    has_new_cost = staging.P.source != Source.NONE and not (
        staging.P.fit == Fit.UNCHANGED and same(staging.diagonal, given.diagonal)
    )
    is_admitted = not has_new_cost or _admits_cost(engine, intent)
    if not is_admitted or (intent == Intent.SAFE and _is_asymmetric(staging)):
        engine.dual.cost, reply.request = Cost.UNSEEN, Request.BACK_UP
        return

    if _keeps_pattern(engine, fit, intent):
        _write_values(engine, has_new_cost)
    elif not _write_pattern(engine):
        reply.refusal = Refusal.TOO_LARGE
        return
    write_vectors(given, data)

    engine.is_padded = (
        staging.P.is_padded or staging.A.is_padded or staging.G.is_padded or staging.F.is_padded
    )
    if has_new_cost:
        engine.convexity = Convexity.UNCHECKED
    if _is_asymmetric(staging):
        reply.cautions |= Caution.ASYMMETRIC
    if is_first:
        empty_buffers(staging)


@entry
def update(engine: Engine, data: DataView, intent: Intent) -> bool:
    """Store data and prepare the next solve. Tell whether that is all, or `engine.reply` has more."""
    store(engine, data, intent)
    if engine.reply.refusal == Refusal.NONE and engine.reply.request == Request.NONE:
        prepare(engine)
    return is_empty(engine.reply)
