"""Problems of two to six variables with small whole numbers, as degenerate as they come."""

import numpy as np

from piqp_backend import Status, solve_stacked

from .batch import LIMITS, MATRICES, Batch, largest, times

INF = np.inf


def _whole(rng, most, *shape):
    return rng.integers(-most, most + 1, shape).astype(float)


def _held(rng, values, share):
    """Let a share of the problems keep the values of the one before, as updates do."""
    is_new = rng.random(len(values)) >= share
    return values[np.maximum.accumulate(np.where(is_new, np.arange(len(values)), 0))]


def _rows(rng, count, rows, n):
    """Some are sparse, and some are multiples or sums of earlier ones."""
    C = _whole(rng, rng.choice([1, 2, 4]), count, rows, n)
    C *= rng.random(C.shape) < rng.choice([0.4, 0.8, 1], (count, 1, 1))
    for i in range(1, rows):
        one, other = (C[np.arange(count), rng.integers(i, size=count)] for _ in range(2))
        kind = rng.choice(3, (count, 1), p=[0.7, 0.2, 0.1])
        C[:, i] = np.choose(kind, [C[:, i], rng.choice([-3, -1, 1, 2, 5], (count, 1)) * one, one - other])
    return C


def _curvature(rng, count, n):
    R = _whole(rng, 2, count, n, n) * (np.arange(n)[:, None] < rng.integers(n + 1, size=(count, 1, 1)))
    diagonal = np.eye(n) * rng.integers(3, size=(count, 1, n))
    kind = rng.choice(4, (count, 1, 1), p=[0.3, 0.45, 0.15, 0.1])
    return np.choose(kind, [0 * R, R.transpose(0, 2, 1) @ R, diagonal, R.transpose(0, 2, 1) @ R + np.eye(n)])


def _limits(rng, value, free):
    """Many pass through the value. A few leave it outside, which may make the problem infeasible."""
    value = value + _whole(rng, 3, *value.shape) * (rng.random((len(value), 1)) < 0.15)
    gaps = rng.choice([0, 0, 1, 2, 5], (2, *value.shape)).astype(float)
    gaps[rng.random(gaps.shape) < free] = INF
    return value - gaps[0], value + gaps[1]


def _whole_numbers(rng, count):
    n = rng.integers(2, 7)
    p, m = rng.choice([0, 0, 1, 1, 2, 3]), rng.choice([0, 1, 1, 2, 3, 4, 6])
    C, P = _held(rng, _rows(rng, count, p + m, n), 0.6), _held(rng, _curvature(rng, count, n), 0.6)
    x = _held(rng, _whole(rng, 3, count, n) * (rng.random((count, 1)) < 0.85), 0.6)
    values = times(C, x)
    b = values[:, :p] + _whole(rng, 2, count, p) * (rng.random((count, 1)) < 0.05)
    h_lower, h = _limits(rng, values[:, p:], rng.choice([0.3, 0.6]))
    lb, ub = (_held(rng, side, 0.1) for side in _limits(rng, x, rng.choice([0.3, 0.6, 0.85, 1])))
    in_span = times(C.transpose(0, 2, 1), _whole(rng, 2, count, p + m) * (rng.random((count, p + m)) < 0.6))
    in_span -= times(P, _whole(rng, 2, count, n)) * (rng.random((count, 1)) < 0.6)
    single = np.eye(n)[rng.integers(n, size=count)] * _whole(rng, 3, count, 1)
    kinds = [_whole(rng, 3, count, n), in_span, in_span + single, single, 0 * single]
    c = _held(rng, np.choose(rng.choice(5, (count, 1), p=[0.3, 0.35, 0.2, 0.1, 0.05]), kinds), 0.2)
    return dict(P=P, c=c, A=C[:, :p].copy(), b=b, G=C[:, p:].copy(), h=h, h_lower=h_lower, lb=lb, ub=ub)


def plain(rng, count):
    return Batch(_whole_numbers(rng, count))


