"""Random problems with a planted solution, certificate or ray."""

import numpy as np

INF = np.inf


def _matrix(rng, rows, columns, density):
    """Entries are multiples of 1/8, so that planted identities hold exactly."""
    values = np.round(8 * rng.standard_normal((rows, columns))) / 8
    return values * (rng.random((rows, columns)) < density)


def _limits(rng, value, degenerate):
    """Return limits around `value`, and multipliers that are complementary to them."""
    kind = rng.integers(0, 8 if degenerate else 6, len(value))
    gap = rng.integers(1, 17, (2, len(value))) / 8
    lower = np.choose(kind, [-INF, value - gap[0], value, value - gap[0], -INF, -INF, value, value])
    upper = np.choose(kind, [value, value, INF, value + gap[1], value + gap[1], INF, value, INF])
    sign = np.choose(kind, [1, 1, -1, 0, 0, 0, rng.choice([-1, 1]), 0])
    return lower, upper, sign * rng.integers(1, 17, len(value)) / 8


def rescaled(problem, rng, decades):
    """Scale rows, columns and the cost by powers of two, which changes no planted fact."""

    def scales(count):
        return 2.0 ** np.round(3.32 * decades * rng.uniform(-1, 1, count))

    d, a, g, cost = (scales(k) for k in (len(problem["c"]), len(problem["b"]), len(problem["h"]), 1))
    return {
        "P": cost * problem["P"] * d * d[:, None],
        "c": cost * problem["c"] * d,
        "A": a[:, None] * problem["A"] * d,
        "b": a * problem["b"],
        "G": g[:, None] * problem["G"] * d,
        "h": g * problem["h"],
        "h_lower": g * problem["h_lower"],
        "lb": problem["lb"] / d,
        "ub": problem["ub"] / d,
    }


