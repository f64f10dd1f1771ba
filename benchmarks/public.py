"""Reads the public test problems from a folder that the user names."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from .verify import NO_LIMIT

Problem = dict[str, Any]


def load(path: Path) -> Problem:
    """Read a `.mat` file with `P, c, A, b, G, h_l, h_u, x_l, x_u`. P is its upper triangle.

    A file with cones has `solve`'s own names instead, and all of P.
    """
    stored = scipy.io.loadmat(path)
    n = stored["c"].size

    def vector(name: str) -> Any:
        values = np.asarray(stored[name], float).ravel()
        return np.where(np.abs(values) > NO_LIMIT, np.copysign(np.inf, values), values)

    def matrix(name: str) -> Any:
        return sp.csc_matrix(stored[name] if stored[name].shape[1] == n else (0, n), dtype=float)

    names = {"c": "c", "b": "b", "h_lower": "h_l", "h": "h_u", "lb": "x_l", "ub": "x_u"}
    matrices = {"P": sp.triu(matrix("P"), format="csc"), "A": matrix("A"), "G": matrix("G")}
    if "cones" in stored:
        names = {name: name for name in ("c", "b", "h", "lb", "ub", "g")}
        matrices |= {"F": matrix("F"), "cones": stored["cones"].ravel().astype(np.int64)}
    return matrices | {ours: vector(theirs) for ours, theirs in names.items()}


def load_set(folder: Path, pattern: str = "*") -> dict[str, Problem]:
    """Read the problems of a folder, by name."""
    return {path.stem: load(path) for path in sorted(folder.glob(pattern + ".mat"))}


def shuffled(problem: Problem, seed: int) -> Problem:
    """Permute the rows and columns, and scale each by a factor between 0.1 and 10."""
    rng = np.random.default_rng(seed)

    def mixing(count: int) -> Any:
        places = (np.arange(count), rng.permutation(count))
        return sp.csr_matrix((10 ** rng.uniform(-1, 1, count), places), shape=(count, count))

    columns, a, g = (mixing(len(problem[name])) for name in ("c", "b", "h"))
    P = problem["P"] + sp.triu(problem["P"], 1).T
    mixed: Problem = {
        "P": sp.triu(columns @ P @ columns.T, format="csc"),
        "A": sp.csc_matrix(a @ problem["A"] @ columns.T),
        "G": sp.csc_matrix(g @ problem["G"] @ columns.T),
        "c": columns @ problem["c"],
        "b": a @ problem["b"],
        **{name: g @ problem[name] for name in ("h", "h_lower") if name in problem},
        **{name: problem[name][columns.indices] / columns.data for name in ("lb", "ub")},
    }
    if "cones" in problem:  # each is scaled as a whole
        cones = mixing(len(problem["cones"]))
        parts = np.split(np.arange(len(problem["g"])), np.cumsum(problem["cones"])[:-1])
        sizes, rows = problem["cones"][cones.indices], np.concatenate([parts[k] for k in cones.indices])
        f = sp.csr_matrix((np.repeat(cones.data, sizes), (np.arange(len(rows)), rows)))
        mixed |= {"F": sp.csc_matrix(f @ problem["F"] @ columns.T), "g": f @ problem["g"], "cones": sizes}
    return mixed


def load_sequence(path: Path) -> list[Problem]:
    """Read a controller's dense problems in time order. An array that never changes is stored once."""
    stored = dict(np.load(path))
    steps = range(max(map(len, stored.values())))
    return [{name: values[step % len(values)] for name, values in stored.items()} for step in steps]
