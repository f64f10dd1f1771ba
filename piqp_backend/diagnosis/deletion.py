"""The deletion filter (Chinneck and Dravnieks, 1991), for a conflict that a rank cannot show irreducible.

That is so where it has cones, or passes through auxiliary variables. All of their definitions come with a
constraint, so it may need fewer partners than one certificate shows.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .conflict import Conflict, find_vertex
from .curved import read_certificate, solve_among
from .model import Clock, Model, without_empty_columns


def _groups(model: Model) -> Any:
    """Number the limits so that those which share auxiliary variables, directly or not, are alike.

    One more entry stands for the cost.
    """
    finite, auxiliary = model.finite(), np.flatnonzero(~model.is_named)
    cost = sp.csr_array((abs(model.c) + model.P.diagonal())[None] * model.has_cost)
    links = sp.vstack([model.span(finite), cost], format="csr")[:, auxiliary]
    _, found = connected_components(sp.block_array([[None, links], [links.T, None]]), directed=False)
    groups = np.full(len(model.right) + 1, -1)
    groups[np.append(finite, -1)] = found[: len(finite) + 1]
    return groups


def _definitions_behind(model: Model, groups: Any, limits: Any) -> Any:
    """Return the definitions of the auxiliary variables that these limits have."""
    return np.flatnonzero(np.isin(groups[:-1], groups[limits]) & ~model.is_counted & np.isfinite(model.right))


def _filter_with_cones(model: Model, clock: Clock, conflict: Conflict, groups: Any) -> Iterator[Conflict]:
    """A definition may restrict the user's variables, as that of a root does. It goes with its owner."""

    def with_owners(found: Conflict, candidates: Any) -> Conflict:
        used, counted = groups[found.limits], found.limits[model.is_counted[found.limits]]
        owners = candidates[np.isin(groups[candidates], used) & ~np.isin(groups[candidates], groups[counted])]
        heaviest = [found.weights[used == groups[owner]].max() for owner in owners]
        return (
            Conflict(np.append(found.limits, owners), np.append(found.weights, heaviest), tails=np.nan)
            if len(owners)
            else found
        )

    conflict = with_owners(conflict, np.flatnonzero(model.is_counted & np.isfinite(model.right)))
    yield conflict
    members, is_decided = conflict.limits[model.is_counted[conflict.limits]], True
    for member in members[np.argsort(conflict.weights[model.is_counted[conflict.limits]], kind="stable")]:
        if member not in members:
            continue
        others = members[members != member]
        limits = np.append(others, _definitions_behind(model, groups, np.append(others, -1)))
        result = solve_among(model, clock, limits)
        if result.status.name == "PRIMAL_INFEASIBLE":
            yield (conflict := with_owners(read_certificate(model, limits, result), others))
            members = conflict.limits[model.is_counted[conflict.limits]]
        is_decided &= result.status.name in ("SOLVED", "PRIMAL_INFEASIBLE")
    yield conflict._replace(is_irreducible=is_decided and len(members) > 0)


def with_definitions(model: Model, limits: Any) -> Any:
    """Return some limits together with all definitions behind them."""
    return np.union1d(limits, _definitions_behind(model, _groups(model), limits))


def rests_on_cost(model: Model, limits: Any) -> bool:
    """Tell whether some of the limits are definitions that only the cost has."""
    groups = _groups(model)
    return groups[-1] in np.setdiff1d(groups[limits], groups[limits[model.is_counted[limits]]])


def filter_conflict(model: Model, clock: Clock, conflict: Conflict) -> Iterator[Conflict]:
    """Yield ever smaller conflicts. A member goes only on a proof, and stays by a point without it."""
    members, groups = conflict.limits[model.is_counted[conflict.limits]], _groups(model)
    limits = np.concatenate([members, _definitions_behind(model, groups, conflict.limits)])
    if model.is_cone[limits].any():
        yield from _filter_with_cones(model, clock, conflict, groups)
        return
    rows, right = without_empty_columns(model.rows(limits)), model.right[limits]
    solver, is_kept = clock.solver(None, np.zeros(rows.shape[1]), G=rows, h=right), np.ones(len(limits), bool)
    for k in range(len(members)):
        if not is_kept[k]:
            continue
        is_kept[k] = False
        solver.update(h=np.where(is_kept, right, np.inf))
        if clock.run(solver).status.name == "SOLVED":
            is_kept[k] = True
        elif (smaller := find_vertex(model, clock, limits[is_kept])) is None:
            return
        else:
            is_kept[: len(members)] = np.isin(members, smaller.limits)
            yield (conflict := smaller._replace(is_irreducible=False))
    yield conflict._replace(is_irreducible=len(members) > 0)
