"""`evrpc init` and `import`: a spec to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from evrpdsl.cli import arguments, streams

Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Folder to write into.")]


def init(
    example: Annotated[str, typer.Argument(metavar="[EXAMPLE]", help="See --list.")] = "parcels",
    out: Folder = Path("."),
    show_list: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    force: arguments.Force = False,
) -> None:
    """Copy a shipped example into the current folder."""
    from evrpdsl.cli import examples

    if show_list:
        shipped = examples.shipped_examples()
        width = max(map(len, shipped))
        for name, spec in shipped.items():
            streams.result(f"{name:{width}}  {examples.description(spec)}")
    else:
        _announce(examples.copy_example(example, out, force))


def import_benchmark(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A public benchmark file.")],
    out: Folder = Path("."),
    format: arguments.Format = None,
    force: arguments.Force = False,
) -> None:
    """Turn a benchmark file into an editable spec and its tables."""
    from evrpdsl.data import FORMATS, read_benchmark, write_benchmark
    from evrpdsl.model.diagnostics import Span, SpecError

    benchmark = read_benchmark(file, format)
    if benchmark is None:
        raise SpecError.at(
            Span(str(file)),
            "this is not a benchmark file of a known format",
            f"--format takes {', '.join(FORMATS)}",
        )
    _announce(write_benchmark(benchmark, out, overwrite=force))


def _announce(written: list[Path]) -> None:
    for path in written:
        streams.result(f"Wrote {path}")
    streams.result(f"\nNext: evrpc solve {shlex.quote(str(written[0]))} --report report.html")
