"""What the objectives and rules prefer, as far as it decides which detours may be pruned.

A detour may give way only to one that is no worse in anything that the spec reads. This module
finds what that is. Whatever it does not understand turns pruning off.
"""

import math

import numpy as np
from attrs import define, field

from evrpdsl.analysis.algebra import (
    AMOUNT,
    CHARGE_TIME,
    DISTANCE,
    ONE,
    apply,
    literal,
    spelled_out,
    summand,
    times,
)
from evrpdsl.analysis.linear import increment, linear_parts
from evrpdsl.analysis.monotonicity import EITHER, HIGH, LOW, growth, side_of, slopes
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.structure import (
    binding_expressions,
    is_about_one_arc,
    is_static,
    is_sum,
    outer_scopes,
    reads_schedule,
)
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import (
    TOLERANCE,
    Aggregate,
    Data,
    Expression,
    NamedVisit,
    Operation,
    ResourceLevel,
    Variable,
    children,
    walk,
)
from evrpdsl.model.features import CLASSICAL, unlisted
from evrpdsl.model.problem import ALWAYS, Problem, Rule

# Of dominance between detours, which takes it that to arrive sooner and fuller is never worse.
SOUND_FOR = CLASSICAL | {"rules between visits", "trips", "release times"}
_NEED_NO_CLOCK = CLASSICAL | {"rules between visits", "trips"}
_PLAIN = {"add", "sub", "neg", "mul", "div", "if", "and", "or", "not"}  # these compare nothing


@define
class Criterion:
    """Something that a detour adds to, and of which less is better."""

    per_arc: list[Expression] = field(factory=list)
    per_stop: list[Expression] = field(factory=list)  # these three are known for each station
    per_amount: list[Expression] = field(factory=list)
    per_time: list[Expression] = field(factory=list)


@define
class Criteria:
    timed: bool  # whether the model needs a clock at all
    additive: list[Criterion] = field(factory=list)
    scarce: list[Expression] = field(factory=list)  # of a site: not 0 where its use is counted
    comparable: bool = True  # a detour that is no worse in any criterion can replace another
    loops_removable: bool = True  # the same, for a detour and itself with a loop left out
    monotone: bool = True  # the same, by the expressions alone, whatever the features
    most_charges: float = math.inf  # that the rules allow one trip
    obstacle: Span | None = None  # the first place that stands in the way of pruning
    # How much longer than needed the spec could want a vehicle to wait; inf if there is no telling.
    extra_wait: float = 0.0
    wants_delay: bool = False  # whether it could want any
    wants_slow_arrival: bool = False  # whether it could prefer a wait on the road to one at a stop


def criteria_of(problem: Problem) -> Criteria:
    reader = _CriteriaReader(problem)
    for objective in problem.objectives:
        reader.read_top(objective.expression, side_of(objective), is_objective=True)
    for rule in problem.rules:
        reader.read_rule(rule)
    if problem.milp_hooks:
        reader.stop_pruning(None)
    reader.found.monotone = reader.found.loops_removable
    for span in unlisted(problem, SOUND_FOR).values():
        reader.stop_pruning(span)
    return reader.found


def is_ban(rule: Rule) -> bool:
    """Whether the rule only rules out some roads or stops, whatever else the plan does."""
    if rule.scope not in ("arc", "visit", "charge"):
        return False
    nodes = [node for part in (rule.holds, rule.condition) if part for node in walk(part)]
    return all(isinstance(node, Data | Operation) or node == DISTANCE for node in nodes)


def is_timed(problem: Problem) -> bool:
    ends = [end for request in problem.requests for end in (request.pickup, request.dropoff)]
    return (
        bool(unlisted(problem, _NEED_NO_CLOCK))
        or any(site.windows != ALWAYS for site in problem.sites)
        or any(end.windows != ALWAYS for end in ends)
        or any(request.max_ride < math.inf for request in problem.requests)
        or any(fleet.shift < math.inf or fleet.departure is not None for fleet in problem.fleets)
        or any(map(reads_schedule, binding_expressions(problem)))
    )


