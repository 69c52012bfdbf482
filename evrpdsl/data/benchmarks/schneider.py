"""The format of Schneider, Stenger and Goeke: the evrptw and evrptw_spd sets."""

from collections.abc import Mapping
from typing import Any

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord
from evrpdsl.data.benchmarks.document import Document

_TABLES = {"d": "depots.csv", "f": "stations.csv", "c": "customers.csv"}
_PARAMS = {"Q": "battery", "C": "capacity", "r": "consumption", "g": "recharge_time", "v": "speed"}
_SITE_COLUMNS = {
    "stringid": "id",
    "x": "x",
    "y": "y",
    "readytime": "window_start",
    "duedate": "window_end",
    "servicetime": "service",
}
_STATIONS_PER_DEPOT = 4


def read_evrptw(document: Document) -> Contents:
    return Contents(*_read(document, {"demand": "delivery"}))


def read_evrptw_spd(document: Document) -> Contents:
    loads = {"delivery_demand": "delivery", "pickup_demand": "pickup"}
    said = ["The loads are `delivery_demand` and `pickup_demand`, not `demand`."]
    return Contents(*_read(document, loads), conventions=said)


def read_fuzzy_lrp(document: Document) -> Contents:
    """Every fourth station, from the second on, is also offered as the site of a depot."""
    tables, settings = _read(document, {"demand": "demand"})
    tables["depots.csv"] += [
        TableRecord(line, cells | {"id": f"D{cells['id']}"})
        for line, cells in tables["stations.csv"][1::_STATIONS_PER_DEPOT]
    ]
    return Contents(tables, settings)


def _read(
    document: Document, load_columns: Mapping[str, str]
) -> tuple[dict[str, list[TableRecord]], dict[str, Any]]:
    header = document.take("its header")
    titles = [word.casefold() for word in header.words]
    columns = {**_SITE_COLUMNS, **load_columns}
    if missing := [title for title in ("type", *columns) if title not in titles]:
        raise header.error(f"the header lacks the column `{missing[0]}`")
    for word in (w for w in header.words if w.casefold() not in ("type", "demand", *columns)):
        document.warn(header, f"the column `{word[:40]}` is not used")
    tables: dict[str, list[TableRecord]] = {name: [] for name in _TABLES.values()}
    settings: dict[str, float] = {}
    for line in document.rest:
        if "/" in line.text:
            if line.words[0] not in _PARAMS:
                raise line.error(f"expected one of the parameters {', '.join(_PARAMS)}", 0)
            name = _PARAMS[line.words[0]]
            settings[name] = line.parse(line.text.split("/")[1].strip(), f"`{name}`", least=0)
            continue
        cells = line.fields(*(columns.get(title) for title in titles))
        kind = line.words[titles.index("type")].casefold()
        if kind not in _TABLES:
            raise line.error("the type must be `d`, `f` or `c`", titles.index("type"))
        if kind != "c":
            cells = {name: cells[name] for name in _SITE_COLUMNS.values()}
        else:
            cells["number"] = len(tables["customers.csv"]) + 1
        tables[_TABLES[kind]].append(TableRecord(line, cells))
    for letter, name in _PARAMS.items():
        if name not in settings:
            raise document.error(f"the file lacks its line `{letter}`, the {name}")
    if not tables["depots.csv"]:  # evrptw_spd has only the station that stands at the depot
        at_home = (record for record in tables["stations.csv"] if record.cells["id"] == "S0")
        tables["depots.csv"] = [TableRecord(line, cells | {"id": "D0"}) for line, cells in at_home]
    return tables, settings
