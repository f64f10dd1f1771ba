"""What programs written for the C++ solver pass to a host, and read from its statistics."""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..engine.outcome import Outcome, Statistics
from ..jit import Floats
from ..optimality.status import CPP_VALUES, Status
from ..result import Info, Result, to_info, to_result


class _Number(int, enum.Enum):
    """As an integer, a member equals its namesake in the C++ package."""

    __hash__ = int.__hash__


PIQPStatus = _Number(  # type: ignore[call-overload]
    "PIQPStatus", {"PIQP_" + s.name: CPP_VALUES.get(s.name, s.value) for s in Status}, module=__name__
)
_PREFIXED = {key: PIQPStatus["PIQP_" + status.name] for status in Status for key in (status, status.value)}


@dataclass(slots=True)
class CppInfo(Info):
    """`Info` with the further fields of the C++ solver. Those that mean nothing here are NaN."""

    status: Any  # a `PIQPStatus`
    primal_res_rel: float = math.nan
    dual_res_rel: float = math.nan
    duality_gap_rel: float = math.nan
    primal_step: float = field(default=math.nan, compare=False)  # NaN without an interior-point step
    dual_step: float = field(default=math.nan, compare=False)
    sigma: float = field(default=math.nan, compare=False)
    reg_limit: float = math.nan
    factor_retires: int = 0

    kkt_factor_time = kkt_solve_time = no_primal_update = no_dual_update = math.nan
    prev_primal_res = prev_dual_res = primal_prox_inf = dual_prox_inf = math.nan
    primal_res_reg = dual_res_reg = primal_res_reg_rel = dual_res_reg_rel = math.nan


def with_back_end(options: Mapping[str, Any], backend: object, verbose: object) -> dict[str, Any]:
    """Return a host's options as settings. `backend` has been checked, and `kkt_solver` overrides it."""
    return {"kkt_solver": backend or "auto", **options, "verbose": bool(verbose)}


def to_cpp_info(statistics: Statistics) -> Info:
    """Return the statistics as in the C++ solver."""
    return to_info(_PREFIXED[statistics.status], statistics, CppInfo)


def to_cpp_result(outcome: Outcome) -> Result:
    """Wrap the outcome of a solve, with such statistics."""
    result = to_result(outcome)
    result.info = to_cpp_info(outcome.statistics)
    return result


@dataclass(slots=True)
class Solution:
    """A result under the C++ solver's names, where every multiplier of a limit is non-negative."""

    result: Result
    info: Info
    data: tuple[Any, Any, Any, Any]  # G, h, lb and ub, from which slacks are computed on demand

    @property
    def x(self) -> Floats:
        """The variables."""
        return self.result.x

    @property
    def y(self) -> Floats:
        """The multipliers of the equalities."""
        return self.result.y

    @property
    def z_cone(self) -> Floats:
        """The multipliers of the cones."""
        return self.result.z_cone

    @property
    def z_u(self) -> Floats:
        """The multipliers of the rows' upper limits."""
        return np.maximum(self.result.z, 0.0)

    @property
    def z_l(self) -> Floats:
        """The multipliers of the rows' lower limits."""
        return np.maximum(-self.result.z, 0.0)

    @property
    def z_bu(self) -> Floats:
        """The multipliers of the upper bounds."""
        return np.maximum(self.result.z_box, 0.0)

    @property
    def z_bl(self) -> Floats:
        """The multipliers of the lower bounds."""
        return np.maximum(-self.result.z_box, 0.0)

    @property
    def s_u(self) -> Floats:
        """The slacks of the rows' upper limits."""
        return np.asarray(self.data[1] - self.data[0] @ self.x)

    @property
    def s_l(self) -> Floats:
        """The slacks of the rows' lower limits, of which CVXPY has none."""
        return np.full(len(self.result.z), np.inf)

    @property
    def s_bl(self) -> Floats:
        """The slacks of the lower bounds."""
        return self.x - (-np.inf if self.data[2] is None else self.data[2])

    @property
    def s_bu(self) -> Floats:
        """The slacks of the upper bounds."""
        return (np.inf if self.data[3] is None else self.data[3]) - self.x

    z, s = z_u, s_u
