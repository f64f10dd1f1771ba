"""Whether a conflict among the constraints exceeds the tolerances. A smaller one is no infeasibility."""

import math

from ..jit import inline, kernel
from ..jit.primitives import rough_exp2, rough_log2
from ..linalg.cones import is_conic, part_of
from ..linalg.vectors import TINY, clip, norm
from ..presolve.residues import Residues, residue_in
from ..problem.answer import Answer
from ..problem.canonical import Problem, support
from ..settings import CompiledSettings
from . import tuning
from .tolerances import limit_tolerance


@inline
def limit_rounding(problem: Problem, settings: CompiledSettings) -> float:
    """Return the share of a row's terms that its data leave open, beyond what any double does."""
    return tuning.SINGLE_ROUNDING if problem.is_single and settings.eps_rel > 0.0 else 0.0


@kernel
def find_contradiction(problem: Problem, settings: CompiledSettings) -> int:
    """Return a quantity whose own limits are infinite on their tight side or cross too far, or -1.

    A row may miss both of its limits, and a variable is put on one of them.
    """
    for i in range(problem.size):
        lower, upper = problem.lower[i], problem.upper[i]
        if not upper - lower >= 0.0:
            size = min(abs(lower), abs(upper))
            allowed = limit_tolerance(settings, size) + limit_rounding(problem, settings) * size
            if not lower - upper <= (allowed if i < problem.n else 2.0 * allowed) < math.inf:
                return i
    return -1


@kernel
def _unit_of_row(problem: Problem, residues: Residues, i: int) -> float:
    """Return the geometric mean of what row i changes when a variable moves by 1, or by as much as costs 1.

    A row of zeros or of rounding errors has no unit, and gives infinity.
    """
    matrix, logarithms, count = problem.matrix, 0.0, 0
    residue = residue_in(residues, matrix, i)
    for q in range(matrix.start[i], matrix.start[i + 1]):
        if abs(matrix.value[q]) > residue:
            weight = math.sqrt(max(problem.diagonal[matrix.index[q]], 1.0))
            logarithms, count = logarithms + rough_log2(abs(matrix.value[q]) / weight + TINY), count + 1
    return rough_exp2(logarithms / count) if count > 0 else math.inf


@kernel
def tolerated_amount(
    certificate: Answer, problem: Problem, residues: Residues, settings: CompiledSettings
) -> float:
    """Return how much a checked Farkas certificate may prove while some x still passes the primal test.

    Limits in tiny units would pass any absolute test, so it shrinks with them, unless they are mere noise.
    """
    weights = row_limits = bounds = bound_terms = units = 0.0
    for i in range(problem.n, problem.size):
        weight = abs(certificate.v[i])
        if weight > 0.0 and not is_conic(problem.cones, i):
            weights, units = weights + weight, units + weight * _unit_of_row(problem, residues, i)
            row_limits += abs(support(problem, i, certificate.v[i]))
    for k in range(problem.cones.count):  # a cone may miss by its head
        weight = abs(certificate.v[problem.cones.start[k]])
        weights, row_limits = (
            weights + weight,
            row_limits + weight * norm(part_of(problem.cones, k, problem.lower)),
        )
    for j in range(problem.n):
        held = abs(support(problem, j, certificate.z_box[j]))
        least = abs(clip(0.0, problem.lower[j], problem.upper[j]))
        bounds, bound_terms = bounds + held, bound_terms + max(held, certificate.sums.terms[j] * least)
    if row_limits + bounds > tuning.TINY_UNIT * units:
        weights = min(weights, (row_limits + bounds) / tuning.TINY_UNIT)
    rounding = tuning.PROOF_ROUNDING + limit_rounding(problem, settings)
    return settings.eps_abs * weights + settings.eps_rel * row_limits + rounding * (row_limits + bound_terms)
