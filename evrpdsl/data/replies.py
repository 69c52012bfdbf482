"""Routers' replies: OSRM's `table`, Valhalla's `sources_to_targets`, openrouteservice's matrix."""

from typing import Any

import numpy as np

from evrpdsl.data.limits import MAX_STOPS
from evrpdsl.data.matrix import Matrix, Waypoints
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Floats

REPLY_KEYS = {"code", "durations", "distances", "sources_to_targets"}
_ARRAYS = {"time": "durations", "duration": "durations", "distance": "distances"}
_LENGTHS = {"m": "m", "km": "km", "kilometers": "km", "mi": "mi", "miles": "mi"}


def reply_matrix(reply: dict[str, Any], name: str, quantity: str | None) -> Matrix:
    _refuse_failure(reply, name)
    try:
        query = reply.get("metadata", {}).get("query", {})
        arrays, length = reply, query.get("units", "m")
        if "sources_to_targets" in reply:
            arrays, length = _valhalla_arrays(reply["sources_to_targets"]), reply.get("units", "km")
        length = _LENGTHS[length]
    except (AttributeError, LookupError, TypeError):
        message = "this is not laid out like a reply of OSRM, Valhalla or openrouteservice"
        raise SpecError.at(Span(name), message, "its distances must be in m, km or mi") from None
    key = _choose_array(arrays, name, quantity)
    values = square_array(arrays[key], name)
    sources = _waypoints(reply.get("sources"))
    targets = _waypoints(reply.get("destinations") or reply.get("targets"))
    if sources and targets and not np.array_equal(sources.positions, targets.positions):
        help = "ask for all pairs, with the same sites in the same order on both sides"
        raise SpecError.at(Span(name), "the reply's sources are not its destinations", help)
    if sources is None and isinstance(asked := query.get("locations"), list):
        sources = _waypoints([{"location": point, "distance": 0} for point in asked])
    is_whole = sources is not None and len(sources.positions) == len(values)
    unit = length if key == "distances" else "s"
    return Matrix(name, values, unit=unit, waypoints=sources if is_whole else None)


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


def _refuse_failure(reply: dict[str, Any], name: str) -> None:
    failure = reply.get("error") or (reply if reply.get("code", "Ok") != "Ok" else None)
    if failure:
        if isinstance(failure, dict):
            failure = f"`{failure.get('code')}`: {failure.get('message', 'no table')}"
        message = f"the router answered {str(failure)[:200]}"
        raise SpecError.at(Span(name), message, "ask it again, and save that reply")


def _choose_array(arrays: dict[str, Any], name: str, quantity: str | None) -> str:
    present = [key for key in ("durations", "distances") if key in arrays]
    key = _ARRAYS.get((quantity or "").removesuffix("s"), present[0] if len(present) == 1 else None)
    if key is None and present:
        help = "use it for the network's `distance` or `time`"
        raise SpecError.at(Span(name), "the reply has both durations and distances", help)
    if key is None or key not in present:
        help = "ask for both: OSRM's `annotations=duration,distance`, openrouteservice's `metrics`"
        raise SpecError.at(Span(name), f"the reply has no `{key or 'durations'}`", help)
    return key


def _valhalla_arrays(table: Any) -> dict[str, Any]:
    """Its short form is a pair of arrays already; its long form has an object for each pair."""
    if isinstance(table, dict):
        return table
    return {
        key: [[pair[own] for pair in row] for row in table]
        for key, own in (("durations", "time"), ("distances", "distance"))
    }


def _waypoints(listed: Any) -> Waypoints | None:
    try:
        points = listed[0] if isinstance(listed[0], list) else listed  # older Valhalla nests them
        positions = [point.get("location") or (point["lon"], point["lat"]) for point in points]
        moved = [point.get("distance", point.get("snapped_distance")) for point in points]
        return Waypoints(np.array(positions, float).reshape(len(points), 2), np.array(moved, float))
    except (AttributeError, TypeError, ValueError, LookupError, OverflowError):
        return None  # `skip_waypoints` leaves them out
