"""A hash of everything that a kernel's machine code depends on, and nothing else.

An edit therefore recompiles only the kernels that it touches, wherever the edit was made.
"""

import enum
import functools
import hashlib
import opcode
import sys
import types
from pathlib import Path
from typing import Any

from . import target
from .language import ELEMENTS, Kernel, Routine

_LOAD_GLOBAL = opcode.opmap["LOAD_GLOBAL"]


@functools.cache
def references(kernel: Kernel) -> dict[str, Any]:
    """Return the globals that the kernel uses. `dis` would find them too, in ten times the time."""
    code, scope = kernel.function.__code__, kernel.function.__globals__
    words = zip(code.co_code[::2], code.co_code[1::2], strict=True)
    names = [code.co_names[word >> 1] for operation, word in words if operation == _LOAD_GLOBAL]
    return {name: scope[name] for name in names if name in scope}


def callees(kernel: Kernel) -> list[Kernel]:
    """Return the kernels that `kernel` calls or binds."""
    return [value for value in references(kernel).values() if isinstance(value, Kernel)]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@functools.cache
def _toolchain() -> str:
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    python = (sys.implementation.cache_tag, object.__basicsize__)
    return _digest(hashlib.sha256(b"".join(sources)).digest(), python, target.DESCRIPTION)


@functools.cache
def _layout(kind: Any) -> str:
    if hasattr(kind, "struct_fields"):
        return _digest([(name, _layout(field)) for name, field in kind.struct_fields.items()])
    return "routine" if kind == Routine else getattr(ELEMENTS.get(kind, kind), "__name__", "None")


def _interface(kernel: Kernel) -> object:
    return kernel.symbol, [_layout(kind) for kind in (*kernel.parameters.values(), kernel.returns)]


def _describe(value: Any, names: tuple[str, ...]) -> object:
    if isinstance(value, Kernel):
        return fingerprint(value) if value.style == "inline" else _interface(value)
    if isinstance(value, types.ModuleType):
        members = [getattr(value, name, None) for name in names]
        return value.__name__, [m if isinstance(m, int | float) else None for m in members]
    if isinstance(value, enum.EnumType):
        return repr(dict(value.__members__))
    return value if isinstance(value, int | float | tuple) else _layout(value)


@functools.cache
def fingerprint(kernel: Kernel) -> str:
    """Hash the kernel's code, constants, struct layouts, callees' signatures and toolchain."""
    code = kernel.function.__code__
    constants = [value if not isinstance(value, str) else "" for value in code.co_consts]
    used = [_describe(value, code.co_names) for value in references(kernel).values()]
    return _digest(
        _toolchain(), _interface(kernel), kernel.style, code.co_code, code.co_names, constants, used
    )
