"""The vocabulary of compiled code: array types, structs and kernels.

A kernel is a function whose annotations are its one signature. Its arrays are a pointer and a
length: indices are never negative, and nothing counts references. With `NUMBA_DISABLE_JIT=1` the
same source runs as plain Python over NumPy arrays.
"""

import ctypes
import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .target import INTERPRETED

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Routine = Callable[[Any], None]  # a kernel bound to its first argument: see primitives.bind
ELEMENTS: dict[Any, Any] = {Floats: np.float64, Ints: np.int32, Longs: np.int64}

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)


class _View(ctypes.Structure):
    _fields_ = [("address", ctypes.c_size_t), ("size", ctypes.c_int64)]
    element: Any


def to_numpy(field: Any) -> NDArray[Any]:
    """Return a copy of a struct's array field, for Python to keep."""
    if INTERPRETED:
        return np.array(field)
    memory = ctypes.c_char * (field.size * field.element.itemsize)
    return np.frombuffer(memory.from_address(field.address) if field.size else b"", field.element).copy()


class _Bound(ctypes.Structure):
    _fields_ = [("function", ctypes.c_void_p), ("state", ctypes.c_void_p)]


_C_TYPES: dict[Any, Any] = {
    int: ctypes.c_int64,
    float: ctypes.c_double,
    bool: ctypes.c_bool,
    Routine: _Bound,
    **{kind: type("View", (_View,), {"element": np.dtype(e)}) for kind, e in ELEMENTS.items()},
}


def struct(cls: Class) -> Class:
    """Make a mutable record of annotated fields, which start at zero or empty.

    Structs nest by value and are passed by reference. One created in a kernel lives until that
    kernel returns; one created in Python lives as any object does.
    """
    fields = inspect.get_annotations(cls)
    body = {k: v for k, v in vars(cls).items() if k not in ("__dict__", "__weakref__")}
    body["struct_fields"] = fields
    if not INTERPRETED:
        body["_fields_"] = [(name, _C_TYPES.get(kind, kind)) for name, kind in fields.items()]
        return cast(Class, type(cls.__name__, (ctypes.Structure,), body))

    def blank(kind: Any) -> Any:
        if kind in ELEMENTS:
            return np.zeros(0, ELEMENTS[kind])
        return None if kind == Routine else np.float64(0) if kind is float else kind()

    def initialise(self: Any) -> None:
        for name, kind in fields.items():
            setattr(self, name, blank(kind))

    body["__init__"] = initialise
    return cast(Class, type(cls.__name__, (), body))


class Kernel:
    """A compiled function. The first call from Python loads or compiles it and its callees."""

    def __init__(self, function: Callable[..., Any], style: str) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.style = style
        self.symbol = f"{function.__module__}.{function.__name__}"
        self.parameters = dict(inspect.get_annotations(function))
        self.returns = self.parameters.pop("return")

    def __call__(self, *arguments: Any) -> Any:
        from .loader import load

        builtin = load(self)
        type(self).__call__ = staticmethod(builtin)  # type: ignore[method-assign]
        return builtin(*arguments)


ABSENT = np.zeros(0)  # what an interpreted kernel gets in place of None


def _interpreted_entry(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*(ABSENT if argument is None else argument for argument in arguments))

    return call


def _define(function: Function, style: str) -> Function:
    if INTERPRETED:
        return cast(Function, _interpreted_entry(function) if style.endswith("entry") else function)
    own_class = type("Kernel", (Kernel,), {})  # so that `__call__` can become the machine code
    return cast(Function, own_class(function, style))


def kernel(function: Function) -> Function:
    """Compile `function` with its loops as written, which suits short and indirect ones."""
    return _define(function, "kernel")


def vectorised(function: Function) -> Function:
    """Compile `function` with SIMD loops: sums may be reordered, `min` and `max` may drop NaN."""
    return _define(function, "vectorised")


def inline(function: Function) -> Function:
    """Compile `function` into each of its callers."""
    return _define(function, "inline")


def entry(function: Function) -> Function:
    """Mark a kernel that the product calls from Python, so that installing compiles it."""
    return _define(function, "entry")


def brief_entry(function: Function) -> Function:
    """An entry whose work goes with the size of its arrays. For small ones it keeps the GIL."""
    return _define(function, "brief entry")


def interpreted_as(substitute: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a kernel that handles raw addresses a stand-in for interpreted runs."""

    def choose(function: Function) -> Function:
        return cast(Function, substitute) if INTERPRETED else function

    return choose
