"""Lowers depots, customers, stations, places and requests."""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from evrpdsl.language.evaluation.evaluator import Evaluator
from evrpdsl.language.values import Items, Range, Things
from evrpdsl.language.world.things import Thing
from evrpdsl.model.problem import (
    ALWAYS,
    Customer,
    Depot,
    Load,
    Request,
    RequestEnd,
    Site,
    Station,
    Windows,
)

Lowered = TypeVar("Lowered")


def lower_each(
    evaluator: Evaluator, things: Iterable[Thing], lower: Callable[[Thing], Lowered]
) -> tuple[Lowered, ...]:
    """Those with errors are left out, and the errors are on record."""
    lowered = []
    for thing in things:
        with evaluator.reporter.carrying_on():
            lowered.append(lower(thing))
    return tuple(lowered)


def lower_sites(evaluator: Evaluator) -> tuple[Site, ...]:
    return lower_each(evaluator, evaluator.things.groups["site"], _site)


def lower_requests(evaluator: Evaluator) -> tuple[Request, ...]:
    return lower_each(evaluator, evaluator.things.groups["request"], _request)


def load_of(thing: Thing, name: str) -> Load:
    return thing.evaluator.loads.amounts(thing.value(name), thing.types[name].default)


def _limit(thing: Thing, name: str) -> Load | None:
    return load_of(thing, name) if thing.value(name) else None


def _max_visits(thing: Thing) -> int | None:
    most = thing.number("max_visits", math.inf)
    return None if math.isinf(most) else int(most)


def _site(thing: Thing) -> Site:
    common: dict[str, Any] = {
        "id": thing.id,
        "position": thing.evaluator.network.geometry.positions[thing.index],
        "windows": _windows(thing, "window"),
        "service": thing.number("service", 0.0),
        "span": thing.span,
    }
    if thing.kind == "depot":
        return Depot(**common, capacity=_limit(thing, "capacity"), max_visits=_max_visits(thing))
    if thing.kind == "station":
        ways = [name for name in ("power", "curve", "swap") if thing.value(name)]
        if len(ways) > 1:
            message = f"{thing} has both `{ways[0]}` and `{ways[1]}`"
            raise thing.error(ways[1], message, "keep one, or declare two stations at this place")
        return Station(**common, max_visits=_max_visits(thing))
    return _customer(thing, common) if thing.kind == "customer" else Site(**common)


def _customer(thing: Thing, common: dict[str, Any]) -> Customer:
    loads, periods = thing.evaluator.loads, thing.evaluator.periods
    demands = thing.value("delivery")
    if isinstance(demands, Items):
        default = thing.types["delivery"].default
        delivery = tuple(loads.amounts(demand, default) for demand in demands.items)
    else:
        delivery = (load_of(thing, "delivery"),) * periods
    pickup = load_of(thing, "pickup")
    if periods > 1 and any(pickup):
        message = f"{thing} has a `pickup`, which has no meaning over several periods"
        cure = "a visit brings later periods' goods early, but cannot collect them; plan each day"
        raise thing.error("pickup", message, cure)
    return Customer(
        **common,
        delivery=delivery,
        pickup=pickup,
        due=thing.number("due", math.inf),
        optional=thing.value("prize") is not None,
        split=bool(thing.number("split", 0)),
        storage=_limit(thing, "storage"),
    )


def _windows(thing: Thing, name: str) -> Windows:
    """Sorted, with those that overlap merged."""
    value = thing.value(name)
    if value is None:
        return ALWAYS
    ranges: Any = (value,) if isinstance(value, Range) else getattr(value, "items", ())
    merged: list[tuple[float, float]] = []
    for opens, closes in sorted((each.low.values, each.high.values) for each in ranges):
        if merged and opens <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(closes, merged[-1][1]))
        else:
            merged.append((opens, closes))
    return tuple(merged)


def _request(thing: Thing) -> Request:
    if thing.evaluator.periods > 1:
        message = f"{thing} has no meaning over several periods, as nothing says on which it rides"
        raise thing.error("id", message, "plan each period's requests in a spec of its own")
    return Request(
        id=thing.id,
        pickup=_end(thing, "from", "pickup_window"),
        dropoff=_end(thing, "to", "dropoff_window"),
        load=load_of(thing, "load"),
        max_ride=thing.number("max_ride", math.inf),
        span=thing.span,
    )


def _end(request: Thing, end: str, window: str) -> RequestEnd:
    named = request.value(end)
    if not isinstance(named, Things):
        raise request.error(end, f"{request} has no `{end}`", f"name a place: `{end} = ...`")
    place = request.evaluator.things.groups["site"][named.values]
    windows = tuple(
        (max(opens, place_opens), min(closes, place_closes))
        for opens, closes in _windows(request, window)
        for place_opens, place_closes in _windows(place, "window")
        if max(opens, place_opens) <= min(closes, place_closes)
    )
    if not windows:
        message = f"`{window}` of {request} lies outside the window of {place}"
        raise request.error(window, message, "widen one of them")
    service = request.number("service", 0.0) + place.number("service", 0.0)
    return RequestEnd(site=place.index, windows=windows, service=service)
