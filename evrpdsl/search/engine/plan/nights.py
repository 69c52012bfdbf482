"""The night at a depot: whether the vehicles can all be charged, and about what that costs.

A list schedule of unbroken stays says whether it can be done, and with how few plugs. The cost is
that of a fluid, poured into the cheapest hours up to the power that the plugs, the grid and the
chosen peak allow. `evrpdsl.schedule` settles the night of the plan that the search returns.
"""

import math

from evrpdsl.kernel.columns import BATTERY, SITE, START
from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.plan.holding import release
from evrpdsl.search.engine.plan.plugs import OVERLOAD, PEAK, PLUGS
from evrpdsl.search.engine.plan_records import Session
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.requests import TRY_NIGHT, TRY_SITE, request
from evrpdsl.search.engine.route_bounds import fleet_of
from evrpdsl.search.engine.sampling import below, uniform

_FULL = 1e-6  # a vehicle that lacks less needs no night
_SECTIONS = 12  # of the golden-section search for the peak
_GOLDEN = 0.5 * (math.sqrt(5.0) - 1.0)
# The chance that a step moves charging between a route's day and night; more if a rule is broken.
_SHIFTING, _URGENT_SHIFTING = 0.15, 0.5


@compiled
def _charging_time(search: Search, stay: Session, most_power: float) -> float:
    chargers, fleet = search.chargers, fleet_of(search, stay.route)
    place = chargers.place[stay.site]
    levels, times = chargers.curve_levels[fleet, place], chargers.curve_times[fleet, place]
    time = times[0]  # a swap's
    for k in range(1, chargers.point_count):
        amount = min(levels[k], stay.level + stay.energy) - max(levels[k - 1], stay.level)
        if amount > 0.0:
            pace = (times[k] - times[k - 1]) / (levels[k] - levels[k - 1])
            time += amount * max(pace, 1.0 / most_power)
    return time


@inlined
def _list_stays(search: Search, site: int, period: int) -> float:
    """The vehicles that need the night, each with the time that it has. Gives their energy."""
    chargers, routes = search.chargers, search.routes
    chargers.stay_count, energy, first = 0, 0.0, math.inf
    for rank in range(search.route_count):
        route = search.slots[rank]
        last = routes.stops[route, max(routes.stop_count[route] - 1, 0)]
        lacking = chargers.initial[fleet_of(search, route)] - last[BATTERY]
        if routes.stop_count[route] and last[SITE] == site and lacking > _FULL:
            first = min(first, last[START])
            if routes.period[route] == period:
                stay = chargers.stays[chargers.stay_count]
                stay.site, stay.route, stay.level, stay.energy = site, route, last[BATTERY], lacking
                stay.start, stay.end = last[START], routes.stops[route, 0, START] + chargers.day
                stay.power = lacking / max(_charging_time(search, stay, math.inf), 1e-9)
                chargers.stay_count += 1
                energy += lacking
    if chargers.max_plugs[site] < search.route_count or chargers.grid[site] < math.inf:
        # The day repeats: the night keeps clear of the charges by day, and of the next night.
        opens, other = 0.0, chargers.first_session[site]
        while other >= 0:
            opens, first = (
                max(opens, chargers.sessions[other].end),
                min(first, chargers.sessions[other].start),
            )
            other = chargers.sessions[other].next
        for k in range(chargers.stay_count):
            stay = chargers.stays[k]
            stay.start, stay.end = max(stay.start, opens), min(stay.end, first + chargers.day)
    return energy


