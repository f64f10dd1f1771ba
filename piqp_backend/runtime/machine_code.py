"""The engine's machine code: loading it at the first use, and compiling it ahead of that."""

import functools
import gc
import importlib
import os
import sys

from ..jit import bundle, cache, loader, target
from ..jit.decorators import ENTRIES
from ..jit.language import Kernel
from .version import __version__

_PACKAGE = os.path.dirname(os.path.dirname(__file__))
_COMPILED = (
    "batch", "integers", "engine", "ipm", "sensitivity", "active_set", "optimality", "presolve", "problem",
    "settings", "kkt", "linalg", "jit",
)  # fmt: skip
_OUTERMOST = "batch.items", "integers.search", "integers.separation"  # they import all entry points


def _roots() -> list[Kernel]:
    for module in _OUTERMOST:
        importlib.import_module("piqp_backend." + module)
    return [kernel for kernel in ENTRIES if kernel.symbol.startswith("piqp_backend.")]


def _bundle_name() -> str:
    return bundle.name_for((os.path.join(_PACKAGE, folder) for folder in _COMPILED), __version__)


@functools.cache
def load_engine() -> None:
    """Link all of the engine, after compiling it if there is no code for this machine."""
    if not target.INTERPRETED:
        loader.load_bundle(_bundle_name(), _roots())


def export(folder: str, processes: int) -> None:
    """Write the engine's code for the target to a folder, from which a wheel ships it."""
    import subprocess

    name = _bundle_name()
    if processes > 1 and cache.read(name) is None:  # what a child fails to compile is made up for below
        command = [sys.executable, "-m", __spec__.name, "--part"]
        for child in [subprocess.Popen([*command, str(k), str(processes)]) for k in range(processes)]:
            child.wait()
    os.makedirs(folder, exist_ok=True)
    cache.write(name, bundle.fetch(name, _roots()), folder)


if __name__ == "__main__":
    from ..jit import units

    gc.disable()  # it would take an eighth of the time
    if sys.argv[1] == "--part":
        units.compile_part(_roots(), int(sys.argv[2]), int(sys.argv[3]))
    else:
        export(sys.argv[1], int(sys.argv[2]))
