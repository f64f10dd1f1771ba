"""The random test of derivatives with cones, against central differences."""

import warnings

import numpy as np

from piqp_backend import Solver, Status, solve

from .batch import item
from .derivatives import MODES_DIFFER, WRONG
from .judge import NO_VERDICT
from .planted_cones import SOLVABLE, draw_problems
from .rounds import ROUTES, Fault

FIELDS = ("x", "y", "z", "z_box", "z_cone", "objective")
STEP = 2.0**-17


def with_an_interior(rng, sizes, n):
    """Return a problem in general position, and a point strictly inside its constraints."""
    x, root = rng.normal(size=n), rng.normal(size=(rng.choice([0, 1, n + 1]), n))
    A, G = rng.normal(size=(rng.integers(min(n, 3)), n)), rng.normal(size=(rng.integers(3), n))
    F = rng.normal(size=(sizes.sum(), n)) * (rng.random((sizes.sum(), n)) < (0.6 if n < 8 else 0.05))
    if n >= 8:
        F += np.eye(*F.shape)
    tails = [rng.normal(size=size - 1) for size in sizes]
    s = np.concatenate([[np.linalg.norm(tail) + rng.uniform(0.1, 1), *tail] for tail in tails])
    rows = dict(A=A, b=A @ x, G=G, h=G @ x + 1, h_lower=np.full(len(G), -np.inf), lb=x - 3, ub=x + 4)
    return dict(P=root.T @ root, c=3 * rng.normal(size=n), **rows, F=F, g=s - F @ x), x


def centre(problem, sizes, mu, x):
    """Minimise the cost less mu times the logarithms, by damped Newton steps from a point inside."""
    P, A, F, n = problem["P"], problem["A"], problem["F"], len(x)
    M = np.vstack([problem["G"], np.eye(n), -np.eye(n)])
    right = np.concatenate([problem["h"], problem["ub"], -problem["lb"]])
    for _ in range(2000):
        rows = M / (right - M @ x)[:, None]
        gradient, hessian = (P @ x + problem["c"]) / mu + rows.sum(axis=0), P / mu + rows.T @ rows
        for own in np.split(np.arange(len(F)), np.cumsum(sizes)[:-1]):
            s, signs = F[own] @ x + problem["g"][own], np.where(own == own[0], 1, -1)
            weight, normal = min(len(own), 2) / (s @ (signs * s)), (signs * s) @ F[own]
            gradient -= weight * normal
            hessian += weight * (2 * np.outer(normal, normal) / (s @ (signs * s)) - signs * F[own].T @ F[own])
        system = np.block([[hessian, A.T], [A, np.zeros((len(A), len(A)))]])
        step = np.linalg.solve(system, np.append(-gradient, problem["b"] - A @ x))[:n]
        decrement = np.sqrt(abs(step @ hessian @ step))
        x = x + step / (1 + decrement)
        if decrement < 1e-7:
            return x
    raise AssertionError("the reference has not converged")


def _direction(rng, problem, is_planted):
    names = ["c", "c", "g", "P", "F"] if is_planted else ["c", "g", "F", "P", "A", "b", "G", "h", "lb"]
    name = str(rng.choice([name for name in names if problem[name].size]))
    change = rng.normal(size=problem[name].shape)
    if name == "P":  # it stays semidefinite
        change = change @ problem["P"] + problem["P"] @ change.T if is_planted else problem["P"]
        return {"P": change if np.linalg.eigvalsh(problem["P"])[0] > 0.1 else problem["P"]}
    return {name: change}


def _slope(locate, problem, direction):
    """Return the central difference, or None if the differences at both sides and two lengths disagree.

    What the sides differ by shrinks with the length, unless it is a kink.
    """
    steps = STEP * np.array([0, 1, -1, 0.25, -0.25])
    points = [locate(problem | {name: problem[name] + t * d for name, d in direction.items()}) for t in steps]
    if any(point is None for point in points):
        return None
    slopes = (points[1:] - points[0]) / steps[1:, None]
    is_smooth = np.ptp(slopes, axis=0).max() <= 1e-3 * (abs(slopes).max() + 1e-3)
    slope, kink = slopes[2:].mean(axis=0), (4 * (slopes[2] - slopes[3]) - (slopes[0] - slopes[1])) / 3
    return slope if is_smooth and _agree(slope + kink, slope) else None


