"""The CVXPY adapter. The engine is imported at the first solve, not with the host."""

import functools
import inspect
from types import SimpleNamespace
from typing import Any, ClassVar

import cvxpy.settings as keys
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import SOC
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.solver import Solver

from .cvxpy_internals import asymmetry, attributes, derivatives, inferred_bounds, integers, values
from .cvxpy_internals.parameters import CONE_KEYS, apply_quickly

NAME = "PIQP"
STATUS = {
    "SOLVED": keys.OPTIMAL,
    "INACCURATE": keys.OPTIMAL_INACCURATE,
    "PRIMAL_INFEASIBLE": keys.INFEASIBLE,
    "DUAL_INFEASIBLE": keys.UNBOUNDED,
    "MAX_ITER_REACHED": keys.USER_LIMIT,
    "TIME_LIMIT": keys.USER_LIMIT,
    "NUMERICS": keys.SOLVER_ERROR,
}
CITATION = """
@inproceedings{schwan2023piqp,
  author = {Schwan, Roland and Jiang, Yuning and Kuhn, Daniel and Jones, Colin N.},
  title = {{PIQP}: A Proximal Interior-Point Quadratic Programming Solver},
  booktitle = {IEEE Conference on Decision and Control},
  year = {2023}
}
"""
DATA_KEYS = (  # in the order of `Data`; CVXPY's Fx <= G are our Gx <= h
    keys.P, keys.Q, keys.A, keys.B, keys.F, keys.G, keys.LOWER_BOUNDS, keys.UPPER_BOUNDS, None, *CONE_KEYS,
    integers.MASK,
)  # fmt: skip
LEAST_EIGENVALUE = -1e-7  # CVXPY lets a PSD parameter go to -1e-8 and a weight to -1e-10, times their factors
_TAKES_CERTIFICATES = "dual_vars" in inspect.signature(failure_solution).parameters


@functools.cache
def _parts() -> SimpleNamespace:
    from ..problem.data import Convention, Data
    from ..runtime import complaints
    from ..runtime.reuse import Slot
    from ..settings import DEFAULTS
    from . import cpp_compatibility

    return SimpleNamespace(
        Data=Data,
        Slot=Slot,
        defaults=DEFAULTS,
        compatibility=cpp_compatibility,
        not_convex=complaints.NotConvexError,
        convention=Convention(mirrors=False, least_eigenvalue=LEAST_EIGENVALUE),
    )


class NotConvexError(SolverError, ValueError):
    """P is clearly indefinite. CVXPY's `solver_path` and its clients go on to another solver."""


class _Entry:
    """What our two entries share. One instance serves all problems, whose `solver_cache` has all state."""

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True

    def name(self) -> str:
        """Return the name under which CVXPY knows the solver."""
        return NAME

    def import_solver(self) -> None:
        """There is nothing else to install."""

    def cite(self, data: Any) -> str:
        """Return the paper's BibTeX entry."""
        return CITATION

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Any:
        """Solve, by an update of the problem that was kept if there is one."""
        parts, options = _parts(), dict(solver_opts or {})
        options.pop("use_quad_obj", None)
        backend = options.pop("backend", None)
        if backend not in (None, "dense", "sparse"):
            raise ValueError(f"backend must be either dense or sparse, not {backend!r}")
        settings = parts.defaults.changed(parts.compatibility.with_back_end(options, backend, verbose))

        cache = {} if solver_cache is None else solver_cache
        if not isinstance(cache.get(NAME), parts.Slot):
            cache[NAME] = parts.Slot(parts.convention)
        problem = parts.Data(*map(data.get, DATA_KEYS))
        try:
            outcome = cache[NAME].solve(problem, settings, bool(warm_start), None, data.get(keys.OFFSET, 0.0))
        except parts.not_convex as error:
            raise NotConvexError(str(error)) from None
        result = parts.compatibility.to_cpp_result(outcome)
        if (
            problem.integrality is not None
            and STATUS[result.status.name] == keys.USER_LIMIT
            and result.objective == np.inf
        ):
            raise SolverError(
                f"The solver {NAME} reached its limit before it found an integer-feasible point."
            )
        return parts.compatibility.Solution(result, result.info, problem[4:8])

    def _duals(self, result: Any, inverse_data: Any) -> dict[Any, Any]:
        try:
            constraints = inverse_data[Solver.EQ_CONSTR], inverse_data[Solver.NEQ_CONSTR]
        except KeyError:  # a QP before CVXPY 1.8
            return {Solver.DUAL_VAR_ID: np.concatenate([result.y, result.z])}
        duals, vectors = {}, (result.y.copy(), np.concatenate([result.z, result.z_cone]))
        for vector, own in zip(vectors, constraints, strict=True):
            duals.update(utilities.get_dual_values(vector, utilities.extract_dual_value, own))
        return duals

    def _variable(self, inverse_data: Any) -> Any:
        """Return the key under which the next reduction looks for x."""
        return Solver.VAR_ID

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        """Translate the result."""
        result, status = solution.result, STATUS[solution.result.status.name]
        statistics = {
            keys.SOLVE_TIME: result.info.solve_time,
            keys.SETUP_TIME: result.info.run_time - result.info.solve_time,
            keys.NUM_ITERS: result.info.iter,
            keys.EXTRA_STATS: {"solution": solution},
        }
        if status in keys.SOLUTION_PRESENT:
            value = result.objective + inverse_data[keys.OFFSET]
            primal = {self._variable(inverse_data): result.x.copy()}
            return Solution(status, value, primal, self._duals(result, inverse_data), statistics)
        if status == keys.INFEASIBLE and _TAKES_CERTIFICATES:
            return failure_solution(status, statistics, self._duals(result, inverse_data))
        return failure_solution(status, statistics)


