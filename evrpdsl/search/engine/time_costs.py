"""What time adds to a route's bound: its starts, waiting, lunch and charging.

Starts are paid for at their earliest. The route leaves as late as it can without raising a start
that costs more than waiting does. Energy beyond the battery is bought at the best price, with no
detour. A change of all this by one more task takes constant time, but for the delay that it causes.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.records import SLACK, Search, TimePrices


@inlined
def start_cost(search: Search, task: int, start: float) -> float:
    network = search.network
    late = max(start - network.due[task], 0.0)
    return network.start_cost[task] * start + network.lateness_cost[task] * late


@inlined
def forced_pause(prices: TimePrices, latest_start: float, earliest_end: float) -> float:
    is_due = (latest_start < prices.pause_opens) & (earliest_end > prices.pause_closes)
    return prices.pause if is_due else 0.0


@inlined
def charging_cost(prices: TimePrices, driving: float) -> float:
    """If all of it holds the vehicle up."""
    return prices.slow_price * max(prices.drain * driving - prices.battery, 0.0)


@inlined
def idle_cost(prices: TimePrices, driving: float, waiting: float, pause: float) -> float:
    """Waiting, the pause and charging may all overlap."""
    lack = max(prices.drain * driving - prices.battery, 0.0)
    idle = prices.wage * max(waiting, pause) + prices.energy_price * lack
    return max(idle, prices.slow_price * lack)


@compiled
def trace_time_costs(search: Search, route: int) -> None:
    """From the route's duration segments."""
    network, bounds, service = search.network, search.bounds, search.jobs.service
    base, length = search.routes.base[route], search.routes.length[route]
    tasks, arcs, leave = search.routes.tasks[route], bounds.arc_time[route], bounds.leave[route]
    wanted = bounds.head_wanted[route, 0] = search.bases.last_leave[base]
    cost, driving = 0.0, arcs[length]
    for position in range(1, length + 1):
        task = tasks[position]
        start = leave[position] - service[task]
        cost, driving = cost + start_cost(search, task, start), driving + arcs[position - 1]
        before = bounds.head_busy[route, position] - service[task]
        wanted = min(wanted, max(network.wanted[task], start) - before)
        bounds.head_wanted[route, position] = wanted
    close, busy = search.bases.close[base], bounds.busy[route]
    end, prices = leave[length] + arcs[length], network.time_prices[search.bases.fleet[base]]
    pause = forced_pause(prices, min(bounds.head_latest[route, length], close - busy), end)
    idle = idle_cost(prices, driving, max(end - busy - min(wanted, close - busy), 0.0), pause)
    bounds.driving[route], bounds.time_cost[route] = driving, cost + idle
    bounds.waiting_cost[route] = idle - charging_cost(prices, driving)
    wanted = bounds.tail_wanted[route, length + 1] = close
    rate = bounds.delay_rate[route, length + 1] = 0.0
    for position in range(length, 0, -1):
        task = tasks[position]
        start = leave[position] - service[task]
        wanted = min(max(network.wanted[task], start), wanted - arcs[position] - service[task])
        rate += network.start_cost[task]
        rate += network.lateness_cost[task] if start >= network.due[task] else 0.0
        rate = rate if start <= leave[position - 1] + arcs[position - 1] + SLACK else 0.0
        bounds.tail_wanted[route, position], bounds.delay_rate[route, position] = wanted, rate


@compiled
def delay_cost(search: Search, route: int, first: int, arrival: float, bar: float) -> float:
    """Of arriving so late at a position, for it and all later stops; or anything above the bar."""
    bounds, service, tasks = search.bounds, search.jobs.service, search.routes.tasks[route]
    cost = 0.0
    for position in range(first, search.routes.length[route] + 1):
        task = tasks[position]
        start = bounds.leave[route, position] - service[task]
        if arrival <= start or cost >= bar:
            break
        cost += start_cost(search, task, arrival) - start_cost(search, task, start)
        arrival += service[task] + bounds.arc_time[route, position]
    return cost


@inlined
def affordable_places(
    search: Search, route: int, first: int, end: int, task: int, bar: float
) -> tuple[int, int]:
    """Less those so early that the task delays too much, and so late that it costs too much."""
    network, bounds = search.network, search.bounds
    done = network.earliest[task] + search.jobs.service[task]
    while (
        first < end
        and (done - bounds.tail_wanted[route, first + 1]) * network.least_delay_rate > bar
    ):
        first += 1
    while first < end and start_cost(search, task, bounds.leave[route, end - 1]) > bar:
        end -= 1
    return first, end


@inlined
def least_starts_change(search: Search, route: int, after: int, task: int, matrix: int) -> float:
    """A bound on `starts_change`. The cost of a delay is convex, so it lies above its tangent."""
    network, bounds, node = search.network, search.bounds, search.jobs.node[task]
    leave, nodes = bounds.leave[route, after], bounds.nodes[route]
    start = max(leave + network.time_into[matrix, node, nodes[after]], network.earliest[task])
    arrival = start + search.jobs.service[task] + network.time[matrix, node, nodes[after + 1]]
    tangent = (arrival - leave - bounds.arc_time[route, after]) * bounds.delay_rate[
        route, after + 1
    ]
    overdue = (arrival - bounds.tail_wanted[route, after + 1]) * network.least_delay_rate
    return start_cost(search, task, start) + max(tangent, overdue)


@inlined
def starts_change(
    search: Search, route: int, after: int, task: int, there: float, onward: float, bar: float
) -> float:
    """The task's own start and what it delays; `onward` is from that start to the next stop."""
    if not search.network.prices_starts or search.delays != 0:  # that part follows links too
        return 0.0
    start = max(search.bounds.leave[route, after] + there, search.network.earliest[task])
    cost = start_cost(search, task, start)
    return cost + delay_cost(search, route, after + 1, start + onward, bar - cost)


@inlined
def time_change(
    search: Search, route: int, after: int, task: int, there: float, onward: float, bar: float
) -> float:
    """With the task put in, as if the route had no `waiting_cost` before; inf past the shift."""
    network, bounds, base = search.network, search.bounds, search.routes.base[route]
    prices, added = network.time_prices[search.bases.fleet[base]], there + onward
    added -= bounds.arc_time[route, after]
    driving = bounds.driving[route] + added - search.jobs.service[task]
    start = max(bounds.leave[route, after] + there, network.earliest[task])
    end = max(
        start + onward + bounds.tail_busy[route, after + 1], bounds.tail_end[route, after + 1]
    )
    busy, before = bounds.busy[route] + added, bounds.head_busy[route, after] + there
    latest = min(network.latest[task], bounds.latest[route, after + 1] - onward) - before
    latest = min(latest, bounds.head_latest[route, after])
    pause = forced_pause(prices, latest, end)
    if max(busy + pause, end - latest) > search.bases.longest[base] + search.time_slack:
        return math.inf
    wanted = max(min(network.wanted[task], bounds.tail_wanted[route, after + 1] - onward), start)
    waiting = max(end - busy - min(wanted - before, bounds.head_wanted[route, after]), 0.0)
    change = idle_cost(prices, driving, waiting, pause)
    change -= charging_cost(prices, bounds.driving[route])
    return change + starts_change(search, route, after, task, there, onward, bar - change)
