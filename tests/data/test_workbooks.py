"""What a workbook holds beside plain values, in each kind of file."""

import datetime
import io
import struct
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

from evrpdsl.data import CellTime, read_matrix, read_table, workbooks
from evrpdsl.model.diagnostics import SpecError


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(*rows, merges=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    return saved(book)


def word(text, more=""):
    return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'  # noqa: E501


def ods(*rows):
    """Below the header `id`, `v`. A row is its cells' markup, or a count of empty rows."""
    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext")
    )
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{row}"><table:table-cell/></table:table-row>'
        if isinstance(row, int)
        else f"<table:table-row>{row}</table:table-row>"
        for row in (word("id") + word("v"), *rows)
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="S">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xls(fill):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Aufträge")
    for row, cells in enumerate((("id", "v"), ("a",), ("b",))):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    fill(sheet)
    return saved(book)


def test_a_merged_cell_holds_for_each_row():
    covered = word("b") + "<table:covered-table-cell/>"
    for content in (
        xlsx(["id", "v"], ["a", "x"], ["b"], merges=["B2:B3"]),
        xls(lambda sheet: sheet.write_merge(1, 2, 1, 1, "x")),
        ods(word("a") + word("x", 'table:number-rows-spanned="2"'), covered),
    ):
        assert read_table(content).column("v").values == ("x", "x")


def test_a_header_of_two_rows_and_a_heading():
    rows = (["id", "x", "y", "Window"], [None] * 3 + ["start", "end"], ["a", 1, 2, 3, 4], ["North"])
    table = read_table(xlsx(*rows, merges=["A1:A2", "D1:E1", "A4:E4"]))
    assert [column.key for column in table.columns] == [
        "id",
        "x",
        "y",
        "window_start",
        "window_end",
    ]
    assert table.column("id").texts == ("a",)
    assert "`North`, is skipped" in table.notes[0].message


def test_a_long_matrix_with_merged_origins():
    rows = (["from", "to", "km"], ["a", "a", 0], [None, "b", 1.234], ["b", "a", "2,5"])
    assert read_matrix(xlsx(*rows, merges=["A2:A3"])).arranged(["a", "b"]).tolist() == [
        [0, 1.234],
        [2.5, 0],
    ]


def test_times_from_midnight_on():
    book = openpyxl.Workbook()
    for row in (["id", "v"], ["a", 1], ["b", 1.0625], ["c", datetime.datetime(2026, 3, 2, 9)]):
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "h:mm"
    stamp = CellTime(540, datetime.date(2026, 3, 2))
    assert read_table(saved(book)).column("v").values == (CellTime(1440), CellTime(1530), stamp)


def test_an_error_is_not_an_empty_cell():
    failed = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="{}" {}>'
        "<text:p>#DIV/0!</text:p></table:table-cell>"
    )
    for content in (
        ods(
            word("a") + failed.format("string", 'office:string-value="" calcext:value-type="error"')
        ),
        ods(word("a") + failed.format("float", 'office:value="0"')),
        xls(lambda sheet: sheet.row(1).set_cell_error(1, "#DIV/0!")),
    ):
        assert read_table(content).column("v").values[0] == "#DIV/0!"


def test_a_formula_without_a_saved_value_is_named():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:  # it saves 0 for each formula
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "v"])
        sheet.write_row(1, 0, ["a", "=2*3"])
    for content in (
        xlsx(["id", "v"], ["a", "=2*3"]),
        file.getvalue(),
        ods(word("a") + '<table:table-cell table:formula="of:=2*3"/>'),
    ):
        with pytest.raises(SpecError, match=r"`=2\*3` has no saved value"):
            read_table(content).column("v").require_saved(0)


def xlsb_with_a_cell_at(row, column):
    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = bytes(8) + wide("r") + wide("S")
    cells = b"\x00\x04" + struct.pack("<I", row) + b"\x05\x10" + struct.pack("<IId", column, 0, 1)
    return zipped(
        {
            "xl/workbook.bin": b"\x9c\x01" + bytes([len(sheet)]) + sheet,
            "xl/_rels/workbook.bin.rels": '<r><link Id="r" Target="s.bin"/></r>',
            "xl/s.bin": cells,
        }
    )


def test_one_far_cell_is_refused_in_every_kind(monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_CELLS", 1_000_000)
    archive = zipfile.ZipFile(io.BytesIO(xlsx(["id", "v"], ["a", 7])))
    parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b'<c r="B2" t="n"', b"<c t='n' r='CV60000'")
    for content in (
        ods(59_998, '<table:table-cell table:number-columns-repeated="99"/>' + word("far")),
        xls(lambda sheet: sheet.write(59_999, 99, 1)),
        xlsb_with_a_cell_at(59_999, 99),
        zipped(parts),
    ):
        with pytest.raises(SpecError, match="spans 60,000 rows and 100 columns"):
            read_table(content)


def test_empty_rows_at_the_end_are_no_cells():
    assert len(read_table(ods(word("a") + word("x"), 1_048_000))) == 1
