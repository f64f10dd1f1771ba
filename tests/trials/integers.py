"""The random test of integers. The reference fixes them in every way, and solves what is left."""

import itertools
import warnings
from unittest import mock

import numpy as np

from piqp_backend import Status, solve_stacked
from piqp_backend.integers import tuning

from . import rounds, tiny
from .batch import Batch, as_quantities, largest, times
from .cones import _outside
from .judge import FALSE, NO_VERDICT, _violation
from .planted_cones import draw_problems

WRONG_OBJECTIVE, WRONG_BOUND = "wrong objective", "wrong bound"
COUNT = 32
VERDICTS = Status.SOLVED, Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE


def _windows(rng, data, centres):
    """Make some variables integers with a few values each. Return each one's number of values."""
    n = centres.shape[1]
    chosen, values = rng.permutation(n)[: rng.integers(1, 5)], np.zeros(n, int)
    values[chosen] = rng.integers(2, [6, 5, 4, 3][len(chosen) - 1], len(chosen))
    lowest = np.round(centres) - rng.integers(0, np.maximum(values, 1), centres.shape)
    slack = rng.choice([0, 0, 0.5], (2, 1, n))
    data["lb"] = np.where(values > 0, lowest - slack[0], data["lb"])
    data["ub"] = np.where(values > 0, lowest + values - 1 + slack[1], data["ub"])
    return values


def degenerate(rng):
    data = tiny.plain(rng, COUNT).data
    for name in ("b", "h", "c"):
        data[name] = data[name] + rng.choice([0, 0, 0.5, 0.3]) * rng.integers(2, size=data[name].shape)
    centres = np.nan_to_num(solve_stacked(**data, workers=1).x).clip(-9, 9)
    return data, _windows(rng, data, centres), {}


def with_cones(rng):
    data, sizes, _, x = draw_problems(rng, COUNT)
    data["c"] += rng.normal(size=data["c"].shape)
    data["g"][:, np.cumsum(sizes) - sizes] += rng.uniform(0.1, 1, (COUNT, len(sizes)))
    return data, _windows(rng, data, x), {"cones": sizes}


def switches(rng):
    """Binary variables with big-M rows switch others, whose fit has free residuals."""
    n, rows, big = rng.integers(2, 5), rng.integers(1, 6), rng.choice([3, 100, 1e6])
    eye, each, total = np.eye(n), np.ones((COUNT, 1)), np.repeat([0, 1, 0], [n, n, rows])
    G = np.block([[eye, -big * eye], [-eye, rng.choice([-big, 0, 0.3]) * eye]])
    G = np.vstack([np.pad(G, ((0, 0), (0, rows))), total])
    A = np.concatenate(
        [rng.normal(size=(COUNT, rows, n)), np.tile(np.eye(rows, n + rows, n), (COUNT, 1, 1))], 2
    )
    weights = np.repeat([rng.choice([0, 0.1, 2]), 0, 1], [n, n, rows])
    data = dict(P=each[..., None] * np.diag(weights), c=total * rng.uniform(0, 1, (COUNT, len(total))), A=A)
    data |= dict(
        b=rng.normal(0, 2, (COUNT, rows)),
        G=each[..., None] * G,
        h=np.eye(len(G))[-1] * rng.integers(n + 1, size=(COUNT, 1)),
    )
    data |= dict(
        h_lower=-np.inf + data["h"],
        lb=each * np.where(total, 0, -np.inf),
        ub=each * np.where(total, 1, np.inf),
    )
    return data, 2 * total, {}


