"""Runs the benchmarks and writes `report.md`, per-problem times and the performance profile."""

import argparse
import importlib.metadata
import os
import platform
from pathlib import Path

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that it is limited too)
import threadpoolctl

from piqp_backend.jit import target
from piqp_backend.runtime.machine_code import load_engine

from . import (
    batches,
    cone_layers,
    cone_loops,
    cones,
    dense,
    integers,
    layers,
    resolving,
    scaling,
    sets,
    sparse,
    starting,
)
from .further import FURTHER
from .report import Setup
from .solvers import RIVAL

SUITES = {
    "accuracy": sets.accuracy,
    "speed": sets.speed,
    "sparse": sparse.sparse,
    "staged": sparse.staged,
    "cones": cones.cones,
    "cone-loops": cone_loops.cone_loops,
    "cone-layers": cone_layers.cone_layers,
    "integers": integers.integers,
    "dense": dense.dense,
    "large": scaling.large,
    "horizon": scaling.horizon,
    "resolving": resolving.resolving,
    "batches": batches.batches,
    "layers": layers.layers,
    "compiling": starting.starting,
}
RIVALS = {"piqp": RIVAL} | {name.lower(): name for name in FURTHER}
PACKAGES = "piqp clarabel osqp proxsuite qpalm highspy casadi daqp quadprog cvxpy qpsolvers numba scipy"
PACKAGES += " torch cvxpylayers diffcp qpth moreau qoco ecos pyscipopt"


def _machine() -> str:
    installed = {d.name.lower(): d.version for d in importlib.metadata.distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in PACKAGES.split() if name in installed)
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{os.cpu_count()} cores ({target.NAME}), {system}; {versions}.\n\n"


def main() -> None:
    """Run the suites that the command line names."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "problems", type=Path, help="the folder with maros_meszaros, netlib and the other sets"
    )
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument(
        "--rivals", nargs="*", choices=RIVALS, default=list(RIVALS), help="for the speed and sparse suites"
    )
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds for a rival on one problem")
    parser.add_argument("--only", default="*", help="a pattern for the problems' names, such as 'HS*'")
    parser.add_argument(
        "--reuse", action="store_true", help="take rivals' results from --out; for tuning only"
    )
    parser.add_argument("--out", type=Path, default=Path("benchmark-results"))
    given = parser.parse_args()
    if not any(given.problems.glob(f"*/{given.only}.mat")):
        parser.error(f"there is no {given.only}.mat in the subfolders of {given.problems}")
    given.out.mkdir(parents=True, exist_ok=True)
    setup = Setup(
        given.problems,
        given.out,
        [RIVALS[r] for r in given.rivals],
        given.time_limit,
        given.reuse,
        given.only,
    )

    load_engine()
    os.environ["OMP_NUM_THREADS"] = "1"  # for rivals and child processes
    report = _machine() + "Rivals' results may be from an earlier run.\n\n" * given.reuse
    with threadpoolctl.threadpool_limits(1):
        for name in given.suites:
            text = SUITES[name](setup)
            print(text, flush=True)
            report += text
            (given.out / "report.md").write_text(report)


if __name__ == "__main__":
    main()
