"""Surveys of Excel's workbooks of binary records: BIFF (.xls) and BIFF12 (.xlsb).

The records' numbers and layouts are those of Microsoft's [MS-XLS] and [MS-XLSB].
"""

import io
import struct
from collections.abc import Iterator
from zipfile import ZipFile

from evrpdsl.data.workbooks.markup import sheet_parts
from evrpdsl.data.workbooks.survey import Survey

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_NOT_AVAILABLE = "#N/A"

_XLS_SHEET, _XLS_END, _XLS_PASSWORD = 0x85, 0x0A, 0x2F
_XLS_FORMULA, _XLS_TRUTH_OR_ERROR, _XLS_NUMBERS = 0x06, 0x205, 0xBD
_XLS_CELLS = {_XLS_FORMULA, _XLS_TRUTH_OR_ERROR, _XLS_NUMBERS, 0xD6, 0xFD, 0x203, 0x204, 0x27E}
_XLSB_SHEET, _XLSB_ROW, _XLSB_MERGE = 156, 0, 176
_XLSB_CELLS, _XLSB_ERRORS = range(2, 12), (3, 11)


def survey_xls(content: bytes) -> list[Survey]:
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as file:
        name = next(filter(file.exists, ("Workbook", "Book")), None)
        if name is None:
            raise ValueError("it has a password, or is another kind of document")
        stream = file.openstream(name).read()
    surveys = []
    for kind, data in _xls_records(stream, 0):
        if kind == _XLS_PASSWORD:
            raise ValueError("it has a password")
        if kind == _XLS_SHEET:
            start, length = struct.unpack_from("<I2xB", data)
            if data[7] == 1:
                title = data[8 : 8 + 2 * length].decode("utf-16-le", "replace")
            else:  # before Excel 97 there is no byte for the encoding
                title = data[7 + (data[7] == 0) :][:length].decode("latin-1")
            surveys.append(_xls_sheet(Survey(title), stream, start))
    return surveys


def _xls_sheet(survey: Survey, stream: bytes, start: int) -> Survey:
    for kind, data in _xls_records(stream, start):
        if kind in _XLS_CELLS:
            row, column = struct.unpack_from("<HH", data)
            survey.reach(row, column + (len(data) // 6 - 2 if kind == _XLS_NUMBERS else 0))
            if kind == _XLS_TRUTH_OR_ERROR and data[7]:
                survey.faults[row, column] = _ERRORS.get(data[6], _NOT_AVAILABLE)
            elif kind == _XLS_FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
                survey.faults[row, column] = _ERRORS.get(data[8], _NOT_AVAILABLE)
    return survey


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == _XLS_END:
            return
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def survey_xlsb(archive: ZipFile) -> list[Survey]:
    parts = sheet_parts(archive, "xl/_rels/workbook.bin.rels")
    surveys = []
    for kind, data in _xlsb_records(archive.read("xl/workbook.bin")):
        if kind == _XLSB_SHEET:
            link, after = _wide_string(data, 8)
            survey = Survey(_wide_string(data, after)[0])
            surveys.append(_xlsb_sheet(survey, archive.read(parts[link])))
    return surveys


def _xlsb_sheet(survey: Survey, stream: bytes) -> Survey:
    row = 0
    for kind, data in _xlsb_records(stream):
        if kind == _XLSB_ROW:
            (row,) = struct.unpack_from("<I", data)
        elif kind in _XLSB_CELLS:
            (column,) = struct.unpack_from("<I", data)
            survey.reach(row, column)
            if kind in _XLSB_ERRORS:
                survey.faults[row, column] = _ERRORS.get(data[8], _NOT_AVAILABLE)
        elif kind == _XLSB_MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", data)
            survey.merges.append(((top, left), (bottom, right)))
    return survey


def _xlsb_records(stream: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(stream):
        kind, at = _varint(stream, at)
        length, at = _varint(stream, at)
        yield kind, stream[at : at + length]
        at += length


def _varint(stream: bytes, at: int) -> tuple[int, int]:
    value = 0
    for k in range(4):
        value |= (stream[at + k] & 0x7F) << 7 * k
        if stream[at + k] < 0x80:
            break
    return value, at + k + 1


def _wide_string(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * struct.unpack_from("<I", data, at)[0]
    return data[at + 4 : end].decode("utf-16-le"), end