def one_large_weight(rng, count):
    """One variable is drawn to a whole number, or pushed, far harder than the others."""
    data, weight = _whole_numbers(rng, count), 10.0 ** rng.integers(3, 7)
    j = rng.integers(data["c"].shape[1])
    if rng.random() < 0.5:
        data["P"][:, j] = data["P"][:, :, j] = data["A"][:, :, j] = data["G"][:, :, j] = 0
    data["P"][:, j, j] += weight * (rng.random() < 0.8)
    data["c"][:, j] += weight * _whole(rng, 2, count)
    return Batch(data, spread=min(weight**0.5, 100))  # equilibrated, a weight is a change of units


def large_limits(rng, count):
    data, size = _whole_numbers(rng, count), rng.choice([1, 1.05, 7]) * 10.0 ** rng.integers(3, 8)
    scaled = (*LIMITS, "c") if rng.random() < 0.5 else LIMITS
    return Batch(data | {name: size * data[name] for name in scaled}, x_size=size)


def _in_units(data, columns, rows, cost):
    a, g = np.split(rows, [data["b"].shape[1]])
    factors = dict(P=cost * np.outer(columns, columns), c=cost * columns, lb=1 / columns, ub=1 / columns)
    factors |= dict(A=np.outer(a, columns), b=a, G=np.outer(g, columns), h=g, h_lower=g)
    posed = {name: data[name] * factors[name] for name in data}
    units = np.concatenate([rows, 1 / columns])
    spread = max(units.max(), 1) / min(units.min(), 1)
    return Batch(data, posed, columns, units / cost, cost, spread, factors)


def other_units(rng, count):
    """The factors are powers of two, or any numbers, which round the data."""
    data, decades, is_exact = _whole_numbers(rng, count), rng.choice([1, 2, 3]), rng.random() < 0.5

    def units(size):
        bits = np.resize(3.32 * decades * rng.uniform(-1, 1, rng.choice([1, size + 1])), size)
        return 2.0 ** (np.round(bits) if is_exact else bits)

    rows = data["b"].shape[1] + data["h"].shape[1]
    return _in_units(data, units(data["c"].shape[1]), units(rows), units(1)[0])


def noisy_limits(rng, count):
    """Every limit is off by much less than the tolerance, which must make no problem infeasible."""
    data, noise = _whole_numbers(rng, count), 10.0 ** rng.uniform(-17, -10)
    noisy = {name: data[name] + noise * rng.uniform(-1, 1, data[name].shape) for name in LIMITS}
    return Batch(data, data | noisy)


def noisy_entries(rng, count):
    """Some zeros of the rows, or of c, are rounding errors instead, as in a rotation by a right angle."""
    data, noise = _whole_numbers(rng, count), 10.0 ** rng.uniform(-19, -15.5)
    names, noisy = "AG" if rng.random() < 0.7 else "c", {}
    has_entries = sum(largest(data[name]) for name in names) > 0
    for name in names:
        values, shape = data[name], data[name].shape[1:]
        errors = noise * rng.uniform(-1, 1, shape) * (rng.random(shape) < rng.choice([0.5, 1]))
        noisy[name] = values + (values == 0) * np.multiply.outer(has_entries, errors)
    return Batch(data, data | noisy)


def far_limits(rng, count):
    """A large number stands for infinity, except where it would bound the cost."""
    data, far = _whole_numbers(rng, count), rng.choice([1e9, 1e12, 1e20, 1e30])
    is_bounded = np.array([s is not Status.DUAL_INFEASIBLE for s in solve_stacked(**data, workers=1).status])
    return Batch(data | {k: np.where(is_bounded[:, None], data[k].clip(-far, far), data[k]) for k in LIMITS})


def single_precision(rng, count):
    """The constraints are rounded to single precision. Rows keep their rank, by factors that are exact."""
    data, size = _whole_numbers(rng, count), rng.uniform(0.1, 10)
    data |= {name: size * data[name] for name in LIMITS}
    rounded = {name: data[name].astype(np.float32) for name in (*MATRICES, *LIMITS)}
    return Batch(data, data | rounded, x_size=max(size, 1), accuracy=1e-4)


FAMILIES = [plain, plain, plain, one_large_weight, large_limits, other_units]
FAMILIES += [far_limits, noisy_limits, noisy_entries, single_precision]
