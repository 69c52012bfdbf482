"""One fleet's battery and chargers, and which shortcuts the choice of its stations may take."""

from typing import Any

import numpy as np

from evrpdsl.analysis.algebra import ENERGY, summand
from evrpdsl.analysis.linear import increment
from evrpdsl.analysis.monotonicity import HIGH, LOW
from evrpdsl.analysis.structure import axes_of
from evrpdsl.kernel.analysis.rules import CHARGE_BATTERY, VISIT_BATTERY, is_known_early
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.arrays.lower_bounds import LowerBounds
from evrpdsl.kernel.arrays.matrices import ScaledMatrix
from evrpdsl.kernel.arrays.network import may_wait
from evrpdsl.kernel.arrays.workers import extra_trials
from evrpdsl.model.expressions import Aggregate, Expression, ResourceLevel, walk
from evrpdsl.model.problem import Battery, Charger

_SLIGHT = 0.05  # of the mean arc: a shortcut such as rounding makes
_NO_CHARGER = Charger((0.0, 1.0), (0.0, 0.0))


class Charging:
    def __init__(self, lower: LowerBounds) -> None:
        self._lower, self._analysis, self._roads = lower, lower.analysis, lower.roads
        self._fleet, self._shape = lower.fleet, lower.analysis.shape
        self._battery = lower.fleet.battery or Battery(size=0.0, initial=0.0)
        self._numbered = lower.analysis.charger_sites
        self._stations = list(lower.analysis.problem.stations)
        self._sites = [*self._stations, *lower.depot_chargers]  # where it can charge
        self._by_site = {**lower.fleet.chargers, **lower.depot_chargers}
        self._chargers = [self._by_site.get(site, _NO_CHARGER) for site in self._sites]
        self._paces = list(map(paces_of, self._chargers))
        most = lower.limit(lower.of_stations, lower.site_count, CHARGE_BATTERY, np.inf)
        self._most_by_site = np.minimum(most, self._battery.size)
        self._most = self._most_by_site[self._sites]

    @property
    def _all_chargers(self) -> list[Charger]:
        return [self._by_site.get(site, _NO_CHARGER) for site in self._numbered]

    def chargers(self) -> dict[str, Any]:
        """The columns of a pool of chargers."""
        chargers = self._all_chargers
        return {
            "site": self._numbered,
            "at_reload": [site in self._lower.depot_chargers for site in self._numbered],
            "must_fill": [charger.fills for charger in chargers],
            "fills": [charger.fills or not self._shape.partial_charging for charger in chargers],
            "fixed_time": [charger.fixed_time for charger in chargers],
            "most": self._most_by_site[self._numbered],
            "points": [len(charger.levels) for charger in chargers],
            "pace": [paces_of(charger).min() for charger in chargers],
        }

    def battery_fields(self) -> dict[str, Any]:
        lower, battery, tasks = self._lower, self._battery, self._analysis.tasks
        asked = lower.limit(lower.of_tasks, len(tasks.site), VISIT_BATTERY, -np.inf)
        least = np.concatenate([np.zeros(lower.site_count), np.where(tasks.request < 0, asked, 0)])
        chargers = self._all_chargers
        curves = np.zeros((2, len(chargers), max((len(c.levels) for c in chargers), default=0)))
        for station, charger in enumerate(chargers):
            curves[:, station, : len(charger.levels)] = charger.levels, charger.times
        return {
            "has_battery": self._fleet.battery is not None,
            "size": battery.size,
            "initial": battery.initial,
            "reserve": battery.reserve,
            "final": battery.final,
            "own_final": battery.final,
            "least_level": np.maximum(least, battery.reserve),
            "curve_levels": curves[0],
            "curve_times": curves[1],
            "pace": min((paces.min() for paces in self._paces), default=0.0),
            "curves_convex": all(np.all(np.diff(paces) >= 0) for paces in self._paces),
            "couples_stops": self._couples_stops(),
        }

    def labelling_fields(self) -> dict[str, Any]:
        shortcuts = self._has_shortcuts()
        pay = self._stops_may_pay()
        helps = shortcuts or pay
        return {
            "trusts_direct_way": self._trusts_direct_way(shortcuts),
            "detours_pay": pay,
            "energy_scales": self._energy_scales(),
            "has_shortcuts": shortcuts,
            "has_plain_roads": self._roads.pace is not None
            and all(scaled.matrix is self._roads.distance for scaled in self._lower.arcs.values()),
            "stations_help": helps,
            "chargers_alike": self._chargers_alike() and not self._couples_stops(),
            "stations_alike": bool(self._stations) and not helps and self._stations_alike(),
        }

    def _same_everywhere(self, *tables: Any) -> bool:
        return all(np.all(table[self._sites] == table[self._sites[:1]]) for table in tables)

    def _chargers_alike(self) -> bool:
        """Energy is the same to get at every station, whatever the level."""
        straight = len(set(self._chargers)) <= 1 and all(len(paces) == 1 for paces in self._paces)
        priced = self._same_everywhere(self._lower.energy_prices, self._lower.time_prices)
        return straight and priced and len(set(self._most)) <= 1

    def _couples_stops(self) -> bool:
        """Whether amounts must trade time against money, or against a later departure."""
        analysis, lower, fleet = self._analysis, self._lower, self._fleet
        if not analysis.may_couple_stops or not fleet.battery:
            return False
        waits = may_wait(analysis, fleet.depots)
        if analysis.always_couples_stops or (
            waits and self._shape.duration_matters and fleet.departure is None
        ):
            return True
        if self._chargers_alike():
            return False
        slow_costs_more = waits and bool(lower.time_prices[self._sites].any())
        return slow_costs_more or not self._same_everywhere(lower.energy_prices, lower.time_prices)

    def _has_shortcuts(self) -> bool:
        roads, stops = self._roads, self._lower.stops[self._roads.stations]
        if not roads.stations:
            return False
        lengths = [ScaledMatrix(1.0, roads.distance), roads.energy, *self._lower.arcs.values()]
        return (
            any(map(roads.has_shortcuts, lengths))
            or (self._shape.timed and roads.way_time is not roads.time)
            or bool(np.any(stops < 0))
        )

    def _trusts_direct_way(self, has_shortcuts: bool) -> bool:
        roads, traffic = self._roads, self._fleet.traffic
        if not has_shortcuts and not (roads.stations and traffic and traffic.kinds is not None):
            return True
        if extra_trials(self._analysis) or np.any(self._lower.stops[roads.stations] < 0):
            return False
        for matrix in (roads.distance, roads.time, *(s.matrix for s in self._lower.arcs.values())):
            way = roads.by_stations(matrix)
            if np.any(matrix > way + _SLIGHT * np.abs(way[way < np.inf]).mean()):
                return False
        return all(scaled.factor >= 0 for scaled in self._lower.arcs.values())

    def _stops_may_pay(self) -> bool:
        """Whether some cost or rule could favour a stop that the battery does not need."""
        analysis = self._analysis
        if self._shape.irregular or self._shape.speed_levels or self._way_may_help():
            return True
        for term in analysis.guided:
            if term.scope == "arc" and not self._is_fixed(term.expression):
                _, rest = self._roads.split_by_distance(term.expression)
                if (
                    rest
                    or analysis.ranges.sign(term.expression) != 1
                    or "period" in axes_of(term.expression)
                ):
                    return True
        return not self._is_fixed(ENERGY) and self._shape.costs.little

    def _way_may_help(self) -> bool:
        """Whether a longer way, or one more charge, could serve some cost or rule."""
        analysis = self._analysis
        if any(rule.scope == "arc" for rule in analysis.rules.firm):
            return True
        for node, side in analysis.cost_preferences | analysis.rule_preferences:
            if (node, side) == (VISIT_BATTERY, HIGH):
                return True
            for scope, step in _steps_on_the_way(analysis, node).items():
                if step is None or side != LOW or analysis.ranges.sign(step) != 1:
                    return True
                if scope == "arc" and self._roads.split_by_distance(step)[1]:
                    return True
        return False

    def _is_fixed(self, expression: Expression) -> bool:
        own = self._roads.in_own_terms(expression)
        known = all(is_known_early(self._analysis.problem, node) for node in walk(own))
        return known and "period" not in axes_of(own)

    def _energy_scales(self) -> bool:
        _, rest = self._roads.split_by_distance(ENERGY)
        by_load = not rest and not self._fleet.chooses_speed and not self._is_fixed(ENERGY)
        return (
            by_load
            and self._roads.energy.factor > 0
            and bool(np.all(self._most == self._battery.size))
        )

    def _stations_alike(self) -> bool:
        """Whether a detour that is no longer, at either end or in all, is then no worse."""
        analysis, shape, roads, lower = self._analysis, self._shape, self._roads, self._lower
        costs = [term.expression for term in analysis.unpriced if term.scope in ("arc", "charge")]
        if (
            shape.chooses_speed
            or shape.several_windows
            or shape.several_ends
            or self._couples_stops()
        ):
            return False
        prefers = analysis.cost_preferences | analysis.rule_preferences
        if any(analysis.follows_the_way(node) for node, _ in prefers):
            return False
        if any(rule.scope == "charge" for rule in analysis.rules.firm):
            return False
        if not all(map(self._is_fixed, [ENERGY, *costs])):
            return False
        priced = lower.energy_prices[self._sites].any() or lower.time_prices[self._sites].any()
        if not (shape.timed or shape.partial_charging or priced):
            return True
        lengths = [roads.energy, *lower.arcs.values()]
        return (
            self._chargers_alike()
            and all(scaled.matrix is roads.distance and scaled.factor >= 0 for scaled in lengths)
            and not (priced and self._chargers[0].fills)
            and not lower.stops[self._stations].any()
            and (not shape.timed or (roads.pace is not None and self._stops_take_no_time()))
        )

    def _stops_take_no_time(self) -> bool:
        """Apart from charging: no service, no swap, and no window that could bind."""
        problem, fleet = self._analysis.problem, self._fleet
        opens = min(problem.sites[depot].windows[0][0] for depot in fleet.depots)
        ends = [end for depot in fleet.depots for end in fleet.end_depots(depot)]
        closes = max((problem.sites[end].windows[-1][1] for end in ends), default=np.inf)
        return not self._chargers[0].fixed_time and all(
            not station.service
            and station.windows[0][0] <= opens
            and station.windows[0][1] >= closes
            for station in problem.stations.values()
        )


def paces_of(charger: Charger) -> Any:
    return np.diff(charger.times) / np.diff(charger.levels)


def _steps_on_the_way(analysis: Analysis, node: Expression) -> dict[str, Expression | None]:
    """What each arc and each charge adds to it; None where it changes in some other way."""
    if isinstance(node, ResourceLevel):
        lines = analysis.problem.resources[node.index].updates
        return {
            event: increment(lines[event], node.index)
            for event in ("arc", "charge")
            if event in lines
        }
    if isinstance(node, Aggregate) and node.scope in ("arc", "charge"):
        return {node.scope: summand(node) if node.kind == "sum" else None}
    return {}
