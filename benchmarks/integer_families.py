"""Mixed-integer QPs from finance, statistics, control and power systems, carefully posed."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from .public import Problem

Family = Iterator[tuple[str, Problem]]


def _with_switches(P: Any, c: Any, least: float, most: float, count: int) -> Problem:
    """At most `count` variables are between the two values, and the others are zero."""
    n, eye = len(c), sp.eye(len(c))
    G = sp.bmat([[eye, -most * eye], [-eye, least * eye], [None, np.ones((1, n))]], "csc")
    bounds = {"lb": np.repeat([min(least, 0.0), 0.0], n), "ub": np.repeat([most, 1.0], n)}
    cost = {"P": sp.block_diag([P, sp.csc_matrix((n, n))], "csc"), "c": np.pad(c, (0, n))}
    return cost | bounds | {"G": G, "h": count * np.eye(2 * n + 1)[-1], "integrality": np.repeat([0, 1], n)}


def portfolios(folder: Path) -> Family:
    """At most ten assets, of at least 1% each, at five returns along each frontier."""
    for path in sorted((folder / "portfolios").glob("*.npz")):
        mean, covariance = (np.load(path)[name] for name in ("mean", "covariance"))
        base = _with_switches(2e4 * covariance, 0 * mean, 0.01, 1.0, 10)
        rows = np.pad([np.ones(len(mean)), 100 * mean], ((0, 0), (0, len(mean))))
        for share in (0.1, 0.3, 0.5, 0.7, 0.9):
            wanted = 100 * (mean.mean() + share * (mean.max() - mean.mean()))
            yield f"{path.stem} {share}", base | {"A": sp.csc_matrix(rows), "b": np.array([1, wanted])}


def _returns(rng: np.random.Generator, days: int, n: int) -> Any:
    return rng.normal(size=(days, 4)) @ rng.normal(0.4, 0.4, (4, n)) + rng.normal(
        size=(days, n)
    ) * rng.uniform(0.7, 2, n)


def tracking(rng: np.random.Generator) -> Family:
    """Few assets follow an index of all."""
    for n, count in ((20, 5), (30, 5), (30, 10), (50, 5)):
        covariance, index = np.cov(_returns(rng, 250, n).T), rng.dirichlet(np.ones(n))
        problem = _with_switches(2 * covariance, -2 * covariance @ index, 0.0, 1.0, count)
        rows = {"A": sp.csc_matrix(np.repeat([[1.0, 0.0]], n, axis=1)), "b": np.ones(1)}
        yield f"{count} of {n}", problem | rows | {"offset": index @ covariance @ index}


def round_lots(rng: np.random.Generator) -> Family:
    """Whole lots within a budget trade return against risk."""
    for n in (10, 20, 40, 60):
        price = rng.uniform(0.3, 2, n) / (5 * n)
        P, c = np.cov(_returns(rng, 250, n).T) * np.outer(price, price), -rng.uniform(0.5, 1.5, n) * price
        rows = {"G": sp.csc_matrix(price), "h": np.ones(1), "lb": np.zeros(n), "ub": np.floor(0.3 / price)}
        yield f"{n} assets", {"P": sp.csc_matrix(P), "c": c, "integrality": np.ones(n)} | rows


def _fit(M: Any, target: Any) -> Problem:
    return {"P": sp.csc_matrix(2 * M.T @ M), "c": -2 * M.T @ target, "offset": target @ target}


def least_squares(rng: np.random.Generator) -> Family:
    """Whole numbers, and signs as in the detection of signals."""
    for rows, n, reach in ((20, 10, 20), (40, 25, 20), (60, 30, 20), (30, 30, 1), (50, 40, 1)):
        M = rng.normal(size=(rows, n))
        lb, ub = np.full(n, -reach * (reach > 1), float), np.full(n, reach, float)
        fit = _fit(M, M @ rng.uniform(lb, ub) / (2 if reach > 1 else 1) + rng.normal(size=rows))
        yield f"{rows} by {n}", fit | {"lb": lb, "ub": ub, "integrality": np.ones(n)}


def subsets(rng: np.random.Generator) -> Family:
    """The best few of correlated features."""
    for rows, n, count, noise in ((100, 20, 5, 2), (200, 50, 5, 3), (300, 100, 8, 2), (80, 100, 5, 0.5)):
        M = rng.normal(size=(rows, n)) @ np.linalg.cholesky(scipy.linalg.toeplitz(0.5 ** np.arange(n))).T
        fit = _fit(M, M[:, :: n // count][:, :count].sum(axis=1) + noise * rng.normal(size=rows))
        yield f"{count} of {n}, {rows} rows", fit | _with_switches(fit["P"], fit["c"], -3.0, 3.0, count)


def on_off_control(rng: np.random.Generator) -> Family:
    """Thrusters that are on or off steer oscillators, whose states are eliminated."""
    for states, inputs, steps in ((2, 1, 18), (4, 2, 10), (4, 2, 20), (6, 3, 12)):
        spin = rng.normal(size=(states, states))
        A, B = scipy.linalg.expm(0.3 * (spin - spin.T)) * 0.98, rng.normal(0, 0.3, (states, inputs))
        powers, start = [np.linalg.matrix_power(A, k) for k in range(steps + 1)], rng.normal(0, 1, states)
        M = np.block([[powers[i - j] @ B if j <= i else 0 * B for j in range(steps)] for i in range(steps)])
        n = M.shape[1]
        fit = _fit(np.vstack([M, 0.3 * np.eye(n)]), np.pad(-np.vstack(powers[1:]) @ start, (0, n)))
        yield (
            f"{inputs} inputs, {steps} steps",
            fit | {"lb": np.zeros(n), "ub": np.ones(n), "integrality": np.ones(n)},
        )


def _unit(steps: int, most: float, prices: tuple[float, float, float, float], rest: int) -> Problem:
    """A unit's power, whether it is on, and whether it starts. It stays on or off for `rest` steps."""
    eye, back, ones = sp.eye(steps), sp.eye(steps, k=-1), np.ones(steps)
    window = sum(sp.eye(steps, k=-k) for k in range(rest))
    rows = [[eye, -most * eye, None], [-eye, 0.3 * most * eye, None], [None, eye - back, -eye]]
    rows += [[None, -eye, window], [None, sp.eye(steps, k=-rest), window]]
    cost = {"P": sp.diags(np.repeat([2 * prices[0], 0, 0], steps)), "c": np.repeat(prices[1:], steps)}
    bounds = {
        "lb": np.zeros(3 * steps),
        "ub": np.repeat([most, 1, 1], steps),
        "integrality": np.repeat([0, 1, 0], steps),
    }
    return cost | bounds | {"G": sp.bmat(rows), "h": np.pad(ones, (4 * steps, 0))}


