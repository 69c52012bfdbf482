"""Params, and the values that a caller sets in their place."""

import math
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

from attrs import frozen

from evrpdsl.language import syntax
from evrpdsl.language.evaluation import nodes, operators
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.evaluation.profiles import is_timed, pairs_of
from evrpdsl.language.parsing.parser import parse_expression
from evrpdsl.language.parsing.source import SourceText
from evrpdsl.language.program import Program
from evrpdsl.language.units import PERCENT, PLAIN, UnitSystem, noun
from evrpdsl.language.values import (
    Fuzzy,
    Items,
    Loads,
    Number,
    Range,
    Text,
    Things,
    Value,
    describe,
    leaves,
    typical,
)
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import did_you_mean, listed


@frozen
class Scaled:
    """In place of a param's value: its default times `factor`."""

    factor: float


def set_parameters(program: Program, given: Mapping[str, Any]) -> None:
    """Parse what the caller sets, so that it is checked along with the spec."""
    params = {name: line for name, line in program.names.items() if isinstance(line, syntax.Param)}
    for name, value in given.items():
        with program.reporter.carrying_on():
            if name in params:
                program.overrides[params[name]] = _override(params[name], value)
            elif name not in program.unparsed_words:
                known = f"it has {listed(params, 'and')}" if params else "it has none"
                cure = did_you_mean(str(name), params, f"{known}; declare one with `param`")
                raise SpecError.at(Span(program.name), f"the spec has no param `{name}`", cure)


def _override(param: syntax.Param, value: Any) -> syntax.Node:
    source = SourceText(f"--set {param.name.name}", _spelled(param, value))
    span = source.span(0, len(source.text))
    if isinstance(value, Scaled):
        return syntax.Scaling(span, param.value, float(value.factor))
    if isinstance(param.value, syntax.String) and not source.text.startswith('"'):
        return syntax.String(span, source.text)  # a file's name needs no quotes
    return parse_expression(source)


def _spelled(param: syntax.Param, value: Any) -> str:
    """A Python value in the language's words."""
    if isinstance(value, Scaled):
        value = value.factor
    if isinstance(value, str | PathLike):
        return str(fspath(value)).strip()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and -1e300 < value < 1e300:
        return repr(float(value)).removesuffix(".0")
    if value == math.inf:
        return "unlimited"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_spelled(param, item) for item in value)}]"
    if isinstance(value, Mapping):
        parts = (f"{_quoted(str(key))}: {_spelled(param, part)}" for key, part in value.items())
        return f"{{{', '.join(parts)}}}"
    message = f"`{param.name.name}` cannot be set to {repr(value)[:40]}"
    raise SpecError.at(param.span, message, 'give a number, or text such as "45 kWh"')


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


class Parameters:
    def __init__(self, environment: Environment) -> None:
        self._environment = environment

    def value(self, param: syntax.Param) -> Value:
        what = f"`{param.name.name}`"
        return self._environment.once(param, param.name.span, what, lambda: self._work_out(param))

    def _work_out(self, param: syntax.Param) -> Value:
        environment = self._environment
        default = environment.evaluate(param.value, Context())
        node = environment.program.overrides.get(param)
        if node is None:
            return default
        value = environment.evaluate(node, Context())
        due, found = _first_number(default), _first_number(value)
        if due and found and due.dimension != found.dimension:
            message = f"`{param.name.name}` is {noun(due.dimension)}, but this is {describe(found)}"
            unit = due.unit or environment.units.shown(due.dimension)
            cure = f"give it a unit, such as {unit.name}" if unit.name else "leave the unit out"
            raise SpecError.at(node.span, message, cure)
        if due and found and due.share and not found.share and found.dimension == PLAIN:
            message = f"`{param.name.name}` is a percentage in the spec, but a bare number here"
            environment.reporter.warn(node.span, message, "write it with `%` if that is meant")
        return value

    def spelled(self) -> dict[str, str]:
        """Each param's value, as it can be set."""
        program, result = self._environment.program, {}
        for name, param in program.names.items():
            if isinstance(param, syntax.Param):
                with self._environment.reporter.carrying_on():
                    value = self.value(param)
                    is_word = isinstance(param.value, syntax.String | syntax.Name)
                    if is_word and isinstance(value, Text):
                        result[name] = value.values
                    else:
                        result[name] = self._spell(value, param)
        return result

    def _spell(self, value: Value, param: syntax.Param) -> str:
        units = self._environment.units
        match value:
            case Number():
                return _spell_number(units, value)
            case Fuzzy():
                return self._spell_fuzzy(value, param)
            case Range():
                return f"{self._spell(value.low, param)}..{self._spell(value.high, param)}"
            case Items():
                return f"[{', '.join(self._spell(item, param) for item in value.items)}]"
            case Loads():
                parts = (f"{key}: {self._spell(part, param)}" for key, part in value.parts.items())
                return f"{{{', '.join(parts)}}}"
            case Text() | Things():
                word = operators.text(nodes.at(self._environment, param, Context()), value)
                return _quoted(word.values if word else "")
        return "none"

    def _spell_fuzzy(self, value: Fuzzy, param: syntax.Param) -> str:
        source = value.sources[0][0]
        base = source.readings.mean
        if len(value.sources) > 1 or base.dimension != value.mean.dimension or not base.values:
            return self._environment.program.overrides.get(param, param.value).text
        factor = value.mean.values / base.values
        return source.text if factor == 1 else f"{source.text} * {factor:.12g}"


def _spell_number(units: UnitSystem, number: Number) -> str:
    if number.truth:
        return "true" if number.values else "false"
    if math.isinf(number.values):
        return "unlimited"
    return units.show(
        number.values, number.dimension, PERCENT if number.share else number.unit, digits=15
    )


def _first_number(value: Value) -> Number | None:
    if isinstance(value, Loads):  # its parts differ, and are checked where they are used
        return None
    value = pairs_of(value)[0][1] if is_timed(value) else value
    found = (typical(leaf) for leaf in leaves(value) if isinstance(leaf, Number | Fuzzy))
    return next((number for number in found if not number.fits_any_dimension), None)


def unread_parameters(program: Program) -> tuple[str, ...]:
    """The params that no statement reaches, also not by way of a let or another param."""
    roots = (
        *(*program.things, *program.blocks.values(), *program.settings.values()),
        *(*program.resources, *program.breaks, *program.rules, *program.figures),
        program.objectives,
    )
    pending: list[syntax.Node] = [root for root in roots if root]
    reached = set(pending)
    while pending:
        statement = pending.pop()
        local = {name.name for name in getattr(statement, "parameters", ())}
        for node in syntax.walk(statement):
            word = node.function if isinstance(node, syntax.FunctionCall) else node
            if isinstance(word, syntax.Name) and word.name not in local:
                found = program.lookup(word)
                if found and found not in reached:
                    reached.add(found)
                    pending.append(found)
        if isinstance(statement, syntax.Param) and statement in program.overrides:
            pending.append(program.overrides[statement])
    params = {name: line for name, line in program.names.items() if isinstance(line, syntax.Param)}
    unread = {name: line for name, line in params.items() if line not in reached}
    for name, line in unread.items():
        message = f"nothing reads the param `{name}`, so its value has no effect"
        program.reporter.warn(
            line.name.span, message, f"use it, as in `... = {name}`, or remove it"
        )
    return tuple(unread)
