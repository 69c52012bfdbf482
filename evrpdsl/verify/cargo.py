"""What happens at each stop of a tour, and what is aboard after it."""

from collections.abc import Mapping
from typing import Any

from attrs import define

from evrpdsl.model.problem import Problem, Windows
from evrpdsl.model.solution import Step
from evrpdsl.verify.deliveries import Deliveries, Position


@define
class Call:
    """A step with what the problem says of it. Amounts are floats, or unknowns if shares are."""

    step: Step
    id: str
    kind: str  # depot, customer, station, place, pickup or dropoff
    windows: Windows
    service: float
    delivered: tuple[Any, ...]
    picked_up: tuple[Any, ...]
    load: tuple[Any, ...] = ()  # on leaving


def calls_of(deliveries: Deliveries, number: int, shares: Mapping[Position, Any]) -> list[Call]:
    problem, tour = deliveries.problem, deliveries.tours[number]
    nothing = (0.0,) * len(problem.dimensions)
    calls = []
    aboard: set[int] = set()
    for index, step in enumerate(tour.steps):
        site = problem.sites[step.site]
        service = 0.0 if index and site.kind == "depot" else site.service
        call = Call(step, site.id, site.kind, site.windows, service, nothing, nothing)
        if step.request is not None:
            _serve_request(problem, call, step.request, aboard)
        elif call.kind == "customer":
            share = shares[number, index]
            call.delivered = tuple(share * due for due in deliveries.due(step.site, tour.period))
            call.picked_up = tuple(share * due for due in problem.customers[step.site].pickup)
        calls.append(call)
    _add_loads(calls, nothing)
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
