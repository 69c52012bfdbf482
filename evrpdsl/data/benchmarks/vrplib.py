"""Files of keywords and sections, after TSPLIB: the cvrp, vrptw, vrpspdtw and cevrp sets."""

import re

import numpy as np

from evrpdsl.data.benchmarks.benchmark import Contents, Record, matrix_text
from evrpdsl.data.benchmarks.document import Document, Line

FIRST_LINE = re.compile(
    r"\s*(?:(?:NAME|COMMENT|TYPE|DIMENSION|CAPACITY|VEHICLES|OPTIMAL_VALUE)\s*:|NODE_COORD_SECTION)",
    re.IGNORECASE,
)
_COLUMNS: dict[str, tuple[str | None, ...]] = {
    "NODE_COORD": ("x", "y"),
    "DISPLAY_DATA": ("x", "y"),
    "DEMAND": ("delivery",),
    "TIME_WINDOW": ("window_start", "window_end"),
    "SERVICE_TIME": ("service",),
    "PICKUP_AND_DELIVERY": (None, "window_start", "window_end", "service", "pickup", "delivery"),
}
_OTHER_SECTIONS = ("DEPOT", "STATIONS_COORD", "EDGE_WEIGHT")
_DISTANCES = {
    "EXACT_2D": "euclidean",
    "CEIL_2D": "ceil(euclidean)",
    "FLOOR_2D": "floor(euclidean)",
    "MAN_2D": "round(manhattan)",
    "EXPLICIT": 'matrix("distances.csv")',
}
# The cells that each layout lists, row by row: a triangle, and its offset from the diagonal.
_TRIANGLES = {
    "LOWER_ROW": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_ROW": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
}


def variant(document: Document) -> str:
    text = document.text.upper()
    if "ENERGY_CAPACITY" in text or "STATIONS_COORD_SECTION" in text:
        return "cevrp"
    if "PICKUP_AND_DELIVERY_SECTION" in text or re.search(r"TYPE\s*:\s*VRPSPD", text):
        return "vrpspdtw"
    if "TIME_WINDOW_SECTION" in text or re.search(r"TYPE\s*:\s*C?VRPTW", text):
        return "vrptw"
    return "cvrp"


def read_cvrp(document: Document) -> Contents:
    return _File(document, "DEMAND").contents({})


def read_vrptw(document: Document) -> Contents:
    file = _File(document, "DEMAND", "TIME_WINDOW")
    return file.contents({"vehicles": file.vehicles()})


def read_vrpspdtw(document: Document) -> Contents:
    file = _File(document, "PICKUP_AND_DELIVERY")
    return file.contents({"vehicles": file.vehicles()})


def read_cevrp(document: Document) -> Contents:
    file = _File(document, "DEMAND", "STATIONS_COORD")
    battery, consumption = file.number("ENERGY_CAPACITY"), file.number("ENERGY_CONSUMPTION")
    return file.contents({"battery": battery, "consumption": consumption}, with_stations=True)


