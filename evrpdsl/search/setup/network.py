"""The evaluator's bounds, laid out for the engine."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import asdict

from evrpdsl.kernel.interface import Bounds
from evrpdsl.kernel.native import Pool
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Fleet
from evrpdsl.search.engine.records import SLACK, SearchNetwork, TimePrices
from evrpdsl.search.setup.instance import Instance

NO_ROAD_FACTOR = 1e3  # times the dearest route of one task
_BLOCK = 256
_TIE_BREAK = 1e-9
_FIT = (
    0.1  # the mean error, as a share, up to which a running limit is reckoned from other matrices
)


def build_network(instance: Instance, weights: Floats, detailed: bool) -> SearchNetwork:
    evaluator, fleets = instance.evaluator, instance.problem.fleets
    bounds, tasks = evaluator.bounds(weights.tolist()), evaluator.tasks
    timed = instance.jobs.has_requests or any(b.arc_time is not None for b in bounds.fleets)

    numbers: dict[object, int] = {}
    matrix, costs, times = [], [], []
    for fleet, bound in zip(fleets, bounds.fleets, strict=True):
        key = id(bound.arc_cost), id(bound.arc_time), _open_ends(fleet)
        if key not in numbers:
            numbers[key] = len(numbers)
            # Where arcs cost nothing, their lengths still tell which places to try first.
            arc_cost = bound.arc_cost
            if not _largest(arc_cost[:_BLOCK]):
                arc_cost = arc_cost + _TIE_BREAK * fleet.distance
            costs.append((arc_cost, fleet))
            times.append(
                (
                    np.broadcast_to(0.0, arc_cost.shape)
                    if bound.arc_time is None
                    else bound.arc_time,
                    fleet,
                )
            )
        matrix.append(numbers[key])

    route_cost = np.array([bound.route_cost for bound in bounds.fleets])
    task_cost = np.array([bound.task_cost for bound in bounds.fleets])
    opening_cost = np.array(weights) @ evaluator.opening_cost
    prizes = np.array(weights) @ evaluator.unserved_cost
    dearest = max(_largest(cost) for cost, _ in costs) * 4
    dearest += sum(map(_largest, (route_cost, task_cost, opening_cost, prizes)))
    dearest += _dearest_beyond_bounds(instance, bounds, weights)
    no_road = NO_ROAD_FACTOR * dearest + 1.0
    cost = _by_node(costs, instance, no_road)
    if not timed:
        time = np.zeros((1, 1, 1))
    elif all(c is t for (c, _), (t, _) in zip(costs, times, strict=True)) and cost.max() < no_road:
        time = cost
    else:
        time = _by_node(times, instance, 0.0)
    delivery = np.hstack([tasks.delivery, bounds.usage])
    pickup = np.hstack([tasks.pickup, np.zeros_like(bounds.usage)])
    capacity = np.array([bound.capacity for bound in bounds.fleets])
    trip_capacity = capacity.copy()
    for row, bound in zip(trip_capacity, bounds.fleets, strict=True):
        if bound.trip_capacity is not None:
            row[: len(bound.trip_capacity)] = bound.trip_capacity
    columns = _load_columns(instance, np.maximum(delivery, pickup), trip_capacity)
    due = np.array([getattr(site, "due", math.inf) for site in instance.problem.sites])
    is_customer, estimates = tasks.request < 0, [bound.time_estimates for bound in bounds.fleets]
    due = np.where(is_customer, due[tasks.site], math.inf)
    start_cost = is_customer * (weights @ evaluator.split.start_cost)[tasks.site]
    lateness_cost = is_customer * (weights @ evaluator.split.lateness_cost)[tasks.site]
    prices_starts, wage = (start_cost + lateness_cost).any(), max(own.wage for own in estimates)
    has_shift = any(fleet.shift < math.inf for fleet in fleets)
    minds_waiting = (bounds.earliest.any() or any(own.pause for own in estimates)) and (
        wage or has_shift
    )
    rates = start_cost + np.where(due < math.inf, lateness_cost, 0.0)
    is_firm = (rates > 0) & (rates >= wage)
    wanted = np.where(
        (start_cost > 0) & (start_cost >= wage), 0.0, np.where(is_firm, due, math.inf)
    )
    goods = np.stack([tasks.delivery, tasks.pickup], axis=1) * is_customer[:, None, None]
    load_shares = np.array([goods @ bound.load_shares for bound in bounds.fleets])
    rows = [asdict(own) for own in estimates]
    return SearchNetwork(
        exact=bounds.exact and not detailed,
        timed=timed,
        has_shortcuts=timed and _has_shortcuts(time, instance),
        prices_time=timed and bool(prices_starts or minds_waiting),
        prices_starts=timed and bool(prices_starts),
        never_falls=min(cost.min(), task_cost.min(initial=0), route_cost.min(), opening_cost.min())
        >= 0,
        columns=len(columns),
        no_road=no_road,
        matrix=matrix,
        route_cost=route_cost,
        task_cost=np.minimum(task_cost, no_road),
        capacity=capacity[:, columns] + SLACK,
        trip_capacity=trip_capacity[:, columns] + SLACK,
        max_trips=[bound.max_trips for bound in bounds.fleets],
        release=bounds.release,
        prices_load=bool(load_shares.any()),
        load_shares=load_shares,
        **_running_limits(bounds, timed),
        ride_cost=[bound.ride_cost for bound in bounds.fleets],
        time_prices=Pool(TimePrices, len(rows)).fill(**{k: [r[k] for r in rows] for k in rows[0]}),
        cost=cost,
        cost_into=_transposed(cost),
        time=time,
        time_into=_transposed(time),
        earliest=bounds.earliest,
        latest=bounds.latest,
        due=due,
        wanted=np.minimum(wanted, bounds.latest),
        least_delay_rate=min(np.where(wanted > 0, rates, start_cost)[is_firm], default=1.0),
        start_cost=start_cost,
        lateness_cost=lateness_cost,
        delivery=delivery[:, columns],
        pickup=pickup[:, columns],
        weights=weights,
        opening_cost=opening_cost,
    )


def _running_limits(bounds: Bounds, timed: bool) -> dict[str, object]:
    """A fleet with fewer than another, or with one that cannot be reckoned, gets empty ones."""
    fleets, tasks = len(bounds.fleets), len(bounds.earliest)
    count = max(len(own.running_limits) for own in bounds.fleets)
    rates, use = np.zeros((fleets, count, 2)), np.zeros((fleets, tasks, count))
    room, end_room = np.full(use.shape, math.inf), np.full((fleets, count), math.inf)
    for fleet, own in enumerate(bounds.fleets):
        time = (
            own.arc_time
            if timed and own.arc_time is not None
            else 0 * own.arc_cost[:_BLOCK].clip(0, 1)
        )
        for k, limit in enumerate(own.running_limits):
            if (fit := _as_sum_of(limit.arc_use, own.arc_cost, time)) is not None:
                rates[fleet, k], end_room[fleet, k] = fit, limit.end_room
                use[fleet, :, k], room[fleet, :, k] = limit.task_use, limit.task_room
    return {
        "limit_count": count if np.isfinite(room).any() or np.isfinite(end_room).any() else 0,
        "limit_rates": rates,
        "limit_use": use,
        "limit_room": room,
        "end_room": end_room,
    }


def _as_sum_of(target: Floats, *matrices: Floats) -> Floats | None:
    """The factors with which these add up to about the target, or to less; if there are any."""
    table = np.column_stack([matrix[:_BLOCK].ravel() for matrix in (*matrices, target)])
    table = table[np.isfinite(table).all(axis=1)]
    known, wanted = table[:, :-1], table[:, -1]
    factors = np.linalg.lstsq(known, wanted, rcond=1e-6)[0]
    if np.abs(known @ factors - wanted).sum() > _FIT * np.abs(wanted).sum():
        return None
    # A few arcs that stations make shorter must not make all the others look too long.
    is_used = known @ factors > 0
    ratios = wanted[is_used] / (known @ factors)[is_used]
    return factors * (np.quantile(ratios, 0.1) if len(ratios) else 1.0)


def _dearest_beyond_bounds(instance: Instance, bounds: Bounds, weights: Floats) -> float:
    """About the most that one insertion costs by its delays and waiting, or in the plan's graph."""
    split = instance.evaluator.split
    rate = (weights @ (split.start_cost + split.lateness_cost)).sum()
    rate += max(bound.time_estimates.wage for bound in bounds.fleets)
    times = (bound.arc_time for bound in bounds.fleets if rate and bound.arc_time is not None)
    delay = 2 * max(map(_largest, times), default=0.0) + instance.jobs.service.max(initial=0.0)
    start = max(bounds.earliest.max(initial=0.0), instance.bases.leave.max())
    numbers = weights.max() * _largest(instance.graph.numbers[None]) if split.graph else 0.0
    return float(rate * (delay + 0.01 * start) + numbers)


