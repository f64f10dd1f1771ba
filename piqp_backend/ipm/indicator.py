"""Reads the active set off the last step (El-Bakry, Tapia and Zhang, 1994).

Near the solution, s falls with mu and z stays on an active pair, and the reverse on an inactive one.
That needs no threshold and no scale. Where both fall the limit is weakly active, and counts as active.
"""

from ..jit import Floats, kernel, struct
from ..jit.primitives import rough_exp2, rough_log2
from . import tuning
from .state import State


@struct
class Indication:
    """How far the indicated set can be trusted."""

    changes: int  # quantities on another side than before
    undecided: int  # those whose s and z fell about alike
    separation: float  # the geometric mean of s / z or its inverse, whichever is less


@kernel
def indicate_active_set(found: Indication, state: State, side: Floats) -> None:
    """Set each limited quantity's side to 1, -1 or 0."""
    pairs, s, z, newton = state.pairs, state.point.s, state.point.z, state.newton
    changes = undecided = count = k = 0
    bits = 0.0
    while k < pairs.count:
        i, first = pairs.quantity[k], k
        k += 2 if k + 1 < pairs.count and pairs.quantity[k + 1] == i else 1
        nearer = first if s[first] <= s[k - 1] else k - 1
        s_ratio, z_ratio = s[nearer] * newton.inverse_s[nearer], z[nearer] * newton.inverse_z[nearer]
        indicated = pairs.sign[nearer] if s_ratio * s_ratio < z_ratio else 0.0
        changes, side[i] = changes + (indicated != side[i]), indicated
        undecided += min(s_ratio, z_ratio) > tuning.DECISIVE * max(s_ratio, z_ratio)
        bits = bits + abs(rough_log2(s[nearer] * state.proximal.unit) - rough_log2(z[nearer]))
        count = count + 1
    found.changes, found.undecided = changes, undecided
    found.separation = rough_exp2(-min(bits / count, 1000.0)) if count > 0 else 0.0
