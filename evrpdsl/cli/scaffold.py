"""`evrpc init` and `import`: a spec to start from."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from evrpdsl.cli import arguments, streams

Folder = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Folder to write into.")]
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".xlsb", ".ods")


def init(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[EXAMPLE]", help="See --list. After --from, further tables."),
    ] = None,
    tables: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILE", help="Your orders; then any chargers and vehicles."),
    ] = None,
    out: Folder = Path("."),
    show_list: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    force: arguments.Force = False,
) -> None:
    """Write a first spec for your own tables, or copy a shipped example."""
    from evrpdsl.cli import examples
    from evrpdsl.model.diagnostics import SpecError

    if show_list:
        shipped = examples.shipped_examples()
        width = max(map(len, shipped))
        for name, spec in shipped.items():
            streams.result(f"{name:{width}}  {examples.description(spec)}")
    elif tables:
        _init_from([*tables, *map(Path, names or ())], out, force)
    elif names and (len(names) > 1 or Path(names[0]).suffix.casefold() in _TABLE_SUFFIXES):
        cure = f"for your own tables, write: evrpc init --from {shlex.join(names)}"
        raise SpecError.at(None, "`init` takes the name of one example", cure)
    else:
        _announce(examples.copy_example(names[0] if names else "parcels", out, force))


def _init_from(tables: list[Path], folder: Path, force: bool) -> None:
    from evrpdsl._files import write_atomically
    from evrpdsl.cli import files
    from evrpdsl.cli.first_spec import first_spec
    from evrpdsl.model.diagnostics import Span, SpecError

    path = folder / f"{Path(str(tables[0]).partition('#')[0]).stem}.evrp"
    if path.exists() and not force:
        cure = "choose another folder with -o, or replace it with --force"
        raise SpecError.at(Span(str(path)), "this file exists already", cure)
    folder.mkdir(parents=True, exist_ok=True)
    files.check_outputs([path], tables)
    text = first_spec(tables, folder)
    write_atomically(path, text)
    streams.result(f"Wrote {path}:\n\n{text}")
    files.problem_of(path, None, None, None)  # for its warnings, and any cell that must be mended
    streams.result(f"Next, fill in each UNKNOWN. Then: {_solve_command(path)}")


def import_benchmark(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A public benchmark file.")],
    out: Folder = Path("."),
    format: arguments.Format = None,
    force: arguments.Force = False,
) -> None:
    """Turn a benchmark file into an editable spec and its tables."""
    from evrpdsl.data import FORMATS, read_benchmark, write_benchmark
    from evrpdsl.data.benchmarks.conventions import warnings
    from evrpdsl.model.diagnostics import Span, SpecError

    benchmark = read_benchmark(file, format)
    if benchmark is None:
        message = "this is not a benchmark file of a known format"
        raise SpecError.at(Span(str(file)), message, f"--format takes {', '.join(FORMATS)}")
    for warning in warnings(benchmark, benchmark.params):
        streams.message(str(warning))
    _announce(write_benchmark(benchmark, out, overwrite=force))


def _announce(written: list[Path]) -> None:
    for path in written:
        streams.result(f"Wrote {path}")
    streams.result(f"\nNext: {_solve_command(written[0])}")


def _solve_command(spec: Path) -> str:
    return f"evrpc solve {shlex.quote(str(spec))} --report report.html"
