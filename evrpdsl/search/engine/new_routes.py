"""The new routes that could take a task, by the bounds alone."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.kernel.segments import join_durations, least_waiting, time_warp
from evrpdsl.search.engine.candidates import surcharge
from evrpdsl.search.engine.editing import can_open
from evrpdsl.search.engine.load_costs import carrying_cost
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.requests import offer_proposals, propose
from evrpdsl.search.engine.route_bounds import end_duration, start_duration, task_duration
from evrpdsl.search.engine.sampling import uniform
from evrpdsl.search.engine.time_costs import idle_cost, start_cost


@inlined
def lone_cost(search: Search, base: int, task: int, share: float) -> float:
    """About what a new route for just this task costs; `no_road` or more if it cannot be."""
    network, bases, jobs = search.network, search.bases, search.jobs
    fleet = bases.fleet[base]
    matrix = network.matrix[fleet]
    cost = network.route_cost[fleet, jobs.period[task]] + surcharge(search, base, task, share)
    cost += search.vehicle_price[fleet]
    here, head = bases.node[base], start_duration(search, base)
    for stop in range(task, task + 1 + jobs.boarding[task]):
        cost += network.cost[matrix, here, jobs.node[stop]]
        if network.timed:
            drive, own = network.time[matrix, here, jobs.node[stop]], task_duration(search, stop)
            if time_warp(head, drive, own) > search.time_slack:
                return search.reach
            head = join_durations(head, drive, own)
            if network.prices_starts and search.delays == 0:
                cost += start_cost(search, stop, head[1] - own[0])
        here = jobs.node[stop]
    if network.timed:
        drive, end = network.time[matrix, here, bases.end_node[base]], end_duration(search, base)
        whole = join_durations(head, drive, end)
        if max(time_warp(head, drive, end), whole[0] - bases.longest[base]) > search.time_slack:
            return search.reach
        if network.prices_time:
            driving = whole[0] - jobs.service[task]
            cost += idle_cost(network.time_prices[fleet], driving, least_waiting(whole), 0.0)
    if network.prices_load:
        there, back = (
            network.cost[matrix, bases.node[base], here],
            network.cost[matrix, here, bases.end_node[base]],
        )
        cost += share * carrying_cost(search, fleet, task, there, back)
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
        if cost >= search.reach or 0 <= search.only_base != base:
            continue
        cost += search.common_change
        if cost >= places.bar or empty_share(search, search.bases.fleet[base], task) < share:
            continue
        is_first = places.count + search.invariants.proposal_count == 0
        if is_first or uniform(search) >= search.base_blink:
            propose(search, cost, -1 - base, 0)
    if search.asks_by_place:
        offer_proposals(search)
    search.effort += search.bases.count
