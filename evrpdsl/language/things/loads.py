"""The dimensions of a load, which all loads and capacities of a spec must agree on."""

import math
from collections.abc import Iterator, Mapping

from attrs import evolve, frozen

from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.limits import MAX_DIMENSIONS
from evrpdsl.language.things.registry import Registry
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.units import MASS, PLAIN, Dimension, noun
from evrpdsl.language.values import Items, Loads, Number, Value
from evrpdsl.model.phrases import closest, listed
from evrpdsl.model.problem import Load


@frozen
class _Use:
    thing: Thing
    field: str
    part: str
    amount: Number


@frozen
class LoadDimensions:
    _environment: Environment
    _things: Registry

    @property
    def dimensions(self) -> Mapping[str, Dimension]:
        """By name; the only one is called "", unless the spec names it."""
        return self._environment.once("loads", None, "a load", self._agreed)

    def _agreed(self) -> Mapping[str, Dimension]:
        environment = self._environment
        uses = list(_uses(environment, self._things))
        names = list(dict.fromkeys(use.part for use in uses if use.part)) or [""]
        if len(names) > MAX_DIMENSIONS:
            message = f"the loads have more than {MAX_DIMENSIONS} dimensions"
            raise environment.reporter.abandon(uses[-1].thing.span, message, "merge some")
        telling = [use for use in uses if not use.amount.fits_any_dimension]
        if len(names) == 1:
            telling = [evolve(use, part=names[0]) for use in telling]
        models: dict[str, _Use] = {}
        for use in sorted(telling, key=lambda use: use.amount.dimension == PLAIN):
            models.setdefault(use.part, use)
        for use in telling:
            with environment.reporter.carrying_on():
                _check(environment, use, models[use.part], names)
        _warn_of_strays(environment, uses, names)
        unused = environment.units.due(MASS)
        return {name: models[name].amount.dimension if name in models else unused for name in names}

    def completed(self, value: Value | None, default: Value) -> Value:
        """The load with every dimension in it."""
        if isinstance(value, Items):
            return Items(tuple(self.completed(item, default) for item in value.items))
        amounts = zip(self.dimensions.items(), self.amounts(value, default), strict=True)
        parts: dict[str, Value] = {name: Number(a, dimension=unit) for (name, unit), a in amounts}
        return parts[""] if "" in parts else Loads(parts)

    def amounts(self, value: Value | None, default: Value) -> Load:
        assert isinstance(default, Number)
        if not isinstance(value, Loads):
            return (float((value if isinstance(value, Number) else default).values),) * len(
                self.dimensions
            )
        missing = math.inf if math.isinf(default.values) else 0.0
        return tuple(
            float(getattr(value.parts.get(name), "values", missing)) for name in self.dimensions
        )


def _uses(environment: Environment, things: Registry) -> Iterator[_Use]:
    schema = things.schema
    fields = {kind: [name for name in own if own[name].is_load] for kind, own in schema.items()}
    for thing in things.of_kind(*schema):
        for name in fields[thing.kind]:
            with environment.reporter.carrying_on():
                value = thing.value(name) or thing.types[name].default
                for load in value.items if isinstance(value, Items) else (value,):
                    for part, amount in (
                        load.parts if isinstance(load, Loads) else {"": load}
                    ).items():
                        if isinstance(amount, Number) and (part or not amount.fits_any_dimension):
                            yield _Use(thing, name, part, amount)


def _check(environment: Environment, use: _Use, model: _Use, names: list[str]) -> None:
    subject = f"`{use.field}` of {use.thing}"
    if use.part not in names:
        message = f"{subject} is one number, but loads have the dimensions {listed(names, 'and')}"
        raise use.thing.error(use.field, message, f"write `{use.field} = {{{names[0]}: ...}}`")
    due, found = model.amount.dimension, use.amount.dimension
    if found != due:
        what = f"the {use.part} in " * (len(names) > 1) + subject
        message = f"{what} is {noun(found)}, but `{model.field}` of {model.thing} is {noun(due)}"
        cure = f"give it in a unit such as {environment.units.example(due)}"
        raise use.thing.error(use.field, message, cure)


def _warn_of_strays(environment: Environment, uses: list[_Use], names: list[str]) -> None:
    """A misspelt dimension would escape the capacity that was meant for it."""
    limited = {use.part for use in uses if use.field in ("capacity", "storage")}
    read = {name for owner, name in environment.program.reads if owner != "name"}
    for name in names:
        if name and limited - {""} and name not in limited | read:
            use = next(use for use in uses if use.part == name)
            meant = closest(name, limited)
            cure = f"did you mean `{meant}`?" if meant else "add it to a fleet's `capacity`"
            message = f"nothing limits the load dimension `{name}`"
            environment.reporter.warn(use.thing.span_of(use.field), message, cure)
