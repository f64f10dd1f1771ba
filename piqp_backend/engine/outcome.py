"""The record that carries a solve's answer back."""

import enum
import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import Array, Floats, inline, kernel, struct, view_of
from ..kkt.back_ends import DENSE
from ..linalg.vectors import TINY, copy
from ..optimality.status import Status
from .workspace import Engine, Phase

NO_CONES = np.empty(0)  # the z_cone of every QP, for which a new array would take longer than a small update


class Method(enum.IntEnum):
    """What answered."""

    INTERIOR_POINT = 0
    DUAL_ACTIVE_SET = 1
    PRIMAL_DUAL_ACTIVE_SET = 2


@struct
class Statistics:
    """The fields of `Info` and of the C++ solver's. Words are numbers here, and Python sets the times."""

    status: Status
    iter: int
    warm_started: bool
    polished: bool
    method: Method
    kkt_solver: int  # its place in `ATTACH`
    primal_obj: float
    dual_obj: float
    primal_res: float
    dual_res: float
    duality_gap: float
    primal_res_rel: float
    dual_res_rel: float
    duality_gap_rel: float
    rho: float
    delta: float
    mu: float
    sigma: float
    primal_step: float
    dual_step: float
    reg_limit: float
    factor_retires: int
    mip_dual_bound: float
    mip_gap: float
    mip_node_count: int
    setup_time: float
    update_time: float
    solve_time: float
    run_time: float


class Outcome(NamedTuple):
    """For a stack each field has a batch axis, and the statistics are a table."""

    x: Floats
    y: Floats
    z: Floats
    z_box: Floats
    z_cone: Floats
    statistics: Any


@view_of(Outcome)
class OutcomeView:
    """The vectors of an `Outcome`, as compiled code sees them."""

    x: Array
    y: Array
    z: Array
    z_box: Array
    z_cone: Array


@inline
def _write_errors(engine: Engine, statistics: Statistics) -> None:
    errors, status = engine.errors, engine.progress.status
    if status == Status.PRIMAL_INFEASIBLE or status == Status.DUAL_INFEASIBLE:
        errors.objective = errors.dual_objective = (
            math.inf if status == Status.PRIMAL_INFEASIBLE else -math.inf
        )
        errors.primal = errors.dual = errors.gap = math.nan
    statistics.primal_obj, statistics.dual_obj = errors.objective, errors.dual_objective
    statistics.mip_dual_bound = errors.dual_objective
    statistics.primal_res, statistics.dual_res = errors.primal, errors.dual
    statistics.duality_gap = errors.gap
    statistics.primal_res_rel = errors.primal / max(errors.primal_scale, 1.0)
    statistics.dual_res_rel = errors.dual / max(errors.dual_scale, 1.0)
    statistics.duality_gap_rel = errors.gap / max(errors.gap_scale, 1.0)


@inline
def _write_method(engine: Engine, statistics: Statistics) -> None:
    state, phase = engine.ipm, engine.progress.phase
    if phase == Phase.DUAL:
        statistics.method, statistics.kkt_solver = Method.DUAL_ACTIVE_SET, DENSE
        statistics.rho, statistics.factor_retires = engine.dual.shift, 0
        statistics.delta = statistics.mu = statistics.reg_limit = 0.0
        statistics.primal_step = statistics.dual_step = statistics.sigma = math.nan
        return
    statistics.method = Method.PRIMAL_DUAL_ACTIVE_SET if phase == Phase.WARM else Method.INTERIOR_POINT
    statistics.kkt_solver, statistics.factor_retires = engine.back_end, state.retries
    statistics.rho, statistics.delta = state.proximal.rho.value, state.proximal.delta.value
    statistics.mu, statistics.sigma = state.residuals.mu, state.sigma
    statistics.primal_step, statistics.dual_step = state.primal_step, state.dual_step
    statistics.reg_limit = state.proximal.rho.floor / (state.proximal.unit + TINY)


@kernel
def write_outcome(engine: Engine, outcome: OutcomeView, statistics: Statistics) -> None:
    """Copy out the answer of a finished solve."""
    answer, progress, n = engine.answer, engine.progress, engine.given.n
    copy(outcome.x.floats, answer.v)
    copy(outcome.y.floats, answer.v[n:])
    copy(outcome.z.floats, answer.v[n + engine.given.p :])
    copy(outcome.z_box.floats, answer.z_box)
    for k in range(len(outcome.z_cone.floats)):
        outcome.z_cone.floats[k] = 0.0 - answer.v[engine.given.size - engine.given.k + k]
    statistics.status, statistics.iter = progress.status, progress.iteration
    statistics.warm_started, statistics.polished = progress.warm_started, progress.polished
    _write_errors(engine, statistics)
    _write_method(engine, statistics)