class _CriteriaReader:
    """In its methods, `side` is where the spec wants the expression: `LOW`, `HIGH` or `EITHER`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.ranges = problem, Ranges(problem)
        self.found = Criteria(is_timed(problem))
        self._resources_read: set[tuple[int, int]] = set()
        self._wants_delay = False
        self._open_routes = any(fleet.ends == "anywhere" for fleet in problem.fleets)

    def stop_comparing(self, span: Span | None) -> None:
        self.found.comparable = False
        self.found.obstacle = self.found.obstacle or span

    def stop_pruning(self, span: Span | None) -> None:
        if self.found.loops_removable:
            self.found.obstacle = span
        self.found.comparable = self.found.loops_removable = False

    def read_rule(self, rule: Rule) -> None:
        if is_ban(rule):
            return
        if rule.scope in ("arc", "charge"):
            self.stop_comparing(rule.span)
        match rule.scope, rule.condition, rule.holds:
            case None | "route" | "trip", None, Operation(
                "le", (Aggregate("sum", "charge", each, None), limit)
            ):
                if is_static(each) and is_static(limit) and (least := self.ranges.of(each).low) > 0:
                    most = (self.ranges.of(limit).high + TOLERANCE) / least
                    self.found.most_charges = min(self.found.most_charges, most)
        holds = rule.holds
        if rule.condition is not None:
            holds = apply("or", apply("not", rule.condition), holds)
        if rule.scope == "site":
            self.found.scarce.append(ONE)
        self.read_top(holds, HIGH)

    def read_top(self, expression: Expression, side: int, is_objective: bool = False) -> None:
        self._wants_delay = False
        self.read(spelled_out(expression, self.problem), side, bare=is_objective)
        if self._wants_delay:
            self.found.extra_wait += self._largest_number(expression)

    def read(self, expression: Expression, side: int, bare: bool = False) -> None:
        """`bare` marks an objective's own linear terms, which no comparison caps."""
        for way in (LOW, HIGH) if side == EITHER else (side,):
            self._read_cost(times(literal(-way), expression), bare)

    def _read_cost(self, cost: Expression, bare: bool) -> None:
        criterion = Criterion()
        pending = list(linear_parts(cost))
        while pending:
            part = pending.pop()
            weight, term = part.coefficient, part.atom
            if term is ONE or self.ranges.of(weight) == (0, 0):
                continue
            if not isinstance(term, Aggregate):
                self._read_term(term, -self.ranges.sign(weight), bare)
            elif is_sum(term, "route"):
                pending += linear_parts(times(weight, summand(term)))
            elif is_sum(term, "arc", "charge"):
                self._add(criterion, term.scope, times(weight, summand(term)), term.span)
            else:
                self._read_aggregate(term, -self.ranges.sign(weight), bare)
        if criterion != Criterion():
            self.found.additive.append(criterion)

    def _add(self, criterion: Criterion, scope: str, amount: Expression, span: Span | None) -> None:
        if scope == "arc" and is_about_one_arc(amount):
            criterion.per_arc.append(amount)
            return
        for part in linear_parts(amount):
            weight, term = part.coefficient, part.atom
            local = scope == "charge" and outer_scopes(weight) <= {"charge", "route", "period"}
            sign = self.ranges.sign(weight)
            if local and term is ONE:
                criterion.per_stop.append(weight)
            elif local and term == AMOUNT and sign == 1:
                criterion.per_amount.append(weight)
            elif local and term == CHARGE_TIME and sign == 1:
                criterion.per_time.append(weight)
            else:
                self.stop_pruning(span)
                self.read(term, -sign)

    def _read_term(self, term: Expression, side: int, bare: bool) -> None:
        match term:
            case Variable():
                self._read_variable(term, side, bare)
            case NamedVisit(name=name, dimension=dimension, span=span):
                own = Variable("visit", name, dimension, span)
                self.read(spelled_out(own, self.problem), side, bare)
            case ResourceLevel(index=index):
                for way in (LOW, HIGH) if side == EITHER else (side,):
                    self._read_resource(index, way)
            case Operation(arguments=arguments):
                capped = term.operator in ("le", "lt", "eq", "ne") or (
                    (term.operator, side) in (("max", LOW), ("min", HIGH), ("abs", LOW))
                )
                for argument, slope in zip(arguments, slopes(term, self.ranges), strict=True):
                    self.read(argument, side * slope, bare and not capped)
            case _:
                for argument in children(term):
                    self.read(argument, EITHER, bare)

    def _read_variable(self, variable: Variable, side: int, bare: bool) -> None:
        scope, name = variable.scope, variable.name
        if reads_schedule(variable) and side != LOW:
            self._wants_delay = self.found.wants_delay = True
            if bare:  # only a shift then caps the reward for dawdling
                shift = max(fleet.shift for fleet in self.problem.fleets)
                is_span = name in ("duration", "wait") or scope == "ride"
                self.found.extra_wait += shift if is_span else math.inf
        if (name == "arrival" and side != LOW) or (name == "wait" and side != HIGH):
            self.found.wants_slow_arrival = True
        # A pruned detour gives way to one that arrives sooner and fuller, and calls at less.
        match scope, name:
            case ("visit", "arrival") | ("site", _) | ("route", "trips"):
                harmless = side == LOW
            case "visit", "wait" | "battery":
                harmless = side == HIGH
            case "route" | "trip", "end" | "duration":
                harmless = side == LOW or not self._open_routes
            case "charge", _:
                harmless = side == LOW and name in ("arrival", "start", "departure")
            case _:
                harmless = True
        if not harmless:
            self.stop_pruning(variable.span)

    def _read_aggregate(self, total: Aggregate, side: int, bare: bool) -> None:
        grows = growth(total, self.ranges)
        if total.kind != "sum" and total.scope == "arc" and total.condition is None:
            grows = 1 if total.kind == "max" else -1  # no arc joins an empty set of arcs
        if total.scope in ("arc", "charge", "site", "trip") and side * grows != LOW:
            self.stop_pruning(total.span)
        elif total.scope in ("arc", "charge"):
            self.stop_comparing(total.span)
        elif total.scope == "site":
            counted = summand(total)
            local = is_static(counted) and outer_scopes(counted) <= {"site"}
            self.found.scarce.append(counted if local else ONE)
        self.read(total.body, side, bare)
        if total.condition is not None:
            self.read(total.condition, side * grows)

    def _read_resource(self, index: int, side: int) -> None:
        if (index, side) in self._resources_read:
            return
        self._resources_read.add((index, side))
        resource = self.problem.resources[index]
        criterion = Criterion()
        resets = "charge" in resource.updates and is_static(resource.updates["charge"])
        self.read(resource.start, side)
        for event, line in resource.updates.items():
            update = spelled_out(line, self.problem)
            step = increment(update, index)
            if event in ("visit", "reload"):
                self.read(update, side)
            elif resets:  # what happened before the last station of a detour is forgotten
                self.stop_comparing(resource.span)
                self.read(update, side)
            elif step is None:
                self.stop_pruning(resource.span)
                self.read(update, side)
            else:
                self._add(criterion, event, times(literal(-side), step), resource.span)
        self.found.additive.append(criterion)

    def _largest_number(self, expression: Expression) -> float:
        """The most by which comparisons here can push a time; inf if they scale it first."""
        total = 0.0
        for node in walk(expression):
            if isinstance(node, ResourceLevel):
                return math.inf
            if isinstance(node, Data):
                total += float(np.abs(node.values[np.isfinite(node.values)]).max(initial=0.0))
            elif isinstance(node, Operation) and node.operator not in _PLAIN:
                parts = [part for argument in node.arguments for part in linear_parts(argument)]
                weights = [part.coefficient for part in parts if reads_schedule(part.atom)]
                if any(tuple(np.abs(self.ranges.of(weight))) != (1, 1) for weight in weights):
                    return math.inf
        return total
