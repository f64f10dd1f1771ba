"""What code is compiled for: an operating system and a level of processor."""

import os
import sys
import zlib
from typing import NamedTuple

import llvmlite.binding as llvm

VARIABLE = "PIQP_BACKEND_TARGET"  # names a target to compile for, in place of this machine's
SHIPPED = os.path.join(os.path.dirname(__file__), "compiled")


class Target(NamedTuple):
    """Code for a target runs on every later processor of its family."""

    triple: str
    cpu: str
    features: str = ""


_V2 = ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3")
_V3 = (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
_V4 = (*_V3, "avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl")
_LEVELS = {"x86-64-v4": _V4, "x86-64-v3": _V3, "x86-64-v2": _V2, "x86-64": ()}  # the best first
_X86 = {"linux": "unknown-linux-gnu", "windows": "pc-windows-msvc", "macos": "apple-macosx10.15.0"}
TARGETS = {
    **{
        f"{system}-{level}": Target(f"x86_64-{rest}", level)
        for system, rest in _X86.items()
        for level in _LEVELS
    },
    "linux-armv8": Target("aarch64-unknown-linux-gnu", "generic"),
    "macos-apple": Target("arm64-apple-macosx11.0.0", "apple-m1"),
}
RELEASED = [name for name, target in TARGETS.items() if target.cpu != "x86-64"]  # that one predates 2009


def _switch(name: str) -> bool:
    return os.environ.get(name, "0") not in ("", "0")


def _host_features() -> set[str]:
    try:
        return {name for name, is_present in llvm.get_host_cpu_features().items() if is_present}
    except RuntimeError:  # LLVM cannot probe every platform
        return set()


def _choose() -> tuple[str, Target]:
    """Take the best level that this processor has, but rather one for which code is shipped."""
    if name := os.environ.get(VARIABLE):
        return name, TARGETS[name]
    triple, cpu = llvm.get_process_triple(), os.environ.get("NUMBA_CPU_NAME", "")
    system = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
    features = os.environ.get("NUMBA_CPU_FEATURES", "")
    if triple.startswith("x86_64"):
        present = _host_features()
        levels = [level for level, needed in _LEVELS.items() if present.issuperset(needed)]
        names = [
            f"{system}-{level}" for level in (["x86-64" if cpu == "generic" else cpu] if cpu else levels)
        ]
    else:
        is_usual = triple.startswith(("aarch64-", "arm64-")) and cpu in ("", "generic")
        names = [f"{system}-{'apple' if system == 'macos' else 'armv8'}"] if is_usual else []
    names = [name for name in names if name in TARGETS and not features]
    if not names:
        own = Target(triple, cpu or llvm.get_host_cpu_name(), features)
        return f"{system}-{own.cpu}-{zlib.crc32(repr(own).encode()):x}", own
    shipped = {file.partition(".")[0] for file in os.listdir(SHIPPED)} if os.path.isdir(SHIPPED) else ()
    name = next((name for name in names if name in shipped), names[0])
    return name, TARGETS[name]


INTERPRETED = _switch("NUMBA_DISABLE_JIT")
BOUNDS_CHECKED = _switch("NUMBA_BOUNDSCHECK")
NAME, TARGET = _choose()
_PROMISED = {*_LEVELS.get(TARGET.cpu, ()), *(feature.lstrip("+") for feature in TARGET.features.split(","))}
LANES = 8 if "avx512f" in _PROMISED else 4  # doubles in one vector register, or in two short ones
HAS_FMA = "fma" in _PROMISED or not TARGET.triple.startswith("x86")
HAS_MASKED_LOADS = "avx" in _PROMISED
IS_WINDOWS = "windows" in TARGET.triple
DESCRIPTION = (TARGET, BOUNDS_CHECKED, object.__basicsize__)  # the last differs without the GIL


def machine() -> llvm.TargetMachine:
    """Return LLVM's code generator for the target."""
    if os.environ.get(VARIABLE):
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    in_elf = "-elf" if IS_WINDOWS and os.name != "nt" else ""  # as llvmlite itself does on Windows
    family = llvm.Target.from_triple(TARGET.triple + in_elf)
    relocation = {"x86": "static", "ppc": "pic"}.get(family.name[:3], "default")
    return family.create_target_machine(
        cpu=TARGET.cpu, features=TARGET.features, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )
