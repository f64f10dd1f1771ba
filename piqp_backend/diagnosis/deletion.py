"""The deletion filter (Chinneck and Dravnieks, 1991), for a conflict that a rank cannot show irreducible.

That is so where it passes through auxiliary variables. All of their definitions come with a constraint, so
it may need fewer partners than one certificate shows.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .conflict import Conflict, find_vertex
from .model import Clock, Model, without_empty_columns


def _definitions_behind(model: Model, limits: Any) -> Any:
    """Return the definitions of the auxiliary variables that these limits have, directly or not."""
    definitions = np.flatnonzero(np.isfinite(model.right) & ~model.is_counted)
    if len(definitions) == 0:
        return definitions
    links = abs(model.rows(np.concatenate([definitions, limits]))[:, np.flatnonzero(~model.is_named)])
    _, group = connected_components(sp.block_array([[None, links], [links.T, None]]), directed=False)
    is_behind = np.isin(group[: len(definitions)], group[len(definitions) : links.shape[0]])
    return definitions[is_behind]


def filter_conflict(model: Model, clock: Clock, conflict: Conflict) -> Iterator[Conflict]:
    """Yield ever smaller conflicts. A member goes only on a proof, and stays by a point without it."""
    members = conflict.limits[model.is_counted[conflict.limits]]
    limits = np.concatenate([members, _definitions_behind(model, conflict.limits)])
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
