"""Checks of Farkas certificates and descent rays, on any problem.

A certificate with a residual proves only that no solution is smaller than its amount over that
residual. The part of a residual that is rounding of its own terms does not count against it.
"""

import math

from ..jit import Floats, inline, kernel, struct
from ..linalg.compensated import value_of
from ..linalg.cones import is_conic, part_of, radius
from ..linalg.matrix import dot_row
from ..linalg.vectors import TINY, all_finite, dot, fill, norm, rescale
from ..problem.answer import Answer, admit_multipliers, multiply_out
from ..problem.canonical import Problem, multiply_by_p, support
from . import tuning
from .measurement import cone_violation


@struct
class Proof:
    """What a certificate of norm 1 proves, and how exactly."""

    amount: float  # -(b'y + h'z + ...), or the descent -c'x; 0 if within rounding
    residual: float
    excess: float  # the largest residual of a constraint beyond its own rounding
    error: float  # the residual, with a ray's Px taken relative to P
    is_straight: bool  # a ray's curvature is within rounding of zero


@kernel
def _balance(proof: Proof, answer: Answer, problem: Problem, negligible: float) -> None:
    """Let the bounds' multipliers cancel C'y. A far bound leaves a negligible entry as a residual."""
    amount = terms = residual = excess = 0.0
    for i in range(problem.n, problem.size):
        term = support(problem, i, answer.v[i])
        amount, terms = amount - term, terms + abs(term)
    for j in range(problem.n):
        left = value_of(answer.sums, j)
        term = support(problem, j, -left)
        if term < math.inf and not (abs(left) < negligible and term > tuning.FAR_BOUND * abs(left)):
            answer.z_box[j], amount, terms = -left, amount - term, terms + abs(term)
        else:
            answer.z_box[j], residual = 0.0, max(residual, abs(left))
            excess = max(excess, abs(left) - tuning.CERTIFICATE_ROUNDING * answer.sums.terms[j])
    if amount > tuning.PROOF_ROUNDING * terms:
        proof.amount, proof.residual, proof.excess, proof.error = amount, residual, excess, residual


@kernel
def check_farkas(proof: Proof, answer: Answer, problem: Problem) -> None:
    """Make the rows' multipliers admissible, balance them with the bounds', and measure the result."""
    n, v = problem.n, answer.v
    proof.amount, proof.residual, proof.excess, proof.error = 0.0, math.inf, math.inf, math.inf
    for i in range(n, problem.size):
        if not support(problem, i, v[i]) < math.inf or problem.diagonal[i] < 0.0:
            v[i] = 0.0
    admit_multipliers(answer, problem)
    size = norm(v[n:])
    if not 0.0 < size < math.inf:
        return
    rescale(v[n:], 1.0 / size)
    fill(v[:n], 0.0)
    multiply_out(answer, problem, False, False)
    if all_finite(answer.sums.low[:n]):
        _balance(proof, answer, problem, 0.0)
        if proof.amount == 0.0:
            _balance(proof, answer, problem, tuning.CERTIFICATE_BACKWARD)


@inline
def _is_stopped(problem: Problem, i: int, move: float) -> bool:
    return support(problem, i, move) < math.inf and not is_conic(problem.cones, i)


@kernel
def _leaves_a_row(problem: Problem, x: Floats, allowed: float) -> bool:
    for i in range(problem.n, problem.size):
        move = dot_row(problem.matrix, i, x)
        if abs(move) > allowed and _is_stopped(problem, i, move):
            return True
    return False


@kernel
def check_ray(proof: Proof, answer: Answer, problem: Problem, c: Floats, hopeless: float) -> None:
    """Make x a direction that the bounds allow, and measure it as a ray for the linear cost c.

    One whose error plainly exceeds `hopeless` proves nothing, and is spared the exact products.
    """
    n, x, px, sums = problem.n, answer.v, answer.scratch, answer.sums
    proof.amount, proof.residual, proof.excess, proof.error = 0.0, math.inf, math.inf, math.inf
    for j in range(n):
        if support(problem, j, x[j]) < math.inf:
            x[j] = 0.0
    size = norm(x[:n])
    if not (0.0 < size < math.inf and dot(c, x) < 0.0):
        return
    rescale(x[:n], 1.0 / size)
    multiply_by_p(problem, x, px)
    amount = terms = curvature = curvature_terms = violation = excess = 0.0
    for j in range(n):
        amount, terms = amount - c[j] * x[j], terms + abs(c[j] * x[j])
        curvature += x[j] * px[j]
        curvature_terms += abs(problem.diagonal[j]) * (x[j] * x[j] + tuning.RAY_NOISE)
    is_concave = curvature < -tuning.STRAIGHT * curvature_terms
    bend = 0.0 if is_concave else norm(px) / (norm(problem.diagonal[:n]) + TINY)
    if bend > hopeless or _leaves_a_row(problem, x, hopeless):
        return
    multiply_out(answer, problem, False, False)
    for i in range(n, problem.size):
        move = value_of(sums, i)
        if _is_stopped(problem, i, move):
            violation = max(violation, abs(move))
            excess = max(excess, abs(move) - tuning.CERTIFICATE_ROUNDING * sums.terms[i])
    for k in range(problem.cones.count):
        move, own = cone_violation(answer, problem, k, 0.0), part_of(problem.cones, k, sums.terms)
        violation = max(violation, move)
        excess = max(excess, move - tuning.CERTIFICATE_ROUNDING * (own[0] + radius(own)))
    if amount > tuning.PROOF_ROUNDING * terms and all_finite(sums.low[n:]) and all_finite(px):
        proof.amount, proof.residual, proof.excess = amount, max(violation, norm(px)), excess
        proof.error, proof.is_straight = max(violation, bend), curvature <= tuning.STRAIGHT * curvature_terms
