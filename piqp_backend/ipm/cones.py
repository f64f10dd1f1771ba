"""What the iteration does to a cone: the steps of a pair, in the cone's algebra (Nesterov and Todd, 1997).

The scaling W takes z to the same point as its inverse takes s. It stretches the two edges of a frame and
all directions across them by three numbers, which play the part of a pair's root of s / z. Steps are kept
scaled and in that frame until they are taken. The product of two vectors is their inner product, followed
by each head times the other's tail, summed.
"""

import math

from ..jit import Floats, inline, kernel
from ..linalg.compensated import EPSILON
from ..linalg.cones import HALF_ROOT, aim_mirror, mix, part_of, radius, reflect, tail_product
from ..linalg.vectors import TINY, clip
from .state import Lengths, Point, State


@inline
def _root_of_determinant(head: float, length: float) -> float:
    """Rounding can put a point on the boundary."""
    return math.sqrt(max(head - length, EPSILON * head) * (head + length))


@kernel
def scale_cones(state: State) -> None:
    """Find each cone's frame, its scaling and its scaled point."""
    cones, scaling = state.problem.cones, state.scaling
    for k in range(cones.count):
        s, y = part_of(cones, k, state.point.cone_s), part_of(cones, k, state.point.v)  # y is -z
        mirror, scaled = part_of(cones, k, state.system.frames.mirror), part_of(cones, k, scaling.point)
        s_root, z_root = _root_of_determinant(s[0], radius(s)), _root_of_determinant(-y[0], radius(y))
        by_s, by_z, root = 1.0 / s_root, -1.0 / z_root, math.sqrt(s_root * z_root)
        gamma = math.sqrt(max(0.5 + 0.5 * (s[0] * y[0] + tail_product(s, y)) * by_s * by_z, 1.0))
        s_head, z_head = s[0] * by_s, y[0] * by_z
        blend = root / (s_head + z_head + 2.0 * gamma)
        for i in range(1, len(s)):
            mirror[i] = s[i] * by_s - y[i] * by_z
            scaled[i] = blend * ((gamma + z_head) * s[i] * by_s + (gamma + s_head) * y[i] * by_z)
        length, across = aim_mirror(mirror) / (2.0 * gamma), root / z_root
        reflect(scaled, mirror)
        scaled[0], scaling.inverse_root[k], edge = (
            gamma * root,
            1.0 / root,
            length + math.sqrt(1.0 + length * length),
        )
        stretch = part_of(cones, k, scaling.stretch)
        stretch[0], stretch[1] = across * edge, across / edge
        for i in range(2, len(s)):
            stretch[i] = across


@kernel
def weigh_cones(state: State) -> None:
    """Give the cones' rows their shifts, and turn their residuals and proximal terms into the frames."""
    cones, scaling, delta = state.problem.cones, state.scaling, state.proximal.delta.value
    for k in range(cones.count):
        for i in range(cones.start[k], cones.end[k]):
            state.system.shift[i] = -(scaling.stretch[i] * scaling.stretch[i] + delta)
            scaling.residual[i] = state.residuals.linear[i] + delta * (state.point.v[i] - state.proximal.v[i])
        reflect(part_of(cones, k, scaling.residual), part_of(cones, k, state.system.frames.mirror))
        mix(part_of(cones, k, scaling.residual))


@kernel
def aim_cones(state: State) -> None:
    """Aim each cone's product at mu, allowing for a share of the last step's second-order term."""
    cones, share = state.problem.cones, state.newton.second_order
    for k in range(cones.count):
        scaled, target = part_of(cones, k, state.scaling.point), part_of(cones, k, state.scaling.target)
        target[0] = state.newton.mu - scaled[0] * scaled[0] - tail_product(scaled, scaled)
        for i in range(1, len(target)):
            target[i] = -2.0 * scaled[0] * scaled[i]
        if share > 0.0:
            ds, dz = part_of(cones, k, state.step.cone_s), part_of(cones, k, state.step.cone_z)
            target[0] -= share * (ds[0] * dz[0] + tail_product(ds, dz))
            for i in range(1, len(target)):
                target[i] -= share * (ds[0] * dz[i] + dz[0] * ds[i])


