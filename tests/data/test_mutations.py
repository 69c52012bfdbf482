"""Whatever is done to a file, reading it ends in a result or in an error with a place."""

import io
import random
from pathlib import Path

import pytest

from evrpdsl.data import read_benchmark, read_matrix, read_table
from evrpdsl.model.diagnostics import SpecError
from tests.data.test_matrices import IDS, LONG, PLACES, SAVED_AS, SQUARE
from tests.data.test_tables import PLAIN

SAMPLES = sorted(Path(__file__).with_name("samples").iterdir())
PIECES = (
    *(bytes([byte]) for byte in b'",;\t\n\r\0\xff\xe4 -.:/<>[{#09'),
    *(b"1e999", b"nan", b"-1", b"99999999999", b"null", b"\xef\xbb\xbf", "²".encode()),
)


def mutants(original, count):
    dice = random.Random(len(original))
    for _ in range(count):
        content = original
        for _ in range(dice.randint(1, 3)):
            start = dice.randrange(len(content) + 1)
            end = start + dice.choice([0, 1, 1, 3, 20, len(content)])
            middle = dice.choice([b"", dice.choice(PIECES), 2 * content[start:end]])
            content = content[:start] + middle + content[end:]
        yield content


def assert_some_pass_and_the_rest_are_located(read, original, count):
    refused = 0
    for content in mutants(original, count):
        try:
            read(content)
        except SpecError as error:
            assert all(diagnostic.span for diagnostic in error.diagnostics), content
            refused += 1
    assert 0 < refused < count


def read_whole_table(content):
    table = read_table(content)
    for column in table.columns:
        assert len(column.values) == len(table)
        assert all(column.span(row).line for row in range(len(table)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("delimiter", [",", ";"])
def test_tables(encoding, delimiter):
    original = PLAIN.replace(",", delimiter).encode(encoding)
    assert_some_pass_and_the_rest_are_located(read_whole_table, original, 400)


def test_workbooks():
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["id", "x"])
    book.save(file)
    assert_some_pass_and_the_rest_are_located(read_whole_table, file.getvalue(), 150)


@pytest.mark.parametrize("text", [SQUARE, LONG, SAVED_AS["reply"]], ids=["square", "long", "reply"])
def test_matrices(text):
    def read(content):
        assert read_matrix(content, quantity="distance").arranged(IDS, PLACES).shape == (3, 3)

    assert_some_pass_and_the_rest_are_located(read, text.encode(), 600)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.stem)
def test_benchmark_files(sample, tmp_path):
    def read(content):
        path = tmp_path / str(hash(content))  # overwriting one file waits for the disk
        path.write_bytes(content)
        read_benchmark(path)

    assert_some_pass_and_the_rest_are_located(read, sample.read_bytes(), 250)
