"""Reads the active set off the last step (El-Bakry, Tapia and Zhang, 1994).

Near the solution, s falls with mu and z stays on an active pair, and the reverse on an inactive one.
That needs no threshold and no scale. Where both fall the limit is weakly active, and counts as active.
"""

from ..jit import Floats, Ints, kernel, struct
from ..jit.primitives import rough_exp2, rough_log2
from ..linalg.compensated import EPSILON
from ..linalg.cones import part_of, radius
from . import tuning
from .state import State


@struct
class Indication:
    """How far the indicated set can be trusted."""

    changes: int  # quantities on another side than before
    undecided: int  # those whose s and z fell about alike
    separation: float  # the geometric mean of s / z or its inverse, whichever is less


@kernel
def indicate_active_set(found: Indication, state: State, side: Floats, face: Ints) -> None:
    """Set each limited quantity's side to 1, -1 or 0, and each cone's face."""
    pairs, s, z, newton = state.pairs, state.point.s, state.point.z, state.newton
    changes = undecided = count = k = 0
    bits, cones = 0.0, state.problem.cones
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
    for k in range(cones.count):  # each edge is a pair of one eigenvalue of s and the opposite one of z
        slack, y = part_of(cones, k, state.point.cone_s), part_of(cones, k, state.point.v)
        s_length, z_length, zeros = radius(slack), radius(y), 0
        for edge in range(2):
            sign, before = 1.0 - 2.0 * edge, state.scaling.stretch[cones.start[k] + edge]
            ratio = max(slack[0] + sign * s_length, EPSILON * slack[0]) / max(
                -y[0] - sign * z_length, -EPSILON * y[0]
            )
            change = ratio / (before * before)
            zeros, undecided = (
                zeros + (change < 1.0),
                undecided + (tuning.DECISIVE < change < 1.0 / tuning.DECISIVE),
            )
            bits, count = bits + abs(rough_log2(ratio * state.proximal.unit)), count + 1
        changes, face[k] = changes + (zeros != face[k]), zeros
    found.changes, found.undecided = changes, undecided
    found.separation = rough_exp2(-min(bits / count, 1000.0)) if count > 0 else 0.0
