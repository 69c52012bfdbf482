"""`evrpc lsp`."""

import importlib.util
import sys
from typing import Annotated, BinaryIO, cast

from typer import Option

from evrpdsl.cli import streams

_Plugins = Annotated[
    list[str] | None,
    Option("--plugin", metavar="FILE.py|NAME", help="A plugin that it may run. Repeatable."),
]
_Stdio = Annotated[bool, Option("--stdio", hidden=True)]  # many editors pass it unasked


def lsp(plugins: _Plugins = None, stdio: _Stdio = True) -> None:
    """Serve an editor: errors as you type, completion, hover and go to definition."""
    from evrpdsl.model.diagnostics import SpecError

    if importlib.util.find_spec("pygls") is None:
        message = "the language server needs the package pygls"
        raise SpecError.at(None, message, 'install the extra: pip install "evrpdsl[lsp]"')
    from evrpdsl.explain import proofs
    from evrpdsl.language.editing.server import SpecServer, named_plugins

    server = SpecServer(named_plugins(plugins or ()), proofs)
    server.start_io(sys.stdin.buffer, cast(BinaryIO, streams.stream("stdout").buffer))
