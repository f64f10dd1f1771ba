"""LLVM code for calls between kernels, for creating structs, and for `min` and `max`."""

import ctypes
import functools
import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .language import Kernel
from .numba_types import ADDRESS, F64, I32, I64, numba_type, return_if


def make_intrinsic(arity: int, signature: Callable[..., Any], emit: Callable[..., Any]) -> Any:
    """Make a Numba intrinsic; `signature` maps argument types to the call's signature."""

    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        value = emit(context, builder, call, arguments)
        return context.get_dummy_value() if call.return_type == types.none else value

    def define(context: Any, *kinds: Any) -> Any:
        return signature(*kinds), generate

    names = [inspect.Parameter(f"_{i}", inspect.Parameter.POSITIONAL_ONLY) for i in range(arity + 1)]
    define.__signature__ = inspect.Signature(names)  # type: ignore[attr-defined]
    return intrinsic(define)


def call_c(builder: Any, name: str, returns: Any, *arguments: Any, **options: Any) -> Any:
    """Call a C function or an LLVM intrinsic by name."""
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, **options)


def signature_of(kernel: Kernel) -> Any:
    """Return a kernel's Numba signature."""
    return numba_type(kernel.returns)(*map(numba_type, kernel.parameters.values()))


def declare(context: Any, module: Any, kernel: Kernel) -> Any:
    """Declare `kernel` by its symbol, which the loader resolves: no caller recompiles it."""
    signature = signature_of(kernel)
    kind = context.call_conv.get_function_type(signature.return_type, signature.args)
    return cgutils.get_or_insert_function(module, kind, kernel.symbol)


def call_kernel(context: Any, builder: Any, function: Any, signature: Any, arguments: Any) -> Any:
    """Call a kernel, and pass its failure on."""
    status, value = context.call_conv.call_function(
        builder, function, signature.return_type, signature.args, arguments
    )
    return_if(builder, builder.icmp_signed(">", status.code, I32(0)), status.code)
    return value


@functools.cache
def kernel_call(kernel: Kernel) -> Any:
    """Return the intrinsic that calls `kernel`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = declare(context, builder.module, kernel)
        return call_kernel(context, builder, function, signature, arguments)

    call = make_intrinsic(len(kernel.parameters), lambda *_: signature_of(kernel), emit)
    call._defn.kernel = kernel  # for `bind`, which sees only the type of this intrinsic
    return call


@functools.cache
def constructor(cls: Any) -> Any:
    """Return the intrinsic that creates a zeroed struct on the stack."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = ir.ArrayType(I64, (ctypes.sizeof(cls) + 7) // 8)
        return builder.bitcast(cgutils.alloca_once_value(builder, words(None)), ADDRESS)

    return make_intrinsic(0, lambda: numba_type(cls)(), emit)


def _extremum(comparison: str, name: str, drop_nan: bool) -> Any:
    def signature(a: Any, b: Any) -> Any:
        kind = types.float64 if types.float64 in (a, b) else types.int64
        return kind(kind, kind)

    def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        a, b = arguments
        if call.return_type == types.int64:
            return builder.select(builder.icmp_signed(comparison, b, a), b, a)
        if drop_nan:
            return call_c(builder, f"llvm.{name}num.f64", F64, a, b, fastmath=("nnan", "nsz"))
        return builder.select(builder.fcmp_ordered(comparison, b, a), b, a)

    return make_intrinsic(2, signature, emit)


@functools.cache
def extrema(drop_nan: bool) -> dict[str, Any]:
    """Return two-argument `min` and `max` in the form that LLVM vectorises, if `drop_nan`."""
    return {"min": _extremum("<", "min", drop_nan), "max": _extremum(">", "max", drop_nan)}
