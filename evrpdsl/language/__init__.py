"""The .evrp language: from a spec's text to the lowered `Problem`.

Each part imports only those before it:

parsing/         text to syntax trees
program, names   statements, includes and plugins; the check of names, recursion and sizes
evaluation/      operators and functions on values, with their units
things/          sites, fleets and requests: their fields, tables, loads and roads
interpretation/  params, lets, scopes, resources and totals
lowering/        the parts of the `Problem`
editing/         the language server and the lexer
"""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from evrpdsl.language.errors import FatalError, Reporter
from evrpdsl.language.extensions import Extensions
from evrpdsl.language.files import Files
from evrpdsl.language.interpretation.interpreter import SpecInterpreter
from evrpdsl.language.interpretation.parameters import Scaled, set_parameters
from evrpdsl.language.lowering import lower
from evrpdsl.language.names import NameChecker
from evrpdsl.language.program import Program
from evrpdsl.language.things.declarations import declare_things
from evrpdsl.language.things.facilities import has_hourly_price, priced_by_day
from evrpdsl.language.things.registry import Registry
from evrpdsl.language.things.soft_fields import warn_of_own_uses, yield_to_own_uses
from evrpdsl.language.things.thing import Thing
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.plugins import Field
from evrpdsl.plugins._costs import PRICE

__all__ = ["Scaled", "compile_spec"]


def compile_spec(
    text: str,
    *,
    name: str = "<spec>",
    folder: str | PathLike[str] | None = None,
    params: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    plugins: Iterable[Any] = (),
    in_editor: bool = False,
) -> Problem:
    """Check and lower a spec, or raise a `SpecError` with all that is wrong in it.

    Files are looked up in `tables`, then in `folder`. `plugins` are paths, classes or instances.
    `in_editor`, `use` turns on no further plugin, and no road is routed.
    """
    reporter, whole = Reporter(), Span(name)
    files = Files(Path(folder or "."), tables or {}, reporter)
    program = Program(name, reporter, files, Extensions(whole, may_load=not in_editor), in_editor)
    try:
        for plugin in plugins:
            program.extensions.add(plugin, whole)
        program.load(text)
        if in_editor and not program.is_whole and not reporter.errors:
            raise SpecError(reporter.notes)  # a plugin was held back
        set_parameters(program, params or {})
        return _check_and_lower(program)
    except SpecError as error:
        reporter.errors.update(dict.fromkeys(error.diagnostics))
    except FatalError:
        pass
    except RecursionError:  # each limit on depth holds, but together they can pass Python's
        reporter.abandon(whole, "the spec's values are nested too deeply", "write some of them out")
    raise reporter.failure()


def _check_and_lower(program: Program) -> Problem:
    names, interpreter = NameChecker(program), SpecInterpreter(program)
    names.check()
    own_uses = yield_to_own_uses(program, interpreter.things.schema)
    declare_things(interpreter, interpreter.things)
    warn_of_own_uses(program, interpreter.things, own_uses)
    for field, _ in program.extensions.fields:
        with program.reporter.carrying_on():
            if setter := _setter(interpreter.things, field):
                program.add_text(field.spec, setter.span_of(field.name))
    names.check()
    return lower(interpreter)


def _setter(things: Registry, field: Field) -> Thing | None:
    """The first thing whose field calls for the field's lines."""
    if field is PRICE:
        is_hourly = any(map(has_hourly_price, things.of_kind("depot", "station")))
        return None if is_hourly else next(iter(priced_by_day(things)), None)
    return next((thing for thing in things.of_kind(*field.on) if thing.gives(field.name)), None)
