"""Walks an expression's syntax tree, and gives its value."""

from collections.abc import Mapping
from functools import cache
from typing import cast

from attrs import evolve

from evrpdsl.language import syntax
from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import nodes, operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import BoundArgument, Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.evaluation.functions import call_built_in, call_external
from evrpdsl.language.interpretation.aggregates import Aggregator
from evrpdsl.language.interpretation.parameters import Parameters
from evrpdsl.language.interpretation.repetition import distinct
from evrpdsl.language.interpretation.resources import Resources
from evrpdsl.language.interpretation.scopes import Scopes
from evrpdsl.language.interpretation.totals import Totals
from evrpdsl.language.interpretation.visits import NamedVisits
from evrpdsl.language.limits import MAX_STEPS
from evrpdsl.language.program import Program
from evrpdsl.language.syntax import Node
from evrpdsl.language.things.attributes import Attributes
from evrpdsl.language.things.loads import LoadDimensions
from evrpdsl.language.things.matrices import read_matrix
from evrpdsl.language.things.network import RoadNetwork
from evrpdsl.language.things.profile_tables import read_profile
from evrpdsl.language.things.registry import Registry
from evrpdsl.language.units import LENGTH, TIME, Dimension, Unit
from evrpdsl.language.values import (
    BLANK,
    FALSE,
    TRUE,
    UNLIMITED,
    Fuzzy,
    Items,
    Loads,
    Namespace,
    Number,
    RouteOfVisit,
    Text,
    Value,
    map_readings,
)
from evrpdsl.language.vocabulary import MATRIX_SOURCES, METRICS, WORDS
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Data

_CONSTANTS: dict[str, Value] = {
    **{"true": TRUE, "false": FALSE, "none": BLANK, "unlimited": UNLIMITED},
    **{word: Text(word) for word in WORDS},
}


