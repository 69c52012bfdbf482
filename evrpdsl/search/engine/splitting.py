"""Sharing a split customer's amount among routes."""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.candidates import largest_share, surcharge
from evrpdsl.search.engine.editing import position_of, retrace, touch
from evrpdsl.search.engine.insertion import base_of, estimate_task, put, true_change
from evrpdsl.search.engine.new_routes import empty_share
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.route_cache import append_stretch, ask, price, start_query
from evrpdsl.search.engine.sampling import uniform

_NOTHING = 1e-7  # a share too small for a visit
_ROUNDING = 1e-12  # all that may be left of what is owed
_CRUMB = 1e-6
_HALVINGS = 24
_WIDTH = 6


@inlined
def _depot_share(search: Search, base: int, task: int) -> float:
    """How much of the task's load the depot has left, or all if it has none: that is penalised."""
    share = 1.0
    if search.sites.has_capacity:
        period, site = search.jobs.period[task], search.bases.site[base]
        for dimension in range(search.jobs.dimensions):
            left = search.sites.capacity[site, dimension] - search.shipped[period, site, dimension]
            if search.network.delivery[task, dimension] > 0.0:
                share = min(share, left / search.network.delivery[task, dimension])
    return share if share > _NOTHING else 1.0


@inlined
def _usable(search: Search, task: int, share: float) -> float:
    """A share, less what it owes to the slack in capacities; in whole units where it nearly is."""
    amount = max(search.network.delivery[task, 0], search.network.pickup[task, 0])
    if share >= 1.0 or amount == 0.0:
        return share
    whole = math.floor(share * amount + 0.5)
    return whole / amount if 0.0 <= share * amount - whole < 1e-5 else share - 0.5 * SLACK / amount


@inlined
def _top_up(search: Search, task: int, owed: float) -> float:
    """Add to the visits that the customer already has. Returns what is still owed."""
    routes, job = search.routes, search.jobs.job[task]
    for rank in range(search.route_count):
        route = search.slots[rank]
        if not search.holds[job, route] or routes.period[route] != search.jobs.period[task]:
            continue
        position = position_of(search, route, job)
        room = largest_share(search, route, task, position - 1, position)
        share = min(
            _usable(search, task, min(room, _depot_share(search, routes.base[route], task))), owed
        )
        share = owed if share > owed - _NOTHING else share
        if share <= _ROUNDING:
            continue
        if search.careful:
            start_query(search, routes.base[route], routes.period[route])
            append_stretch(search, route, 1, routes.length[route])
            search.query.shares[position - 1] += share
            if ask(search, routes.base[route], route, math.inf) == math.inf:
                continue
        touch(search, route)
        routes.shares[route, position] += share
        retrace(search, route)
        if search.careful:
            price(search, route, math.inf)
        owed -= share
    return owed


@inlined
def _weigh_places(search: Search, task: int, owed: float) -> None:
    """Note how much each place on offer could take, and what that would cost."""
    places = search.places
    for place in range(places.count):
        route, base, after = places.route[place], base_of(search, place), places.position[place]
        if route >= 0:
            room = largest_share(search, route, task, after, after)
        else:
            room = empty_share(search, search.bases.fleet[base], task)
        room = _usable(search, task, min(room, _depot_share(search, base, task)))
        share = places.share[place] = owed if room > owed - _NOTHING else room
        if search.sites.has_capacity:
            unloaded = surcharge(search, base, task, 0.0)
            places.estimate[place] += surcharge(search, base, task, share) - unloaded
        if search.careful:
            places.estimate[place] = _price_share(search, place, task, owed)


@inlined
def _price_share(search: Search, place: int, task: int, owed: float) -> float:
    """Ask the evaluator. If the load is too much for the battery, find the most that is not."""
    places = search.places
    low, high = 0.0, places.share[place]
    best = math.inf
    for attempt in range(_HALVINGS):
        share = high if attempt == 0 else (2.0 * _NOTHING if attempt == 1 else 0.5 * (low + high))
        change = true_change(search, place, task, share, math.inf)
        if change < math.inf:
            low, best = share, change
        else:
            high = share
        if low == high or (attempt == 1 and best == math.inf):
            break
    if low < high and best < math.inf:
        # The most may be an even part of what is owed. Just short of it, a crumb would be left.
        even = owed / math.floor(owed / high + 0.5)
        if abs(even - low) < _CRUMB:
            change = true_change(search, place, task, even, math.inf)
            low, best = (even, change) if change < math.inf else (low, best)
    places.share[place] = low
    return best


@inlined
def _cover_cost(search: Search, first: int, owed: float) -> float:
    """About what it costs to place all, from this place and then those that are best value."""
    places = search.places
    spent, left = places.estimate[first], owed - places.share[first]
    best = spent if left <= _NOTHING else 1e6 * search.network.no_road * left + spent
    taken = 1 << first if places.route[first] >= 0 else 0
    while left > _NOTHING and spent < best:
        pick, rate = -1, math.inf
        for place in range(places.count):
            if (taken >> place) & 1 or places.share[place] <= _NOTHING:
                continue
            if places.share[place] >= left - _NOTHING:
                best = min(best, spent + places.estimate[place])
            elif places.route[place] < 0:
                trips = math.ceil((left - _NOTHING) / places.share[place])
                best = min(best, spent + trips * places.estimate[place])
            elif places.estimate[place] < rate * places.share[place]:
                pick, rate = place, places.estimate[place] / places.share[place]
        if pick < 0:
            break
        taken |= 1 << pick
        spent += places.estimate[pick]
        left -= places.share[pick]
    return best


@compiled
def place_shares(search: Search, task: int, owed: float) -> bool:
    """Place the owed share of a split customer's task, in one visit or in several."""
    places = search.places
    if owed < 1.0:
        owed = _top_up(search, task, owed)
    while owed > _ROUNDING:
        estimate_task(search, task, 1e-5, _WIDTH)
        _weigh_places(search, task, owed)
        best, least = -1, math.inf
        for place in range(places.count):
            if places.share[place] > _NOTHING and places.estimate[place] < least:
                cost = _cover_cost(search, place, owed)
                if cost < least and (best < 0 or uniform(search) >= search.base_blink):
                    best, least = place, cost
        search.effort += 4 * places.count
        if best < 0:
            return False
        owed -= places.share[best]
        put(search, best, task, places.share[best])
    return True
