"""Compiles one kernel to one object file: Numba types and lowers it, LLVM optimises it once.

Numba by itself links every callee into its caller and optimises it again there, which makes the
cost of a program its size times its depth. Here kernels call each other by symbol, as in C.
"""

import contextlib
import ctypes
import enum
import functools
import types
from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler, cpu
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from . import calls, intrinsics, target
from .bridge import python_wrapper
from .fingerprint import references
from .language import Kernel
from .numba_types import ADDRESS, ConstantInts

_machine = functools.cache(target.machine)
_signatures: dict[Any, Any] = {}
_LIBERTIES = {"vectorised": {"contract", "reassoc"}, "strict": set()}  # that LLVM may take with rounding


def _substitute(value: Any) -> Any:
    """Return what Numba should see in place of one of a kernel's globals."""
    if isinstance(value, Kernel):
        return calls.kernel_call(value)
    if hasattr(value, "struct_fields"):
        return calls.constructor(value)
    if isinstance(value, enum.EnumType):
        constants = types.ModuleType(value.__name__)
        vars(constants).update({name: m.value for name, m in value.__members__.items()})  # type: ignore[var-annotated]
        return constants
    if isinstance(value, tuple):
        return ConstantInts(value)
    return intrinsics.PRIMITIVES.get(value, value)


def _flags(style: str) -> Any:
    flags = compiler.Flags()
    flags.nrt = False
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.error_model = "numpy"
    flags.fastmath = cpu.FastMathOptions(_LIBERTIES.get(style, {"contract"}))
    return flags


@contextlib.contextmanager
def _remembering_signatures() -> Iterator[Any]:
    """Numba tries dozens of templates for every operator that it meets. The compiler's lock must be held."""
    typing = cpu_target.typing_context
    resolve = type(typing).resolve_function_type

    def resolve_once(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return resolve(typing, function, arguments, keywords)
        key = function, tuple(arguments)
        if key not in _signatures:
            _signatures[key] = resolve(typing, function, arguments, keywords)
        return _signatures[key]

    typing.resolve_function_type = resolve_once
    try:
        yield typing
    finally:
        del typing.resolve_function_type


@functools.cache
def _lower(kernel: Kernel) -> llvm.ModuleRef:
    """Return the kernel's unoptimised LLVM code under its own symbol."""
    is_vectorised = kernel.style == "vectorised"
    scope = {name: _substitute(value) for name, value in references(kernel).items()}
    scope.update(calls.extrema(is_vectorised), __name__=kernel.function.__module__)
    function = types.FunctionType(kernel.function.__code__, scope)
    signature = calls.signature_of(kernel)

    modules: list[Any] = []
    library = cpu_target.target_context.codegen().create_library(kernel.symbol)
    library.add_ir_module = modules.append  # keep the code from Numba's optimiser
    with _remembering_signatures() as typing:
        compiled = compiler.compile_extra(
            typing,
            cpu_target.target_context,
            function,
            signature.args,
            signature.return_type,
            _flags(kernel.style),
            {},
            library=library,
        )
    definition = modules[0].get_global(compiled.fndesc.mangled_name)
    if kernel.style == "inline":
        definition.attributes.add("alwaysinline")
    values = cpu_target.target_context.call_conv.get_arguments(definition)
    structs = [kind for kind in kernel.parameters.values() if hasattr(kind, "struct_fields")]
    pointers = [value for value in values if value.type == ADDRESS]
    for pointer, kind in zip(pointers, structs, strict=True):  # lets LLVM hoist guarded loads
        pointer.attributes.dereferenceable, pointer.attributes.align = ctypes.sizeof(kind), 8

    module = llvm.parse_assembly(str(modules[0]))
    module.get_function(definition.name).name = kernel.symbol
    for helper in dict.fromkeys(library._linking_libraries):
        module.link_in(helper._get_module_for_linking(), preserve=True)
    return module


def _inlined(kernel: Kernel) -> dict[Kernel, None]:
    found: dict[Kernel, None] = {}
    for value in references(kernel).values():
        if isinstance(value, Kernel) and value.style == "inline":
            found |= {value: None} | _inlined(value)
    return found


def _retarget(module: llvm.ModuleRef) -> None:
    """Numba lowers for this machine, but its code holds on any with 64-bit pointers."""
    module.triple, module.data_layout = _machine().triple, str(_machine().target_data)


def optimised(kernel: Kernel) -> llvm.ModuleRef:
    """Return the kernel's optimised LLVM code, with its inline callees folded in."""
    with global_compiler_lock:
        module = _lower(kernel).clone()
        for callee in _inlined(kernel):
            module.link_in(_lower(callee), preserve=True)
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != kernel.symbol:
                symbol.linkage = "internal"
        _retarget(module)
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = kernel.style == "vectorised"
        options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
        builder = llvm.create_pass_builder(_machine(), options)
        builder.getModulePassManager().run(module, builder)
        return module


def object_code(kernel: Kernel, for_python: bool) -> bytes:
    """Compile the kernel or, with `for_python`, the wrapper through which Python calls it."""
    with global_compiler_lock:
        if for_python:
            cpu_target.target_context.refresh()
            module = llvm.parse_assembly(str(python_wrapper(cpu_target.target_context, kernel)))
            _retarget(module)
        else:
            module = optimised(kernel)
        module.verify()
        return bytes(_machine().emit_object(module))