def fixed_charges(rng):
    """Units that cost something when on fill a store, within a knapsack. Cuts are made for these."""
    n, most = rng.integers(2, 5), rng.integers(1, 3)
    eye, zero, each = np.eye(n), np.zeros((n, n)), np.ones((COUNT, 1, 1))
    sizes = rng.uniform(0.5, 3, (COUNT, n, 1)) * eye
    G = np.block(
        [[each * eye, -sizes, each * zero], [-each * eye, rng.choice([0, 0.4]) * sizes, each * zero]]
    )
    knapsack = np.pad(rng.normal(size=(COUNT, 1, n)), ((0, 0), (0, 0), (n, n)))
    A, b = each * np.hstack([eye, zero, np.eye(n, k=-1) - eye]), rng.uniform(0, 1.5, (COUNT, n))
    data = dict(
        P=each * np.diag(np.repeat([rng.choice([0, 1]), 0, 0], n)), c=rng.uniform(0, 2, (COUNT, 3 * n))
    )
    data |= dict(
        A=A, b=b, G=np.hstack([G, knapsack]), h=np.pad(rng.uniform(0, 2, (COUNT, 1)), ((0, 0), (2 * n, 0)))
    )
    upper = each[:, 0] * np.repeat([np.inf, most, rng.choice([1, np.inf])], n)
    data |= dict(h_lower=data["h"] - np.inf, lb=np.zeros((COUNT, 3 * n)), ub=upper)
    return data, np.repeat([0, most + 1, 0], n), {}


def start_ups(rng):
    """Units meet a demand and a reserve. Their start-ups are continuous, and only mostly whole by force."""
    units, steps = rng.permutation([2, rng.integers(2, 4)])
    n, each = units * steps, np.ones((COUNT, 1, 1))
    eye, zero, back = each * np.eye(n), np.zeros((COUNT, n, n)), np.kron(np.eye(units), np.eye(steps, k=-1))
    sizes = rng.uniform(0.5, 3, (COUNT, units, 1)).repeat(steps, axis=1) * eye
    A, start = each * np.tile(np.eye(steps), units), rng.choice([1, 1, 1, 0.5, 2], (COUNT, n, 1)) * eye
    rows = [[eye, -sizes, zero], [-eye, 0.3 * sizes, zero], [zero, eye - back, -start]]
    G = np.block([*rows, [zero, -eye, eye + back * (rng.random() < 0.3)], [0 * A, -A @ sizes, 0 * A]])
    b = rng.uniform(0.1, 0.8, (COUNT, steps)) * (A @ sizes).sum(axis=2)
    h = np.hstack([np.zeros((COUNT, 2 * n)), rng.choice([0.0] * 9 + [0.5], (COUNT, 2 * n)), -1.1 * b])
    P = each * np.diag(np.repeat([rng.choice([0, 1]), 0, rng.choice([0, 0, 1])], n))
    data = dict(P=P, c=rng.uniform(-0.3, 2, (COUNT, 3 * n)), A=np.block([A, 0 * A, 0 * A]), b=b, G=G, h=h)
    upper = each[:, 0] * np.repeat([np.inf, 1, rng.choice([1, 1.5, np.inf])], n)
    return data | dict(h_lower=h - np.inf, lb=np.zeros_like(upper), ub=upper), np.repeat([0, 2, 0], n), {}


def decimals(rng):
    """Rows of one decimal are tight or redundant up to rounding. One sums others, and one has a big M."""
    k, n, p, m = rng.integers(2, 5), rng.integers(5, 9), rng.integers(1, 4), 4
    x = np.hstack([rng.integers(2, size=(COUNT, k)), rng.integers(-9, 10, (COUNT, n - k)) / 10])
    A, G = (rng.integers(-9, 10, (COUNT, r, n)) * (rng.random((COUNT, r, n)) < 0.6) / 10 for r in (p + 1, m))
    A[:, -1] = times(A[:, :-1].transpose(0, 2, 1), rng.integers(-3, 4, (COUNT, p)) / rng.choice([1, 10]))
    G[:, 0], G[:, 1, :k], G[:, 2] = (
        abs(G[:, 0]) * (np.arange(n) < k),
        0,
        A[:, -1] if rng.integers(2) else G[:, 2],
    )
    h = (times(G, x) + rng.integers(2, size=(COUNT, m)) * rng.integers(9, size=(COUNT, m)) / 10).round(3)
    h[:, 0], G[:, 1, 0] = G[:, 0].sum(axis=1).round(1), -(10.0 ** rng.integers(1, 11))
    reach = np.where(np.arange(n) < k, 1, rng.choice([1, 3, np.inf], n)) * np.ones((COUNT, 1))
    P = np.diag(rng.choice([0, 0.5, 1], n) + np.isinf(reach[0])) * np.ones((COUNT, 1, 1))
    data = dict(
        P=P, c=rng.normal(0, 2, (COUNT, n)), A=A, b=times(A, x).round(3), G=G, h=h, h_lower=h - np.inf
    )
    return data | dict(lb=np.where(np.arange(n) < k, 0, -reach), ub=reach), 2 * (np.arange(n) < k), {}


