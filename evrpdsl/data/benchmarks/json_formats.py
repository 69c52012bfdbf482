"""The sets that come as JSON: tdvrptw in Lera-Romero's layout, hhcrsp in that of Ceschia et al."""

import math
from typing import Any

import numpy as np

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord, matrix_text
from evrpdsl.data.benchmarks.document import Document, Line
from evrpdsl.data.text import parse_json
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import Floats

_REMARKS = ("name", "instance_name", "dataset_name", "area", "benchmark_name")


class _Object:
    """It notes which keys are asked for, so that `finish` can name the rest."""

    def __init__(self, document: Document, members: Any, path: str, seen: list["_Object"]) -> None:
        self.document, self.members, self.path, self._seen = document, members, path, seen
        self.line = Line(document.name, 1, "", [])
        self._used = set(_REMARKS)
        if not isinstance(members, dict):
            raise self.line.error(f"`{path.rstrip('.') or 'the file'}` must be an object")
        seen.append(self)

    @classmethod
    def of(cls, document: Document) -> "_Object":
        return cls(document, parse_json(document.text, document.name), "", [])

    def error(self, key: str, fault: str) -> SpecError:
        return self.line.error(f"`{self.path}{key}` {fault}")

    def get(self, key: str, kind: type = object) -> Any:
        self._used.add(key)
        if key not in self.members or not isinstance(self.members[key], kind):
            raise self.error(key, "is missing" if key not in self.members else "is of a wrong kind")
        return self.members[key]

    def skip(self, *keys: str) -> None:
        self._used.update(keys)

    def child(self, key: str) -> "_Object":
        return _Object(self.document, self.get(key), f"{self.path}{key}.", self._seen)

    def children(self, key: str) -> list["_Object"]:
        items = enumerate(self.get(key, list))
        return [_Object(self.document, m, f"{self.path}{key}[{k}].", self._seen) for k, m in items]

    def numbers(self, key: str, *shape: int | None, least: float = 0.0) -> Floats:
        """An array of this shape, in which None is any length above 0."""
        try:
            values = np.array(self.get(key), float)
        except (TypeError, ValueError, OverflowError):
            values = np.array(math.nan)
        sides = zip(values.shape, shape, strict=False)
        fits = values.ndim == len(shape) and all(side == (due or side or 1) for side, due in sides)
        if not (fits and np.isfinite(values).all() and (values >= least).all()):
            wanted = " by ".join(str(side or "some") for side in shape) or "one of the"
            raise self.error(key, f"must be {wanted} numbers" + " from 0 on" * (least == 0))
        return values

    def finish(self) -> None:
        unused = {
            key: each for each in self._seen[::-1] for key in each.members.keys() - each._used
        }
        for key in sorted(unused):
            self.document.warn(self.line, f"`{unused[key].path}{key[:60]}` is not used")


