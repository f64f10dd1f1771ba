"""Nested dissection, by METIS where `pymetis` is installed.

METIS takes over SIGTERM and SIGABRT for the whole process and seeds C's random numbers, so it runs in
a child process. Ctrl-C and other threads then go on working too.
"""

import importlib.util
import os
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

_CHILD = """
import array, sys
sys.path += sys.argv[2:]
import pymetis
words, size = memoryview(sys.stdin.buffer.read()).cast("q"), int(sys.argv[1])
graph = pymetis.CSRAdjacency(words[: size + 1], words[size + 1 :])
order, _ = pymetis.nested_dissection(graph, options=pymetis.Options(seed=0))
sys.stdout.buffer.write(array.array("i", order))
"""


def is_available() -> bool:
    """Tell whether there is METIS, and a Python to run it: a frozen or embedding program is none."""
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")
    return is_python and not hasattr(sys, "frozen") and importlib.util.find_spec("pymetis") is not None


def nested_dissection(start: NDArray[Any], neighbour: NDArray[Any]) -> NDArray[np.int32] | None:
    """Return the nodes of a graph in an elimination order, or None. The same graph gives the same order."""
    import subprocess

    size, graph = len(start) - 1, np.concatenate([start, neighbour], dtype=np.int64)
    command = [sys.executable, "-S", "-P", "-c", _CHILD, str(size), *filter(None, map(str, sys.path))]
    try:
        child = subprocess.run(command, input=graph.tobytes(), capture_output=True, start_new_session=True)
    except OSError:
        return None
    if child.returncode != 0 or len(child.stdout) != 4 * size:
        return None
    order = np.frombuffer(child.stdout, np.int32)
    return order if np.array_equal(np.sort(order), np.arange(size)) else None