def _parts(rng, n, degenerate):
    density = rng.choice([min(1.0, 3 / n), 0.5, 1.0])
    A = _matrix(rng, rng.integers(0, n // 2 + 1), n, density)
    G = _matrix(rng, rng.integers(0, 2 * n + 1), n, density)
    if degenerate:
        A, G = np.vstack([A, 2 * A[:2]]), np.vstack([G, -G[:2], G[:1]])
    return _matrix(rng, rng.choice([0, n // 2, 2 * n]), n, density), A, G, _matrix(rng, 1, n, 0.8)[0]


def solvable(rng, n, degenerate=False):
    """Return a problem and its optimal value."""
    R, A, G, x = _parts(rng, n, degenerate)
    (h_lower, h, z), (lb, ub, z_box) = _limits(rng, G @ x, degenerate), _limits(rng, x, degenerate)
    P = R.T @ R
    c = -(P @ x + A.T @ _matrix(rng, 1, len(A), 1.0)[0] + G.T @ z + z_box)
    problem = dict(P=P, c=c, A=A, b=A @ x, G=G, h=h, h_lower=h_lower, lb=lb, ub=ub)
    return problem, x @ P @ x / 2 + c @ x


def infeasible(rng, n, degenerate=False):
    """Add a row that contradicts a combination of the active constraints."""
    R, A, G, x = _parts(rng, n, degenerate)
    (h_lower, h, z), (lb, ub, z_box) = _limits(rng, G @ x, degenerate), _limits(rng, x, degenerate)
    row = -(A.T @ _matrix(rng, 1, len(A), 1.0)[0] + G.T @ z + z_box)
    G, h, h_lower = np.vstack([G, row]), np.append(h, row @ x - 0.25), np.append(h_lower, -INF)
    c = _matrix(rng, 1, n, 1.0)[0]
    return dict(P=R.T @ R, c=c, A=A, b=A @ x, G=G, h=h, h_lower=h_lower, lb=lb, ub=ub)


def unbounded(rng, n, degenerate=False):
    """Make a direction flat, free and downhill."""
    R, A, G, x = _parts(rng, n, degenerate)
    ray, c = _matrix(rng, 1, n, 0.6)[0], _matrix(rng, 1, n, 1.0)[0]
    ray[0] = 1.0
    for flat in (R, A, G[::2]):
        flat[:, 0] -= flat @ ray
    c[0] -= c @ ray + 0.5
    (h_lower, h, _), (lb, ub, _) = _limits(rng, G @ x, degenerate), _limits(rng, x, degenerate)
    h[G @ ray > 0], h_lower[G @ ray < 0], ub[ray > 0], lb[ray < 0] = INF, -INF, INF, -INF
    return dict(P=R.T @ R, c=c, A=A, b=A @ x, G=G, h=h, h_lower=h_lower, lb=lb, ub=ub)


def portfolio(rng, n):
    """A long-only, fully invested portfolio with a strictly convex risk."""
    factors = rng.standard_normal((n, max(n // 4, 1)))
    P = factors @ factors.T / n + np.diag(rng.uniform(0.1, 1, n))
    c, A = -0.2 * rng.standard_normal(n), np.ones((1, n))
    return dict(P=P, c=c, A=A, b=np.ones(1), lb=np.zeros(n), ub=np.full(n, 0.5))


UNIQUE_KINDS = ["plain", "weakly active", "weights", "tiny cost", "huge cost", "huge variable", "everything"]


def unique(rng, n, kind):
    """Return a strictly convex problem and its solution. The data are rounded, as real data are."""

    def has(trait):
        return kind == trait or (kind == "everything" and rng.random() < 0.5)

    def limits(value, multiplier_size):
        role = rng.choice(4, len(value), p=[0.2, 0.2, 0.3, 0.3])  # at the lower, at the upper, inside, free
        room = np.where(role == 3, INF, 10 ** rng.uniform(-3, 0.5, (2, len(value))))
        multiplier = np.choose(role, [-1, 1, 0, 0]) * multiplier_size * 10 ** rng.uniform(-2, 0.5, len(value))
        is_strong = rng.random(len(value)) < (0.5 if has("weakly active") else 1)
        return value - room[0] * (role != 0), value + room[1] * (role != 1), multiplier * is_strong

    density = rng.choice([min(1.0, 4 / n), 1.0])
    R, A, G = (
        rng.standard_normal((rows, n)) * (rng.random((rows, n)) < density)
        for rows in (n, rng.integers(n // 3 + 1), rng.integers(n + 1))
    )
    root = 10 ** rng.uniform(-3, 0, n) if has("weights") else np.ones(n)
    P = root * (R.T @ R / n + 0.1 * np.eye(n)) * root[:, None]
    x = rng.standard_normal(n) * (rng.random(n) < 0.7)
    if has("huge variable"):
        x[0], P[0, 1:], P[1:, 0], A[:, 0], G[:, 0] = 10 ** rng.uniform(5, 10), 0, 0, 0, 0
    light = root.min() ** 2
    (h_lower, h, z), (lb, ub, z_box) = limits(G @ x, light), limits(x, root**2)
    c = -(P @ x + A.T @ rng.normal(0, light, len(A)) + G.T @ z + z_box)
    cost = (
        10 ** -rng.uniform(4, 10) if has("tiny cost") else 10 ** rng.uniform(4, 10) if has("huge cost") else 1
    )
    return dict(P=cost * P, c=cost * c, A=A, b=A @ x, G=G, h=h, h_lower=h_lower, lb=lb, ub=ub), x


def contact_forces(rng, damping):
    """Forces at four feet in friction pyramids. A foot in the air has all its limits meet at zero."""
    wrench = np.vstack(
        [np.tile(np.eye(3), 4), np.hstack([np.cross(np.eye(3), r) for r in rng.normal(0, 0.3, (4, 3))])]
    )
    pyramid = np.array([[1, 0, -0.6], [-1, 0, -0.6], [0, 1, -0.6], [0, -1, -0.6], [0, 0, -1], [0, 0, 1]])
    h = np.kron(200.0 * (rng.random(4) < 0.6), np.eye(6)[5])
    c = -wrench.T @ (rng.normal(0, 20, 6) + 150 * np.eye(6)[2])
    return dict(P=wrench.T @ wrench + damping * np.eye(12), c=c, G=np.kron(np.eye(4), pyramid), h=h)
