"""Solving one whole problem after another while keeping the structure: for adapters and batches."""

import threading
import zlib
from typing import Any

import numpy as np

from .model import Model, Vectors
from .result import Result
from .settings import Settings


class Slot:
    """Keeps a model, updates it when the next problem's pattern fits, and else sets up a new one.

    A copy or a pickle of a slot is empty.
    """

    def __init__(self, mirrors: bool = True) -> None:
        self.mirrors = mirrors  # one triangle of P stands for both
        self.kept: list[tuple[object, Model]] = []  # at most one; popping it claims it for a thread
        self.size = 0  # bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return Slot, (self.mirrors,)

    def _updated(self, layout: object, P: Any, A: Any, G: Any, vectors: Vectors, warm: bool) -> Model | None:
        try:
            kept_layout, model = self.kept.pop()
            fits = kept_layout == layout and model.update(P, A, G, vectors)
        except (IndexError, ValueError):  # setting up anew raises what deserves it
            return None
        return model if fits and (warm or not model.engine.padded) else None

    def solve(
        self,
        P: Any,
        A: Any,
        G: Any,
        vectors: Vectors,
        settings: Settings,
        warm: bool = False,
        guess: Any = None,
    ) -> Result:
        """Solve a problem. Unless `warm`, what was kept has no effect on the answer."""
        layout = (settings.structural, [part is None for part in (P, A, G, *vectors)])
        model = self._updated(layout, P, A, G, vectors, warm) or Model(
            P, A, G, vectors, settings, self.mirrors
        )
        if guess is not None:
            model.guess(guess)
        result = model.solve(settings, warm or guess is not None)
        self.kept, self.size = [(layout, model)], model.size()
        return result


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
        self, P: Any, A: Any, G: Any, vectors: Vectors, settings: Settings, guess: Any = None
    ) -> Result:
        """Solve a problem, with exactly the answer of a fresh solver."""
        key = (threading.get_ident(), _pattern(P), _pattern(A), _pattern(G))
        slot = self.slots.pop(key, None) or Slot()
        size = slot.size
        result = slot.solve(P, A, G, vectors, settings, guess=guess)
        if slot.size <= self.most_bytes:
            self.slots[key] = slot
            if slot.size > size:
                self._shrink()
        return result

    def _shrink(self) -> None:
        total = 0
        for count, (key, slot) in enumerate(reversed(self.slots.copy().items())):
            total += slot.size
            if count >= self.most_slots or total > self.most_bytes:
                self.slots.pop(key, None)
