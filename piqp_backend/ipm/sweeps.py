"""Sweeps over the quantities and their pairs, a segment at a time.

A segment's data stay in the cache from one loop to the next, and threads may share the segments. These do
not depend on the threads, and their totals are combined in order, so neither do the results.
"""

import enum

from ..jit import Floats, inline, kernel, struct
from ..jit.team import Task, share
from .state import SEGMENT, TOTALS, State


class Total(enum.IntEnum):
    """What sweeps find: maxima, and from SUMS on sums."""

    PRIMAL = 0
    DUAL = 1
    PRIMAL_ERROR = 2
    DUAL_ERROR = 3
    PRIMAL_SCALE = 4
    DUAL_SCALE = 5
    X_SIZE = 6
    MULTIPLIER_SIZE = 7
    VIOLATION = 8
    PRODUCTS = 9
    QUADRATIC = 10
    LINEAR = 11
    EQUALITIES = 12
    LIMITS = 13


SUMS = int(Total.PRODUCTS)


@struct
class Segment:
    """The variables from `first` to `split`, the rows from there to `last`, and their pairs."""

    first: int
    split: int
    last: int
    first_pair: int
    last_pair: int
    totals: Floats


@inline
def locate(segment: Segment, state: State, task: Task) -> None:
    """Fill in the segment of a task."""
    first, last = task.number * SEGMENT, min((task.number + 1) * SEGMENT, state.problem.size)
    segment.first, segment.split, segment.last = first, min(max(state.problem.n, first), last), last
    segment.first_pair, segment.last_pair = state.pairs.start[task.number], state.pairs.start[task.number + 1]
    segment.totals = state.totals[task.number * TOTALS : (task.number + 1) * TOTALS]


@kernel
def sweep(state: State) -> None:
    """Do the team's job on every segment."""
    share(state.system.work.team, len(state.pairs.start) - 1)


@kernel
def sweep_for_totals(state: State) -> None:
    """The same, leaving what the segments have found at the start of `state.totals`."""
    sweep(state)
    totals = state.totals
    for at in range(TOTALS, len(totals), TOTALS):
        for k in range(TOTALS):
            totals[k] = max(totals[k], totals[at + k]) if k < SUMS else totals[k] + totals[at + k]
