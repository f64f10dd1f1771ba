"""`solve_many`: problems of any shapes, each a mapping, on our own threads or any executor."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Unpack

import numpy as np

from ..problem.data import MATRICES, Data, unknown_argument
from ..result import Result, to_result
from ..runtime.reuse import Cache, Slot
from ..runtime.threads import checked_workers
from ..settings import DEFAULTS, Keywords, Settings
from .executors import Answer, gather
from .loop import CHUNKS_PER_WORKER, Loop
from .stack import Stack
from .stacked import SolveLoop

Problem = Mapping[str, Any]
Progress = Callable[[int, int], object]

LARGEST_CHUNK = 64
STACKED_ENTRIES = 4096  # of a problem; copying more takes longer than the Python that it saves
KEPT_PATTERNS, KEPT_BYTES = 256, 2**30


def _as_data(problem: Problem) -> Data:
    if not isinstance(problem, Mapping):
        raise TypeError(f"a problem must be a mapping of argument names, not {type(problem).__name__}")
    for name in problem.keys() - Data._fields:
        raise unknown_argument(name)
    return Data._make(map(problem.get, Data._fields))


def _as_stack(chunk: Sequence[Problem]) -> Stack | None:
    """Stack small dense problems of one shape."""
    if len(chunk) < 2 or any(
        type(p) is not dict or p.keys() != chunk[0].keys() or p.keys() - Data._fields for p in chunk
    ):
        return None
    arguments, entries = [], 0
    for name in Data._fields:
        values = [problem.get(name) for problem in chunk]
        model = values[0]
        if name == "cones":
            if any(value is not model for value in values):
                return None
        elif (
            type(model) is np.ndarray
            and model.dtype == float
            and model.ndim == (2 if name in MATRICES else 1)
        ):
            entries += model.size
            if entries > STACKED_ENTRIES:
                return None
            if any(type(v) is not np.ndarray or v.shape != model.shape or v.dtype != float for v in values):
                return None
            model = model if all(value is model for value in values) else np.array(values)
        elif not (model is None or type(model) in (int, float)) or any(
            type(v) is not type(model) or v != model for v in values
        ):
            return None
        arguments.append(model)
    stack = Stack(Data._make(arguments), spreads=False)
    stack.count = len(chunk)  # also if all problems are the same
    return stack


class ManyLoop(Loop):
    """Each thread sets up a pattern once. Neighbours that can be stacked are."""

    def __init__(self, problems: Sequence[Problem], settings: Settings, size: int) -> None:
        super().__init__(len(problems))
        self.problems, self.settings, self.size = problems, settings, size
        self.cache = Cache(KEPT_PATTERNS, KEPT_BYTES)
        self.results: dict[int, Result] = {}

    def advance(self, slot: Slot, k: int, last: int) -> int:
        """A stack stops at a malformed problem, which then raises its error by itself."""
        if k % self.size == 0 and (stack := _as_stack(self.problems[k:last])) is not None:
            loop = SolveLoop(stack, self.settings)
            loop.do_chunk(Slot(), 0, stack.count)
            self.results.update({k + own: to_result(loop.item(own)) for own in range(loop.end)})
            if loop.end > 0:
                return k + loop.end
        self.results[k] = to_result(self.cache.solve(_as_data(self.problems[k]), self.settings))
        return k + 1

    def answer(self, offset: int = 0) -> Answer:
        """Return the results in order, or the first error."""
        return self.first_error(offset) or [self.results[k] for k in range(self.count)]


def _solve_chunk(chunk: Sequence[Problem], first: int, settings: Settings) -> Answer:
    loop = ManyLoop(chunk, settings, len(chunk))
    loop.do_chunk(Slot(), 0, len(chunk))
    return loop.answer(first)


def _show_count(done: int, total: int) -> None:
    print(f"\rsolved {done} of {total}", end="\n" if done == total else "", file=sys.stderr, flush=True)


def solve_many(
    problems: Iterable[Problem],
    *,
    workers: int | None = None,
    progress: bool | Progress | None = None,
    executor: Executor | None = None,
    **settings: Unpack[Keywords],
) -> list[Result]:
    """Solve independent problems, each a mapping of `solve`'s argument names.

    Results come in order, and are the same for any number of workers. A worker sets up each pattern
    once. An infeasible problem is a result; a malformed one raises an error that gives its position.

    Args:
        problems: Mappings such as {"P": P, "c": c, "lb": 0}. Their shapes may differ.
        workers: Threads to use, by default one for each processor. With an executor, the number of
            workers to size the chunks for.
        progress: True shows a count on stderr. A function is called with (done, total).
        executor: Any `concurrent.futures` executor, which is sent chunks and is left running.
        **settings: Those of `solve`, for all problems. `num_threads` defaults to 1.

    Example:
        >>> from piqp_backend import solve_many
        >>> results = solve_many([{"P": [[1]], "c": [-2], "ub": ub} for ub in (1, 5)])
        >>> [result.x.round(6) for result in results]
        [array([1.]), array([2.])]
    """
    workers = checked_workers(workers)
    if isinstance(problems, Mapping):
        raise TypeError("problems must be a sequence of mappings, not one mapping")
    chosen, listed = DEFAULTS.changed({"num_threads": 1, **settings}), list(problems)
    show = progress if callable(progress) else _show_count if progress else lambda done, total: None
    size, shown = min(len(listed) // (CHUNKS_PER_WORKER * workers) + 1, LARGEST_CHUNK), 0

    def report(done: int) -> None:
        nonlocal shown
        if done > shown:
            show(shown := done, len(listed))

    if executor is not None:
        firsts = range(0, len(listed), size)
        tasks = [functools.partial(_solve_chunk, listed[k : k + size], k, chosen) for k in firsts]
        return gather(executor, tasks, report)
    loop, workers = ManyLoop(listed, chosen, size), min(workers, math.ceil(len(listed) / size))
    loop.share(Slot(), 0, size, workers, lambda: report(len(loop.results)))
    if isinstance(answer := loop.answer(), BaseException):
        raise answer
    report(len(answer))
    return answer
