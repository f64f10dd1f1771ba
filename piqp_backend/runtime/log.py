"""The output of `verbose=True`."""

import numpy as np

from ..engine.workspace import Engine, Phase
from ..jit import Floats, to_numpy
from ..optimality.status import Status
from ..problem.canonical import Problem
from .version import __version__

_COLUMNS = ("objective", "primal", "dual", "gap", "mu", "rho", "delta")
_NOTES = {
    Phase.WARM: "warm start",
    Phase.POLISH: "polish",
    Phase.FEASIBILITY: "feasibility",
    Phase.RAY: "ray",
    Phase.SHORTCUT: "shortcut",
}


def _sizes(problem: Problem, lower: Floats, upper: Floats) -> str:
    """Describe a problem whose variables have these bounds."""
    rows, bounds = problem.size - problem.n - problem.p, np.isfinite([lower, upper]).sum()
    return f"{problem.n} variables, {problem.p} equalities, {rows} inequalities, {bounds} bounds"


def header(engine: Engine, back_end: str) -> None:
    """Print the problem's sizes and the heads of the iteration table."""
    given, reduced, presolve = engine.given, engine.ipm.problem, engine.presolve
    kept = to_numpy(engine.ipm.reduction.original)[: reduced.n]
    print(f"piqp-backend {__version__}: PIQP, a proximal interior-point QP solver")
    print("    given:", _sizes(given, to_numpy(given.lower)[: given.n], to_numpy(given.upper)[: given.n]))
    print("presolved:", _sizes(reduced, to_numpy(presolve.lower)[kept], to_numpy(presolve.upper)[kept]))
    print(f" back end: {back_end}, {engine.ipm.system.entries} entries in the factor\n")
    print(f"iter{_COLUMNS[0]:>17}" + "".join(f"{name:>10}" for name in _COLUMNS[1:]) + "  step p  step d")


def row(engine: Engine) -> None:
    """Print the current iterate of the presolved problem."""
    state, errors = engine.ipm, engine.ipm.residuals.errors
    figures = (
        errors.primal,
        errors.dual,
        errors.gap,
        state.residuals.mu,
        state.proximal.rho.value,
        state.proximal.delta.value,
    )
    line = f"{engine.progress.iteration:4d}{errors.objective:17.8e}" + "".join(f"{f:10.2e}" for f in figures)
    note = _NOTES.get(Phase(engine.progress.phase), "")
    print(f"{line}{state.primal_step:8.4f}{state.dual_step:8.4f}  {note}".rstrip(), flush=True)


def footer(status: Status, objective: float, iterations: int, seconds: float) -> None:
    """Print how the solve ended."""
    print(f"\nstatus: {status.name}\nobjective: {objective:.10g}")
    print(f"iterations: {iterations}\ntime: {seconds:.3g} s")
