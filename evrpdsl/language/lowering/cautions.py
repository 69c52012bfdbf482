"""Warnings about lines that are legal but have no effect, or not the one that is likely meant."""

from collections.abc import Iterator

from evrpdsl.language import syntax
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.vocabulary import SITE_KINDS
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.problem import Problem


def warn_of_slips(
    interpreter: SpecInterpreter, problem: Problem, totals_that_bind: set[str]
) -> None:
    _warn_of_unpaid(interpreter, problem, totals_that_bind)
    _warn_of_idle_fields(interpreter, problem)
    _warn_of_default_speed(interpreter, problem)
    interpreter.program.files.warn_of_unused(Span(interpreter.program.name))


def _warn_of_unpaid(interpreter: SpecInterpreter, problem: Problem, totals: set[str]) -> None:
    warn, cure = interpreter.reporter.warn, "write `minimize total.cost`"
    if totals.isdisjoint(("cost", "penalty")):
        for line in interpreter.program.rules:
            if line.verb == "prefer":
                message = "the objective never pays for this `prefer`, so it has no effect"
                warn(line.span, message, cure)
    if "cost" not in totals:
        for field, total, effect in (
            ("prize", "unserved", "so leaving a customer out is free"),
            ("late_cost", "lateness", "so being late is free"),
        ):
            is_read = field in _written_attributes(interpreter)
            customers = interpreter.things.of_kind("customer")
            holder = next((each for each in customers if each.number(field, 0)), None)
            if holder and total not in totals and not is_read:
                warn(holder.span_of(field), f"the objective never pays `{field}`, {effect}", cure)
    elif not problem.costs:
        span = problem.objectives[0].span
        warn(span, "`total.cost` is 0, as nothing has a cost", "give a fleet a `distance_cost`")


def _written_attributes(interpreter: SpecInterpreter) -> Iterator[str]:
    for statement in interpreter.program.written:
        if isinstance(statement, syntax.Let | syntax.Objectives | syntax.RuleLine):
            yield from (n.name for n in syntax.walk(statement) if isinstance(n, syntax.Attribute))


def _warn_of_idle_fields(interpreter: SpecInterpreter, problem: Problem) -> None:
    things, warn = interpreter.things, interpreter.reporter.warn
    for kind, field, needed in (
        ("customer", "late_cost", "due"),
        ("fleet", "battery", "energy"),
        ("fleet", "energy_price", "energy"),
        ("fleet", "charging", "battery"),
        ("fleet", "max_power", "battery"),
    ):
        holders = [thing for thing in things.of_kind(kind) if thing.value(field)]
        # A block that sets a field for a whole table need not suit every row.
        suited = {id(thing.lines) for thing in holders if thing.gives(needed)}
        for thing in [thing for thing in holders if id(thing.lines) not in suited][:1]:
            message = f"`{field}` of {thing} has no effect without `{needed}`"
            warn(thing.span_of(field), message, f"add `{needed} = ...`")
    for fleet in things.groups["fleet"]:
        for column in fleet.blank_columns("energy")[:1] if fleet.value("battery") else ():
            message = f"{fleet} has a battery, but no `{column.header}`; its `energy` reads 0 there"
            warn(fleet.span, message, "fill in the cell, if only with 0")
    if problem.periods == 1 and (holder := things.first_with("holding_cost", ("customer",))):
        message = "`holding_cost` has no effect, as nothing is held in a single period"
        warn(holder.span_of("holding_cost"), message, "set `periods = ...`")
    if problem.stations and not any(fleet.battery for fleet in problem.fleets):
        message = "the stations are never used, as no fleet has a battery"
        warn(next(iter(problem.stations.values())).span, message, "give a fleet `battery = ...`")


def _warn_of_default_speed(interpreter: SpecInterpreter, problem: Problem) -> None:
    things, warn = interpreter.things, interpreter.reporter.warn
    if (
        not interpreter.units.enabled
        and problem.geographic
        and things.first_with("window", SITE_KINDS)
    ):
        for fleet in things.groups["fleet"][:1]:
            if not any(
                owner.gives(name)
                for owner in (fleet, interpreter.network.block)
                for name in ("speed", "time")
            ):
                message = "with no units and no `speed`, a kilometre takes one minute"
                warn(fleet.span, message, "add `network { speed = 30 km/h }`")
