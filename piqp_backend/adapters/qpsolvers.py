"""The qpsolvers adapter. It takes the place of the module `qpsolvers.solvers.piqp_`.

The host imports it while being imported itself, and in programs that never use it, so the host and
the engine are both imported at the first solve.
"""

import functools
import sys
import time
import warnings
from types import SimpleNamespace
from typing import Any

import numpy as np

KEPT_PATTERNS, KEPT_BYTES = 16, 2**27


@functools.cache
def _parts() -> SimpleNamespace:
    import qpsolvers

    from .. import settings
    from ..problem import conversion
    from ..problem.data import Data, new_record
    from ..runtime.reuse import Cache
    from . import cpp_compatibility

    cache = Cache(KEPT_PATTERNS, KEPT_BYTES)
    return SimpleNamespace(
        host=qpsolvers,
        settings=settings,
        compatibility=cpp_compatibility,
        conversion=conversion,
        cache=cache,
        solved=cpp_compatibility.PIQPStatus.PIQP_SOLVED,
        Data=Data,
        new_record=new_record,
    )


def _guess(initvals: Any, problem: Any) -> Any:
    """Return a usable guess for x, or warn and return None: the stock adapter ignores `initvals`."""
    size, start = np.size(problem.q), getattr(problem.P, "indptr", ())
    try:
        x = _parts().conversion.vector("initvals", initvals, None, finite=True)
        if len(x) < size == len(start) - 1 and start[len(x)] == 0:  # a sparse `solve_ls` adds variables
            return np.concatenate([x, np.zeros(size - len(x))])
        return _parts().conversion.vector("initvals", x, size, f"the problem has {size} variables")
    except ValueError as error:
        warnings.warn(f"{error}. It is ignored, and the solve starts cold.", stacklevel=4)
        return None


def piqp_solve_problem(
    problem: Any, initvals: Any = None, verbose: bool = False, backend: str | None = None, **options: Any
) -> Any:
    """Solve a `qpsolvers.Problem` and return a `qpsolvers.Solution`. `initvals` is a guess for x."""
    started, parts = time.perf_counter(), _parts()
    P, c, G, h, A, b, lb, ub = problem.unpack()
    if (G is None) != (h is None) or (A is None) != (b is None):
        names = "G and h" if (G is None) != (h is None) else "A and b"
        raise parts.host.ProblemError(f"{names} must be given together")
    if backend not in (None, "dense", "sparse"):
        raise parts.host.ParamError(f"backend must be either dense or sparse, not {backend!r}")
    for name in options and options.keys() - parts.settings.NAMES:  # one set serves many solvers
        warnings.warn(parts.settings.describe_unknown(name) + " It is ignored.", stacklevel=3)
        del options[name]
    settings = parts.settings.DEFAULTS
    if options or backend or verbose:
        settings = settings.changed(parts.compatibility.with_back_end(options, backend, verbose))
    guess = _guess(initvals, problem) if initvals is not None and settings.warm_start else None
    data = parts.new_record(parts.Data, (P, c, A, b, G, h, lb, ub, None, None, None, None, None))
    solution = parts.host.Solution(problem)
    solution.x, solution.y, solution.z, z_box, _, statistics = parts.cache.solve(data, settings, guess)
    solution.z_box = np.empty(0) if lb is None and ub is None else z_box
    info = parts.compatibility.to_cpp_info(statistics)
    solution.found, solution.obj = info.status is parts.solved, info.primal_obj
    solution.extras["info"], solution.solve_time = info, info.solve_time
    solution.build_time = time.perf_counter() - started - info.solve_time
    return solution


def piqp_solve_qp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    lb: Any = None,
    ub: Any = None,
    initvals: Any = None,
    verbose: bool = False,
    backend: str | None = None,
    **options: Any,
) -> Any:
    """Solve a problem in qpsolvers' argument order. Return x, or None if it was not solved."""
    problem = _parts().host.Problem(P, q, G, h, A, b, lb, ub)
    solution = piqp_solve_problem(problem, initvals, verbose, backend, **options)
    return solution.x if solution.found else None


def _register(host: Any) -> None:
    """Take the name in a host that is already imported. Up to 4.10 it keeps copies in `_internals`."""
    solvers = host.solvers
    sys.modules["qpsolvers.solvers.piqp_"] = solvers.piqp_ = sys.modules[__name__]
    host.piqp_solve_qp = solvers.piqp_solve_qp = piqp_solve_qp
    solvers.piqp_solve_problem = piqp_solve_problem
    for module in (solvers, getattr(host, "_internals", solvers)):
        module.solve_function["piqp"] = piqp_solve_problem
        for kind in ("available_solvers", "dense_solvers", "sparse_solvers"):
            if "piqp" not in getattr(module, kind, ["piqp"]):
                getattr(module, kind).append("piqp")


if hasattr(sys.modules.get("qpsolvers"), "__version__"):
    _register(sys.modules["qpsolvers"])