@compiled
def _overrun(search: Search, plugs: int, grid: float) -> float:
    """In vehicles' charges: what is left undone if so many plugs share the grid evenly.

    Whenever a plug falls free, it goes to the waiting vehicle that must leave first.
    """
    chargers, stays, free_from = search.chargers, search.chargers.stays, search.chargers.free_from
    for k in range(chargers.stay_count):
        stays[k].is_placed, free_from[k] = False, 0.0
    overrun = 0.0
    for _ in range(chargers.stay_count):
        plug, chosen, begin = 0, -1, math.inf
        for k in range(plugs):
            plug = k if free_from[k] < free_from[plug] else plug
        for k in range(chargers.stay_count):
            start = max(stays[k].start, free_from[plug])
            if not stays[k].is_placed and (
                start < begin or (start == begin and stays[k].end < stays[chosen].end)
            ):
                chosen, begin = k, start
        stay = stays[chosen]
        time = _charging_time(search, stay, grid / plugs)
        late = begin + time - stay.end
        if late > SLACK:
            overrun += 0.01 + (min(late / time, 1.0) if 0.0 < time < math.inf else 1.0)
        stay.is_placed, free_from[plug] = True, max(min(begin + time, stay.end), free_from[plug])
    search.effort += chargers.stay_count**2 >> 2
    return overrun


@inlined
def _slice_night(search: Search, site: int) -> None:
    """Cut the night wherever a vehicle comes or goes or the price changes."""
    chargers, stays, order = search.chargers, search.chargers.stays, search.chargers.slice_order
    time, last = math.inf, 0.0
    for k in range(chargers.stay_count):
        time, last = min(time, stays[k].start), max(last, stays[k].end)
    last, count, cycle = min(last, time + chargers.day), 0, chargers.price_period[site]
    while time < last - SLACK and count < chargers.slice_room:
        origin = cycle * math.floor((time + SLACK) / cycle) if cycle < math.inf else 0.0
        piece, end = chargers.slices[count], min(last, origin + cycle)
        piece.price = piece.power = 0.0
        for k in range(chargers.price_count[site]):
            if origin + chargers.price_times[site, k] > time + SLACK:
                end = min(end, origin + chargers.price_times[site, k])
                break
            piece.price = chargers.prices[site, k]
        for k in range(chargers.stay_count):
            if stays[k].start > time + SLACK:
                end = min(end, stays[k].start)
            elif stays[k].end > time + SLACK:
                end, piece.power = min(end, stays[k].end), piece.power + stays[k].power
        piece.length, time, rank = end - time, end, count
        while rank and chargers.slices[order[rank - 1]].price > piece.price:
            order[rank], rank = order[rank - 1], rank - 1
        order[rank], count = count, count + 1
    chargers.slice_count = count
    search.effort += count * chargers.stay_count >> 2


@compiled
def _pour(search: Search, energy: float, most_power: float) -> tuple[float, float]:
    """The cost of the energy in the cheapest hours, and what does not fit."""
    chargers, cost, price = search.chargers, 0.0, 0.0
    for rank in range(chargers.slice_count):
        piece = chargers.slices[chargers.slice_order[rank]]
        amount, price = min(min(piece.power, most_power) * piece.length, energy), piece.price
        cost, energy = cost + amount * price, energy - amount
        if energy <= 0.0:
            break
    search.effort += chargers.slice_count >> 2
    return cost + energy * price, energy


@compiled
def _worth(
    search: Search, site: int, plugs: int, peak: float, energy: float, weight: float
) -> float:
    asked, figures = search.request, search.chargers.figures[site]
    asked.site, asked.plugs, asked.peak = site, max(plugs, figures[PLUGS]), max(peak, figures[PEAK])
    return weight * _pour(search, energy, peak)[0] + request(search, search.scoring, TRY_SITE)


@inlined
def _least_peak(search: Search, energy: float, most: float) -> float:
    """By Newton's method, from below: what fits is concave in the peak."""
    chargers, peak = search.chargers, 0.0
    for _ in range(chargers.slice_count):
        left, time = _pour(search, energy, peak)[1], 0.0
        for k in range(chargers.slice_count):
            time += chargers.slices[k].length * (chargers.slices[k].power > peak)
        if left <= _FULL or time == 0.0:
            break
        peak += left / time
    return min(peak, most)


