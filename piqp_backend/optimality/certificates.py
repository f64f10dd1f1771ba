"""Checks of Farkas certificates and descent rays, on any problem."""

import math

from ..jit import Floats, kernel, struct
from ..linalg.matrix import multiply
from ..linalg.vectors import TINY, all_finite, dot, fill, norm, rescale
from ..problem.answer import Answer
from ..problem.canonical import Problem, multiply_by_p, support
from . import tuning


@struct
class Proof:
    """What a certificate of norm 1 proves, and how exactly."""

    amount: float  # -(b'y + h'z + ...), or the descent -c'x; 0 if within rounding
    residual: float
    error: float  # a ray's residual, with Px taken relative to P
    is_flat: bool  # a ray's curvature is within rounding of zero


@kernel
def check_farkas(proof: Proof, answer: Answer, problem: Problem) -> None:
    """Make the rows' multipliers admissible, balance them with the bounds', and measure the result."""
    n, v, cty = problem.n, answer.v, answer.gradient
    proof.amount, proof.residual = 0.0, math.inf
    for i in range(n, problem.size):
        if not support(problem, i, v[i]) < math.inf:
            v[i] = 0.0
    size = norm(v[n:])
    if not 0.0 < size < math.inf:
        return
    rescale(v[n:], 1.0 / size)
    fill(v[:n], 0.0)
    fill(cty, 0.0)
    multiply(problem.matrix, n, problem.size, v, answer.activity, cty)
    amount = terms = residual = 0.0
    for i in range(n, problem.size):
        term = support(problem, i, v[i])
        amount, terms = amount - term, terms + abs(term)
    for j in range(n):
        term = support(problem, j, -cty[j])
        is_noise = abs(cty[j]) < tuning.CERTIFICATE_BACKWARD and term > tuning.FAR_BOUND * abs(cty[j])
        if term < math.inf and not is_noise:
            answer.z_box[j], amount, terms = -cty[j], amount - term, terms + abs(term)
        else:
            answer.z_box[j], residual = 0.0, max(residual, abs(cty[j]))
    if amount > tuning.PROOF_ROUNDING * terms and all_finite(cty):
        proof.amount, proof.residual = amount, residual


@kernel
def check_ray(proof: Proof, answer: Answer, problem: Problem, c: Floats) -> None:
    """Make x a direction that the bounds allow, and measure it as a ray for the linear cost c."""
    n, x, px = problem.n, answer.v, answer.gradient
    proof.amount, proof.residual, proof.error = 0.0, math.inf, math.inf
    for j in range(n):
        if support(problem, j, x[j]) < math.inf:
            x[j] = 0.0
    size = norm(x[:n])
    if not (0.0 < size < math.inf and dot(c, x) < 0.0):
        return
    rescale(x[:n], 1.0 / size)
    multiply(problem.matrix, n, problem.size, x, answer.activity, answer.term)
    multiply_by_p(problem, x, px)
    amount = terms = curvature = curvature_terms = violation = 0.0
    for j in range(n):
        amount, terms = amount - c[j] * x[j], terms + abs(c[j] * x[j])
        curvature += x[j] * px[j]
        curvature_terms += problem.diagonal[j] * (x[j] * x[j] + tuning.RAY_NOISE)
    for i in range(n, problem.size):
        if support(problem, i, answer.activity[i]) < math.inf:
            violation = max(violation, abs(answer.activity[i]))
    if amount > tuning.PROOF_ROUNDING * terms and all_finite(answer.activity[n:]) and all_finite(px):
        proof.amount, proof.residual = amount, max(violation, norm(px))
        proof.error = max(violation, norm(px) / (norm(problem.diagonal) + TINY))
        proof.is_flat = curvature <= tuning.FLAT * curvature_terms
