"""Routing problems in TSPLIB's layout, with the keys of CVRPLIB, Helsgaun's LKH-3 and PyVRP."""

import math
import re
from collections import Counter
from typing import TypeAlias

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord
from evrpdsl.data.benchmarks.document import Document
from evrpdsl.data.benchmarks.li_lim import paired
from evrpdsl.data.benchmarks.tsplib import KeyedFile
from evrpdsl.data.limits import MAX_STOPS

FIRST_LINE = re.compile(
    r"\s*(?:(?:NAME|COMMENT|TYPE|DIMENSION|CAPACITY|VEHICLES|OPTIMAL_VALUE|EDGE_WEIGHT_\w+)\s*:"
    r"|NODE_COORD_SECTION|(?-i:[A-Z_]+)\s*:(?=[\w .]*$))",
    re.IGNORECASE,
)
_TIMES = ("window_start", "window_end")
_Sections: TypeAlias = dict[str, tuple[str, ...]]  # the names of each one's columns, after the id
_COLUMNS: _Sections = {"DEMAND": ("delivery",), "TIME_WINDOW": _TIMES, "SERVICE_TIME": ("service",)}
_LOADS: _Sections = {"PICKUP_AND_DELIVERY": ("demand", *_TIMES, "service", "pickup", "delivery")}
_PAIRS: _Sections = {"PICKUP_AND_DELIVERY": ("load", *_TIMES, "service", "from", "to")}
# The types that the sections say all about, and that may be open, cumulative or asymmetric.
_KNOWN_TYPE = re.compile(r"|A?TSP(TW)?|PDPTW|(A|O|C|D|E|MD|HF|MT)*VRP([SM]PD)?(TW)?R?")
_OF_VEHICLES = {
    "capacity": "CAPACITY",
    "fixed_cost": "VEHICLES_FIXED_COST",
    "distance_cost": "VEHICLES_UNIT_DISTANCE_COST",
}


def variant(document: Document) -> str:
    file = KeyedFile(document)
    kind = file.word("TYPE")
    if "ENERGY_CAPACITY" in file.keys or file.has("STATIONS_COORD"):
        return "cevrp"
    if kind == "PDPTW" or any(
        re.match(r"\s*\S+\s+-", line.text)  # a negative demand
        for line in file.section("PICKUP_AND_DELIVERY")
    ):
        return "pdptw"
    if file.has("PICKUP_AND_DELIVERY") or kind.startswith("VRPSPD"):
        return "vrpspdtw"
    if file.has("CAPACITY") or kind.startswith("HF"):
        return "hfvrp"
    if file.has("VEHICLES_RELOAD_DEPOT") or kind.startswith("MTVRP"):
        return "mtvrptw"
    if re.fullmatch("A?TSP(TW)?", kind) and not file.has("DEMAND"):
        return "tsp"
    return "vrptw" if file.has("TIME_WINDOW") or kind.endswith("VRPTW") else "cvrp"


def read_tsp(document: Document) -> Contents:
    file = KeyedFile(document)
    contents = _contents(file, {})
    contents.settings["vehicles"] = file.number("VEHICLES", 1)
    return _finished(file, contents)


def read_cvrp(document: Document) -> Contents:
    file = KeyedFile(document)
    file.require("DEMAND")
    contents = _with_capacity(file, _contents(file, {}))
    if file.word("TYPE").startswith("CC"):
        contents.settings["vehicles"] = file.number("VEHICLES", math.inf)
    elif stated := file.number("VEHICLES", 0):
        contents.unapplied_vehicles = file.keys["VEHICLES"][0], stated
    return _finished(file, contents)


def read_vrptw(document: Document) -> Contents:
    file = KeyedFile(document)
    file.require("DEMAND", "TIME_WINDOW")
    return _finished(file, _with_fleet(file, _contents(file, {})))


def read_vrpspdtw(document: Document) -> Contents:
    file = KeyedFile(document)
    file.require("PICKUP_AND_DELIVERY")
    contents = _with_fleet(file, _contents(file, _LOADS))
    stated = [line for line, cells in contents.tables["customers.csv"] if cells.pop("demand")]
    if stated:
        document.warn(stated[0], "the demand is not used; the last two columns give the loads")
    return _finished(file, contents)


def read_pairs(document: Document) -> Contents:
    file = KeyedFile(document)
    file.require("PICKUP_AND_DELIVERY")
    contents = _with_fleet(file, _contents(file, _PAIRS))
    contents.tables |= paired(contents.tables.pop("customers.csv"))
    contents.objective = contents.objective or "total.distance"
    return _finished(file, contents)