@inlined
def _best_peak(
    search: Search, site: int, plugs: int, low: float, high: float, energy: float, weight: float
) -> float:
    if search.graph.site_nodes[site, PEAK] < 0:
        return high
    # The interval runs from `low` to `high` in either direction, with `inner` nearer to `high`.
    inner = low + _GOLDEN * (high - low)
    best = _worth(search, site, plugs, inner, energy, weight)
    for _ in range(_SECTIONS):
        other = high - _GOLDEN * (high - low)
        worth = _worth(search, site, plugs, other, energy, weight)
        if worth < best or (worth == best and other < inner):
            high, inner, best = inner, other, worth
        else:
            low, high = high, other
    return min(low, high)


@compiled
def _measure_night(search: Search, site: int, period: int) -> None:
    chargers, figures, grid = (
        search.chargers,
        search.chargers.figures[site],
        search.chargers.grid[site],
    )
    energy = _list_stays(search, site, period)
    if not chargers.stay_count:
        return
    most, stay_power, busy = min(chargers.max_plugs[site], chargers.stay_count), 0.0, 0.0
    for k in range(chargers.stay_count):
        stay_power = max(stay_power, chargers.stays[k].power)
        busy += chargers.stays[k].energy / chargers.stays[k].power
    is_decided = search.graph.site_nodes[site, PLUGS] >= 0
    fewest = (
        most if not is_decided and grid == math.inf else min(1 + int(busy / chargers.day), most)
    )
    overrun = float(chargers.stay_count)
    for plugs in range(max(fewest, 1), most + 1):
        fewest, overrun = plugs, min(overrun, _overrun(search, plugs, grid))
        if overrun == 0.0:
            break
    figures[OVERLOAD] += overrun
    _slice_night(search, site)
    search.request.route, weight = chargers.stays[0].route, 0.0
    if search.graph.night_cost >= 0:
        weight = request(search, search.scoring, TRY_NIGHT)
    low = _least_peak(search, energy, min(grid, most * stay_power))
    best, best_plugs, best_peak = math.inf, most, low
    for plugs in range(fewest if is_decided else most, most + 1):
        high = max(min(grid, plugs * stay_power), low)
        peak = _best_peak(search, site, plugs, low, high, energy, weight)
        worth = _worth(search, site, plugs, peak, energy, weight)
        if worth >= best:
            break
        best, best_plugs, best_peak = worth, plugs, peak
    figures[PLUGS], figures[PEAK] = max(figures[PLUGS], best_plugs), max(figures[PEAK], best_peak)
    cost = _pour(search, energy, figures[PEAK])[0]
    for k in range(chargers.stay_count):
        chargers.night_costs[chargers.stays[k].route] = cost * chargers.stays[k].energy / energy


@inlined
def measure_nights(search: Search) -> None:
    """After `measure_days`, to whose figures it adds."""
    for rank in range(search.route_count):
        search.chargers.night_costs[search.slots[rank]] = 0.0
    for k in range(search.graph.watched_count):
        site = search.graph.watched[k]
        for period in range(search.jobs.periods if search.chargers.overnight[site] else 0):
            _measure_night(search, site, period)


@inlined
def shift_charging(search: Search) -> None:
    """Now and then, change how full one vehicle must come home, so that its night is lighter."""
    routes, chance = search.routes, _SHIFTING if search.feasible else _URGENT_SHIFTING
    if not search.route_count or uniform(search) >= chance:
        return
    route = search.slots[below(search, search.route_count)]
    initial = search.chargers.initial[fleet_of(search, route)]
    level = routes.final[route]
    if routes.stop_count[route]:
        level = max(level, routes.stops[route, routes.stop_count[route] - 1, BATTERY])
    ticket = uniform(search) if search.feasible else 0.1 + 0.6 * uniform(search)
    if ticket < 0.2:
        level = 0.0 if ticket < 0.12 else initial
    else:
        level += (
            initial
            * uniform(search) ** 3
            * (1.0 if ticket < 0.6 or not routes.final[route] else -1.0)
        )
    release(search, route)
    routes.final[route] = min(max(level, 0.0), initial)
