"""The user's own quantities along a route: their types, and their lowered lines."""

from functools import cached_property
from typing import Any

from attrs import evolve

from evrpdsl.language.evaluation import nodes, operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.evaluation.fuzzy import crisp
from evrpdsl.language.syntax import Assignment, Declaration
from evrpdsl.language.units import PLAIN
from evrpdsl.language.values import ZERO, Fuzzy, Number, Value, describe
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import ResourceLevel
from evrpdsl.model.phrases import did_you_mean, listed
from evrpdsl.model.problem import Resource

RESOURCE_LINES = ("start", "arc", "visit", "charge", "reload")


class Resources:
    def __init__(self, environment: Environment) -> None:
        self._environment = environment

    @cached_property
    def _declared(self) -> dict[str, Declaration]:
        return {line.name.name: line for line in self._environment.program.resources if line.name}

    def level(self, at: Arithmetic, name: str) -> Value:
        context = at.context
        if context.purpose == "energy":
            message = f"`energy` cannot read the resource `{name}`"
            raise at.error(message, "an arc's energy depends only on the arc, its load and speed")
        if context.purpose == "network" or not context.on_route or "vehicle" in context.scopes:
            message = f"the resource `{name}` has a value only along a route"
            raise at.error(message, "read it `for arc`, `visit`, `charge` or `route`")
        if "ride" in context.scopes:
            message = f"the resource `{name}` has no one value for a ride"
            raise at.error(message, "read it `for arc` or `for route`")
        if context.scopes - {"route"} == {"trip"}:
            message = f"the resource `{name}` has no one value for a trip"
            raise at.error(message, f"read it along the trip, as in `max({name} for visit)`")
        if context.resources is not None:
            return context.resources[name]
        return self._level(name, self._samples()[name], at)

    def _level(self, name: str, sample: Number, at: Arithmetic | None = None) -> Number:
        formula = ResourceLevel(list(self._declared).index(name), at.span if at else None)
        return Number(
            formula=formula, dimension=sample.dimension, truth=sample.truth, level=sample.level
        )

    def _samples(self) -> dict[str, Number]:
        return self._environment.once("resources", None, "a resource", self._infer_types)

    def _infer_types(self) -> dict[str, Number]:
        """A value of each resource's type. One that starts at a bare 0 takes its updates' type."""
        samples = dict.fromkeys(self._declared, ZERO)
        for name, declaration in self._declared.items():
            for line in declaration.fields:
                if line.name == "start":
                    samples[name] = self._line(line, name, None)
        for name, declaration in self._declared.items():
            stand_ins = {
                other: ZERO if sample.fits_any_dimension else self._level(other, sample)
                for other, sample in samples.items()
            }
            for line in declaration.fields:
                if line.name in RESOURCE_LINES[1:] and samples[name].fits_any_dimension:
                    try:
                        update = self._line(line, name, stand_ins)
                    except SpecError:
                        continue  # it is evaluated again once the types are known
                    if update.dimension != PLAIN:
                        samples[name] = update
        return samples

    def _line(self, line: Assignment, name: str, stand_ins: dict[str, Number] | None) -> Number:
        scope = "vehicle" if line.name == "start" else line.name
        context = Context("resource", frozenset((scope,)), resources=stand_ins)
        at = nodes.at(self._environment, line.value, context)
        value = self._environment.evaluate(line.value, context)
        numeric = value if isinstance(value, Number | Fuzzy) else operators.number(at, value)
        return crisp(at, numeric, None, f"the resource `{name}`")

    def lowered(self) -> tuple[Resource, ...]:
        resources = []
        for name, declaration in self._declared.items():
            lines: dict[Any, Any] = {}
            for line in declaration.fields:
                with self._environment.reporter.carrying_on():
                    lines[line.name] = self._checked(line, name).lowered()
            start = lines.pop("start", None) or evolve(ZERO, label="0").lowered()
            resources.append(Resource(name=name, start=start, updates=lines, span=declaration.span))
        return tuple(resources)

    def _checked(self, line: Assignment, name: str) -> Number:
        if line.name not in RESOURCE_LINES:
            cure = did_you_mean(
                line.name, RESOURCE_LINES, f"its lines are {listed(RESOURCE_LINES, 'and')}"
            )
            raise SpecError.at(line.span, f"a resource has no line `{line.name}`", cure)
        sample, value = self._samples()[name], self._line(line, name, None)
        fits = value.dimension == sample.dimension or value.fits_any_dimension
        if not fits or value.truth != sample.truth:
            message = f"`{name}` is {describe(sample)}, but this is {describe(value)}"
            raise SpecError.at(line.value.span, message, "keep every line of one kind with `start`")
        return value