class PIQP(_Entry, QpSolver):
    """The entry for QPs and LPs."""

    def apply(self, problem: Any) -> Any:
        """Return the problem's data for its current parameter values."""
        return integers.marked(problem, apply_quickly(problem, super().apply))


class ConicPIQP(_Entry, ConicSolver):
    """The entry for problems with second-order cones."""

    SUPPORTED_CONSTRAINTS: ClassVar = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC]
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS

    def supports_quad_obj(self) -> bool:
        """A quadratic objective needs no cone."""
        return True

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY 1.9 would bring LPs here first."""
        return super().can_solve(problem_form) and not defines.SOLVER_MAP_QP[NAME].can_solve(problem_form)

    def _split(self, problem: Any) -> Any:
        """Return CVXPY's one block of rows under the keys of a QP, with the cones apart."""
        data, inverse_data = super().apply(problem)
        rows, right, n = data.pop(keys.A).tocsr(), data.pop(keys.B), problem.x.size
        p, last = problem.cone_dims.zero, problem.cone_dims.zero + problem.cone_dims.nonneg
        data |= {keys.A: rows[:p], keys.B: right[:p], keys.F: rows[p:last], keys.G: right[p:last]}
        data |= zip(
            CONE_KEYS, (-rows[last:], right[last:], np.array(problem.cone_dims.soc, np.int64)), strict=True
        )
        data |= {keys.P: data.get(keys.P, sp.csc_array((n, n))), keys.Q: data.pop(keys.C)}
        bounds = {keys.LOWER_BOUNDS: problem.lower_bounds, keys.UPPER_BOUNDS: problem.upper_bounds}
        return data | bounds, inverse_data

    def apply(self, problem: Any) -> Any:
        """Return the problem's data for its current parameter values."""
        problem = problem if problem.formatted else self.format_constraints(problem, None)
        return integers.marked(problem, apply_quickly(problem, self._split))

    def _variable(self, inverse_data: Any) -> Any:
        return inverse_data[self.VAR_ID]


asymmetry.keep_whole_for(_Entry)
attributes.protect_for(_Entry)
inferred_bounds.switch_off_for(NAME)
derivatives.enable_for(NAME)
integers.keep_defaults(NAME)
values.mend_for(ConicPIQP)
defines.SOLVER_MAP_QP[NAME], defines.SOLVER_MAP_CONIC[NAME] = PIQP(), ConicPIQP()
for kind in ("INSTALLED", "CONIC", "INSTALLED_CONIC", "MI", "MI_SOCP", "INSTALLED_MI"):
    if NAME not in (names := getattr(defines, kind + "_SOLVERS")):
        names.append(NAME)  # last, so that it is nobody's default
