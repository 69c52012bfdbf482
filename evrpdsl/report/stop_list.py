"""The drivers' list: a row for each stop, each break, and each step of a night's charging."""

import math
from collections.abc import Iterator, Mapping

from evrpdsl.model.phrases import seconds_per_unit
from evrpdsl.model.plan import BreakTaken, Plan, PlugUse, Route, Stop, numbered_routes
from evrpdsl.model.problem import ALWAYS, Problem, Windows
from evrpdsl.report.cells import Cell, Cells, TimeOfDay, as_text, filled_headers, rounded
from evrpdsl.report.routes import amount_in, stops_and_breaks, trip_count
from evrpdsl.report.spreadsheet import csv_text
from evrpdsl.report.text import headed, load_unit, moment

OF_THE_ROUTE = ("route", "fleet", "period")
OF_THE_POSITION = ("lat", "lon", "x", "y")
_ALWAYS = ("route", "fleet", "stop", "id")
_MEASURES = {
    "charged": "energy",
    "battery": "energy",
    "wait": "time",
    "speed": "speed",
    "lateness": "time",
}


def stop_list(problem: Problem, plan: Plan) -> str:
    def shown(cell: Cell) -> Cell:
        return as_text(cell, plan.units) if isinstance(cell, TimeOfDay) else cell

    rows = StopList(problem, plan).rows()
    headers = list(rows[0] if rows else _ALWAYS)
    return csv_text([headers, *([shown(cell) for cell in row.values()] for row in rows)])


def window_text(windows: Windows, units: Mapping[str, str]) -> str:
    def one(opens: float, closes: float) -> str:
        if closes == math.inf:
            return f"from {moment(opens, units)}"
        # A spreadsheet would take 8-12 for a date.
        between = "-" if seconds_per_unit(units) else " to "
        return f"{moment(opens, units)}{between}{moment(closes, units)}"

    return "" if windows == ALWAYS else " or ".join(one(*window) for window in windows)


class StopList:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.units = problem, plan, plan.units
        self._requests = {request.id: request for request in problem.requests}
        self._reloads = any(trip_count(route) > 1 for route in plan.routes)
        self._power = headed("power", self.units.get("power"))
        self._uses: dict[tuple[str, int], list[PlugUse]] = {}
        for site in plan.charging:
            for use in site.uses:
                self._uses.setdefault((site.id, use.route), []).append(use)
        before = [*OF_THE_ROUTE, "trip", "stop", "id", "kind", "request"]
        after = [*self._facts(Stop(id=problem.sites[0].id)), "plug", self._power, *OF_THE_POSITION]
        taken = {header.casefold() for header in (*before, *after)}
        self.own_headers = {
            header: f"{header} (own)" if header.casefold() in taken else header
            for details in [s.details for s in problem.sites]
            + [r.details for r in problem.requests]
            for header in details
        }
        self._headers = [*before, *self.own_headers.values(), *after]

    def rows(self) -> list[Cells]:
        """Of all routes, with only the columns that the plan fills."""
        routes = numbered_routes(self.plan).items()
        rows = [row for number, route in routes for row in self.of_route(number, route)]
        headers = filled_headers(rows, _ALWAYS)
        return [{header: row[header] for header in headers} for row in rows]

    def of_route(self, number: int, route: Route) -> Iterator[Cells]:
        blank: Cells = dict.fromkeys(self._headers)
        blank |= {"route": number, "fleet": route.fleet, "period": route.period}
        trip = order = 0
        for item in stops_and_breaks(route):
            if isinstance(item, BreakTaken):
                times = self._times(start=item.start, departure=item.start + (item.duration or 0))
                cells: Cells = {"id": item.name, "kind": "break", **times}
            else:
                trip, order = trip + (order == 0 or item.kind == "reload"), order + 1
                cells = {"stop": order, **self._stop(item), "plug": self._plug(number, item)}
            yield blank | cells | {"trip": trip if self._reloads else None}
        yield from (blank | cells for cells in self._night(number, route))

    def windows(self, stop: Stop) -> Windows:
        if request := self._requests.get(stop.request or ""):
            return (request.dropoff if stop.kind == "dropoff" else request.pickup).windows
        return self.problem.sites[self.problem.index[stop.id]].windows

    def details(self, stop: Stop) -> dict[str, str]:
        """The user's own columns: those of the site, and of the request served there."""
        details = dict(self.problem.sites[self.problem.index[stop.id]].details)
        request = self._requests.get(stop.request or "")
        for header, text in request.details.items() if request else ():
            details[header] = ", ".join(dict.fromkeys([text, details.get(header, text)]))
        return details

    def _stop(self, stop: Stop) -> Cells:
        x, y = self.problem.sites[self.problem.index[stop.id]].position or (None, None)
        return {
            "id": stop.id,
            "kind": stop.kind,
            "request": stop.request,
            **{self.own_headers[header]: text for header, text in self.details(stop).items()},
            **self._facts(stop),
            **({"lat": y, "lon": x} if self.problem.geographic else {"x": x, "y": y}),
        }

    def _facts(self, stop: Stop) -> Cells:
        cells: Cells = {"window": window_text(self.windows(stop), self.units) or None}
        cells |= self._times(arrival=stop.arrival, start=stop.start, departure=stop.departure)
        for name in ("delivered", "picked_up", "load"):
            for dimension in self.problem.dimensions:
                header = headed(f"{name}_{dimension}".rstrip("_"), load_unit(self.units, dimension))
                cells[header] = rounded(amount_in(getattr(stop, name), dimension))
        for name, kind in _MEASURES.items():
            cells[headed(name, self.units.get(kind))] = rounded(getattr(stop, name))
        return cells

    def _times(self, **times: float | None) -> Cells:
        clock = seconds_per_unit(self.units) is not None
        return {
            name: TimeOfDay(time) if clock and time is not None else rounded(time)
            for name, time in times.items()
        }

    def _plug(self, number: int, stop: Stop) -> int | None:
        uses = (use for use in self._uses.get((stop.id, number), ()) if not use.night)
        return next((use.plug for use in uses if abs(use.start - (stop.start or 0)) < 1e-4), None)

    def _night(self, number: int, route: Route) -> Iterator[Cells]:
        depot = route.stops[-1].id
        plug = next((use.plug for use in self._uses.get((depot, number), ()) if use.night), None)
        for step in route.night.power if route.night else ():
            charged = step.power / self.problem.units.power_scale * (step.end - step.start)
            yield {
                "id": depot,
                "kind": "night",
                **self._times(start=step.start, departure=step.end),
                headed("charged", self.units.get("energy")): rounded(charged),
                "plug": plug,
                self._power: rounded(step.power),
            }
