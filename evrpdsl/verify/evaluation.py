"""From decisions to a whole plan: every number of it, and every rule it breaks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from evrpdsl._version import __version__
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.plan import Amount, Plan, Route, Stop, Unserved, Value
from evrpdsl.model.problem import Depot, Figure, Load, Objective, Problem
from evrpdsl.model.solution import Solution
from evrpdsl.verify import wording
from evrpdsl.verify.cargo import calls_of
from evrpdsl.verify.checked_drive import CheckedDrive
from evrpdsl.verify.deliveries import Deliveries
from evrpdsl.verify.drive import Drive, Halt
from evrpdsl.verify.findings import ALLOWANCE, Findings
from evrpdsl.verify.interpreter import Context, Interpreter
from evrpdsl.verify.rules import check_rules
from evrpdsl.verify.structure import check_structure, open_sites

SOUND_FOR = CLASSICAL


def evaluate(problem: Problem, tours: Solution) -> Plan:
    """The plan that `tours` make. Its status is `feasible` if it breaks no rule, else `unknown`.

    An open decision is the earliest start, a full charge, the top speed or an equal share.
    """
    refuse_unlisted(problem, SOUND_FOR, "the verifier")
    _check_indices(problem, tours)
    findings, interpreter = Findings(), Interpreter(problem)
    deliveries = Deliveries(problem, tours)
    check_structure(problem, tours, findings)
    deliveries.check_service(findings)
    shares = deliveries.shares(findings)
    drives = [CheckedDrive(interpreter, k, tour, findings) for k, tour in enumerate(tours, 1)]
    for number, drive in enumerate(drives):
        drive.follow(calls_of(deliveries, number, shares))
    _check_depot_capacities(problem, drives, findings)
    sites = open_sites(problem, tours)
    interpreter.take_in([drive.journey for drive in drives], [*sites, *deliveries.elements()])
    figures: dict[str, Any] = {}
    if tours or not findings.violations:  # an average over no routes is not the spec's fault
        check_rules(interpreter, findings)
        figures = _figures(interpreter)
    return Plan(
        status="unknown" if findings.violations else "feasible",
        problem=problem.name,
        routes=tuple(map(_route, drives)),
        open_sites=tuple(problem.sites[site.axes["site"]].id for site in sites),
        unserved=tuple(
            Unserved(id=customer.id)
            for site, customer in problem.customers.items()
            if site not in deliveries.visits
        ),
        violations=tuple(findings.violations),
        units=dict(problem.units.names),
        parameters=dict(problem.parameters),
        version=__version__,
        **figures,
    )


def _check_indices(problem: Problem, tours: Solution) -> None:
    """A negative index would quietly mean another thing. Only a faulty back end gives one."""
    for tour in tours:
        indices = [(tour.fleet, len(problem.fleets)), (tour.period, problem.periods)]
        indices += [(step.site, len(problem.sites)) for step in tour.steps]
        indices += [(s.request, len(problem.requests)) for s in tour.steps if s.request is not None]
        if not tour.steps or not all(0 <= index < count for index, count in indices):
            raise ValueError(f"not a tour of this problem: {tour}")


def shipments(
    problem: Problem, drives: Sequence[Drive]
) -> Iterator[tuple[Depot, int, int, Any, float]]:
    """(depot, period, dimension, goods shipped, capacity), for each depot with a capacity."""
    shipped: dict[tuple[int, int, int], Any] = defaultdict(float)
    for drive in drives:
        first = drive.halts[0].call
        for dimension, amount in enumerate(first.load):
            shipped[first.step.site, drive.journey.period, dimension] += amount
    for (site, period, dimension), amount in shipped.items():
        depot = problem.depots.get(site)
        if depot and depot.capacity:
            yield depot, period, dimension, amount, depot.capacity[dimension]


def _check_depot_capacities(problem: Problem, drives: Sequence[Drive], findings: Findings) -> None:
    for depot, period, dimension, amount, capacity in shipments(problem, drives):
        if (excess := amount - capacity) > ALLOWANCE:
            message = (
                f"`{depot.id}` ships {wording.load(problem, amount, dimension)}"
                f"{wording.in_period(problem, period)}, {wording.number(excess)} over its "
                f"capacity of {wording.number(capacity)}"
            )
            findings.add("capacity", message, excess, stop=depot.id)


def _figures(interpreter: Interpreter) -> dict[str, Any]:
    def value_of(figure: Figure) -> Value:
        value = interpreter.value(figure.expression, Context())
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


def _route(drive: Drive) -> Route:
    problem, whole = drive.problem, drive.journey.whole.values
    return Route(
        fleet=drive.fleet.name,
        period=drive.journey.period + 1 if problem.periods > 1 else None,
        stops=tuple(_stop(problem, halt) for halt in drive.halts),
        distance=whole["distance"],
        duration=whole["duration"],
        energy=None if drive.fleet.energy is None else whole["energy"],
    )


def _stop(problem: Problem, halt: Halt) -> Stop:
    def amount(load: Load) -> Amount:
        if problem.dimensions == ("",):
            return float(load[0])
        return dict(zip(problem.dimensions, map(float, load), strict=True))

    call = halt.call
    is_customer = call.kind == "customer"
    collects = is_customer and any(problem.customers[call.step.site].pickup)
    return Stop(
        id=call.id,
        kind=call.kind,
        request=None if call.step.request is None else problem.requests[call.step.request].id,
        arrival=halt.arrival,
        start=halt.start,
        departure=halt.departure,
        speed=None if halt.speed is None else halt.speed * problem.units.speed_scale,
        delivered=amount(call.delivered) if is_customer else None,
        picked_up=amount(call.picked_up) if collects else None,
        load=amount(call.load),
        charged=halt.charged,
        battery=halt.battery,
        lateness=halt.lateness,
    )
