"""The least change of the limits that lets some x meet them all."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from . import tuning
from .model import Clock, Model


def find_repair(model: Model, clock: Clock, is_held: Any, norm: int) -> tuple[str, Any]:
    """Return the name of the solver's status and, if that is SOLVED, the new right-hand sides."""
    is_free = model.is_counted & ~is_held
    if np.any((model.right == -np.inf) & ~is_free):
        return "PRIMAL_INFEASIBLE", model.right
    lower, upper = -model.right[::2], model.right[1::2]
    is_void = np.repeat((lower == np.inf) | (upper == -np.inf), 2) & (model.right == -np.inf)
    right = np.where(is_void, np.inf, model.right)
    is_apart = np.repeat(lower > upper, 2)  # crossed limits cannot share a row
    moving, n = np.flatnonzero(is_free & np.isfinite(right)), model.n

    row_of = np.where(
        is_apart & (np.arange(len(right)) % 2 == 1), np.arange(len(right)), np.arange(len(right)) & -2
    )
    rows, row_of = np.unique(row_of, return_inverse=True)
    h_lower, h = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    h_lower[row_of[::2]], h[row_of[1::2]] = -right[::2], right[1::2]
    places = row_of[moving], np.arange(len(moving))
    give = sp.csr_array((1.0 - 2.0 * (moving % 2), places), (len(rows), len(moving)))

    weights = np.append(np.zeros(n), np.ones(len(moving)))
    ties = 1 + np.random.default_rng(tuning.SEED).uniform(0, tuning.TIE, len(weights))
    P, c = (None, weights * ties) if norm == 1 else (sp.diags_array(weights, format="csc"), 0 * weights)
    G, lb = sp.hstack([model.quantities[rows // 2], give]), np.where(weights > 0, 0.0, -np.inf)
    result = clock.solve(P, c, G=G, h=h, h_lower=h_lower, lb=lb)

    x = result.x[:n]
    values, terms = np.outer(model.quantities @ x, [-1.0, 1.0]).ravel(), abs(model.quantities) @ abs(x)
    is_moved = is_void.copy()
    is_moved[moving] = result.x[n:] > tuning.FAINT * np.minimum(
        terms[moving // 2] + abs(right[moving]), result.x[n:].max(initial=0)
    )
    return result.status.name, np.where(is_moved & (values > model.right), values, model.right)
