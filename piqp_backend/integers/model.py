"""A problem in SciPy's terms, and changes that keep its integers and optimum but shorten the search."""

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.sparse.linalg import splu

from ..jit import to_numpy
from ..problem.canonical import Problem
from ..problem.data import Data
from . import tuning


@dataclasses.dataclass
class Model:
    """The rows are A, G and F below each other. Those of F have -g as their lower limit."""

    P: Any
    c: Any
    rows: Any
    lower: Any
    upper: Any
    p: int
    cones: Any
    variables: Any  # a row each for lb, ub, the two sides of a box around all solutions, and the mask
    switches: Any  # the binary variable that forces each to zero, or -1
    tolerances: tuple[float, float]  # of a row: absolute, and relative to its terms
    constant: float = 0.0

    @classmethod
    def of(
        cls, given: Problem, cones: Any, box: tuple[Any, Any], mask: Any, switches: Any, settings: Any
    ) -> "Model":
        """Copy a compiled problem, with bounds that were stated and those that were found."""
        n, start = given.n, to_numpy(given.matrix.start)[: given.size + 1]
        parts = (to_numpy(part)[: start[-1]] for part in (given.matrix.value, given.matrix.index))
        stacked, lower, upper = (
            sp.csr_array((*parts, start), (given.size, n)),
            to_numpy(given.lower),
            to_numpy(given.upper),
        )
        stacked.eliminate_zeros()
        P = sp.csr_array(stacked[:n] + stacked[:n].T + sp.diags_array(to_numpy(given.diagonal)[:n]))
        variables = np.array([lower[:n], upper[:n], *box, mask])
        tolerances = (
            settings.eps_abs,
            max(settings.eps_rel, tuning.SINGLE if given.is_single else tuning.ROUNDING),
        )
        rows = stacked[n:], lower[n:], upper[n:], given.p, cones
        return cls(P, to_numpy(given.c), *rows, variables, switches, tolerances)

    @property
    def last_row(self) -> int:
        """Where the rows of G end."""
        return len(self.lower) - int(self.cones.sum())

    @property
    def mask(self) -> Any:
        """1 for each integer."""
        return self.variables[4].copy()

    def data(self) -> Data:
        """Return the relaxation."""
        p, last, (lb, ub) = self.p, self.last_row, self.variables[:2]
        A, G, F = self.rows[:p], self.rows[p:last], self.rows[last:]
        rest = self.upper[p:last], lb, ub, self.lower[p:last], F, -self.lower[last:], self.cones
        return Data(self.P, self.c, A, self.upper[:p], G, *rest)

    def has_whole_ray(self, ray: Any) -> bool:
        """Tell whether the cones let a ray be whole: it can be rounded inside them, or scaled."""
        moving = abs(ray[self.mask > 0])
        if len(self.cones) == 0 or not moving.max() > tuning.NEGLIGIBLE * abs(ray).max():
            return True
        moves = np.split(self.rows[self.last_row :] @ ray, np.cumsum(self.cones)[:-1])
        least = tuning.WHOLE * abs(self.rows[self.last_row :]).max() * abs(ray).max()
        is_inside = all(
            len(m) < 3 or abs(m[0]) <= least or m[0] - np.linalg.norm(m[1:]) > least for m in moves
        )
        multiples = np.outer(np.arange(1, tuning.MOST_MULTIPLE), moving / moving.max())
        return is_inside or bool((abs(multiples - multiples.round()).max(axis=1) < tuning.WHOLE).any())


def implied_integers(model: Model) -> Any:
    """Mark continuous variables, such as start-ups, that are whole at some optimum for any whole integers.

    Such a one has a linear cost, and its bounds and rows leave it a range with whole ends.
    """
    rows, is_continuous = model.rows.tocoo(), model.mask == 0
    row, is_own, count = rows.row, is_continuous[rows.col], len(model.lower)
    unit = np.bincount(row, abs(rows.data) * is_own, count)
    is_whole_row = (np.bincount(row, is_own, count) == 1) & (np.arange(count) < model.last_row)
    with np.errstate(all="ignore"):  # an infinite limit has the remainder NaN
        is_whole_row &= np.bincount(row, np.fmod(rows.data, unit[row]) != 0, count) == 0
        is_whole_row &= ~(abs(np.fmod([model.lower, model.upper], unit)) > 0).any(axis=0)
        is_continuous &= ~(abs(np.fmod(model.variables[:2], 1)) > 0).any(axis=0)
    return is_continuous & (abs(model.P).sum(axis=0) + ~is_whole_row @ abs(model.rows) == 0)


