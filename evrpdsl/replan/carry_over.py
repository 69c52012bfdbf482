"""The remainder's rules and objectives: the original's, with what the past adds to them.

A sum over a route gets that route's past as a constant, and a resource starts at its level.
Stand-ins count towards nothing.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import ONE, ZERO, apply, both, plus, rewrite
from evrpdsl.analysis.structure import ON_ROUTES, outer_scopes
from evrpdsl.model.expressions import (
    Aggregate,
    Axis,
    Data,
    Expression,
    NamedVisit,
    ResourceLevel,
    Scope,
    Variable,
    constant,
)
from evrpdsl.model.problem import Figure, Fleet, Resource, Rule
from evrpdsl.replan.remainder import Remainder, VehicleUnderWay
from evrpdsl.verify.elements import Element
from evrpdsl.verify.interpreter import Bindings

SomeFigure = TypeVar("SomeFigure", bound=Figure)


class CarryOver:
    def __init__(self, rest: Remainder) -> None:
        self.rest, self.original, self.interpreter = rest, rest.original, rest.past.interpreter
        self.past = {event for route in rest.past.fixed for event in route.events}
        self.visits_so_far = self._visits_so_far()
        self.is_real = np.array([k not in rest.stand_ins for k in range(len(rest.sites))], float)
        self._energies: dict[tuple[int, bool | None], Expression] = {}
        self._known: dict[int, tuple[Expression, Expression]] = {}

    def figure(self, figure: SomeFigure) -> SomeFigure:
        return evolve(figure, expression=self.moved(figure.expression))

    def fleet(self, number: int) -> Fleet:
        """The battery starts as the day did, for the night's sake; the first arc takes the rest."""
        fleet = self.rest.fleets[number]
        if fleet.energy is None:
            return fleet
        vehicle = next((each for each in self.rest.vehicles if each.fleet == number), None)
        kind = id(fleet.energy), vehicle.ready > vehicle.departure if vehicle else None
        if kind not in self._energies:  # fleets with one expression share their matrices
            energy = rewrite(fleet.energy, lambda n: self.moved(n) if isinstance(n, Data) else None)
            if kind[1]:
                energy = apply("if", Data(self.is_real, ("to",), "real"), energy, ZERO)
            self._energies[kind] = plus(energy, self._drained) if vehicle else energy
        return evolve(fleet, energy=self._energies[kind])

    def resource(self, index: int) -> Resource:
        resource = self.original.resources[index]
        start = self.moved(resource.start)
        if self.rest.vehicles:
            levels = self._by_fleet(lambda vehicle: self._levels(vehicle)[index])
            start = apply("if", self._by_fleet(lambda _: 1.0), levels, start)
        updates = {event: self.moved(update) for event, update in resource.updates.items()}
        for event, update in updates.items():
            if event != "reload" and (real := self._real(event)):
                updates[event] = apply("if", real, update, ResourceLevel(index))
        return evolve(resource, start=start, updates=updates)

    def rule(self, rule: Rule) -> Rule:
        condition = both(self._real(rule.scope), rule.condition and self.moved(rule.condition))
        return evolve(rule, holds=self.moved(rule.holds), condition=condition)

    def moved(self, expression: Expression) -> Expression:
        return rewrite(expression, self.replacement)

    def replacement(self, node: Expression) -> Expression | None:
        if id(node) not in self._known:  # what is shared stays shared
            match node:
                case Data():
                    moved: Expression = self._data(node)
                case Variable():
                    moved = plus(node, self._offset(node))
                case NamedVisit():
                    moved = evolve(node, site=self._named_sites(node.site))
                case Aggregate():
                    moved = self._aggregate(node)
                case _:
                    return None
            self._known[id(node)] = node, moved
        return self._known[id(node)][1]

    def _data(self, data: Data) -> Data:
        rest, values = self.rest, data.values
        origins = {"fleet": rest.fleet_origins, "ride": rest.request_origins}
        for k, axis in enumerate(data.axes):
            if axis != "period":
                values = values.take(np.array(origins.get(axis, rest.site_origins), int), k)
        return evolve(data, values=values) if data.axes else data

    def _named_sites(self, sites: Data) -> Data:
        known = [self.rest.site_of.get(k, -1) for k in range(len(self.original.sites))]
        moved = self._data(sites)
        return evolve(moved, values=np.asarray(np.array([*known, -1.0])[moved.values.astype(int)]))

    def _real(self, scope: Scope | None) -> Data | None:
        """Whether an element of the scope is more than a stand-in; None if they all are."""
        kinds = {self.rest.sites[k].kind for k in self.rest.stand_ins}
        axes: dict[Scope | None, tuple[Axis, set[str]]] = {
            "arc": ("to", {"customer", "place", "station"}),
            "visit": ("visit", {"customer"}),
            "stock": ("stock", {"customer"}),
            "site": ("site", {"depot", "station"}),
        }
        axis, affected = axes.get(scope, ("site", set()))
        return Data(self.is_real, (axis,), "real") if kinds & affected else None

    def _by_fleet(self, value: Callable[[VehicleUnderWay], float]) -> Data:
        values = np.zeros(len(self.rest.fleets))
        for vehicle in self.rest.vehicles:
            values[vehicle.fleet] = value(vehicle)
        return _unless_zero(values, "fleet")

    @cached_property
    def _drained(self) -> Data:
        values = np.zeros(len(self.rest.sites))
        for vehicle in self.rest.vehicles:
            values[vehicle.depot] = _drained(vehicle)
        return _unless_zero(values, "from")

    def _offset(self, variable: Variable) -> Expression:
        """What the past adds to a variable of the remainder."""
        scope, name = variable.scope, variable.name
        if scope == "route":
            return self._by_fleet(lambda vehicle: _so_far(vehicle, name, None))
        if scope == "trip":
            return self._on_the_first_trip(lambda v: _trip_so_far(v, name))
        if (scope, name) == ("arc", "energy") and self._drained is not ZERO:
            return evolve(self._drained, values=-self._drained.values)
        if (scope, name) == ("site", "visits"):
            visits = [self.visits_so_far[origin] for origin in self.rest.site_origins]
            return _unless_zero(np.array(visits, float), "site")
        return self._ridden(name) if scope == "ride" else ZERO

    def _on_the_first_trip(self, value: Callable[[VehicleUnderWay], float]) -> Expression:
        values = self._by_fleet(value)
        is_first = apply("le", Variable("trip", "start"), self._by_fleet(lambda v: v.start))
        return ZERO if values is ZERO else apply("if", is_first, values, ZERO)

    def _ridden(self, name: str) -> Data:
        values = np.zeros(len(self.rest.requests))
        for vehicle in self.rest.vehicles:
            time, here = vehicle.route.walk.fleet.time, vehicle.route.steps[-1].site
            for number, boarded in vehicle.route.riders.items():
                request = self.original.requests[number]
                direct = time[:, request.dropoff.site]
                nearer = direct[request.pickup.site] - direct[here] if name == "excess" else 0.0
                values[self.rest.request_origins.index(number)] = vehicle.ready - boarded - nearer
        return _unless_zero(values, "ride")

    def _visits_so_far(self) -> Counter[int]:
        """By facility that the past has opened: its `site.visits`, less the ends to come."""
        visits: Counter[int] = Counter()
        for route in self.rest.past.fixed:
            first, *others = (step.site for step in route.steps)
            ends_to_come = () if route.finished else route.walk.fleet.end_depots(first)
            last = others.pop() if route.finished and others else first
            visits.update({site: int(site not in ends_to_come) for site in (first, last)})
            visits.update(site for site in others if site in self.original.facilities)
        return visits

    def _levels(self, vehicle: VehicleUnderWay) -> tuple[float, ...]:
        route, resources = vehicle.route, self.original.resources
        context = Bindings().entering(route.walk.route.whole)
        if not route.events:
            return tuple(self.interpreter.value(each.start, context) for each in resources)
        levels = route.events[-1].levels
        if not route.finished:
            return levels
        context = Bindings(context.elements, context.axes | {"site": route.steps[-1].site}, levels)
        updates = (each.updates.get("reload", ResourceLevel(k)) for k, each in enumerate(resources))
        return tuple(self.interpreter.value(update, context) for update in updates)

    def _aggregate(self, node: Aggregate) -> Expression:
        body, real = self.moved(node.body), self._real(node.scope)
        if node.scope == "site":  # those that are open already are paid for
            is_new = [origin not in self.visits_so_far for origin in self.rest.site_origins]
            real = Data(self.is_real * is_new, ("site",), "not yet open")
        elif node.body == Variable("arc", "distance") and node.kind == "sum":
            real = None  # the way to a stand-in has no length
        condition = both(real, node.condition and self.moved(node.condition))
        to_come = evolve(node, body=body, condition=condition)
        if not outer_scopes(node) <= ({"route", "period", "trip"} if node.within_route else set()):
            return to_come
        if node.within_route:
            return self._within_a_route(node, to_come)
        so_far = self._past_values(node, Bindings())
        if node.kind == "sum" and node.scope == "route":  # one that goes out again is counted once
            again = self._by_fleet(lambda v: sum(self._past_values(node, Bindings(), v)))
            to_come = evolve(to_come, body=body if again is ZERO else apply("sub", body, again))
        return _joined(to_come, constant(_reduced(node, so_far)), ONE) if so_far else to_come

    def _within_a_route(self, node: Aggregate, to_come: Aggregate) -> Expression:
        def values(vehicle: VehicleUnderWay) -> list[float]:
            trip, whole = _trip_under_way(vehicle), vehicle.route.walk.route.whole
            if "trip" in outer_scopes(node):
                return (
                    self._past_values(node, Bindings().entering(trip).entering(whole))
                    if trip
                    else []
                )
            return self._past_values(node, Bindings().entering(whole))

        found = {vehicle: values(vehicle) for vehicle in self.rest.vehicles}
        if not any(found.values()):
            return to_come
        table = self._on_the_first_trip if node.within_trip else self._by_fleet
        return _joined(
            to_come, table(lambda v: _reduced(node, found[v])), table(lambda v: bool(found[v]))
        )

    def _past_values(
        self, node: Aggregate, context: Bindings, of: VehicleUnderWay | None = None
    ) -> list[float]:
        def is_past(element: Element) -> bool:
            if node.scope in ON_ROUTES:
                return element in self.past and (of is None or element.route is of.route.walk.route)
            site = element.axes[node.scope]  # type: ignore[index]
            return (
                site in self.visits_so_far
                if node.scope == "site"
                else site not in self.rest.site_of
            )

        members = self.interpreter.members(node, context)
        return [
            self.interpreter.value(node.body, m) for m in members if is_past(m.elements[node.scope])
        ]


