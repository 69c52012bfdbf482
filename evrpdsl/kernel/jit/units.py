"""Separate compilation: what a function's code depends on, and which functions it calls.

A function whose annotations give all its types is a *unit*. It is compiled without its callers and
callees, so units are shared between specs, and between processes that compile side by side. Any
other function is typed by its calls, and is compiled as a part of each unit that calls it.
"""

import dis
import functools
import hashlib
from collections.abc import Iterable
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Annotated, Any, get_args, get_origin

from attrs import define, field

from evrpdsl.kernel.native import Pool, Record


@define(eq=False)
class CompilationUnit:
    function: Any
    digest: str = ""  # of all that its code depends on
    reached: list[FunctionType] = field(factory=list)  # by it, or by the functions within it


def units_from(entries: Iterable[FunctionType]) -> list[CompilationUnit]:
    """The entries, and every unit that they can reach."""
    units = {entry: CompilationUnit(entry) for entry in entries}
    pending = list(units.values())
    for unit in pending:
        unit.digest = _digest(_describe_code(unit.function, unit.reached))
        for callee in unit.reached:
            if signature_of(callee) and callee not in units:
                units[callee] = CompilationUnit(callee)
                pending.append(units[callee])
    return pending


def signature_of(function: FunctionType) -> list[Any] | None:
    """The annotations of a unit's parameters, and then that of its result."""
    code = function.__code__
    names = *code.co_varnames[: code.co_argcount], "return"
    kinds = [function.__annotations__.get(name, Any) for name in names]
    return kinds if hasattr(function, "is_inlined") and all(map(type_name, kinds)) else None


def symbol_of(function: FunctionType) -> str:
    file = PurePath(function.__code__.co_filename)
    module = f"{file.parent.name}.{file.stem}" if file.suffix else "generated"
    return f"{module}.{function.__name__}"


@functools.cache
def type_name(kind: Any) -> str:
    """It tells layouts apart, and is the same in each spec's copy of a module. Empty if unknown."""
    if kind in (bool, int, float, None) or get_origin(kind) is Annotated:
        return repr(kind)
    if get_origin(kind) in (tuple, Pool):
        names = list(map(type_name, get_args(kind)))
        return f"{get_origin(kind).__name__}{names}" if all(names) else ""
    if isinstance(kind, type) and issubclass(kind, Record):
        layout = [(name, type_name(own)) for name, (_, own) in kind._fields.items()]
        return f"{kind.__name__}.{_digest(repr([layout, kind.off_if_plain]))[:12]}"
    return ""


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _describe_code(function: FunctionType, reached: list[FunctionType]) -> str:
    """Its instructions, with each global name replaced by what it stands for."""
    steps: list[Any] = [_describe_head(function), getattr(function, "is_inlined", None)]
    value = None
    for step in dis.get_instructions(function):
        if step.opname == "LOAD_GLOBAL":
            value = function.__globals__.get(step.argval, step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(value, ModuleType):
            value = getattr(value, step.argval)
        elif step.opname != "EXTENDED_ARG":
            value = None
            steps.append((step.opname, step.argval))
            continue
        steps.append(_describe_global(value, reached))
    return repr(steps)


def _describe_head(function: FunctionType) -> str:
    return f"{symbol_of(function)} {list(map(type_name, signature_of(function) or ()))}"


def _describe_global(value: Any, reached: list[FunctionType]) -> str:
    if isinstance(value, ModuleType):
        return ""
    if not isinstance(value, FunctionType):
        return repr(value)
    if hasattr(value, "viewed"):
        reached.append(value)
        return type_name(value.viewed)
    if hasattr(value, "plugin_source"):
        reached.append(value)
        return f"{value.__name__} {value.plugin_source}"
    if not hasattr(value, "is_inlined"):
        return value.__name__
    reached.append(value)
    return _describe_head(value) if signature_of(value) else _describe_code(value, reached)
