"""Compiling the engine once, and finding it again."""

from collections.abc import Callable
from pathlib import Path

from evrpdsl.kernel import interface, segments
from evrpdsl.kernel.cache import load_module
from evrpdsl.kernel.loading import compile_routines
from evrpdsl.kernel.native import Entry

_ENTRY = """\
from evrpdsl.kernel.native import Entry
from evrpdsl.search.engine.{name} import run
from evrpdsl.search.engine.records import search_at


@Entry
def entry(address):
    return run(search_at(address))
"""


def load_engine(name: str, announce: Callable[[str], None]) -> Entry:
    """The `run` of a module of `evrpdsl.search.engine`, which is the same for every problem."""
    callees = [
        Path(interface.__file__),
        Path(segments.__file__),
        *(Path(__file__).parents[1] / "engine").glob("*.py"),
    ]

    def before_compiling() -> None:
        if name == "alns":
            compile_routines(announce)  # the first run after installing waits for all
        announce("compiling the search engine, which is done only once")

    return load_module(name, _ENTRY.format(name=name), callees, before_compiling).entry
