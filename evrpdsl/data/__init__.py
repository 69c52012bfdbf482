"""Reading what people bring: text in any encoding, tables, matrices and benchmark files."""

from evrpdsl.data.benchmarks import FORMATS, Benchmark, read_benchmark, write_benchmark
from evrpdsl.data.cells import Cell, NumberWithUnit
from evrpdsl.data.geography import misplaced
from evrpdsl.data.matrix import Matrix
from evrpdsl.data.matrix_reader import read_matrix
from evrpdsl.data.table import Column, Table, read_table
from evrpdsl.data.text import decode, read_text
from evrpdsl.data.times import CellTime, TimeRange

__all__ = [
    "FORMATS",
    "Benchmark",
    "Cell",
    "CellTime",
    "Column",
    "Matrix",
    "NumberWithUnit",
    "Table",
    "TimeRange",
    "decode",
    "misplaced",
    "read_benchmark",
    "read_matrix",
    "read_table",
    "read_text",
    "write_benchmark",
]
