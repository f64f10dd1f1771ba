"""The native interface: `Solver` and `solve`."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any, Never, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .derivatives import Changes, Gradients, pull_back, push_forward
from .problem.data import Data, new_record, unknown_argument
from .problem.patterns import Pattern, note_patterns
from .result import Result, Status, to_result
from .runtime.compiled_problem import BACKED_UP, COLD, FROM_GUESS, RESOLVE, SAFE, CompiledProblem
from .runtime.complaints import NotConvexError
from .runtime.linearisation import Linearisation, checked_smoothing
from .runtime.mixed_problem import set_up
from .runtime.snapshot import Snapshot
from .settings import DEFAULTS, CallKeywords, Keywords, Settings

Matrix = Any  # anything array-like, or a SciPy sparse matrix
Vector = ArrayLike | None
Guess = bool | ArrayLike | Result | Mapping[str, ArrayLike] | None
_POINT = ("x", "y", "z", "z_box", "z_cone")


class Solver:
    """A problem that is set up once, and can then be updated, solved and differentiated many times.

    It takes the data and the settings of `solve`, and raises the same errors. The data are copied.
    Threads may share a solver: they take turns.

    Example:
        >>> from piqp_backend import Solver
        >>> solver = Solver(P=[[1, 0], [0, 1]], c=[-1, -2], G=[[1, 1]], h=[2])
        >>> solver.solve().x.round(6)
        array([0.5, 1.5])
        >>> solver.update(h=[2.5])
        >>> result = solver.solve()
        >>> result.x.round(6), result.info.warm_started
        (array([0.75, 1.75]), True)
    """

    def __init__(
        self,
        P: Matrix = None,
        c: Vector = None,
        A: Matrix = None,
        b: Vector = None,
        G: Matrix = None,
        h: Vector = None,
        lb: Vector = None,
        ub: Vector = None,
        *,
        h_lower: Vector = None,
        F: Matrix = None,
        g: Vector = None,
        cones: Vector = None,
        integrality: Vector = None,
        **settings: Unpack[Keywords],
    ) -> None:
        self._settings = DEFAULTS.changed(settings)
        data = Data(P, c, A, b, G, h, lb, ub, h_lower, F, g, cones, integrality)
        self._compiled = set_up(data, self._settings)
        self._patterns: dict[str, Pattern] = {}  # of the sparse matrices, for their gradients
        note_patterns(self._patterns, data, self._compiled.staging)
        self._lock = threading.Lock()
        self._known: Status | Linearisation | None = None  # of the present data's solution

    def update(
        self,
        P: Matrix = None,
        c: Vector = None,
        A: Matrix = None,
        b: Vector = None,
        G: Matrix = None,
        h: Vector = None,
        lb: Vector = None,
        ub: Vector = None,
        *,
        h_lower: Vector = None,
        F: Matrix = None,
        g: Vector = None,
        cones: Vector = None,
        integrality: Vector = None,
        **unknown: Never,
    ) -> None:
        """Replace the data that are given; None keeps the old. A refused update changes nothing.

        The arguments are those of `piqp_backend.solve`. A matrix may have any pattern, and any number of
        rows if its bounds or cones come with it. The number of variables is fixed. To remove a bound, pass
        infinity.

        Example:
            >>> solver = Solver(P=[[1]], c=[-3], ub=1)
            >>> solver.update(c=[-4], ub=float("inf"))
            >>> solver.solve().x.round(6)
            array([4.])
        """
        if unknown:
            raise unknown_argument(next(iter(unknown)))
        data = new_record(Data, (P, c, A, b, G, h, lb, ub, h_lower, F, g, cones, integrality))
        with self._lock:
            try:
                if not self._compiled.update(data, SAFE):
                    self._update_with_back_up(data)
            except KeyboardInterrupt:  # the new data may be in place
                self._known = None
                raise
            self._known = None
            if P is not None or A is not None or G is not None or F is not None:
                note_patterns(self._patterns, data, self._compiled.staging)

    def _update_with_back_up(self, data: Data) -> None:
        compiled, before = self._compiled, Snapshot(self._compiled)
        try:
            if not compiled.update(data, BACKED_UP):  # a matrix has another number of rows
                self._compiled = before.restore(self._settings, data)
        except (NotConvexError, MemoryError, Warning, KeyboardInterrupt) as error:  # these may follow storing
            if isinstance(error, KeyboardInterrupt) or not compiled.is_prepared:
                self._compiled = before.restore(self._settings)
                self._known = self._status()
            raise

    def solve(self, *, warm_start: Guess = None, **settings: Unpack[CallKeywords]) -> Result:
        """Solve the current problem.

        Args:
            warm_start: True starts from the last solution where that helps, and False gives exactly
                what a fresh solver would. A guess may be a vector x, a `Result`, or a mapping with
                "x" and any of the result's multipliers. None follows the solver's setting.
            **settings: Those of `piqp_backend.solve`, for this call alone.

        Example:
            >>> Solver(P=[[1]], c=[-3], ub=1).solve(warm_start=[0.9], time_limit=60).x
            array([1.])
        """
        chosen = self._settings.changed(settings) if settings else self._settings
        if settings and chosen.structural != self._settings.structural:
            raise ValueError(f"{', '.join(chosen.structural)} can be set only when the solver is made")
        with self._lock:
            warm = chosen.warm_start if warm_start is None else warm_start
            if warm is not True and warm is not False:
                warm = _take_guess(self._compiled, warm)
            self._known = None
            if not warm and self._compiled.engine.is_padded:  # a fresh solver would order another pattern
                self._compiled = Snapshot(self._compiled).restore(self._settings)
            result = to_result(self._compiled.solve(chosen, RESOLVE if warm else COLD))
            self._known = result.status
        return result

    def backward(
        self, x: Vector = None, y: Vector = None, z: Vector = None, z_box: Vector = None,
        objective: float | None = None, *, z_cone: Vector = None, smoothing: float = 0.0,
    ) -> Gradients:  # fmt: skip
        """Return the gradients of a loss by the data, given its gradients by the last result's fields.

        Args:
            x, y, z, z_box, objective, z_cone: The gradients of the loss by those fields. None is zero.
            smoothing: If positive, differentiate the point of the central path at which each bound's slack
                times its multiplier has this value.

        Returns:
            An object with a gradient for each argument of `Solver`: `P`, `c`, `A`, `b` and so on.

        Raises:
            RuntimeError: The present data have not been solved with the status SOLVED.

        Example:
            >>> solver = Solver(P=[[2]], c=[-3])
            >>> result = solver.solve()  # x = -c / 2
            >>> solver.backward(x=[1]).c.round(6)
            array([-0.5])
        """
        with self._lock:
            return pull_back(self._linearised(smoothing), (x, y, z, z_box, z_cone, objective), self._patterns)

    def derivative(
        self, P: Matrix = None, c: Vector = None, A: Matrix = None, b: Vector = None, G: Matrix = None,
        h: Vector = None, lb: Vector = None, ub: Vector = None, *, h_lower: Vector = None,
        F: Matrix = None, g: Vector = None, smoothing: float = 0.0,
    ) -> Changes:  # fmt: skip
        """Return how fast the last result changes as the data move in a direction.

        Args:
            P, c, A, b, G, h, lb, ub, h_lower, F, g: The direction. None is zero.
            smoothing: As in `backward`, whose errors are raised too.

        Returns:
            An object with the rates of change `x`, `y`, `z`, `z_box`, `z_cone` and `objective`.

        Example:
            >>> solver = Solver(P=[[2]], c=[-3])
            >>> result = solver.solve()
            >>> solver.derivative(c=[4]).x.round(6)
            array([-2.])
        """
        change = Data(P, c, A, b, G, h, lb, ub, h_lower, F, g)
        with self._lock:
            return push_forward(self._linearised(smoothing), change, True)

    def _status(self) -> Status | None:
        return Status.SOLVED if isinstance(self._known, Linearisation) else self._known

    def _linearised(self, smoothing: Any) -> Linearisation:
        smoothing, status = checked_smoothing(smoothing), self._status()
        if self._compiled.integrality is not None:
            raise ValueError("a problem with integer variables has no derivatives")
        if status is None:
            raise RuntimeError(
                "a derivative needs a solution: call solve() first, and again after each update"
            )
        if status is not Status.SOLVED:
            raise RuntimeError(f"a derivative needs a solution, but the last solve ended {status.name}")
        if not (isinstance(self._known, Linearisation) and self._known.smoothing == smoothing):
            self._known = status
            self._known = Linearisation(self._compiled, smoothing)
        return self._known

    def __getstate__(self) -> tuple[Settings, Snapshot, Any, Status | None]:
        with self._lock:
            return self._settings, Snapshot(self._compiled), dict(self._patterns), self._status()

    def __setstate__(self, state: tuple[Settings, Snapshot, Any, Status | None]) -> None:
        self._settings, snapshot, self._patterns, self._known = state
        self._compiled, self._lock = snapshot.restore(self._settings), threading.Lock()

    def __repr__(self) -> str:
        compiled = self._compiled
        return f"Solver({compiled.n} variables, {compiled.p} equalities, {compiled.m} inequalities)"


def _take_guess(compiled: CompiledProblem, guess: Any) -> bool:
    """Hand over a guess, if it is one, and tell whether the solve is to start warm."""
    if isinstance(guess, int | np.bool_):
        return bool(guess)
    if isinstance(guess, Result):
        compiled.guess(*(getattr(guess, name) for name in _POINT))
    elif isinstance(guess, Mapping):
        if "x" not in guess or not set(guess) <= set(_POINT):
            raise ValueError(
                f"warm_start needs the key 'x' and may have 'y', 'z', 'z_box', 'z_cone', not {list(guess)}"
            )
        compiled.guess(**guess)
    else:
        compiled.guess(guess)
    return True


def solve(
    P: Matrix = None,
    c: Vector = None,
    A: Matrix = None,
    b: Vector = None,
    G: Matrix = None,
    h: Vector = None,
    lb: Vector = None,
    ub: Vector = None,
    *,
    h_lower: Vector = None,
    F: Matrix = None,
    g: Vector = None,
    cones: Vector = None,
    integrality: Vector = None,
    warm_start: Guess = None,
    **settings: Unpack[CallKeywords],
) -> Result:
    """Solve a convex quadratic program once. To solve it again with new data, use `Solver`.

        minimise x'Px/2 + c'x   subject to   Ax = b,   h_lower <= Gx <= h,   lb <= x <= ub,   Fx + g in cones

    The equalities come before the inequalities, unlike in qpsolvers. Matrices may be dense or sparse. A
    bound may be one number for all entries, and infinite where there is none. Only c is required.

    Args:
        P: The positive semidefinite matrix of the objective, whole or one triangle. None gives an LP.
        c: The linear part of the objective, with one entry for each variable.
        A, b: The equalities.
        G, h, h_lower: The inequalities, with their upper and lower bounds.
        lb, ub: The bounds on x.
        F, g, cones: Second-order cones. `cones` lists how many rows of Fx + g each one takes, in order. The
            first of its rows must be at least the Euclidean norm of the others. g defaults to zero.
        integrality: 1 for each variable that must be a whole number and 0 for the others, or one for all.
        warm_start: A guess: a vector x, a `Result`, or a mapping with "x" and any of the multipliers.

    Settings:
        verbose=False: Print a log, which ends with advice if the solve fails.
        eps_abs=1e-08, eps_rel=1e-09: The absolute and the relative tolerance.
        max_iter=250, time_limit=None: The most iterations, and the most seconds.
        polish=True: Finish with a solve on the active constraints, which makes x exact.
        method='auto': 'interior_point' turns off the active-set methods for small and warm problems.
        num_threads=0: The most threads for a large problem. 0 follows NumPy's BLAS.
        mip_rel_gap=0.0001, mip_abs_gap=1e-06, node_limit=None: Where a search over integers ends.
        check_duality_gap=True, eps_duality_gap_abs=None, eps_duality_gap_rel=None: The test of the duality
            gap. None means the tolerances above.
        kkt_solver='auto': The factorisation, which may be 'dense', 'sparse' or 'qdldl'. Set-up only.
        check_convexity=True: Refuse an indefinite P. Set-up only.
        preconditioner_iter=4: The most passes of scaling. Set-up only.
        rho_init=1e-10, delta_init=1e-10, reg_lower_limit=1e-11, tau=0.99, max_factor_retires=10,
        iterative_refinement_always_enabled=False, iterative_refinement_max_iter=10: Details of the
            interior-point method, which need no tuning.

    Returns:
        A `Result`. An infeasible or unbounded problem raises no error, so check `result.status`.

    Raises:
        ValueError: The data are malformed, P is indefinite, or a setting is out of range.
        TypeError: A setting is unknown or of the wrong type.
        MemoryError: The factorisation would not fit.

    Example:
        >>> from piqp_backend import solve
        >>> result = solve(P=[[4, 1], [1, 2]], c=[1, 1], A=[[1, 1]], b=[1], lb=0, ub=0.7)
        >>> result.status.name, result.x.round(6)
        ('SOLVED', array([0.3, 0.7]))
    """
    chosen = DEFAULTS.changed(settings) if settings else DEFAULTS
    data = new_record(Data, (P, c, A, b, G, h, lb, ub, h_lower, F, g, cones, integrality))
    compiled = (CompiledProblem if integrality is None else set_up)(data, chosen)
    is_warm = warm_start is not None and _take_guess(compiled, warm_start)
    return to_result(compiled.solve(chosen, FROM_GUESS if is_warm else COLD))
