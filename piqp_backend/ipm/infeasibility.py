"""Looks for certificates in an iterate that runs away.

On an infeasible problem the multipliers grow along a Farkas certificate, and on an unbounded one x
grows along a ray. A candidate must be exact to nearly rounding in the equilibrated problem, which a
feasible problem's cannot be however far away its solution lies, and then hold on the user's data.
"""

from ..jit import Floats, inline, kernel
from ..linalg.vectors import copy, fill, norm
from . import tuning
from .certificates import Proof, check_farkas, check_ray
from .postsolve import restore_conflict, restore_point, restore_ray
from .run import Run


@inline
def _convinces(proof: Proof, least: float) -> bool:
    return proof.amount > least and proof.residual <= tuning.CERTIFICATE_RESIDUAL * proof.amount


@kernel
def _answer_is_farkas(run: Run) -> bool:
    proof = Proof()
    check_farkas(proof, run.answer, run.given)
    size = min(norm(run.given.matrix.value[run.given.matrix.start[run.given.n] :]), 1.0)
    return _convinces(proof, min(tuning.LEAST_PROOF, run.state.options.eps_abs) * size)


@kernel
def conflict_is_real(run: Run) -> bool:
    """Tell whether presolve's conflict proves infeasibility, leaving the certificate as the answer."""
    restore_conflict(run.answer, run.given, run.presolve)
    return _answer_is_farkas(run)


@kernel
def _drop_noise(candidate: Floats) -> None:
    """Zero what has not grown with the rest."""
    threshold = tuning.CANDIDATE_NOISE * norm(candidate)
    for i in range(len(candidate)):
        if abs(candidate[i]) < threshold:
            candidate[i] = 0.0


@kernel
def _probe_is_farkas(run: Run) -> bool:
    proof, probe = Proof(), run.probe
    _drop_noise(probe.v[run.state.problem.n :])
    check_farkas(proof, probe, run.state.problem)
    if not (proof.amount > 0.0 and proof.residual <= tuning.CERTIFICATE_BACKWARD):
        return False
    restore_point(run.answer, run.given, run.presolve, run.state.reduction, probe.v, probe.z_box, False)
    return _answer_is_farkas(run)


@kernel
def found_farkas(run: Run) -> bool:
    """Try the multipliers and their last step. A certificate is left as the answer."""
    state, candidate = run.state, run.probe.v
    if not state.residuals.multiplier_size > tuning.DIVERGENCE * state.proximal.x_unit * state.proximal.unit:
        return False
    copy(candidate, state.point.v)
    if _probe_is_farkas(run):
        return True
    if not state.proximal.delta.holds:
        return False
    copy(candidate, state.step.v)
    for k in range(state.pairs.bounds, state.pairs.count):
        candidate[state.pairs.quantity[k]] += state.pairs.sign[k] * state.step.z[k]
    return _probe_is_farkas(run)


@kernel
def answer_with_ray(run: Run) -> bool:
    """Restore the kept ray as the answer, and tell whether it holds on the user's data."""
    proof = Proof()
    restore_ray(run.answer, run.state.reduction, run.ray)
    check_ray(proof, run.answer, run.given, run.given.c)
    return _convinces(proof, 0.0)


@kernel
def is_ray(run: Run, direction: Floats) -> bool:
    """Tell whether a direction is a ray. The best one so far is kept in `run.ray`."""
    proof, probe, n = Proof(), run.probe, run.state.problem.n
    copy(probe.v[:n], direction)
    fill(probe.v[n:], 0.0)
    _drop_noise(probe.v[:n])
    check_ray(proof, probe, run.state.problem, run.cost)
    is_exact = proof.error <= tuning.CERTIFICATE_BACKWARD and proof.is_flat
    if is_exact or proof.error < run.progress.ray_error:
        copy(run.ray, probe.v)
        run.progress.ray_error = proof.error
    return is_exact and answer_with_ray(run)


@kernel
def found_ray(run: Run) -> bool:
    """Try x and its last step."""
    state = run.state
    diverges = state.residuals.x_size > tuning.DIVERGENCE * state.proximal.x_unit
    if not (diverges or state.proximal.rho.holds):
        return False
    return is_ray(run, state.step.v) or (diverges and is_ray(run, state.point.v))