class _File:
    def __init__(self, document: Document, *needed: str) -> None:
        self.document = document
        self.keys: dict[str, tuple[Line, str]] = {}
        self.sections: dict[str, list[Line]] = {}
        self._split()
        for name in needed:
            if name not in self.sections:
                raise document.error(f"the file has no {name}_SECTION", "it may be cut short")

    def _split(self) -> None:
        current: list[Line] | None = None
        for line in self.document.lines:
            key, colon, value = (part.strip() for part in line.text.partition(":"))
            name = key.upper().removesuffix("_SECTION")
            if name == "EOF":
                return
            if name != key.upper():
                if name not in (*_COLUMNS, *_OTHER_SECTIONS) or name in self.sections:
                    fault = "is there twice" if name in self.sections else "is not supported"
                    raise line.error(f"the section `{key[:60]}` {fault}")
                current = self.sections[name] = []
            elif colon:
                self.keys[name] = line, value
            elif current is None:
                raise line.error("expected `KEY : value`, or the name of a section")
            else:
                current.append(line)

    def number(self, key: str, default: float | None = None) -> float:
        if key in self.keys:
            line, text = self.keys[key]
            return line.parse(text, key, least=0)
        if default is None:
            raise self.document.error(f"the file has no `{key}`", f"add a line `{key} : ...`")
        return default

    def word(self, key: str) -> str:
        return self.keys[key][1].upper() if key in self.keys else ""

    def vehicles(self) -> float:
        """Without a stated limit, one for each stop is as good as none."""
        return self.number("VEHICLES", max(map(len, self.sections.values())))

    def contents(self, numbers: dict[str, float], with_stations: bool = False) -> Contents:
        nodes = self._nodes()
        ids = list(nodes)
        if not with_stations:  # with stations, `DIMENSION` counts them in some files only
            self._check_dimension(len(ids))
        tables = {"depots.csv": self._extract(nodes, "DEPOT", default=ids[:1])}
        if with_stations:
            tables["stations.csv"] = self._extract(nodes, "STATIONS_COORD", default=[])
        elif self.sections.get("STATIONS_COORD"):
            raise self.sections["STATIONS_COORD"][0].error("only the cevrp format has stations")
        tables["customers.csv"] = self._customers(nodes)
        settings: dict[str, float | str] = {"capacity": self.number("CAPACITY"), **numbers}
        kind = self.word("EDGE_WEIGHT_TYPE") or self.word("EDGE_WEIGHT_FORMAT") or "EUC_2D"
        if kind in _DISTANCES:
            settings["distance"] = _DISTANCES[kind]
        elif kind != "EUC_2D":  # which each set rounds in its own way, as its spec says
            line = (self.keys.get("EDGE_WEIGHT_TYPE") or self.keys["EDGE_WEIGHT_FORMAT"])[0]
            raise line.error(f"distances of the type `{kind[:40]}` are not supported")
        matrices = {"distances.csv": self._matrix(ids)} if kind == "EXPLICIT" else {}
        longest = self.number("DISTANCE", 0)
        rules = [f"require longest: route.duration <= {longest} for route"] if longest else []
        return Contents(tables, settings, matrices, rules)

    def _nodes(self) -> dict[str, Record]:
        nodes: dict[str, Record] = {}
        has_positions = "NODE_COORD" in self.sections
        if not has_positions and "EDGE_WEIGHT" not in self.sections:
            raise self.document.error("the file has no NODE_COORD_SECTION")
        for name, columns in _COLUMNS.items():
            listed: set[str] = set()
            for line in self.sections.get(name, ()):
                node = line.words[0]
                if node in listed:
                    raise line.error(f"node {node} is in this section twice", 0)
                if has_positions and name != "NODE_COORD" and node not in nodes:
                    raise line.error(f"node {node} is not in the NODE_COORD_SECTION", 0)
                listed.add(node)
                cells = nodes[node].cells if node in nodes else {}
                nodes[node] = Record(line, cells | line.fields("id", *columns))
        for line in self.sections.get("STATIONS_COORD", ()):
            if len(line.words) > 1:
                nodes[line.words[0]] = Record(line, line.fields("id", "x", "y"))
        return nodes

    def _check_dimension(self, count: int) -> None:
        if self.number("DIMENSION", count) != count:
            line, stated = self.keys["DIMENSION"]
            raise line.error(f"DIMENSION is {stated}, but the file lists {count} nodes")

    def _extract(self, nodes: dict[str, Record], section: str, default: list[str]) -> list[Record]:
        """Take the nodes that a section lists out of `nodes`, with only their place and window."""
        listed = [line for line in self.sections.get(section, ()) if line.words[0] != "-1"]
        taken = [] if listed else [nodes.pop(node) for node in default]
        for line in listed:
            if line.words[0] not in nodes:
                raise line.error(f"node {line.words[0][:40]} is unknown, or listed twice", 0)
            taken.append(nodes.pop(line.words[0]))
        kept = ("id", "x", "y", "window_start", "window_end")
        return [Record(line, {k: cells[k] for k in kept if k in cells}) for line, cells in taken]

    def _customers(self, nodes: dict[str, Record]) -> list[Record]:
        service = self.number("SERVICE_TIME", 0)
        for node, (line, cells) in nodes.items():
            for name in self.sections.keys() & _COLUMNS.keys():
                if _COLUMNS[name][-1] not in cells:
                    raise line.error(f"node {node} is missing from the {name}_SECTION")
            if service:
                cells.setdefault("service", service)
        return list(nodes.values())

    def _matrix(self, ids: list[str]) -> str:
        lines = self.sections.get("EDGE_WEIGHT", [])
        listed = [line.value(k, "a distance", 0) for line in lines for k in range(len(line.words))]
        layout, size = self.word("EDGE_WEIGHT_FORMAT") or "FULL_MATRIX", len(ids)
        if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
            raise self.keys["EDGE_WEIGHT_FORMAT"][0].error("this layout is not supported")
        triangle, offset = _TRIANGLES.get(layout, (None, 0))
        expected = size * (size + 1 - 2 * abs(offset)) // 2 if triangle else size * size
        if len(listed) != expected:
            message = f"the EDGE_WEIGHT_SECTION has {len(listed):,} distances, not {expected:,}"
            raise lines[-1].error(message) if lines else self.document.error(message)
        if triangle is None:
            return matrix_text(ids, np.reshape(listed, (size, size)).tolist())
        values = np.zeros((size, size))
        values[triangle(size, offset)] = listed
        return matrix_text(ids, np.maximum(values, values.T).tolist())
