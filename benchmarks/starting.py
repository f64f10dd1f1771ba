"""The time to compile, and the first calls of a new process."""

import json
import os
import tempfile
import time

import numpy as np

from .report import Setup, progress, table
from .scaling import run_child

PROCESSES = 9
CALLS = ("The first, with the import of piqp_backend", "The second", "The first with a guess", "A later one")
_FIRST_CALLS = """
import time, numpy as np
P, c, G, h, clock = np.eye(3) + 1, -np.ones(3), np.ones((1, 3)), np.full(1, 0.1), [time.perf_counter()]
import piqp_backend
solver = piqp_backend.Solver(P, c, G=G, h=h)
for guess in (None, None, c, None):
    solver.update(c=c)
    assert solver.solve(warm_start=guess).status.name == "SOLVED"
    clock.append(time.perf_counter())
print(np.diff(clock).tolist())
"""
_COMPILE = """
import runpy, sys
sys.argv[1:] = {!r}, "{}"
runpy.run_module("piqp_backend.runtime.machine_code", run_name="__main__")
"""


def starting(setup: Setup) -> str:
    """Compile as an installation does, and time the first calls in new processes. It needs a checkout."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as bytecode:
        as_installed = dict(NUMBA_CACHE_DIR=cache, PYTHONPYCACHEPREFIX=bytecode, PYTHONDONTWRITEBYTECODE="")
        started = time.perf_counter()
        run_child(_COMPILE.format(cache, min(os.cpu_count() or 1, 4)), **as_installed)
        compiling = time.perf_counter() - started
        runs = [
            json.loads(run_child(_FIRST_CALLS, **as_installed))
            for _ in progress(range(PROCESSES), "starting")
        ]
    rows = [
        [call, float(seconds) * 1e3] for call, seconds in zip(CALLS, np.median(runs, axis=0), strict=True)
    ]
    text = table("The first solves of a process", ["Solve", "Milliseconds"], rows)
    return text + f"Compiling the whole engine at installation takes {compiling:.0f} s.\n\n"
