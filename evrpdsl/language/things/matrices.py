"""The matrices that a spec reads from files and street maps, in the order of its sites."""

from typing import Any

import numpy as np
from attrs import evolve

from evrpdsl.language import syntax
from evrpdsl.language.evaluation import nodes
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.things.geometry import Geometry
from evrpdsl.language.things.roads import read_roads, road_values
from evrpdsl.language.units import find_unit
from evrpdsl.language.values import Number
from evrpdsl.model.diagnostics import Diagnostic
from evrpdsl.model.expressions import Axis, Floats
from evrpdsl.model.phrases import did_you_mean

ARC: tuple[Axis, ...] = ("from", "to")


def read_matrix(
    at: Arithmetic, call: syntax.FunctionCall, geometry: Geometry, common_gaps: dict[int, Floats]
) -> Number:
    """A call of one of `vocabulary.MATRIX_SOURCES`. Its empty cells close roads."""
    require_arc(at, "a matrix")
    context = at.context
    load = _from_roads if call.function.name == "roads" else _from_file
    number, gaps = load(at, call, geometry)
    if gaps is not None:
        (common_gaps if context.fleet is None else context.reads.gaps)[id(gaps)] = gaps
    return rows_in_hand(number, context)


def _from_roads(
    at: Arithmetic, call: syntax.FunctionCall, geometry: Geometry
) -> tuple[Number, Any]:
    matrices, quantity = read_roads(at, call, geometry)
    at.context.reads.roads = matrices.road_map

    def work() -> tuple[Number, Any]:
        return _in_unit(at, *road_values(at, matrices, quantity))

    return at.environment.once((matrices, quantity), at.span, "these roads", work)


def _from_file(at: Arithmetic, call: syntax.FunctionCall, geometry: Geometry) -> tuple[Number, Any]:
    environment, context = at.environment, at.context
    options: dict[str, Any] = {"sheet": None, "value": context.quantity}
    for option in call.options:
        if option.name not in options:
            cure = did_you_mean(option.name, options, "it takes `sheet` and `value`")
            raise at.error(f"`matrix` has no option `{option.name}`", cure)
        options[option.name] = nodes.string(environment, option.value, context, f"`{option.name}`")
    name = nodes.string(environment, call.arguments[0], context, "a file's name")
    key = (environment.program.files.key(name, at.span), options["sheet"], options["value"])
    return environment.once(key, at.span, "this matrix", lambda: _load(at, geometry, *key))


def _load(
    at: Arithmetic, geometry: Geometry, file: str, sheet: str | None, quantity: str | None
) -> tuple[Number, Any]:
    environment = at.environment
    matrix = environment.program.files.matrix(file, sheet, quantity, at.span)
    positions = geometry.positions if geometry.geographic else None
    notes: list[Diagnostic] = []
    values = matrix.arranged(list(environment.things.ids("site")), positions, at.span, notes)
    environment.reporter.add(*notes)
    unit = matrix.unit or (matrix.hinted_unit if _stands_alone(at, quantity) else None)
    return _in_unit(at, values, unit)


def _in_unit(at: Arithmetic, values: Floats, unit_name: str | None) -> tuple[Number, Any]:
    """The matrix, and a mask of its gaps if it has any."""
    units, gaps = at.environment.units, np.isinf(values)
    values[gaps] = 1.0  # never driven, and harmless in any arithmetic
    number = Number(values, ARC)
    if unit := find_unit(unit_name) if units.enabled else None:
        units.admit(unit, at.span)
        values *= units.factor(unit)
        number = evolve(number, dimension=unit.dimension, unit=unit)
    return number, gaps if gaps.any() else None


def _stands_alone(at: Arithmetic, quantity: str | None) -> bool:
    """Whether this matrix is all of the network's distance or time, with no unit given to it."""
    block = at.environment.program.blocks.get("network")
    lines = block.fields if block and quantity in ("distance", "time") else ()
    return any(line.value.span == at.span for line in lines)


def require_arc(at: Arithmetic, what: str) -> None:
    if "arc" not in at.context.scopes:
        message = f"{what} has a value only on an arc"
        raise at.error(message, "use it in `network`, or name it with `let`, not `param`")


def rows_in_hand(number: Number, context: Context) -> Number:
    """A large matrix is worked out a block of rows at a time."""
    whole = context.origins == slice(None) or not number.axes
    return number if whole else evolve(number, values=number.values[context.origins])
