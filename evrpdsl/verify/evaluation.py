"""From decisions to a whole plan: every number of it, and every rule it breaks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from evrpdsl._version import __version__
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.plan import (
    Amount,
    BreakTaken,
    NightStay,
    Plan,
    Route,
    Stop,
    Unserved,
    Value,
    Violation,
)
from evrpdsl.model.problem import Depot, Figure, Load, Objective, Problem
from evrpdsl.model.solution import Solution, Tour
from evrpdsl.verify import wording
from evrpdsl.verify.calls import calls_of
from evrpdsl.verify.charging_sites import check_sites, power_steps
from evrpdsl.verify.checked_walk import CheckedWalk
from evrpdsl.verify.deliveries import Deliveries
from evrpdsl.verify.interpreter import Bindings, Interpreter
from evrpdsl.verify.rules import check_rules
from evrpdsl.verify.structure import check_structure, open_sites
from evrpdsl.verify.violations import ALLOWANCE, Violations
from evrpdsl.verify.walk import RouteWalk, TimedCall

SOUND_FOR = CLASSICAL | {
    "rules between visits", "trips", "release times", "breaks", "traffic", "plugs",
    "prices by the hour", "overnight charging", "grid",
}  # fmt: skip


def evaluate(problem: Problem, tours: Solution) -> Plan:
    """The plan that `tours` make. Its status is `feasible` if it breaks no rule, else `unknown`.

    An open decision is the earliest start, a full charge, the top speed, an equal share, no
    pause, or a night's charge at full power from the route's end on.
    """
    refuse_unlisted(problem, SOUND_FOR, "the verifier")
    _check_indices(problem, tours)
    violations, interpreter = Violations(), Interpreter(problem)
    deliveries = Deliveries(problem, tours)
    check_structure(problem, tours, violations)
    deliveries.check_service(violations)
    shares = deliveries.shares(violations)
    walks = [CheckedWalk(interpreter, k, tour, violations) for k, tour in enumerate(tours, 1)]
    for number, walk in enumerate(walks):
        walk.follow(calls_of(deliveries, number, shares))
    _check_depot_capacities(problem, walks, violations)
    sites = open_sites(problem, tours)
    charging = check_sites(problem, sites, (s for walk in walks for s in walk.sessions), violations)
    interpreter.take_in([walk.route for walk in walks], [*sites, *deliveries.elements()])
    figures: dict[str, Any] = {}
    if tours or not violations.found:  # an average over no routes is not the spec's fault
        check_rules(interpreter, violations)
        figures = _figures(interpreter)
    return Plan(
        status="unknown" if violations.found else "feasible",
        problem=problem.name,
        routes=tuple(map(_route, walks)),
        open_sites=tuple(problem.sites[site.axes["site"]].id for site in sites),
        charging=charging,
        unserved=tuple(
            Unserved(id=customer.id)
            for site, customer in problem.customers.items()
            if site not in deliveries.visits
        ),
        violations=tuple(violations.found),
        units=dict(problem.units.names),
        parameters=dict(problem.parameters),
        version=__version__,
        **figures,
    )


def check_route(problem: Problem, tour: Tour) -> list[Violation]:
    """The built-in limits that a tour breaks by itself, if it serves its customers whole."""
    violations, deliveries = Violations(), Deliveries(problem, (tour,))
    shares = {
        (0, k): 1.0 if step.share is None else step.share for k, step in enumerate(tour.steps)
    }
    CheckedWalk(Interpreter(problem), 1, tour, violations).follow(calls_of(deliveries, 0, shares))
    return violations.found


def _check_indices(problem: Problem, tours: Solution) -> None:
    """A negative index would quietly mean another thing. Only a faulty back end gives one."""
    for tour in tours:
        indices = [(tour.fleet, len(problem.fleets)), (tour.period, problem.periods)]
        indices += [(step.site, len(problem.sites)) for step in tour.steps]
        indices += [(s.request, len(problem.requests)) for s in tour.steps if s.request is not None]
        if tour.pauses and 0 <= tour.fleet < len(problem.fleets):
            indices += [(p.rule, len(problem.fleets[tour.fleet].breaks)) for p in tour.pauses]
        if not tour.steps or not all(0 <= index < count for index, count in indices):
            raise ValueError(f"not a tour of this problem: {tour}")


def shipments(
    problem: Problem, walks: Sequence[RouteWalk]
) -> Iterator[tuple[Depot, int, int, Any, float]]:
    """(depot, period, dimension, goods shipped, capacity), for each depot with a capacity."""
    shipped: dict[tuple[int, int, int], Any] = defaultdict(float)
    for walk in walks:
        for stop in walk.stops:
            if stop is walk.stops[0] or stop.call.kind == "reload":
                for dimension, amount in enumerate(stop.call.load):
                    shipped[stop.call.step.site, walk.route.period, dimension] += amount
    for (site, period, dimension), amount in shipped.items():
        depot = problem.depots.get(site)
        if depot and depot.capacity:
            yield depot, period, dimension, amount, depot.capacity[dimension]


def _check_depot_capacities(
    problem: Problem, walks: Sequence[RouteWalk], violations: Violations
) -> None:
    for depot, period, dimension, amount, capacity in shipments(problem, walks):
        if (excess := amount - capacity) > ALLOWANCE:
            message = (
                f"`{depot.id}` ships {wording.load(problem, amount, dimension)}"
                f"{wording.in_period(problem, period)}, {wording.number(excess)} over its "
                f"capacity of {wording.number(capacity)}"
            )
            violations.add("capacity", message, excess, stop=depot.id)


def _figures(interpreter: Interpreter) -> dict[str, Any]:
    def value_of(figure: Figure) -> Value:
        value = interpreter.value(figure.expression, Bindings())
        if isinstance(figure, Objective) and math.isinf(value):
            raise SpecError.at(
                figure.span or figure.expression.span,
                f"the objective `{figure.name}` is infinite",
                "it reads a limit that was left out, or a road that does not exist",
            )
        maximize = isinstance(figure, Objective) and figure.maximize
        return Value(figure.name, value + 0.0, figure.unit, maximize)

    problem = interpreter.problem
    costs: dict[str, float] = defaultdict(float)
    for cost in problem.costs:
        costs[cost.name] += value_of(cost).value
    return {
        "objectives": tuple(map(value_of, problem.objectives)),
        "costs": dict(costs),
        "totals": tuple(v for v in map(value_of, problem.reports) if math.isfinite(v.value)),
    }


def _route(walk: CheckedWalk) -> Route:
    problem, whole = walk.problem, walk.route.whole.values
    rules = walk.fleet.breaks
    taken = (
        BreakTaken(name=rules[p.rule].name, start=p.start, duration=p.duration) for p in walk.pauses
    )
    nights = (
        NightStay(start=s.begin, end=s.end, charged=s.charged, power=power_steps(problem, s))
        for s in walk.sessions
        if s.night
    )
    return Route(
        fleet=walk.fleet.name,
        period=walk.route.period + 1 if problem.periods > 1 else None,
        stops=tuple(_stop(problem, stop) for stop in walk.stops),
        distance=whole["distance"],
        duration=whole["duration"],
        energy=None if walk.fleet.energy is None else whole["energy"],
        breaks=tuple(taken) if rules else None,
        night=next(nights, None),
    )


def _stop(problem: Problem, stop: TimedCall) -> Stop:
    def amount(load: Load) -> Amount:
        if problem.dimensions == ("",):
            return float(load[0])
        return dict(zip(problem.dimensions, map(float, load), strict=True))

    call = stop.call
    is_customer = call.kind == "customer"
    collects = is_customer and any(problem.customers[call.step.site].pickup)
    queues = stop.charged is not None and problem.facilities[call.step.site].max_plugs is not None
    return Stop(
        id=call.id,
        kind=call.kind,
        request=None if call.step.request is None else problem.requests[call.step.request].id,
        arrival=stop.arrival,
        start=stop.start,
        departure=stop.departure,
        speed=None if stop.speed is None else stop.speed * problem.units.speed_scale,
        delivered=amount(call.delivered) if is_customer else None,
        picked_up=amount(call.picked_up) if collects else None,
        load=amount(call.load),
        charged=stop.charged,
        battery=stop.battery,
        lateness=stop.lateness,
        wait=stop.start - stop.arrival if queues and stop.arrival is not None else None,
    )