def _has_shortcuts(times: Floats, instance: Instance) -> bool:
    """To or from a depot, by way of one other site. Large problems can do without such routes."""
    if times.shape[1] > _BLOCK:
        return False
    depots, count = np.unique(instance.bases.node), len(instance.node_sites)
    return any(
        ((time[depot, :, None] + time).min(axis=0) < 0.9 * time[depot]).any()
        for matrix in times[:, :count, :count]
        for time in (matrix, matrix.T)
        for depot in depots
    )


def _load_columns(instance: Instance, loads: Floats, capacity: Floats) -> list[int]:
    """Those that can bind. The tightest comes first, since the engine checks it most cheaply."""
    columns = list(range(loads.shape[1]))
    if instance.sites.has_capacity or instance.sites.limits_supply:
        return columns  # depots know their capacities by dimension
    vehicles = loads.sum(axis=0) / np.maximum(capacity.max(axis=0), SLACK)
    limited = [column for column in columns if np.isfinite(capacity[:, column]).any()]
    return sorted(limited, key=lambda column: -vehicles[column]) or [0]


def _open_ends(fleet: Fleet) -> tuple[int, ...] | None:
    """The depots that the extra node stands for; None if the fleet does not use it."""
    ends = fleet.end_depots(fleet.depots[0])
    return None if len(ends) == 1 else ends


