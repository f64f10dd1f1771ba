"""How much memory a factor may take."""

import contextlib
import functools
import os
from pathlib import Path

BYTES_PER_ENTRY = 10  # a value, and on average a little indexing
MOST_ENTRIES = 2**31 - 64  # the factor is addressed in 32 bits

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def room_for_entries() -> int:
    """Return how many entries of a factor fit the index type, the machine and its container.

    A limit on the address space needs no look: there the allocation itself fails cleanly.
    """
    limits = [MOST_ENTRIES * BYTES_PER_ENTRY]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0) // BYTES_PER_ENTRY
