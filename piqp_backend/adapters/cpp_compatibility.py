"""What programs written for the C++ solver pass to a host, and read from its statistics."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..jit import Floats
from ..optimality.status import Status
from ..result import Info, Result

PIQPStatus = enum.Enum("PIQPStatus", {"PIQP_" + s.name: s.value for s in Status}, module=__name__)  # type: ignore[misc]
_PREFIXED = {status: PIQPStatus(status.value) for status in Status}


def with_back_end(options: Mapping[str, Any], backend: object, verbose: object) -> dict[str, Any]:
    """Return a host's options as settings. `backend` has been checked, and `kkt_solver` overrides it."""
    return {"kkt_solver": backend or "auto", **options, "verbose": bool(verbose)}


def prefixed_info(result: Result) -> Info:
    """Return the result's statistics, with the status named as in the C++ solver."""
    result.info.status = _PREFIXED[result.status]
    return result.info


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