def _largest(values: Floats) -> float:
    blocks = (values[top : top + _BLOCK] for top in range(0, len(values), _BLOCK))
    return max((float(np.abs(b).max(initial=0, where=np.isfinite(b))) for b in blocks), default=0.0)


def _by_node(
    matrices: Sequence[tuple[Floats, Fleet]], instance: Instance, impossible: float
) -> Floats:
    order = instance.node_sites
    count, (first, fleet) = len(order), matrices[0]
    is_plain = len(matrices) == 1 and _open_ends(fleet) is None and first.max() < math.inf
    if is_plain and (order == np.arange(count)).all():
        return first[None]
    result = np.zeros((len(matrices), count + 1, count + 1))
    for target, (source, fleet) in zip(result, matrices, strict=True):
        for top in range(0, count, _BLOCK):
            rows = order[top : top + _BLOCK]
            block = source[rows].take(order, axis=1)
            target[top : top + len(rows), :count] = np.where(block < math.inf, block, impossible)
        if ends := _open_ends(fleet):
            to_end = source[:, list(ends)].min(axis=1)[order]
            target[count, :count] = target[:count, count] = np.where(
                to_end < math.inf, to_end, impossible
            )
    return result


def _transposed(matrices: Floats) -> Floats:
    flipped = matrices.transpose(0, 2, 1)
    for top in range(0, matrices.shape[1], _BLOCK):
        rows = slice(top, top + _BLOCK)
        if not np.array_equal(matrices[:, rows, top:], flipped[:, rows, top:]):
            return flipped
    return matrices
