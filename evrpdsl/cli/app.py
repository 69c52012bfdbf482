"""The table of commands, and the one place where errors become messages and exit codes."""

import os
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from evrpdsl._version import __version__
from evrpdsl.cli import check, compare, export, lsp, scaffold, solve, streams, sweep, verify

BAD_INPUT = 2
INTERNAL_ERROR = 70
INTERRUPTED = 130

app = typer.Typer(
    name="evrpc",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # plain help is ready in a third of the time
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="New here? Run `evrpc init`, then the command that it suggests.",
)
COMMANDS: dict[str, Callable[..., None]] = {
    "init": scaffold.init,
    "check": check.check,
    "solve": solve.solve,
    "verify": verify.verify,
    "report": export.report,
    "sweep": sweep.sweep,
    "compare": compare.compare,
    "milp": export.milp,
    "kernel": export.kernel,
    "import": scaffold.import_benchmark,
    "lsp": lsp.lsp,
}
for name, command in COMMANDS.items():
    app.command(name)(streams.results_only()(command))


def _show_version(asked: bool) -> None:
    if asked:
        streams.result(f"evrpc {__version__}")
        raise typer.Exit


@app.callback()
def evrpc(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan routes for electric and green fleets from a short .evrp spec."""


def run(arguments: Sequence[str]) -> int:
    try:
        app(list(arguments), prog_name="evrpc")
    except SystemExit as ending:
        return ending.code if isinstance(ending.code, int) else 0
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        return _report(error)
    return 0


def _report(error: Exception) -> int:
    from evrpdsl.model.diagnostics import SpecError

    if os.environ.get("EVRPC_DEBUG"):
        traceback.print_exception(error, file=sys.stderr)
    if isinstance(error, SpecError):
        streams.message(str(error))
    elif isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        streams.message(f"{place}error: {error.strerror or error}")
    elif isinstance(error, MemoryError):
        streams.message("error: out of memory\n      help: try fewer --workers or fewer stops")
    else:
        streams.message(
            f"internal error: {type(error).__name__}: {error}\n"
            "      help: this is a fault in evrpc; EVRPC_DEBUG=1 shows where it arose"
        )
        return INTERNAL_ERROR
    return BAD_INPUT
