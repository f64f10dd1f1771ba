"""Operations that the compiler supplies. The bodies here define them, and run when interpreted."""

import ctypes
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NewType

import numpy as np

from .language import Floats, Ints, Longs, Routine, dtype_of, row_of
from .target import INTERPRETED, LANES

Lanes = NewType("Lanes", Floats)  # LANES doubles in one register; they add, subtract and multiply
SPLITTER = 2.0**27 + 1  # cuts a double into halves whose products are exact (Dekker, 1971)


class _Register(np.ndarray):
    """Interpreted lanes that several names may share. As in compiled code, `+=` changes only one name."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__


def load(x: Floats, at: int) -> Any:
    """Return the LANES entries of `x` from `at` on."""
    return x[at : at + LANES].copy()


def load_first(x: Floats, at: int, count: int) -> Any:
    """Like `load`, but lanes from `count` on are zero and are not read."""
    lanes, count = np.zeros(LANES), min(max(count, 0), LANES)
    lanes[:count] = x[at : at + count]
    return lanes


def store(x: Floats, at: int, lanes: Any) -> None:
    """Write all lanes to `x` from `at` on."""
    x[at : at + LANES] = lanes


def store_first(x: Floats, at: int, count: int, lanes: Any) -> None:
    """Like `store`, but lanes from `count` on are not written."""
    count = min(max(count, 0), LANES)
    x[at : at + count] = lanes[:count]


def splat(value: float) -> Any:
    """Return `value` in every lane."""
    return np.full(LANES, value).view(_Register)


def total(lanes: Any) -> float:
    """Return the sum of the lanes."""
    return float(lanes.sum())


def magnitudes(lanes: Any) -> Any:
    """Return the absolute value of each lane."""
    return np.abs(lanes)


def product_errors(a: Any, b: Any) -> Any:
    """Return in each lane what rounding drops from a * b. Only a strict kernel may use it."""
    a_high, b_high = (SPLITTER * factor - (SPLITTER * factor - factor) for factor in (a, b))
    a_low, b_low = a - a_high, b - b_high
    return a_high * b_high - a * b + a_high * b_low + a_low * b_high + a_low * b_low


def product_error(a: float, b: float) -> float:
    """Like `product_errors`, for two numbers."""
    return product_errors(a, b)


def rough_log2(value: float) -> float:
    """Return the binary logarithm of a positive, normal `value`, linear between the powers of two."""
    mantissa, exponent = math.frexp(value)
    return exponent + 2.0 * mantissa - 2.0


def rough_exp2(exponent: float) -> float:
    """Return the inverse of `rough_log2`."""
    return math.ldexp(1.0 + exponent % 1.0, math.floor(exponent))


def power_of_two(value: float) -> float:
    """Return the largest power of two that is at most the positive, normal `value`."""
    return math.ldexp(0.5, math.frexp(value)[1])


def write_row(table: Floats, k: int, row: Any) -> None:
    """Copy a struct of numbers to row k of a table that has its `dtype_of`, seen as doubles."""
    table.view(dtype_of(type(row)))[k] = row_of(row)


def bind(function: Callable[[Any, Any], None], state: Any) -> Routine:
    """Fix the first of a kernel's two struct arguments. `state` must outlive the routine."""
    return functools.partial(function, state)


def run(routine: Routine, argument: Any) -> None:
    """Call what `bind` or `bind_python` made."""
    routine(argument)


def prefetch(x: Floats, at: int) -> None:
    """Start to fetch an entry into the cache. `at` may be out of range."""


def load_shared(counters: Longs, at: int) -> int:
    """Read a counter that other threads write, and see all that they wrote before it."""
    return int(counters[at])


def add_shared(counters: Longs, at: int, amount: int) -> None:
    """Add to a counter atomically, and publish all that this thread has written."""
    counters[at] += amount


def advance_shared(counters: Longs, at: int, expected: int) -> bool:
    """Add 1 to a counter atomically if it still has the expected value, and tell whether it had."""
    is_expected = bool(counters[at] == expected)
    counters[at] += is_expected
    return is_expected


def give_way() -> None:
    """Let the operating system run another thread."""


def calloc(size: int) -> int:
    """Return the address of `size` zero bytes from the C heap, or 0. Compiled code only."""
    raise NotImplementedError


def malloc(size: int) -> int:
    """Like `calloc`, but the bytes are not set."""
    raise NotImplementedError


def free(address: int) -> None:
    """Return memory to the C heap. Compiled code only."""
    raise NotImplementedError


def floats_at(address: int, count: int) -> Floats:
    """View raw memory as doubles. Compiled code only."""
    raise NotImplementedError


def ints_at(address: int, count: int) -> Ints:
    """View raw memory as 32-bit integers. Compiled code only."""
    raise NotImplementedError


def longs_at(address: int, count: int) -> Longs:
    """View raw memory as 64-bit integers. Compiled code only."""
    raise NotImplementedError


def out_of_memory_if(condition: bool) -> None:
    """Raise `MemoryError` in the Python caller."""
    if condition:
        raise MemoryError


def _serve(function: Callable[[], None], on_error: Callable[[BaseException], None]) -> Iterator[int]:
    """Call `function` at each step. Unlike a function, a generator is inside `try` when Ctrl-C finds it."""
    while True:
        try:
            while True:
                yield 0
                function()
        except GeneratorExit:
            return
        except BaseException as error:
            on_error(error)


def bind_python(
    owner: Any, field: str, function: Callable[[], None], on_error: Callable[[BaseException], None]
) -> object:
    """Make the routine `owner.field` call Python. Keep the returned object while it may run.

    An exception cannot pass through compiled frames, so it goes to `on_error`.
    """
    steps = _serve(function, on_error)
    next(steps)
    if INTERPRETED:
        setattr(owner, field, lambda _: next(steps))
        return steps
    callback = ctypes.CFUNCTYPE(ctypes.c_int)(steps.__next__)  # it ignores the routine's arguments
    getattr(owner, field).function = ctypes.cast(callback, ctypes.c_void_p)
    return callback
