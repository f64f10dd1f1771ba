"""Tiny problems of whole numbers with cones, built around a solution, a certificate, or nothing."""

import numpy as np

from .tiny import INF, _curvature, _held, _rows, _whole

SOLVABLE, INFEASIBLE, UNBOUNDED, UNKNOWN = "solvable", "infeasible", "unbounded", "unknown"


def _times(matrices, vectors):
    return (matrices @ vectors[..., None])[..., 0]


def _opposite_points(rng, count, size):
    """Return an s and a z with s'z = 0. Each is inside the cone, on its boundary or at the apex."""
    tail = _whole(rng, 2, count, size - 1) * (rng.random((count, size - 1)) < 0.7)
    length = np.linalg.norm(tail, axis=1, keepdims=True)
    s, z, axis = np.hstack([length, tail]), np.hstack([length, -tail]), np.eye(size)[0]
    kinds = [(s, z), (s, 2 * z), (s + axis, 0 * z), (0 * s, z + axis), (s, 0 * z), (0 * s, z), (0 * s, 0 * z)]
    kind = rng.choice(len(kinds), (count, 1), p=[0.3, 0.15, 0.2, 0.2, 0.05, 0.05, 0.05])
    return [np.choose(kind, options) for options in zip(*kinds, strict=True)]


def _touching_limits(rng, values, free):
    """Return limits around the values, and multipliers that they allow."""
    gaps = rng.choice([0, 0, 1, 2, 5], (2, *values.shape)).astype(float)
    gaps[rng.random(gaps.shape) < free] = INF
    pulls = rng.integers(3, size=gaps.shape) * (gaps == 0)
    return values - gaps[0], values + gaps[1], pulls[1] - pulls[0]


def _around_a_solution(rng, count, sizes, n):
    p, m = rng.choice([0, 0, 1, 2]), rng.choice([1, 1, 2, 4])
    C = _held(rng, _rows(rng, count, p + m + sizes.sum(), n), 0.6)
    if rng.random() < 0.3:  # cones of variables
        C[:, p + m :] = np.eye(n)[rng.permutation(max(n, sizes.sum()))[: sizes.sum()] % n]
    (A, G, F), x = np.split(C, [p, p + m], axis=1), _held(rng, _whole(rng, 3, count, n), 0.6)
    P = _held(rng, _curvature(rng, count, n), 0.6)
    s, z_cone = (
        np.hstack(parts) for parts in zip(*(_opposite_points(rng, count, d) for d in sizes), strict=True)
    )
    h_lower, h, z = _touching_limits(rng, _times(G, x), 0.6)
    lb, ub, z_box = _touching_limits(rng, x, rng.choice([0.5, 0.85, 1]))
    multipliers = np.hstack([_whole(rng, 2, count, p), z, -z_cone])
    c = -_times(P, x) - _times(C.transpose(0, 2, 1), multipliers) - z_box
    data = dict(
        P=P, c=c, A=A, b=_times(A, x), G=G, h=h, h_lower=h_lower, lb=lb, ub=ub, F=F, g=s - _times(F, x)
    )
    return {name: values.copy() for name, values in data.items()}, x, z_cone


def _square_a_head(rng, data, x, z_cone, sizes):
    """A further variable becomes the first cone's head, and is squared in the cost."""
    count, size = len(x), sizes[0]
    tail = (_times(data["F"], x) + data["g"])[:, 1:size]
    weight, entry = rng.choice([0.5, 1, 4], (count, 1)), rng.choice([1, 1, 2, -1], count)
    change = np.hstack([-z_cone[:, :1], -weight * tail - z_cone[:, 1:size]])
    data["c"] += _times(data["F"][:, :size].transpose(0, 2, 1), change)
    data["F"][:, 0] = data["g"][:, 0] = 0
    for name in ("P", "A", "G", "F"):
        data[name] = np.pad(data[name], ((0, 0), (0, name == "P"), (0, 1)))
    for name, value in (("c", 0), ("lb", -INF), ("ub", INF)):
        data[name] = np.pad(data[name], ((0, 0), (0, 1)), constant_values=value)
    data["P"][:, -1, -1], data["F"][:, 0, -1] = weight[:, 0] * entry**2, entry
    return np.column_stack([x, np.linalg.norm(tail, axis=1) / entry])


def _cut_off(rng, data, chosen, sizes):
    """The first inequality contradicts a combination of the cones."""
    z = np.hstack([_opposite_points(rng, len(chosen), size)[0] for size in sizes])
    data["G"][chosen, 0] = _times(data["F"].transpose(0, 2, 1), z)[chosen]
    data["h"][chosen, 0] = (-(z * data["g"]).sum(axis=1) - rng.choice([0.5, 1, 3], len(chosen)))[chosen]
    data["h_lower"][chosen, 0] = -INF


def _open_a_ray(rng, data, x, chosen, sizes):
    """The cost falls along the first variable, and then along a sum of it and the second."""
    column = np.hstack([_opposite_points(rng, len(chosen), size)[0] for size in sizes])
    for k in np.flatnonzero(chosen):
        own = {name: values[k] for name, values in data.items()}
        for matrix, limits in (("A", ["b"]), ("G", ["h", "h_lower"])):
            for name in limits:
                own[name] -= own[matrix][:, 0] * x[k, 0]
            own[matrix][:, 0] = 0
        own["g"] += own["F"][:, 0] * x[k, 0]
        own["P"][0] = own["P"][:, 0] = 0
        own["F"][:, 0], own["c"][0], own["lb"][:2], own["ub"][:2] = column[k], -1, -INF, INF
        shear = np.eye(x.shape[1])
        shear[1, 0] = rng.integers(-2, 3)
        for name in ("A", "G", "F", "c"):
            own[name][:] = own[name] @ shear
        own["P"][:] = shear.T @ own["P"] @ shear


def draw_problems(rng, count):
    """Return the data, the cones' sizes, the kind of each problem, and an x that solves the solvable."""
    is_long = rng.random() < 0.1  # its first cone may be lifted
    sizes = rng.choice([1, 2, 3, 3, 3, 4, 5], rng.integers(1, 4))
    sizes[0], n = (rng.integers(8, 16),) * 2 if is_long else (sizes[0], rng.integers(2, 7))
    data, x, z_cone = _around_a_solution(rng, count, sizes, n)
    if sizes[0] > 1 and rng.random() < 0.15:
        x = _square_a_head(rng, data, x, z_cone, sizes)
    kinds = rng.choice([SOLVABLE, INFEASIBLE, UNBOUNDED, UNKNOWN], count, p=[0.65, 0.1, 0.1, 0.15])
    _cut_off(rng, data, kinds == INFEASIBLE, sizes)
    _open_a_ray(rng, data, x, kinds == UNBOUNDED, sizes)
    for name in ("c", "g"):
        noise = _whole(rng, 2, *data[name].shape) * (rng.random((count, 1)) < 0.6)
        data[name] += noise * (kinds == UNKNOWN)[:, None]
    return data, sizes, kinds, x
