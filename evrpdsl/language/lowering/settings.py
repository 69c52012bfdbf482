"""Lowers the `solve` block, and names the plan's units."""

import math
from typing import Any

from evrpdsl.language import syntax
from evrpdsl.language.evaluation import nodes
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.units import ENERGY, LENGTH, PLAIN, SPEED, TIME
from evrpdsl.language.values import Items, Number, Value
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.phrases import did_you_mean, listed
from evrpdsl.model.problem import Units

METHODS = ("auto", "alns", "vns", "sa", "ga", "nsga2", "mopso", "exact")
_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "min": 60, "h": 3600}  # usable in a spec without units
_LEAST = {"seed": 0, "iterations": 1, "workers": 1}
SOLVE_FIELDS = ("method", "time", "solver", "weights", *_LEAST)


def plan_units(interpreter: SpecInterpreter) -> Units:
    units = interpreter.units
    if not units.enabled:
        return Units()
    kinds = {"distance": LENGTH, "time": TIME, "speed": SPEED, "energy": ENERGY}
    for name, dimension in interpreter.loads.dimensions.items():
        if dimension != PLAIN:
            kinds[f"load.{name}" if name else "load"] = dimension
    names = {kind: units.shown(dimension).name for kind, dimension in kinds.items()}
    names |= {"cost": units.currency} if units.currency else {}
    return Units(
        names=names | {"power": "kW"},
        speed_scale=float(units.held(SPEED).size / units.shown(SPEED).size),
        power_scale=1 / units.factor(units.read("kW", None)),
    )


def solve_defaults(interpreter: SpecInterpreter) -> dict[str, Any]:
    block, defaults = interpreter.program.blocks.get("solve"), {}
    for line in block.fields if block else ():
        with interpreter.reporter.carrying_on():
            defaults[line.name] = _default(interpreter, line)
    return defaults


def _default(interpreter: SpecInterpreter, line: syntax.Assignment) -> Any:
    name, node = line.name, line.value
    if name not in SOLVE_FIELDS:
        cure = did_you_mean(name, SOLVE_FIELDS, f"it has {listed(SOLVE_FIELDS, 'and')}")
        raise SpecError.at(line.span, f"`solve` has no field `{name}`", cure)
    is_word = isinstance(node, syntax.Name) and not isinstance(
        interpreter.program.names.get(node.name), syntax.Param
    )
    if name in ("method", "solver"):
        word = node.text if is_word else nodes.string(interpreter, node, Context(), f"`{name}`")
        if name == "method" and word not in METHODS:
            cure = did_you_mean(word, METHODS, f"use {listed(METHODS)}")
            raise SpecError.at(node.span, f"there is no method `{word}`", cure)
        return word
    if name == "time":
        seconds = math.nan if is_word else _seconds(interpreter, node)
        if not 0 < seconds < math.inf:
            raise SpecError.at(node.span, "`time` must be a time above zero", "write `time = 30 s`")
        return seconds
    value = None if is_word else interpreter.evaluate(node, Context())
    if name == "weights":
        return _weights(interpreter, node, value)
    number = _plain(value)
    if not (_LEAST[name] <= number < 2**53 and number.is_integer()):
        message = f"`{name}` must be a whole number, at least {_LEAST[name]}"
        raise SpecError.at(node.span, message, f"write `{name} = 2`, for example")
    return int(number)


def _plain(value: Value | None) -> float:
    is_plain = isinstance(value, Number) and value.dimension == PLAIN and not value.truth
    return float(value.values) if isinstance(value, Number) and is_plain else math.nan


def _seconds(interpreter: SpecInterpreter, node: syntax.Node) -> float:
    if isinstance(node, syntax.Numeral) and node.unit and node.unit.name in _SECONDS:
        return node.value * _SECONDS[node.unit.name]
    value = interpreter.evaluate(node, Context())
    if isinstance(value, Number) and value.dimension == TIME:
        return value.values * float(interpreter.units.held(TIME).size)
    return _plain(value)


def _weights(
    interpreter: SpecInterpreter, node: syntax.Node, value: Value | None
) -> tuple[float, ...]:
    line = interpreter.program.objectives
    if line is None or not line.versus:
        message = "`weights` choose the compromise on a front, but there is no `versus`"
        raise SpecError.at(node.span, message, "weigh the parts in the objective itself")
    weights = tuple(map(_plain, value.items if isinstance(value, Items) else ()))
    if (
        len(weights) != len(line.goals)
        or not any(weights)
        or not all(0 <= w < math.inf for w in weights)
    ):
        message = f"`weights` must list {len(line.goals)} numbers, none negative and not all zero"
        raise SpecError.at(node.span, message, "give one for each objective")
    return weights
