"""The output of `verbose=True`."""

import numpy as np

from ..engine.outcome import Method, Statistics
from ..engine.workspace import Engine, Phase, Stage
from ..jit import Floats, to_numpy
from ..kkt.back_ends import BACK_END_NAMES
from ..optimality.status import Status
from ..problem.canonical import Problem
from ..settings import Settings
from .version import __version__

_COLUMNS = ("primal", "dual", "gap", "mu", "rho", "delta")
_HEADS = f"iter{'presolved obj.':>17}" + "".join(f"{name:>10}" for name in _COLUMNS) + "  step p  step d"
_METHODS = {
    Method.INTERIOR_POINT: "the interior-point method",
    Method.DUAL_ACTIVE_SET: "the dual active-set method",
    Method.PRIMAL_DUAL_ACTIVE_SET: "active-set steps",
}
_EXPLAIN = "print piqp_backend.explain(problem) for your Solver, or your CVXPY or qpsolvers problem."
_STALLED = "Rescale the data so that its nonzeros are of similar size, or loosen eps_abs and eps_rel."
_ADVICE = {
    Status.INACCURATE: f"Progress stopped near the tolerances, so x may be good enough. {_STALLED}",
    Status.PRIMAL_INFEASIBLE: f"No x meets the constraints. To see which conflict, {_EXPLAIN}",
    Status.DUAL_INFEASIBLE: f"The objective is unbounded. To see which variables lack a bound, {_EXPLAIN}",
    Status.MAX_ITER_REACHED: "The solve ran out of iterations. Raise max_iter.",
    Status.TIME_LIMIT: "Raise time_limit, or loosen eps_abs and eps_rel.",
    Status.NUMERICS: f"Progress stopped. {_STALLED} In case the constraints conflict, {_EXPLAIN}",
}


def _say(topic: str, text: str) -> None:
    print(f"{topic}: {text}", flush=True)


def _count(number: int, one: str, many: str = "") -> str:
    return f"{number} {one if number == 1 else many or one + 's'}"


def _sizes(problem: Problem, lower: Floats, upper: Floats) -> str:
    """Describe a problem whose variables have these bounds."""
    cones, bounds = problem.cones, int(np.isfinite([lower, upper]).sum())
    in_cones = int(np.count_nonzero(to_numpy(cones.role)))
    rows = problem.size - problem.n - problem.p - in_cones - problem.soft
    return (
        f"{_count(problem.n, 'variable')}, {_count(problem.p, 'equality', 'equalities')}, "
        f"{_count(rows, 'inequality', 'inequalities')}, {_count(bounds, 'bound')} on x"
        + (f", {_count(cones.count, 'cone')} with {in_cones} rows" if in_cones else "")
        + (f", {_count(problem.soft, 'square')} in the cost" if problem.soft else "")
    )


def _nonzeros(problem: Problem) -> str:
    start, values = to_numpy(problem.matrix.start), to_numpy(problem.matrix.value)
    ends = start[[problem.n, problem.n + problem.p, problem.size - problem.k, problem.size]]
    below, A, G, F = map(np.count_nonzero, np.split(values, ends)[:4])
    P = 2 * below + np.count_nonzero(to_numpy(problem.diagonal)[: problem.n])
    return f"{P} in P, {A} in A, {G} in G" + (f", {F} in F" if problem.k else "")


