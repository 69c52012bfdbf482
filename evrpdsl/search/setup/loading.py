"""Compiling the engine's parts once, and finding them again."""

import atexit
import os
import subprocess
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from evrpdsl._cache import cache_folder
from evrpdsl.kernel import columns, interface, segments
from evrpdsl.kernel.cache import load_module
from evrpdsl.kernel.loading import compile_routines
from evrpdsl.kernel.native import INTERPRETED, Entry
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
    what = "the search engine" if name == "alns" else f"the engine's {part.replace('_', ' ')}"
    message = f"compiling {what}, which is done only once"
    definition = f"from evrpdsl.search.engine.{name} import run"
    source = _ENTRY.format(definition=definition, call="run(search)")
    return load_module(part, source, _callees(part != name), lambda: announce(message)).entry


class _NotCompiledError(Exception):
    pass


def _refuse(message: str) -> None:
    raise _NotCompiledError(message)


@contextmanager
def engine_compiled_meanwhile(announce: Callable[[str], None]) -> Iterator[None]:
    """On the first run after installing, another process compiles the engine during this block.

    If that process fails, `load_engine` does the work as usual.
    """
    with ExitStack() as cleanup:
        helper = None
        try:
            load_engine("alns", _refuse)
        except _NotCompiledError as missing:
            if not INTERPRETED and (os.cpu_count() or 1) > 1 and sys.executable:
                announce(str(missing))
                with suppress(OSError):
                    helper = _start_compiler(cleanup)
        yield
        if helper:
            compile_routines(announce)
            helper.wait()


def _start_compiler(cleanup: ExitStack) -> "subprocess.Popen[bytes]":
    cache_folder().mkdir(parents=True, exist_ok=True)
    scratch = cleanup.enter_context(TemporaryDirectory(dir=cache_folder(), prefix="."))
    code = f"import {__name__} as loading; loading.load_engine('alns', print)"
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    helper = subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        env={**os.environ, "PYTHONPATH": paths, "TMPDIR": scratch},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(helper.kill)  # an interrupted run leaves this thread behind
    cleanup.callback(helper.wait)
    cleanup.callback(helper.kill)
    return helper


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
