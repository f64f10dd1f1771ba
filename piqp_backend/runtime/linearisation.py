"""The Python around the compiled differentiation of one problem."""

import math
import numbers
from typing import Any

import numpy as np

from ..engine.differentiate import build_sensitivity, finish_sensitivity, linearise, respond
from ..jit import Floats, to_numpy
from ..kkt.system import iteration_work
from . import threads
from .compiled_problem import CompiledProblem, attach_back_end
from .complaints import warn

FAILURE = "the conditions could not be linearised; with smoothing, try another value of it"


def warn_of_inaccuracy(whose: str) -> None:
    """Say that a derivative has failed the test of its error."""
    warn(
        f"The derivative{whose} may be inaccurate: the active constraints are nearly dependent, or the "
        "cost is nearly flat along them. Rescale or regularise the problem, or try a larger smoothing."
    )


def checked_smoothing(smoothing: Any) -> float:
    """Return the setting as a float, or refuse it."""
    if isinstance(smoothing, bool) or not isinstance(smoothing, numbers.Real):
        raise TypeError(f"smoothing must be a number, not {type(smoothing).__name__}")
    if not 0.0 <= float(smoothing) < math.inf:
        raise ValueError(f"smoothing must be finite and at least 0, not {smoothing}")
    return float(smoothing)


def build_structure(compiled: CompiledProblem) -> None:
    """Give the engine's sensitivity a back end, which lasts as long as the problem's pattern."""
    engine, state = compiled.engine, compiled.engine.sensitivity
    compiled.sensitivity_back_end = None
    name = compiled.settings.kkt_solver
    try:
        _, compiled.sensitivity_back_end = attach_back_end(
            name, build_sensitivity(engine, name == "dense"), state.system, state.pool, engine.scratch
        )
    finally:
        finish_sensitivity(engine, compiled.sensitivity_back_end is not None)


def call(compiled: CompiledProblem, function: Any, *arguments: Any) -> Any:
    """Call an entry point that works with the sensitivity's back end."""
    system, wanted = compiled.engine.sensitivity.system, compiled.settings.num_threads
    answer = threads.call(
        system.work.team, iteration_work(system), wanted, function, compiled.engine, *arguments
    )
    if (error := getattr(compiled.sensitivity_back_end, "error", None)) is not None:
        compiled.engine.sensitivity.is_built = False
        raise error
    return answer


class Linearisation:
    """The factored conditions at a problem's last answer. The next solve or update voids it."""

    def __init__(self, compiled: CompiledProblem, smoothing: float) -> None:
        self.compiled, self.smoothing, answer = compiled, smoothing, compiled.engine.answer
        self.point = np.concatenate([to_numpy(answer.v), to_numpy(answer.z_box)])
        self.share = np.empty(compiled.n + compiled.p + compiled.m + compiled.k)
        if not compiled.engine.sensitivity.is_built:
            build_structure(compiled)
        if not call(compiled, linearise, smoothing, self.point, self.share):
            raise RuntimeError(FAILURE)

    def respond(self, vector: Floats) -> Floats:
        """Replace a right-hand side by its solution, and return that."""
        if not call(self.compiled, respond, vector):
            warn_of_inaccuracy("")
        return vector
