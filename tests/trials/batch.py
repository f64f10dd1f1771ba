"""Problems of one shape, as arrays whose first axis is the problem, and their answers."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

MATRICES, LIMITS = ("P", "A", "G"), ("b", "h_lower", "h", "lb", "ub")


def times(matrices, vectors):
    return np.einsum("kij,kj->ki", matrices, vectors)


def largest(arrays):
    return np.abs(arrays).max(axis=tuple(range(1, arrays.ndim)), initial=0.0)


def item(data, k):
    return {name: values[k] for name, values in data.items()}


def as_quantities(data):
    """Return C, lower and upper, so that all constraints read lower <= Cx <= upper."""
    count, n = data["c"].shape
    C = np.concatenate([data["A"], data["G"], np.broadcast_to(np.eye(n), (count, n, n))], axis=1)
    lower = np.hstack([data["b"], data["h_lower"], data["lb"]])
    return C, lower, np.hstack([data["b"], data["h"], data["ub"]])


@dataclass
class Batch:
    """The judge reads `data`. The solver gets `posed`, which may be in other units, or rounded."""

    data: dict
    posed: dict = None
    x_unit: object = 1.0  # turns the solver's x into that of `data`
    multiplier_unit: object = 1.0
    cost_unit: float = 1.0
    spread: float = 1.0  # of those units, which blurs what is huge
    factors: dict = field(default_factory=dict)  # by argument, which turn `data` into `posed`
    x_size: float = 1.0  # of the limits
    accuracy: float = 1e-7  # of the residuals, in such sizes

    def __post_init__(self):
        self.posed = self.posed or self.data

    def __len__(self):
        return len(self.data["c"])


def gathered(results):
    """Give a list of results the form of a stack's."""
    names = "x", "y", "z", "z_box", "z_cone"
    fields = {name: np.array([getattr(r, name) for r in results]) for name in names}
    info = SimpleNamespace(
        **{k: np.array([getattr(r.info, k) for r in results]) for k in ("polished", "mip_dual_bound")}
    )
    objective = np.array([r.objective for r in results])
    return SimpleNamespace(status=[r.status for r in results], objective=objective, info=info, **fields)
