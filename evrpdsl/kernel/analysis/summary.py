"""The whole analysis of a problem, and the shape of the evaluator that follows from it."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import AMOUNT, CHARGE_TIME, DURATION, RIDE_EXCESS, RIDE_TIME
from evrpdsl.analysis.monotonicity import LOW, Preference, closure, preferences
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.rules import broken, miss, normal_rules
from evrpdsl.analysis.structure import CLOCK, axes_of, is_static, variables_of
from evrpdsl.kernel.analysis.measures import Term, terms_of
from evrpdsl.kernel.analysis.rules import is_known_early, sort_rules
from evrpdsl.kernel.analysis.shape import Monotonicity, Shape
from evrpdsl.kernel.analysis.tasks import list_tasks
from evrpdsl.kernel.plan.split import split_problem
from evrpdsl.model.expressions import Aggregate, Expression, Floats, ResourceLevel, Variable, walk
from evrpdsl.model.features import CLASSICAL, refuse_unlisted
from evrpdsl.model.problem import Problem, Windows

SOUND_FOR = CLASSICAL | {"rules between visits", "plugs", "grid", "overnight charging"}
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
        self.ledger = ledger = split.measures
        self.terms = list(ledger.terms)
        for rule in self.rules.mendable:
            self.terms += terms_of(ledger.shortfall, rule.scope or "route", miss(rule), rule.span)
        self.guided = [term for term in self.terms if ledger.measures[term.measure].direction]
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

    def _is_priced(self, term: Term) -> bool:
        """A plain price on a quantity, which the fast algorithms minimise by themselves."""
        price = term.part.coefficient
        plain = term.part.atom in _PRICED and term.part.atom.scope == term.scope  # type: ignore[union-attr]
        return plain and self.ranges.sign(price) == 1 and "period" not in axes_of(price)

    def is_known(self, term: Term) -> bool:
        """Whether it follows from the arc, task, station or period alone."""
        if term.scope in ("route", "ride"):
            return is_static(term.expression)
        known = all(is_known_early(self.problem, node) for node in walk(term.expression))
        return known and (term.scope == "visit" or "period" not in axes_of(term.expression))

    def prices_of(self, *atoms: Variable) -> list[Term]:
        return [term for term in self.priced if term.part.atom in atoms]

    def limits_on(self, *atoms: Variable) -> list[Expression]:
        return [limit for atom, limit in self.rules.limits if atom in atoms]

    @cached_property
    def expressions(self) -> list[Expression]:
        """All that the evaluator works out along a route, the lines of its resources included."""
        found = [term.expression for term in self.terms] + list(self.ledger.presence.values())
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
        costs, rules = (
            Monotonicity.of(self.cost_preferences),
            Monotonicity.of(self.rule_preferences),
        )
        duration_matters = costs.short or rules.short or bool(self.prices_of(DURATION))
        duration_matters |= any(fleet.shift < math.inf for fleet in fleets) or bool(
            self.limits_on(DURATION)
        )
        timed = duration_matters or timed_rides or speed_range or self._reads_clock()
        timed |= self.coordinated
        amounts_matter = any(
            prefers.little or prefers.irregular_amounts for prefers in (costs, rules)
        )
        partial = any(not charger.fills for fleet in fleets for charger in fleet.chargers.values())
        partial_charging = partial and (
            timed or amounts_matter or bool(self.prices_of(AMOUNT, CHARGE_TIME))
        )
        # The algorithm for rides takes one window for each stop, and one speed.
        awkward = timed_rides and (several_windows or speed_range or speed_levels)
        costs, rules = (
            evolve(
                prefers,
                irregular_times=prefers.irregular_times or awkward,
                irregular_amounts=prefers.irregular_amounts
                or (prefers.fuller and (partial_charging or speed_range)),
            )
            for prefers in (costs, rules)
        )
        return Shape(
            timed=timed,
            battery=battery,
            stations=battery and bool(problem.stations),
            partial_charging=partial_charging,
            several_windows=several_windows,
            speed_levels=speed_levels,
            speed_range=speed_range,
            open_routes=any(fleet.ends == "anywhere" for fleet in fleets),
            several_ends=any(isinstance(f.ends, tuple) and len(f.ends) > 1 for f in fleets),
            requests=bool(problem.requests),
            timed_rides=timed_rides,
            split=any(customer.split for customer in problem.customers.values()),
            duration_matters=duration_matters,
            costs=costs,
            rules=rules,
        )

    def follows_the_way(self, node: Expression) -> bool:
        """Whether a resource or an aggregate depends on how a route gets from task to task."""
        if isinstance(node, ResourceLevel):
            return bool(set(self.problem.resources[node.index].updates) - {"visit"})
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
            shape.duration_matters or bool(self.prices_of(AMOUNT, CHARGE_TIME))
        )
        return shape.partial_charging and (priced or self.always_couples_stops)

    @cached_property
    def always_couples_stops(self) -> bool:
        shape = self.shape
        return shape.partial_charging and (shape.early or shape.costs.little or shape.rules.little)
