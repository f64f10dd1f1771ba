"""The gradients of all items of a stack."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..derivatives import Gradients, split_point
from ..jit import Floats, Longs
from ..optimality.status import Status
from ..problem.data import Convention
from ..runtime import linearisation
from ..runtime.compiled_problem import CompiledProblem
from ..runtime.reuse import Slot
from ..settings import Settings
from .items import differentiate_items
from .loop import Loop
from .stack import Stack


class Solved(NamedTuple):
    """What the derivatives of a stack need beside its data."""

    codes: Longs  # the statuses' values
    points: Floats  # of each item, as `split_point` takes them
    convention: Convention


class GradientLoop(Loop):
    """Replaces each item's right-hand side by its response. For a failed item, all is zero."""

    def __init__(self, stack: Stack, solved: Solved, settings: Settings, smoothing: float) -> None:
        super().__init__(stack.count, solved.convention)
        self.stack, self.items, self.settings, self.smoothing = stack, stack.items(), settings, smoothing
        self.codes, self.doubts = solved.codes.copy(), np.zeros_like(solved.codes)
        self.points = solved.points.copy()
        self.shares = np.zeros((stack.count, stack.n + stack.p + stack.m + stack.k))
        self.vectors = np.empty((stack.count, self.points.shape[1] + 1))

    def advance(self, slot: Slot, k: int, last: int) -> int:
        """The compiled loop stops at an item whose pattern needs a new structure."""
        if not slot.kept:
            compiled = CompiledProblem(self.stack.item(k), self.settings, self.convention, prepares=False)
            slot.kept = [(None, compiled)]
        compiled = slot.kept[0][1]
        if not compiled.engine.sensitivity.is_built:
            linearisation.build_structure(compiled)
        arrays = self.doubts, self.points.ravel(), self.shares.ravel(), self.vectors.ravel()
        end = linearisation.call(
            compiled, differentiate_items, self.items, k, self.smoothing, self.codes[:last], *arrays
        )
        if end < last and compiled.reply.refusal:
            raise ValueError("the data were changed between the solve and its derivative")
        failed = k + np.flatnonzero(self.codes[k:end] != Status.SOLVED.value)
        self.points[failed] = self.vectors[failed] = 0.0
        return end

    def pull_back(self, seeds: Sequence[Any], workers: int) -> Gradients:
        """Find the gradients from those by x, y, z, z_box, z_cone and the objective."""
        shape = self.stack.n, self.stack.p, self.stack.m, self.stack.k
        seeds = *seeds[:4], -seeds[4], seeds[5]
        for part, seed in zip((*split_point(self.vectors, shape), self.vectors[:, -1]), seeds, strict=True):
            part[:] = seed
        self.run(workers)
        if len(doubtful := np.flatnonzero(self.doubts)):
            others = f" and {len(doubtful) - 1} more" if len(doubtful) > 1 else ""
            linearisation.warn_of_inaccuracy(f" of problem {doubtful[0]}{others}")
        objective = np.where(self.codes == Status.SOLVED.value, seeds[-1], 0.0)
        return Gradients(shape, self.points, self.shares, self.vectors, objective, {})
