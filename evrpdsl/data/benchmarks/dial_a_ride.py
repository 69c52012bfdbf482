"""The format of Bongiovanni, Kaspi and Geroliminis: the eadarp set."""

from typing import Any

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord, matrix_text
from evrpdsl.data.benchmarks.document import Document, Line

_NODE_COLUMNS = ("id", "x", "y", "service", "load", "window_start", "window_end")


def read_eadarp(document: Document) -> Contents:
    header = document.take("its header")
    vehicles = header.count(0, "the count of vehicles")
    nodes = _nodes(document)
    ids = list(nodes)
    places, requests = _requests(header, nodes)
    document.take("the common end depot")  # neither it nor the common origin is ever visited
    origin_line, end_line = document.take("the origins"), document.take("the end depots")
    origin_line.values("the vehicles' origins", vehicles)
    depots = {name: _site(nodes, origin_line, k) for k, name in enumerate(origin_line.words)}
    for k, name in enumerate(end_line.words):
        depots[name] = _site(nodes, end_line, k)
        depots[name].cells["max_visits"] = 1
    station_line = document.take("the stations")
    stations = [_site(nodes, station_line, k) for k in range(len(station_line.words))]
    fleets = [
        TableRecord(origin_line, {"id": f"vehicle_{k}", "depot": name})
        for k, name in enumerate(origin_line.words, 1)
    ]
    _add_column(document, requests, "max_ride")
    for name in ("capacity", "initial", "battery"):
        _add_column(document, fleets, name)
    end_ratio = _common_value(document.take("the end ratios"), "the end ratio")
    _add_column(document, stations, "power")
    consumption = _common_value(document.take("the consumption"), "the consumption")
    driving_weight, riding_weight = document.take("the weights").values("the weights", 2)
    settings: dict[str, Any] = {
        "end_ratio": end_ratio,
        "consumption": consumption,
        "driving_weight": driving_weight,
        "riding_weight": riding_weight,
        "end": end_line.words,
    }
    tables = {
        "depots.csv": list(depots.values()),
        "places.csv": places,
        "stations.csv": stations,
        "requests.csv": requests,
        "vehicles.csv": fleets,
    }
    said = []
    if max(cells["window_end"] for _, cells in depots.values()) > (
        horizon := header.value(-1, "it")
    ):
        said.append(f"The depots' windows hold, not the horizon ({horizon:g}).")
    if not document.rest:
        return Contents(tables, settings, conventions=said)
    minutes = [document.take("a row of the matrix").values("the minutes", len(ids)) for _ in ids]
    document.finish()
    settings["distance"] = '2 * matrix("minutes.csv")'
    for _, cells in (*depots.values(), *places, *stations):  # these files give latitude first
        cells["x"], cells["y"] = cells["y"], cells["x"]
    said.append("The file's minutes are doubled, as in the published results.")
    return Contents(tables, settings, {"minutes.csv": matrix_text(ids, minutes)}, conventions=said)


def _nodes(document: Document) -> dict[str, TableRecord]:
    """Read up to and including the line that holds only the common origin."""
    nodes: dict[str, TableRecord] = {}
    while len((line := document.take("the list of depots")).words) > 1:
        if line.words[0] in nodes:
            raise line.error(f"node {line.words[0]} is there twice", 0)
        nodes[line.words[0]] = TableRecord(line, line.fields(*_NODE_COLUMNS))
    return nodes


def _requests(
    header: Line, nodes: dict[str, TableRecord]
) -> tuple[list[TableRecord], list[TableRecord]]:
    count = header.count(1, "the count of requests")
    if len(nodes) < 2 * count:
        raise header.error(f"{count} requests need {2 * count} nodes; there are {len(nodes)}", 1)
    places = list(nodes.values())[: 2 * count]
    requests = []
    for pickup, dropoff in zip(places[:count], places[count:], strict=True):
        origin, target, load = pickup.cells["id"], dropoff.cells["id"], pickup.cells.pop("load")
        if load < 0 or dropoff.cells.pop("load") != -load:
            raise dropoff.line.error(f"node {target} must drop off what node {origin} picks up", 4)
        cells = {"id": f"R{origin}", "from": origin, "to": target, "load": load}
        requests.append(TableRecord(pickup.line, cells))
    return places, requests


def _site(nodes: dict[str, TableRecord], listing: Line, word: int) -> TableRecord:
    if listing.words[word] not in nodes:
        raise listing.error(f"there is no node {listing.words[word][:40]}", word)
    line, cells = nodes[listing.words[word]]
    return TableRecord(line, {name: value for name, value in cells.items() if name != "load"})


def _add_column(document: Document, records: list[TableRecord], name: str) -> None:
    """A line with a value for each record, or one for all."""
    line = document.take(f"the values of `{name}`")
    is_shared = len(line.words) == 1
    values = line.values(f"`{name}`", 1 if is_shared else len(records))
    for k, record in enumerate(records):
        record.cells[name] = values[0 if is_shared else k]


def _common_value(line: Line, what: str) -> float:
    values = line.values(what, len(line.words))
    if len(set(values)) > 1:
        raise line.error(f"{what} must be the same for all vehicles")
    return values[0]