def read_mtvrptw(document: Document) -> Contents:
    file = KeyedFile(document)
    file.require("DEMAND")
    contents = _with_fleet(file, _contents(file, {"RELEASE_TIME": ("release",)}))
    for _, cells in contents.tables["customers.csv"]:
        cells.setdefault("release", 0)
    contents.settings["trips"] = 1 + file.number("VEHICLES_MAX_RELOADS", math.inf)
    depots = {cells["id"] for _, cells in contents.tables["depots.csv"]}
    lines = file.section("VEHICLES_RELOAD_DEPOT")
    for line in lines:
        if set(line.words[1:]) != depots or len(lines) < file.number("VEHICLES", 0):
            raise line.error("every vehicle must be able to reload at every depot")
    if len(depots) > 1:
        contents.fleet["reload"] = sorted(depots)
    return _finished(file, contents)


def read_hfvrp(document: Document) -> Contents:
    """A row for each vehicle; those that are alike form a fleet."""
    file = KeyedFile(document)
    file.require("DEMAND")
    contents = _contents(file, {})
    count = int(file.number("VEHICLES", len(file.section("CAPACITY"))))
    if not 0 < count <= 10 * MAX_STOPS:
        raise document.error(f"the file has {count:,} vehicles")
    columns = []
    for name, key in _OF_VEHICLES.items():
        lines = file.section(key)
        if lines and [line.words[0] for line in lines] != [str(k + 1) for k in range(count)]:
            raise lines[-1].error(f"the {key}_SECTION must list the vehicles 1 to {count} in order")
        usual = {"fixed_cost": 0.0, "distance_cost": 1.0}.get(name)
        listed = [line.values(f"the number and `{name}` of a vehicle", 2)[1] for line in lines]
        columns.append(listed or [file.number(key, usual)] * count)
    contents.tables["fleets.csv"] = [
        TableRecord(
            document.lines[0],
            {"id": f"type{k}", "count": alike, **dict(zip(_OF_VEHICLES, kind, strict=True))},
        )
        for k, (kind, alike) in enumerate(Counter(zip(*columns, strict=True)).items(), 1)
    ]
    if not file.has("VEHICLES_UNIT_DISTANCE_COST"):
        contents.settings["cost_scale"] = 1
    return _finished(file, contents)


def read_cevrp(document: Document) -> Contents:
    file = KeyedFile(document)
    file.require("DEMAND", "STATIONS_COORD")
    contents = _with_capacity(file, _contents(file, {}, with_stations=True))
    contents.settings["battery"] = file.number("ENERGY_CAPACITY")
    contents.settings["consumption"] = file.number("ENERGY_CONSUMPTION")
    _check_count(file, "STATIONS", len(contents.tables["stations.csv"]), "stations")
    if stated := file.word("VEHICLES"):
        contents.conventions.append(f"In this set, VEHICLES ({stated}) is only the least needed.")
    return _finished(file, contents)


def _with_capacity(file: KeyedFile, contents: Contents) -> Contents:
    contents.settings["capacity"] = file.number("CAPACITY")
    return contents


def _with_fleet(file: KeyedFile, contents: Contents) -> Contents:
    contents.settings["vehicles"] = file.number("VEHICLES", math.inf)
    return _with_capacity(file, contents)


def _finished(file: KeyedFile, contents: Contents) -> Contents:
    file.finish()
    return contents


def _contents(file: KeyedFile, columns: _Sections, with_stations: bool = False) -> Contents:
    """What all these files have: sites, distances, a type and limits on a route."""
    nodes, contents = _nodes(file, _COLUMNS | columns), Contents()
    if with_stations:  # `DIMENSION` counts them in some files only
        file.word("DIMENSION")
        for line in (line for line in file.section("STATIONS_COORD") if len(line.words) > 1):
            nodes[line.words[0]] = TableRecord(line, line.fields("id", "x", "y"))
    else:
        _check_count(file, "DIMENSION", len(nodes), "nodes")
    file.set_distances(nodes, contents)
    contents.tables["depots.csv"] = _extract(file, nodes, "DEPOT", default=list(nodes)[:1])
    if with_stations:
        contents.tables["stations.csv"] = _extract(file, nodes, "STATIONS_COORD", default=[])
    service = file.number("SERVICE_TIME", 0)
    if any(service != cells.get("service", service) for _, cells in nodes.values() if service):
        file.document.warn(file.keys["SERVICE_TIME"][0], "each node's own service time is used")
    for node, (line, cells) in nodes.items():
        for section, names in (_COLUMNS | columns).items():
            if file.has(section) and names[-1] not in cells:
                raise line.error(f"node {node} is missing from the {section}_SECTION")
        if service:
            cells.setdefault("service", service)
    contents.tables["customers.csv"] = list(nodes.values())
    _apply_type(file, contents)
    # Where there are service times, TSPLIB's `DISTANCE` includes them.
    for key, measure in (("DISTANCE", "duration"), ("VEHICLES_MAX_DISTANCE", "distance")):
        if most := file.number(key, 0):
            name = "longest" if key == "DISTANCE" else "farthest"
            contents.rules.append(f"require {name}: route.{measure} <= {most:.15g} for route")
    if longest := file.number("VEHICLES_MAX_DURATION", 0):
        contents.fleet["shift"] = longest
    return contents


