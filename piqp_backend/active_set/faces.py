"""What the active-set steps do to a cone. They are then Newton's method on a guess of each cone's face.

Inside, z is zero. At the apex, s is. On the boundary, the two point along opposite edges: the edge of z
gives an equality, and turning the edges gives curvature across them. One factor serves while they turn
little.
"""

import math

from ..jit import Floats, inline, kernel
from ..kkt.system import DECOUPLED, System
from ..linalg.compensated import excess_over
from ..linalg.cones import HALF_ROOT, Face, aim_mirror, along_mirror, mix, part_of, radius, reflect
from ..linalg.vectors import fill
from ..problem.canonical import Problem
from . import tuning
from .state import ActiveSet, allowance, limit_on


@inline
def _slack(active: ActiveSet, problem: Problem, k: int) -> Floats:
    """Return the s of cone k, in room that is free until the next solve."""
    for i in range(problem.cones.start[k], problem.cones.end[k]):
        active.step[i] = excess_over(active.point.sums, i, limit_on(active, problem, i, 1.0))
    return part_of(problem.cones, k, active.step)


@inline
def _face_of(head: float, length: float, least: float) -> int:
    """Return how many eigenvalues are under `least`."""
    return int(head + length < least) + int(head - length < least)


@kernel
def guess_faces(active: ActiveSet, problem: Problem, weight: float, least: float) -> None:
    """Tell the faces by the eigenvalues of `weight` times s, less z. The rows must be multiplied out."""
    for k in range(problem.cones.count):
        u, y = part_of(problem.cones, k, active.step), part_of(problem.cones, k, active.point.v)
        fill(u, 0.0)
        if weight > 0.0:
            _slack(active, problem, k)
        for i in range(len(u)):
            u[i] = weight * u[i] + y[i]
        active.face[k] = _face_of(u[0], radius(u), least)


@kernel
def place_multipliers(active: ActiveSet, problem: Problem) -> None:
    """Put each z on its face. One that has passed the apex goes on in the negative cone."""
    for k in range(problem.cones.count):
        y, mirror = part_of(problem.cones, k, active.point.v), part_of(problem.cones, k, active.mirror)
        if active.face[k] == Face.INSIDE:
            fill(y, 0.0)
        elif active.face[k] == Face.BOUNDARY:
            y[0] = -math.copysign(radius(y), along_mirror(y, mirror))


@kernel
def choose_frames(active: ActiveSet, problem: Problem) -> None:
    """Take each frame from s - z, whose eigenvalues also say how long the two are on the boundary."""
    for k in range(problem.cones.count):
        s, y = _slack(active, problem, k), part_of(problem.cones, k, active.point.v)
        mirror = part_of(problem.cones, k, active.mirror)
        for i in range(1, len(s)):
            mirror[i] = s[i] + y[i] / active.unit
        head, length = s[0] + y[0] / active.unit, aim_mirror(mirror)
        active.s_length[k] = max(length + head, 0.0) / 2
        active.z_length[k] = max(active.unit * (length - head) / 2, tuning.FAINT * active.dual.size)


@kernel
def shift_faces(active: ActiveSet, problem: Problem, system: System, delta: float) -> None:
    """Give the rows of the frames their shifts, with a penalty."""
    for k in range(problem.cones.count):
        shift = part_of(problem.cones, k, system.shift)
        if active.face[k] == Face.BOUNDARY:
            fill(shift, -min(active.s_length[k] / active.z_length[k] + delta, DECOUPLED))
            shift[0], shift[1] = -DECOUPLED, -delta
        else:
            fill(shift, -delta if active.face[k] == Face.APEX else -DECOUPLED)


@kernel
def turn_residuals(active: ActiveSet, problem: Problem) -> None:
    """Replace each cone's -s in `rhs` by what it misses of its face, in its frame. Its rows share terms."""
    cones = problem.cones
    for k in range(cones.count):
        rhs, mirror = part_of(cones, k, active.rhs), part_of(cones, k, active.mirror)
        terms = part_of(cones, k, active.point.sums.terms)
        size = terms[0] + radius(terms) + abs(rhs[0])
        if active.face[k] == Face.INSIDE:
            fill(rhs, 0.0)
        elif active.face[k] == Face.APEX:
            reflect(rhs, mirror)
            mix(rhs)
        else:
            y, by_z = part_of(cones, k, active.point.v), 1.0 / active.z_length[k]
            miss = rhs[0] - math.copysign(radius(rhs), along_mirror(rhs, mirror))
            for i in range(1, len(rhs)):
                rhs[i] = -(y[0] * rhs[i] + rhs[0] * y[i]) * by_z
            reflect(rhs, mirror)
            rhs[0], rhs[1], size = 0.0, HALF_ROOT * miss, size * max(-y[0] * by_z, 1.0)
        fill(terms, tuning.TURNING_ROUNDINGS * size)


@kernel
def turn_step_back(active: ActiveSet, problem: Problem) -> None:
    """Take the step of the cones' multipliers out of their frames."""
    for k in range(problem.cones.count):
        mix(part_of(problem.cones, k, active.step))
        reflect(part_of(problem.cones, k, active.step), part_of(problem.cones, k, active.mirror))


@kernel
def exchange_faces(active: ActiveSet, problem: Problem) -> int:
    """Move each cone whose s or z has left it to the next face. Count the added, and return all moves."""
    changes = 0
    for k in range(problem.cones.count):
        head, old = problem.cones.start[k], active.face[k]
        s, y = _slack(active, problem, k), part_of(problem.cones, k, active.point.v)
        primal = allowance(active, active.primal, head, active.point.sums.terms[head])
        dual = allowance(active, active.dual, head, 0.0)
        if old == Face.INSIDE:
            active.face[k] = _face_of(s[0], radius(s), -primal)
        elif old == Face.APEX:
            active.face[k] = Face.APEX - _face_of(-y[0], radius(y), -dual)
        elif y[0] > dual or s[0] < -primal:
            active.face[k] = Face.INSIDE if y[0] > dual else Face.APEX
        if active.face[k] != old:
            changes, active.exchanged[head] = changes + 1, 1
            active.added += active.face[k] > old
    return changes
