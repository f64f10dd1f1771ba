"""The sides from which the dual method starts: the plainest, those of the last solution, or a guess's."""

import math

from ...jit import inline, kernel
from ...linalg.matrix import add_row, dot_row, row_values
from ...linalg.vectors import clip, copy, fill, norm
from ...presolve.record import NONE
from ...problem.answer import Answer
from ...problem.canonical import Problem
from ..tuning import TOUCHING
from .state import Dual, limit_of


@inline
def _has_finite_limit(dual: Dual, i: int) -> bool:
    return abs(limit_of(dual, i)) < math.inf


@kernel
def start_plainly(dual: Dual, problem: Problem) -> None:
    """Only equalities are active, and if variables are held, the bounds nearest to zero."""
    fill(dual.side, 0.0)
    fill(dual.multiplier, 0.0)
    for j in range(problem.n):
        dual.x[j] = clip(0.0, dual.lower[j], dual.upper[j])
        if dual.lower[j] == dual.upper[j] or (dual.holds and dual.x[j] == dual.upper[j]):
            dual.side[j] = 1.0
        elif dual.holds and dual.x[j] == dual.lower[j]:
            dual.side[j] = -1.0
    for k in range(dual.row_count):
        if dual.lower[dual.rows[k]] == dual.upper[dual.rows[k]]:
            dual.side[dual.rows[k]] = 1.0
    dual.has_working_set = False


@kernel
def start_as_before(dual: Dual, problem: Problem) -> None:
    """Keep the last sides and multipliers, and the factor too unless the new limits rule one out."""
    for i in range(problem.size):
        if dual.side[i] == 0.0:
            continue
        if dual.side[i] * dual.multiplier[i] < 0.0 and dual.lower[i] < dual.upper[i]:
            dual.multiplier[i] = 0.0  # it was an equality, or its sign is noise
        is_gone = i >= problem.n and problem.matrix.start[i + 1] - problem.matrix.start[i] < 2
        if is_gone or not _has_finite_limit(dual, i):
            dual.side[i], dual.multiplier[i], dual.has_working_set = 0.0, 0.0, False
        elif i < problem.n and dual.place[i] == NONE:
            dual.x[i] = limit_of(dual, i)


@inline
def _guess_side(dual: Dual, i: int, value: float, multiplier: float, touching: float, least: float) -> None:
    if multiplier > least or value + touching > dual.upper[i]:
        dual.side[i] = 1.0
    elif multiplier < -least or value - touching < dual.lower[i]:
        dual.side[i] = -1.0
    elif dual.lower[i] < dual.upper[i]:
        dual.side[i] = 0.0
    if not _has_finite_limit(dual, i):
        dual.side[i] = 0.0


@kernel
def start_from_guess(dual: Dual, problem: Problem, guess: Answer) -> None:
    """Take the limits that the guess touches, or whose multipliers are more than noise."""
    start_plainly(dual, problem)
    x, matrix, z = guess.v[: problem.n], problem.matrix, dual.gradient
    touching, least = TOUCHING * norm(x), TOUCHING * max(norm(guess.z_box), norm(guess.v[problem.n :]))
    copy(z, guess.z_box)
    for k in range(len(dual.rows) - dual.singletons, len(dual.rows)):
        add_row(z, guess.v[dual.rows[k]], matrix, dual.rows[k])
    for j in range(problem.n):
        _guess_side(dual, j, x[j], z[j], touching, least)
    for k in range(dual.row_count):
        i = dual.rows[k]
        size = norm(row_values(matrix, i))
        _guess_side(dual, i, dot_row(matrix, i, x), guess.v[i], touching * size, least)
