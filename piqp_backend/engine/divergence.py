"""Looks for certificates in an iterate that runs away.

On an infeasible problem the multipliers grow along a Farkas certificate, and on an unbounded one x
grows along a ray. A candidate must rule out every solution that doubles could hold beside the data,
in the equilibrated problem, and then hold on the user's data. One that comes close is first projected
onto the exact certificates, which leaves nothing of it if the problem only has a far solution.
"""

import enum
import math

from ..active_set.guess import guess_from_multipliers, guess_from_room
from ..active_set.newton import active_set_step, begin_active_set
from ..active_set.tuning import DELTA
from ..ipm.indicator import indicate_active_set
from ..jit import Floats, inline, kernel
from ..linalg.vectors import copy, fill, norm
from ..optimality.certificates import Proof, check_farkas, check_ray
from ..optimality.conflicts import limit_rounding, tolerated_amount
from ..optimality.tuning import CERTIFICATE_BACKWARD
from ..presolve.transfer import restore_conflict, restore_farkas, restore_ray
from . import tuning
from .termination import PASSES, iterate_passes
from .workspace import Conflict, Engine


class Finding(enum.IntEnum):
    """What a candidate for a Farkas certificate has shown."""

    NOTHING = 0
    TOLERATED = 1  # a conflict within the tolerances
    CONCLUSIVE = 2


@inline
def _is_conclusive(engine: Engine, proof: Proof) -> bool:
    allowed = (
        tuning.RESIDUES_RESIDUAL if engine.presolve.residues.are_dropped else tuning.CERTIFICATE_RESIDUAL
    )
    return proof.amount > 0.0 and proof.residual <= allowed * proof.amount


@kernel
def _examine_answer(engine: Engine) -> Finding:
    """Check the answer as a certificate, on the user's data."""
    proof, given, settings = Proof(), engine.given, engine.ipm.settings
    check_farkas(proof, engine.answer, given)
    if proof.amount == 0.0 or not proof.amount > tolerated_amount(
        engine.answer, given, engine.presolve.residues, settings
    ):
        return Finding.TOLERATED
    return Finding.CONCLUSIVE if _is_conclusive(engine, proof) else Finding.NOTHING


@kernel
def conflict_is_certified(engine: Engine) -> bool:
    """Tell whether presolve's conflict proves infeasibility, leaving the certificate as the answer."""
    restore_conflict(engine.answer, engine.given, engine.presolve, engine.ipm.reduction)
    engine.excuse.limit_rounding = limit_rounding(engine.given, engine.ipm.settings)
    return _examine_answer(engine) == Finding.CONCLUSIVE


@kernel
def _drop_noise(candidate: Floats) -> None:
    """Zero what has not grown with the rest."""
    threshold = tuning.CANDIDATE_NOISE * norm(candidate)
    for i in range(len(candidate)):
        if abs(candidate[i]) < threshold:
            candidate[i] = 0.0


@kernel
def answer_with_ray(engine: Engine) -> bool:
    """Restore the kept ray as the answer, and tell whether it holds on the user's data."""
    proof = Proof()
    restore_ray(engine.answer, engine.given, engine.presolve, engine.ipm.reduction, engine.ray)
    check_ray(proof, engine.answer, engine.given, engine.given.c, math.inf)
    return _is_conclusive(engine, proof)


@inline
def _reaches_far(proof: Proof, expected: float, present: float) -> bool:
    """Tell whether a certificate rules out solutions far beyond their expected and present size."""
    size = max(tuning.REACH * expected, tuning.DIVERGENCE * present)
    return proof.amount > 0.0 and proof.error <= CERTIFICATE_BACKWARD and proof.excess * size <= proof.amount


@inline
def _is_worth_projecting(engine: Engine, proof: Proof, close: float, last_error: float) -> bool:
    limit = tuning.ROUGH_CANDIDATE if engine.progress.is_spent else close
    return proof.amount > 0.0 and proof.error < min(limit, tuning.RETRY_GAIN * last_error)


