"""Warnings of fields for trips, traffic and shared chargers that have no effect as they stand."""

from collections.abc import Iterator

from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.things.registry import way_of_charging
from evrpdsl.language.things.soft_fields import field_of, warn_of_own_use
from evrpdsl.language.things.thing import Thing
from evrpdsl.model.problem import Fleet, Problem

_OF_A_CHARGER = ("plugs", "plug_cost", "price", "grid", "peak_cost")


def warn_of_idle_day_fields(
    interpreter: SpecInterpreter, problem: Problem, totals: set[str]
) -> None:
    """`totals` are those that an objective or a rule reads."""
    program, warned = interpreter.program, set()
    for thing, name, why, cure in _idle(interpreter, problem, totals):
        if field_of(thing, name) and (id(thing.lines), name) not in warned:
            warned.add((id(thing.lines), name))
            message = f"`{name}` of {thing} has no effect {why}"
            interpreter.reporter.warn(thing.span_of(name), message, cure)
    if not any("trips" in fleet.field_spans for fleet in problem.fleets):
        lines = (line for block in program.resources for line in block.fields)
        for line in (line for line in lines if line.name == "reload"):
            message = "this line has no effect, as no fleet has `trips`"
            interpreter.reporter.warn(line.span, message, "give a fleet `trips = 2`, or more")
    network = interpreter.network
    if network.block.gives("traffic") and "traffic" not in network.fields:
        reader = next(node for word, node in program.readers["traffic"] if word == "arc")
        warn_of_own_use(program, network.block, "traffic", reader)


def _idle(
    interpreter: SpecInterpreter, problem: Problem, totals: set[str]
) -> Iterator[tuple[Thing, str, str, str]]:
    things = interpreter.things
    for fleet in things.groups["fleet"]:
        if not ("trips" in fleet.types and fleet.gives("trips")):
            yield fleet, "reload", "without `trips`", "add `trips = 2`, or more"
    electric = [fleet for fleet in problem.fleets if fleet.battery]
    may_reload = any("trips" in fleet.field_spans for fleet in electric)
    for depot in things.of_kind("depot"):
        way = way_of_charging(depot)
        if way is None:
            if not any(
                name in depot.lines and name in depot.types for name in ("power", "curve", "swap")
            ):
                for name in _OF_A_CHARGER:
                    yield depot, name, "without `power`, `curve` or `swap`", "add `power = ...`"
        elif not electric:
            yield depot, way, "as no fleet has a battery", "give a fleet `battery = ...`"
        elif problem.depots[depot.index].overnight:
            if not any(_may_end_at(fleet, depot.index) for fleet in electric):
                why = "as no vehicle with a battery ends there"
                yield depot, "overnight", why, "see the fleets' `depot` and `end`"
        elif not may_reload and "overnight" not in depot.lines:
            why = "as no vehicle with a battery reloads or stays the night there"
            yield depot, way, why, "add `overnight = true`, or give a fleet `trips`"
    if "cost" not in totals:
        for site in things.of_kind("depot", "station"):
            for name in ("plug_cost", "peak_cost"):
                why = "on the plan, as the objective never pays it"
                yield site, name, why, "write `minimize total.cost`"


def _may_end_at(fleet: Fleet, depot: int) -> bool:
    return any(depot in fleet.end_depots(origin) for origin in fleet.depots)
