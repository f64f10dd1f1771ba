"""Chains, networks and storage models of tens of variables, on which presolve has much to do."""

import numpy as np

from .batch import Batch

INF = np.inf


def _batch(problems, x_size):
    n = len(problems[0]["c"])
    absent = dict(P=np.zeros((n, n)), G=np.zeros((0, n)), h=np.zeros(0), h_lower=np.zeros(0))
    problems = [absent | problem for problem in problems]
    return Batch({name: np.array([p[name] for p in problems], float) for name in problems[0]}, x_size=x_size)


def chains(rng, count):
    """Each balance is a multiple of the one before, plus a payment."""
    n, size = rng.choice([10, 40, 120, 200]), 10.0 ** rng.integers(6)

    def one():
        growth, payment = rng.choice([0.9, 0.95, 1, 1.02, 1.05, 1.1]), size * rng.choice([0, 0.001, 0.005])
        A, b = np.eye(n - 1, n, 1) - growth * np.eye(n - 1, n), np.full(n - 1, payment)
        P, c = np.eye(n) * rng.choice([0, 1, 1]), rng.integers(-1, 2, n) * rng.choice([0, 1, size])
        return dict(P=P, c=c, A=A, b=b, lb=np.full(n, -size), ub=np.full(n, size))

    return _batch([one() for _ in range(count)], size)


def _incidence(rng, nodes, further):
    """A tree, and further edges."""
    heads = np.concatenate([np.arange(1, nodes), rng.integers(1, nodes, further)])
    return np.eye(nodes)[:, heads] - np.eye(nodes)[:, rng.integers(np.maximum(heads - 4, 0), heads)]


def flows(rng, count):
    """Least-cost flows. The balances of all nodes are dependent."""
    nodes = rng.integers(5, 40)
    A = _incidence(rng, nodes, rng.integers(nodes))
    n = A.shape[1]

    def one():
        flow = rng.integers(4, size=n) * (rng.random(n) < 0.7)
        ub = flow + rng.choice([-1, 0, 2, INF], n, p=[0.005, 0.2, 0.5, 0.295]) * 1.0
        P = np.diag(rng.integers(3, size=n) * rng.choice([0, 1]))
        return dict(P=P, c=rng.integers(-1, 5, n), A=A, b=A @ flow, lb=np.zeros(n), ub=ub)

    return _batch([one() for _ in range(count)], 1.0)


def power_flows(rng, count):
    """DC power flow, in outputs, flows and angles."""
    buses = rng.integers(4, 30)
    incidence = _incidence(rng, buses, rng.integers(buses // 2 + 1))
    lines, plants = incidence.shape[1], np.eye(buses)[:, rng.random(buses) < 0.4]
    k, susceptance = plants.shape[1], rng.uniform(1, 20, (lines, 1))
    A = np.block(
        [
            [plants, incidence, np.zeros((buses, buses))],
            [np.zeros((lines, k)), np.eye(lines), -susceptance * incidence.T],
        ]
    )

    def one():
        demand, capacity = rng.uniform(0, 1, buses) * (rng.random(buses) < 0.6), rng.uniform(1, 5, lines)
        angle, rest = np.where(np.arange(buses) == 0, 0, INF), np.zeros(lines + buses)
        P, c = np.append(rng.uniform(0, 1, k) * rng.choice([0, 1]), rest), rng.uniform(1, 5, k)
        lb, ub = [*np.zeros(k), *-capacity, *-angle], [*rng.uniform(1, 4, k), *capacity, *angle]
        return dict(P=np.diag(P), c=np.append(c, rest), A=A, b=np.append(demand, 0 * capacity), lb=lb, ub=ub)

    return _batch([one() for _ in range(count)], 1.0)


def storage(rng, count):
    """A store that leaks, in levels, charges, discharges and purchases."""
    steps, size = rng.choice([6, 24, 48]), 10.0 ** rng.integers(5)
    eye, zero = np.eye(steps), np.zeros((steps, steps))

    def one():
        keeps, efficiency = rng.choice([1, 0.99, 0.9]), rng.choice([1, 0.9])
        levels = eye - keeps * np.eye(steps, k=-1)
        A = np.block([[levels, -efficiency * eye, eye / efficiency, zero], [zero, -eye, eye, eye]])
        b = size * np.append(eye[0] * rng.integers(3), rng.integers(3, size=steps))
        is_open = rng.random(2 * steps) < rng.choice([0.2, 1])
        ub = size * np.concatenate([np.full(steps, 4), is_open, np.full(steps, rng.choice([1.5, 3, INF]))])
        P = np.diag(np.repeat([0, 0, 0, rng.choice([0, 1 / size])], steps))
        c = np.append(np.zeros(3 * steps), rng.integers(5, size=steps))
        return dict(P=P, c=c, A=A, b=b, lb=np.zeros(4 * steps), ub=ub)

    return _batch([one() for _ in range(count)], size)


def portfolios(rng, count):
    """Least variance for a large budget, from fewer observations than assets. The optimum is often zero."""
    n, size = rng.integers(5, 40), 10.0 ** rng.integers(8)

    def one():
        returns, lb = rng.normal(0, 1, (rng.integers(1, n), n)), np.full(n, rng.choice([0, -size, -INF]))
        cost = dict(P=returns.T @ returns / n, c=np.zeros(n))
        return cost | dict(A=np.ones((1, n)), b=[size], lb=lb, ub=np.full(n, INF))

    return _batch([one() for _ in range(count)], size)


def bounded_fits(rng, count):
    """Many bounded variables with a P of low rank, as in SVM duals. Some repeat others, or nearly do.

    A column of zeros gets no noise: that would pose its variable in other units, where no size is huge.
    """
    n, p, m = rng.integers(48, 80), rng.integers(3), rng.choice([0, 0, 2, 6])

    def one():
        rank, copies = rng.integers(2, n), rng.integers(rng.integers(n // 4, n + 1), size=n)
        rows = rng.integers(-2, 3, (rank + p + m + 1, n))[:, copies].astype(float)
        R, A, G, c = np.split(rows, [rank, rank + p, rank + p + m])
        R = R + rng.choice([0, 0, 1e-6, 1e-3]) * rng.standard_normal(R.shape) * R.any(axis=0)
        G[: m // 3] = np.eye(n)[: m // 3]
        x = rng.integers(2, size=n) * (rng.random(n) < 0.2)
        limits = dict(b=A @ x, h=G @ x + rng.integers(2, size=m), h_lower=np.full(m, -INF))
        bounds = dict(lb=np.zeros(n), ub=np.full(n, rng.choice([1, INF])))
        cost = rng.choice([0, 1]) * c[0] - R.T @ rng.integers(-3, 4, rank)
        return dict(P=R.T @ R, c=cost, A=A, G=G) | limits | bounds

    return _batch([one() for _ in range(count)], 1.0)


FAMILIES = [chains, flows, power_flows, storage, portfolios, bounded_fits]
