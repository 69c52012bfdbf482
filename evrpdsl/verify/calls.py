"""What is served at each stop of a tour, and what is aboard after it."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from attrs import define

from evrpdsl.model.problem import Problem, Windows
from evrpdsl.model.solution import Step
from evrpdsl.verify.deliveries import Deliveries, Position
from evrpdsl.verify.structure import reloads_of


@define
class Call:
    """A step with what the problem says of it. Amounts are floats, or unknowns if shares are."""

    step: Step
    id: str
    kind: str  # depot, reload, customer, station, place, pickup or dropoff
    windows: Windows
    service: float
    delivered: tuple[Any, ...]
    picked_up: tuple[Any, ...]
    load: tuple[Any, ...] = ()  # on leaving
    release: float = 0.0  # where loading begins a trip: when its last goods are ready


def calls_of(deliveries: Deliveries, number: int, shares: Mapping[Position, Any]) -> list[Call]:
    problem, tour = deliveries.problem, deliveries.tours[number]
    nothing = (0.0,) * len(problem.dimensions)
    calls = []
    aboard: set[int] = set()
    reloads = reloads_of(problem, tour)
    for index, step in enumerate(tour.steps):
        site = problem.sites[step.site]
        kind = "reload" if index in reloads else site.kind
        service = 0.0 if index and kind == "depot" else site.service
        call = Call(step, site.id, kind, site.windows, service, nothing, nothing)
        if step.request is not None:
            _serve_request(problem, call, step.request, aboard)
        elif call.kind == "customer":
            share = shares[number, index]
            call.delivered = tuple(share * due for due in deliveries.due(step.site, tour.period))
            call.picked_up = tuple(share * due for due in problem.customers[step.site].pickup)
        calls.append(call)
    for first, last in pairwise([0, *reloads, len(calls)]):
        trip = calls[first:last]
        _add_loads(trip, nothing)
        customers = (problem.customers[call.step.site] for call in trip if call.kind == "customer")
        trip[0].release = max((customer.release for customer in customers), default=0.0)
    return calls


def _serve_request(problem: Problem, call: Call, number: int, aboard: set[int]) -> None:
    request = problem.requests[number]
    if number in aboard:
        end, call.kind, call.delivered = request.dropoff, "dropoff", request.load
    else:
        end, call.kind, call.picked_up = request.pickup, "pickup", request.load
    call.windows, call.service = end.windows, end.service
    aboard ^= {number}


def _add_loads(calls: list[Call], nothing: tuple[float, ...]) -> None:
    """Goods still to deliver and all that was taken on are summed apart, so both end at zero."""
    to_deliver = nothing
    for call in reversed(calls):
        call.load = to_deliver
        if call.kind == "customer":
            to_deliver = _plus(to_deliver, call.delivered)
    taken_on = nothing
    for call in calls:
        taken_on = _plus(taken_on, call.picked_up)
        if call.kind == "dropoff":
            taken_on = _plus(taken_on, tuple(-amount for amount in call.delivered))
        call.load = _plus(call.load, taken_on)


def _plus(left: tuple[Any, ...], right: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(a + b for a, b in zip(left, right, strict=True))