class Log:
    """Prints the problem, then a line for each iteration and for each change of method, then the outcome."""

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self.engine, given = engine, engine.given
        self.dual_steps: dict[int, int] = {}  # they count as iterations only if the method answers
        self.phase: Phase | None = None  # of the iteration to come, once the dual method is over
        self.course: tuple[Phase, int] | None = None  # the phase and the attempt that were last announced
        self.is_waiting = False  # for another structure, in the middle of the solve
        self.boosts = 0
        unusual = [f"{name}={value!r}" for name, value in settings.unusual.items() if name != "verbose"]
        print(f"piqp-backend {__version__}, a convex solver that implements PIQP")
        _say("problem", _sizes(given, to_numpy(given.lower)[: given.n], to_numpy(given.upper)[: given.n]))
        _say("nonzeros", _nonzeros(given))
        _say("tolerances", f"{settings.eps_abs:g} absolute, {settings.eps_rel:g} relative")
        _say("settings", ", ".join(unusual) or "the defaults")

    def follow(self) -> None:
        """Print what the last call of the engine has done."""
        progress = self.engine.progress
        if progress.stage == Stage.WAITING and self.phase is None:
            if self.dual_steps:
                print("\nThe dual active-set method gave up. Its steps are not counted.")
            self.dual_steps = {}
        elif progress.phase == Phase.DUAL:
            self.dual_steps = {k: count for k, count in self.dual_steps.items() if k < progress.iteration}
            self.dual_steps[progress.iteration] = int(np.count_nonzero(to_numpy(self.engine.dual.side)))
        elif self.phase is None:
            self._begin()
        elif self.is_waiting:
            if progress.boosts > self.boosts:
                print("\nA cone's edges differ by many digits. The solve starts again with them scaled.")
            else:
                print("\nThe presolved problem has failed, so the solve goes on with less presolve.")
            self.boosts = progress.boosts
            self.course = None
            self._announce()
        elif self.phase in (Phase.INTERIOR, Phase.FEASIBILITY) and self.engine.ipm.primal_step == 0.0:
            self._announce()  # the iteration has ended in a new start, which its row shows
            self._row()
        else:
            self._row()
            self._announce()
        self.is_waiting = progress.stage == Stage.WAITING and self.phase is not None

    def _begin(self) -> None:
        engine, state, progress = self.engine, self.engine.ipm, self.engine.progress
        if progress.stage == Stage.FINISHED and Status(progress.status) is Status.PRIMAL_INFEASIBLE:
            print("\nA conflict was found before the first iteration.")
            return
        kept = to_numpy(state.reduction.original)[: state.problem.n]
        lower, upper = to_numpy(engine.presolve.lower)[kept], to_numpy(engine.presolve.upper)[kept]
        _say("presolved", _sizes(state.problem, lower, upper))
        _say("back end", f"{BACK_END_NAMES[engine.back_end]}, {state.system.entries} entries in the factor")
        self._announce()
        if self.phase == Phase.INTERIOR:
            self._row()

    def _announce(self) -> None:
        progress, before = self.engine.progress, self.phase
        course, self.phase = (Phase(progress.phase), progress.attempts), Phase(progress.phase)
        if course == self.course or progress.stage != Stage.RUNNING:
            return
        if self.phase == Phase.WARM:
            print("\nActive-set steps" + (", from a warm start" if progress.warm_started else ""))
        elif self.phase == Phase.POLISH:
            print("Polishing: an exact solve with the constraints that seem active")
        elif self.phase == Phase.FEASIBILITY:
            print("Testing whether the constraints can be met, without the objective")
        elif self.course is None or before == Phase.WARM:
            start = "warm" if progress.warm_started else "cold"
            print(f"\nThe interior-point method, from a {start} start\n{_HEADS}")
        elif self.course == (Phase.POLISH, progress.attempts):
            print("Polishing gave no answer, so the interior-point method goes on")
        else:
            print("The interior-point method starts again")
        self.course = course

    def _row(self) -> None:
        state, iteration = self.engine.ipm, self.engine.progress.iteration
        if self.phase in (Phase.WARM, Phase.POLISH):
            print(f"{iteration:4d}   {_count(self.engine.active.added, 'constraint')} added", flush=True)
            return
        errors, proximal = state.residuals.errors, state.proximal
        penalties = proximal.rho.value, proximal.delta.value
        figures = errors.primal, errors.dual, errors.gap, state.residuals.mu, *penalties
        line = f"{iteration:4d}{errors.objective:17.8e}" + "".join(f"{figure:10.2e}" for figure in figures)
        print(f"{line}{state.primal_step:8.4f}{state.dual_step:8.4f}", flush=True)

    def end(self, found: Statistics) -> None:
        """Print how the solve ended."""
        if self.dual_steps:
            print("\nThe dual active-set method")
        for iteration, active in self.dual_steps.items():
            print(f"{iteration:4d}   {_count(active, 'constraint')} active")
        status = Status(found.status)
        print()
        _say("status", status.name)
        if status is Status.SOLVED:
            _say("method", _METHODS[found.method])
        _say("objective", f"{found.primal_obj:.10g}")
        if status not in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE):
            residuals = (
                f"primal {found.primal_res:.1e}, dual {found.dual_res:.1e}, gap {found.duality_gap:.1e}"
            )
            _say("residuals", f"{residuals}, on your data")
            _say("polished", "yes: x is exact up to rounding" if found.polished else "no")
        _say("iterations", str(found.iter))
        before = 1e3 * max(found.run_time - found.solve_time, 0.0)
        _say("time", f"{before:.3f} ms for set-up and updates, {1e3 * found.solve_time:.3f} ms for the solve")
        if status in _ADVICE:
            print(_ADVICE[status], flush=True)
