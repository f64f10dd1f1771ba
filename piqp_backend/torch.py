"""Differentiable solves: `solve` for PyTorch, and `LayerSolver` for cvxpylayers."""

import importlib.util
from typing import TYPE_CHECKING, Any

if importlib.util.find_spec("torch") is None:
    raise ModuleNotFoundError(
        "piqp_backend.torch needs PyTorch: pip install 'piqp-backend[torch]'", name="torch"
    )

from .adapters.torch import NotSolvedError, solve

if TYPE_CHECKING:
    from .adapters.cvxpylayers import LayerSolver as LayerSolver

__all__ = ["NotSolvedError", "solve"]


def __getattr__(name: str) -> Any:
    if name != "LayerSolver":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .adapters.cvxpylayers import LayerSolver

    return LayerSolver
