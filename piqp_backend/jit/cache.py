"""Machine code on disk: what is shipped in the package, then the user's own.

A file's name holds its fingerprint and its content starts with a checksum, so a stale, damaged or
half-written file is only a miss. Nothing is ever written into the installed package. Code is run
without further checks, so none is taken from where another user could have put it.
"""

import contextlib
import functools
import hashlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator

from . import target

_CHECKSUM_SIZE = hashlib.sha256().digest_size
_OTHERS_MAY_WRITE = 0o022
_PATIENCE = 0.05  # seconds between tries for the lock


def notify(message: str) -> None:
    """Tell the user why there is a pause."""
    if sys.stderr is not None:
        print(f"piqp-backend: {message}", file=sys.stderr)


def _is_private(status: os.stat_result) -> bool:
    """Windows has no such modes, and keeps the usual folder private itself."""
    if sys.platform == "win32":
        return True
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & _OTHERS_MAY_WRITE


def _user_folders() -> list[str]:
    """Return where code compiled after the installation may be kept, the best place first."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    folders = [os.path.join(chosen or usual or os.path.expanduser("~/.cache"), "piqp_backend")]
    if sys.platform != "win32":  # for a place that is shared, or a home that cannot be written
        folders.append(
            os.path.join(chosen or os.environ.get("TMPDIR") or "/tmp", f"piqp_backend-{os.geteuid()}")
        )
    return folders


@functools.cache
def _distrust(folder: str) -> None:
    notify(f"other users can write to {folder}, so it is not used. You can delete it.")


def writable_folder() -> str | None:
    """Return the first of the user's folders that is private and can be written."""
    for folder in _user_folders():
        with contextlib.suppress(OSError):
            os.makedirs(folder, 0o700, exist_ok=True)
            if not _is_private(os.stat(folder)):
                _distrust(folder)
            elif os.access(folder, os.W_OK):
                return folder
    return None


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read(name: str) -> bytes | None:
    """Return the code stored under `name`, if there is a sound copy."""
    for folder in (target.SHIPPED, *_user_folders()):
        with contextlib.suppress(OSError):
            is_shipped = folder == target.SHIPPED
            if not (is_shipped or _is_private(os.stat(folder))):
                continue
            with open(os.path.join(folder, name), "rb") as file:
                if is_shipped or _is_private(os.fstat(file.fileno())):
                    checksum, code = file.read(_CHECKSUM_SIZE), file.read()
                    if checksum == _checksum(name, code):
                        return code
    return None


def write(name: str, code: bytes, folder: str) -> None:
    """Store code atomically."""
    draft = os.path.join(folder, f"{os.getpid()}-{threading.get_ident()}-{time.time_ns()}.tmp")
    try:
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as file:
            file.write(_checksum(name, code) + code)
        os.replace(draft, os.path.join(folder, name))
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)


def keep(name: str, code: bytes) -> None:
    """Store code in the user's folder, or not at all if that fails."""
    with contextlib.suppress(OSError):
        if folder := writable_folder():
            write(name, code, folder)


def _try_to_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def turn_to_compile(on_wait: Callable[[], None]) -> Iterator[None]:
    """Wait until no other process compiles for this target. Without working locks, do not wait."""
    with contextlib.ExitStack() as cleanup:
        with contextlib.suppress(OSError):
            if folder := writable_folder():
                lock = cleanup.enter_context(open(os.path.join(folder, target.NAME + ".lock"), "ab"))
                while True:
                    try:
                        _try_to_lock(lock.fileno())
                        break
                    except (BlockingIOError, PermissionError):
                        on_wait()
                        time.sleep(_PATIENCE)
        yield
