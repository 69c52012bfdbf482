"""Lowers the `break` statements, for each fleet that takes them."""

import math
from collections import defaultdict

from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.lowering.sites import windows_of
from evrpdsl.language.syntax import Declaration
from evrpdsl.language.things.field_reader import FieldReader
from evrpdsl.language.things.fields import BREAK_FIELDS
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.units import TIME
from evrpdsl.language.values import Range, Value, leaves
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.phrases import did_you_mean, listed
from evrpdsl.model.problem import Break

_TRIGGERS = ("window", "max_driving", "max_working")


def lower_breaks(interpreter: SpecInterpreter) -> dict[Thing, list[Break]]:
    taken: dict[Thing, list[Break]] = defaultdict(list)
    seen: dict[str, Thing] = {}
    for line in interpreter.program.breaks:
        with interpreter.reporter.carrying_on():
            thing = _declared(interpreter, line)
            if (earlier := seen.setdefault(thing.id, thing)) is not thing:
                message = f"the break `{thing.id}` is already declared, at {earlier.span}"
                raise SpecError.at(thing.span, message, "give each a name of its own")
            rest = _lowered(thing)
            _warn_if_never_due(interpreter, thing, rest)
            for fleet in _fleets(interpreter, thing):
                _warn_if_too_long(interpreter, thing, rest, fleet)
                taken[fleet].append(rest)
    return taken


def _declared(interpreter: SpecInterpreter, line: Declaration) -> Thing:
    name, lines = line.name or line.word, {field.name: field for field in line.fields}
    for field in line.fields:
        if field.name not in BREAK_FIELDS:
            cure = did_you_mean(field.name, BREAK_FIELDS, f"it has {listed(BREAK_FIELDS, 'and')}")
            raise SpecError.at(field.span, f"a break has no field `{field.name}`", cure)
    return Thing(interpreter, "break", name.name, name.span, lines, BREAK_FIELDS)


def _lowered(thing: Thing) -> Break:
    if thing.value("duration") is None:
        raise thing.error("duration", f"{thing} has no `duration`", "say how long it lasts")
    if not any(map(thing.gives, _TRIGGERS)):
        message = f"nothing says when {thing} is due"
        raise thing.error("window", message, f"give it {listed(_TRIGGERS)}")
    window, ends = thing.value("window"), None
    if isinstance(window, Range):
        ends = (float(getattr(window.low, "values", 0)), float(getattr(window.high, "values", 0)))
        if math.isinf(ends[1]):
            message = f"`window` of {thing} never closes, so no route would take the break"
            raise thing.error("window", message, "give the latest start")
    return Break(
        name=thing.id,
        duration=thing.number("duration", 0),
        window=ends,
        max_driving=thing.number("max_driving", math.inf),
        max_working=thing.number("max_working", math.inf),
        span=thing.span,
    )


def _fleets(interpreter: SpecInterpreter, thing: Thing) -> list[Thing]:
    fleets = {fleet.id: fleet for fleet in interpreter.things.groups["fleet"]}

    def read(check: FieldReader, value: Value) -> list[Thing]:
        names: list[str] = []
        for item in leaves(value):
            word = operators.text(check.at, item)
            if word is None:
                raise check.wrong_kind("a list of fleets", item, "write `fleets = [lorry]`")
            names += [word.values] if word.values in fleets else operators.split_list(word.values)
        for name in (name for name in names if name not in fleets):
            if interpreter.program.may_have_lost(name):
                raise AlreadyReported
            message = f"{check.subject} names `{name}`, which is no fleet"
            raise check.at.error(message, did_you_mean(name, fleets, "name a fleet"))
        if not names:
            raise check.at.error(
                f"{check.subject} is an empty list", "name a fleet, or leave it out"
            )
        return [fleets[name] for name in dict.fromkeys(names)]

    return thing.work_out("fleets", Context(), read) or list(fleets.values())


def _warn_if_never_due(interpreter: SpecInterpreter, thing: Thing, rest: Break) -> None:
    depots = interpreter.things.of_kind("depot")
    earliest = min((windows_of(depot, "window")[0][0] for depot in depots), default=0)
    if rest.window and rest.window[0] <= earliest:
        message = f"`window` of {thing} has no effect, as no route starts before it opens"
        interpreter.reporter.warn(thing.span_of("window"), message, "open it later than the depot")


def _warn_if_too_long(
    interpreter: SpecInterpreter, thing: Thing, rest: Break, fleet: Thing
) -> None:
    shift, show = fleet.number("shift", math.inf), interpreter.units.show
    if rest.duration >= shift:
        message = (
            f"{thing} lasts {show(rest.duration, TIME)}, but the `shift` of {fleet} is "
            f"{show(shift, TIME)}, so no route can take it"
        )
        interpreter.reporter.warn(thing.span_of("duration"), message, "shorten the break")
