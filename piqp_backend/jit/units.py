"""Object files, one for each kernel, from the cache or freshly compiled. A hit needs no Numba."""

import functools
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import Future

from . import cache
from .fingerprint import callees, fingerprint
from .language import Kernel

_POLL = 0.1  # seconds; on Windows only a wait that ends lets Ctrl-C through


def reachable(kernels: Iterable[Kernel]) -> list[Kernel]:
    """Return the kernels and all that they call, directly or not."""
    found = list(kernels)
    for kernel in found:
        found.extend(callee for callee in callees(kernel) if callee not in found)
    return found


@functools.cache
def announce() -> None:
    """Say once that there will be a pause."""
    cache.notify("compiling for this machine; this can take a minute.")


def _compile(missing: dict[str, tuple[Kernel, bool]], stop: threading.Event) -> dict[str, bytes]:
    from .compiler import object_code

    compiled = {}
    for name, unit in missing.items():
        if stop.is_set():
            break
        compiled[name] = object_code(*unit)
        cache.keep(name, compiled[name])
    return compiled


def _compile_aside(missing: dict[str, tuple[Kernel, bool]]) -> dict[str, bytes]:
    """Compile on a thread of its own, since Numba's imports and finalisers would swallow Ctrl-C."""
    if sys.is_finalizing():  # no thread can start
        return _compile(missing, threading.Event())
    stop, outcome = threading.Event(), Future[dict[str, bytes]]()

    def work() -> None:
        try:
            outcome.set_result(_compile(missing, stop))
        except BaseException as error:
            outcome.set_exception(error)

    try:
        try:
            threading.Thread(target=work, name="piqp-backend compiler").start()
        except RuntimeError:  # no more threads can start
            work()
        while True:
            try:
                return outcome.result(_POLL)
            except TimeoutError:
                continue
    finally:
        stop.set()


def compile_part(roots: list[Kernel], part: int, parts: int) -> None:
    """Fill the cache with one share of the code. Neighbours in a module inline the same kernels."""
    symbols = sorted(kernel.symbol for kernel in reachable(roots) if kernel.style != "inline")
    own = symbols[part * len(symbols) // parts : (part + 1) * len(symbols) // parts]
    object_files(roots, {*symbols, *(root.wrapper_symbol for root in roots)}.difference(own))


def object_files(roots: list[Kernel], known: Iterable[str] = ()) -> dict[str, bytes]:
    """Return by symbol the code that calls of `roots` from Python need, apart from the `known` symbols."""
    units = {kernel.symbol: (kernel, False) for kernel in reachable(roots) if kernel.style != "inline"}
    units |= {root.wrapper_symbol: (root, True) for root in roots}
    names = {
        symbol: f"{kernel.__name__}-{fingerprint(kernel)}{'-python' * for_python}.nbc"
        for symbol, (kernel, for_python) in units.items()
        if symbol not in known
    }
    found = {name: code for name in names.values() if (code := cache.read(name))}
    if missing := {name: units[symbol] for symbol, name in names.items() if name not in found}:
        announce()
        found |= _compile_aside(missing)
    return {symbol: found[name] for symbol, name in names.items()}
