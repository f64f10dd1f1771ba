"""What code is compiled for: the processor, and Numba's environment switches."""

import os

import llvmlite
import llvmlite.binding as llvm


def _switch(name: str) -> bool:
    return os.environ.get(name, "0") not in ("", "0")


def _host_features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot probe every platform
        return ""


INTERPRETED = _switch("NUMBA_DISABLE_JIT")
BOUNDS_CHECKED = _switch("NUMBA_BOUNDSCHECK")
CPU = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
FEATURES = os.environ.get("NUMBA_CPU_FEATURES", "" if CPU == "generic" else _host_features())
LANES = 8 if "+avx512f" in FEATURES else 4  # doubles in one vector register
HAS_FMA = "+fma" in FEATURES.split(",") or not llvm.get_process_triple().startswith("x86")
DESCRIPTION = (llvm.get_process_triple(), CPU, FEATURES, llvmlite.__version__, BOUNDS_CHECKED)


def machine() -> llvm.TargetMachine:
    """Return LLVM's code generator for this processor."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu=CPU, features=FEATURES, opt=2, reloc=relocation, codemodel="jitdefault", jit=True
    )
