"""Lowers depots, customers, stations, places and requests."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.lowering.details import DetailReader
from evrpdsl.language.things.facilities import plugs_of, price_of
from evrpdsl.language.things.registry import way_of_charging
from evrpdsl.language.things.soft_fields import field_number, field_of
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.values import Items, Range, Things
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
    interpreter: SpecInterpreter, things: Iterable[Thing], lower: Callable[[Thing], Lowered]
) -> tuple[Lowered, ...]:
    """Those with errors are left out, and the errors are on record."""
    lowered = []
    for thing in things:
        with interpreter.reporter.carrying_on():
            lowered.append(lower(thing))
    return tuple(lowered)


def lower_sites(interpreter: SpecInterpreter) -> tuple[Site, ...]:
    return lower_each(
        interpreter, interpreter.things.groups["site"], partial(_site, interpreter, DetailReader())
    )


def lower_requests(interpreter: SpecInterpreter) -> tuple[Request, ...]:
    return lower_each(
        interpreter,
        interpreter.things.groups["request"],
        partial(_request, interpreter, DetailReader()),
    )


def load_of(interpreter: SpecInterpreter, thing: Thing, name: str) -> Load:
    return interpreter.loads.amounts(thing.value(name), thing.types[name].default)


def _limit(interpreter: SpecInterpreter, thing: Thing, name: str) -> Load | None:
    return load_of(interpreter, thing, name) if thing.value(name) else None


def _max_visits(thing: Thing) -> int | None:
    most = thing.number("max_visits", math.inf)
    return None if math.isinf(most) else int(most)


def _site(interpreter: SpecInterpreter, details: DetailReader, thing: Thing) -> Site:
    common: dict[str, Any] = {
        "id": thing.id,
        "position": interpreter.network.geometry.positions[thing.index],
        "windows": windows_of(thing, "window"),
        "service": thing.number("service", 0.0),
        "span": thing.span,
        "details": details.of(thing),
    }
    if thing.kind == "depot":
        return Depot(
            **common,
            **_facility(thing),
            capacity=_limit(interpreter, thing, "capacity"),
            overnight=_overnight(thing),
            grid=field_number(thing, "grid", math.inf),
        )
    if thing.kind == "station":
        return Station(**common, **_facility(thing))
    return _customer(interpreter, thing, common) if thing.kind == "customer" else Site(**common)


def _facility(thing: Thing) -> dict[str, Any]:
    ways = [name for name in ("power", "curve", "swap") if field_of(thing, name)]
    if len(ways) > 1:
        message = f"{thing} has both `{ways[0]}` and `{ways[1]}`"
        raise thing.error(ways[1], message, "keep one, or declare two stations at this place")
    least, most = plugs_of(thing)
    return {
        "min_plugs": least,
        "max_plugs": most,
        "price": price_of(thing),
        "max_visits": _max_visits(thing),
    }


def _overnight(depot: Thing) -> bool:
    overnight = bool(field_number(depot, "overnight", 0))
    if overnight and way_of_charging(depot) not in ("power", "curve"):
        message = f"{depot} charges overnight, but has neither the field `power` nor `curve`"
        cure = "give the power of one plug, as in `power = 11 kW`; in a table, `power = row.power`"
        raise depot.error("overnight", message, cure)
    return overnight


def _customer(interpreter: SpecInterpreter, thing: Thing, common: dict[str, Any]) -> Customer:
    loads, periods = interpreter.loads, interpreter.periods
    demands = thing.value("delivery")
    if isinstance(demands, Items):
        default = thing.types["delivery"].default
        delivery = tuple(loads.amounts(demand, default) for demand in demands.items)
    else:
        delivery = (load_of(interpreter, thing, "delivery"),) * periods
    pickup = load_of(interpreter, thing, "pickup")
    if periods > 1 and any(pickup):
        message = f"{thing} has a `pickup`, which has no meaning over several periods"
        cure = "a visit brings later periods' goods early, but cannot collect them; plan each day"
        raise thing.error("pickup", message, cure)
    return Customer(
        **common,
        delivery=delivery,
        pickup=pickup,
        due=thing.number("due", math.inf),
        release=field_number(thing, "release", 0.0),
        optional=thing.value("prize") is not None,
        split=bool(thing.number("split", 0)),
        storage=_limit(interpreter, thing, "storage"),
    )


def windows_of(thing: Thing, name: str) -> Windows:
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


def _request(interpreter: SpecInterpreter, details: DetailReader, thing: Thing) -> Request:
    if interpreter.periods > 1:
        message = f"{thing} has no meaning over several periods, as nothing says on which it rides"
        raise thing.error("id", message, "plan each period's requests in a spec of its own")
    return Request(
        id=thing.id,
        pickup=_end(interpreter, thing, "from", "pickup_window"),
        dropoff=_end(interpreter, thing, "to", "dropoff_window"),
        load=load_of(interpreter, thing, "load"),
        max_ride=thing.number("max_ride", math.inf),
        span=thing.span,
        details=details.of(thing),
    )


def _end(interpreter: SpecInterpreter, request: Thing, end: str, window: str) -> RequestEnd:
    named = request.value(end)
    if not isinstance(named, Things):
        raise request.error(end, f"{request} has no `{end}`", f"name a place: `{end} = ...`")
    place = interpreter.things.groups["site"][named.values]
    windows = tuple(
        (max(opens, place_opens), min(closes, place_closes))
        for opens, closes in windows_of(request, window)
        for place_opens, place_closes in windows_of(place, "window")
        if max(opens, place_opens) <= min(closes, place_closes)
    )
    if not windows:
        message = f"`{window}` of {request} lies outside the window of {place}"
        raise request.error(window, message, "widen one of them")
    service = request.number("service", 0.0) + place.number("service", 0.0)
    return RequestEnd(site=place.index, windows=windows, service=service)