@kernel
def target_outlying_cones(state: State, low: float, high: float) -> None:
    """Also pull the eigenvalues of the products that the tried lengths would give into a band."""
    cones, tried = state.problem.cones, state.newton.lengths
    for k in range(cones.count):
        scaled, target = part_of(cones, k, state.scaling.point), part_of(cones, k, state.scaling.target)
        ds, dz = part_of(cones, k, state.step.cone_s), part_of(cones, k, state.step.cone_z)
        product = part_of(cones, k, state.trial.cone_s)
        s_head, z_head = scaled[0] + tried.primal * ds[0], scaled[0] + tried.dual * dz[0]
        head = s_head * z_head
        for i in range(1, len(scaled)):
            s, z = scaled[i] + tried.primal * ds[i], scaled[i] + tried.dual * dz[i]
            head, product[i] = head + s * z, s_head * z + z_head * s
        length = radius(product)
        upper = max(clip(head + length, low, high) - (head + length), -high)
        lower = max(clip(head - length, low, high) - (head - length), -high)
        target[0] += (upper + lower) / 2
        for i in range(1, len(scaled)):
            target[i] += (upper - lower) / (2.0 * length + TINY) * product[i]


@kernel
def add_cones_to_rhs(state: State, step: Point) -> None:
    """Divide the targets by the scaled points, which gives ds + dz, and eliminate ds."""
    cones, scaling = state.problem.cones, state.scaling
    for k in range(cones.count):
        scaled, target = part_of(cones, k, scaling.point), part_of(cones, k, scaling.target)
        both, rhs = part_of(cones, k, step.cone_s), part_of(cones, k, state.newton.rhs)
        stretch, residual = part_of(cones, k, scaling.stretch), part_of(cones, k, scaling.residual)
        head = (scaled[0] * target[0] - tail_product(scaled, target)) * scaling.inverse_root[k] ** 2
        both[0], inverse = head, 1.0 / scaled[0]
        for i in range(1, len(both)):
            both[i] = (target[i] - head * scaled[i]) * inverse
            rhs[i] = residual[i] + stretch[i] * both[i]
        rhs[0] = residual[0] + stretch[0] * HALF_ROOT * (head + both[1])
        rhs[1] = residual[1] + stretch[1] * HALF_ROOT * (head - both[1])


@inline
def _shortness(scaled: Floats, inverse_root: float, inverse_head: float, step: Floats) -> float:
    """Return the inverse of the length that takes a point to the boundary: move the point to the axis."""
    head = (scaled[0] * step[0] - tail_product(scaled, step)) * inverse_root
    along, squares = (head + step[0]) * inverse_head, 0.0
    for i in range(1, len(step)):
        entry = step[i] - along * scaled[i]
        squares += entry * entry
    return (math.sqrt(squares) - head) * inverse_root


@kernel
def complete_cones(state: State, step: Point, shortness: Lengths) -> None:
    """Find ds and dz, and raise the inverses of the lengths to what the cones need."""
    cones, scaling, primal, dual = state.problem.cones, state.scaling, shortness.primal, shortness.dual
    for k in range(cones.count):
        ds, dz = part_of(cones, k, step.cone_s), part_of(cones, k, step.cone_z)
        scaled, stretch, dy = (
            part_of(cones, k, scaling.point),
            part_of(cones, k, scaling.stretch),
            part_of(cones, k, step.v),
        )
        for i in range(len(dz)):
            dz[i] = -stretch[i] * dy[i]
        mix(dz)
        for i in range(len(dz)):
            ds[i] -= dz[i]
        inverse_root = scaling.inverse_root[k]
        inverse_head = inverse_root / (scaled[0] * inverse_root + 1.0)
        primal = max(primal, _shortness(scaled, inverse_root, inverse_head, ds))
        dual = max(dual, _shortness(scaled, inverse_root, inverse_head, dz))
    shortness.primal, shortness.dual = primal, dual


@kernel
def cone_products(state: State, primal: float, dual: float) -> float:
    """Return the sum of s'z after steps of these lengths."""
    cones, scaled, step, products = state.problem.cones, state.scaling.point, state.step, 0.0
    for k in range(cones.count):
        for i in range(cones.start[k], cones.end[k]):
            products += (scaled[i] + primal * step.cone_s[i]) * (scaled[i] + dual * step.cone_z[i])
    return products


@kernel
def move_cones(state: State) -> None:
    """Turn the step back, and move s. The multipliers move with all others."""
    cones = state.problem.cones
    for k in range(cones.count):
        ds, dy = part_of(cones, k, state.step.cone_s), part_of(cones, k, state.step.v)
        s, mirror = part_of(cones, k, state.point.cone_s), part_of(cones, k, state.system.frames.mirror)
        mix(ds)
        for i in range(len(ds)):
            ds[i] *= state.scaling.stretch[cones.start[k] + i]
        mix(ds)
        reflect(ds, mirror)
        mix(dy)
        reflect(dy, mirror)
        for i in range(len(ds)):
            s[i] += state.primal_step * ds[i]
