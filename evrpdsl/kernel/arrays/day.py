"""One fleet's trips, breaks and traffic, and the chargers' prices by the hour, as records."""

import math
from typing import Any

import numpy as np

from evrpdsl.kernel.analysis.shape import break_rules
from evrpdsl.kernel.analysis.sum_limits import sum_limits
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.arrays.lower_bounds import LowerBounds
from evrpdsl.kernel.arrays.matrices import multiple
from evrpdsl.kernel.native import Pool
from evrpdsl.kernel.records import BreakRule, StepProfile
from evrpdsl.model.expressions import Floats
from evrpdsl.model.profiles import Profile


def steps_of(times: tuple[float, ...], values: Floats, period: float) -> StepProfile:
    period = period if len(times) > 1 else math.inf
    return StepProfile(
        count=len(times),
        times=[*times, period],
        values=values,
        period=period,
        least=values.min(),
        highest=values.max(axis=0),
    )


def price_steps(analysis: Analysis) -> list[StepProfile]:
    """By charger."""
    facilities = analysis.problem.facilities
    prices = (facilities[site].price or Profile((0.0,), (0.0,)) for site in analysis.charger_sites)
    return [steps_of(price.times, np.array([price.values]), price.period) for price in prices]


def traffic_fields(lower: LowerBounds) -> dict[str, Any]:
    traffic = lower.fleet.traffic
    if traffic is None:
        return {}
    return {
        "has_traffic": True,
        "traffic": steps_of(traffic.times, traffic.shares, traffic.period),
        "traffic_by_arc": traffic.kinds is not None,
        "traffic_kinds": np.zeros((0, 0)) if traffic.kinds is None else traffic.kinds,
    }


def break_fields(lower: LowerBounds) -> dict[str, Any]:
    """A fleet with fewer rules than another gets some that ask for nothing."""
    rules = break_rules(lower.fleet)
    pool = Pool(BreakRule, lower.analysis.shape.breaks)
    pool.fill(duration=np.inf, opens=-np.inf, max_driving=np.inf, max_working=np.inf)
    for index, (number, rule) in enumerate(rules):
        own = pool[index]
        own.number, own.duration = number, rule.duration
        own.opens, own.closes = rule.window or (-np.inf, np.inf)
        own.max_driving, own.max_working = rule.max_driving, rule.max_working
    limiting = sum(1 << index for index, (_, rule) in enumerate(rules) if not rule.window)
    return {"breaks": pool, "limiting_breaks": limiting}


def trip_fields(lower: LowerBounds) -> dict[str, Any]:
    fleet, analysis = lower.fleet, lower.analysis
    reloads = fleet.reloads if isinstance(fleet.reloads, tuple) else ()
    late_goods = analysis.shape.releases and (fleet.departure is not None or analysis.coordinated)
    is_small = len(analysis.tasks.site) < 10
    return {
        "max_trips": lower.max_trips,
        "reloads": reloads,
        "reload_count": len(reloads),
        "empty_trips_help": bool(lower.depot_chargers or late_goods or is_small or reloads),
        **_trip_limit_fields(lower),
    }


def _trip_limit_fields(lower: LowerBounds) -> dict[str, Any]:
    analysis, roads, fleet = lower.analysis, lower.roads, lower.fleet
    tasks, columns = analysis.tasks, []
    for limit in sum_limits(analysis.problem, analysis.rules.firm, "trip"):
        by_task = np.where(tasks.request < 0, lower.of_tasks.of(limit.visit).low, 0.0)
        by_arc, room = multiple(*roads.least(limit.arc)), lower.of_routes.of(limit.room).high
        columns.append((roads.by_stations(by_arc), by_task, float(room), limit.counts_return))
    if fleet.battery and not roads.stations:
        room = fleet.battery.size - fleet.battery.reserve
        columns.append((roads.least_energy, np.zeros(len(tasks.site)), room, True))
    # A trip that is over a limit must stay so as it grows.
    columns = [c for c in columns if c[0].min() >= 0 and c[1].min(initial=0.0) >= 0]
    use = np.zeros((len(lower.allowed), len(columns)))
    for number, column in enumerate(columns):
        use[lower.site_count :, number] = column[1]
    return {
        "trip_limit_count": len(columns),
        "trip_arc_use": np.array([c[0] for c in columns]) if columns else np.zeros((0, 0, 0)),
        "trip_use": use,
        "trip_room": [column[2] for column in columns],
        "counts_return": [column[3] for column in columns],
    }
