"""Solving one whole problem after another while keeping the structure: for adapters and batches."""

import threading
import zlib
from typing import Any

import numpy as np

from .compiled_problem import CompiledProblem, Report, Vectors
from .controls import Controls
from .conventions import NATIVE, Convention


class Slot:
    """Keeps a compiled problem, updates it when the next problem's pattern fits, and else sets up a new one.

    A copy or a pickle of a slot is empty.
    """

    def __init__(self, convention: Convention = NATIVE) -> None:
        self.convention = convention
        self.kept: list[tuple[object, CompiledProblem]] = []  # at most one; popping it claims it for a thread
        self.size = 0  # bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return Slot, (self.convention,)

    def _updated(
        self, layout: object, P: Any, A: Any, G: Any, vectors: Vectors, warm: bool
    ) -> CompiledProblem | None:
        try:
            kept_layout, compiled = self.kept.pop()
            fits = kept_layout == layout and compiled.update(P, A, G, vectors)
        except (IndexError, ValueError):  # setting up anew raises what deserves it
            return None
        return compiled if fits and (warm or not compiled.engine.padded) else None

    def solve(
        self,
        P: Any,
        A: Any,
        G: Any,
        vectors: Vectors,
        controls: Controls,
        warm: bool = False,
        guess: Any = None,
    ) -> Report:
        """Solve a problem. Unless `warm`, what was kept has no effect on the answer."""
        layout = (controls.structural, [part is None for part in (P, A, G, *vectors)])
        compiled = self._updated(layout, P, A, G, vectors, warm) or CompiledProblem(
            P, A, G, vectors, controls, self.convention
        )
        if guess is not None:
            compiled.guess(guess)
        report = compiled.solve(controls, warm or guess is not None)
        self.kept, self.size = [(layout, compiled)], compiled.size()
        return report


def _pattern(matrix: Any) -> object:
    """Tell most patterns apart cheaply. The update itself compares exactly."""
    shape, indices = getattr(matrix, "shape", None), getattr(matrix, "indices", None)
    if type(indices) is np.ndarray and indices.flags.c_contiguous:
        return shape, zlib.crc32(indices.data)
    return shape if type(shape) is tuple else None


class Cache:
    """Slots by thread and pattern, bounded in number and bytes. The least recently used go first."""

    def __init__(self, most_slots: int, most_bytes: int) -> None:
        self.most_slots, self.most_bytes = most_slots, most_bytes
        self.slots: dict[object, Slot] = {}  # only atomic operations touch it, so it needs no lock

    def solve(
        self, P: Any, A: Any, G: Any, vectors: Vectors, controls: Controls, guess: Any = None
    ) -> Report:
        """Solve a problem, with exactly the answer of a fresh solver."""
        key = (threading.get_ident(), _pattern(P), _pattern(A), _pattern(G))
        slot = self.slots.pop(key, None) or Slot()
        size = slot.size
        report = slot.solve(P, A, G, vectors, controls, guess=guess)
        if slot.size <= self.most_bytes:
            self.slots[key] = slot
            if slot.size > size:
                self._shrink()
        return report

    def _shrink(self) -> None:
        total = 0
        for count, (key, slot) in enumerate(reversed(self.slots.copy().items())):
            total += slot.size
            if count >= self.most_slots or total > self.most_bytes:
                self.slots.pop(key, None)
