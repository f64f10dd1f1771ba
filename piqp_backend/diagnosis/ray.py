"""Narrows a direction of unbounded descent down to few variables."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from . import tuning
from .model import Clock, Model


def _is_ray(model: Model, blocking: Any, ray: Any) -> bool:
    is_allowed = np.all(blocking @ ray <= tuning.RESIDUAL * (abs(blocking) @ abs(ray)))
    if len(model.cones):
        moves = np.split(model.quantities[model.first_cone :] @ ray, model.heads[1:] - model.first_cone)
        misses = np.array([np.linalg.norm(move[1:]) - move[0] for move in moves])
        is_allowed &= np.all(misses <= tuning.RESIDUAL * (model.span(2 * model.heads) @ abs(ray)))
    return bool(is_allowed and model.c @ ray < 0)


def find_sparse_ray(model: Model, clock: Clock, known: Any = None) -> Any:
    """Return the least ray in a weighted 1-norm, if possible among the variables that a known one moves."""
    P, n = model.P + sp.tril(model.P, -1).T, model.n
    plain, cones = np.setdiff1d(model.finite(), 2 * model.heads), model.quantities[model.first_cone :]
    blocking = sp.csc_array(sp.vstack([model.rows(plain), P, -P]))
    ways = sp.hstack([sp.eye_array(n), -sp.eye_array(n)], format="csc")  # each variable up, and each down
    speeds = np.ones(2 * n) if known is None else known @ ways
    for cut in tuning.CUTS[-1:] if known is None else tuning.CUTS:
        moving = np.flatnonzero(speeds > cut * speeds.max())
        descent = model.c @ ways[:, moving]
        if not descent.min() < 0:
            continue
        cost = np.random.default_rng(tuning.SEED).uniform(1, 2, len(moving))
        cost *= np.where(model.is_named[moving % n], 1.0, tuning.UNCOUNTED)
        rows = {"G": blocking @ ways[:, moving], "h": 0.0, "A": [descent / -descent.min()], "b": [-1.0]}
        rows |= {"F": cones @ ways[:, moving], "cones": model.cones}
        result = clock.solve(None, cost, **rows, lb=0.0)
        found = ways[:, moving] @ np.where(result.x > tuning.FAINT * result.x.max(), result.x, 0.0)
        if result.status.name == "SOLVED" and _is_ray(model, blocking, found):
            return found
    return known