@kernel
def _project(engine: Engine, is_ray: bool) -> None:
    """Replace the probe by the nearest solution of the homogeneous problem."""
    state, active, unit = engine.ipm, engine.active, engine.ipm.proximal.unit
    active.is_homogeneous = True
    copy(active.point.v, engine.probe.v)
    copy(active.point.z_box, engine.probe.z_box)
    if is_ray:
        fill(active.point.z_box, 0.0)
        guess_from_room(active, state.problem, unit)
    else:
        guess_from_multipliers(active, state.problem, tuning.CLOSE_CANDIDATE)
    begin_active_set(active, state.problem, unit, DELTA * unit, DELTA / unit)
    for _ in range(tuning.PROJECTION_STEPS):
        if active_set_step(active, state.problem, state.system, state.refinement) <= 0:
            break
    copy(engine.probe.v, active.point.v)
    active.is_homogeneous = False
    indicate_active_set(engine.indication, state, active.side, active.face)


@kernel
def _examine_probe(engine: Engine, proof: Proof) -> Finding:
    probe, state = engine.probe, engine.ipm
    check_farkas(proof, probe, state.problem)
    if not _reaches_far(proof, state.proximal.x_unit, state.residuals.x_size):
        return Finding.NOTHING
    restore_farkas(engine.answer, engine.given, engine.presolve, state.reduction, probe.v, probe.z_box)
    finding = _examine_answer(engine)
    if finding == Finding.TOLERATED:
        engine.progress.conflict = max(engine.progress.conflict, Conflict.SEEN)
    return finding


@kernel
def _follow_probe(engine: Engine) -> Finding:
    """After a projection, tiny entries may be the tail of a certificate that fades along a stable chain."""
    proof, multipliers = Proof(), engine.probe.v[engine.ipm.problem.n :]
    last_error = engine.progress.projected_farkas
    _drop_noise(multipliers)
    finding = _examine_probe(engine, proof)
    if finding == Finding.NOTHING and _is_worth_projecting(engine, proof, tuning.CLOSE_CANDIDATE, last_error):
        engine.progress.projected_farkas = proof.error
        _project(engine, False)
        _drop_noise(multipliers)
        finding = _examine_probe(engine, proof)
        if finding == Finding.NOTHING:
            copy(engine.probe.v, engine.active.point.v)
            finding = _examine_probe(engine, proof)
    return finding


@kernel
def seek_farkas(engine: Engine) -> Finding:
    """Try the multipliers and their last step. A certificate is left as the answer."""
    state, candidate = engine.ipm, engine.probe.v
    if not state.residuals.multiplier_size > tuning.DIVERGENCE * state.proximal.x_unit * state.proximal.unit:
        return Finding.NOTHING
    copy(candidate, state.point.v)
    finding = _follow_probe(engine)
    if finding != Finding.NOTHING or not state.proximal.delta.holds:
        return finding
    copy(candidate, state.step.v)
    for k in range(state.pairs.bounds, state.pairs.count):
        candidate[state.pairs.quantity[k]] += state.pairs.sign[k] * state.step.z[k]
    return _follow_probe(engine)


@kernel
def _probe_is_ray(engine: Engine, proof: Proof) -> bool:
    probe, state = engine.probe, engine.ipm
    fill(probe.v[state.problem.n :], 0.0)
    _drop_noise(probe.v[: state.problem.n])
    check_ray(proof, probe, state.problem, engine.cost, tuning.ROUGH_CANDIDATE)
    if not (_reaches_far(proof, norm(engine.cost), state.residuals.multiplier_size) and proof.is_straight):
        return False
    is_marked = proof.amount > tuning.MARKED_PROOF * norm(engine.cost)  # though tiny units may hide it
    if not is_marked and (engine.progress.best_score <= PASSES or iterate_passes(engine)):
        return False
    copy(engine.ray, probe.v)
    return answer_with_ray(engine)


@kernel
def _leads_to_ray(engine: Engine, direction: Floats) -> bool:
    proof = Proof()
    copy(engine.probe.v, direction)
    if _probe_is_ray(engine, proof):
        return True
    if not _is_worth_projecting(engine, proof, tuning.ROUGH_CANDIDATE, engine.progress.projected_ray):
        return False
    engine.progress.projected_ray = proof.error
    _project(engine, True)
    return _probe_is_ray(engine, proof)


@kernel
def found_ray(engine: Engine) -> bool:
    """Try x and its last step. A ray is kept in `engine.ray`."""
    state = engine.ipm
    diverges = state.residuals.x_size > tuning.DIVERGENCE * state.proximal.x_unit
    if not (diverges or state.proximal.rho.holds):
        return False
    return _leads_to_ray(engine, state.step.v) or (diverges and _leads_to_ray(engine, state.point.v))
