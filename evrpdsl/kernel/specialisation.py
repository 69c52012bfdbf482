"""Partial evaluation of ordinary modules for one spec.

A module that imports `evrpdsl.kernel.spec` is loaded once more for each generated spec, with every
`spec.SWITCH` replaced by its value. Python's own compiler then drops the dead branches, so numba
never sees them. The copy keeps its file and line numbers, for tracebacks and debuggers.
"""

import ast
import functools
import hashlib
import importlib.util
import linecache
import sys
from collections.abc import Collection
from pathlib import Path
from types import ModuleType
from typing import Any

from evrpdsl.kernel import spec as blank

_PACKAGES = ("evrpdsl.kernel.labels", "evrpdsl.kernel.route")


@functools.cache
def load_spec(source: str) -> str:
    """Run a generated spec. Gives the name of its module."""
    name = f"evrpdsl_spec_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    module = sys.modules[name] = ModuleType(name)
    module.__dict__.update(copies={}, source=source)
    exec(compile(source, name, "exec"), module.__dict__)
    return name


def specialised(spec: str, name: str) -> ModuleType:
    """The module of this name, with all that it imports from its own package or the evaluator's."""
    return _copy(sys.modules[spec], name, {*_PACKAGES, name.rpartition(".")[0]})


def specialised_from(source: str, name: str) -> ModuleType:
    """As `specialised`, from the spec's source, which another process can be given."""
    return specialised(load_spec(source), name)


def spec_source(spec: str) -> str:
    return sys.modules[spec].source


def source_file(name: str) -> Path:
    found = importlib.util.find_spec(name)
    assert found is not None and found.origin is not None, name
    return Path(found.origin)


def _copy(spec: ModuleType, name: str, packages: Collection[str]) -> ModuleType:
    if name not in spec.copies:
        # Under the spec's name, its records and functions are told apart from other specs'.
        module, path = ModuleType(spec.__name__), source_file(name)
        tree = ast.parse(path.read_bytes())
        tree = _Specialiser(spec, packages, module.__dict__).visit(tree)
        exec(compile(tree, path, "exec"), module.__dict__)
        spec.copies[name] = module
    return spec.copies[name]


class _Specialiser(ast.NodeTransformer):
    def __init__(self, spec: ModuleType, packages: Collection[str], names: dict[str, Any]) -> None:
        self._spec, self._packages, self._names = spec, packages, names

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        origin, others = node.module or "", []
        for alias in node.names:
            whole = f"{origin}.{alias.name}"
            if whole == blank.__name__:
                value = self._spec
            elif origin in self._packages:
                value = _copy(self._spec, whole, self._packages)
            elif origin.rpartition(".")[0] in self._packages:
                value = getattr(_copy(self._spec, origin, self._packages), alias.name)
            else:
                others.append(alias)
                continue
            self._names[alias.asname or alias.name] = value
        node.names = others
        return node if others else None

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        match node:
            case ast.Attribute(ast.Name("spec"), name) if name.isupper():
                value = getattr(self._spec, name, getattr(blank, name))
                return ast.copy_location(ast.Constant(value), node)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node.func:
            case ast.Attribute(ast.Name("spec"), name) if not hasattr(self._spec, name):
                answer = getattr(blank, name)(*[None] * len(node.args))
                return ast.copy_location(ast.Constant(answer), node)
        return self.generic_visit(node)
