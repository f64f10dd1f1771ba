"""Conflicts that have cones. No rank shows one irreducible, and the solver's certificate is its proof."""

import contextlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import tuning
from .conflict import Conflict
from .model import Clock, Model, OutOfTime, row_sizes


def solve_among(model: Model, clock: Clock, limits: Any, c: Any = None) -> Any:
    """Minimise a linear cost, or none, subject to some limits alone."""
    plain = limits[limits < 2 * model.first_cone]
    rows = {"G": model.rows(plain), "h": model.right[plain]} | model.posed_cones(limits, model.right)
    return clock.solve(None, np.zeros(model.n) if c is None else c, **rows)


def read_certificate(model: Model, limits: Any, result: Any) -> Conflict:
    """Return the conflict that such a solve has proved."""
    rows, weights = model.cone_rows(limits), np.zeros(len(model.right))
    is_head = model.head_of[rows] == rows
    weights[limits[limits < 2 * model.first_cone]], weights[2 * rows[is_head]] = (
        result.z,
        result.z_cone[is_head],
    )
    tails = result.z_cone[~is_head] @ model.g[rows[~is_head] - model.first_cone]
    return Conflict(np.flatnonzero(weights > 0), weights[weights > 0], tails=tails)


def _cheapest_support(model: Model, clock: Clock, limits: Any) -> Any:
    """Return the limits of the certificate that is least in a weighted 1-norm, or all if there is none."""
    plain, rows = limits[limits < 2 * model.first_cone], model.cone_rows(limits)
    cones, owners = model.posed_cones(limits, model.right), np.append(plain, 2 * model.head_of[rows])
    scale, is_weight = 1 / row_sizes(model.span(owners)), np.append(plain >= 0, model.head_of[rows] == rows)
    columns = sp.vstack([model.rows(plain), -cones["F"]]).T @ sp.diags_array(scale)
    A = sp.vstack([columns, sp.csr_array((np.append(model.right[plain], cones["g"]) * scale)[None])])
    cost = np.random.default_rng(tuning.SEED).uniform(1, 2, len(owners)) * is_weight
    cost *= np.where(model.is_counted[owners], 1.0, tuning.UNCOUNTED)
    inside = {"F": sp.eye_array(len(rows), len(owners), k=len(plain), format="csr"), "cones": cones["cones"]}
    b, lb = np.append(np.zeros(model.n), -1.0), np.where(np.arange(len(owners)) < len(plain), 0.0, -np.inf)
    result = clock.solve(None, cost, A=A, b=b, lb=lb, **inside, max_iter=tuning.MANAGEABLE)
    is_used = is_weight & (
        result.x > (tuning.FAINT if result.info.polished else tuning.RESOLVED) * result.x.max()
    )
    return owners[is_used] if result.status.name in ("SOLVED", "INACCURATE") else limits


def find_sparse_conflict(model: Model, clock: Clock, limits: Any) -> Conflict | None:
    """Return a proved conflict among few of these limits."""
    support = _cheapest_support(model, clock, limits)
    result = solve_among(model, clock, support)
    return read_certificate(model, support, result) if result.status.name == "PRIMAL_INFEASIBLE" else None


def least_right_side(model: Model, clock: Clock, limits: Any, limit: int) -> float:
    """Return how far one of a conflict's limits must give way for the others: inf if no distance will do.

    A certificate's tangents to the cones show less than that. Without an answer, -inf is returned.
    """
    posed, plain = model.posed_cones(limits, model.right), limits[limits < 2 * model.first_cone]
    rows = {"G": sp.hstack([model.rows(plain), -1.0 * (plain == limit)[:, None]]), "h": model.right[plain]}
    posed["F"] = sp.hstack([posed["F"], 1.0 * (2 * model.cone_rows(limits) == limit)[:, None]])
    with contextlib.suppress(OutOfTime):
        result = clock.solve(None, np.append(np.zeros(model.n), 1.0), **rows, **posed)
        if result.status.name in ("SOLVED", "PRIMAL_INFEASIBLE"):
            return model.right[limit] + result.objective
    return -np.inf
