"""How many threads BLAS uses while a factorisation runs."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

BLAS_FROM = 4e5  # flops of a factorisation below which it never calls BLAS
THREADS_FROM = 2e8  # and below which a second thread only slows it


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


def governed(flops: float, wanted: int) -> contextlib.AbstractContextManager[None]:
    """Govern BLAS while factorisations of this size run. Wanting 0 keeps the process's setting."""
    count = 1 if flops < THREADS_FROM else min(wanted, os.cpu_count() or 1)
    return _threads.limited_to(count) if count > 0 and flops >= BLAS_FROM else contextlib.nullcontext()
