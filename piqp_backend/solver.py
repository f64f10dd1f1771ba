"""The native interface: `Solver` and `solve`."""

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .result import Result, to_result
from .runtime.compiled_problem import CompiledProblem, Vectors
from .runtime.complaints import NotConvexError
from .runtime.snapshot import Snapshot
from .settings import DEFAULTS, Settings

Matrix = Any  # anything array-like, or a SciPy sparse matrix
Vector = ArrayLike | None
_POINT = ("x", "y", "z", "z_box")


class Solver:
    """A problem that is set up once and can then be updated and solved many times.

        minimise x'Px/2 + c'x   subject to   Ax = b,   h_lower <= Gx <= h,   lb <= x <= ub

    Matrices may be dense or sparse, and P may be None or one triangle. The data are copied. Threads
    may share a solver: they take turns.

    Raises:
        ValueError: The data are malformed, P is indefinite, or a setting is out of range.
        TypeError: A setting is unknown or of the wrong type.
        MemoryError: The factor would not fit.
    """

    def __init__(
        self,
        P: Matrix,
        c: ArrayLike,
        A: Matrix = None,
        b: Vector = None,
        G: Matrix = None,
        h: Vector = None,
        lb: Vector = None,
        ub: Vector = None,
        *,
        h_lower: Vector = None,
        **settings: Any,
    ) -> None:
        self._settings = DEFAULTS.changed(settings)
        self._compiled = CompiledProblem(P, A, G, (c, b, h_lower, h, lb, ub), self._settings.controls)
        self._lock = threading.Lock()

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
    ) -> None:
        """Replace the data that are given; None keeps the old. A refused update changes nothing.

        Only what the new data need is redone. A matrix may have any pattern, and any number of rows
        if its limits come with it. The number of variables is fixed.
        """
        vectors = (c, b, h_lower, h, lb, ub)
        with self._lock:
            if not self._compiled.update(P, A, G, vectors, False):
                self._update_or_roll_back(P, A, G, vectors)

    def _update_or_roll_back(self, P: Any, A: Any, G: Any, vectors: Vectors) -> None:
        compiled, controls = self._compiled, self._settings.controls
        before = Snapshot(compiled)
        try:
            if not compiled.update(P, A, G, vectors, True):
                self._compiled = before.restore(controls, (P, A, G), vectors)
        except (NotConvexError, MemoryError):  # the only refusals that come after data are stored
            if not compiled.is_prepared:
                self._compiled = before.restore(controls)
            raise

    def solve(self, *, warm_start: Any = None, **settings: Any) -> Result:
        """Solve the current problem. Settings given here hold for this call alone.

        Args:
            warm_start: True starts from the last solution where that helps, and False gives exactly
                what a fresh solver would. A guess may be a vector x, a `Result`, or a mapping with
                "x" and any of "y", "z" and "z_box". None follows the solver's setting.
        """
        chosen = self._settings.changed(settings) if settings else self._settings
        if settings and chosen.controls.structural != self._settings.controls.structural:
            raise ValueError(
                f"{', '.join(chosen.controls.structural)} can be set only when the solver is made"
            )
        with self._lock:
            warm = chosen.warm_start if warm_start is None else warm_start
            if warm is not True and warm is not False:
                warm = self._take_guess(warm)
            if not warm and self._compiled.engine.padded:  # a fresh solver would order another pattern
                self._compiled = Snapshot(self._compiled).restore(self._settings.controls)
            return to_result(self._compiled.solve(chosen.controls, warm))

    def _take_guess(self, guess: Any) -> bool:
        if isinstance(guess, int | np.bool_):
            return bool(guess)
        if isinstance(guess, Result):
            self._compiled.guess(*(getattr(guess, name) for name in _POINT))
        elif isinstance(guess, Mapping):
            if "x" not in guess or not set(guess) <= set(_POINT):
                raise ValueError(
                    f"warm_start needs the key 'x' and may have 'y', 'z', 'z_box', not {list(guess)}"
                )
            self._compiled.guess(**guess)
        else:
            self._compiled.guess(guess)
        return True

    def __getstate__(self) -> tuple[Settings, Snapshot]:
        with self._lock:
            return self._settings, Snapshot(self._compiled)

    def __setstate__(self, state: tuple[Settings, Snapshot]) -> None:
        self._settings, snapshot = state
        self._compiled, self._lock = snapshot.restore(self._settings.controls), threading.Lock()

    def __repr__(self) -> str:
        compiled = self._compiled
        return f"Solver({compiled.n} variables, {compiled.p} equalities, {compiled.m} inequalities)"


def solve(
    P: Matrix,
    c: ArrayLike,
    A: Matrix = None,
    b: Vector = None,
    G: Matrix = None,
    h: Vector = None,
    lb: Vector = None,
    ub: Vector = None,
    *,
    h_lower: Vector = None,
    **settings: Any,
) -> Result:
    """Set up a problem and solve it once. The arguments and errors are those of `Solver`."""
    controls = (DEFAULTS.changed(settings) if settings else DEFAULTS).controls
    return to_result(CompiledProblem(P, A, G, (c, b, h_lower, h, lb, ub), controls).solve(controls, False))
