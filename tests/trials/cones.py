"""The random test of cones. As in `judge`, residuals are absolute, and nothing is shared with the solver."""

import warnings

import numpy as np

from piqp_backend import Status

from . import rounds
from .batch import Batch, as_quantities, largest, times
from .judge import FALSE, INEXACT, NO_VERDICT, _misses_a_bound, _pointed_at, _violation
from .planted_cones import INFEASIBLE, SOLVABLE, UNBOUNDED, UNKNOWN, draw_problems

WRONG_X = "wrong x"
ACCURACY = 1e-7


def _outside(v, sizes):
    parts = np.split(v, np.cumsum(sizes)[:-1], axis=1)
    return np.max([np.maximum(np.linalg.norm(part[:, 1:], axis=1) - part[:, 0], 0) for part in parts], axis=0)


def _in_other_units(rng, data, sizes):
    """Return the batch, and the factor of each cone's rows. All factors are powers of two."""
    bits = rng.choice([0, 0, 3, 7])

    def units(count):
        return 2.0 ** rng.integers(-bits, bits + 1, count)

    columns, a, g, cost = (units(count) for count in (*(data[name].shape[1] for name in "cbh"), ()))
    f = np.repeat(units(len(sizes)), sizes)
    factors = dict(P=cost * np.outer(columns, columns), c=cost * columns, lb=1 / columns, ub=1 / columns, b=a)
    factors |= dict(
        A=np.outer(a, columns), G=np.outer(g, columns), h=g, h_lower=g, F=np.outer(f, columns), g=f
    )
    posed = {name: data[name] * factors[name] for name in data}
    return Batch(data, posed, columns, np.concatenate([a, g, 1 / columns]) / cost, cost, 4.0**bits), f / cost


def _cost(data, x):
    return ((times(data["P"], x) / 2 + data["c"]) * x).sum(axis=1)


@np.errstate(all="ignore")
def faults(batch, cone_unit, sizes, kinds, planted, answers):
    """Return the kind of fault of each answer. A problem of unknown kind may have no solution or proof."""
    data, (C, lower, upper) = batch.data, as_quantities(batch.data)
    x, z = np.longdouble(answers.x) * batch.x_unit, np.longdouble(answers.z_cone) * cone_unit
    multipliers = np.longdouble(np.hstack([answers.y, answers.z, answers.z_box])) * batch.multiplier_unit
    pull = times(C.transpose(0, 2, 1), multipliers) - times(data["F"].transpose(0, 2, 1), z)
    support = (multipliers * _pointed_at(multipliers, lower, upper)).sum(axis=1) + (z * data["g"]).sum(axis=1)
    Px, Fx, cx = times(data["P"], x), times(data["F"], x), (data["c"] * x).sum(axis=1)
    is_admissible = _outside(z, sizes) <= 1e-14 * largest(z)
    allowed = ACCURACY * batch.spread * np.maximum(np.maximum(largest(data["c"]), largest(Px)), 1)
    in_cost = allowed + 1e-8 * (np.abs(cx) + (Px * x).sum(axis=1))
    is_solution = (
        (np.maximum(_violation(times(C, x), lower, upper), _outside(Fx + data["g"], sizes)) <= allowed)
        & (largest(Px + data["c"] + pull) <= allowed)
        & (np.abs((Px * x).sum(axis=1) + cx + support) <= 10 * in_cost)
        & ((np.abs(_cost(data, x) - _cost(data, planted)) <= 10 * in_cost) | (kinds == UNKNOWN))
        & is_admissible
    )
    is_farkas = (largest(pull) <= -1e-6 * batch.spread * support) & (support < 0) & is_admissible
    moves = _violation(times(C, x), *(np.where(np.isinf(v), v, 0) for v in (lower, upper)))
    is_ray = (np.max([moves, largest(Px), _outside(Fx, sizes)], axis=0) <= -1e-6 * batch.spread * cx) & (
        cx < 0
    )

    claims = {
        Status.SOLVED: is_solution & np.isin(kinds, [SOLVABLE, UNKNOWN]),
        Status.PRIMAL_INFEASIBLE: is_farkas & np.isin(kinds, [INFEASIBLE, UNKNOWN]),
        Status.DUAL_INFEASIBLE: is_ray & np.isin(kinds, [UNBOUNDED, UNKNOWN]),
    }
    is_false = np.array(
        [status in claims and not claims[status][k] for k, status in enumerate(answers.status)]
    )
    is_open = np.array([status not in claims for status in answers.status]) & (kinds != UNKNOWN)
    is_unique = (kinds == SOLVABLE) & (np.linalg.eigvalsh(data["P"])[:, 0] > 0.1)
    is_off = is_unique & answers.info.polished & (largest(x - planted) > 1e-6)
    found = is_false, is_off, _misses_a_bound(batch.posed, answers), is_open
    return np.select(found, [FALSE, WRONG_X, INEXACT, NO_VERDICT], "")


def draw(seed):
    """Return what `faults` needs before the answers, and the route and the way of a round."""
    rng = np.random.default_rng(seed)
    route = str(rng.choice(list(rounds.ROUTES), p=[share for _, share in rounds.ROUTES.values()]))
    data, sizes, kinds, planted = draw_problems(rng, 16 if route == "qdldl" else 128)
    way = rng.choice([rounds.cold, rounds.warm, rounds.warm, rounds.stacked])
    return (*_in_other_units(rng, data, sizes), sizes, kinds, planted), route, way


def play(seed):
    """Return the number of solves in a round, and their faults."""
    known, route, way = draw(seed)
    batch, _, sizes, kinds, _ = known
    with warnings.catch_warnings(action="error"):
        answers = way(batch, rounds.ROUTES[route][0] | {"cones": sizes})
    found = faults(*known, answers)
    return len(batch), [
        rounds.Fault(str(found[k]), seed, int(k), str(kinds[k]), route, way.__name__, answers.status[k].name)
        for k in np.flatnonzero(found)
    ]