def _apply_type(file: KeyedFile, contents: Contents) -> None:
    kind = file.word("TYPE")
    if not _KNOWN_TYPE.fullmatch(kind):
        message = f"the TYPE `{kind[:40]}` is not known, so only the file's sections count"
        file.document.warn(file.keys["TYPE"][0], message)
    elif "O" in kind:
        contents.fleet["end"] = "anywhere"
        contents.conventions.append(f"By TYPE {kind}, a route ends at its last customer.")
    elif kind.startswith("CC"):
        contents.fleet["departure"] = 0
        contents.objective = "arrivals: sum(visit.arrival for visit)"
        contents.conventions.append(f"By TYPE {kind}, the sum of the arrival times is least.")


def _nodes(file: KeyedFile, columns: _Sections) -> dict[str, TableRecord]:
    nodes: dict[str, TableRecord] = {}
    placing = {"NODE_COORD": tuple(file.axes)}
    if file.has("NODE_COORD"):
        file.section("DISPLAY_DATA")
    elif file.has("EDGE_WEIGHT"):
        placing = {"DISPLAY_DATA": ("x", "y")}
    else:
        file.require("NODE_COORD")
    for name, names in (placing | columns).items():
        listed: set[str] = set()
        for line in file.section(name):
            node = line.words[0]
            if node in listed:
                raise line.error(f"node {node} is in this section twice", 0)
            if file.has("NODE_COORD") and name != "NODE_COORD" and node not in nodes:
                raise line.error(f"node {node} is not in the NODE_COORD_SECTION", 0)
            listed.add(node)
            cells = nodes[node].cells if node in nodes else {}
            nodes[node] = TableRecord(line, cells | line.fields("id", *names))
    if not nodes and (size := file.number("DIMENSION")) <= MAX_STOPS:
        line = file.keys["DIMENSION"][0]
        return {str(k + 1): TableRecord(line, {"id": str(k + 1)}) for k in range(int(size))}
    # The rows of a matrix follow the nodes' numbers, in whatever order those are listed.
    is_numbered = file.has("EDGE_WEIGHT") and all(node.isdecimal() for node in nodes)
    return {node: nodes[node] for node in sorted(nodes, key=int)} if is_numbered else nodes


def _check_count(file: KeyedFile, key: str, count: int, what: str) -> None:
    if file.number(key, count) != count:
        line, stated = file.keys[key]
        message = f"{key} is {stated}, but the file lists {count} {what}"
        if key == "DIMENSION":
            raise line.error(message)
        file.document.warn(line, message)


def _extract(
    file: KeyedFile, nodes: dict[str, TableRecord], section: str, default: list[str]
) -> list[TableRecord]:
    """Take the nodes that a section lists out of `nodes`, with only their place and window."""
    listed = [line for line in file.section(section) if line.words[0] != "-1"]
    taken = [] if listed else [nodes.pop(node) for node in default]
    for line in listed:
        if section == "DEPOT" and line.words[1:] not in ([], ["-1"]):
            raise line.error("expected one node's number on each line of the DEPOT_SECTION")
        if line.words[0] not in nodes:
            raise line.error(f"node {line.words[0][:40]} is unknown, or listed twice", 0)
        taken.append(nodes.pop(line.words[0]))
    kept = ("id", "x", "y", "z", *_TIMES)
    for line, cells in taken:
        for name in (name for name, value in cells.items() if value and name not in kept):
            file.document.warn(line, f"the {name} of node {cells['id']}, no customer, is not used")
    return [TableRecord(line, {k: cells[k] for k in kept if k in cells}) for line, cells in taken]
