"""How the objectives and rules feel about detours, time and charge.

Pruning a detour is sound only if the one that replaces it is no worse in anything that the spec
reads. This module finds what that is. Whatever it does not understand turns pruning off.
"""

import math

import numpy as np
from attrs import define, field

from evrpdsl.milp.analysis.extents import extent
from evrpdsl.milp.analysis.shape import (
    EITHER,
    FALLS,
    ONE,
    RISES,
    Part,
    binding_expressions,
    directions,
    is_known,
    is_sum,
    linear_parts,
    operation,
    outer_scopes,
    sign,
    summand,
    variables,
)
from evrpdsl.milp.refusals import refuse_unsupported
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    Operation,
    ResourceLevel,
    Variable,
    children,
    constant,
    walk,
)
from evrpdsl.model.features import CLASSICAL, unlisted
from evrpdsl.model.problem import ALWAYS, Problem, Rule

SOUND_FOR = CLASSICAL
_CLOCKS = {"arrival", "start", "wait", "departure", "lateness", "duration", "end"}
_PLAIN = {"add", "sub", "neg", "mul", "div", "if", "and", "or", "not"}  # these compare nothing


@define
class Burden:
    """Something that a detour adds to, and of which less is better."""

    per_arc: list[Expression] = field(factory=list)
    per_stop: list[Expression] = field(factory=list)  # these three are known for each station
    per_amount: list[Expression] = field(factory=list)
    per_time: list[Expression] = field(factory=list)


@define
class Influence:
    timed: bool  # whether the model needs a clock at all
    burdens: list[Burden] = field(factory=list)
    scarce: list[Expression] = field(factory=list)  # of a site: not 0 where its use is counted
    comparable: bool = True  # a detour that is lighter in every burden can replace another
    loops_removable: bool = True  # the same, for a detour and itself with a loop left out
    obstacle: Span | None = None  # the first place that stands in the way of pruning
    # How much longer than needed the spec could want a vehicle to wait; inf if there is no telling.
    patience: float = 0.0


def influence_of(problem: Problem) -> Influence:
    refuse_unsupported(problem)
    reader = _Reader(problem)
    for objective in problem.objectives:
        reader.read_top(objective.expression, int(objective.sign), is_objective=True)
    for rule in problem.rules:
        reader.read_rule(rule)
    if problem.milp_hooks or unlisted(problem, SOUND_FOR):
        reader.stop_pruning(None)
    return reader.found


def is_ban(rule: Rule) -> bool:
    """Whether the rule only rules out some roads or stops, whatever else the plan does."""
    if rule.scope not in ("arc", "visit", "charge"):
        return False
    nodes = [node for part in (rule.holds, rule.condition) if part for node in walk(part)]
    return all(
        isinstance(node, Data | Operation) or node == Variable("arc", "distance") for node in nodes
    )


def is_about_one_arc(expression: Expression) -> bool:
    plain = not any(isinstance(node, Aggregate) for node in walk(expression))
    own = all(scope == "arc" for scope, _ in variables(expression))
    return plain and own and outer_scopes(expression) <= {"arc", "route", "period"}


def is_timed(problem: Problem) -> bool:
    ends = [end for request in problem.requests for end in (request.pickup, request.dropoff)]
    return (
        any(site.windows != ALWAYS for site in problem.sites)
        or any(end.windows != ALWAYS for end in ends)
        or any(request.max_ride < math.inf for request in problem.requests)
        or any(fleet.shift < math.inf or fleet.departure is not None for fleet in problem.fleets)
        or any(map(_reads_clock, binding_expressions(problem)))
    )


