"""Imports point down the layout and form no circle, also those inside functions."""

import ast
import graphlib

from ..helpers import ROOT

PACKAGE = ROOT / "piqp_backend"
TOP_LEVEL = ""
LAYERS = [
    "adapters", "batch", TOP_LEVEL, "diagnosis", "runtime", "integers", "engine", "ipm", "sensitivity",
    "active_set", "optimality", "presolve", "problem", "settings", "kkt", "linalg", "jit",
]  # fmt: skip


def file_of(path):
    return next((p for p in (path.with_suffix(".py"), path / "__init__.py") if p.exists()), None)


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from filter(None, (file_of(ROOT.joinpath(*name.name.split("."))) for name in node.names))
        elif isinstance(node, ast.ImportFrom):
            home = (path.parents[node.level - 1] if node.level else ROOT).joinpath(
                *(node.module or "").split(".")
            )
            yield from filter(None, (file_of(home / name.name) or file_of(home) for name in node.names))


def layer_of(path):
    *folders, _ = path.relative_to(PACKAGE).parts
    return LAYERS.index(folders[0] if folders else TOP_LEVEL)


IMPORTS = {
    path: {target for target in imports_of(path) if target.is_relative_to(PACKAGE)}
    for path in PACKAGE.rglob("*.py")
}


def test_imports_point_down():
    assert PACKAGE / "jit" / "compiler.py" in IMPORTS[PACKAGE / "jit" / "units.py"]  # one inside a function
    upward = {a for a, targets in IMPORTS.items() for b in targets if layer_of(b) < layer_of(a)}
    assert upward == {PACKAGE / "__init__.py", PACKAGE / "torch.py"}  # they only give adapters public names


def test_there_are_no_circles():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(IMPORTS)


def test_the_architecture_page_lists_the_folders_in_order():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    places = [page.index(f"| `{layer}/` |") for layer in LAYERS if layer]
    assert places == sorted(places)
