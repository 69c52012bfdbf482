"""Compiling the engine's parts once, and finding them again."""

import sys
import textwrap
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

from evrpdsl.kernel import columns, interface, segments
from evrpdsl.kernel.jit.cache import load_entries
from evrpdsl.kernel.loading import compile_routines
from evrpdsl.kernel.native import Entry
from evrpdsl.kernel.plan import graph
from evrpdsl.kernel.specialisation import load_spec
from evrpdsl.model.expressions import ExternalFunction

_ENGINE = Path(__file__).parents[1] / "engine"
_SOURCES = (
    *(Path(str(module.__file__)) for module in (columns, interface, segments)),
    *_ENGINE.glob("*.py"),
)
_PLAN_SOURCES = Path(graph.__file__), *_ENGINE.glob("plan/*.py")
_CALLER = """\
from evrpdsl.kernel.native import compiled, plugin_function
from evrpdsl.search.engine.records import Search

function = plugin_function({name!r}, {code!r})


@compiled
def run(search: Search) -> float:
    return function({arguments})
"""


def load_engine(name: str, announce: Callable[[str], None], plain: bool = False) -> Entry:
    """The `run` of a module of `evrpdsl.search.engine`; see `Record.off_if_plain` for `plain`."""
    part = name.rpartition(".")[2]
    what = "the search engine" if name == "alns" else f"the engine's {part.replace('_', ' ')}"
    (entry,) = load_entries(
        partial(import_module, f"evrpdsl.search.engine.{name}"),
        ["run"],
        sources=(name, *_SOURCES, *(_PLAN_SOURCES if part != name else ())),
        before_compiling=lambda: announce(f"compiling {what}, which is done only once"),
        plain=plain,
        meanwhile=compile_routines,
    )
    return entry


def load_function(function: ExternalFunction, arity: int, announce: Callable[[str], None]) -> Entry:
    """A plugin's function, for the programs of the plan's graph to call."""
    code = textwrap.dedent(function.kernel_source or "")
    arguments = ", ".join(f"search.invariants.arguments[{k}]" for k in range(arity))
    caller = load_spec(_CALLER.format(name=function.name, code=code, arguments=arguments))
    (entry,) = load_entries(
        lambda: sys.modules[caller],
        ["run"],
        sources=(caller, *_SOURCES),
        before_compiling=lambda: announce("compiling a plugin's function"),
    )
    return entry
