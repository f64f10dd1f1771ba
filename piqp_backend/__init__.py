"""A convex quadratic programming solver: the PIQP method, for CVXPY, qpsolvers and direct use.

    minimise x'Px/2 + c'x   subject to   Ax = b,   h_lower <= Gx <= h,   lb <= x <= ub,   Fx + g in cones

Start with `help(piqp_backend.solve)`, which has the arguments and the settings. `Solver` keeps a problem for
updates and derivatives, `solve_stacked` and `solve_many` solve batches, and `explain` says why a problem has
no solution. Importing this package makes it answer to the name PIQP in CVXPY and qpsolvers.
"""

import importlib
from typing import TYPE_CHECKING, Any

import _piqp_backend_hook

from .runtime.version import __version__ as __version__

if TYPE_CHECKING:
    from .adapters.explain import explain
    from .batch import solve_many, solve_stacked
    from .result import Info, Result, Status
    from .settings import Keywords
    from .solver import Solver, solve

__all__ = [
    "Info",
    "Keywords",
    "Result",
    "Solver",
    "Status",
    "explain",
    "solve",
    "solve_many",
    "solve_stacked",
]

_HOMES = {
    "Info": "result",
    "Keywords": "settings",
    "Result": "result",
    "Status": "result",
    "Solver": "solver",
    "explain": "adapters.explain",
    "solve": "solver",
    "solve_many": "batch",
    "solve_stacked": "batch",
}


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module("." + _HOMES[name], __name__), name)
    return value


if not TYPE_CHECKING:  # or a type checker would pass any name
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_piqp_backend_hook.claim()
