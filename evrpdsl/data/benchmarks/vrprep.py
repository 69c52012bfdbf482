"""VRP-REP's XML, as Montoya, Guéret, Mendoza and Villegas use it: the evrpnl set."""

from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from attrs import define, field

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord
from evrpdsl.data.benchmarks.document import Document, Line
from evrpdsl.model.diagnostics import Span, SpecError

_TABLES = {"0": "depots.csv", "1": "customers.csv", "2": "stations.csv"}
_GROUPS = ("custom", "request", "requests", "euclidean", "charging_functions")  # may be empty
_ENOUGH_DECIMALS = 6


@define
class _Element:
    """The standard library's elements do not know their line."""

    tag: str
    attributes: dict[str, str]
    line: Line
    text: str = ""
    children: list["_Element"] = field(factory=list)
    is_read: bool = False

    def all(self, tag: str) -> Iterator["_Element"]:
        pending = self.children[::-1]
        while pending:
            element = pending.pop()
            if element.tag == tag:
                yield element
            else:
                pending += element.children[::-1]

    def first(self, tag: str) -> "_Element":
        for element in self.all(tag):
            element.is_read = True
            return element
        raise self.line.error(f"this <{self.tag}> has no <{tag}>")

    def has(self, tag: str) -> bool:
        return next(self.all(tag), None) is not None

    def unread(self) -> Iterator["_Element"]:
        """The innermost elements, which hold the values."""
        pending = self.children[::-1]
        while pending:
            element = pending.pop()
            if element.tag != "info":
                pending += element.children[::-1]
                is_value = element.text.strip() or element.tag not in _GROUPS
                if is_value and not (element.children or element.is_read):
                    yield element

    def number(self, tag: str, least: float = 0.0) -> float:
        element = self.first(tag)
        return element.line.parse(element.text.strip(), f"<{tag}>", least)

    def attribute(self, name: str) -> str:
        if name not in self.attributes:
            raise self.line.error(f"this <{self.tag}> has no `{name}`")
        return self.attributes[name].strip()


def read_evrpnl(document: Document) -> Contents:
    root = _parse(document)
    vehicle = root.first("vehicle_profile")
    battery = vehicle.number("battery_capacity", least=1)
    curves = {
        function.attribute("cs_type"): _curve(function, battery)
        for function in vehicle.all("function")
    }
    requests: dict[str, _Element] = {}
    for request in root.all("request"):
        if requests.setdefault(request.attribute("node"), request) is not request:
            raise request.line.error(f"node {request.attribute('node')} has a <request> already")
    tables: dict[str, list[TableRecord]] = {name: [] for name in _TABLES.values()}
    for node in root.all("node"):
        table = _TABLES.get(node.attribute("type"))
        if table is None:
            raise node.line.error("a node's type must be 0, 1 or 2")
        cells: dict[str, Any] = {"id": node.attribute("id")}
        cells |= {axis: node.number(f"c{axis}", least=float("-inf")) for axis in "xy"}
        if table == "customers.csv":
            if cells["id"] not in requests:
                raise node.line.error(f"customer {cells['id']} has no <request>")
            cells |= _request(requests.pop(cells["id"]))
        if table == "stations.csv":
            kind = node.first("cs_type")
            if kind.text.strip() not in curves:
                raise kind.line.error(f"no charging function is named `{kind.text.strip()}`")
            cells["curve"] = curves[kind.text.strip()]
        tables[table].append(TableRecord(node.line, cells))
    for name, request in requests.items():
        raise request.line.error(f"node {name} is not a customer")
    settings: dict[str, Any] = {
        "battery": f"{battery:.15g} Wh",
        "consumption": f"{vehicle.number('consumption_rate'):.15g} Wh/km",
        "speed": f"{vehicle.number('speed_factor'):.15g} km/h",
        "shift": f"{vehicle.number('max_travel_time'):.15g} h",
    }
    units = dict.fromkeys("xy", "km") | dict.fromkeys(
        ("service", "window_start", "window_end"), "h"
    )
    contents = Contents(tables, settings, units=units)
    _read_fleet(vehicle, contents)
    if root.has("decimals") and root.number("decimals") < _ENOUGH_DECIMALS:
        root.first("decimals").is_read = False
    for element in {element.tag: element for element in list(root.unread())[::-1]}.values():
        cure = "`evrpc import` writes a spec, to which you can add it"
        document.warn(element.line, f"<{element.tag}> is not used", cure)
    return contents


def _request(request: _Element) -> dict[str, float]:
    names = {"service_time": "service", "quantity": "delivery"}
    names |= {"start": "window_start", "end": "window_end"}
    return {name: request.number(tag) for tag, name in names.items() if request.has(tag)}


def _read_fleet(vehicle: _Element, contents: Contents) -> None:
    if "number" in vehicle.attributes:
        contents.settings["vehicles"] = vehicle.line.parse(
            vehicle.attribute("number"), "`number`", 0
        )
    if vehicle.has("capacity"):
        contents.fleet["capacity"] = vehicle.number("capacity")
    if vehicle.has("max_travel_distance"):
        most = vehicle.number("max_travel_distance")
        contents.rules.append(f"require farthest: route.distance <= {most:.15g} km for route")
    depots = [cells["id"] for _, cells in contents.tables["depots.csv"]]
    for tag, name in (("departure_node", "depot"), ("arrival_node", "end")):
        ids = []
        for element in vehicle.all(tag):
            element.is_read = True
            ids.append(element.text.strip())
            if ids[-1] not in depots:
                raise element.line.error(f"node {ids[-1][:40]} is no depot")
        if ids and len(depots) > 1:
            contents.fleet[name] = ids


def _curve(function: _Element, battery: float) -> str:
    """In shares of the battery, so that it still holds when `battery` is set to another size."""
    points = [
        f"({100 * point.number('battery_level') / battery:.15g}%, "
        f"{point.number('charging_time'):.15g} h)"
        for point in function.all("breakpoint")
    ]
    if len(points) < 2:
        raise function.line.error("a charging function needs two breakpoints or more")
    return f"[{', '.join(points)}]"


def _parse(document: Document) -> _Element:
    parser = expat.ParserCreate()
    lines = {line.number: line for line in document.lines}
    top = Line(document.name, 1, "", [])
    open_elements = [_Element("file", {}, top)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag, attributes, lines.get(parser.CurrentLineNumber, top))
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def add_text(text: str) -> None:
        if not open_elements[-1].children:
            open_elements[-1].text += text

    def refuse_entity(*_: Any) -> None:
        raise lines.get(parser.CurrentLineNumber, top).error("XML entities are not supported")

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: open_elements.pop()
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler = refuse_entity
    body = document.text.lstrip()
    if body.startswith("<?xml"):  # the text is decoded already, whatever this declares
        body = body[body.find(">") + 1 :]
    skipped_lines = document.text.count("\n") - body.count("\n")
    try:
        parser.Parse("\n" * skipped_lines + body, True)
    except expat.ExpatError as error:
        place = Span(document.name, error.lineno, error.offset + 1)
        raise SpecError.at(
            place, f"this is not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    return open_elements[0]
