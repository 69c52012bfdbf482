"""Finding the places where a task may go, by the bounds alone."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.chance import uniform
from evrpdsl.search.engine.editing import can_open
from evrpdsl.search.engine.ledger import excess_change
from evrpdsl.search.engine.profiles import fleet_of, peak_load
from evrpdsl.search.engine.records import SLACK, Places, Search


@inlined
def clear(places: Places, width: int, per_route: int, bar: float) -> None:
    places.count, places.width, places.per_route, places.bar = 0, width, per_route, bar


@compiled
def offer(places: Places, estimate: float, route: int, position: int, second: int) -> None:
    """Enter a place, at the expense of the worst one, or of the worst one on its route."""
    free = min(places.count, places.width - 1)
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
    capacity, length = network.capacity[fleet_of(search, route)], search.routes.length[route]
    share = 1.0
    for column in range(network.columns):
        delivery, pickup = network.delivery[task, column], network.pickup[task, column]
        if delivery > 0.0:
            share = min(
                share, (capacity[column] - peak_load(search, route, column, 0, before)) / delivery
            )
        if pickup > 0.0:
            share = min(
                share, (capacity[column] - peak_load(search, route, column, after, length)) / pickup
            )
    return share


@inlined
def _in_time(search: Search, route: int, after: int, task: int, matrix: int) -> bool:
    network, profiles, node = search.network, search.profiles, search.jobs.node[task]
    there = network.time_into[matrix, node, profiles.nodes[route, after]]
    start = max(profiles.leave[route, after] + there, network.earliest[task])
    onward = (
        search.jobs.service[task] + network.time[matrix, node, profiles.nodes[route, after + 1]]
    )
    if (
        start > network.latest[task] + SLACK
        or start + onward > profiles.latest[route, after + 1] + SLACK
    ):
        return False
    busy = profiles.busy[route] + there + onward - profiles.arc_time[route, after]
    return busy <= search.bases.longest[search.routes.base[route]] + SLACK


@inlined
def first_in_time(search: Search, route: int, task: int) -> int:
    """The first position whose successor can start after the task is over."""
    done = search.network.earliest[task] + search.jobs.service[task] - SLACK
    latest = search.profiles.latest[route]
    low, high = 0, search.routes.length[route]
    while low < high:
        middle = (low + high) >> 1
        if latest[middle + 1] < done:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def _scan_customer(search: Search, route: int, task: int, share: float, fixed: float) -> None:
    network, profiles, places = search.network, search.profiles, search.places
    matrix, node = network.matrix[fleet_of(search, route)], search.jobs.node[task]
    out_of, into = network.cost[matrix, node], network.cost_into[matrix, node]
    nodes, arcs = profiles.nodes[route], profiles.arc_cost[route]
    first, end = 0, search.routes.length[route] + 1
    if search.jobs.has_windows and network.timed:
        first = end = first_in_time(search, route, task)
        deadline = network.latest[task] + SLACK
        while end <= search.routes.length[route] and profiles.leave[route, end] <= deadline:
            end += 1
    check_loads = search.jobs.has_pickups or network.columns > 1
    bar = places.bar - fixed
    for after in range(first, end):
        detour = into[nodes[after]] + out_of[nodes[after + 1]] - arcs[after]
        if detour < bar:
            if network.timed and not _in_time(search, route, after, task, matrix):
                continue
            if check_loads and largest_share(search, route, task, after, after) < share:
                continue
            if uniform(search) >= search.blink:
                offer(places, fixed + detour, route, after, after)
                bar = places.bar - fixed
    search.effort += 1 + ((end - first) >> 3)


@inlined
def _seats_free(search: Search, route: int, position: int, pickup: int) -> bool:
    capacity = search.network.capacity[fleet_of(search, route)]
    for column in range(search.network.columns):
        load = (
            search.profiles.aboard[route, position, column] + search.network.pickup[pickup, column]
        )
        if load > capacity[column]:
            return False
    return True


@compiled
def _scan_dropoffs(search: Search, route: int, pickup: int, after: int, fixed: float) -> None:
    """Offer each place for the drop-off, with the pickup put behind position `after`."""
    network, profiles, jobs = search.network, search.profiles, search.jobs
    fleet, dropoff = fleet_of(search, route), pickup + 1
    cost, time = network.cost[network.matrix[fleet]], network.time[network.matrix[fleet]]
    nodes, here, target = profiles.nodes[route], jobs.node[pickup], jobs.node[dropoff]
    ride_cost, max_ride = network.ride_cost[fleet], jobs.max_ride[jobs.job[pickup]] + SLACK
    arrival = profiles.leave[route, after] + time[nodes[after], here]
    if arrival > network.latest[pickup] + SLACK:
        return
    clock = max(arrival, network.earliest[pickup]) + jobs.service[pickup]
    direct, ride = time[here, target], 0.0
    # What the arc in hand has gained before `here`: only the pickup's own arc has gained anything.
    added_cost = cost[nodes[after], here]
    added_time = time[nodes[after], here] + jobs.service[pickup]
    for second in range(after, search.routes.length[route] + 1):
        if not _seats_free(search, route, second, pickup):
            return
        following, riders = nodes[second + 1], profiles.riders[route, second]
        added_cost -= profiles.arc_cost[route, second]
        added_time -= profiles.arc_time[route, second]
        start = max(clock + time[here, target], network.earliest[dropoff])
        onward = jobs.service[dropoff] + time[target, following]
        delay = added_time + time[here, target] + onward
        estimate = fixed + added_cost + cost[here, target] + cost[target, following]
        estimate += ride_cost * (riders * delay + ride + time[here, target] - direct)
        if (
            estimate < search.places.bar
            and ride + time[here, target] <= max_ride
            and delay <= profiles.ride_slack[route, second] + SLACK
            and start <= network.latest[dropoff] + SLACK
            and start + onward <= profiles.latest[route, second + 1] + SLACK
            and uniform(search) >= search.blink
        ):
            offer(search.places, estimate, route, after, second)
        search.effort += 2
        if second == search.routes.length[route]:
            return
        task, drive = search.routes.tasks[route, second + 1], time[here, following]
        ride += drive + jobs.service[task]
        if ride > max_ride or clock + drive > profiles.latest[route, second + 1] + SLACK:
            return
        if added_time + drive > profiles.ride_slack[route, second] + SLACK:
            return
        fixed += added_cost + cost[here, following] + ride_cost * riders * (added_time + drive)
        clock = max(clock + drive, network.earliest[task]) + jobs.service[task]
        here, added_cost, added_time = following, 0.0, 0.0


@compiled
def scan_route(search: Search, route: int, task: int, share: float) -> None:
    routes, jobs = search.routes, search.jobs
    if jobs.multiple_visits and (
        routes.period[route] != jobs.period[task] or search.holds[jobs.job[task], route]
    ):
        return
    if routes.length[route] + 1 + jobs.boarding[task] > search.longest_route:
        return
    # A task may mend what the route lacks.
    fixed = (
        surcharge(search, routes.base[route], task, share)
        - search.penalty * routes.shortfall[route]
    )
    if not jobs.boarding[task]:
        _scan_customer(search, route, task, share, fixed)
        return
    fixed += search.network.task_cost[fleet_of(search, route), task + 1]
    for after in range(first_in_time(search, route, task), routes.length[route] + 1):
        if search.profiles.leave[route, after] > search.network.latest[task] + SLACK:
            break
        _scan_dropoffs(search, route, task, after, fixed)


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
    for base in range(search.bases.count):
        if can_open(search, base, search.jobs.period[task]):
            cost = lone_cost(search, base, task, share)
            if (
                cost < search.places.bar
                and empty_share(search, search.bases.fleet[base], task) >= share
            ):
                if search.places.count == 0 or uniform(search) >= search.base_blink:
                    offer(search.places, cost, -1 - base, 0, 0)
    search.effort += search.bases.count


@compiled
def scan_routes(search: Search, task: int, share: float) -> None:
    """Offer the places on routes that have room: on those nearby, if there are many."""
    jobs, spare, step = search.jobs, search.profiles.spare, search.step
    load = share * search.network.delivery[task, 0]
    if search.nearby_count:
        search.scan_stamp += 1
        nearby = jobs.neighbours[jobs.job[task]]
        for k in range(-step.route_count, search.nearby_count):
            route = step.routes[-1 - k] if k < 0 else search.route_of[nearby[k]]
            if route >= 0 and spare[route] >= load and search.scanned[route] != search.scan_stamp:
                search.scanned[route] = search.scan_stamp
                if search.routes.base[route] >= 0:
                    scan_route(search, route, task, share)
        search.effort += search.nearby_count >> 3
        if search.places.count:
            return
    for rank in range(search.route_count):
        if spare[search.slots[rank]] >= load:
            scan_route(search, search.slots[rank], task, share)
    search.effort += search.route_count >> 4
