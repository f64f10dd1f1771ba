"""Fits, support vector machines and portfolios with one solution each, and changes of their units."""

import numpy as np
import scipy.linalg

INF = np.inf


def _problem(P, c, A=None, b=None, G=None, h=None, lb=-INF, ub=INF):
    none, zero = np.zeros((0, len(c))), np.zeros(len(c))
    rows = dict(A=none if A is None else A, b=np.zeros(0) if b is None else np.asarray(b, float))
    rows |= dict(G=none if G is None else G, h=np.zeros(0) if h is None else np.asarray(h, float))
    return dict(P=P, c=c, **rows, lb=zero + lb, ub=zero + ub)


def _observations(rng, n):
    X = rng.standard_normal((3 * n, n)) + rng.choice([0, 2])
    return X, X @ rng.standard_normal(n) + rng.normal(0, 0.3, 3 * n)


def nonnegative_fit(rng, n):
    X, y = _observations(rng, n)
    return _problem(X.T @ X, -X.T @ y, lb=0)


def lifted_fit(rng, n):
    """A monotone fit with its residuals as variables, as CVXPY writes it."""
    X, y = _observations(rng, n)
    rises = np.eye(n - 1, 4 * n) - np.eye(n - 1, 4 * n, 1)
    P, A = np.diag(np.repeat([0.0, 2], [n, 3 * n])), np.hstack([X, -np.eye(3 * n)])
    return _problem(P, np.zeros(4 * n), A, y, rises, np.zeros(n - 1))


def lasso(rng, n):
    (X, y), eye = _observations(rng, n), np.eye(n)
    P, c = scipy.linalg.block_diag(X.T @ X, 0 * eye), np.concatenate([-X.T @ y, np.full(n, float(n))])
    return _problem(P, c, G=np.block([[eye, -eye], [-eye, -eye]]), h=np.zeros(2 * n))


def _classes(rng, n):
    labels = np.resize([1.0, -1.0], 4 * n)
    return rng.standard_normal((4 * n, n)) + labels[:, None] / np.sqrt(n), labels


def svm_primal(rng, n):
    X, labels = _classes(rng, n)
    G = -np.hstack([labels[:, None] * X, labels[:, None], np.eye(4 * n)])
    c = np.concatenate([np.zeros(n + 1), rng.uniform(0.5, 2, 4 * n)])
    P, lb = np.diag(np.repeat([1.0, 0], [n, 4 * n + 1])), np.repeat([-INF, 0], [n + 1, 4 * n])
    return _problem(P, c, G=G, h=-np.ones(4 * n), lb=lb)


def svm_dual(rng, n):
    X, labels = _classes(rng, n)
    kernel = X @ X.T if rng.random() < 0.5 else np.exp(-((X[:, None] - X) ** 2).sum(axis=2) / n)
    return _problem(labels * kernel * labels[:, None], -np.ones(4 * n), labels[None], [0], lb=0, ub=10)


def _market(rng, n):
    return rng.normal(0, 0.1, (n, n // 4 + 1)), rng.uniform(0.01, 0.05, n), rng.normal(0.05, 0.03, n)


def markowitz(rng, n):
    loadings, specific, returns = _market(rng, n)
    P = loadings @ loadings.T + np.diag(specific)
    return _problem(P, np.zeros(n), np.ones((1, n)), [1], -returns[None], [-returns.mean()], 0, 0.6)


def factor_portfolio(rng, n):
    """Weights, factor exposures, and trades whose sum is limited."""
    loadings, specific, returns = _market(rng, n)
    k, eye, held = loadings.shape[1], np.eye(n), rng.dirichlet(np.ones(n))
    P = np.diag(np.concatenate([specific, np.ones(k), np.zeros(n)]))
    c, gap = np.concatenate([-returns, np.zeros(k), np.full(n, 0.002)]), np.zeros((n, k))
    A = np.block([[loadings.T, -np.eye(k), gap.T], [np.ones(n), np.zeros(k + n)]])
    G = np.block([[eye, gap, -eye], [-eye, gap, -eye], [np.zeros(n + k), np.ones(n)]])
    return _problem(P, c, A, np.eye(k + 1)[k], G, [*held, *-held, 0.5], np.repeat([0, -INF], [n, k + n]))


def overdrawn_portfolio(rng, n):
    """Infeasible: no asset has the return that is asked for."""
    problem = markowitz(rng, n)
    return problem | dict(h=1.01 * problem["G"].min(axis=1) - 1e-3)


FAMILIES = [
    nonnegative_fit, lifted_fit, lasso, svm_primal, svm_dual, markowitz, factor_portfolio,
    overdrawn_portfolio,
]  # fmt: skip


def in_other_units(problem, rng, decades=9):
    """Return the problem in other units, and the factors that turn its x into the original's."""

    def units(count):
        return 10 ** np.resize(rng.uniform(-decades, decades, rng.choice([1, count + 1])), count)

    d, a, g, cost = (units(k) for k in (len(problem["c"]), len(problem["b"]), len(problem["h"]), 1))
    changed = {
        "P": cost * problem["P"] * np.outer(d, d),
        "c": cost * problem["c"] * d,
        "A": a[:, None] * problem["A"] * d,
        "b": a * problem["b"],
        "G": g[:, None] * problem["G"] * d,
        "h": g * problem["h"],
    }
    return changed | {"lb": problem["lb"] / d, "ub": problem["ub"] / d}, d