def read_tdvrptw(document: Document) -> Contents:
    """The last node is the depot again, as the end of a route."""
    data = _Object.of(document)
    demands = data.numbers("demands", None)
    size = len(demands)
    if (data.get("start_depot"), data.get("end_depot")) != (0, size - 1) or size < 2:
        raise data.error("end_depot", "must be the last node, and `start_depot` the first")
    windows, services = data.numbers("time_windows", size, 2), data.numbers("service_times", size)
    zones = data.numbers("speed_zones", None, 2)
    speeds = data.numbers("cluster_speeds", None, len(zones))
    distances = data.numbers("distances", size, size, least=-math.inf)
    clusters = data.numbers("clusters", size, size, least=-1)
    positions: list[dict[str, float]] = [{}] * size
    if "digraph" in data.members:
        graph = data.child("digraph")
        graph.skip("arc_count", "vertex_count")
        distances[graph.numbers("arcs", size, size) == 0] = math.inf
        if "coordinates" in graph.members:  # for the map only
            points = graph.numbers("coordinates", size, 2, least=-math.inf).tolist()
            positions = [{"x": x, "y": y} for x, y in points]
    if (zones[1:, 0] != zones[:-1, 1]).any():
        raise data.error("speed_zones", "must each begin where the one before ends")
    opens, closes = data.numbers("horizon", 2) if "horizon" in data.members else windows[0]
    home = {"window_start": max(opens, windows[0, 0]), "window_end": min(closes, windows[-1, 1])}
    names = ("delivery", "window_start", "window_end", "service")
    rows = np.column_stack([demands, windows, services]).tolist()
    customers = [
        TableRecord(
            data.line, {"id": str(k), **positions[k], **dict(zip(names, rows[k], strict=True))}
        )
        for k in range(1, size - 1)
    ]
    ids, ends = [str(k) for k in range(size - 1)], [size - 1, *range(1, size - 1)]
    steps = (zip(zones[:, 0].tolist(), each, strict=True) for each in speeds.tolist())
    contents = Contents(
        {
            "depots.csv": [TableRecord(data.line, {"id": "0", **positions[0], **home})],
            "customers.csv": customers,
        },
        {"capacity": float(data.numbers("capacity")), "speeds": [list(each) for each in steps]},
        {
            "distances.csv": matrix_text(ids, distances[:-1, ends].tolist()),
            "clusters.csv": matrix_text(ids, (np.maximum(clusters, 0)[:-1, ends] + 1).tolist()),
        },
    )
    if "vehicle_count" in data.members:
        count = float(data.numbers("vehicle_count"))
        contents.conventions.append(f"This set does not apply `vehicle_count` ({count:g}).")
    data.skip("cluster_count", "speed_zone_count")
    data.finish()
    return contents


def read_hhcrsp(document: Document) -> Contents:
    """A customer is one service for one patient."""
    data = _Object.of(document)
    offices, patients = data.children("central_offices"), data.children("patients")
    if len(offices) != 1:
        raise data.error("central_offices", "must list one office")
    usual = {
        each.get("id", str): float(each.numbers("default_duration"))
        for each in data.children("services")
    }
    sites = [TableRecord(data.line, _place(offices[0]))]
    places = [0]
    for k, patient in enumerate(patients, 1):
        visits = _visits(patient, usual)
        sites += visits
        places += [k] * len(visits)
    distances = data.numbers("distances", len(patients) + 1, len(patients) + 1)
    caregivers = [
        {"id": each.get("id", str), "abilities": "; ".join(map(str, each.get("abilities", list)))}
        for each in data.children("caregivers")
    ]
    data.finish()
    tables = {
        "depots.csv": sites[:1],
        "customers.csv": sites[1:],
        "caregivers.csv": [TableRecord(data.line, cells) for cells in caregivers],
    }
    matrix = matrix_text(
        [each.cells["id"] for each in sites], distances[places][:, places].tolist()
    )
    return Contents(tables, {}, {"distances.csv": matrix})


def _place(site: _Object) -> dict[str, Any]:
    cells = {"id": site.get("id", str)}
    if "location" in site.members:
        cells["x"], cells["y"] = site.numbers("location", 2, least=-math.inf).tolist()
    return cells


def _visits(patient: _Object, usual: dict[str, float]) -> list[TableRecord]:
    place, (opens, due) = _place(patient), patient.numbers("time_window", 2).tolist()
    visits: list[dict[str, Any]] = []
    for need in patient.children("required_caregivers"):
        skill = need.get("service", str)
        has_own = "duration" in need.members or skill not in usual
        service = float(need.numbers("duration")) if has_own else usual[skill]
        times = {"window_start": opens, "due": due, "service": service}
        link = dict.fromkeys(("follows", "least_gap", "most_gap"))
        visits.append(place | {"id": f"{place['id']}:{skill}", "skill": skill} | times | link)
    if not 1 <= len(visits) <= 2:
        raise patient.error("required_caregivers", "must list one service, or two")
    if len(visits) == 2:
        timing = patient.child("synchronization")
        if timing.get("type") not in ("simultaneous", "sequential"):
            raise timing.error("type", "must be `simultaneous` or `sequential`")
        is_sequential = timing.get("type") == "sequential"
        least, most = timing.numbers("distance", 2).tolist() if is_sequential else (0, 0)
        visits[1] |= {"follows": visits[0]["id"], "least_gap": least, "most_gap": most}
    return [TableRecord(patient.line, cells) for cells in visits]