def _together(parts: list[Problem]) -> Problem:
    return {
        name: sp.block_diag([p[name] for p in parts], "csc")
        if name in "PG"
        else np.concatenate([p[name] for p in parts])
        for name in parts[0]
    }


def _demand(rng: np.random.Generator, steps: int) -> Any:
    return 0.55 - 0.25 * np.cos(np.arange(steps) * np.pi / 12) + rng.normal(0, 0.05, steps)


def generators(rng: np.random.Generator) -> Family:
    """One generator with a cost of starting meets a demand, with the help of a lossless battery."""
    for steps in (24, 24, 36, 36, 48, 48):
        eye, bounds = sp.eye(steps), {"lb": np.zeros(steps), "ub": np.full(steps, rng.uniform(0.8, 2))}
        battery = {"P": 0.02 * eye, "c": np.zeros(steps), "integrality": np.zeros(steps), "h": np.zeros(0)}
        parts = [
            _unit(steps, 2.0, (1.0, 0.5, 1.0, rng.uniform(0.5, 2)), 1),
            battery | bounds | {"G": sp.csc_matrix((0, steps))},
        ]
        A = sp.hstack([eye, sp.csc_matrix((steps, 2 * steps)), sp.eye(steps, k=-1) - eye], "csc")
        yield f"{steps} steps", _together(parts) | {"A": A, "b": _demand(rng, steps)}


def unit_commitment(rng: np.random.Generator) -> Family:
    """Units of several sizes meet a day's demand, with a reserve of a tenth."""
    for count in (5, 5, 7, 7, 10, 10):
        sizes, eye = rng.uniform(50, 450, count), sp.eye(24)
        prices = [
            (rng.uniform(0.1, 1) / s, rng.uniform(16, 26), s * rng.uniform(2, 4), s * rng.uniform(3, 10))
            for s in sizes
        ]
        problem = _together(
            [_unit(24, s, own, 1 + int(s // 100)) for s, own in zip(sizes, prices, strict=True)]
        )
        demand, reserve = _demand(rng, 24) * sizes.sum() * 0.95, sp.kron(np.kron(sizes, [0, -1, 0]), eye)
        rows = {"G": sp.vstack([problem["G"], reserve], "csc"), "h": np.append(problem["h"], -1.1 * demand)}
        yield (
            f"{count} units",
            problem | rows | {"A": sp.kron(np.tile([1, 0, 0], count), eye, "csc"), "b": demand},
        )


def _linear(c: Any, G: Any, h: Any, integrality: Any) -> Problem:
    box = {"lb": 0 * c, "ub": 1 + 0 * c, "integrality": integrality + 0 * c}
    return {"P": sp.csc_matrix((len(c), len(c))), "c": c, "G": sp.csc_matrix(G), "h": h} | box


def linear_models(rng: np.random.Generator) -> Family:
    """A knapsack of five dimensions, set covering, facility location, and unit commitment."""
    weights = rng.integers(1, 100, (5, 40))
    yield (
        "knapsack",
        _linear(-weights.mean(axis=0) - rng.uniform(0, 50, 40), weights, weights.sum(axis=1) / 2, 1),
    )
    covers = (rng.random((300, 600)) < 0.03) | np.eye(300, 600, dtype=bool)
    yield "set covering", _linear(rng.uniform(1, 100, 600), -1.0 * covers, -np.ones(300), 1)
    distances = np.linalg.norm(rng.random((40, 1, 2)) - rng.random((20, 2)), axis=2).ravel()
    loads, eye = rng.uniform(0.5, 1.5, (1, 40)), sp.eye(20)
    G = sp.bmat([[-sp.kron(sp.eye(40), np.ones((1, 20))), None], [sp.kron(loads, eye), -6 * eye]])
    c, mask = np.append(distances, rng.uniform(0.7, 1.3, 20)), np.repeat([0, 1], [800, 20])
    yield "facility location", _linear(c, G, np.repeat([-1.0, 0], [40, 20]), mask)
    _, units = next(unit_commitment(rng))
    yield "unit commitment", units | {"P": 0 * units["P"]}


LINEAR: dict[str, Callable[[np.random.Generator], Family]] = {"linear models": linear_models}
QUADRATIC: dict[str, Callable[[np.random.Generator], Family]] = {
    "index tracking": tracking,
    "round lots": round_lots,
    "integer least squares": least_squares,
    "best subsets": subsets,
    "on-off control": on_off_control,
}
STRUCTURED: dict[str, Callable[[np.random.Generator], Family]] = {
    "generators": generators,
    "unit commitment": unit_commitment,
}
