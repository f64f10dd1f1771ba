"""Derivatives of x along a change of the data, found without the solver's own differentiation."""

from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.optimize

from piqp_backend import Status, solve

from .batch import MATRICES, as_quantities

STEP = 2.0**-20


def _quantities(problem):
    return [part[0] for part in as_quantities({name: values[None] for name, values in problem.items()})]


def _split(problem, direction):
    """Return the rows and limits of all quantities, and their changes."""
    dC, d_lower, d_upper = _quantities(direction)
    dC[-len(problem["c"]) :] = 0
    return *_quantities(problem), dC, d_lower, d_upper


def _moved(problem, direction, step):
    result = solve(**{name: problem[name] + step * direction.get(name, 0) for name in problem})
    return result.x if result.status is Status.SOLVED and result.info.polished else np.nan * result.x


def by_differences(problem, direction, x, size, rng):
    """Return the derivative if x is unique, and moves at the same rate to both sides."""
    signs = rng.choice([-1, 1], len(x))
    gradient = max(abs(problem["c"]).max(), abs(problem["P"] @ x).max(), 1)
    jitter = {"c": signs * rng.uniform(0.5, 1, len(x)) * gradient}
    if not all(abs(_moved(problem, jitter, step) - x).max() < 1e-3 * size for step in (STEP, -STEP)):
        return None
    ahead, behind = ((_moved(problem, direction, t) - x) / t for t in (STEP * size, -STEP * size))
    return (ahead + behind) / 2 if abs(ahead - behind).max() < 1e-5 * (1 + abs(ahead).max()) else None


def exact_solve(K, rhs):
    """Solve in rational numbers, or return None if K is singular."""
    rows = np.vectorize(Fraction, otypes=[object])(np.column_stack([K, rhs]).astype(object))
    for j in range(len(K)):
        if len(pivots := np.flatnonzero(rows[j:, j] != 0)) == 0:
            return None
        rows[[j, j + pivots[0]]] = rows[[j + pivots[0], j]]
        pivot_row = rows[j] / rows[j, j]
        rows -= np.outer(rows[:, j], pivot_row)
        rows[j] = pivot_row
    return rows[:, -1].astype(float)


def by_active_set(problem, direction, x, multipliers, size, factors):
    """Solve the conditions for the limits that x touches: exactly, or with least norm where singular.

    That is the derivative if each inequality among them has a multiplier, and is independent of the rest.
    """
    (C, lower, upper, dC, d_lower, d_upper), P = _split(problem, direction), problem["P"]
    is_upper, is_equality = upper - C @ x < 1e-6 * size, lower == upper
    is_held = is_upper | (C @ x - lower < 1e-6 * size)
    if np.any(is_held & ~is_equality & (abs(multipliers) < 1e-6 * max(abs(P @ x + problem["c"]).max(), 1))):
        return None
    K = np.block([[P, C[is_held].T], [C[is_held], np.zeros((is_held.sum(),) * 2)]])
    force = -direction["c"] - direction["P"] @ x - multipliers @ dC
    rhs = np.append(force, (np.where(is_upper, d_upper, d_lower) - dC @ x)[is_held])
    if len(K) <= 10 and (solution := exact_solve(K, rhs)) is not None:
        return solution[: len(x)]
    dependent = scipy.linalg.null_space(C[is_held].T) if is_held.any() else np.zeros((0, 0))
    is_plain = not factors and np.array_equal(K, K.round()) and abs(K).max() < 100  # norms depend on units
    if not is_plain or abs(dependent[np.flatnonzero(is_held) >= len(problem["b"])]).sum() > 1e-9:
        return None
    return (np.linalg.pinv(K, 1e-12) @ rhs)[: len(x)]


def _interior_point(E, e, M, r):
    """Return an x with Ex = e and Mx well below r, or None."""
    n = M.shape[1]
    rows = dict(A_ub=np.column_stack([M, np.ones(len(M))]), b_ub=r, A_eq=np.pad(E, ((0, 0), (0, 1))), b_eq=e)
    bounds, options = [(-100, 100)] * n + [(1e-3, 1)], {"time_limit": 10}  # HiGHS can cycle on such rows
    found = scipy.optimize.linprog(-np.eye(n + 1)[n], **rows, bounds=bounds, options=options)
    return found.x[:n] if found.success else None


def on_central_path(problem, direction, mu):
    """Minimise the barrier function by damped Newton steps, where it has one moderate minimum."""
    (C, lower, upper, dC, d_lower, d_upper), P, c = _split(problem, direction), problem["P"], problem["c"]
    is_equality = lower == upper
    is_pair = np.isfinite(np.append(upper, lower)) & ~np.tile(is_equality, 2)
    M, dM = np.vstack([C, -C])[is_pair], np.vstack([dC, -dC])[is_pair]
    r, dr = np.append(upper, -lower)[is_pair], np.append(d_upper, -d_lower)[is_pair]
    E, dE = C[is_equality], dC[is_equality]
    e, n = upper[is_equality], len(c)
    is_dependent = len(E) > 0 and np.linalg.matrix_rank(E) < len(E)  # older NumPy refuses an empty matrix
    if is_dependent or np.linalg.matrix_rank(np.vstack([P, E, M])) < n:
        return None
    if (x := _interior_point(E, e, M, r)) is None:
        return None
    K, weight = np.block([[P, E.T], [E, np.zeros((len(E),) * 2)]]), 1e4 * mu
    for _ in range(200):
        z = weight / (r - M @ x)
        K[:n, :n] = P + M.T @ (M * (z * z / weight)[:, None])
        step, y = np.split(np.linalg.lstsq(K, np.append(-P @ x - c - z @ M, e - E @ x), 1e-15)[0], [n])
        decrement = np.sqrt(abs(step @ K[:n, :n] @ step) / weight)
        x = x + step / (1 + decrement)
        if (weight == mu and decrement < 1e-8) or abs(x).max() > 1e6:
            break
        weight = max(mu, weight / 10) if decrement < 0.3 else weight
    if not (weight == mu and decrement < 1e-8 and abs(x).max() < 100 and np.linalg.cond(K) < 1e11):
        return None
    force = -direction["c"] - direction["P"] @ x - y @ dE - z @ dM + (z * z / mu * (dr - dM @ x)) @ M
    return np.linalg.solve(K, np.append(force, d_upper[is_equality] - dE @ x))[: len(x)]


def find(problem, direction, smoothing, batch, result, rng):
    """Return each reference that applies by its name, with the error that it allows."""
    x, size = result.x * batch.x_unit, batch.x_size
    multipliers = np.concatenate([result.y, result.z, result.z_box]) * batch.multiplier_unit
    changes_matrix = any(direction[name].any() for name in MATRICES)
    if smoothing > 0:
        found = {"central path": on_central_path(problem, direction, smoothing)}
    else:
        found = {"active set": by_active_set(problem, direction, x, multipliers, size, batch.factors)}
        is_whole = all(np.array_equal(problem[name], problem[name].round()) for name in "AG")
        if is_whole and not changes_matrix:  # which could change a rank
            found["differences"] = by_differences(problem, direction, x, size, rng)
    errors = {"active set": 1e-6, "differences": 1e-4, "central path": 1e-4}
    least = size / max(abs(problem["c"]).max(), 1) if direction["c"].any() else size if changes_matrix else 1
    least = max(least, 1)
    return {
        name: (dx, errors[name] * (least + abs(dx).max())) for name, dx in found.items() if dx is not None
    }