def enumerated(data, values, settings):
    """Return each optimum: inf for an infeasible problem, -inf for an unbounded one, and NaN if in doubt."""
    steps = np.array([*itertools.product(*(range(max(count, 1)) for count in values))])
    many = {name: np.repeat(array, len(steps), axis=0) for name, array in data.items()}
    fixed = np.ceil(many["lb"]) + np.tile(steps, (COUNT, 1))
    many["lb"], many["ub"] = (np.where(values > 0, fixed, many[name]) for name in ("lb", "ub"))
    found = solve_stacked(**many, **settings, workers=1)
    return np.where(np.isin(found.status, VERDICTS), found.objective, np.nan).reshape(COUNT, -1).min(axis=1)


@np.errstate(all="ignore")
def faults(data, values, settings, optimum, answers, bounds):
    """Return the kind of fault of each answer."""
    x, (C, lower, upper), status = answers.x, as_quantities(data), np.array(answers.status)
    miss = _violation(times(C, x), lower, upper)
    if "cones" in settings:
        miss = np.maximum(miss, _outside(times(data["F"], x) + data["g"], settings["cones"]))
    is_point = (miss <= 1e-7 * (1 + largest(x))) & (x == x.round())[:, values > 0].all(axis=1)
    cost, allowed = ((times(data["P"], x) / 2 + data["c"]) * x).sum(axis=1), 1e-6 * (1 + abs(optimum))
    is_true = np.select(
        [status == s for s in VERDICTS],
        [is_point & np.isfinite(optimum), optimum == np.inf, optimum == -np.inf],
        True,
    )
    is_solved, gap = status == Status.SOLVED, settings["mip_rel_gap"] * abs(cost)
    is_off = is_solved & ((cost > optimum + allowed + gap) | (abs(cost - answers.objective) > allowed))
    found = np.isnan(optimum), ~is_true, is_off, bounds > optimum + allowed, ~np.isin(status, VERDICTS)
    return np.select(found, ["", FALSE, WRONG_OBJECTIVE, WRONG_BOUND, NO_VERDICT], "")


def draw(seed):
    """Return a round's family, problems, route and way, and constants that force rare paths."""
    rng = np.random.default_rng(seed)
    family = rng.choice(
        [degenerate, with_cones, switches, fixed_charges, start_ups, decimals],
        p=[0.63, 0.12, 0.14, 0.03, 0.03, 0.05],
    )
    route = str(rng.choice(["auto", "dense", "sparse"], p=[0.85, 0.05, 0.1]))
    is_posed_anew = rng.random() < {switches: 0.1, fixed_charges: 0.5, start_ups: 0.8, decimals: 0.5}.get(
        family, 0.02
    )
    forced = {"FIRST_TRY": 1e-6 if is_posed_anew else tuning.FIRST_TRY}
    forced["MOST_BYTES"] = int(rng.choice([0, 200, tuning.MOST_BYTES]))
    data, values, settings = family(rng)
    settings["mip_rel_gap"] = rng.choice([0, 1e-4, 1e-4, 0.1])
    return (
        family,
        (data, values, settings),
        route,
        rng.choice([rounds.cold, rounds.warm, rounds.stacked]),
        forced,
    )


def play(seed):
    """Return the number of problems in a round whose optimum is known, and their faults."""
    family, (data, values, settings), route, way, forced = draw(seed)
    with warnings.catch_warnings(action="error"), mock.patch.multiple(tuning, **forced):
        answers = way(Batch(data), settings | rounds.ROUTES[route][0] | {"integrality": values > 0})
    optimum = enumerated(data, values, settings)
    found = faults(data, values, settings, optimum, answers, answers.info.mip_dual_bound)
    return np.count_nonzero(~np.isnan(optimum)), [
        rounds.Fault(
            str(found[k]), seed, int(k), family.__name__, route, way.__name__, answers.status[k].name
        )
        for k in np.flatnonzero(found)
    ]