def _unless_zero(values: Any, axis: Axis) -> Data:
    return Data(values, (axis,), "so far") if values.any() else ZERO


def _reduced(node: Aggregate, values: Sequence[float]) -> float:
    return (
        sum(values)
        if node.kind == "sum"
        else (max if node.kind == "max" else min)(values, default=0.0)
    )


def _joined(to_come: Aggregate, so_far: Expression, has_a_past: Expression) -> Expression:
    if to_come.kind == "sum":
        return plus(to_come, so_far)
    combined = apply(to_come.kind, to_come, so_far)
    if to_come.kind == "max" and isinstance(so_far, Data) and so_far.values.min() >= 0:
        return combined
    # The least or the most of nothing is 0, which must not count.
    any_to_come = evolve(to_come, kind="max", body=ONE)
    combined = apply("if", any_to_come, combined, so_far)
    return combined if has_a_past is ONE else apply("if", has_a_past, combined, to_come)


def _trip_under_way(vehicle: VehicleUnderWay) -> Element | None:
    events = vehicle.route.events
    trips = vehicle.route.walk.route.elements("trip")
    return None if vehicle.route.finished else trips[sum(e.scope == "trip" for e in events)]


def _drained(vehicle: VehicleUnderWay) -> float:
    battery, walk = vehicle.route.walk.fleet.battery, vehicle.route.walk
    return battery.initial - walk.stops[vehicle.route.kept - 1].battery if battery else 0.0


def _so_far(vehicle: VehicleUnderWay, name: str, trip: Element | None) -> float:
    """The true value of a variable of its route, or of this trip, less that in the remainder."""
    route = vehicle.route
    arcs = [e.values for e in route.events if e.scope == "arc" and trip in (None, e.trip)]
    earlier = vehicle.start - (trip or route.walk.route.whole).values["start"]
    return {
        "distance": sum(arc["distance"] for arc in arcs),
        "energy": sum(arc["energy"] for arc in arcs) - _drained(vehicle),
        "trips": sum(event.scope == "trip" for event in route.events),
        "start": -earlier,
        "duration": earlier,
    }.get(name, 0.0)


def _trip_so_far(vehicle: VehicleUnderWay, name: str) -> float:
    if trip := _trip_under_way(vehicle):
        return _so_far(vehicle, name, trip)
    return -_drained(vehicle) if name == "energy" else 0.0
