"""Links kernels into the process, from the cache or freshly compiled. A hit needs no Numba."""

import ctypes
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from . import cache, target
from .fingerprint import callees, fingerprint
from .language import Kernel

_METH_FASTCALL = 0x80


class _MethodDefinition(ctypes.Structure):
    _fields_ = [
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    ]


_lock = threading.RLock()
_linked: set[str] = set()
if hasattr(os, "register_at_fork"):  # a child must not inherit a half-linked engine
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _python_api(name: str, returns: Any, *takes: Any) -> Any:
    return ctypes.PYFUNCTYPE(returns, *takes)((name, ctypes.pythonapi))


def _keep_forever(value: object) -> None:
    """Machine code must outlive the finalisers that call it while the interpreter shuts down."""
    _python_api("Py_IncRef", None, ctypes.py_object)(value)


@functools.cache
def _linker() -> llvm.ExecutionEngine:
    from scipy.linalg import cython_blas

    capsule = cython_blas.__pyx_capi__["dgemm"]
    label = _python_api("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)(capsule)
    pointer = _python_api("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    llvm.add_symbol("piqp_backend.dgemm", pointer(capsule, label))
    for value in (None, np.ndarray, TypeError, MemoryError, IndexError):
        llvm.add_symbol("piqp_backend." + getattr(value, "__name__", "None"), id(value))
    linker = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target.machine())
    _keep_forever(linker)
    linker.close = lambda: None  # llvmlite would free it at exit
    return linker


def reachable(kernels: Iterable[Kernel]) -> list[Kernel]:
    """Return the kernels and all that they call, directly or not."""
    found = list(kernels)
    for kernel in found:
        found.extend(callee for callee in callees(kernel) if callee not in found)
    return found


def _units(root: Kernel) -> dict[str, tuple[Kernel, bool]]:
    """Name the object files that a call of `root` from Python needs."""
    parts = [(k, False) for k in reachable([root]) if k.style != "inline"] + [(root, True)]
    return {
        f"{k.__name__}-{fingerprint(k)}{'-python' * for_python}.nbc": (k, for_python)
        for k, for_python in parts
    }


@functools.cache
def _announce() -> None:
    if sys.stderr is not None:
        print("piqp-backend: compiling for this machine; this can take a minute.", file=sys.stderr)


def _object_code(name: str, kernel: Kernel, for_python: bool) -> bytes:
    code = cache.read(name)
    if code is None:
        _announce()
        from .compiler import object_code

        code = object_code(kernel, for_python)
        cache.write(name, code, cache.user_folder())
    return code


def export(roots: Iterable[Kernel], folder: Path | None) -> None:
    """Make sure that all that calls of `roots` need is compiled, and copy it to `folder` if given."""
    for name, unit in {k: v for root in roots for k, v in _units(root).items()}.items():
        code = _object_code(name, *unit)
        if folder is not None:
            cache.write(name, code, folder)


def load(root: Kernel) -> Callable[..., Any]:
    """Return a built-in function that runs `root`."""
    with _lock:
        units = {name: unit for name, unit in _units(root).items() if name not in _linked}
        objects = {name: _object_code(name, *unit) for name, unit in units.items()}
        linker = _linker()
        for name, code in reversed(objects.items()):
            linker.add_object_file(llvm.ObjectFileRef.from_data(code))
            _linked.add(name)
        linker.finalize_object()
        address = linker.get_function_address(root.symbol + ".python")
    definition = _MethodDefinition(root.symbol.encode(), address, _METH_FASTCALL, None)
    _keep_forever(definition)
    new_function = _python_api("PyCFunction_NewEx", ctypes.py_object, *[ctypes.c_void_p] * 3)
    return new_function(ctypes.addressof(definition), None, None)
