"""Second-order cones. A vector (t, u), its *head* and its *tail*, has the eigenvalues t + |u| and t - |u|."""

import enum
import math

from ..jit import Floats, Ints, Pool, inline, ints, kernel, struct

HALF_ROOT = math.sqrt(0.5)
SHORTEST = 1e-150  # tail, whose square does not underflow


class Role(enum.IntEnum):
    """What an entry is to the cones."""

    NONE = 0
    HEAD = 1
    TAIL = 2


class Face(enum.IntEnum):
    """Where a point is in a cone: the number of its eigenvalues that are zero."""

    INSIDE = 0
    BOUNDARY = 1
    APEX = 2


@struct
class Cones:
    """Cone k holds the entries from `start[k]` to `end[k]` of a vector, which are two at least."""

    count: int
    start: Ints
    end: Ints
    role: Ints  # of each entry; empty without cones


@kernel
def allocate_cones(cones: Cones, most: int, size: int, pool: Pool) -> None:
    """Make an empty list for vectors of a size."""
    cones.count, cones.start, cones.end = 0, ints(pool, most), ints(pool, most)
    cones.role = ints(pool, size if most > 0 else 0)


@kernel
def add_cone(cones: Cones, first: int, last: int) -> None:
    """Append a cone that lies behind the others."""
    cones.start[cones.count], cones.end[cones.count], cones.role[first] = first, last, Role.HEAD
    cones.count += 1
    for i in range(first + 1, last):
        cones.role[i] = Role.TAIL


@inline
def is_conic(cones: Cones, i: int) -> bool:
    """Tell whether entry i belongs to a cone."""
    return cones.count > 0 and cones.role[i] != Role.NONE


@inline
def part_of(cones: Cones, k: int, v: Floats) -> Floats:
    """Return the entries of cone k."""
    return v[cones.start[k] : cones.end[k]]


@inline
def tail_product(x: Floats, y: Floats) -> float:
    """Return the inner product of two tails."""
    product = 0.0
    for i in range(1, len(x)):
        product += x[i] * y[i]
    return product


@inline
def radius(x: Floats) -> float:
    """Return the length of the tail."""
    return math.sqrt(tail_product(x, x))


@kernel
def project(x: Floats) -> None:
    """Move x to the nearest point of the cone."""
    length = radius(x)
    if length > x[0]:
        x[0] = max((x[0] + length) / 2, 0.0)
        for i in range(1, len(x)):
            x[i] *= x[0] / length if x[0] > 0.0 else 0.0


@inline
def aim_mirror(mirror: Floats) -> float:
    """Replace a tail by the reflection that takes it to the first axis, and return its length.

    The tail becomes Householder's vector, and the head the sign by which the image is multiplied.
    """
    length = radius(mirror)
    along = abs(mirror[1])
    mirror[0] = -1.0 if mirror[1] >= 0.0 else 1.0
    if length > SHORTEST:
        mirror[1] -= mirror[0] * length
        factor = 1.0 / math.sqrt(length * (length + along))
        for i in range(1, len(mirror)):
            mirror[i] *= factor
    else:
        mirror[1] = 1.0 / HALF_ROOT
    return length


@inline
def reflect(x: Floats, mirror: Floats) -> None:
    """Turn x's tail so that the mirror's direction is its first axis, or back again."""
    overlap = tail_product(x, mirror)
    for i in range(1, len(x)):
        x[i] = mirror[0] * (x[i] - overlap * mirror[i])


@inline
def along_mirror(x: Floats, mirror: Floats) -> float:
    """Return the part of x's tail in the mirror's direction."""
    return mirror[0] * (x[1] - tail_product(x, mirror) * mirror[1])


@inline
def mix(x: Floats) -> None:
    """Turn the first two entries into the parts along the cone's two edges in their plane, or back again."""
    x[0], x[1] = HALF_ROOT * (x[0] + x[1]), HALF_ROOT * (x[0] - x[1])
