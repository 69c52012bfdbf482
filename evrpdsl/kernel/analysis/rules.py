"""Each of the user's rules, put where it costs the search least."""

from typing import Any

import numpy as np
from attrs import define, evolve, field

from evrpdsl.analysis import algebra
from evrpdsl.analysis.algebra import (
    DURATION,
    ONE,
    RIDE_EXCESS,
    RIDE_TIME,
    ZERO,
    apply,
    literal,
    when,
    with_plain_sums,
)
from evrpdsl.analysis.linear import Part, increment, linear_parts
from evrpdsl.analysis.monotonicity import HIGH, LOW, closure, growth, preferences
from evrpdsl.analysis.ranges import Ranges, route_ranges
from evrpdsl.analysis.rules import broken, excess, miss
from evrpdsl.analysis.structure import axes_of, is_static
from evrpdsl.kernel.analysis.ranges import task_ranges
from evrpdsl.kernel.analysis.shape import reload_chargers
from evrpdsl.kernel.analysis.tasks import Tasks
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    Operation,
    ResourceLevel,
    Variable,
    walk,
)
from evrpdsl.model.problem import Problem, Rule

VISIT_BATTERY, CHARGE_BATTERY = Variable("visit", "battery"), Variable("charge", "battery")
TRIPS = Variable("route", "trips")
# Limits that the evaluator knows by heart: the quantity, and the side on which it is bounded.
_BUILT_IN = {
    DURATION: HIGH,
    TRIPS: HIGH,
    RIDE_TIME: HIGH,
    RIDE_EXCESS: HIGH,
    VISIT_BATTERY: LOW,
    CHARGE_BATTERY: HIGH,
}


@define
class Usage:
    """A limit on a sum over a route's visits, like a load dimension's."""

    by_task: Any
    capacity: Any  # by fleet


@define
class SortedRules:
    bans: list[Rule] = field(factory=list)  # known for each arc, task or station before the search
    usages: list[Usage] = field(factory=list)
    limits: list[tuple[Variable, Expression]] = field(factory=list)  # static, as in `_BUILT_IN`
    firm: list[Rule] = field(factory=list)  # a route that breaks one is impossible
    mendable: list[Rule] = field(factory=list)  # more tasks could make it true


def sort_rules(problem: Problem, tasks: Tasks, ranges: Ranges) -> SortedRules:
    sorter = _Sorter(problem, tasks, ranges)
    for rule in problem.rules:
        condition = rule.condition and with_plain_sums(rule.condition)
        sorter.place(evolve(rule, holds=with_plain_sums(rule.holds), condition=condition))
    return sorter.rules