def condense(model: Model) -> Model:
    """Solve the equalities for free variables, such as residuals and states, if few others are left."""
    (lb, ub, *_), pattern, p, last = model.variables, abs(model.rows), model.p, model.last_row
    is_kept_row = np.where(np.arange(len(model.lower)) < last, pattern @ model.mask > 0, True)
    is_free = (lb == -np.inf) & (ub == np.inf) & (model.mask == 0) & (is_kept_row[p:] @ pattern[p:] == 0)
    free = np.flatnonzero(is_free)
    match = maximum_bipartite_matching(sp.csr_matrix(model.rows[:p][:, free]), "column")
    rows, solved = np.flatnonzero(match >= 0), free[match[match >= 0]]
    kept = np.setdiff1d(np.arange(len(lb)), solved)
    if len(solved) == 0 or len(kept) > tuning.MOST_CONDENSED or len(solved) > tuning.MOST_SOLVED:
        return model
    block = sp.csc_array(model.rows[rows][:, solved])
    sizes = abs(block).max(axis=0).toarray().reshape(-1, 1)
    # Rows that depend on one another up to rounding let only a random right side grow.
    probe = abs(block) @ (1 / sizes.ravel()) * np.random.default_rng(0).uniform(-1, 1, len(rows))
    right = np.column_stack([-model.rows[rows][:, kept].toarray(), model.upper[rows], probe])
    try:
        found = splu(block).solve(right)
    except RuntimeError:  # they do so exactly
        return model
    largest = (sizes * abs(found)).max(axis=0)
    if not np.all(largest <= tuning.MOST_GROWTH * abs(right).max(axis=0)):
        return model
    found = _beyond_noise(found, largest / sizes)[:, :-1]
    basis, origin = np.zeros((len(lb), len(kept))), np.zeros(len(lb))
    basis[kept, np.arange(len(kept))], basis[solved], origin[solved] = 1.0, found[:, :-1], found[:, -1]
    return _substituted(model, basis, origin, kept)


def _beyond_noise(values: Any, terms: Any) -> Any:
    return np.where(abs(values) > tuning.NOISE * terms, values, 0.0)


def _substituted(model: Model, basis: Any, origin: Any, kept: Any) -> Model:
    """Put `basis @ x + origin` for x. Rows that cancel go: the solved ones, and those that depend on them."""
    spread, place = sp.csr_array(basis), np.arange(len(model.lower))
    rows, terms = model.rows @ spread, abs(model.rows) @ abs(spread)
    is_left = abs(rows).sum(axis=1) > tuning.CANCELLED * terms.sum(axis=1)
    others, gradient = np.flatnonzero(is_left | (place >= model.last_row)), model.P @ origin + model.c
    P = _beyond_noise(basis.T @ (model.P @ basis), abs(basis.T) @ (abs(model.P) @ abs(basis)))
    c = _beyond_noise(gradient @ basis, (abs(model.P) @ abs(origin) + abs(model.c)) @ abs(basis))
    shift, switches = model.rows[others] @ origin, model.switches[kept]
    return Model(
        sp.csr_array((P + P.T) / 2),
        c,
        sp.csr_array(rows.multiply(abs(rows) > tuning.NOISE * terms))[others],
        model.lower[others] - shift,
        model.upper[others] - shift,
        int(np.count_nonzero(others < model.p)),
        model.cones,
        model.variables[:, kept],
        np.where(switches >= 0, np.searchsorted(kept, switches), -1),
        model.tolerances,
        model.constant + origin @ (gradient + model.c) / 2,
    )


def shrink_coefficients(model: Model) -> Model:
    """Where one value of a binary variable leaves a one-sided row room to spare, take that room away."""
    rows, (_, _, lowest, highest, mask) = model.rows.tocoo(), model.variables
    row, column, count, (absolute, relative) = rows.row, rows.col, len(model.lower), model.tolerances
    sign, place = np.where(model.upper < np.inf, 1.0, -1.0), np.arange(count)
    is_one_sided = (np.isinf(model.lower) != np.isinf(model.upper)) & (place < model.last_row)
    entries = sign[row] * rows.data
    right = np.where(is_one_sided, np.where(sign > 0, model.upper, -model.lower), 0.0)
    most = entries * np.where(entries > 0, highest[column], lowest[column])
    excess = np.bincount(row, most, count) - right  # by which the row can be missed
    tolerance = absolute + relative * (np.bincount(row, abs(most), count) + abs(right))
    needed = np.where(is_one_sided & (excess > tuning.CLEAR * tolerance), excess + tolerance, np.inf)[row]
    is_binary = ((mask == 1) & (lowest == 0) & (highest == 1))[column]
    is_shrunk = is_binary & (needed < (1 - tuning.WORTH_TIGHTENING) * abs(entries))
    if not is_shrunk.any():
        return model
    new = np.where(is_shrunk, np.copysign(needed, entries), entries)
    old_sum, new_sum = (np.bincount(row, v * (is_shrunk & (entries > 0)), count) for v in (entries, new))
    lower, upper = ((side - sign * old_sum) + sign * new_sum for side in (model.lower, model.upper))
    variables, used = model.variables.copy(), column[np.isin(row, row[is_shrunk])]
    variables[:2, used] = variables[2:4, used]  # the old rows may have been what implied the box
    shrunk = sp.csr_array((sign[row] * new, (row, column)), rows.shape)
    return dataclasses.replace(model, rows=shrunk, lower=lower, upper=upper, variables=variables)
