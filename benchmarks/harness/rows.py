"""The rows of a data folder's `best_known.csv`, and the time that each is given."""

import csv
import re
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

TOLERANCE = 0.01  # published values are rounded or truncated to two decimals

# The set, a pattern for the row's label, and seconds. The first match holds.
_SEARCH_SECONDS = (
    ("cevrp", r"^E-", 10),
    ("cvrp", r"^X-", 30),
    ("cvrp", r"", 120),
    ("eadarp", r"^[au]\d-([123]\d|40)-", 10),
    ("evrpnl", r"plugs=", 60),
    ("evrpnl", r"c10s", 5),
    ("evrpnl", r"c[24]0s", 10),
    ("evrptw", r"C\d+\.", 5),
    ("evrptw_spd", r"C\d+\.", 5),
    ("evrptw_spd", r"", 30),
    ("hfvrp", r"", 30),
    ("hhcrsp", r"_(10|25)_", 10),
    ("lrp", r"^coord[25]0-", 10),
    ("mtvrptw", r"", 30),
    ("pdptw", r"", 30),
    ("prp", r"^UK10_", 5),
    ("prp", r"", 30),
    ("solomon", r"", 10),
    ("tdvrptw", r"", 30),
    ("vrpspdtw", r"p\d{4}\.", 10),
    ("vrpspdtw", r"", 30),
    ("vrptw", r"", 30),
)
_EXACT_SECONDS = (
    ("eadarp", r"", 600),
    ("evrptw", r"_21\.(?!.*customers=25)", 300),
    ("solomon", r"=100", 300),
)
_USUAL_SECONDS = 60


@dataclass(frozen=True)
class Row:
    set: str
    file: str
    settings: str  # `name=value` pairs, separated by blanks
    vehicles: int | None  # given where the fewest vehicles come first
    objective: float | None
    path: Path

    @property
    def label(self) -> str:
        return f"{self.file} {self.settings}".strip()

    @property
    def record_name(self) -> str:
        """Of the file in which a plan for this row is kept."""
        return f"{self.label.replace(' ', '_')}.json"

    @property
    def params(self) -> dict[str, str]:
        return dict(pair.split("=", 1) for pair in self.settings.split())

    def given(self, settings: list[str]) -> "Row":
        """With further `name=value` pairs. If they change it, no best value is known."""
        params = self.params | dict(pair.split("=", 1) for pair in settings)
        if params == self.params:
            return self
        text = " ".join(map("=".join, params.items()))
        return replace(self, settings=text, vehicles=None, objective=None)

    def seconds(self, method: str) -> float:
        limits = _EXACT_SECONDS if method == "exact" else _SEARCH_SECONDS
        matching = (
            seconds
            for name, pattern, seconds in limits
            if name == self.set and re.search(pattern, self.label)
        )
        return float(next(matching, _USUAL_SECONDS))


def read_rows(data: Path, sets: list[str], only: str = "", skip: str | None = None) -> list[Row]:
    """The rows of these sets, or of `all`. `only` and `skip` are searched for in the label."""
    listing = data / "best_known.csv"
    if not listing.is_file():
        raise SystemExit(
            f"{listing} does not exist; benchmarks/README.md describes the data folder"
        )
    with listing.open(newline="", encoding="utf-8-sig") as file:
        rows = [
            Row(
                record["set"],
                record["file"],
                record["settings"],
                int(record["vehicles"]) if record["vehicles"] else None,
                float(record["objective"]),
                data / record["set"] / record["file"],
            )
            for record in csv.DictReader(file)
        ]
    known = list(dict.fromkeys(row.set for row in rows))
    if unknown := set(sets) - {*known, "all"}:
        raise SystemExit(f"no set named {', '.join(unknown)}; there are: {', '.join(known)}")
    chosen = [
        row
        for name in (known if "all" in sets else sets)
        for row in rows
        if row.set == name
        and re.search(only, row.label)
        and not (skip and re.search(skip, row.label))
    ]
    if not chosen:
        raise SystemExit("no row matches the filters")
    return chosen


def sampled(rows: list[Row], count: int) -> list[Row]:
    """Each set's rows are cut into `count` equal runs, and the middle one of each is taken."""
    chosen = []
    for _, group in groupby(rows, key=lambda row: row.set):
        own = list(group)
        chosen += dict.fromkeys(own[(2 * k + 1) * len(own) // (2 * count)] for k in range(count))
    return chosen
