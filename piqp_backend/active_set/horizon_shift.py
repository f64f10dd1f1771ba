"""Predicts the next active set of a sequence whose active sets slide along the variables or the rows.

With a receding horizon, what was active at stage t + 1 will be active at stage t. The stride is not
known, so each candidate is scored by how well it would have predicted the recent active sets. In a
sequence that does not slide, a stride of zero wins and the prediction is the last set.
"""

from ..jit import Floats, Pool, floats, struct, vectorised
from ..linalg.vectors import add_scaled, copy, fill

LONGEST_STRIDE = 256  # variables or rows per stage
MEMORY = 0.8  # the weight that a stride's past mistakes keep from one solve to the next


@struct
class HorizonShift:
    """Active sets are vectors of 1, -1 and 0, for upper, lower and no limit."""

    last: Floats
    count: int  # of entries in `last`; 0 when there is no history
    mistakes: Floats  # of each stride


@vectorised
def allocate_shift(shift: HorizonShift, size: int, pool: Pool) -> None:
    """Make room for active sets of this size."""
    shift.last, shift.mistakes, shift.count = floats(pool, size), floats(pool, min(size, LONGEST_STRIDE)), 0


@vectorised
def _score_strides(shift: HorizonShift, active: Floats, mistakes: Floats) -> int:
    """Add each stride's squared error in predicting `active` from the last set, and return the best."""
    count, unmatched = len(active), 0.0
    for k in range(count):
        unmatched += abs(active[k]) + abs(shift.last[k])
    for stride in range(len(mistakes)):
        mistakes[stride] = MEMORY * mistakes[stride] + unmatched
        unmatched -= abs(shift.last[stride])
    for k in range(count):
        if active[k] != 0.0:
            add_scaled(mistakes[: min(len(mistakes), count - k)], -2.0 * active[k], shift.last[k:])
    best = 0
    for stride in range(len(mistakes)):
        if mistakes[stride] < mistakes[best] - 1e-6:
            best = stride
    return best


@vectorised
def extrapolate(shift: HorizonShift, active: Floats) -> None:
    """Record the last solution's active set, and replace it by the one expected next."""
    count, stride = len(active), 0
    mistakes = shift.mistakes[: min(count // 4 + 1, len(shift.mistakes))]
    if shift.count == count:
        stride = _score_strides(shift, active, mistakes)
    else:
        fill(mistakes, 0.0)
    shift.count = count
    copy(shift.last[:count], active)
    copy(active[: count - stride], shift.last[stride:])
