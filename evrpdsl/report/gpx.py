"""A plan as GPX 1.1: each route's stops, and its track where the roads are known."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from evrpdsl._version import __version__
from evrpdsl.model.plan import Plan, Stop, numbered_routes
from evrpdsl.report.routes import fleet_of
from evrpdsl.report.shapes import CREDIT, Shapes
from evrpdsl.report.stop_list import StopList, window_text
from evrpdsl.report.text import moment, one_line

_NAMESPACE = "http://www.topografix.com/GPX/1/1"


def gpx(shapes: Shapes, plan: Plan) -> str:
    problem, stop_list = shapes.problem, StopList(shapes.problem, plan)
    root = Element("gpx", version="1.1", creator=f"evrpdsl {__version__}", xmlns=_NAMESPACE)
    _add(root, "metadata", name=problem.name, desc=CREDIT if shapes.has_roads else "")
    routes = numbered_routes(plan)
    for number, route in routes.items():
        period = f", period {route.period}" if route.period else ""
        element = _add(root, "rte", name=f"Route {number}", desc=f"{route.fleet}{period}")
        for order, stop in enumerate(route.stops, 1):
            if position := problem.sites[problem.index[stop.id]].position:
                texts = {"name": f"{order} {stop.id}", "desc": _description(stop_list, stop)}
                _add(element, "rtept", position, **texts, type=stop.kind or "")
    for number, route in routes.items():  # the schema wants all tracks after all routes
        if fleet_of(problem, route).roads:
            segment = SubElement(_add(root, "trk", name=f"Route {number}"), "trkseg")
            for position in shapes.line(route):
                _add(segment, "trkpt", position)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _description(stop_list: StopList, stop: Stop) -> str:
    window = window_text(stop_list.windows(stop), stop_list.units)
    parts = [
        "" if stop.start is None else moment(stop.start, stop_list.units),
        stop.request and f"{stop.kind} {stop.request}",
        window and f"window {window}",
        *(f"{header}: {text}" for header, text in stop_list.details(stop).items()),
    ]
    return "; ".join(filter(None, parts))


def _add(
    parent: Element, tag: str, position: tuple[float, float] | None = None, **texts: str
) -> Element:
    element = SubElement(parent, tag)
    if position:
        element.attrib = {"lat": f"{position[1]:.6f}", "lon": f"{position[0]:.6f}"}
    for name, text in texts.items():
        if text:
            SubElement(element, name).text = re.sub("[\ufffe\uffff]", "?", one_line(text))
    return element
