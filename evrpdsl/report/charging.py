"""A day at each charging site: who holds which plug, the power drawn, and the price."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from evrpdsl.model.plan import ChargingSite, Plan, PlugUse, numbered_routes
from evrpdsl.model.problem import Problem
from evrpdsl.report.cells import Cells, TimeOfDay, rounded
from evrpdsl.report.text import headed

_MOST_PRICES = 500


def charging_rows(plan: Plan) -> list[Cells]:
    """The yard's schedule: each step of power at each plug."""
    routes = numbered_routes(plan)
    return [
        {
            "site": site.id,
            "period": routes[use.route].period,
            "plug": use.plug,
            "route": use.route,
            "kind": "night" if use.night else "day",
            "from": TimeOfDay(start),
            "until": TimeOfDay(end),
            headed("power", plan.units.get("power")): rounded(power),
            headed("charged in the stay", plan.units.get("energy")): None
            if k
            else rounded(use.charged),
        }
        for site in plan.charging
        for use in sorted(site.uses, key=lambda u: (routes[u.route].period or 1, u.plug, u.start))
        for k, (start, end, power) in enumerate(
            [(step.start, step.end, step.power) for step in use.power]
            or [(use.start, use.end, None)]
        )
    ]


def site_days(problem: Problem, plan: Plan) -> list[dict[str, Any]]:
    """For the page: an entry for each site and period in which someone charges there."""
    sites = [site for site in plan.charging if site.uses]
    days = (_Day(problem, plan, period) for period in range(1, problem.periods + 1) if sites)
    return [entry for day in days for site in sites if (entry := day.at(site))["holds"]]


class _Day:
    """One period's hours. With charging at night they are 24, and time runs on in a circle."""

    def __init__(self, problem: Problem, plan: Plan, period: int) -> None:
        self.problem, self.period = problem, period
        self.routes = numbered_routes(plan)
        self.circular = any(depot.overnight for depot in problem.depots.values())
        self.start = min(route.stops[0].start or 0.0 for route in plan.routes)
        ends = ((route.stops[0].start or 0.0) + (route.duration or 0.0) for route in plan.routes)
        self.end = self.start + problem.day if self.circular else max(ends)

    def at(self, site: ChargingSite) -> dict[str, Any]:
        index = self.problem.index[site.id]
        depot, price = self.problem.depots.get(index), self.problem.facilities[index].price
        steps = itertools.islice(price.steps(self.start) if price else (), _MOST_PRICES)
        prices = [(time, value) for time, _, value in steps if time < self.end]
        return {
            "id": site.id,
            "period": self.period,
            "span": (self.start, self.end),
            "circular": self.circular,
            "plugs": site.plugs,
            "peak": site.peak,
            "grid": depot.grid * self.problem.units.power_scale if depot else math.inf,
            "holds": [
                {"plug": use.plug, "route": use.route, "charged": use.charged, "span": span}
                for use in site.uses
                for span in self._within(use, use.start, use.end)
            ],
            "power": self._power(site),
            "price": [*prices, (self.end, prices[-1][1])] if prices else [],
        }

    def _within(self, use: PlugUse, start: float, end: float) -> Iterator[tuple[float, float]]:
        """The parts of a span on the route's own clock that fall into this day."""
        later = (self.routes[use.route].period or 1) - self.period
        if not self.circular:
            yield from [(start, end)] if later == 0 else []
            return
        day, cycle = self.problem.day, self.problem.day * self.problem.periods
        first = self.start + (start + later * day - self.start) % cycle
        for begins in (first - cycle, first):
            low, high = max(begins, self.start), min(begins + end - start, self.end)
            if high > low or (high == low and end == start):
                yield low, high

    def _power(self, site: ChargingSite) -> list[tuple[float, float]]:
        """(time, power from then on)."""
        changes = defaultdict(float, {round(self.start, 4): 0.0, round(self.end, 4): 0.0})
        for use in site.uses:
            for step in use.power:
                for start, end in self._within(use, step.start, step.end):
                    changes[round(start, 4)] += step.power
                    changes[round(end, 4)] -= step.power
        times = sorted(changes)
        levels = itertools.accumulate(changes[time] for time in times)
        return [(time, round(level, 4) + 0.0) for time, level in zip(times, levels, strict=True)]
