"""A modelling language and compiler for electric and green vehicle routing.

The names in `__all__` and the plugin API are public; every other module is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from evrpdsl._version import __version__

if TYPE_CHECKING:
    from evrpdsl.api import Problem, load, loads
    from evrpdsl.model.diagnostics import SpecError
    from evrpdsl.model.plan import Plan

__all__ = ["Plan", "Problem", "SpecError", "__version__", "load", "loads"]

# Imported on first use, so that `evrpc --help` does not wait for numpy.
_HOMES = {
    "Plan": "evrpdsl.model.plan",
    "Problem": "evrpdsl.api",
    "SpecError": "evrpdsl.model.diagnostics",
    "load": "evrpdsl.api",
    "loads": "evrpdsl.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'evrpdsl' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
