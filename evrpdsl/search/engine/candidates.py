"""The list of places on offer for a task, and the checks that all kinds of place share."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.records import SLACK, Candidates, Search
from evrpdsl.search.engine.route_bounds import fleet_of, peak_load
from evrpdsl.search.engine.totals import excess_change


@inlined
def clear(places: Candidates, width: int, per_route: int, bar: float) -> None:
    places.count, places.width, places.per_route, places.bar = 0, width, per_route, bar


@inlined
def _is_on_offer(places: Candidates, route: int, position: int, second: int) -> bool:
    for k in range(places.count):
        if (
            places.route[k] == route
            and places.position[k] == position
            and places.second[k] == second
        ):
            return True
    return False


@compiled
def offer(places: Candidates, estimate: float, route: int, position: int, second: int) -> None:
    """Enter a place, at the expense of the worst one, or of the worst one on its route."""
    free = min(places.count, places.width - 1)
    if places.width > 1 and _is_on_offer(places, route, position, second):
        return
    if places.count >= places.per_route:
        seen = 0
        for k in range(places.count):
            seen += places.route[k] == route
            if seen == places.per_route:
                if places.estimate[k] <= estimate:
                    return
                free = k
                break
    places.count = max(places.count, free + 1)
    while free > 0 and places.estimate[free - 1] > estimate:
        places.estimate[free] = places.estimate[free - 1]
        places.route[free] = places.route[free - 1]
        places.position[free] = places.position[free - 1]
        places.second[free] = places.second[free - 1]
        free -= 1
    places.estimate[free], places.route[free] = estimate, route
    places.position[free], places.second[free] = position, second
    if places.count == places.width:
        places.bar = places.estimate[places.width - 1]


@inlined
def surcharge(search: Search, base: int, task: int, share: float) -> float:
    """What the task costs on any route of this base, before its detour."""
    cost = search.network.task_cost[search.bases.fleet[base], task]
    if search.sites.has_capacity:
        period, site = search.jobs.period[task], search.bases.site[base]
        for dimension in range(search.jobs.dimensions):
            amount = share * search.network.delivery[task, dimension]
            cost += search.penalty * excess_change(search, period, site, dimension, amount)
    return cost


@compiled
def largest_share(search: Search, route: int, task: int, before: int, after: int) -> float:
    """How much of a customer's load fits, if it is aboard up to `before`, and from `after` on."""
    network = search.network
    capacity = network.capacity[fleet_of(search, route)]
    share = 1.0
    for column in range(network.columns):
        delivery, pickup = network.delivery[task, column], network.pickup[task, column]
        if delivery > 0.0:
            share = min(
                share, (capacity[column] - peak_load(search, route, column, before)) / delivery
            )
        if pickup > 0.0:
            share = min(
                share, (capacity[column] - search.bounds.tail_peak[route, after, column]) / pickup
            )
    return share


@inlined
def first_in_time(search: Search, route: int, task: int) -> int:
    """The first position whose successor can start after the task is over."""
    done = search.network.earliest[task] + search.jobs.service[task] - SLACK
    latest = search.bounds.latest[route]
    first, size = 0, search.routes.length[route] + 1
    while size > 1:
        half = size >> 1
        first += half * (latest[first + half] < done)
        size -= half
    return first