class SpecInterpreter(Environment):
    things: Registry

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.things = Registry(self)
        self.loads = LoadDimensions(self, self.things)
        self.network = RoadNetwork(self, self.things)
        self.attributes = Attributes(self, self.things, self.loads, self.network)
        self.parameters = Parameters(self)
        self.scopes = Scopes(self, self.attributes)
        self.resources = Resources(self)
        self.visits = NamedVisits(self.things)
        self.totals = Totals(self, self.scopes, self.visits)
        self._names_in = cache(syntax.names_in)
        self._steps = 0

    def battery_size(self, context: Context, span: Span) -> Number:
        return self.scopes.battery_size(context, span)

    def load_dimensions(self) -> Mapping[str, Dimension]:
        return self.loads.dimensions

    def evaluate(self, node: Node, context: Context) -> Value:
        if node in self.program.faulty:
            raise AlreadyReported
        if context.invariants is not None and (value := self._invariant(node, context)):
            return value
        self._steps += 1
        if self._steps > MAX_STEPS:
            message = f"working out the spec takes more than {MAX_STEPS:,} steps"
            raise self.reporter.abandon(node.span, message, "put the results in the table")
        value = self._evaluate(node, context)
        if context.purpose in ("data", "network") or not isinstance(value, Number | Fuzzy):
            return value
        label, span = _label(node), context.place(node)
        return map_readings(value, lambda n: evolve(n, label=label, span=span) if n.known else n)

    def _invariant(self, node: Node, context: Context) -> Value | None:
        """What is the same for all items of a `for k in ...` is worked out, and lowered, once."""
        known, key = context.invariants, (node, context.scopes, context.anchor)
        if known is None or not self._names_in(node).isdisjoint(context.arguments):
            return None
        if key not in known:
            alone = evolve(context, invariants=None, guards=(), named=[])
            try:
                value = self.evaluate(node, alone)
                if isinstance(value, Number) and value.known:
                    value = evolve(value, shared=cast(Data, value.lowered()))
                known[key] = value, alone.named
            except SpecError:  # each item's own conditions may keep the fault from being used
                known[key] = None, []
        context.named.extend(known[key][1])
        return known[key][0]

    def _evaluate(self, node: Node, context: Context) -> Value:
        at = nodes.at(self, node, context)
        match node:
            case syntax.Numeral():
                return self.quantity(
                    node.value, self._unit(node.unit, context) if node.unit else None
                )
            case syntax.Name():
                return self._name(node, at)
            case syntax.Attribute():
                return self._attribute(at, self.evaluate(node.owner, context), node.name)
            case syntax.Binary(operator="and" | "or" as joiner):
                left = nodes.condition(self, node.left, context)
                right = nodes.condition(self, node.right, context.guarded(left, joiner == "and"))
                return operators.logical(at, "and" if joiner == "and" else "or", left, right)
            case syntax.Binary():
                return operators.binary(at, node.operator, *self._sides(node, at))
            case syntax.Unary():
                return operators.unary(at, node.operator, self.evaluate(node.operand, context))
            case syntax.Conversion():
                unit = self._unit(node.unit, context)
                return operators.convert(at, self.evaluate(node.operand, context), unit)
            case syntax.Scaling():
                return operators.scale(at, self.evaluate(node.operand, context), node.factor)
            case syntax.ClockTime():
                return evolve(self.clock(node.minutes), written=node.text)
            case syntax.String():
                return Text(node.value)
            case syntax.Index():
                return self._index(node, at)
            case syntax.Conditional():
                return self._choice(node, at)
            case syntax.FunctionCall():
                return self._call(node, at)
            case syntax.Aggregation():
                return Aggregator(at, node, self.scopes, self.visits).value()
            case syntax.Sequence():
                return Items(tuple(self.evaluate(item, context) for item in node.items))
        assert isinstance(node, syntax.LoadLiteral)
        return Loads({entry.name: self.evaluate(entry.value, context) for entry in node.entries})

    def _sides(self, node: syntax.Binary, at: Arithmetic) -> list[Value]:
        """Next to `visit(a).route`, `visit.route` is the plan's route, whatever a table holds."""
        parts = (node.left, node.right)
        is_own = [
            isinstance(part, syntax.Attribute) and _label(part) == "visit.route" for part in parts
        ]
        if any(is_own) and "visit" in at.context.scopes:
            other = self.evaluate(parts[is_own[0]], at.context)
            if isinstance(other, RouteOfVisit):
                own = self.scopes.variable(at, "visit", "route")
                return [own, other] if is_own[0] else [other, own]
        return [self.evaluate(part, at.context) for part in parts]

    def _attribute(self, at: Arithmetic, owner: Value, name: str) -> Value:
        if owner == Namespace("total"):
            return self.totals.read(at, name)
        return self.scopes.attribute(at, owner, name)

    def _unit(self, token: syntax.UnitToken, context: Context) -> Unit:
        return self.units.read(token.name, context.place(token))

    def _name(self, node: syntax.Name, at: Arithmetic) -> Value:
        name, context = node.name, at.context
        if argument := context.arguments.get(name):
            if not isinstance(argument, BoundArgument):
                return argument
            outer = evolve(context, arguments=argument.arguments, anchor=argument.anchor)
            return self.evaluate(argument.node, outer)
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in METRICS:
            return self.network.metric(at, name)
        match self.program.lookup(node):
            case syntax.Param() as param:
                return self.parameters.value(param)
            case syntax.Let() as let:
                return self._expand(let, (), at)
            case syntax.Declaration(word=syntax.Name(name="resource")):
                return self.resources.level(at, name)
            case syntax.Declaration() as declaration:
                return self.things.declared(at, declaration)
        return self.scopes.element(at, name)

    def _expand(self, let: syntax.Let, arguments: tuple[Node, ...], at: Arithmetic) -> Value:
        outer = at.context
        bound = {
            parameter.name: BoundArgument(node, outer.arguments, outer.anchor)
            for parameter, node in zip(let.parameters, arguments, strict=True)
        }
        anchor = at.span if let in self.program.library else None
        return self.evaluate(let.value, evolve(outer, arguments=bound, anchor=anchor))

    def _index(self, node: syntax.Index, at: Arithmetic) -> Value:
        owner = self.evaluate(node.owner, at.context)
        if isinstance(owner, Items):
            return operators.item_at(at, owner, self.evaluate(node.key, at.context))
        return self._attribute(
            at, owner, nodes.string(self, node.key, at.context, "a field's name")
        )

    def _choice(self, node: syntax.Conditional, at: Arithmetic) -> Value:
        context = at.context
        chosen = nodes.condition(self, node.condition, context)
        if isinstance(chosen, Number) and chosen.scalar:
            return self.evaluate(node.then if chosen.values else node.otherwise, context)
        then = self.evaluate(node.then, context.guarded(chosen))
        otherwise = self.evaluate(node.otherwise, context.guarded(chosen, False))
        return operators.choose(at, chosen, then, otherwise)

    def _call(self, node: syntax.FunctionCall, at: Arithmetic) -> Value:
        name = node.function.name
        if isinstance(let := self.program.lookup(node.function), syntax.Let) and let.parameters:
            return self._expand(let, node.arguments, at)
        external = self.program.extensions.external(name, at.span)
        if name == "roads" and self.program.in_editor and not external:
            # So short that nothing is found infeasible, and never zero.
            due = TIME if at.context.quantity == "time" else LENGTH
            return Number(1e-9, dimension=self.units.due(due))
        if name in MATRIX_SOURCES and not external:
            return read_matrix(at, node, self.network.geometry, self.network.common_gaps)
        if name == "profile" and not external:
            return read_profile(at, node)
        if name == "distinct" and not external:
            return distinct(at, self.things, node.arguments[0])
        arguments = [self.evaluate(argument, at.context) for argument in node.arguments]
        if external:
            return call_external(at, external, arguments)
        if name == "visit":
            return self.visits.find(at, arguments[0])
        return call_built_in(at, name, arguments)


def _label(node: Node) -> str:
    match node:  # in a plugin's text, a node's place does not give its words
        case syntax.Attribute(owner=syntax.Name(name=owner), name=name):
            return f"{owner}.{name}"
    return node.text if len(node.text) <= 60 else f"{node.text[:57]}..."
