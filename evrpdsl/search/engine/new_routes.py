"""The new routes that could take a task, by the bounds alone."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.candidates import offer, surcharge
from evrpdsl.search.engine.editing import can_open
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.sampling import uniform


@inlined
def lone_cost(search: Search, base: int, task: int, share: float) -> float:
    """About what a new route for just this task costs; `no_road` or more if it cannot be."""
    network, bases, jobs = search.network, search.bases, search.jobs
    fleet = bases.fleet[base]
    matrix = network.matrix[fleet]
    cost = network.route_cost[fleet, jobs.period[task]] + surcharge(search, base, task, share)
    here, clock, busy = bases.node[base], bases.leave[base], 0.0
    for stop in range(task, task + 1 + jobs.boarding[task]):
        cost += network.cost[matrix, here, jobs.node[stop]]
        if network.timed:
            drive = network.time[matrix, here, jobs.node[stop]]
            if clock + drive > network.latest[stop] + SLACK:
                return search.reach
            clock = max(clock + drive, network.earliest[stop]) + jobs.service[stop]
            busy += drive + jobs.service[stop]
        here = jobs.node[stop]
    if network.timed:
        drive = network.time[matrix, here, bases.end_node[base]]
        if clock + drive > bases.close[base] + SLACK or busy + drive > bases.longest[base] + SLACK:
            return search.reach
    if search.site_use[bases.site[base]] == 0 and not search.sites_prepaid:
        cost += network.opening_cost[bases.site[base]] * (bases.site[base] != search.toggled[1])
    return cost + network.cost[matrix, here, bases.end_node[base]]


@inlined
def empty_share(search: Search, fleet: int, task: int) -> float:
    """How much of a task's load an empty vehicle takes."""
    network = search.network
    share = 1.0
    for column in range(network.columns):
        load = max(network.delivery[task, column], network.pickup[task, column])
        if load > network.capacity[fleet, column]:
            share = min(share, network.capacity[fleet, column] / load)
    return share


@compiled
def scan_new_routes(search: Search, task: int, share: float) -> None:
    places = search.places
    for base in range(search.bases.count):
        if not can_open(search, base, search.jobs.period[task]):
            continue
        cost = lone_cost(search, base, task, share)
        if cost >= places.bar or empty_share(search, search.bases.fleet[base], task) < share:
            continue
        if places.count == 0 or uniform(search) >= search.base_blink:
            offer(places, cost, -1 - base, 0, 0)
    search.effort += search.bases.count
