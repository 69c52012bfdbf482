import codecs

import pytest

from evrpdsl.data import decode, misplaced, read_text, text
from evrpdsl.model.diagnostics import SpecError

NAMES = "id,x\nMüller & Söhne,1\nStraße,2\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_needs_no_guess(encoding, line_end):
    notes = []
    assert decode(NAMES.replace("\n", line_end).encode(encoding), "f", notes) == NAMES
    assert notes == []


@pytest.mark.parametrize(
    ("names", "page"),
    [
        ("Müller,Größe,Café €", "cp1252"),
        ("São João,Peña,Hôtel d’Été", "cp1252"),
        ("Łódź,Gdańsk,Wrocław", "cp1250"),
        ("Müller,Köln,Straße", "cp850"),
        ("Müller,Köln,Zürich", "mac_roman"),
        ("Москва,Новосибирск,Центральный склад,Екатеринбург", "cp1251"),
        ("東京の倉庫,大阪センター,ひまわり商店", "cp932"),
    ],
)
def test_a_legacy_code_page_is_guessed_with_a_warning(names, page):
    content, notes = "id\n" + names.replace(",", "\n"), []
    assert decode(content.encode(page), "f.csv", notes) == content
    assert [(note.severity, note.span.line) for note in notes] == [("warning", 2)]


def test_accents_have_one_spelling():
    assert decode("Mu\u0308ller".encode(), "f") == "Müller"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ä\nö\n".encode() + "ü".encode("cp1252"), "f:3: error: this UTF-8 file has bytes of"),
        (codecs.BOM_UTF16_LE + b"a\0b", "this UTF-16 file has bytes of"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_damaged_text_is_refused(content, message):
    with pytest.raises(SpecError, match=message):
        decode(content, "f")


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    (tmp_path / "Orders.csv").write_text("id\n1\n")
    with pytest.raises(SpecError, match="did you mean `Orders"):
        read_text(tmp_path / "order.csv")
    with pytest.raises(SpecError, match="cannot read"):
        read_text(tmp_path)
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 3)
    with pytest.raises(SpecError, match="over the limit"):
        read_text(tmp_path / "Orders.csv")


@pytest.mark.parametrize(
    ("points", "suspects"),
    [
        ([(52.5, 13.4), (52.4, 13.3), (48.1, 11.6)], []),
        ([(52.5, 13.4), (13.3, 52.4), (52.6, 13.5)], [1]),
        ([(-74.0, 40.7), (-73.9, 40.8)], [0]),
        ([(30.0, 31.2), (31.2, 29.9)], []),  # Cairo and Alexandria really are mirrored
    ],
)
def test_swapped_coordinates(points, suspects):
    found = misplaced("abc"[: len(points)], [(lon, lat) for lat, lon in points], geographic=True)
    assert [index for index, said, _ in found if "swapped" in said] == suspects
