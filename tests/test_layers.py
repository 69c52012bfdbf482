"""Imports point one way, as docs/architecture.md draws them, and a name stands for one thing."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "evrpdsl"
BASE = {"model", "_cache", "_files", "_version"}  # open to every part
MAY_IMPORT = {
    "cli": {"study", "report", "run", "explain", "kernel", "milp", "language", "plugins", "data"},
    "__init__": {"api"},
    "api": {"run", "milp", "report"},
    "study": {"run", "report"},
    "run": {"language", "data", "search", "milp", "replan", "explain", "schedule", "verify"},
    "language": {"data", "plugins"},
    "replan": {"explain", "schedule", "verify", "analysis"},
    "explain": {"schedule", "verify", "analysis"},
    "search": {"kernel", "master"},
    "milp": {"branch_and_price", "master", "schedule", "verify", "analysis", "highs"},
    "branch_and_price": {"kernel", "master", "schedule", "analysis", "highs"},
    "master": {"analysis", "highs"},
    "kernel": {"analysis"},
    "schedule": {"verify", "highs"},
}
USES_THE_PUBLIC_API = "evrpdsl.plugins.testing"  # as a plugin's own tests would
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): (
        ast.parse(path.read_text(encoding="utf-8"))
    )
    for path in PACKAGE.rglob("*.py")
}


def imported_by(node, for_types):
    """Also inside functions, where imports stand to keep start-up quick."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, f"relative import of {node.module}"
        names = (f"{node.module}.{alias.name}" for alias in node.names)
        yield from (name if name in MODULES else node.module for name in names)
    elif for_types or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported_by(child, for_types)


def imports(for_types):
    return {
        module: set(imported_by(tree, for_types)) & MODULES.keys() - {module}
        for module, tree in MODULES.items()
        if module != USES_THE_PUBLIC_API
    }


def part_of(module):
    return [*module.split("."), "__init__"][1]


def test_each_part_imports_what_it_may_and_nothing_else():
    found = defaultdict(set)
    for module, others in imports(for_types=True).items():
        found[part_of(module)] |= set(map(part_of, others)) - BASE - {part_of(module)}
    assert {part: others for part, others in found.items() if others} == MAY_IMPORT


def test_no_imports_lead_round_in_a_circle():
    parts = list(TopologicalSorter(MAY_IMPORT).static_order())
    assert parts.index("verify") < parts.index("run") < parts.index("cli")
    modules = list(TopologicalSorter(imports(for_types=False)).static_order())
    assert modules.index("evrpdsl.model.problem") < modules.index("evrpdsl.run.pipeline")


def test_no_two_public_classes_have_one_name():
    homes = defaultdict(set)
    for module, tree in MODULES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].add(module)
    # The API's `Problem` wraps the model's.
    shared = {"Problem": {"evrpdsl.api", "evrpdsl.model.problem"}}
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == shared
