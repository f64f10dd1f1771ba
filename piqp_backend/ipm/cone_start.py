"""What the starting points do to a cone. Raising its head raises both eigenvalues."""

import math

from ..jit import kernel
from ..kkt.system import solve_with_cones
from ..linalg.cones import mix, part_of, project, radius, reflect, tail_product
from ..linalg.matrix import dot_row
from ..linalg.vectors import copy, fill, rescale
from .state import State


@kernel
def draw_cones(state: State) -> None:
    """For the least-squares problem, draw each cone's rows towards the admissible values nearest to zero."""
    problem, cones, point = state.problem, state.problem.cones, state.point
    for k in range(cones.count):
        s, mirror = part_of(cones, k, point.cone_s), part_of(cones, k, state.system.frames.mirror)
        copy(s, part_of(cones, k, problem.lower))
        rescale(s, -1.0)
        project(s)
        for i in range(cones.start[k], cones.end[k]):
            state.residuals.linear[i], state.proximal.v[i] = problem.lower[i] + point.cone_s[i], 0.0
            state.scaling.stretch[i], point.v[i] = 1.0 / math.sqrt(state.proximal.unit), 0.0
        fill(mirror, 0.0)
        mirror[0] = 1.0


@kernel
def solve_drawn(state: State) -> None:
    """Solve the least-squares problem, whose other rows have their right-hand sides."""
    cones, rhs, v = state.problem.cones, state.newton.rhs, state.point.v
    for k in range(cones.count):
        copy(part_of(cones, k, rhs), part_of(cones, k, state.scaling.residual))
    solve_with_cones(state.system, cones, rhs, v)
    for k in range(cones.count):
        mix(part_of(cones, k, v))
        reflect(part_of(cones, k, v), part_of(cones, k, state.system.frames.mirror))


@kernel
def take_cone_values(state: State) -> float:
    """Set each s to Fx + g, and return the worst violation."""
    problem, cones, s, violation = state.problem, state.problem.cones, state.point.cone_s, 0.0
    for k in range(cones.count):
        for i in range(cones.start[k], cones.end[k]):
            s[i] = dot_row(problem.matrix, i, state.point.v) - problem.lower[i]
        violation = max(violation, radius(part_of(cones, k, s)) - s[cones.start[k]])
    return violation


@kernel
def admit_cones(state: State, with_s: bool) -> None:
    """Project each z into its cone, and s too if asked."""
    cones = state.problem.cones
    for k in range(cones.count):
        y = part_of(cones, k, state.point.v)
        rescale(y, -1.0)
        project(y)
        rescale(y, -1.0)
        if with_s:
            project(part_of(cones, k, state.point.cone_s))


@kernel
def shift_cones(state: State, s_shift: float, z_shift: float, most: float) -> None:
    """Move s and z away from the boundary, with a product of at most `most`."""
    cones = state.problem.cones
    admit_cones(state, False)
    for k in range(cones.count):
        s, y = part_of(cones, k, state.point.cone_s), part_of(cones, k, state.point.v)
        s[0], y[0] = s[0] + s_shift, y[0] - z_shift
        product = -(s[0] * y[0] + tail_product(s, y))
        if product > most:
            rescale(y, most / product)
