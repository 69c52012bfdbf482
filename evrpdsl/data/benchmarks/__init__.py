"""Public benchmark files. Each format is a reader plus an ordinary spec in `specs/benchmarks`."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from evrpdsl.data.benchmarks import dial_a_ride, numeric, schneider, vrplib, vrprep
from evrpdsl.data.benchmarks.benchmark import Benchmark, Contents, assemble, write_benchmark
from evrpdsl.data.benchmarks.document import Document
from evrpdsl.data.text import read_text
from evrpdsl.model.diagnostics import Span, SpecError

__all__ = ["FORMATS", "Benchmark", "read_benchmark", "write_benchmark"]

_READERS: dict[str, Callable[[Document], Contents]] = {
    "cevrp": vrplib.read_cevrp,
    "cvrp": vrplib.read_cvrp,
    "eadarp": dial_a_ride.read_eadarp,
    "evrpnl": vrprep.read_evrpnl,
    "evrptw": schneider.read_evrptw,
    "evrptw_spd": schneider.read_evrptw_spd,
    "fuzzy_lrp": schneider.read_fuzzy_lrp,  # another problem on evrptw files, so only by name
    "lrp": numeric.read_lrp,
    "mdvrp": numeric.read_mdvrp,
    "prp": numeric.read_prp,
    "sdvrp": numeric.read_sdvrp,
    "vrpspdtw": vrplib.read_vrpspdtw,
    "vrptw": vrplib.read_vrptw,
}
FORMATS = tuple(_READERS)
_BY_FIRST_LINE = {2: "sdvrp", 4: "mdvrp", 7: "eadarp"}  # by the count of numbers in it


def read_benchmark(path: str | PathLike[str], format: str | None = None) -> Benchmark | None:
    """The benchmark in this file, or None if it holds something else, such as a spec."""
    if format is not None and format not in _READERS:
        raise SpecError.at(None, f"unknown format `{format}`", f"use one of {', '.join(FORMATS)}")
    document = Document(str(path), read_text(path))
    format = format or _recognise(document)
    if format is None:
        return None
    return assemble(format, Path(path).stem, _READERS[format](document), document)


def _recognise(document: Document) -> str | None:
    """No spec begins as any of these formats do."""
    lines = document.first_lines(2)
    if not lines:
        return None
    first = lines[0]
    if re.match(r"<\?xml|<instance|<!--", first.words[0]):
        return "evrpnl"
    if first.words[0].casefold() == "stringid":
        return "evrptw_spd" if "pickup_demand" in first.text.casefold() else "evrptw"
    if vrplib.FIRST_LINE.match(first.text):
        return vrplib.variant(document)
    if not all(re.fullmatch(r"\d+(\.\d*)?", word) for word in first.words):
        return None
    if len(first.words) == 1 and len(lines) == 2 and len(lines[1].words) <= 2:
        return "lrp" if len(lines[1].words) == 1 else "prp"
    if len(first.words) in _BY_FIRST_LINE:
        return _BY_FIRST_LINE[len(first.words)]
    raise SpecError.at(
        Span(document.name, first.number, text=first.text[:200]),
        "this file of numbers is neither a spec nor in a known benchmark format",
        f"name its format with --format: {', '.join(FORMATS)}",
    )
