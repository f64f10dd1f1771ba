"""Makes the cost of a variable that a binary one switches off rise as that one falls.

If x = 0 unless z = 1, then d x² may be read as d x² / z (Frangioni and Gentile, 2006). That is a cone. But
adding d w (1 - z)(2x - wz), which is zero wherever z is whole, leaves a QP, and gives the same bound at the
root if w is the cone program's x / z (Wu, Sun, Li and Zheng, 2017).
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..problem.data import Data
from . import tuning
from .model import Model


def _largest_diagonal(block: Any, chosen: Any) -> Any:
    """Nearly maximise the trace of a diagonal that leaves a block of unit diagonal semidefinite.

    Newton's method follows the central path of that semidefinite program.
    """
    block, diagonal = block + tuning.RIDGE * np.eye(len(block)), np.zeros(len(block))
    inverse = scipy.linalg.cho_solve(scipy.linalg.cho_factor(block), np.eye(len(block)))
    diagonal[chosen], mu = 1 / (2 * len(block) * inverse.diagonal()[chosen]), 1.0
    for _ in range(tuning.MOST_SPLITTING_STEPS):
        inverse, d = np.linalg.inv(block - np.diag(diagonal))[np.ix_(chosen, chosen)], diagonal[chosen]
        gradient = 1 / mu + 1 / d - inverse.diagonal()
        step = d * np.linalg.solve(inverse**2 * np.outer(d, d) + np.eye(len(d)), d * gradient)
        length = 1.0
        while (d + length * step).min() <= 0 or not _is_definite(block, chosen, d + 1.1 * length * step):
            length *= 0.7
        diagonal[chosen] = d + length * step
        if gradient @ step < 1 + len(d) / 10:
            if mu < tuning.SPLITTING_GAP * d.mean():
                break
            mu /= 4
    return np.where(diagonal > np.sqrt(tuning.RIDGE), diagonal, 0.0)


def _is_definite(block: Any, chosen: Any, d: Any) -> bool:
    rest = block.copy()
    rest[chosen, chosen] -= d
    return scipy.linalg.lapack.dpotrf(rest, overwrite_a=True)[1] == 0


def separable_part(P: Any, is_switched: Any) -> Any:
    """Return a diagonal, on the switched variables, that can be taken from P."""
    (_, block_of), diagonal = connected_components(P, directed=False), P.diagonal()
    sizes, is_switched = np.bincount(block_of)[block_of], is_switched & (diagonal > 0)
    shares = 1.0 * (is_switched & (sizes == 1))
    numbers, first = np.unique(np.where(is_switched & (sizes > 1), block_of, -1), return_index=True)
    work = np.maximum(sizes[first][numbers >= 0], 50.0) ** 3  # a smaller one takes as long in Python
    order = np.argsort(work, kind="stable")
    for number in numbers[numbers >= 0][order][np.cumsum(work[order]) <= tuning.MOST_SPLIT]:
        members = np.flatnonzero((block_of == number) & (diagonal > 0))
        scale = diagonal[members] ** -0.5
        block = P[members][:, members].toarray() * np.outer(scale, scale)
        if _is_definite(block, np.arange(len(block)), -tuning.RIDGE / 2):
            shares[members] = _largest_diagonal(block, np.flatnonzero(is_switched[members]))
    return (1 - tuning.KEPT_CURVATURE) * shares * diagonal


class Perspectives(NamedTuple):
    """The variables that have one."""

    switched: Any
    curvature: Any  # 2d
    scale: Any  # their largest magnitudes


def find_perspectives(model: Model) -> Perspectives:
    """A switched variable needs bounds, and a square of its own in the cost."""
    reach = np.maximum(-model.variables[2], model.variables[3])
    separable = separable_part(model.P, (model.switches >= 0) & (reach < np.inf))
    return Perspectives(np.flatnonzero(separable), separable[separable > 0], reach[separable > 0])


def with_cones(model: Model, perspectives: Perspectives) -> Data:
    """Pose the perspective relaxation. Each new variable t is above (x / scale)² / z."""
    (switched, curvature, scale), data = perspectives, model.data()
    n, count = len(model.c), len(switched)
    t, z, first = n + np.arange(count), model.switches[switched], 3 * np.arange(count)
    places = (
        np.concatenate([first, first, first + 1, first + 1, first + 2]),
        np.concatenate([t, z, t, z, switched]),
    )
    cones = sp.csr_array(
        (np.append(np.repeat([1, 1, 1, -1], count), 2 / scale), places), (3 * count, n + count)
    )
    P = model.P - sp.csr_array((curvature, (switched, switched)), (n, n))
    A, G, F = (
        sp.csr_array((M.data, M.indices, M.indptr), (M.shape[0], n + count)) for M in (data.A, data.G, data.F)
    )
    return data._replace(
        P=sp.block_diag([P, sp.csr_array((count, count))], "csr"),
        c=np.append(data.c, curvature * scale**2 / 2),
        A=A,
        G=G,
        lb=np.pad(data.lb, (0, count), constant_values=-np.inf),
        ub=np.pad(data.ub, (0, count), constant_values=np.inf),
        F=sp.vstack([F, cones], "csr"),
        g=np.pad(data.g, (0, 3 * count)),
        cones=np.pad(data.cones, (0, count), constant_values=3),
    )


def with_products(model: Model, perspectives: Perspectives, z_cone: Any) -> Model:
    """Add the terms for the w that the cones' multipliers show. Any w would be valid."""
    n, (x, curvature, scale), (_, _, lowest, highest, _) = len(model.c), perspectives, model.variables
    if len(x) == 0:
        return model
    z, (head, second, tail) = model.switches[x], z_cone[-3 * len(x) :].reshape(-1, 3).T
    with np.errstate(all="ignore"):
        w = np.clip(np.nan_to_num(-scale * tail / (head + second)), lowest[x], highest[x])
    cross, places = -curvature * w, (np.concatenate([x, z, z]), np.concatenate([z, x, z]))
    added = sp.csr_array((np.concatenate([cross, cross, -cross * w]), places), (n, n))
    c = model.c - np.bincount(x, cross, n) + np.bincount(z, cross * w / 2, n)
    return dataclasses.replace(model, P=model.P + added, c=c)
