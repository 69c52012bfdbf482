"""Saved replies of the OSRM router's `table` service."""

import json
from typing import Any

import numpy as np

from evrpdsl.data.limits import MAX_STOPS
from evrpdsl.data.matrix import Matrix
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Floats

_UNITS = {"durations": "s", "distances": "m"}
_ARRAYS = {"time": "durations", "duration": "durations", "distance": "distances"}


def parse_reply(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = Span(name, error.lineno, error.colno)
        raise SpecError.at(place, f"this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise SpecError.at(Span(name), "this JSON is too deep or its numbers too long") from None


def reply_matrix(reply: dict[str, Any], name: str, quantity: str | None) -> Matrix:
    if reply.get("code", "Ok") != "Ok":
        message = f"the router answered `{reply['code']}`: {reply.get('message', 'no table')}"
        raise SpecError.at(Span(name), message, "ask it again, and save that reply")
    present = [key for key in _UNITS if key in reply]
    key = _ARRAYS.get((quantity or "").removesuffix("s"), present[0] if len(present) == 1 else None)
    if key is None and present:
        help = "use it for the network's `distance` or `time`"
        raise SpecError.at(Span(name), "the reply has both durations and distances", help)
    if key is None or key not in present:
        help = "ask OSRM's `table` service with `annotations=duration,distance`"
        raise SpecError.at(Span(name), f"the reply has no `{key or 'durations'}`", help)
    values = square_array(reply[key], name)
    sources, destinations = (_locations(reply.get(side)) for side in ("sources", "destinations"))
    if sources and destinations and sources != destinations:
        help = "ask without `sources` and `destinations`, to get all pairs"
        raise SpecError.at(Span(name), "the reply's sources are not its destinations", help)
    locations = np.array(sources) if len(sources) == len(values) else None
    return Matrix(name, values, unit=_UNITS[key], locations=locations)


def square_array(rows: Any, name: str) -> Floats:
    """Nested lists or an array of numbers, where None and NaN are no road."""
    try:
        values = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        message = "the matrix must be rows of numbers, all of one length"
        raise SpecError.at(Span(name), message) from None
    if values.ndim != 2 or not 0 < values.shape[0] == values.shape[1] <= MAX_STOPS:
        shape = " by ".join(map(str, values.shape)) or "one number"
        message = f"the matrix must be square, of up to {MAX_STOPS:,} sites, but is {shape}"
        raise SpecError.at(Span(name), message)
    values[np.isnan(values)] = np.inf
    return values


def _locations(waypoints: Any) -> list[tuple[float, float]]:
    try:
        return [(float(point["location"][0]), float(point["location"][1])) for point in waypoints]
    except (TypeError, ValueError, LookupError, OverflowError):
        return []  # `skip_waypoints` leaves them out
