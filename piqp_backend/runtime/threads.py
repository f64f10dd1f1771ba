"""Helper threads for large problems. They live for one call, and change no setting of the process."""

import contextlib
import functools
import numbers
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..jit.target import INTERPRETED
from ..jit.team import Team, dismiss, serve

FLOPS_PER_THREAD = 3e7  # of a factorisation or an iteration; with fewer, a helper costs more than it saves
_PADDING = 8  # doubles, so that scratch can start on a cache line


def processors() -> int:
    """Return how many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_workers(workers: Any) -> int:
    """Return the number of workers of a batch, by default one for each processor."""
    if workers is None:
        return processors()
    if not isinstance(workers, numbers.Integral) or workers < 1:
        raise ValueError(f"workers must be a whole number of at least 1, not {workers!r}")
    return int(workers)


@functools.cache
def _blas_libraries() -> list[Any]:
    import threadpoolctl

    return list(threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers)


def count_threads(flops: float, wanted: int) -> int:
    """Return how many threads to use. Wanting 0 follows the limit that the user has set for NumPy's BLAS."""
    if sys.is_finalizing():  # no thread can start, and nothing can be imported
        return 1
    if wanted == 0:
        wanted = min((library.get_num_threads() or 1 for library in _blas_libraries()), default=processors())
    return max(min(wanted, processors(), int(flops / FLOPS_PER_THREAD)), 1)


@contextlib.contextmanager
def helped(team: Team, helpers: int) -> Iterator[None]:
    """Have threads serve the team for the time of the block."""
    dismissals, threads = dismiss(team), []
    try:
        with contextlib.suppress(RuntimeError):  # fewer helpers will do
            for _ in range(helpers):
                memory = np.empty(team.scratch.size + _PADDING)
                scratch = memory[-memory.ctypes.data // memory.itemsize % _PADDING :]
                indices = np.empty(team.indices.size, np.int32)
                thread = threading.Thread(
                    target=serve, args=(team, scratch, indices, dismissals), daemon=True
                )
                thread.start()
                threads.append(thread)
        team.helpers = len(threads)
        yield
    finally:
        team.helpers = 0
        dismiss(team)
        for thread in threads:
            thread.join()


def call(team: Team, flops: float, wanted: int, function: Any, *arguments: Any) -> Any:
    """Call a compiled function, with helpers for the team if they pay."""
    if flops < 2 * FLOPS_PER_THREAD or INTERPRETED or (count := count_threads(flops, wanted)) == 1:
        return function(*arguments)
    with helped(team, count - 1):
        return function(*arguments)
