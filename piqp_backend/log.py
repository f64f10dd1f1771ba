"""The output of `verbose=True`."""

from . import __version__
from .ipm.run import Phase, Run
from .result import Result

_COLUMNS = ("objective", "primal", "dual", "gap", "mu", "rho", "delta")
_NOTES = {
    Phase.WARM: "warm start",
    Phase.POLISH: "polish",
    Phase.FEASIBILITY: "feasibility",
    Phase.RAY: "ray",
    Phase.SHORTCUT: "shortcut",
}


def header(run: Run, back_end: str) -> None:
    """Print the problem's sizes and the heads of the iteration table."""
    print(f"piqp-backend {__version__}: PIQP, a proximal interior-point QP solver")
    for label, problem in (("given", run.given), ("presolved", run.state.problem)):
        rows = problem.size - problem.n - problem.p
        print(f"{label:>9}: {problem.n} variables, {problem.p} equalities, {rows} inequalities")
    print(f" back end: {back_end}, {run.state.system.entries} entries in the factor\n")
    print(f"iter{_COLUMNS[0]:>17}" + "".join(f"{name:>10}" for name in _COLUMNS[1:]) + "  step p  step d")


def row(run: Run) -> None:
    """Print the current iterate of the presolved problem."""
    state, errors = run.state, run.state.residuals.errors
    figures = (
        errors.primal,
        errors.dual,
        errors.gap,
        state.residuals.mu,
        state.proximal.rho.value,
        state.proximal.delta.value,
    )
    line = f"{run.progress.iteration:4d}{errors.objective:17.8e}" + "".join(f"{f:10.2e}" for f in figures)
    note = _NOTES.get(Phase(run.progress.phase), "")
    print(f"{line}{state.primal_step:8.4f}{state.dual_step:8.4f}  {note}".rstrip(), flush=True)


def footer(result: Result) -> None:
    """Print how the solve ended."""
    print(f"\nstatus: {result.status.name}\nobjective: {result.objective:.10g}")
    print(f"iterations: {result.info.iter}\ntime: {result.info.run_time:.3g} s")
