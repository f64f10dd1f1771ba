"""Looks for certificates in an iterate that runs away.

On an infeasible problem the multipliers grow along a Farkas certificate, and on an unbounded one x
grows along a ray. A candidate must be exact to nearly rounding in the equilibrated problem, which a
feasible problem's cannot be however far away its solution lies, and then hold on the user's data.
"""

from ..jit import Floats, inline, kernel
from ..linalg.vectors import copy, fill, norm
from ..optimality.certificates import Proof, check_farkas, check_ray
from ..optimality.tuning import CERTIFICATE_BACKWARD
from ..presolve.transfer import restore_conflict, restore_point, restore_ray
from . import tuning
from .workspace import Engine


@inline
def _is_conclusive(proof: Proof, least: float) -> bool:
    return proof.amount > least and proof.residual <= tuning.CERTIFICATE_RESIDUAL * proof.amount


@kernel
def _answer_is_farkas(engine: Engine) -> bool:
    proof = Proof()
    check_farkas(proof, engine.answer, engine.given)
    size = min(norm(engine.given.matrix.value[engine.given.matrix.start[engine.given.n] :]), 1.0)
    return _is_conclusive(proof, min(tuning.LEAST_PROOF, engine.ipm.options.eps_abs) * size)


@kernel
def conflict_is_certified(engine: Engine) -> bool:
    """Tell whether presolve's conflict proves infeasibility, leaving the certificate as the answer."""
    restore_conflict(engine.answer, engine.given, engine.presolve)
    return _answer_is_farkas(engine)


@kernel
def _drop_noise(candidate: Floats) -> None:
    """Zero what has not grown with the rest."""
    threshold = tuning.CANDIDATE_NOISE * norm(candidate)
    for i in range(len(candidate)):
        if abs(candidate[i]) < threshold:
            candidate[i] = 0.0


@kernel
def _probe_is_farkas(engine: Engine) -> bool:
    proof, probe = Proof(), engine.probe
    _drop_noise(probe.v[engine.ipm.problem.n :])
    check_farkas(proof, probe, engine.ipm.problem)
    if not (proof.amount > 0.0 and proof.residual <= CERTIFICATE_BACKWARD):
        return False
    restore_point(
        engine.answer, engine.given, engine.presolve, engine.ipm.reduction, probe.v, probe.z_box, False
    )
    return _answer_is_farkas(engine)


@kernel
def found_farkas(engine: Engine) -> bool:
    """Try the multipliers and their last step. A certificate is left as the answer."""
    state, candidate = engine.ipm, engine.probe.v
    if not state.residuals.multiplier_size > tuning.DIVERGENCE * state.proximal.x_unit * state.proximal.unit:
        return False
    copy(candidate, state.point.v)
    if _probe_is_farkas(engine):
        return True
    if not state.proximal.delta.holds:
        return False
    copy(candidate, state.step.v)
    for k in range(state.pairs.bounds, state.pairs.count):
        candidate[state.pairs.quantity[k]] += state.pairs.sign[k] * state.step.z[k]
    return _probe_is_farkas(engine)


@kernel
def answer_with_ray(engine: Engine) -> bool:
    """Restore the kept ray as the answer, and tell whether it holds on the user's data."""
    proof = Proof()
    restore_ray(engine.answer, engine.ipm.reduction, engine.ray)
    check_ray(proof, engine.answer, engine.given, engine.given.c)
    return _is_conclusive(proof, 0.0)


@kernel
def is_ray(engine: Engine, direction: Floats) -> bool:
    """Tell whether a direction is a ray. The best one so far is kept in `engine.ray`."""
    proof, probe, n = Proof(), engine.probe, engine.ipm.problem.n
    copy(probe.v[:n], direction)
    fill(probe.v[n:], 0.0)
    _drop_noise(probe.v[:n])
    check_ray(proof, probe, engine.ipm.problem, engine.cost)
    is_exact = proof.error <= CERTIFICATE_BACKWARD and proof.is_flat
    if is_exact or proof.error < engine.progress.ray_error:
        copy(engine.ray, probe.v)
        engine.progress.ray_error = proof.error
    return is_exact and answer_with_ray(engine)


@kernel
def found_ray(engine: Engine) -> bool:
    """Try x and its last step."""
    state = engine.ipm
    diverges = state.residuals.x_size > tuning.DIVERGENCE * state.proximal.x_unit
    if not (diverges or state.proximal.rho.holds):
        return False
    return is_ray(engine, state.step.v) or (diverges and is_ray(engine, state.point.v))
