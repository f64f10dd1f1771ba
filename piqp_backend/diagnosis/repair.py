"""The least change of the limits that lets some x meet them all."""

import contextlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..runtime.complaints import NotConvexError
from . import tuning
from .model import Clock, Model


def _elastic_rows(model: Model, right: Any, moving: Any) -> dict[str, Any]:
    """Pose all limits as rows, with a further variable by which each moving one gives way."""
    limits = np.arange(len(right))
    is_crossed = np.repeat(right[::2] < -right[1::2], 2)  # such limits cannot share a row
    firsts, row_of = np.unique(np.where(is_crossed, limits, limits - limits % 2), return_inverse=True)
    h_lower, h = np.full(len(firsts), -np.inf), np.full(len(firsts), np.inf)
    h_lower[row_of[::2]], h[row_of[1::2]] = -right[::2], right[1::2]
    places = row_of[moving], np.arange(len(moving))
    give = sp.csr_array((1.0 - 2.0 * (moving % 2), places), (len(firsts), len(moving)))
    rows = sp.hstack([model.quantities[firsts // 2], give], format="csr")
    last, cones = np.count_nonzero(firsts < 2 * model.first_cone), model.posed_cones(2 * model.heads, right)
    return {"G": rows[:last], "h": h[:last], "h_lower": h_lower[:last]} | cones | {"F": rows[last:]}


def _least_change(clock: Clock, P: Any, c: Any, rows: dict[str, Any], lb: Any) -> tuple[str, Any]:
    """Solve the elastic problem.

    Tolerances relative to a huge change are too coarse for a small one, so an answer that is not exact
    becomes the origin of a second solve.
    """
    result = clock.solve(P, c, **rows, lb=lb)
    x = result.x
    if result.status.name == "SOLVED" and not result.info.polished:
        reached = rows["G"] @ x
        rest = {"h": rows["h"] - reached, "h_lower": rows["h_lower"] - reached, "lb": lb - x}
        rest["g"] = rows.get("g", 0.0) + rows["F"] @ x
        correction = clock.solve(P, c if P is None else c + P @ x, **rows | rest)
        if correction.status.name == "SOLVED":
            x = x + correction.x
    return result.status.name, x


def _rounded(values: Any, changes: Any) -> list[float]:
    """Drop the digits that are noise, so that a limit moves to 5 rather than to 4.999999999999999."""
    digits = -np.log10(tuning.MARGIN * (abs(values) + changes) + tuning.SMALLEST)
    return [round(value, int(count)) for value, count in zip(values.tolist(), np.ceil(digits), strict=True)]


def _least_repair(model: Model, clock: Clock, is_held: Any, norm: int) -> tuple[str, Any]:
    is_free, is_void = model.is_counted & ~is_held & ~model.is_rigid, model.right == -np.inf
    right = np.where(is_void & is_free, np.inf, model.right)  # any finite value will do for those
    moving = np.flatnonzero(is_free & np.isfinite(right))
    weights = np.append(np.zeros(model.n), np.ones(len(moving)))
    ties = 1 + np.random.default_rng(tuning.SEED).uniform(0, tuning.TIE, len(weights))
    P, c = (None, weights * ties) if norm == 1 else (sp.diags_array(weights, format="csc"), 0 * weights)
    lb = np.where(weights > 0, 0.0, -np.inf)
    rows = _elastic_rows(model, right, moving)
    if model.integrality is None:
        status, x = _least_change(clock, P, c, rows, lb)
    else:
        result = clock.solve(P, c, **rows, lb=lb, integrality=np.pad(model.integrality, (0, len(moving))))
        status, x = result.status.name, np.nan_to_num(result.x)

    x = x[: model.n]
    values, terms = model.left_sides(x), model.span(np.arange(len(right))) @ abs(x)
    excess = values - model.right
    largest = max(excess[~is_void].max(), 0.0)
    noise = tuning.MARGIN * terms + tuning.FAINT * min(largest + terms.max(), 1.0)
    is_violated = excess > noise
    if status == "INACCURATE" and not np.any(is_violated & ~is_free):
        status = "SOLVED"  # x shows that the repair works, and it is nearly the least
    right, is_moved = model.right.copy(), is_violated & is_free
    right[is_moved] = _rounded(values[is_moved], np.where(is_void, 0.0, excess)[is_moved])
    for side in (0, 1):  # the solver compares the two limits of a quantity exactly
        is_crossed = (
            is_free[side::2]
            & (right[side::2] < -right[1 - side :: 2])
            & (is_moved[side::2] | ~is_moved[1 - side :: 2])
        )
        right[side::2][is_crossed] = -right[1 - side :: 2][is_crossed]
    return status, right


def _moved_equalities(model: Model, right: Any) -> Any:
    limits = np.flatnonzero(right != model.right)
    return limits[(model.n <= limits // 2) & (limits // 2 < model.n + model.p)]


def _solve_repaired(model: Model, clock: Clock, right: Any, **settings: Any) -> Any:
    """Solve the problem as its user will: an equality takes both of its halves along."""
    right, halves = right.copy(), _moved_equalities(model, right)
    right[halves ^ 1] = -right[halves]
    with contextlib.suppress(NotConvexError):
        if model.has_cost:
            return clock.solve(model.P, model.c, **model.constraints(right), **settings)
    return clock.solve(None, np.zeros(model.n), **model.constraints(right), **settings)


def _with_room(model: Model, clock: Clock, right: Any, share: float) -> Any:
    """Move the limits a little further. Equalities go where an interior point of those ranges has them."""
    is_moved, wider = (right != model.right) & np.isfinite(model.right), right.copy()
    room = np.subtract(right, model.right, where=is_moved, out=np.zeros(len(right))) * share
    wider += room
    if len(halves := _moved_equalities(model, right)):
        ranges = wider.copy()
        ranges[halves ^ 1] = room[halves] - right[halves]
        rows = _elastic_rows(model, ranges, halves[:0])
        inside = clock.solve(None, np.zeros(model.n), **rows, polish=False, method="interior_point")
        wider[halves] = model.rows(halves) @ inside.x if inside.status.name == "SOLVED" else right[halves]
    return wider


def find_repair(model: Model, clock: Clock, is_held: Any, norm: int) -> tuple[str, Any]:
    """Return the name of the solver's status and, if that is SOLVED, the new right-hand sides.

    The least repair leaves no interior. It stands only if the problem is then solved with ease.
    """
    status, least = _least_repair(model, clock, is_held, norm)
    if status != "SOLVED" or np.array_equal(least, model.right):
        return status, least
    if model.integrality is not None:  # the search has solved it with its integers fixed
        return status, least
    if not model.is_cone.any():  # a cone that is only touched has no multiplier
        result = _solve_repaired(model, clock, least, max_iter=tuning.EASY)
        if result.info.polished or result.status.name == "DUAL_INFEASIBLE":
            return status, least
    attempts = [(share, {"max_iter": tuning.MANAGEABLE}) for share in tuning.ROOMS]
    for share, settings in [*attempts, (tuning.ROOMS[0], {})]:
        right = _with_room(model, clock, least, share)
        if _solve_repaired(model, clock, right, **settings).status.name in ("SOLVED", "DUAL_INFEASIBLE"):
            return status, right
    return "INACCURATE", least
