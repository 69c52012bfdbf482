"""The whole analysis of a problem, and the shape of the evaluator that follows from it."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import (
    AMOUNT,
    CHARGE_TIME,
    DURATION,
    ENERGY,
    ONE,
    RIDE_EXCESS,
    RIDE_TIME,
    SPEED,
    TIME,
    positive_part,
)
from evrpdsl.analysis.monotonicity import LOW, Preference, closure, preferences
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.rules import broken, miss, normal_rules
from evrpdsl.analysis.structure import CLOCK, axes_of, is_static, reads, variables_of
from evrpdsl.kernel.analysis.measures import Term, terms_of
from evrpdsl.kernel.analysis.rules import TRIPS, is_known_early, sort_rules
from evrpdsl.kernel.analysis.shape import Monotonicity, Shape, break_rules, reload_chargers
from evrpdsl.kernel.analysis.tasks import list_tasks
from evrpdsl.kernel.plan.split import split_problem
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    Floats,
    ResourceLevel,
    Variable,
    walk,
)
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.problem import Problem, Windows

SOUND_FOR = CLASSICAL | {"trips", "release times", "breaks", "traffic", "prices by the hour"}
SOUND_FOR |= {"rules between visits", "plugs", "grid", "overnight charging"}
_MOST_BREAKS = 8  # labels try each subset of a fleet's
VISIT_TIMES = tuple(
    Variable("visit", name) for name in ("arrival", "start", "departure", "lateness")
)
_PRICED = (DURATION, AMOUNT, CHARGE_TIME, RIDE_TIME, RIDE_EXCESS)


class Analysis:
    def __init__(self, problem: Problem) -> None:
        refuse_unlisted(problem, SOUND_FOR, "the search")
        problem = evolve(problem, rules=normal_rules(problem))
        self.tasks = list_tasks(problem)
        self.split = split = split_problem(problem, self.tasks)
        self.problem = problem = split.route_problem
        self.ranges = Ranges(problem)
        # Routes are timed together, by the windows in each query.
        self.coordinated = split.graph is not None and split.graph.coordinated
        self.rules = sort_rules(problem, self.tasks, self.ranges)
        self.measured = measured = split.measures
        self.terms = list(measured.terms)
        for rule in self.rules.mendable:
            self.terms += terms_of(measured.shortfall, rule.scope or "route", miss(rule), rule.span)
        self.terms = [plain for term in self.terms for plain in self._plainly(term)]
        self.guided = [term for term in self.terms if measured.measures[term.measure].direction]
        self.priced = [term for term in self.guided if self._is_priced(term)]
        self.unpriced = [term for term in self.guided if term not in self.priced]
        self.cost_preferences = self.preferences_of(term.expression for term in self.unpriced)
        self.rule_preferences = self.preferences_of(map(broken, self.rules.firm))

    def preferences_of(self, expressions: Iterable[Expression]) -> set[Preference]:
        """How quantities must move to make these expressions small."""
        seeds = [
            one for expression in expressions for one in preferences(expression, LOW, self.ranges)
        ]
        return closure(seeds, self.ranges, self.lines_of)

    def lines_of(self, index: int) -> list[Expression]:
        resource = self.problem.resources[index]
        return [resource.start, *resource.updates.values()]

    def _plainly(self, term: Term) -> list[Term]:
        """A price on trips as one on each trip; one by the hour as the least, and a surcharge."""
        part = term.part
        if part.atom == TRIPS and term.scope == "route":
            return [evolve(term, scope="trip", part=evolve(part, atom=ONE))]
        if part.atom != Variable("charge", "cost") or term.scope != "charge":
            return [term]
        prices = (getattr(site, "price", None) for site in self.problem.sites)
        least = Data(np.array([min(own.values) if own else 0.0 for own in prices]), ("charge",))
        surcharge = positive_part(Variable("charge", "surcharge"))
        parts = evolve(part, atom=AMOUNT).scaled(least), evolve(part, atom=surcharge)
        return [evolve(term, part=own) for own in parts]

    def _is_priced(self, term: Term) -> bool:
        """A plain price on a quantity, which the fast algorithms minimise by themselves."""
        price = term.part.coefficient
        plain = term.part.atom in _PRICED and term.part.atom.scope == term.scope  # type: ignore[union-attr]
        return plain and self.ranges.sign(price) == 1 and "period" not in axes_of(price)

    def is_known(self, term: Term) -> bool:
        """Whether it follows from the arc, task, station or period alone."""
        if term.scope in ("route", "ride", "trip"):
            return is_static(term.expression)
        known = all(is_known_early(self.problem, node) for node in walk(term.expression))
        return known and (term.scope == "visit" or "period" not in axes_of(term.expression))

    def prices_of(self, *atoms: Variable) -> list[Term]:
        return [term for term in self.priced if term.part.atom in atoms]

    @cached_property
    def clock_terms(self) -> list[Term]:
        """Plain prices on one of `VISIT_TIMES`."""
        return [
            term
            for term in self.unpriced
            if term.scope == "visit"
            and term.part.atom in VISIT_TIMES
            and self.ranges.sign(term.part.coefficient) == 1
        ]

    def limits_on(self, *atoms: Variable) -> list[Expression]:
        return [limit for atom, limit in self.rules.limits if atom in atoms]

    @cached_property
    def expressions(self) -> list[Expression]:
        """All that the evaluator works out along a route, the lines of its resources included."""
        found = [term.expression for term in self.terms] + list(self.measured.presence.values())
        found += map(broken, self.rules.firm)
        seen: set[int] = set()
        for expression in found:  # grows as resources are met
            for node in walk(expression):
                if isinstance(node, ResourceLevel) and node.index not in seen:
                    seen.add(node.index)
                    found += self.lines_of(node.index)
        return found

    @cached_property
    def resources(self) -> list[int]:
        nodes = (node for expression in self.expressions for node in walk(expression))
        return sorted({node.index for node in nodes if isinstance(node, ResourceLevel)})

    @cached_property
    def variables(self) -> set[Variable]:
        return {variable for e in self.expressions for variable in variables_of(e)}

    @cached_property
    def windows(self) -> list[Windows]:
        """By row: the sites, then the tasks."""
        problem = self.problem
        ends = [end.windows for r in problem.requests for end in (r.pickup, r.dropoff)]
        of_sites = [site.windows for site in problem.sites]
        return (
            of_sites + [of_sites[site] for site in self.tasks.site[self.tasks.request < 0]] + ends
        )

    @cached_property
    def service(self) -> Floats:
        """By row."""
        problem, tasks = self.problem, self.tasks
        of_sites = np.array([site.service for site in problem.sites], float)
        ends = [end.service for r in problem.requests for end in (r.pickup, r.dropoff)]
        return np.concatenate([of_sites, of_sites[tasks.site[tasks.request < 0]], ends])

    @cached_property
    def charger_sites(self) -> list[int]:
        """By the number of the charger."""
        return [*self.problem.stations, *(self.problem.depots if self.shape.depot_charging else ())]

    @cached_property
    def shape(self) -> Shape:
        problem, fleets = self.problem, self.problem.fleets
        battery = any(fleet.battery for fleet in fleets)
        speed_range = any(fleet.chooses_speed and fleet.speed_is_range for fleet in fleets)
        speed_levels = any(fleet.chooses_speed and not fleet.speed_is_range for fleet in fleets)
        several_windows = any(len(windows) > 1 for windows in self.windows)
        timed_rides = bool(problem.requests) and (
            any(request.max_ride < math.inf for request in problem.requests)
            or any(variable.scope == "ride" for variable in self.variables)
            or bool(self.limits_on(RIDE_TIME, RIDE_EXCESS))
        )
        costs, rules = map(Monotonicity.of, (self.cost_preferences, self.rule_preferences))
        breaks, hourly = self._most_break_rules(), self._reads("cost", "surcharge")
        releases = any(customer.release > 0 for customer in problem.customers.values())
        has_traffic = any(fleet.traffic for fleet in fleets)
        arcs_read_traffic = has_traffic and (
            not self.variables.isdisjoint((TIME, SPEED)) or self.energy_reads_traffic
        )
        duration_matters = (
            costs.short
            or rules.short
            or bool(breaks or self.prices_of(DURATION) or self.limits_on(DURATION))
            or any(fleet.shift < math.inf for fleet in fleets)
        )
        timed = duration_matters or timed_rides or speed_range or self._reads_clock()
        timed |= self.coordinated or hourly or releases or arcs_read_traffic
        at_reloads = [charger for fleet in fleets for charger in reload_chargers(fleet).values()]
        chargers = [charger for fleet in fleets for charger in fleet.chargers.values()]
        amounts_matter = any(one.little or one.irregular_amounts for one in (costs, rules))
        partial_charging = not all(charger.fills for charger in chargers + at_reloads) and (
            timed or amounts_matter or bool(self.prices_of(AMOUNT, CHARGE_TIME))
        )
        # The algorithm for rides takes one window for each stop, one speed and no pause.
        rests_on_rides = breaks > 0 and any(r.max_ride == math.inf for r in problem.requests)
        awkward = several_windows or speed_range or speed_levels or has_traffic or rests_on_rides
        costs, rules = (
            evolve(
                one,
                irregular_times=one.irregular_times or (timed_rides and awkward),
                irregular_amounts=one.irregular_amounts
                or (one.fuller and (partial_charging or speed_range)),
            )
            for one in (costs, rules)
        )
        return Shape(
            timed=timed,
            battery=battery,
            stations=battery and bool(problem.stations),
            depot_charging=bool(at_reloads),
            partial_charging=partial_charging,
            several_windows=several_windows,
            speed_levels=speed_levels,
            speed_range=speed_range,
            open_routes=any(fleet.ends == "anywhere" for fleet in fleets),
            several_ends=any(isinstance(f.ends, tuple) and len(f.ends) > 1 for f in fleets),
            requests=bool(problem.requests),
            timed_rides=timed_rides,
            split=any(customer.split for customer in problem.customers.values()),
            trips="trips" in problem.features
            or any(term.scope == "trip" for term in self.terms)
            or self._reads("trips"),
            releases=releases,
            breaks=breaks,
            traffic=has_traffic and timed,
            arcs_read_traffic=arcs_read_traffic,
            hourly_prices=hourly,
            duration_matters=duration_matters,
            costs=costs,
            rules=rules,
        )

    def _reads(self, *names: str) -> bool:
        return any(variable.name in names for variable in self.variables)

    def _most_break_rules(self) -> int:
        rules = max(map(break_rules, self.problem.fleets), key=len)
        if len(rules) > _MOST_BREAKS:
            raise SpecError.at(
                rules[_MOST_BREAKS][1].span,
                f"the search takes at most {_MOST_BREAKS} windows and limits of breaks for a fleet",
                "give each break the `fleets` that take it, or use `--method exact`",
            )
        return len(rules)

    @cached_property
    def energy_reads_traffic(self) -> bool:
        return any(
            fleet.traffic
            and (fleet.battery or ENERGY in self.variables)
            and reads(fleet.energy, "time", "speed")
            for fleet in self.problem.fleets
        )

    @cached_property
    def measures_read_schedule(self) -> bool:
        """Whether two possible schedules of the same stops can differ in what they are worth."""
        fixed = {"distance", "load", "delivered", "share", "figure", "trips"}
        varies = self.shape.traffic or self.shape.speed_range
        read = self.preferences_of([term.expression for term in self.terms])
        return self.coordinated or any(
            node.name not in fixed and (varies or node.scope != "arc")
            for node, _ in read
            if isinstance(node, Variable)
        )

    def follows_the_way(self, node: Expression) -> bool:
        """Whether a resource or an aggregate depends on how a route gets from task to task."""
        if isinstance(node, ResourceLevel):
            return bool(set(self.problem.resources[node.index].updates) - {"visit", "reload"})
        return isinstance(node, Aggregate) and node.scope in ("arc", "charge")

    def _reads_clock(self) -> bool:
        return (
            any(windows[0][1] < math.inf for windows in self.windows)
            or any(fleet.departure is not None for fleet in self.problem.fleets)
            or any(variable.name in (*CLOCK, "wait", "duration") for variable in self.variables)
        )

    @cached_property
    def may_optimise(self) -> bool:
        """Whether some schedule could be beyond the fast algorithms."""
        shape = self.shape
        return shape.irregular or shape.contested or shape.speed_range or self.may_couple_stops

    @cached_property
    def may_couple_stops(self) -> bool:
        """Whether the best amounts at two stations could lie between the labels' candidates."""
        shape = self.shape
        priced = shape.timed and (
            shape.duration_matters or shape.by_clock or bool(self.prices_of(AMOUNT, CHARGE_TIME))
        )
        return shape.partial_charging and (priced or self.always_couples_stops)

    @cached_property
    def always_couples_stops(self) -> bool:
        shape = self.shape
        little = shape.costs.little or shape.rules.little
        return shape.partial_charging and (shape.early or little or shape.by_clock)
