"""Checks that look at the spec as a whole."""

import math
from collections.abc import Iterator

from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.things.registry import group_of
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.units import LENGTH, SPEED, TIME
from evrpdsl.language.vocabulary import DIMENSIONS, KINDS, OTHER_WORDS
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import VARIABLES, Expression, Variable, walk
from evrpdsl.model.phrases import did_you_mean
from evrpdsl.model.problem import Problem

_FOR_PEOPLE = ("id", "name", "address", "phone", "note")  # stop lists show them
_TIMED_FIELDS = (
    *("window", "due", "pickup_window", "dropoff_window"),
    *("max_ride", "shift", "departure"),
)
_TIMED_FEATURES = (
    *("traffic", "breaks", "release times", "plugs", "grid"),
    *("overnight charging", "prices by the hour"),
)


def check_attributes(interpreter: SpecInterpreter) -> None:
    """Work out every field, to find each error, and refuse attributes that nothing reads."""
    reporter, network = interpreter.reporter, interpreter.network
    for setting in ("periods", "confidence"):
        with reporter.carrying_on():
            getattr(interpreter, setting)
    everything = interpreter.things.of_kind(*KINDS)
    for thing in everything:
        elsewhere = (
            (*network.fields, "energy", *network.matrix_names) if thing.kind == "fleet" else ()
        )
        for name in (*thing.types, *thing.lines):
            if name not in elsewhere and thing.gives(name):
                with reporter.carrying_on():
                    thing.value(name)
    for thing in (network.block, *{id(thing.lines): thing for thing in everything}.values()):
        _check_block(interpreter, thing)
    if interpreter.program.is_whole:
        _check_presence(interpreter)


def _check_block(interpreter: SpecInterpreter, thing: Thing) -> None:
    program, is_network = interpreter.program, thing.kind == "network"
    owners = {"arc"} if is_network else {"any", group_of(thing.kind)}
    read = {name for owner, name in program.reads if owner in owners}
    fields = list(interpreter.network.fields if is_network else thing.types)
    if thing.kind == "fleet":
        fields += interpreter.network.matrix_names
    for name, line in thing.lines.items():
        if name in fields or (name in _FOR_PEOPLE and not is_network):
            continue
        if name == "kind" or (is_network and name in (*VARIABLES["arc"], "from", "to")):
            message = f"`{name}` cannot be set here, as it has a meaning of its own"
            interpreter.reporter.error(line.span, message, "choose another name")
        elif name not in read and program.unparsed_words.isdisjoint((name, "*")):
            message = f"`{name}` is no field of a {thing.kind}, and nothing reads it"
            elsewhere = [kind for kind, own in interpreter.things.schema.items() if name in own]
            otherwise = (
                f"it belongs on a {elsewhere[0]}" if elsewhere else "remove it, or use it in a rule"
            )
            cure = did_you_mean(name, {*fields, *read} - {*thing.lines}, otherwise, 0.7)
            if OTHER_WORDS.get(name) in fields:
                cure = f"did you mean `{OTHER_WORDS[name]}`?"
            interpreter.reporter.error(line.span, message, cure)


def _check_presence(interpreter: SpecInterpreter) -> None:
    lacks = {
        "depot": (("depot",), "depot hub { x = 0, y = 0 }"),
        "fleet": (("fleet",), "fleet van { capacity = 10 }"),
        "customer or request": (("customer", "request"), 'customers from "orders.csv"'),
    }
    for what, (kinds, example) in lacks.items():
        if not interpreter.things.of_kind(*kinds):
            tables = (line for line in interpreter.program.things if line.word.name[:-1] in kinds)
            empty = next(tables, None)
            span = empty.span if empty else Span(interpreter.program.name, 1)
            cure = "this table gives no rows" if empty else f"declare one: `{example}`"
            interpreter.reporter.error(span, f"the spec has no {what}", cure)


def review(interpreter: SpecInterpreter, problem: Problem) -> None:
    for name in ("time", "distance"):
        _check_measure(interpreter, problem, name)
    _check_rides(interpreter, problem)


def _expressions(problem: Problem) -> Iterator[Expression]:
    yield from (
        figure.expression for figure in (*problem.objectives, *problem.costs, *problem.reports)
    )
    yield from filter(
        None, (part for rule in problem.rules for part in (rule.holds, rule.condition))
    )
    yield from (update for resource in problem.resources for update in resource.updates.values())
    yield from (fleet.energy for fleet in problem.fleets if fleet.energy is not None)


def _check_measure(interpreter: SpecInterpreter, problem: Problem, name: str) -> None:
    """Time or distance may be left out only while nothing depends on it."""
    things = interpreter.things
    lacking = [
        fleet for fleet in things.groups["fleet"] if not interpreter.network.layer(fleet, name)
    ]
    if not lacking:
        return
    dimensions = (TIME if name == "time" else LENGTH, SPEED)
    spans = [
        node.span
        for expression in _expressions(problem)
        for node in walk(expression)
        if isinstance(node, Variable) and DIMENSIONS.get(node.name) in dimensions
    ]
    if name == "time":
        holders = (
            (things.first_with(field, _kinds_with(interpreter, field)), field)
            for field in _TIMED_FIELDS
        )
        spans += [thing.span_of(field) for thing, field in holders if thing]
        spans += [span for name, span in problem.features.items() if name in _TIMED_FEATURES]
    if spans:
        given = "`speed` or `time`" if name == "time" else "positions or `distance`"
        example = "speed = 30 km/h" if name == "time" else 'distance = matrix("distances.csv")'
        message = f"this depends on {name}, but {lacking[0]} has no {given}"
        span = next((span for span in spans if span and span.line), lacking[0].span)
        interpreter.reporter.error(span, message, f"add `network {{ {example} }}`")


def _kinds_with(interpreter: SpecInterpreter, field: str) -> list[str]:
    return [kind for kind, fields in interpreter.things.schema.items() if field in fields]


def _check_rides(interpreter: SpecInterpreter, problem: Problem) -> None:
    show = interpreter.units.show
    for thing, request in zip(interpreter.things.groups["request"], problem.requests, strict=True):
        ends = request.pickup.site, request.dropoff.site
        direct = min(float(fleet.time[ends]) for fleet in problem.fleets)
        way = "from `{}` to `{}`".format(*(problem.sites[site].id for site in ends))
        with interpreter.reporter.carrying_on():
            if math.isinf(direct):
                message = f"{thing} has no direct road {way}, against which to measure its ride"
                raise thing.error("to", message, "fill in that cell of the matrix")
            if request.max_ride < direct - 1e-6:
                message = (
                    f"`max_ride` of {thing} is {show(request.max_ride, TIME)}, "
                    f"but the direct drive {way} takes {show(direct, TIME)}"
                )
                raise thing.error("max_ride", message, "allow at least the direct drive")
