"""What a spec asks of a schedule, and so which features its evaluator has."""

import math
from collections.abc import Iterable

from attrs import evolve, frozen

from evrpdsl.analysis.monotonicity import LOW, Preference
from evrpdsl.analysis.structure import CLOCK
from evrpdsl.model.expressions import Variable
from evrpdsl.model.problem import Break, Charger, Fleet


@frozen(kw_only=True)
class Monotonicity:
    """What some costs or rules ask of a schedule, beyond what the evaluator knows by heart."""

    early: bool = False  # an earlier time of day
    short: bool = False  # a shorter route
    little: bool = False  # less charging
    fuller: bool = False  # more in the battery
    paced: bool = False  # something of the chosen speeds
    hourly: bool = False  # a cheaper hour to charge
    irregular_times: bool = False  # anything else of the times, which only the optimiser can give
    irregular_amounts: bool = False  # the same of the amounts

    @classmethod
    def of(cls, wanted: Iterable[Preference]) -> "Monotonicity":
        kinds = (_kind_of(node, side) for node, side in wanted if isinstance(node, Variable))
        return cls(**dict.fromkeys(filter(None, kinds), True))

    @property
    def irregular(self) -> bool:
        return self.irregular_times or self.irregular_amounts


def _kind_of(variable: Variable, side: int) -> str:
    match variable.scope, variable.name:
        case "charge", "cost" | "surcharge":
            return "hourly" if side == LOW else "irregular_amounts"
        case ("ride", _) | (_, "wait") | ("trip", "duration"):
            return "irregular_times"
        case "arc", "time" | "speed" | "energy":
            return "paced"
        case "charge", "amount" | "time":
            return "little" if side == LOW else "irregular_amounts"
        case _, "battery":
            return "irregular_amounts" if side == LOW else "fuller"
        case _, "duration":
            return "short" if side == LOW else "irregular_times"
        case _, name if name in CLOCK:
            return "early" if side == LOW else "irregular_times"
    return ""


@frozen(kw_only=True)
class Shape:
    """The features that an evaluator's source has."""

    timed: bool
    battery: bool
    stations: bool
    depot_charging: bool  # at reloads
    partial_charging: bool  # how much to charge is a decision that matters
    several_windows: bool
    speed_levels: bool
    speed_range: bool
    open_routes: bool
    several_ends: bool
    requests: bool
    timed_rides: bool
    split: bool
    trips: bool
    releases: bool
    breaks: int  # the most that `break_rules` gives for a fleet
    traffic: bool  # that changes anything
    arcs_read_traffic: bool  # some cost, rule or energy reads the time or speed of an arc
    hourly_prices: bool
    duration_matters: bool  # the duration matters, and so the time of departure
    costs: Monotonicity
    rules: Monotonicity

    @property
    def labelled(self) -> bool:
        """There are discrete choices to make."""
        return self.charging or self.several_windows or self.speed_levels or self.breaks > 0

    @property
    def charging(self) -> bool:
        return self.stations or self.depot_charging

    @property
    def by_clock(self) -> bool:
        """The time of day changes what things take or cost."""
        return self.traffic or self.breaks > 0 or self.hourly_prices

    @property
    def scans_starts(self) -> bool:
        """The best departure is sought among the breakpoints of a piecewise linear function."""
        return self.by_clock or (self.contested and not (self.timed_rides or self.speed_range))

    @property
    def arcs_vary(self) -> bool:
        """Labels know only bounds on an arc's time, speed and energy."""
        return self.speed_range or self.traffic

    @property
    def chooses_speed(self) -> bool:
        return self.speed_levels or self.speed_range

    @property
    def early(self) -> bool:
        return self.costs.early or self.rules.early

    @property
    def irregular(self) -> bool:
        return self.costs.irregular or self.rules.irregular

    @property
    def labels_choose_end(self) -> bool:
        return self.labelled and self.several_ends

    @property
    def decides_waiting(self) -> bool:
        """It may pay to start a stop later than its window and its riders ask."""
        irregular = self.costs.irregular_times or self.rules.irregular_times
        return irregular or (self.early and self.timed_rides)

    @property
    def contested(self) -> bool:
        """One way is for early starts, and another for waiting."""
        return self.early and (self.duration_matters or self.timed_rides)


def break_rules(fleet: Fleet) -> list[tuple[int, Break]]:
    """Its breaks by number, each once for its window and once for its limits."""
    rules = []
    for number, rule in enumerate(fleet.breaks):
        if rule.window:
            rules.append((number, evolve(rule, max_driving=math.inf, max_working=math.inf)))
        if min(rule.max_driving, rule.max_working) < math.inf:
            rules.append((number, evolve(rule, window=None)))
    return rules


def reload_sites(fleet: Fleet) -> list[int]:
    return sorted({site for depot in fleet.depots for site in fleet.reload_depots(depot)})


def reload_chargers(fleet: Fleet) -> dict[int, Charger]:
    sites = reload_sites(fleet) if fleet.battery else ()
    return {site: fleet.depot_chargers[site] for site in sites if site in fleet.depot_chargers}