class _Sorter:
    def __init__(self, problem: Problem, tasks: Tasks, ranges: Ranges) -> None:
        self.problem, self.tasks, self.ranges = problem, tasks, ranges
        self.rules = SortedRules()

    def place(self, rule: Rule) -> None:
        whole = broken(rule)
        if rule.scope in ("arc", "visit", "charge") and self._is_known_early(whole, rule.scope):
            self.rules.bans.append(rule)
        elif not (self._place_as_limit(rule) or self._place_as_usage(rule)):
            (self.rules.mendable if self._is_mendable(rule) else self.rules.firm).append(rule)

    def _is_known_early(self, expression: Expression, scope: str) -> bool:
        if scope != "visit" and "period" in axes_of(expression):
            return False
        return all(is_known_early(self.problem, node) for node in walk(expression))

    def _place_as_limit(self, rule: Rule) -> bool:
        gap = excess(rule.holds)
        if gap is None or not is_static(rule.condition or ONE) or "period" in axes_of(broken(rule)):
            return False
        parts = list(linear_parts(gap))
        moving = [part for part in parts if part.atom is not ONE]
        if len(moving) != 1 or not isinstance(atom := moving[0].atom, Variable):
            return False
        side, (low, high) = _BUILT_IN.get(atom, 0), self.ranges.of(moving[0].coefficient)
        if atom.scope != rule.scope or min(side * low, side * high) <= 0:
            return False
        if atom == CHARGE_BATTERY and _any_station_fills(self.problem):
            return False
        rest = algebra.total(part.expression for part in parts if part.atom is ONE)
        limit = apply("div", algebra.negated(rest), moving[0].coefficient)
        if rule.condition:
            limit = apply("if", rule.condition, limit, literal(side * np.inf))
        self.rules.limits.append((atom, limit))
        return True

    def _place_as_usage(self, rule: Rule) -> bool:
        gap = excess(rule.holds)
        if gap is None or rule.scope not in ("visit", "route"):
            return False
        fixed: list[Expression] = []
        used: list[Expression] = []
        for part in linear_parts(gap):
            found = self._as_sum_over_visits(part, rule)
            if found is None:
                return False
            fixed.append(found[0])
            used.append(found[1])
        room, each = algebra.negated(algebra.total(fixed)), algebra.total(used)
        if rule.condition:
            room = apply("if", rule.condition, room, literal(np.inf))
        if not is_static(room) or axes_of(room) - {"fleet"} or each is ZERO:
            return False
        return self._is_known_early(each, "visit") and self._add_usage(each, room)

    def _as_sum_over_visits(self, part: Part, rule: Rule) -> tuple[Expression, Expression] | None:
        """What the part is before the first visit, and what each visit adds."""
        if part.atom is ONE:
            return part.expression, ZERO
        if axes_of(part.coefficient) - {"fleet"}:
            return None
        match part.atom:
            case Aggregate("sum", "visit", body, condition) if rule.scope == "route":
                start, step = ZERO, when(condition, body)
                return start, algebra.times(part.coefficient, step)
            case ResourceLevel(index) if list(self.problem.resources[index].updates) == ["visit"]:
                resource = self.problem.resources[index]
                if (added := increment(resource.updates["visit"], index)) is not None:
                    scale = part.coefficient
                    return algebra.times(scale, resource.start), algebra.times(scale, added)
        return None

    def _add_usage(self, each: Expression, room: Expression) -> bool:
        fleets, customers = range(len(self.problem.fleets)), self.tasks.request < 0
        capacity = np.array([float(route_ranges(self.problem, k).of(room).low) for k in fleets])
        rows = [
            np.where(customers, task_ranges(self.problem, k, self.tasks).of(each).low, 0.0)
            for k in fleets
        ]
        if not (np.min(rows, initial=0.0) >= 0 and capacity.min() >= 0):
            return False
        for k, row in enumerate(rows):
            alike = [np.array_equal(row, other) for other in rows]
            if alike.index(True) == k:
                self.rules.usages.append(Usage(row, np.where(alike, capacity, np.inf)))
        return True

    def _is_mendable(self, rule: Rule) -> bool:
        seeds = preferences(miss(rule), LOW, self.ranges)
        for node, side in closure(seeds, self.ranges, lambda _: ()):
            match node:
                case Aggregate() if growth(node, self.ranges) != -side:
                    return True
                case Variable(name="load") if side == HIGH:
                    return True
                case Variable("route" | "trip", "duration" | "end" | "trips") if side == HIGH:
                    return True
                case ResourceLevel(index) if self._resource_growth(index) == side:
                    return True
        return False

    def _resource_growth(self, index: int) -> int:
        steps = [increment(line, index) for line in self.problem.resources[index].updates.values()]
        signs = {0 if step is None else self.ranges.sign(step) for step in steps}
        return signs.pop() if len(signs) == 1 else 0


def is_known_early(problem: Problem, node: Expression) -> bool:
    """Whether a node's own value follows from the arc, task or station alone."""
    match node:
        case Data() | Operation() | Variable("arc", "distance"):
            return True
        case Variable("arc", "time" | "speed"):
            return not any(fleet.chooses_speed or fleet.traffic for fleet in problem.fleets)
        case Variable("arc", "energy"):
            energies = [fleet.energy for fleet in problem.fleets if fleet.energy]
            return all(
                "period" not in axes_of(energy)
                and all(is_known_early(problem, n) for n in walk(energy))
                for energy in energies
            )
        case Variable("visit", "delivered" | "share"):
            return not any(customer.split for customer in problem.customers.values())
    return False


def _any_station_fills(problem: Problem) -> bool:
    tables = (own for fleet in problem.fleets for own in (fleet.chargers, reload_chargers(fleet)))
    return any(charger.fills for table in tables for charger in table.values())
