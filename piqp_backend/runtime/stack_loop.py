"""Solves a stack of problems: a compiled loop on each thread, and Python for the items that need it."""

import contextlib
import itertools
import threading
from time import perf_counter
from typing import Any

import numpy as np

from ..engine.setup import Need
from ..engine.solve import STATISTICS
from ..engine.stack import solve_items
from ..problem.stacks import Stack
from .compiled_problem import SLICE, STATUS, Report
from .complaints import report_need
from .controls import Controls
from .reuse import Slot

CHUNK_TIME = 5e-3  # seconds in one compiled call: Ctrl-C and the other threads wait no longer
LEAST_CHUNKS = 8  # for each thread, to even out the load
THREAD_TIME = 5e-4  # seconds of work that repay a thread's start

REFUSALS = (ValueError, TypeError, MemoryError)


def at_position(error: Exception, position: int) -> Exception:
    """Return a plain error of the same kind that says which problem it is about."""
    return next(kind for kind in REFUSALS if isinstance(error, kind))(f"problem {position}: {error}")


class StackLoop:
    """The answers to a stack, and the threads' shared state. Each item gets a fresh solver's answer."""

    def __init__(self, stack: Stack, controls: Controls) -> None:
        self.stack, self.controls, count = stack, controls, stack.count
        self.answers = [np.empty((count, size)) for size in (stack.n, stack.p, stack.m, stack.n, STATISTICS)]
        self.codes, self.seconds = np.zeros(count, np.int64), np.zeros(count)
        self.back_ends = np.full(count, "dense", object)
        self.flat: list[Any] = [
            None if array is None else array.ravel() for array in (*stack.batched, *self.answers)
        ]
        self.end, self.errors = count, dict[int, BaseException]()  # no item from the end on is needed

    def _solve_in_python(self, slot: Slot, k: int) -> None:
        P, A, G, c, b, h_lower, h, lb, ub = self.stack.item(k)
        status, *arrays, self.back_ends[k], _, _, seconds, _ = slot.solve(
            P, A, G, (c, b, h_lower, h, lb, ub), self.controls
        )
        for answers, array in zip(self.answers, arrays, strict=True):
            answers[k] = array
        self.codes[k], self.seconds[k] = status.value, seconds

    def _solve_chunk(self, slot: Slot, k: int, last: int) -> None:
        """The compiled loop relies on the shapes that Python has checked for an earlier item."""
        try:
            while k < min(last, self.end):
                compiled = slot.kept[0][1] if slot.kept else None
                if compiled is not None and compiled.is_light and self.controls.is_plain:
                    first, started = k, perf_counter()
                    k = solve_items(compiled.engine, k, SLICE, self.codes[:last], *self.flat)
                    self.seconds[first:k] = (perf_counter() - started) / max(k - first, 1)
                    self.back_ends[first:k] = compiled.kind
                    if k == last:
                        return
                    if self.codes[k] == Need.CONVEXITY_WARNING:
                        report_need(Need.CONVEXITY_WARNING)
                self._solve_in_python(slot, k)
                k += 1
        except Exception as error:
            self.errors[k], self.end = error, min(self.end, k)

    def _work(self, slot: Slot, starts: Any, size: int) -> None:
        while (first := next(starts)) < self.end:
            self._solve_chunk(slot, first, min(first + size, self.stack.count))

    def run(self, workers: int, slot: Slot, first_position: int = 0) -> None:
        """Solve all items, or raise the error of the first that is malformed."""
        count = self.stack.count
        self._solve_chunk(slot, 0, min(count, 1))
        each = self.seconds[:1].sum() + 1e-6
        workers = max(min(min(workers, count - 1), int(count * each / THREAD_TIME)), 1)
        size = int(min(CHUNK_TIME / each, count if workers == 1 else count / (LEAST_CHUNKS * workers))) + 1
        starts, threads = itertools.count(1, size), []
        try:
            with contextlib.suppress(RuntimeError):  # fewer threads will do
                for _ in range(workers - 1):
                    thread = threading.Thread(target=self._work, args=(Slot(), starts, size), daemon=True)
                    thread.start()
                    threads.append(thread)
            self._work(slot, starts, size)
        except BaseException:
            self.end = 0
            raise
        finally:
            for thread in threads:
                thread.join()
        if self.errors:
            position, error = min(self.errors.items())
            raise at_position(error, first_position + position) if isinstance(error, REFUSALS) else error

    def report(self, k: int) -> Report:
        """Return what a solver would report for one item."""
        x, y, z, z_box, statistics = [answers[k].copy() for answers in self.answers]
        seconds = self.seconds.item(k)
        return (
            STATUS[self.codes.item(k)],
            x,
            y,
            z,
            z_box,
            statistics,
            self.back_ends[k],
            0.0,
            0.0,
            seconds,
            seconds,
        )
