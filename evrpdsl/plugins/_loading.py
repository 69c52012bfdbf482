"""Finds plugins in files and among installed packages, and places their errors."""

import sys
import traceback
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.plugins import Plugin, PluginError

GROUP = "evrpdsl.plugins"


@contextmanager
def blamed_on(plugin: str, span: Span) -> Iterator[None]:
    """Turn whatever a plugin's code raises into an error at the user's line."""
    try:
        yield
    except SpecError:
        raise
    except PluginError as error:
        raise SpecError.at(span, str(error), error.help) from error
    except (Exception, SystemExit) as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{frame.filename}:{frame.lineno}"
        if isinstance(error, SyntaxError):
            where = f"{error.filename}:{error.lineno}"
        message = f"the plugin `{plugin}` failed: {type(error).__name__}: {error}"
        raise SpecError.at(span, message, f"it was raised at {where}") from error


def name_of(plugin: Plugin) -> str:
    return plugin.name or type(plugin).__name__


def from_argument(given: Any, span: Span) -> list[Plugin]:
    """The plugins in a file, or the one that a class or an instance is."""
    if isinstance(given, str | PathLike):
        return _from_file(Path(given))
    with blamed_on(getattr(given, "__name__", "?"), span):
        plugin = given() if isinstance(given, type) and issubclass(given, Plugin) else given
    if not isinstance(plugin, Plugin):
        cure = "give a subclass of evrpdsl.plugins.Plugin, or the path of a file with one"
        raise SpecError.at(span, f"{given!r} is not a plugin", cure)
    return [plugin]


def _from_file(path: Path) -> list[Plugin]:
    span = Span(str(path))
    if not path.is_file():
        raise SpecError.at(span, "there is no such plugin file", "check the path")
    module = ModuleType(f"evrpdsl_plugin_{uuid.uuid4().hex}")
    module.__file__ = str(path)
    # Listed only while it runs, which dataclasses need. Unlisted, it is pickled by value, and so
    # reaches the workers of a cluster.
    sys.modules[module.__name__] = module
    try:
        with blamed_on(path.stem, span):
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    classes = [
        value
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, Plugin)
        and value.__module__ == module.__name__
    ]
    if not classes:
        raise SpecError.at(span, "this file defines no plugin", "subclass evrpdsl.plugins.Plugin")
    for plugin in classes:
        plugin.name = plugin.name or path.stem
    return [plugin for each in classes for plugin in from_argument(each, span)]


def installed() -> dict[str, Any]:
    from importlib.metadata import entry_points  # slow, and only `use` needs it

    return {point.name: point for point in entry_points(group=GROUP)}
