import ast

from .helpers import ROOT

LAYERS = ["adapters", "", "ipm", "kkt", "linalg", "jit"]  # "" is the top level


def test_imports_point_one_way():
    package = ROOT / "piqp_backend"
    for path in package.rglob("*.py"):
        own = "".join(path.relative_to(package).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == (2 if own else 1):
                first = (node.module or "").split(".")[0]
                assert LAYERS.index(first if first in LAYERS else "") >= LAYERS.index(own), (
                    path,
                    node.module,
                )
