"""Turns typed Python into machine code. Knows neither matrices nor optimisation."""

from .decorators import brief_entry, entry, inline, kernel, strict, vectorised
from .language import Floats, Ints, Longs, Routine, struct, to_numpy
from .memory import Pool, floats, ints, longs, release, replace, unset_floats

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
    "replace",
    "strict",
    "struct",
    "to_numpy",
    "unset_floats",
    "vectorised",
]
