"""Solving one whole problem after another while keeping the structure: for adapters and batches."""

import threading
import zlib
from typing import Any

from numpy import ndarray

from ..engine.outcome import Outcome
from ..problem.data import NATIVE, Convention, Data
from ..settings import Settings
from .compiled_problem import AFRESH, BACKED_UP, COLD, FROM_GUESS, RESOLVE, CompiledProblem
from .mixed_problem import set_up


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

    def solve(
        self, data: Data, settings: Settings, warm: bool = False, guess: Any = None, offset: float = 0.0
    ) -> Outcome:
        """Solve a problem whose objective has an offset. Unless `warm`, what was kept has no effect."""
        layout = settings.structural, [value is None for value in data]
        try:
            kept_layout, compiled = self.kept.pop()
            compiled.labels = {}  # they were another problem's
            fits = kept_layout == layout and compiled.update(data, BACKED_UP if warm else AFRESH)
        except (IndexError, ValueError):  # setting up anew raises what deserves it
            fits = False
        if not fits:
            compiled = set_up(data, settings, self.convention)
        compiled.offset = offset
        if guess is not None:
            compiled.guess(guess)
        outcome = compiled.solve(settings, RESOLVE if warm else COLD if guess is None else FROM_GUESS)
        self.kept, self.size = [(layout, compiled)], compiled.size()
        return outcome


def _pattern(matrix: Any) -> object:
    """Tell most patterns apart cheaply. The update itself compares exactly."""
    shape, indices = getattr(matrix, "shape", None), getattr(matrix, "indices", None)
    if type(indices) is ndarray and indices.flags.c_contiguous:
        return shape, zlib.crc32(indices.data)
    return shape if type(shape) is tuple else None


class Cache:
    """Slots by thread and pattern, bounded in number and bytes. The least recently used go first."""

    def __init__(self, most_slots: int, most_bytes: int) -> None:
        self.most_slots, self.most_bytes = most_slots, most_bytes
        self.slots: dict[object, Slot] = {}  # only atomic operations touch it, so it needs no lock

    def solve(self, data: Data, settings: Settings, guess: Any = None) -> Outcome:
        """Solve a problem, with exactly the answer of a fresh solver."""
        P, A, G = data.P, data.A, data.G
        key = (
            threading.get_ident(),
            P.shape if type(P) is ndarray else _pattern(P),
            A is None or (A.shape if type(A) is ndarray else _pattern(A)),
            G is None or (G.shape if type(G) is ndarray else _pattern(G)),
            data.F is None or _pattern(data.F),
        )
        slot = self.slots.pop(key, None) or Slot()
        size = slot.size
        outcome = slot.solve(data, settings, False, guess)
        if slot.size <= self.most_bytes:
            self.slots[key] = slot
            if slot.size > size:
                self._shrink()
        return outcome

    def _shrink(self) -> None:
        total = 0
        for count, (key, slot) in enumerate(reversed(self.slots.copy().items())):
            total += slot.size
            if count >= self.most_slots or total > self.most_bytes:
                self.slots.pop(key, None)
