"""The remainder as a `Problem`, with the rules that keep goods and riders on their vehicles."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import ONE, ZERO, apply
from evrpdsl.model.expressions import Aggregate, Data, ResourceLevel, constant
from evrpdsl.model.problem import Customer, Problem, Resource, Rule, Site
from evrpdsl.replan.carry_over import CarryOver
from evrpdsl.replan.linked_visits import LinkedVisits
from evrpdsl.replan.remainder import Remainder

ON_ITS_VEHICLE = "goods stay on their vehicle"


def remaining_problem(rest: Remainder) -> Problem:
    carry, original = CarryOver(rest), rest.original
    loading_rules, reloaded = _loading_rules(rest, len(original.resources))
    return evolve(
        original,
        sites=tuple(_released(rest)),
        fleets=tuple(map(carry.fleet, range(len(rest.fleets)))),
        requests=tuple(rest.requests),
        objectives=tuple(map(carry.figure, original.objectives)),
        rules=(*LinkedVisits(carry).rules(), *loading_rules, *_count_rules(rest)),
        resources=(*map(carry.resource, range(len(original.resources))), *reloaded),
        costs=(),
        reports=(),
        milp_hooks=(),  # they know sites by the original's indices
    )


def _released(rest: Remainder) -> Iterator[Site]:
    """Where a vehicle on the road may reload, a release time makes it do so for new goods."""
    reloads = any(v.spare_trips and v.route.loading is None for v in rest.vehicles)
    for index, site in enumerate(rest.sites):
        if reloads and isinstance(site, Customer) and _needs_loading(rest, index):
            site = evolve(site, release=max(site.release, rest.past.now or 0.0))
        yield site


def _needs_loading(rest: Remainder, index: int) -> bool:
    site = rest.sites[index]
    return (
        isinstance(site, Customer) and index not in rest.carriers and any(map(any, site.delivery))
    )


def _loading_rules(rest: Remainder, resources: int) -> tuple[list[Rule], list[Resource]]:
    """Who may serve whom; and goods aboard are delivered before the next reload."""
    visits = np.ones((len(rest.fleets), len(rest.sites)))
    rides = np.ones((len(rest.fleets), len(rest.requests)))
    at_the_depot = [k for k in range(len(rest.sites)) if _needs_loading(rest, k)]
    before_a_reload = np.zeros(len(rest.sites))
    for vehicle in rest.vehicles:
        own = [k for k, carrier in rest.carriers.items() if carrier is vehicle]
        before_a_reload[own] = vehicle.spare_trips > 0
        own += [] if vehicle.cargo is None else [vehicle.cargo]
        riders = [k for k, each in enumerate(rest.requests) if each.pickup.site == vehicle.riders]
        visits[:, own] = rides[:, riders] = 0
        visits[vehicle.fleet, own] = rides[vehicle.fleet, riders] = 1
        if vehicle.route.loading is None and not vehicle.spare_trips:
            visits[vehicle.fleet, at_the_depot] = 0
    tables: dict[Any, Any] = {"visit": visits, "ride": rides}
    rules = [
        Rule(name=ON_ITS_VEHICLE, holds=Data(allowed, ("fleet", scope), "may serve"), scope=scope)
        for scope, allowed in tables.items()
        if not allowed.all()
    ]
    if not before_a_reload.any():
        return rules, []
    aboard = Data(before_a_reload, ("visit",), "aboard")
    not_yet = apply("le", ResourceLevel(resources), ZERO)
    rules.append(Rule(name=ON_ITS_VEHICLE, holds=not_yet, scope="visit", condition=aboard))
    return rules, [Resource(name="has reloaded", start=ZERO, updates={"reload": ONE})]


def _count_rules(rest: Remainder) -> Iterator[Rule]:
    """A fleet has one `count` for all periods, but some may have more routes locked than others."""
    used = Counter((route.tour.fleet, route.tour.period) for route in rest.past.fixed)
    shape = len(rest.fleets), rest.original.periods
    for fleet, period in np.ndindex(shape) if shape[1] > 1 else ():
        origin = rest.fleet_origins[fleet]
        most = rest.original.fleets[origin].max_count
        if most is not None and most - used[origin, period] != rest.fleets[fleet].max_count:
            counted = np.zeros(shape)
            counted[fleet, period] = 1
            routes = Aggregate("sum", "route", Data(counted, ("fleet", "period"), "counted"))
            yield Rule(
                name="count", holds=apply("le", routes, constant(most - used[origin, period]))
            )
