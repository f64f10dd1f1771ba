"""Compiles every entry point of the engine ahead of its use."""

import importlib
import pkgutil
from pathlib import Path

from ..jit import loader
from ..jit.language import Kernel

_WITH_ENTRIES = ("engine", "problem", "kkt")


def entry_points() -> list[Kernel]:
    """Return the kernels that the product calls from Python."""
    found: dict[Kernel, None] = {}
    for folder in _WITH_ENTRIES:
        for module in pkgutil.iter_modules([str(Path(__file__).parent.parent / folder)]):
            for member in vars(importlib.import_module(f"piqp_backend.{folder}.{module.name}")).values():
                if isinstance(member, Kernel) and member.style.endswith("entry"):
                    found[member] = None
    return list(found)


def precompile(folder: Path | None = None) -> None:
    """Compile what is missing into the user's cache, and copy all of it to `folder` if one is given."""
    loader.export(entry_points(), folder)
