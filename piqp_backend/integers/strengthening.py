"""Poses a problem more strongly: rounds of cuts on its perspective relaxation, then a QP as strong."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..engine.outcome import Outcome
from ..engine.workspace import Engine
from ..optimality.status import Status
from ..problem.data import Data
from . import tuning
from .model import Model, condense, implied_integers, shrink_coefficients
from .perspective import find_perspectives, with_cones, with_products
from .rounding import IMPLIED
from .separation import separate

Solve = Callable[[Data], tuple[Engine, Outcome]]


def _find_cuts(model: Model, is_implied: Any, engine: Engine, x: Any) -> tuple[Any, Any]:
    """Return the rows and limits of cuts that differ from one another, with entries of at most 1."""
    lowest = np.where(is_implied, np.ceil(model.variables[2] - tuning.INSIDE), model.variables[2])
    highest = np.where(is_implied, np.floor(model.variables[3] + tuning.INSIDE), model.variables[3])
    box, mask = np.column_stack([lowest, highest]).ravel(), model.mask + IMPLIED * is_implied
    found = np.empty(20 * (model.rows.nnz + len(model.c)))
    end = separate(engine, model.last_row, mask, box, np.array(model.tolerances), found)
    at, heads = 0, []
    while at < end:
        heads.append(at)
        at += 2 * int(found[at]) + 2
    first = np.array(heads, int)
    column, value = np.delete(found[:end], np.append(first, first + 1)).reshape(-1, 2).T
    row, column = np.repeat(np.arange(len(first)), found[first].astype(int)), column.astype(int)
    reach, largest = np.maximum(abs(lowest), abs(highest))[column], np.zeros(len(first))
    terms = abs(value) * np.where(reach < np.inf, reach, 1 + abs(x[column]))
    np.maximum.at(largest, row, terms)
    largest[largest == 0] = 1  # all of a cut's variables may be fixed at zero
    is_faint = (terms < tuning.FAINT * largest[row]) & (reach < np.inf)
    right = found[first + 1] + np.bincount(row, terms * np.where(is_faint, 1.0, tuning.SLACK), len(first))
    cuts = sp.csr_array(
        (np.where(is_faint, 0, value) / largest[row], (row, column)), (len(first), len(model.c))
    )
    cuts.eliminate_zeros()
    keys = cuts @ np.random.default_rng(0).random(len(model.c)) + right / largest
    _, distinct = np.unique(keys.round(7), return_index=True)
    return cuts[distinct], (right / largest)[distinct]


def _with_cuts(model: Model, cuts: Any, right: Any) -> Model:
    last = model.last_row
    rows = sp.vstack([model.rows[:last], cuts, model.rows[last:]], "csr")
    lower, upper = (
        np.insert(model.lower, last, np.full(len(right), -np.inf)),
        np.insert(model.upper, last, right),
    )
    return dataclasses.replace(model, rows=rows, lower=lower, upper=upper)


def strengthen(model: Model, solve: Solve) -> Model:
    """Return the model itself if nothing helps. No step relies on the accuracy of a solve."""
    model = condense(model)
    is_implied = implied_integers(model)
    model = cut = shrink_coefficients(model)
    perspectives, bounds = find_perspectives(model), list[float]()
    cuts, right = model.rows[:0], np.empty(0)
    for _ in range(tuning.MOST_CUTTING_ROUNDS):
        engine, outcome = solve(with_cones(solved := cut, perspectives))
        if Status(outcome.statistics.status) is not Status.SOLVED:
            break
        x = outcome.x[: len(model.c)]
        bounds.append(outcome.statistics.primal_obj)
        least = max(
            tuning.WORTH_CUTTING * (bounds[-1] - bounds[0]), tuning.TIGHT * abs(bounds[-1] + model.constant)
        )
        is_tight = (right - cuts @ x < tuning.TIGHT) & (bounds[-1] - bounds[0] > least)
        cuts, right = cuts[is_tight], right[is_tight]
        cut = _with_cuts(model, cuts, right) if len(right) else model
        if len(bounds) > 1 and bounds[-1] - bounds[-2] <= least:
            break
        new, limits = _find_cuts(solved, is_implied, engine, x)
        if len(limits) == 0:
            break
        cuts, right = sp.vstack([cuts, new], "csr"), np.append(right, limits)
        cut = _with_cuts(model, cuts, right)
    return with_products(cut, perspectives, outcome.z_cone)
