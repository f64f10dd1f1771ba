"""Compiles the engine while the wheel is built, so that no first solve has to."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_COMPILE = "import sys, pathlib, piqp_backend.runtime.precompile as p; "
_COMPILE += "p.precompile(pathlib.Path(sys.argv[1]))"


class CompileHook(BuildHookInterface):  # type: ignore[type-arg]
    """Adds object files for this machine to the wheel. Elsewhere they are merely not used."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Compile; a failure leaves the work to the first solve."""
        self.folder = tempfile.TemporaryDirectory()
        compiled = Path(self.folder.name, "compiled")
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        if version == "editable":  # the checkout is the package, so the user's cache serves
            build_data["force_include_editable"][str(Path(self.root, "piqp_backend.pth"))] = (
                "piqp_backend.pth"
            )
        else:
            environment["NUMBA_CACHE_DIR"] = self.folder.name
        command = [sys.executable, "-c", _COMPILE, str(compiled)]
        child = subprocess.run(command, cwd=self.root, env=environment, capture_output=True, text=True)
        if child.returncode != 0:
            self.app.display_warning(f"piqp-backend will compile at its first use instead:\n{child.stderr}")
        elif version != "editable" and compiled.is_dir():
            build_data["force_include"][str(compiled)] = "piqp_backend/jit/compiled"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the temporary files."""
        self.folder.cleanup()