class _Reader:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.found = Influence(is_timed(problem))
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
        holds = rule.holds
        if rule.condition is not None:
            holds = operation("or", operation("not", rule.condition), holds)
        if rule.scope == "site":
            self.found.scarce.append(ONE)
        self.read_top(holds, FALLS)

    def read_top(self, expression: Expression, wish: int, is_objective: bool = False) -> None:
        self._wants_delay = False
        self.read(expression, wish, bare=is_objective)
        if self._wants_delay:
            self.found.patience += _largest_number(expression, self.problem)

    def read(self, expression: Expression, wish: int, bare: bool = False) -> None:
        """`bare` marks an objective's own linear terms, which no comparison caps."""
        for way in (RISES, FALLS) if wish == EITHER else (wish,):
            self._read_parts(linear_parts(expression, self.problem, constant(way)), bare)

    def _read_parts(self, parts: list[Part], bare: bool) -> None:
        burden = Burden()
        pending = list(parts)
        while pending:
            weight, term = pending.pop()
            if term is ONE or extent(weight) == (0, 0):
                continue
            if not isinstance(term, Aggregate):
                self._read_term(term, sign(weight), bare)
            elif is_sum(term, "route"):
                pending += linear_parts(summand(term), self.problem, weight)
            elif is_sum(term, "arc", "charge"):
                self._add(burden, term.scope, operation("mul", weight, summand(term)), term.span)
            else:
                self._read_aggregate(term, sign(weight), bare)
        if burden != Burden():
            self.found.burdens.append(burden)

    def _add(self, burden: Burden, scope: str, amount: Expression, span: Span | None) -> None:
        if scope == "arc" and is_about_one_arc(amount):
            burden.per_arc.append(amount)
            return
        for weight, term in linear_parts(amount, self.problem):
            local = scope == "charge" and outer_scopes(weight) <= {"charge", "route", "period"}
            if local and term is ONE:
                burden.per_stop.append(weight)
            elif local and term == Variable("charge", "amount") and sign(weight) == RISES:
                burden.per_amount.append(weight)
            elif local and term == Variable("charge", "time") and sign(weight) == RISES:
                burden.per_time.append(weight)
            else:
                self.stop_pruning(span)
                self.read(term, sign(weight))

    def _read_term(self, term: Expression, wish: int, bare: bool) -> None:
        match term:
            case Variable():
                self._read_variable(term, wish, bare)
            case ResourceLevel(index=index):
                for way in (RISES, FALLS) if wish == EITHER else (wish,):
                    self._read_resource(index, way)
            case Operation(arguments=arguments):
                for argument, direction in zip(arguments, directions(term), strict=True):
                    way = wish * direction
                    capped = term.operator in ("le", "lt", "eq", "ne") or (
                        (term.operator, wish) in (("max", RISES), ("min", FALLS), ("abs", RISES))
                    )
                    self.read(argument, way, bare and not capped)
            case _:
                for argument in children(term):
                    self.read(argument, EITHER, bare)

    def _read_variable(self, variable: Variable, wish: int, bare: bool) -> None:
        scope, name = variable.scope, variable.name
        if _reads_clock(variable) and wish != RISES:
            self._wants_delay = True
            if bare:  # only a shift then caps the reward for dawdling
                shift = max(fleet.shift for fleet in self.problem.fleets)
                is_span = name in ("duration", "wait") or scope == "ride"
                self.found.patience += shift if is_span else math.inf
        # A pruned detour gives way to one that arrives sooner and fuller, and calls at less.
        harmless = {
            ("visit", "arrival"): wish == RISES,
            ("visit", "wait"): wish == FALLS,
            ("visit", "battery"): wish == FALLS,
            ("site", "visits"): wish == RISES,
            ("route", "end"): wish == RISES or not self._open_routes,
            ("route", "duration"): wish == RISES or not self._open_routes,
            ("charge", "arrival"): wish == RISES,
            ("charge", "start"): wish == RISES,
            ("charge", "departure"): wish == RISES,
        }
        if not harmless.get((scope, name), scope != "charge"):
            self.stop_pruning(variable.span)

    def _read_aggregate(self, total: Aggregate, wish: int, bare: bool) -> None:
        # How the total moves when an element joins it. None joins an empty set of arcs.
        grows = {"sum": sign(total.body), "max": RISES, "min": FALLS}[total.kind]
        may_be_empty = total.scope != "arc" or total.condition is not None
        if total.kind != "sum" and may_be_empty and sign(total.body) != grows:
            grows = EITHER
        if total.scope in ("arc", "charge", "site") and wish * grows != RISES:
            self.stop_pruning(total.span)
        elif total.scope in ("arc", "charge"):
            self.stop_comparing(total.span)
        elif total.scope == "site":
            counted = summand(total)
            local = is_known(counted) and outer_scopes(counted) <= {"site"}
            self.found.scarce.append(counted if local else ONE)
        self.read(total.body, wish, bare)
        if total.condition is not None:
            self.read(total.condition, wish * grows)

    def _read_resource(self, index: int, wish: int) -> None:
        if (index, wish) in self._resources_read:
            return
        self._resources_read.add((index, wish))
        resource = self.problem.resources[index]
        burden = Burden()
        resets = "charge" in resource.updates and is_known(resource.updates["charge"])
        self.read(resource.start, wish)
        for scope, update in resource.updates.items():
            step = self._increment(update, index)
            if scope == "visit":
                self.read(update, wish)
            elif resets:  # what happened before the last station of a detour is forgotten
                self.stop_comparing(resource.span)
                self.read(update, wish)
            elif step is None:
                self.stop_pruning(resource.span)
                self.read(update, wish)
            else:
                self._add(burden, scope, operation("mul", constant(wish), step), resource.span)
        self.found.burdens.append(burden)

    def _increment(self, update: Expression, index: int) -> Expression | None:
        """What the update adds to the resource, if adding is all that it does."""
        parts = linear_parts(update, self.problem)
        own = [part for part in parts if part.term == ResourceLevel(index)]
        if len(own) != 1 or extent(own[0].weight) != (1, 1):
            return None
        step: Expression = constant(0)
        for part in parts:
            if part is not own[0]:
                step = operation("add", step, operation("mul", *part))
        return step


def _largest_number(expression: Expression, problem: Problem) -> float:
    """The most by which comparisons here can push a time; inf if they scale it first."""
    total = 0.0
    for node in walk(expression):
        if isinstance(node, ResourceLevel):
            return math.inf
        if isinstance(node, Data):
            total += float(np.abs(node.values[np.isfinite(node.values)]).max(initial=0.0))
        elif isinstance(node, Operation) and node.operator not in _PLAIN:
            parts = [part for side in node.arguments for part in linear_parts(side, problem)]
            weights = [weight for weight, term in parts if _reads_clock(term)]
            if any(tuple(np.abs(extent(weight))) != (1, 1) for weight in weights):
                return math.inf
    return total


def _reads_clock(expression: Expression) -> bool:
    return any(name in _CLOCKS or scope == "ride" for scope, name in variables(expression))
