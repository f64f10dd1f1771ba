"""How large the data force a solution to be. Sizes mean something only in an equilibrated problem."""

import math

from ..jit import Floats, kernel, struct
from ..linalg.vectors import TINY, norm
from ..problem.answer import Answer
from ..problem.canonical import Problem, cone_distance, least_value, multiply_by_p, support
from ..settings import CompiledSettings
from . import tuning
from .tolerances import Errors, Tolerances, find_tolerances


@struct
class Sizes:
    """The largest entries of a point's two parts."""

    x: float
    multipliers: float
    gradient: float  # Px + c, among forced sizes


@kernel
def find_sizes(sizes: Sizes, v: Floats, z_box: Floats) -> None:
    """Find the sizes that a point has."""
    sizes.x, sizes.multipliers = norm(v[: len(z_box)]), max(norm(v[len(z_box) :]), norm(z_box))


@kernel
def find_forced_sizes(
    forced: Sizes, problem: Problem, v: Floats, z_box: Floats, no_gradient: float, scratch: Floats
) -> None:
    """Find sizes that all solutions reach if this point is one, however far it has run off.

    x must reach the limits that exclude zero, each limit in so far as it bears the cost, and Px. The
    multipliers must balance the gradient. Up to `no_gradient` that is noise, and there is no cost to bear.
    """
    multiply_by_p(problem, v[: problem.n], scratch)
    px, curvature, energy = norm(scratch), norm(problem.diagonal[: problem.n]), 0.0
    forced.gradient = 0.0
    for j in range(problem.n):
        energy = max(energy, problem.diagonal[j] * v[j] * v[j])
        forced.gradient = max(forced.gradient, abs(scratch[j] + problem.c[j]))
    if not px > tuning.MOST_FORGIVEN * math.sqrt(curvature * energy):  # it may be the rounding of a huge x
        px = 0.0
    excluded = borne = 0.0
    gradient = max(px, norm(problem.c))
    for i in range(problem.n, problem.size if problem.soft > 0 else 0):  # all solutions share these too
        if problem.diagonal[i] < 0.0:
            gradient, forced.gradient = max(gradient, abs(v[i])), max(forced.gradient, abs(v[i]))
    load = gradient
    for k in range(problem.cones.count):
        excluded = max(excluded, cone_distance(problem, k))
    for i in range(problem.size):
        multiplier = z_box[i] if i < problem.n else v[i]
        excluded = max(excluded, abs(least_value(problem, i)))
        borne, load = max(borne, abs(support(problem, i, multiplier))), max(load, abs(multiplier))
    forced.x = max(max(excluded, borne / load if gradient > no_gradient else 0.0), px / (curvature + TINY))
    forced.multipliers = gradient


@kernel
def _energy_to_reach(problem: Problem, i: int) -> float:
    """Return the least sum of P's diagonal times x squared that takes quantity i from zero to its limits."""
    distance, matrix, yielding = least_value(problem, i), problem.matrix, 0.0
    if i < problem.n:
        return problem.diagonal[i] * distance * distance
    for q in range(matrix.start[i], matrix.start[i + 1]):
        curvature = problem.diagonal[matrix.index[q]]
        yielding += matrix.value[q] * matrix.value[q] / curvature if curvature > 0.0 else 0.0
    return distance * distance / yielding if yielding > 0.0 else 0.0


@kernel
def find_cancellation(errors: Errors, answer: Answer, problem: Problem, settings: CompiledSettings) -> float:
    """Return how many times as large x is as the objective and the limits need, or 0 if the gap is small.

    This holds in any units. The sizes above are norms, which one variable can set for all others.
    """
    allowed, energy, needed = Tolerances(), 0.0, errors.gap_scale + errors.cost_unit
    find_tolerances(allowed, errors, settings)
    for i in range(problem.size if errors.gap > allowed.gap else 0):
        energy = max(energy, problem.diagonal[i] * answer.v[i] * answer.v[i])
        needed = max(needed, _energy_to_reach(problem, i))
    return math.sqrt(energy / needed)
