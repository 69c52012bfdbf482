"""Lowers rules, objectives, costs and reports."""

import math
from collections.abc import Iterable

from attrs import asdict

from evrpdsl.language import syntax
from evrpdsl.language.evaluation import nodes, operators
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.fuzzy import crisp
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.interpretation.rules import RuleInstance, all_of, instances, with_visits_made
from evrpdsl.language.parsing.parser import parse_built_in
from evrpdsl.language.values import Number
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Operation
from evrpdsl.model.problem import Figure, Objective, Problem, Rule


class PlanLowering:
    def __init__(self, interpreter: SpecInterpreter) -> None:
        self._interpreter = interpreter
        self._program = interpreter.program
        self.totals_that_bind: set[str] = set()  # read by an objective or a rule

    def rules(self) -> tuple[Rule, ...]:
        self._check_names(line.label for line in self._program.rules)
        rules: list[Rule] = []
        for line in self._program.rules:
            if line.verb != "prefer":
                with self._interpreter.reporter.carrying_on():
                    rules += [self._rule(line, one) for one in instances(self._interpreter, line)]
        return tuple(rules)

    def _rule(self, line: syntax.RuleLine, instance: RuleInstance) -> Rule:
        interpreter, name = self._interpreter, self._program.rule_name(line)
        context, filters = instance.context, instance.filters
        at = nodes.at(interpreter, line.holds or line, context)
        if line.holds:
            holds = crisp(
                at, nodes.condition(interpreter, line.holds, context), "limit", f"`{name}`"
            )
        else:
            forbidden, filters = all_of(at, filters) or Number(1.0), ()
            holds = at.apply("not", forbidden, label=f"not {name}", span=at.span)
        scope, holds, only = with_visits_made(at, interpreter.visits, line.scope, holds, filters)
        if only and not scope:
            holds, only = at.apply("or", at.apply("not", only), holds), None
        self.totals_that_bind |= context.reads.totals
        return Rule(
            name=name,
            item=instance.item,
            holds=holds.lowered(),
            scope=scope,
            condition=only.lowered() if only else None,
            span=line.span,
        )

    def objectives(self) -> tuple[Objective, ...]:
        line = self._program.objectives
        if line is None:
            return (Objective(**_fields_of(self._total("distance"))),)
        if line.versus and len(line.goals) > 3:
            message = f"`versus` takes two or three objectives, but there are {len(line.goals)}"
            self._interpreter.reporter.error(line.span, message, "add some up, or make one a rule")
        self._check_names(goal.label for goal in line.goals)
        objectives: list[Objective] = []
        for number, goal in enumerate(line.goals, 1):
            with self._interpreter.reporter.carrying_on():
                name = goal.label.name if goal.label else _total_name(goal.value)
                if name is None or name in (earlier.name for earlier in objectives):
                    name = "objective" if len(line.goals) == 1 else f"objective_{number}"
                context = Context("plan")
                figure = self._figure(name, goal.value, context)
                self.totals_that_bind |= context.reads.totals
                objectives.append(Objective(**_fields_of(figure), maximize=goal.maximize))
        return tuple(objectives)

    def costs(self) -> tuple[Figure, ...]:
        """Terms of one name make one part of the breakdown."""
        parts: dict[str, Figure] = {}
        with self._interpreter.reporter.carrying_on():
            for term in self._interpreter.totals.costs():
                amount, unit = term.amount.lowered(), self._interpreter.units.currency or ""
                if term.name in parts:
                    amount = Operation("add", (parts[term.name].expression, amount), term.span)
                parts[term.name] = Figure(
                    name=term.name, expression=amount, unit=unit, span=term.span
                )
        return tuple(parts.values())

    def reports(self) -> tuple[Figure, ...]:
        lines = [line for line in self._program.figures if line.verb == "report"]
        self._check_names(line.label for line in lines)
        reports = []
        for line in lines:
            with self._interpreter.reporter.carrying_on():
                reports.append(self._figure(line.label.name, line.value, Context("plan")))
        return tuple(reports)

    def with_totals(self, problem: Problem) -> tuple[Figure, ...]:
        """The totals that say something about this problem, then the spec's own reports."""
        network, fleets = self._interpreter.network, self._interpreter.things.groups["fleet"]
        measured, timed = (
            all(network.layer(fleet, name) for fleet in fleets) for name in ("distance", "time")
        )
        customers = problem.customers.values()
        applies = {
            "vehicles": True,
            "distance": measured,
            "driving_time": timed,
            "charging_time": any(
                fleet.chargers or (fleet.depot_chargers and fleet.max_trips != 1)
                for fleet in problem.fleets
            ),
            "duration": timed,
            "energy": any(fleet.energy is not None for fleet in problem.fleets),
            "lateness": any(math.isfinite(customer.due) for customer in customers),
            "excess_ride": timed and bool(problem.requests),
            "unserved": any(customer.optional for customer in customers),
            "penalty": any(line.verb == "prefer" for line in self._program.rules),
            "cost": bool(problem.costs),
        }
        own = {report.name for report in problem.reports}
        totals = (self._total(name) for name in applies if applies[name] and name not in own)
        return (*totals, *problem.reports)

    def _total(self, name: str) -> Figure:
        context = Context("plan", anchor=Span(self._program.name))
        return self._figure(name, parse_built_in(f"total.{name}"), context)

    def _figure(self, name: str, node: syntax.Node, context: Context) -> Figure:
        interpreter, units = self._interpreter, self._interpreter.units
        at = nodes.at(interpreter, node, context)
        value = operators.number(at, interpreter.evaluate(node, context))
        number = interpreter.visits.on_routes(at, crisp(at, value, "price", f"`{name}`"))
        unit = number.unit if number.converted and number.unit else units.shown(number.dimension)
        shown = at.scaled(number, 1 / units.factor(unit))
        unit_name = "" if number.dimension.money and not units.currency else unit.name
        return Figure(name=name, expression=shown.lowered(), unit=unit_name, span=at.span)

    def _check_names(self, labels: Iterable[syntax.Name | None]) -> None:
        seen: dict[str, Span] = {}
        for label in filter(None, labels):
            with self._interpreter.reporter.carrying_on():
                if label.name in seen:
                    message = f"the name `{label.name}` is already used, at {seen[label.name]}"
                    raise SpecError.at(label.span, message, "give each a name of its own")
                seen[label.name] = label.span


def _fields_of(figure: Figure) -> dict:
    return asdict(figure, recurse=False)


def _total_name(node: syntax.Node) -> str | None:
    match node:
        case syntax.Attribute(owner=syntax.Name(name="total")) | syntax.Name():
            return node.name
        case syntax.Conversion():
            return _total_name(node.operand)
    return None
