"""The plan's running totals: what each route and each absent job adds to them."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.route_bounds import fleet_of


@inlined
def least_value(search: Search) -> float:
    """The value less the graph's part, with stale routes at their bounds."""
    return search.cost + search.absence + search.vehicle_prices + search.penalty * search.excess


@inlined
def leeway(search: Search) -> float:
    """How much more the routes may cost before the step is sure to miss its threshold."""
    return search.threshold - least_value(search) - search.plan_floor


@inlined
def set_price(search: Search, route: int, cost: float, shortfall: float) -> None:
    routes = search.routes
    search.cost += cost - routes.cost[route]
    search.shortfall += shortfall - routes.shortfall[route]
    routes.cost[route] = cost
    routes.shortfall[route] = shortfall


@inlined
def count_use(search: Search, site: int, change: int) -> None:
    before = search.site_use[site]
    search.site_use[site] = before + change
    if (before == 0 or before + change == 0) and not search.sites_prepaid:
        search.cost += change * search.network.opening_cost[site]


@compiled
def count_sites(search: Search, route: int, change: int) -> None:
    """Add or take away the stations, reloads and end depot that the evaluator chose."""
    routes = search.routes
    for k in range(routes.site_count[route]):
        site = routes.sites[route, k]
        if site >= 0:
            search.site_stops[routes.period[route], site] += change
        if site != search.bases.site[routes.base[route]]:
            count_use(search, max(site, -1 - site), change)
    for k in range(search.sites.depot_count if search.sites.limits_supply else 0):
        period, site = routes.period[route], search.sites.depots[k]
        for dimension in range(search.jobs.dimensions):
            amount = change * routes.goods[route, k, dimension]
            search.excess += excess_change(search, period, site, dimension, amount)
            search.shipped[period, site, dimension] += amount


@compiled
def count_vehicle(search: Search, route: int, change: int) -> None:
    """Add or take away the vehicle, its depot and any fixed end depot."""
    base, period = search.routes.base[route], search.routes.period[route]
    origin, end = search.bases.site[base], search.bases.end_site[base]
    search.fleet_use[period, fleet_of(search, route)] += change
    search.vehicle_prices += change * search.vehicle_price[fleet_of(search, route)]
    count_use(search, origin, change)
    if end >= 0:
        search.site_stops[period, end] += change
        if end != origin:
            count_use(search, end, change)
    # Exchange the slot with the one at the border between those in use and the rest.
    border = search.route_count - (change < 0)
    other, rank = search.slots[border], search.slot_rank[route]
    search.slots[border], search.slots[rank] = route, other
    search.slot_rank[other], search.slot_rank[route] = rank, border
    search.route_count += change


@inlined
def excess_change(search: Search, period: int, site: int, dimension: int, amount: float) -> float:
    over = search.shipped[period, site, dimension] - search.sites.capacity[site, dimension]
    return (max(over + amount, 0.0) - max(over, 0.0)) * search.sites.load_scale[dimension]


@inlined
def count_goods(search: Search, route: int, change: float) -> None:
    """Add or take away what the route ships from its depot."""
    if search.sites.has_capacity:
        period, site = search.routes.period[route], search.bases.site[search.routes.base[route]]
        for dimension in range(search.jobs.dimensions):
            amount = change * search.bounds.load[route, dimension]
            search.excess += excess_change(search, period, site, dimension, amount)
            search.shipped[period, site, dimension] += amount


@inlined
def locate(search: Search, job: int, route: int, present: bool) -> None:
    search.route_of[job] = route if present else -1
    if search.jobs.multiple_visits:
        search.holds[job, route] = present


@compiled
def locate_all(search: Search, route: int, present: bool) -> None:
    for position in range(1, search.routes.length[route] + 1):
        locate(search, search.jobs.job[search.routes.tasks[route, position]], route, present)


@compiled
def count_absence(search: Search, job: int, absent: bool) -> None:
    if absent == (search.absent_rank[job] >= 0):
        return
    if absent:
        search.absent[search.absent_count] = job
        search.absent_rank[job] = search.absent_count
    else:
        last = search.absent[search.absent_count - 1]
        search.absent[search.absent_rank[job]] = last
        search.absent_rank[last] = search.absent_rank[job]
        search.absent_rank[job] = -1
    change = 1 if absent else -1
    search.absent_count += change
    if search.jobs.is_optional[job]:
        search.cost += change * search.price[job]
    else:
        search.missing += change
        # Prices can be huge, so do not let their rounding errors outlive them.
        search.absence = search.absence + change * search.price[job] if search.missing else 0.0
