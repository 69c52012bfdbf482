"""Reading what people bring: text in any encoding, tables, matrices and benchmark files."""

from evrpdsl.data.benchmarks import FORMATS, Benchmark, read_benchmark, write_benchmark
from evrpdsl.data.cells import Cell, Clock, Measure
from evrpdsl.data.geography import swapped_coordinates
from evrpdsl.data.matrix import Matrix
from evrpdsl.data.matrix_reader import read_matrix
from evrpdsl.data.table import Column, Table, read_table
from evrpdsl.data.text import decode, read_text

__all__ = [
    "FORMATS",
    "Benchmark",
    "Cell",
    "Clock",
    "Column",
    "Matrix",
    "Measure",
    "Table",
    "decode",
    "read_benchmark",
    "read_matrix",
    "read_table",
    "read_text",
    "swapped_coordinates",
    "write_benchmark",
]
