"""Object files on disk: those shipped in the package, then the user's own.

A file's name holds its fingerprint and its content starts with a checksum, so a stale, damaged or
half-written file is only a miss. Nothing is ever written into the installed package.
"""

import contextlib
import hashlib
import os
import sys
import uuid
from pathlib import Path

SHIPPED = Path(__file__).parent / "compiled"
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def user_folder() -> Path:
    """Return where code compiled after the installation is kept."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(chosen or usual or os.path.expanduser("~/.cache")) / "piqp_backend"


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read(name: str) -> bytes | None:
    """Return the object code stored under `name`, if there is a sound copy."""
    for folder in (SHIPPED, user_folder()):
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:_CHECKSUM_SIZE] == _checksum(name, content[_CHECKSUM_SIZE:]):
                return content[_CHECKSUM_SIZE:]
    return None


def write(name: str, code: bytes, folder: Path) -> None:
    """Store object code atomically, or not at all where the folder cannot be written."""
    draft = folder / f"{uuid.uuid4().hex}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(name, code) + code)
        draft.replace(folder / name)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
