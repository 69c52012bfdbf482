"""Imports point one way, as docs/architecture.md draws them."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "evrpdsl"
BASE = {"model", "_cache", "_files", "_version"}  # open to every part
MAY_IMPORT = {
    "cli": {"study", "report", "run", "explain", "kernel", "milp", "data"},
    "__init__": {"api"},
    "api": {"run", "milp"},
    "study": {"run", "report"},
    "run": {"language", "data", "search", "milp", "explain", "verify"},
    "language": {"data", "plugins"},
    "search": {"kernel"},
    "explain": {"verify"},
}
USES_THE_PUBLIC_API = PACKAGE / "plugins" / "testing.py"  # as a plugin's own tests would


def imported_names(path):
    """Also those inside functions, which are there to keep start-up quick."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports_between_parts():
    found = defaultdict(set)
    for path in set(PACKAGE.rglob("*.py")) - {USES_THE_PUBLIC_API}:
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imported_names(path):
            package, other, *_ = *name.split("."), "__init__"
            if package == "evrpdsl" and other != part:
                found[part].add(other)
    return found


def test_each_part_imports_what_it_may_and_nothing_else():
    found = {part: others - BASE for part, others in imports_between_parts().items()}
    assert {part: others for part, others in found.items() if others} == MAY_IMPORT


def test_no_imports_lead_round_in_a_circle():
    order = list(TopologicalSorter(imports_between_parts()).static_order())
    assert order.index("model") < order.index("run") < order.index("cli")
