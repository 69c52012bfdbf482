import datetime
import re

import pytest

from evrpdsl.data import CellTime, NumberWithUnit, TimeRange, read_table, table
from evrpdsl.model.diagnostics import SpecError

PLAIN = "id,x,Gross weight (kg),opens\n007,1.5,1200.5,08:00\n東京,-2,30,13:30\n"
MEANING = {
    "x": (None, (1.5, -2.0)),
    "gross_weight": ("kg", (1200.5, 30.0)),
    "opens": (None, (CellTime(480), CellTime(810))),
}
SAVED_AS = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": PLAIN.replace("1.5", '"1,5"').replace("1200.5", '"1.200,5"'),
    "thousands": PLAIN.replace("1200.5", '"1,200.5"'),
    "thin blanks and a true minus": PLAIN.replace("1200", "1\u202f200").replace("-", "−"),
    "declared delimiter": "sep=;\n" + PLAIN.replace(",", ";"),
    "title": "Orders, week 12\n\n" + PLAIN,
    "padded title": "Orders,,,\nPrinted:,Monday,,\n,,,\n" + PLAIN,
    "empty rows and columns": "".join(f",{line},,\n,,\n\n" for line in PLAIN.splitlines()),
    "loose header": PLAIN.replace("id,x,Gross weight (kg)", " ID , X,GROSS  WEIGHT [kg] "),
    "capitals": PLAIN.upper(),
    "full width": PLAIN.replace(" (kg)", "（ｋｇ）").replace("1.5", "１．５"),
    "row of units": PLAIN.replace(" (kg),opens", ",opens\n,,kg,"),
    "code fence": f"```csv\n{PLAIN}```\n",
    "twelve hours": PLAIN.replace("08:00", "8:00 AM").replace("13:30", "1:30 p.m."),
    "seconds": PLAIN.replace(":00", ":00:00").replace(":30", ":30:00"),
    "protected zeros": PLAIN.replace("007", '="007"'),
    "repeated header": PLAIN.replace("東京", PLAIN.splitlines()[0] + "\n東京"),
    "dicts": [
        {"id": "007", "x": 1.5, "gross_weight (kg)": 1200.5, "opens": datetime.time(8)},
        {"id": "東京", "x": -2, "gross_weight (kg)": 30, "opens": datetime.timedelta(hours=13.5)},
    ],
}


def assert_is_the_sample(found):
    assert found.column("id").texts == ("007", "東京")
    assert {column.key: (column.unit, column.values) for column in found.columns[1:]} == MEANING
    assert found.notes == ()


@pytest.mark.parametrize("variant", SAVED_AS)
def test_every_way_of_saving_means_the_same(variant):
    assert_is_the_sample(read_table(SAVED_AS[variant]))


def test_data_frames():
    import pandas

    frame = pandas.DataFrame(SAVED_AS["dicts"])
    assert_is_the_sample(read_table(frame))
    assert_is_the_sample(read_table(frame.set_index("id")))
    assert_is_the_sample(read_table(frame.set_index("id").rename_axis(None)))
    gaps = read_table(pandas.DataFrame({"id": [1.0, 2.0], "x": [None, 1.234], "on": [True, False]}))
    assert gaps.column("id").texts == ("1", "2")
    assert [column.values for column in gaps.columns[1:]] == [(None, 1.234), (True, False)]


@pytest.fixture
def book():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.title = "Orders"
    records = SAVED_AS["dicts"]
    for row in (["Week 12"], [], list(records[0]), *(list(row.values()) for row in records)):
        book.active.append(row)
    return book


def test_workbooks(book, tmp_path):
    path = tmp_path / "book.xlsx"
    book.create_sheet("Notes").append(["hello"])
    book.save(path)
    assert_is_the_sample(read_table(path))
    book.copy_worksheet(book.active).title = "Old"
    book.save(path)
    assert_is_the_sample(read_table(path, sheet="orders"))
    assert_is_the_sample(read_table(tmp_path / "book.xlsx#Orders"))
    with pytest.raises(SpecError, match=r"several sheets.*\n.*`Orders`, `Notes`, `Old`"):
        read_table(path)
    with pytest.raises(SpecError, match="no sheet `Stops`"):
        read_table(path, sheet="Stops")


def test_a_failed_formula_is_not_an_empty_cell(book, tmp_path):
    book.active["B5"] = "#DIV/0!"
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx").column("x").values == (1.5, "#DIV/0!")


