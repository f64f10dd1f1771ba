"""Compiles every entry point of the engine ahead of its use."""

import importlib
import pkgutil
from pathlib import Path

import piqp_backend

from .jit import loader
from .jit.language import Kernel

_WITHOUT_KERNELS = ("piqp_backend.adapters", "piqp_backend.jit.", "piqp_backend.__main__")


def entry_points() -> list[Kernel]:
    """Return the kernels that the product calls from Python."""
    found: dict[Kernel, None] = {}
    for module in pkgutil.walk_packages(piqp_backend.__path__, "piqp_backend."):
        if not module.name.startswith(_WITHOUT_KERNELS):
            members = vars(importlib.import_module(module.name)).values()
            found |= {
                member: None
                for member in members
                if isinstance(member, Kernel) and member.style.endswith("entry")
            }
    return list(found)


def precompile(folder: Path | None = None) -> None:
    """Compile what is missing into the user's cache, and copy all of it to `folder` if one is given."""
    loader.export(entry_points(), folder)
