"""Sizes past which input is refused, before time or memory is spent on it."""

MAX_STOPS = 10_000
MAX_FILE_BYTES = 512 * 2**20  # room for a matrix of some 9,000 stops
MAX_TABLE_ROWS = 100_000
MAX_TABLE_COLUMNS = 2_000
MAX_TABLE_CELLS = 5_000_000
MAX_WORKBOOK_CELLS = 20_000_000  # a sheet is held in memory as one rectangle