def _is_linear(locate, problem, direction, slope):
    """A change of a matrix can make dependent rows independent. No gradient then has all its slopes."""
    ((name, change),) = direction.items()
    if name not in ("A", "G", "F"):
        return True

    def adds_up(parts, total):
        slopes = [_slope(locate, problem, part) for part in parts]
        return all(part is not None for part in (*slopes, total)) and _agree(sum(slopes), total)

    rng = np.random.default_rng(0)
    others = {other: rng.normal(size=problem[other].shape) for other in "AGF" if other != name}
    opposites = others, {other: -values for other, values in others.items()}
    return adds_up([{name: change * row[:, None]} for row in np.eye(len(change))], slope) and all(
        adds_up([direction, other], _slope(locate, problem, direction | other)) for other in opposites
    )


def _agree(change, slope):
    return abs(change - slope).max() <= 1e-4 * (abs(slope).max() + 0.1)


def _modes_differ(rng, solver, direction, changes, smoothing):
    seeds = {name: rng.normal(size=np.shape(getattr(changes, name))) for name in FIELDS}
    gradients = solver.backward(**seeds, smoothing=smoothing)
    forward = np.concatenate([np.ravel(seeds[name] * getattr(changes, name)) for name in FIELDS])
    backward = sum(np.sum(getattr(gradients, name) * change) for name, change in direction.items())
    return not abs(forward.sum() - backward) <= 1e-6 * (abs(forward).sum() + abs(gradients.g).max() + 1)


def check(rng, problem, inside, settings, smoothing):
    """Return the kind of fault, or None if x has no derivative to compare with."""

    def solution(data):
        result = solve(**data, **settings)
        return result.x if result.status is Status.SOLVED and result.info.polished else None

    direction, sizes = _direction(rng, problem, inside is None), settings["cones"]
    if smoothing:
        for factor in (1000, 30, 1):
            inside = centre(problem, sizes, factor * smoothing, inside)
    elif inside is None and _slope(solution, problem, {"c": rng.normal(size=len(problem["c"]))}) is None:
        return None
    locate = (lambda data: centre(data, sizes, smoothing, inside)) if smoothing else solution
    if (slope := _slope(locate, problem, direction)) is None:
        return None
    solver = Solver(**problem, **settings)
    solver.solve()
    with warnings.catch_warnings(action="error"):
        try:
            changes = solver.derivative(**direction, smoothing=smoothing)
        except (UserWarning, RuntimeError):
            return NO_VERDICT
    with warnings.catch_warnings(action="ignore"):  # the multipliers may have no derivative
        if _modes_differ(rng, solver, direction, changes, smoothing):
            return MODES_DIFFER
    if _agree(changes.x, slope):
        return ""
    return WRONG if _is_linear(locate, problem, direction, slope) else None


def cases(seed):
    """Yield the arguments of `check`, and the names of the family and the route."""
    rng = np.random.default_rng(seed)
    route = str(rng.choice(["auto", "dense", "sparse", "qdldl"], p=[0.4, 0.2, 0.37, 0.03]))
    (data, sizes, kinds, _), is_planted = draw_problems(rng, 16), rng.random() < 0.4
    settings = ROUTES[route][0] | {"cones": sizes}
    smoothing = 0 if is_planted else rng.choice([0, 0, 0, 1e-2, 1])
    for k in np.flatnonzero(kinds == SOLVABLE):
        own = np.random.default_rng([seed, k])
        problem = (item(data, k), None) if is_planted else with_an_interior(own, sizes, data["c"].shape[1])
        yield (own, *problem, settings, smoothing), "planted" if is_planted else "general", route


def play(seed):
    """Return the number of derivatives in a round, and their faults."""
    found = [(check(*case), *names, "smoothed" if case[-1] else "exact") for case, *names in cases(seed)]
    faults = [Fault(kind, seed, k, *names, "differences") for k, (kind, *names) in enumerate(found) if kind]
    return sum(kind is not None for kind, *_ in found), faults
