"""Compiling the engine's parts once, and finding them again."""

import textwrap
from collections.abc import Callable
from pathlib import Path

from evrpdsl.kernel import columns, interface, segments
from evrpdsl.kernel.cache import load_module
from evrpdsl.kernel.loading import compile_routines
from evrpdsl.kernel.native import Entry
from evrpdsl.kernel.plan import graph
from evrpdsl.model.expressions import ExternalFunction

_ENGINE = Path(__file__).parents[1] / "engine"
_ENTRY = """\
from evrpdsl.kernel.native import Entry, plugin_function
from evrpdsl.search.engine.records import search_at
{definition}


@Entry
def entry(address):
    search = search_at(address)
    return {call}
"""


def _callees(with_plan: bool) -> list[Path]:
    shared = [Path(str(module.__file__)) for module in (columns, interface, segments)]
    own = [Path(graph.__file__), *_ENGINE.glob("plan/*.py")] if with_plan else []
    return [*shared, *_ENGINE.glob("*.py"), *own]


def load_engine(name: str, announce: Callable[[str], None]) -> Entry:
    """The `run` of a module of `evrpdsl.search.engine`, which is the same for every problem."""
    part = name.rpartition(".")[2]

    def before_compiling() -> None:
        if name == "alns":
            compile_routines(announce)  # the first run after installing waits for all
        what = "the search engine" if name == "alns" else f"the engine's {part.replace('_', ' ')}"
        announce(f"compiling {what}, which is done only once")

    definition = f"from evrpdsl.search.engine.{name} import run"
    source = _ENTRY.format(definition=definition, call="run(search)")
    return load_module(part, source, _callees(part != name), before_compiling).entry


def load_function(function: ExternalFunction, arity: int, announce: Callable[[str], None]) -> Entry:
    """A plugin's function, for the programs of the plan's graph to call."""
    code = textwrap.dedent(function.kernel_source or "")
    arguments = ", ".join(f"search.invariants.arguments[{k}]" for k in range(arity))
    source = _ENTRY.format(
        definition=f"function = plugin_function({function.name!r}, {code!r})",
        call=f"float(function({arguments}))",
    )
    message = "compiling a plugin's function"
    return load_module("function", source, _callees(False), lambda: announce(message)).entry
