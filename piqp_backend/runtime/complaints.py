"""The errors and warnings that come from what compiled code has found."""

from typing import Any

import numpy as np

from ..engine.setup import Need
from . import memory_limit
from .log import warn


class NotConvexError(ValueError):
    """P is clearly indefinite."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "P is not positive semidefinite, so the problem is not convex. "
            "If that is only an error of estimation, add a small multiple of the identity to P; "
            "check_convexity=False skips this check."
        )


def report_need(need: int) -> None:
    """Raise or warn for what a set-up or an update has returned."""
    if need == Need.CONVEX_COST:
        raise NotConvexError
    if need == Need.SMALLER_PROBLEM:
        raise MemoryError("the problem has too many entries for 32-bit indices")
    if need == Need.SOUND_DATA:
        raise ValueError("the data were changed while they were being read")
    if need == Need.ASYMMETRY_WARNING:
        warn("P is not symmetric; its symmetric part (P + P.T) / 2 is used")
    elif need == Need.CONVEXITY_WARNING:
        warn(
            "P is slightly indefinite, by more than floating-point rounding explains. It is used as given, "
            "so x may be only a local solution. Clip its negative eigenvalues, or compute it with more "
            "digits."
        )


def check_partners(A: Any, G: Any, p: int, m: int, vectors: tuple[Any, ...]) -> None:
    """Refuse a matrix without its limits, and limits without their matrix."""
    _, b, h_lower, h, _, _ = vectors
    if (b is None and p > 0) or (A is None and b is not None and np.size(b) > 0):
        raise ValueError("A is given without b" if b is None else "b is given without A")
    if h is None and h_lower is None and m > 0:
        raise ValueError("G is given without h")
    if G is None and any(v is not None and np.size(v) > 0 for v in (h, h_lower)):
        raise ValueError(f"{'h' if h is not None else 'h_lower'} is given without G")


def too_large(kind: str, entries: int) -> MemoryError:
    """Return the error for a factor that does not fit."""
    return MemoryError(
        f"the {kind} KKT factor needs at least {entries:,} entries "
        f"({entries * memory_limit.BYTES_PER_ENTRY / 1e9:.1f} GB), more than "
        + ("32-bit indices allow" if entries > memory_limit.MOST_ENTRIES else "fit in memory")
    )
