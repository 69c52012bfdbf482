"""Public benchmark files. Each format is a reader plus an ordinary spec in `specs/benchmarks`."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NoReturn

from evrpdsl.data.benchmarks import (
    dial_a_ride,
    json_formats,
    li_lim,
    numeric,
    schneider,
    solomon,
    vrplib,
    vrprep,
)
from evrpdsl.data.benchmarks.benchmark import Benchmark, Contents, assemble, write_benchmark
from evrpdsl.data.benchmarks.document import Document
from evrpdsl.data.text import decode, read_bytes
from evrpdsl.data.workbooks import is_workbook
from evrpdsl.model.diagnostics import Span, SpecError

__all__ = ["FORMATS", "Benchmark", "read_benchmark", "write_benchmark"]


def _read_pdptw(document: Document) -> Contents:
    has_keys = any(vrplib.FIRST_LINE.match(line.text) for line in document.first_lines(1))
    return vrplib.read_pairs(document) if has_keys else li_lim.read_pdptw(document)


_READERS: dict[str, Callable[[Document], Contents]] = {
    "cevrp": vrplib.read_cevrp,
    "cvrp": vrplib.read_cvrp,
    "eadarp": dial_a_ride.read_eadarp,
    "evrpnl": vrprep.read_evrpnl,
    "evrptw": schneider.read_evrptw,
    "evrptw_spd": schneider.read_evrptw_spd,
    "fuzzy_lrp": schneider.read_fuzzy_lrp,  # another problem on evrptw files, so only by name
    "hfvrp": vrplib.read_hfvrp,
    "hhcrsp": json_formats.read_hhcrsp,
    "lrp": numeric.read_lrp,
    "mdvrp": numeric.read_mdvrp,
    "mtvrptw": vrplib.read_mtvrptw,
    "pdptw": _read_pdptw,
    "prp": numeric.read_prp,
    "sdvrp": numeric.read_sdvrp,
    "solomon": solomon.read_solomon,
    "tdvrptw": json_formats.read_tdvrptw,
    "tsp": vrplib.read_tsp,
    "vrpspdtw": vrplib.read_vrpspdtw,
    "vrptw": vrplib.read_vrptw,
}
FORMATS = tuple(_READERS)
_BY_FIRST_LINE = {2: "sdvrp", 3: "pdptw", 4: "mdvrp", 7: "eadarp"}  # by the count of numbers in it
_BY_JSON_KEY = {'"patients"': "hhcrsp", '"cluster_speeds"': "tdvrptw"}
_STATEMENT = re.compile(
    r"""^\s*(?:\w+(?: +\w+| +"[^"\n]*")? *\{|\w+s +from +["\w]|(?:param|let) +\w+.*=|include +"|"""
    r"""problem +"|m(?:in|ax)imize +\S|(?:require|prefer|forbid) .*[:<>=])""",
    re.MULTILINE,
)
_FOR_TABLES = "for a table of orders, write a spec with: evrpc init --from FILE"


def read_benchmark(path: str | PathLike[str], format: str | None = None) -> Benchmark | None:
    """The benchmark in this file, or None if it may be a spec."""
    if format is not None and format not in _READERS:
        raise SpecError.at(None, f"unknown format `{format}`", f"use one of {', '.join(FORMATS)}")
    content = read_bytes(path)
    if is_workbook(content):
        raise SpecError.at(
            Span(str(path)), "this is a workbook or an archive, not a spec", _FOR_TABLES
        )
    document = Document(str(path), decode(content, str(path)))
    format = format or _recognise(document)
    if format is None:
        return None
    return assemble(format, Path(path).stem, _READERS[format](document), document)


def _recognise(document: Document) -> str | None:
    """No spec begins as any of these formats do."""
    lines = document.first_lines(3)
    if not lines:
        return None
    first = lines[0]
    if re.match(r"<\?xml|<instance|<!--", first.words[0]):
        return "evrpnl"
    if first.words[0].casefold() == "stringid":
        return "evrptw_spd" if "pickup_demand" in first.text.casefold() else "evrptw"
    if vrplib.FIRST_LINE.match(first.text):
        return vrplib.variant(document)
    if solomon.FIRST_LINES.match("\n".join(line.text for line in lines)):
        return "solomon"
    if first.words[0].startswith("{"):
        known = (name for key, name in _BY_JSON_KEY.items() if key in document.text)
        return next(known, None) or _refuse(document)
    if not all(re.fullmatch(r"\d+(\.\d*)?", word) for word in first.words):
        return None if _may_be_a_spec(document) else _refuse(document)
    if len(first.words) == 1 and len(lines) >= 2 and len(lines[1].words) <= 2:
        return "lrp" if len(lines[1].words) == 1 else "prp"
    return _BY_FIRST_LINE.get(len(first.words)) or _refuse(document)


def _may_be_a_spec(document: Document) -> bool:
    statements, lines = len(_STATEMENT.findall(document.text[:1_000_000])), document.first_lines(40)
    if document.name.endswith(".evrp"):
        return statements > 0 or len(lines) < 3
    return 8 * statements >= len(lines)


def _refuse(document: Document) -> NoReturn:
    (first,) = document.first_lines(1)
    is_table = len(re.findall("[,;\t]", first.text)) >= 2 and first.text[0] not in "{["
    cure = _FOR_TABLES if is_table else f"--format takes {', '.join(FORMATS)}"
    raise first.error("this file is neither a spec nor in a known benchmark format", help=cure)
