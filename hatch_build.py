"""Compiles the engine while the wheel is built, so that no first solve has to.

By default the code is for this machine. PIQP_BACKEND_TARGETS=all builds a release, with code for every
platform and level of processor, and a list of names with commas builds for those.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

MOST_PROCESSES = 4  # for one target; each takes half a gigabyte
_LIST_TARGETS = "from piqp_backend.jit.target import RELEASED; print(*RELEASED)"


class CompileHook(BuildHookInterface):  # type: ignore[type-arg]
    """Adds machine code to the wheel."""

    def _run(self, *arguments: str, **environment: str) -> str:
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | environment
        command = [sys.executable, *arguments]
        child = subprocess.run(command, cwd=self.root, env=environment, capture_output=True, text=True)
        if child.returncode != 0:
            raise RuntimeError(child.stderr)
        return child.stdout

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Compile. Unless targets were named, a failure leaves the work to the first solve."""
        self.folder = tempfile.TemporaryDirectory()
        compiled, is_editable = Path(self.folder.name, "compiled"), version == "editable"
        named = os.environ.get("PIQP_BACKEND_TARGETS", "")
        targets = self._run("-c", _LIST_TARGETS).split() if named == "all" else named.split(",")
        cache = {} if is_editable else {"NUMBA_CACHE_DIR": self.folder.name}  # a checkout uses the user's

        def compile_for(target: str) -> None:
            processes = min((os.cpu_count() or 1) // len(targets), MOST_PROCESSES)
            arguments = "-m", "piqp_backend.runtime.machine_code", str(compiled), str(processes)
            self._run(*arguments, PIQP_BACKEND_TARGET=target, **cache)

        try:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                list(pool.map(compile_for, targets))
        except RuntimeError as error:
            if named:
                raise
            self.app.display_warning(f"piqp-backend will compile at its first use instead:\n{error}")
        if is_editable:
            build_data["force_include_editable"][str(Path(self.root, "piqp_backend.pth"))] = (
                "piqp_backend.pth"
            )
        elif compiled.is_dir():
            build_data["force_include"][str(compiled)] = "piqp_backend/jit/compiled"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the temporary files."""
        self.folder.cleanup()
