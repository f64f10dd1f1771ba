"""The C function through which Python calls a kernel: check, unbox, release the GIL, call.

Numba's own wrapper costs microseconds, which is the whole budget of a small problem. This one
raises `TypeError` for anything but a plain, contiguous, one-dimensional array of the exact element
type, so callers can try their input as it is and convert it only when that fails.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from .calls import call_c, declare, signature_of
from .language import ELEMENTS, Kernel
from .numba_types import ADDRESS, F64, I8, I32, I64, OUT_OF_MEMORY
from .target import IS_WINDOWS

# Offsets in NumPy's PyArrayObject and PyArray_Descr, both fixed by NumPy's binary interface.
_HEAD = object.__basicsize__
_TYPE = _HEAD - 8
_DATA, _DIMENSIONS, _SHAPE, _DTYPE, _FLAGS = (_HEAD + offset for offset in (0, 8, 16, 40, 48))
_BYTE_ORDER, _TYPE_NUMBER = _HEAD + 10, _HEAD + 12
_INT, _LONG, _LONG_LONG, _DOUBLE = 5, 7, 9, 12  # NumPy's numbers of C types; a long has 32 bits on Windows
_TYPE_NUMBERS: dict[Any, tuple[int, ...]] = {
    np.float64: (_DOUBLE,),
    np.int32: (_INT, _LONG) if IS_WINDOWS else (_INT,),
    np.int64: (_LONG_LONG,) if IS_WINDOWS else (_LONG, _LONG_LONG),
}
_CONTIGUOUS_AND_ALIGNED = 0x101
WORTH_THE_GIL = 4096  # array elements; for fewer, waiting to get it back takes longer than the call
_MESSAGES = {
    "TypeError": "the arguments do not match the kernel's signature",
    "MemoryError": "the problem does not fit in memory",
    "IndexError": "a kernel's index is out of bounds",
}
_PY_BUFFER = ir.ArrayType(I64, 10)  # starts with the address, the owner and the length


class _Wrapper:
    def __init__(self, context: Any, kernel: Kernel) -> None:
        self.context = context
        self.module = context.create_module(kernel.symbol)
        fast_call = ir.FunctionType(ADDRESS, [ADDRESS, ADDRESS.as_pointer(), I64])
        self.function = ir.Function(self.module, fast_call, kernel.wrapper_symbol)
        self.builder = ir.IRBuilder(self.function.append_basic_block())

    def call(self, name: str, returns: Any, *arguments: Any) -> Any:
        return call_c(self.builder, name, returns, *arguments)

    def symbol(self, name: str) -> Any:
        """Return the address of a Python object that the loader has named."""
        name = "piqp_backend." + name
        return self.module.globals.get(name) or ir.GlobalVariable(self.module, I8, name)

    def read(self, pointer: Any, offset: int, kind: Any) -> Any:
        address = self.builder.gep(pointer, [I64(offset)])
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()))

    def require(self, left: Any, comparison: str, right: Any, error: str = "TypeError") -> None:
        holds = self.builder.icmp_signed(comparison, left, right)
        with self.builder.if_then(self.builder.not_(holds), likely=False):
            message = self.context.insert_const_string(self.module, _MESSAGES[error])
            self.call("PyErr_SetString", ir.VoidType(), self.symbol(error), message)
            self.builder.ret(ADDRESS(None))

    def array(self, value: Any, element: Any, kind: Any) -> Any:
        builder = self.builder
        result = cgutils.alloca_once_value(builder, kind(None))
        with builder.if_then(builder.icmp_unsigned("!=", value, self.symbol("None"))):
            self.require(self.read(value, _TYPE, ADDRESS), "==", self.symbol("ndarray"))
            self.require(self.read(value, _DIMENSIONS, I32), "==", I32(1))
            flags = builder.and_(self.read(value, _FLAGS, I32), I32(_CONTIGUOUS_AND_ALIGNED))
            self.require(flags, "==", I32(_CONTIGUOUS_AND_ALIGNED))
            dtype = self.read(value, _DTYPE, ADDRESS)
            number = builder.shl(I64(1), builder.zext(self.read(dtype, _TYPE_NUMBER, I32), I64))
            self.require(self.read(dtype, _TYPE_NUMBER, I32), "<", I32(64))
            self.require(builder.and_(number, I64(sum(1 << n for n in _TYPE_NUMBERS[element]))), "!=", I64(0))
            swapped = np.dtype(element).newbyteorder().byteorder
            self.require(self.read(dtype, _BYTE_ORDER, I8), "!=", I8(ord(swapped)))
            size = self.read(self.read(value, _SHAPE, ADDRESS), 0, I64)
            data = self.read(value, _DATA, kind.elements[0])
            builder.store(cgutils.pack_struct(builder, [data, size]), result)
        return builder.load(result)

    def struct(self, value: Any, cls: Any) -> Any:
        view = self.builder.bitcast(cgutils.alloca_once(self.builder, _PY_BUFFER), ADDRESS)
        self.require(self.call("PyObject_GetBuffer", I32, value, view, I32(0)), "==", I32(0))
        address, size = self.read(view, 0, ADDRESS), self.read(view, 16, I64)
        self.call("PyBuffer_Release", ir.VoidType(), view)
        self.require(size, "==", I64(ctypes.sizeof(cls)))
        return address

    def unbox(self, value: Any, annotation: Any, kind: Any) -> Any:
        if annotation in ELEMENTS:
            return self.array(value, ELEMENTS[annotation], kind)
        if annotation is bool:
            number = self.builder.trunc(self.call("PyObject_IsTrue", I32, value), kind)
        elif annotation is int:
            number = self.call("PyLong_AsLongLong", I64, value)
        elif annotation is float:
            number = self.call("PyFloat_AsDouble", F64, value)
        else:
            return self.struct(value, annotation)
        self.require(self.call("PyErr_Occurred", ADDRESS), "==", ADDRESS(None))
        return number

    def box(self, value: Any, annotation: Any) -> Any:
        if annotation is bool:
            return self.call("PyBool_FromLong", ADDRESS, self.builder.zext(value, I64))
        if annotation is int:
            return self.call("PyLong_FromLongLong", ADDRESS, value)
        if annotation is float:
            return self.call("PyFloat_FromDouble", ADDRESS, value)
        self.call("Py_IncRef", ir.VoidType(), self.symbol("None"))
        return self.symbol("None")


def python_wrapper(context: Any, kernel: Kernel) -> ir.Module:
    """Return the LLVM code of a `METH_FASTCALL` function that calls `kernel`."""
    wrapper, signature = _Wrapper(context, kernel), signature_of(kernel)
    builder, (_, objects, count) = wrapper.builder, wrapper.function.args
    wrapper.require(count, "==", I64(len(signature.args)))
    arguments = [
        wrapper.unbox(builder.load(builder.gep(objects, [I64(i)])), annotation, kind)
        for i, (annotation, kind) in enumerate(
            zip(kernel.parameters.values(), map(context.get_value_type, signature.args), strict=True)
        )
    ]
    work = I64(0 if kernel.style == "brief entry" else WORTH_THE_GIL)
    for argument, annotation in zip(arguments, kernel.parameters.values(), strict=True):
        if annotation in ELEMENTS:
            work = builder.add(work, builder.extract_value(argument, 1))
    releases = builder.icmp_signed(">=", work, I64(WORTH_THE_GIL))
    thread = cgutils.alloca_once(builder, ADDRESS)
    with builder.if_then(releases):
        builder.store(wrapper.call("PyEval_SaveThread", ADDRESS), thread)
    function = declare(context, wrapper.module, kernel)
    status, value = context.call_conv.call_function(
        builder, function, signature.return_type, signature.args, arguments
    )
    with builder.if_then(releases):
        wrapper.call("PyEval_RestoreThread", ir.VoidType(), builder.load(thread))
    wrapper.require(status.code, "!=", I32(OUT_OF_MEMORY), "MemoryError")
    wrapper.require(status.code, "<=", I32(0), "IndexError")
    builder.ret(wrapper.box(value, kernel.returns))
    return wrapper.module