def test_a_stray_far_cell_is_refused_before_memory_is_spent(book, tmp_path):
    book.active["ZZ90000"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(SpecError, match="spans 90,000 rows and 702 columns"):
        read_table(tmp_path / "book.xlsx")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1,5E+03", 1500.0),
        ("1'234.5", 1234.5),
        ("1,23,456", 123456.0),
        ("١٢", 12.0),
        ("80 %", NumberWithUnit(80, "%")),
        ("€12.50", NumberWithUnit(12.5, "EUR")),
        ("0,19 kWh/km", NumberWithUnit(0.19, "kWh/km")),
        ("12:15 AM", CellTime(15)),
        ("12 pm", CellTime(720)),
        ("25:30", CellTime(1530)),
        ("8:00 AM – 1:30 PM", TimeRange(CellTime(480), CellTime(810))),
        ("Yes", True),
        *((text, text) for text in ("8:75", "13 pm!", "1.2.3", "nan", "1e999", "1_0", "1..5")),
    ],
)
def test_cells(text, value):
    assert read_table(f"id\tv\na\t{text}").column("v").values == (value,)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("v,w\n1.234,1", 1.234),
        ("v;w\n1,234;1\n2,5;1", 1.234),
        ("v;w\n1.234;1\n2,5;1", 1234),
        ("v;w\n1,234;2,5", 1.234),
        ("v;w\n1.234;2.5", 1.234),
        ("v;lat\n1,234;52,536", 1.234),
        ('v,w\n"1,234",2.5', 1234),
    ],
)
def test_other_cells_settle_a_doubtful_number(text, value):
    assert read_table(text).column("v").values[0] == value


@pytest.mark.parametrize(
    "text", ["v;w\n1,234;1", "v;w\n1.234;1", "v;w\n1.234;2,5", "v\tw\n1,234\t1"]
)
def test_a_doubtful_number_is_an_error_only_if_it_is_read(text):
    found = read_table(text)
    assert found.column("w").values[0] in (1, 2.5)
    with pytest.raises(SpecError, match=r"row 2, column `v`: `1[.,]234` may be 1234, or 1\.234"):
        _ = found.column("v").values


def test_an_error_underlines_its_cell():
    column = read_table("Title\nid,x\n\na,ten", name="t.csv").column("x")
    assert str(column.error(0, "`ten` is not a number")).splitlines() == [
        "t.csv:4:3: error: row 4, column `x`: `ten` is not a number",
        "    4 | a,ten",
        "      |   ^^^",
    ]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\n,,\n", "the table is empty"),
        ("1,2,3\n4,5,6", "row 1 holds numbers"),
        ("id,x,X\na,1,2", "two columns are named `x`"),
        ("id,x\na,1\nb,1,5\nc,2", "row 3 has 3 cells, but the header names 2"),
        ('id,x\n"a,1\nb,2', "cannot read row 2: a quote opens here"),
        ('id,x\n"a,1\nb,2\n"c,3', "cannot read row 2: a quote opens here"),
        ([1, 2], "cannot read this list as a table"),
    ],
)
def test_faults(source, message):
    with pytest.raises(SpecError, match=re.escape(message)):
        read_table(source)


def test_a_missing_column_suggests_its_neighbour():
    with pytest.raises(SpecError, match="did you mean `Gross weight"):
        read_table(PLAIN).require("gross wieght")


def test_a_short_row_is_read_with_a_warning():
    found = read_table('id,note,x\na,"two\nlines",1\nb,cut')
    assert found.column("x").values == (1, None)
    assert [note.message for note in found.notes] == [
        "row 4 has 2 of 3 cells; the rest read as empty"
    ]


def test_the_row_limit(monkeypatch):
    monkeypatch.setattr(table, "MAX_TABLE_ROWS", 2)
    assert len(read_table(PLAIN)) == 2
    with pytest.raises(SpecError, match="over the limit of 2 rows"):
        read_table(PLAIN + "c,1,1,1")


def test_a_column_without_a_name_gets_a_warning_unless_it_counts_the_rows():
    assert read_table(",x,y\n0,1,2\n1,3,4").notes == ()
    assert "column 1 has no name" in read_table(",x,y\na,1,2\nb,3,4").notes[0].message


def test_a_cell_that_reads_id_does_not_make_its_row_the_header():
    assert read_table("name,state,x\nBoise,ID,1").column("state").values == ("ID",)


def test_a_row_of_totals_is_left_out_with_a_warning():
    found = read_table(PLAIN + "Total,-0.5,1230.5,")
    assert found.column("id").texts == ("007", "東京")
    assert "row 4 is taken for a row of totals" in found.notes[0].message


def test_a_row_of_data_is_not_taken_for_units():
    assert len(read_table("id,from,to\nr,s,t")) == len(read_table("from,to,load\ns,t,1")) == 1
