"""Makes CVXPY and qpsolvers find piqp-backend under the name PIQP.

A `.pth` line imports this at every start of the interpreter, so it imports nothing that is not
loaded already, and does its work only when a host is imported. It stands outside the package because
importing the package claims the name even from the C++ solver.

PIQP_BACKEND=off disables the start-up hook. PIQP_BACKEND=on claims the name from the start, and is
how child processes inherit a claim. Any case serves, and so do 0 and 1, false and true, no and yes.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

VARIABLE = "PIQP_BACKEND"
SETTING = os.environ.get(VARIABLE)  # as the process was started
_SWITCH, _ON, _OFF = (SETTING or "").strip().lower(), ("on", "1", "true", "yes"), ("off", "0", "false", "no")
_CVXPY, _QPSOLVERS_ENTRY = "cvxpy", "qpsolvers.solvers.piqp_"


def _rival_is_installed() -> bool:
    from importlib.util import find_spec

    try:
        spec = find_spec("piqp")
    except (ImportError, ValueError):
        return False
    return spec is not None and spec.origin is not None  # a stray folder of that name is no rival


def _register(host: str) -> None:
    """Import an adapter, which registers itself. A failure must not take the host down with it."""
    try:
        __import__("piqp_backend.adapters." + host)
    except Exception as error:
        import warnings

        warnings.warn(f"piqp-backend could not register with {host}: {error!r}", stacklevel=2)


class _RegisteringLoader:
    """Runs CVXPY's own loader, and then registers."""

    def __init__(self, loader: "Any") -> None:
        self.loader = loader

    def __getattr__(self, name: str) -> "Any":
        if name == "loader" or name.startswith("__"):  # as asked of a copy that is still empty
            raise AttributeError(name)
        return getattr(self.loader, name)

    def exec_module(self, module: "Any") -> None:
        module.__spec__.loader = module.__loader__ = self.loader
        self.loader.exec_module(module)
        _register(_CVXPY)


class _Finder:
    """Follows the import of CVXPY, and stands in for qpsolvers' own PIQP module."""

    claimed = _SWITCH in _ON

    def find_spec(self, name: str, path: "Any" = None, target: "Any" = None) -> "ModuleSpec | None":
        if name not in (_CVXPY, _QPSOLVERS_ENTRY) or not (self.claimed or not _rival_is_installed()):
            return None
        if name == _QPSOLVERS_ENTRY:
            from importlib.machinery import ModuleSpec

            return ModuleSpec(name, self)  # type: ignore[arg-type]
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None and spec.loader is not None:
                spec.loader = _RegisteringLoader(spec.loader)  # type: ignore[assignment]
                return spec
        return None

    def create_module(self, spec: "ModuleSpec") -> None:
        return None

    def exec_module(self, module: "ModuleType") -> None:
        from piqp_backend.adapters import qpsolvers

        sys.modules[_QPSOLVERS_ENTRY] = qpsolvers


_finder = _Finder()


def _watch() -> None:
    if _finder not in sys.meta_path:
        sys.meta_path.insert(0, _finder)


def arm() -> None:
    """Answer to the name unless the C++ package does. The `.pth` line calls this."""
    if _SWITCH not in _OFF:
        _watch()


def claim() -> None:
    """Take the name in this process and its children, in hosts imported before or after."""
    _finder.claimed = True
    _watch()
    if os.environ.get(VARIABLE, "").strip().lower() not in _OFF and _rival_is_installed():
        os.environ[VARIABLE] = "on"
    for host, sign_of_completion in ((_CVXPY, "Problem"), ("qpsolvers", "__version__")):
        if hasattr(sys.modules.get(host), sign_of_completion):
            _register(host)
