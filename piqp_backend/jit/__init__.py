"""Turns typed Python into machine code. Knows neither matrices nor optimisation."""

from .decorators import brief_entry, entry, inline, kernel, vectorised
from .language import Floats, Ints, Longs, Routine, struct, to_numpy
from .memory import Pool, floats, ints, longs, release

__all__ = [
    "Floats",
    "Ints",
    "Longs",
    "Pool",
    "Routine",
    "brief_entry",
    "entry",
    "floats",
    "inline",
    "ints",
    "kernel",
    "longs",
    "release",
    "struct",
    "to_numpy",
    "vectorised",
]
