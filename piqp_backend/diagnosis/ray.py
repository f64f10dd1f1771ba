"""Narrows a direction of unbounded descent down to few variables."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from . import tuning
from .model import Clock, Model


def _is_ray(model: Model, blocking: Any, ray: Any) -> bool:
    is_allowed = np.all(blocking @ ray <= tuning.FAINT * (abs(blocking) @ abs(ray)))
    return bool(is_allowed and model.c @ ray < 0)


def find_sparse_ray(model: Model, clock: Clock, ray: Any) -> Any:
    """Return the least ray in a weighted 1-norm, among the variables that the given one moves."""
    P = model.P + sp.tril(model.P, -1).T
    blocking = sp.csc_array(sp.vstack([model.rows(model.finite()), P, -P]))
    for cut in tuning.CUTS:
        moving = np.flatnonzero(abs(ray) > cut * abs(ray).max())
        signs = sp.diags_array(np.sign(ray[moving]))
        cost = np.random.default_rng(tuning.SEED).uniform(1, 2, len(moving))
        cost *= np.where(model.is_named[moving], 1.0, tuning.UNCOUNTED)
        descent = model.c[moving] @ signs
        if not descent.min() < 0:
            continue
        rows = {"G": blocking[:, moving] @ signs, "h": 0.0, "A": [descent / -descent.min()], "b": [-1.0]}
        result, found = clock.solve(None, cost, **rows, lb=0.0), np.zeros(model.n)
        found[moving] = signs @ np.where(result.x > tuning.FAINT * result.x.max(), result.x, 0.0)
        if result.status.name == "SOLVED" and _is_ray(model, blocking, found):
            return found
    return ray
