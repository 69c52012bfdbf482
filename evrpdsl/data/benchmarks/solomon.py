"""The format of Solomon (1987), which Gehring and Homberger's own files share."""

import re

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord
from evrpdsl.data.benchmarks.document import Document

FIRST_LINES = re.compile(r"(.*\n)?\s*VEHICLES?\s*\n\s*NUMBER\s+CAPACITY", re.IGNORECASE)
_HEADING = re.compile(r"\s*(VEHICLE|NUMBER|CUST)", re.IGNORECASE)
_COLUMNS = ("id", "x", "y", "delivery", "window_start", "window_end", "service")


def read_solomon(document: Document) -> Contents:
    lines = [line for line in document.lines[1:] if not _HEADING.match(line.text)]
    lines = [line for line in lines if line.words != ["EOF"]]
    if len(lines) < 2:
        raise document.error("the file ends before the depot", "it may have been cut short")
    vehicles, capacity = lines[0].values("the count of vehicles and their capacity", 2)
    depot, *customers = (TableRecord(line, line.fields(*_COLUMNS)) for line in lines[1:])
    if depot.cells.pop("delivery") + depot.cells.pop("service"):
        document.warn(depot.line, "the depot's demand and service time are not used")
    for number, customer in enumerate(customers, 1):
        customer.cells["number"] = number
    tables = {"depots.csv": [depot], "customers.csv": customers}
    return Contents(tables, {"vehicles": vehicles, "capacity": capacity})
