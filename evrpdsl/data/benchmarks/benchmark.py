"""Joining what a reader found with its shipped spec, and writing both out for editing."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from attrs import define, evolve, field, frozen

from evrpdsl._files import shipped, write_atomically
from evrpdsl.data.benchmarks.document import Document, Line
from evrpdsl.data.grid import cell_text
from evrpdsl.data.limits import MAX_STOPS
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError

_SITE_TABLES = ("depots.csv", "customers.csv", "stations.csv", "places.csv")
_NEVER_NEGATIVE = ("delivery", "pickup", "service", "demand")


class TableRecord(NamedTuple):
    line: Line
    cells: dict[str, Any]


@define
class Contents:
    """What a reader found."""

    tables: dict[str, list[TableRecord]] = field(factory=dict)
    # New right-hand sides for the spec's lines `name = ...`: the params, and now and then a field.
    settings: dict[str, Any] = field(factory=dict)
    matrices: dict[str, str] = field(factory=dict)
    units: Mapping[str, str] = field(factory=dict)  # by column, for the tables' headers
    fleet: dict[str, Any] = field(factory=dict)  # fields to add to the spec's fleet
    rules: list[str] = field(factory=list)  # lines to add to the spec
    objective: str | None = None  # in place of the spec's
    conventions: list[str] = field(factory=list)  # sentences, on what no param changes
    unapplied_vehicles: tuple[Line, float] | None = None
    extent: float | None = None  # of the map, where its distances may be rounded


@frozen
class Benchmark:
    format: str
    name: str
    file: str
    spec: str  # the shipped spec, with the file's numbers as its defaults
    tables: Mapping[str, str] = field(repr=False)  # CSV text, by the name that the spec uses
    params: Mapping[str, str]  # each param's default, as `--set` would take it
    contents: Contents = field(repr=False)  # without its tables
    notes: tuple[Diagnostic, ...] = ()  # on what the file holds and the spec does not


def assemble(format: str, name: str, contents: Contents, document: Document) -> Benchmark:
    _check_sites(contents.tables, document)
    name = re.sub(r"[^\w.-]+", "_", name).lstrip(".") or format
    spec = (shipped("specs") / "benchmarks" / f"{format}.evrp").read_text(encoding="utf-8")
    spec = spec.replace(f'problem "{format}"', f'problem "{name}"')
    for setting, value in contents.settings.items():
        spec = _with_setting(spec, setting, _spelled(value))
    fields = "".join(f"  {key} = {_spelled(value)}\n" for key, value in contents.fleet.items())
    spec = re.sub(r"(?m)^fleet.*\{\n", lambda opening: opening[0] + fields, spec)
    body, _, objective = spec.rpartition("minimize ")
    rules = "".join(f"{rule}\n\n" for rule in contents.rules)
    spec = f"{body}{rules}minimize {contents.objective or objective.strip()}\n"
    tables = {
        file: _records_text(records, contents.units) for file, records in contents.tables.items()
    }
    params = dict(re.findall(r"^param (\w+) = ([^#\n]*[^#\s])", spec, re.MULTILINE))
    rest, notes = evolve(contents, tables={}, matrices={}), tuple(document.notes)
    return Benchmark(
        format, name, document.name, spec, tables | contents.matrices, params, rest, notes
    )


def _spelled(value: Any) -> str:
    return "unlimited" if value == math.inf else cell_text(value)


def matrix_text(ids: Sequence[str], rows: Iterable[Sequence[float]]) -> str:
    return _csv_text([["id", *ids], *([name, *row] for name, row in zip(ids, rows, strict=True))])


def write_benchmark(
    benchmark: Benchmark, folder: str | PathLike[str], overwrite: bool = False
) -> list[Path]:
    """Write the spec and its tables, and return their paths, the spec's first."""
    texts = {f"{benchmark.name}.evrp": benchmark.spec, **benchmark.tables}
    files = {Path(folder, name): text.encode() for name, text in texts.items()}
    try:
        for path, content in files.items():
            if not overwrite and path.exists() and path.read_bytes() != content:
                message = "this file is already there, with other content"
                raise SpecError.at(Span(str(path)), message, "choose another folder")
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            write_atomically(path, content)
    except OSError as error:
        raise SpecError.at(Span(str(folder)), f"cannot write here: {error.strerror}") from None
    return list(files)


def _with_setting(spec: str, name: str, value: str) -> str:
    """Replace the value on the first line that sets `name`, leaving any comment in its column."""
    match = re.search(rf"^(?:param|let| +) {name} = ([^#\n]*)(#?)", spec, re.MULTILINE)
    assert match, f"the shipped spec has no line for `{name}`"
    padded = f"{value}  ".ljust(len(match[1])) if match[2] else value
    return spec[: match.start(1)] + padded + spec[match.end(1) :]


def _check_sites(tables: Mapping[str, Sequence[TableRecord]], document: Document) -> None:
    """Faults are caught here, while the line of the user's own file is still known."""
    seen: dict[str, Line] = {}
    for line, cells in (record for name in _SITE_TABLES for record in tables.get(name, ())):
        if not re.fullmatch(r"\w[\w.:-]*", cells["id"]):
            raise line.error(f"`{cells['id'][:40]}` is not a valid id")
        if cells["id"] in seen:
            first = seen[cells["id"]].number
            raise line.error(f"the id `{cells['id']}` is already used in line {first}")
        seen[cells["id"]] = line
        if negative := [name for name in _NEVER_NEGATIVE if cells.get(name, 0) < 0]:
            raise line.error(f"the {negative[0]} of `{cells['id']}` is negative")
        if cells.get("window_start", 0) > cells.get("window_end", math.inf):
            raise line.error(f"the window of `{cells['id']}` closes before it opens")
    if len(seen) > MAX_STOPS:
        raise document.error(f"the file has {len(seen):,} stops; the limit is {MAX_STOPS:,}")
    if not tables["depots.csv"]:
        raise document.error("the file has no depot")
    if not (tables.get("customers.csv") or tables.get("places.csv")):
        raise document.error("the file has no customers")


def _records_text(records: Sequence[TableRecord], units: Mapping[str, str]) -> str:
    header = list(dict.fromkeys(name for record in records for name in record.cells)) or ["id"]
    titles = [f"{name} ({units[name]})" if name in units else name for name in header]
    return _csv_text([titles, *([cells.get(name) for name in header] for _, cells in records)])


def _csv_text(rows: Iterable[Sequence[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(cell_text, row) for row in rows)
    return buffer.getvalue()
