"""No modules import each other in a circle, not even for types alone or inside a function."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import stopwise

ROOT = Path(stopwise.__file__).parent
MODULES = {".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path for path in ROOT.rglob("*.py")}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_one_way():
    graph = {name: MODULES.keys() & set(imported_by(path)) for name, path in MODULES.items()}
    order = list(TopologicalSorter(graph).static_order())  # raises if there is a circle
    assert order.index("stopwise.rules.base") < order.index("stopwise.rules.scheduled")
