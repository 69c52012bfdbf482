"""Small specs to build on, and a plain reading of lowered expressions."""

import numpy as np
import pytest

from evrpdsl.language import compile_spec
from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import Aggregate, Data, Operation, Variable, walk

HUB = "depot hub { x = 0, y = 0 }\n"
SITES = HUB + "customer a { x = 3, y = 4 }\n"
PLAIN = SITES + "fleet van {}\n"
SITES_KM = """network { speed = 30 km/h }
depot hub { x = 0 km, y = 0 km }
customer a { x = 3 km, y = 4 km, delivery = 2 kg }
"""
MEASURED = SITES_KM + "fleet van {}\n"


def errors(spec, **options):
    with pytest.raises(SpecError) as caught:
        compile_spec(spec, name="s.evrp", **options)
    return caught.value.diagnostics


def only_error(spec, **options):
    (error,) = errors(spec, **options)
    return error


def warnings(problem):
    return [note.message for note in problem.notes if note.severity == "warning"]


def underlined(diagnostic):
    span = diagnostic.span
    return span.text[span.column - 1 :][: span.width]


def value(expression, **known):
    """The value for one element of each scope: `visit=2` is an index, `arc_load=5` a variable."""
    match expression:
        case Data():
            return float(expression.values[tuple(known[axis] for axis in expression.axes)])
        case Variable():
            return known[f"{expression.scope}_{expression.name}"]
        case Operation():
            arguments = (np.float64(value(part, **known)) for part in expression.arguments)
            return float(OPERATORS[expression.operator](*arguments))
        case Aggregate():
            counts = expression.condition is None or value(expression.condition, **known)
            return value(expression.body, **known) if counts else 0.0
    return known["resource"]


def constant_of(expression, base=PLAIN):
    return value(compile_spec(f"{base}minimize {expression}").objectives[0].expression)


def shape(expression):
    """All that generated code may depend on."""
    parts = ("axes", "operator", "kind", "scope", "name", "dimension", "within_route")
    return [[getattr(node, part, None) for part in parts] for node in walk(expression)]
