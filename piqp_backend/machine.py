"""The resources of the machine: how much memory a factor may take, and BLAS threads."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

BYTES_PER_ENTRY = 10  # a value, and on average a little indexing
MOST_ENTRIES = 2**31 - 64  # the factor is addressed in 32 bits
BLAS_FROM = 4e5  # flops of a factorisation below which it never calls BLAS
THREADS_FROM = 2e8  # and below which a second thread only slows it

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def room_for_entries() -> int:
    """Return how many entries of a factor fit the index type, the machine and its container.

    A limit on the address space needs no look: there the allocation itself fails cleanly.
    """
    limits = [MOST_ENTRIES * BYTES_PER_ENTRY]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0) // BYTES_PER_ENTRY


@functools.cache
def _libraries() -> list[Any]:
    import threadpoolctl

    return list(threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers)


class _Threads:
    """BLAS has one setting per process. The least wish of the running solves wins."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.wishes: list[int] = []
        self.original: list[int] = []

    def apply(self) -> None:
        for library, original in zip(_libraries(), self.original, strict=True):
            count = min(self.wishes, default=original)
            if library.get_num_threads() != count:
                library.set_num_threads(count)

    def forget_other_threads(self) -> None:
        self.lock = threading.Lock()
        if self.wishes:
            self.wishes = []
            self.apply()

    @contextlib.contextmanager
    def limited_to(self, count: int) -> Iterator[None]:
        try:
            with self.lock:
                if not self.wishes:
                    self.original = [library.get_num_threads() for library in _libraries()]
                self.wishes.append(count)
                self.apply()
            yield
        finally:
            with self.lock, contextlib.suppress(ValueError):
                self.wishes.remove(count)
                self.apply()


_threads = _Threads()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_threads.forget_other_threads)


def blas_threads(flops: float, wanted: int) -> contextlib.AbstractContextManager[None]:
    """Govern BLAS while factorisations of this size run. Wanting 0 keeps the process's setting."""
    count = 1 if flops < THREADS_FROM else min(wanted, os.cpu_count() or 1)
    return _threads.limited_to(count) if count > 0 and flops >= BLAS_FROM else contextlib.nullcontext()
