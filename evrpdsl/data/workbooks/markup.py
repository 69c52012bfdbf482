"""Surveys of the workbooks that are XML: Office Open XML (.xlsx) and OpenDocument (.ods)."""

import re
from functools import lru_cache
from itertools import islice, product
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from evrpdsl.data.cells import UnsavedFormula
from evrpdsl.data.limits import MAX_TABLE_ROWS
from evrpdsl.data.workbooks.survey import Survey

_ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


def survey_xlsx(archive: ZipFile) -> list[Survey]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    parts = sheet_parts(archive, "xl/_rels/workbook.xml.rels")
    is_stale = any(
        each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
    )
    surveys = []
    for sheet in book.iterfind(".//{*}sheet"):
        part = next(parts[value] for key, value in sheet.items() if key.endswith("}id"))
        reader = _XlsxSheet(Survey(sheet.attrib["name"]))
        _parse(archive.open(part), reader)
        # Libraries that cannot calculate save 0 for every formula, and ask Excel to do it.
        if is_stale and not reader.has_results:
            reader.survey.faults |= reader.zeros
        surveys.append(reader.survey)
    return surveys


def survey_ods(archive: ZipFile) -> list[Survey]:
    reader = _OdsSheets()
    _parse(archive.open("content.xml"), reader)
    return reader.surveys


def sheet_parts(archive: ZipFile, listing: str) -> dict[str | None, str]:
    """The archive's name for each part that the workbook links to."""
    names = {name.casefold(): name for name in archive.namelist()}
    links = ElementTree.fromstring(archive.read(listing))
    targets = {link.get("Id"): link.attrib["Target"].casefold() for link in links}
    paths = {key: to[1:] if to[0] == "/" else f"xl/{to}" for key, to in targets.items()}
    return {key: names.get(path, path) for key, path in paths.items()}


def _parse(file: IO[bytes], reader: Any) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = reader.start
    parser.EndElementHandler = reader.end
    parser.CharacterDataHandler = reader.text
    parser.ParseFile(file)


@lru_cache(maxsize=1024)
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


@lru_cache(maxsize=16384)
def _column_of(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class _XlsxSheet:
    """A row or a cell that gives no place follows the one before it."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.zeros: dict[tuple[int, int], str] = {}  # formulas saved with the value 0
        self.has_results = False
        self._row = self._column = -1
        self._type = self._inside = ""
        self._parts: dict[str, str] = {}  # of the cell in hand: its formula and its value

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._inside = tag = _local(tag)
        if tag == "c":
            self._column += 1
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self._row, self._column = int(place[len(letters) :]) - 1, _column_of(letters)
            self._type, self._parts = attributes.get("t", ""), {}
        elif tag in ("f", "v", "is"):
            self._parts[tag] = ""
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1

    def text(self, text: str) -> None:
        if self._inside in self._parts:
            self._parts[self._inside] += text

    def end(self, tag: str) -> None:
        self._inside = ""
        if not self._parts or _local(tag) != "c":
            return
        place, value = (self._row, self._column), self._parts.get("v", "")
        self.survey.reach(*place)
        if self._type == "e":
            self.survey.faults[place] = value or "#ERROR"
        elif "f" in self._parts and "is" not in self._parts:
            formula = UnsavedFormula(f"={self._parts['f'][:100] or '...'}")
            if not value and (self._type != "str" or "v" not in self._parts):
                self.survey.faults[place] = formula
            elif value == "0":
                self.zeros[place] = formula
            else:
                self.has_results = True


class _OdsSheets:
    """Equal rows and cells are written once, with their count."""

    def __init__(self) -> None:
        self.surveys: list[Survey] = []
        self._rows = self._columns = range(0)
        self._cell: dict[str, str] = {}
        self._shown = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.surveys.append(Survey(attributes.get("table:name", "")))
            self._rows = range(0)
        elif tag == "table:table-row":
            count = int(attributes.get("table:number-rows-repeated", 1))
            self._rows, self._columns = range(self._rows.stop, self._rows.stop + count), range(0)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            count = int(attributes.get("table:number-columns-repeated", 1))
            self._columns = range(self._columns.stop, self._columns.stop + count)
            self._cell, self._shown = attributes, ""

    def text(self, text: str) -> None:
        self._shown = (self._shown + text)[:100]

    def end(self, tag: str) -> None:
        if tag not in ("table:table-cell", "table:covered-table-cell"):
            return
        survey, cell, shown = self.surveys[-1], self._cell, self._shown.strip()
        top, left = self._rows.start, self._columns.start
        formula = cell.get("table:formula", "").removeprefix("of:")
        has_value = any(key.startswith("office:") for key in cell)
        if not (has_value or formula or shown):
            return
        survey.reach(self._rows.stop - 1, self._columns.stop - 1)
        down, across = (int(cell.get(f"table:number-{k}-spanned", 1)) for k in ("rows", "columns"))
        if down * across > 1:
            survey.merges.append(((top, left), (top + down - 1, left + across - 1)))
        if cell.get("calcext:value-type") == "error" or (formula and _ODS_ERROR.fullmatch(shown)):
            fault = shown or "#ERROR"
        elif formula and not has_value and not shown and "calcext:value-type" not in cell:
            fault = UnsavedFormula(formula[:100])
        else:
            return
        places = product(self._rows[:MAX_TABLE_ROWS], self._columns[:MAX_TABLE_ROWS])
        survey.faults |= dict.fromkeys(islice(places, MAX_TABLE_ROWS), fault)
