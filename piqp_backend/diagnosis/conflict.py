"""Narrows a Farkas certificate down to an irreducible set of limits.

With the limits as Mx <= r, the certificates are the y >= 0 with M'y = 0 and r'y < 0. The support of one is
irreducible exactly when the null space of its rows holds nothing but y (Gleeson and Ryan, 1990).
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from . import tuning
from .model import Clock, Model, OutOfTime, row_sizes, without_empty_columns


class Conflict(NamedTuple):
    """Limits, and the positive weights with which they add up to a contradiction."""

    limits: Any
    weights: Any
    is_irreducible: bool = False
    tails: float = 0.0  # what those of cones add to the weighted right-hand sides


def find_plain_conflict(model: Model) -> Conflict | None:
    """Find a limit that no x meets by itself, or the two limits of one quantity that cross."""
    is_empty = np.repeat(np.diff(model.quantities.indptr) == 0, 2)
    for limit in np.flatnonzero(model.right < np.where(is_empty, -tuning.FAINT, -np.finfo(float).max))[:1]:
        return Conflict(np.array([limit]), np.ones(1), True)
    for quantity in np.flatnonzero((model.right[::2] < -model.right[1::2]) & ~is_empty[::2])[:1]:
        return Conflict(2 * quantity + np.arange(2), np.ones(2), True)
    return None


def _is_proof(rows: Any, right: Any, weights: Any) -> bool:
    """Each column must cancel to the rounding of its own terms, so that no choice of units matters."""
    cancels = np.all(abs(weights @ rows) <= tuning.RESIDUAL * (weights @ abs(rows)))
    return bool(cancels and weights @ right < -tuning.MARGIN * (weights @ abs(right)))


def _weighted_columns(rows: Any, weights: Any) -> Any:
    """Return M' diag(weights), with each of its rows scaled to size 1."""
    columns = sp.csr_array(without_empty_columns(rows).T @ sp.diags_array(weights))
    return sp.diags_array(1 / row_sizes(columns)) @ columns


def _project_with_pivoting(columns: Any, vectors: Any) -> Any:
    """Iterate inversely. Unlike the solver's factors, one with pivoting tells a rank up to rounding."""
    rows, count = columns.shape
    shifts = tuning.SINGULAR * sp.eye_array(count), -tuning.SINGULAR * sp.eye_array(rows)
    factor = splu(sp.block_array([[shifts[0], columns.T], [columns, shifts[1]]], format="csc"))
    for _ in range(tuning.PROJECTIONS):
        vectors = tuning.SINGULAR * factor.solve(np.pad(vectors, ((0, 0), (0, rows))).T)[:count].T
    return vectors


def _project_by_solves(clock: Clock, columns: Any, vectors: Any) -> Any:
    """A projection that fails is left as it was, which shows no irreducibility."""
    solver = clock.solver(sp.eye_array(columns.shape[1], format="csc"), -vectors[0], A=columns, b=0.0)
    for vector in vectors:
        solver.update(c=-vector)
        if (result := clock.run(solver)).status.name != "SOLVED":
            break
        vector[:] = result.x
    return vectors


def _null_vectors(clock: Clock, rows: Any, weights: Any) -> Any:
    """Project the weights, and arbitrary vectors, on the null space. They come as multiples of weights."""
    columns = _weighted_columns(rows, weights)
    vectors = np.random.default_rng(tuning.SEED).normal(size=(tuning.PROBES + 1, len(weights)))
    vectors[0] = 1.0
    if sum(columns.shape) <= tuning.MOST_PIVOTED:
        return _project_with_pivoting(columns, vectors)
    return _project_by_solves(clock, columns, vectors)


def _purify(model: Model, clock: Clock, limits: Any, weights: Any) -> Conflict | None:
    """Make a rough certificate exact, and move it along null vectors until it is the only one."""
    best = None
    for _ in range(len(limits) if len(limits) <= tuning.MOST_PIVOTED // 2 else tuning.COSTLY_ROUNDS):
        rows, right = model.rows(limits), model.right[limits]
        try:
            clock.left()
            own, *others = _null_vectors(clock, rows, weights)
        except OutOfTime:
            break
        if not (own.min() > tuning.PARALLEL and _is_proof(rows, right, own * weights)):
            return best
        best, other = Conflict(limits, own * weights), max(others / own, key=np.ptp)
        if np.ptp(other) < tuning.PARALLEL:
            return best._replace(is_irreducible=True)
        direction = other - (right * other) @ best.weights / (right @ best.weights)
        shares = 1 - direction / direction[np.argmax(abs(direction))]
        limits, weights = limits[shares > tuning.FAINT], (best.weights * shares)[shares > tuning.FAINT]
    return best


def _cheapest_weights(model: Model, clock: Clock, limits: Any, A: Any, b: Any) -> Any:
    """Solve an LP over weights y >= 0 with Ay = b, which ends at a vertex. Return the weights, or None."""
    cost = np.random.default_rng(tuning.SEED).uniform(1, 2, len(limits))
    cost *= np.where(model.is_counted[limits], 1.0, tuning.UNCOUNTED)
    result = clock.solve(None, cost, A=A, b=b, lb=0.0, max_iter=tuning.MANAGEABLE)
    if result.status.name == "PRIMAL_INFEASIBLE" or not result.x.max() > 0:
        return None
    return result.x * (result.x / result.x.max() > -result.z_box / max(-result.z_box.min(), 1.0))


def find_vertex(model: Model, clock: Clock, limits: Any) -> Conflict | None:
    """Return a proved conflict among these limits, irreducible if that could be shown.

    A solve resolves only some digits of the weights. Further ones cancel what the faintest leave behind.
    """
    rows = model.rows(limits)
    scale, weights = 1 / row_sizes(rows), np.zeros(len(limits))
    columns, right = _weighted_columns(rows, scale), sp.csr_array((model.right[limits] * scale)[None])
    b, size = np.append(np.zeros(columns.shape[0]), -1.0), 1.0
    found = _cheapest_weights(model, clock, limits, sp.vstack([columns, right]), b)
    while found is not None:
        used = np.flatnonzero(weights + size * found)
        if conflict := _purify(model, clock, limits[used], (scale * (weights + size * found))[used]):
            return conflict
        weights = weights + size * np.where(found > tuning.RESOLVED * found.max(), found, 0.0)
        left = columns @ weights
        left *= abs(left) > tuning.RESOLVED * (abs(columns) @ weights)
        before, size = size * found.max(), abs(left).max()
        if not tuning.SMALLEST < size < before / 2:
            return None
        found = _cheapest_weights(model, clock, limits, columns, -left / size)
    return None
