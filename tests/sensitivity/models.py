"""Problems with a planted solution at which the derivative exists, and independent references."""

from types import SimpleNamespace

import numpy as np

from benchmarks import verify

FEATURES = ("fixed", "singleton", "parallel", "doubleton", "dependent", "semidefinite", "linear", "two-sided")
FIELDS = ("x", "y", "z", "z_box", "objective")
INF = np.inf


def planted(rng, features, n=9):
    """Return a problem, and a function of t that moves it so that its active set stays as it is."""
    x, A, G = rng.normal(size=n), rng.normal(size=(2, n)), rng.normal(size=(5, n))
    z, z_box = np.array([1.0, 1, 0, 0, 0]) * rng.uniform(0.5, 2, 5), np.zeros(n)
    z_box[:2] = rng.uniform(0.5, 2, 2) * [1, -1]
    if "singleton" in features:
        G[0], G[2] = 3 * np.eye(n)[2], -2 * np.eye(n)[3]
    if "parallel" in features:
        G[3], G[4] = 2 * G[1], -G[1]
    if "doubleton" in features:
        A[0] = np.eye(n)[4] - 2 * np.eye(n)[5]
    if "two-sided" in features:
        z[1] *= -1
    R = rng.normal(size=(n - 5 if "semidefinite" in features else n + 3, n))
    if "linear" in features:
        R, z_box[6:] = R[:0], rng.uniform(0.5, 2, n - 6)
    mixing = np.vstack([np.eye(2), rng.normal(size=(2, 2))]) if "dependent" in features else np.eye(2)
    limits = dict(
        h=G @ x + np.where(z > 0, 0, rng.uniform(0.5, 2, 5)),
        h_lower=G @ x - np.where(z < 0, 0, rng.choice([0.7, INF], 5)),
        ub=x + np.where(z_box > 0, 0, rng.choice([0.7, 9], n)),
        lb=x - np.where(z_box < 0, 0, rng.choice([0.7, INF], n)),
    )
    if "fixed" in features:
        limits["lb"][0] = limits["ub"][0]
    c = -(R.T @ R @ x + A.T @ rng.normal(size=2) + G.T @ z + z_box)
    base = dict(R=R, c=c, A=A, b=A @ x, G=G, **limits)
    direction = {name: rng.normal(size=value.shape) for name, value in base.items()}
    if "fixed" in features:
        direction["lb"][0] = direction["ub"][0]

    def at(t):
        moved = {name: value + t * direction[name] for name, value in base.items()}
        R = moved.pop("R")
        return moved | dict(P=R.T @ R, A=mixing @ moved["A"], b=mixing @ moved["b"])

    tangent = dict(direction, A=mixing @ direction["A"], b=mixing @ direction["b"])
    dR = tangent.pop("R")
    return at, tangent | dict(P=R.T @ dR + dR.T @ R)


def differences(solve_at, step=1e-5):
    """Central differences of fourth order, by field."""
    results = [solve_at(t * step) for t in (-2, -1, 1, 2)]
    weights = np.array([1, -8, 8, -1]) / (12 * step)
    return {name: weights @ np.array([getattr(r, name) for r in results]) for name in FIELDS}


def central_point(problem, mu, x):
    """Minimise the barrier function by Newton's method, from a strictly feasible x."""
    d = verify.Data(problem)
    P, A, C = d.P.toarray(), d.A.toarray(), np.vstack([d.G.toarray(), np.eye(len(x))])
    lower, upper = np.concatenate([d.h_lower, d.lb]), np.concatenate([d.h, d.ub])
    for _ in range(400):
        below, above = C @ x - lower, upper - C @ x
        pull, weight = mu / above - mu / below, mu / above**2 + mu / below**2
        K = np.block([[P + C.T * weight @ C, A.T], [A, np.zeros((len(A),) * 2)]])
        rhs = np.r_[-(P @ x + d.c + C.T @ pull), d.b - A @ x]
        step, y = np.split(np.linalg.solve(K, rhs), [len(x)])
        shrinkage = max((C @ step / above).max(), (-C @ step / below).max())
        x = x + step / max(1, 2 * shrinkage)
        if abs(step).max() < 1e-13:
            z, z_box = np.split(pull + weight * (C @ step), [len(d.h)])
            return SimpleNamespace(x=x, y=y, z=z, z_box=z_box, objective=x @ P @ x / 2 + d.c @ x)
    raise AssertionError("the reference did not converge")


def random_seeds(rng, result):
    return {name: rng.normal(size=np.shape(getattr(result, name))) for name in FIELDS}


def assert_modes_agree(solver, tangent, seeds, **options):
    changes, gradients = solver.derivative(**tangent, **options), solver.backward(**seeds, **options)
    forward = [np.sum(seed * getattr(changes, name)) for name, seed in seeds.items()]
    backward = [np.sum(change * getattr(gradients, name)) for name, change in tangent.items()]
    assert abs(sum(forward) - sum(backward)) <= 1e-10 * np.abs(forward + backward).sum()
