"""One file with all the machine code of a program, for one target.

It is named by the program's source text, so it serves any version of Python, NumPy and Numba, and
finding it takes no look at the kernels.
"""

import hashlib
import os
from collections.abc import Iterable

from . import cache, target
from .language import Kernel


def name_for(folders: Iterable[str], version: str) -> str:
    """Return the bundle's file name for the Python files in and under these folders."""
    digest = hashlib.sha256(repr((version, target.DESCRIPTION)).encode())
    for folder in folders:
        for place, _, files in sorted(os.walk(folder)):
            for file in sorted(name for name in files if name.endswith(".py")):
                with open(os.path.join(place, file), "rb") as source:
                    digest.update(source.read().replace(b"\r\n", b"\n"))
    return f"{target.NAME}.{digest.hexdigest()[:20]}.nbc"


def _pack(objects: dict[str, bytes]) -> bytes:
    index = " ".join(f"{symbol} {len(code)}" for symbol, code in objects.items())
    return b"".join([index.encode(), b"\n", *objects.values()])


def unpack(bundle: bytes) -> dict[str, bytes]:
    """Return the object files by symbol."""
    end = bundle.index(b"\n") + 1
    index, objects = bundle[:end].decode().split(), {}
    for symbol, size in zip(index[::2], index[1::2], strict=True):
        start, end = end, end + int(size)
        objects[symbol] = bundle[start:end]
    return objects


def fetch(name: str, roots: list[Kernel]) -> bytes:
    """Read the bundle, or make it. Of the processes that miss it together, one compiles."""
    if bundle := cache.read(name):
        return bundle
    from . import units

    with cache.turn_to_compile(units.announce):
        bundle = cache.read(name)
        if bundle is None:
            bundle = _pack(units.object_files(roots))
            cache.keep(name, bundle)
    return bundle
