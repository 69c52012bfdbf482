"""The places for a request's pickup and drop-off, by the bounds alone."""

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.candidates import first_in_time, offer
from evrpdsl.search.engine.records import SLACK, Search
from evrpdsl.search.engine.route_bounds import fleet_of
from evrpdsl.search.engine.sampling import uniform


@inlined
def _seats_free(search: Search, route: int, position: int, pickup: int) -> bool:
    capacity = search.network.capacity[fleet_of(search, route)]
    for column in range(search.network.columns):
        load = search.bounds.aboard[route, position, column] + search.network.pickup[pickup, column]
        if load > capacity[column]:
            return False
    return True


@inlined
def _scan_dropoffs(search: Search, route: int, pickup: int, after: int, fixed: float) -> None:
    """Offer each place for the drop-off, with the pickup put behind position `after`."""
    network, bounds, jobs = search.network, search.bounds, search.jobs
    fleet, dropoff = fleet_of(search, route), pickup + 1
    cost, time = network.cost[network.matrix[fleet]], network.time[network.matrix[fleet]]
    nodes, here, target = bounds.nodes[route], jobs.node[pickup], jobs.node[dropoff]
    ride_cost, max_ride = network.ride_cost[fleet], jobs.max_ride[jobs.job[pickup]] + SLACK
    arrival = bounds.leave[route, after] + time[nodes[after], here]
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
        following, riders = nodes[second + 1], bounds.riders[route, second]
        added_cost -= bounds.arc_cost[route, second]
        added_time -= bounds.arc_time[route, second]
        start = max(clock + time[here, target], network.earliest[dropoff])
        onward = jobs.service[dropoff] + time[target, following]
        delay = added_time + time[here, target] + onward
        estimate = fixed + added_cost + cost[here, target] + cost[target, following]
        estimate += ride_cost * (riders * delay + ride + time[here, target] - direct)
        if (
            estimate < search.places.bar
            and ride + time[here, target] <= max_ride
            and delay <= bounds.ride_slack[route, second] + SLACK
            and start <= network.latest[dropoff] + SLACK
            and start + onward <= bounds.latest[route, second + 1] + SLACK
            and uniform(search) >= search.blink
        ):
            offer(search.places, estimate, route, after, second)
        search.effort += 2
        if second == search.routes.length[route]:
            return
        task, drive = search.routes.tasks[route, second + 1], time[here, following]
        ride += drive + jobs.service[task]
        if ride > max_ride or clock + drive > bounds.latest[route, second + 1] + SLACK:
            return
        if added_time + drive > bounds.ride_slack[route, second] + SLACK:
            return
        fixed += added_cost + cost[here, following] + ride_cost * riders * (added_time + drive)
        clock = max(clock + drive, network.earliest[task]) + jobs.service[task]
        here, added_cost, added_time = following, 0.0, 0.0


@compiled
def scan_for_request(search: Search, route: int, pickup: int, fixed: float) -> None:
    fixed += search.network.task_cost[fleet_of(search, route), pickup + 1]
    for after in range(first_in_time(search, route, pickup), search.routes.length[route] + 1):
        if search.bounds.leave[route, after] > search.network.latest[pickup] + SLACK:
            break
        _scan_dropoffs(search, route, pickup, after, fixed)
