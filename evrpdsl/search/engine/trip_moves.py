"""Exchanging whole trips between vehicles. It costs no distance, but makes room in time."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.segments import DurationSegment, join_durations, least_waiting, time_warp
from evrpdsl.search.engine.editing import can_open, open_route
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.route_bounds import end_duration, fleet_of, start_duration
from evrpdsl.search.engine.route_moves import rewrite, stage
from evrpdsl.search.engine.sampling import below, uniform
from evrpdsl.search.engine.trips import cost_of_trips, trip_duration

_NEW_VEHICLE = 0.5  # the chance to take one, where that is free
_PARTNERS = 3


@inlined
def _trip_count(search: Search, route: int) -> int:
    return search.trips.count[route] if search.routes.length[route] > 0 else 0


@compiled
def _can_take(
    search: Search, route: int, first: int, end: int, other: int, start: int, stop: int
) -> bool:
    """Whether a route has time for another's trips from `start`, in place of its own."""
    base, taken = search.routes.base[route], stop - start
    count = _trip_count(search, route) - (end - first) + taken
    head: DurationSegment = start_duration(search, base)
    for k in range(count):
        if first <= k < first + taken:
            trip = trip_duration(search, other, start + k - first)
        else:
            trip = trip_duration(search, route, k if k < first else k - taken + end - first)
        if time_warp(head, 0.0, trip) > SLACK:
            return False
        head = join_durations(head, 0.0, trip)
    return (
        count <= search.network.max_trips[fleet_of(search, route)]
        and time_warp(head, 0.0, end_duration(search, base)) <= SLACK
        and head[0] + least_waiting(head) <= search.bases.longest[base] + SLACK
    )


@inlined
def _tasks_before(search: Search, route: int, trip: int) -> int:
    return search.trips.first[route, trip] - trip if trip > 0 else 0


@compiled
def _exchange(
    search: Search, one: int, first: int, end: int, other: int, start: int, stop: int
) -> bool:
    first, end = _tasks_before(search, one, first), _tasks_before(search, one, end)
    start, stop = _tasks_before(search, other, start), _tasks_before(search, other, stop)
    middle = stage(search, 0, one, 1, first, False)
    middle = stage(search, middle, other, start + 1, stop, False)
    middle = stage(search, middle, one, end + 1, search.routes.length[one], False)
    count = stage(search, middle, other, 1, start, False)
    count = stage(search, count, one, first + 1, end, False)
    count = stage(search, count, other, stop + 1, search.routes.length[other], False)
    return rewrite(search, one, middle, other, count)


@compiled
def exchange_trips(search: Search, one: int) -> bool:
    """Give a trip, or the last ones, for none, one or the last ones of another route.

    After False the step can only be undone.
    """
    routes, base, period = search.routes, search.routes.base[one], search.routes.period[one]
    if base < 0 or routes.length[one] == 0:
        return True
    cost_of_trips(search, one)
    count = search.trips.count[one]
    first = below(search, count)
    end = count if uniform(search) < 0.5 else first + 1
    is_free = search.network.route_cost[fleet_of(search, one), period] <= 0.0
    if is_free and end - first < count and can_open(search, base, period):  # noqa: SIM102
        if uniform(search) < _NEW_VEHICLE:
            return _exchange(search, one, first, end, open_route(search, base, period), 0, 0)
    for _ in range(_PARTNERS):
        other, found, start, stop = search.slots[below(search, search.route_count)], 0, 0, 0
        if other == one or routes.base[other] != base or routes.period[other] != period:
            continue
        if routes.length[other] > 0:
            cost_of_trips(search, other)
        others = _trip_count(search, other)
        for way in range(3 * others + 1):
            left = way // 3
            right = others if way % 3 == 2 else left + way % 3
            if end - first == count and right - left == others:
                continue
            if _can_take(search, one, first, end, other, left, right) and _can_take(
                search, other, left, right, one, first, end
            ):
                found += 1
                if uniform(search) * found < 1.0:
                    start, stop = left, right
        search.effort += 2 * others
        if found:
            return _exchange(search, one, first, end, other, start, stop)
    return True
