"""Walks an expression's syntax tree, and gives its value."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, TypeVar

from attrs import evolve

from evrpdsl.language import syntax
from evrpdsl.language.errors import AlreadyReported, Reporter
from evrpdsl.language.evaluation import operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Argument, Context
from evrpdsl.language.evaluation.functions import call_built_in, call_external
from evrpdsl.language.evaluation.fuzzy import lift
from evrpdsl.language.evaluation.parameters import Parameters
from evrpdsl.language.evaluation.resources import Resources
from evrpdsl.language.evaluation.scopes import Scopes
from evrpdsl.language.evaluation.totals import Totals
from evrpdsl.language.limits import MAX_PERIODS, MAX_STEPS
from evrpdsl.language.program import Program
from evrpdsl.language.syntax import Node
from evrpdsl.language.units import PERCENT, PLAIN, TIME, Unit, UnitSystem
from evrpdsl.language.values import (
    BLANK,
    FALSE,
    TRUE,
    UNLIMITED,
    Fuzzy,
    Items,
    Loads,
    Number,
    Numeric,
    Text,
    Value,
    describe,
    map_readings,
)
from evrpdsl.language.vocabulary import METRICS, WORDS
from evrpdsl.language.world.catalogue import Catalogue
from evrpdsl.language.world.loads import LoadDimensions
from evrpdsl.language.world.network import Network
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Aggregate

Result = TypeVar("Result")
_CONSTANTS: dict[str, Value] = {
    **{"true": TRUE, "false": FALSE, "none": BLANK, "unlimited": UNLIMITED},
    **{word: Text(word) for word in WORDS},
}
_PENDING, _FAILED = object(), object()
_LONGEST_CHAIN = 40  # of things and params that each read the next


class Evaluator:
    """Statement order does not matter, so everything is worked out when it is first read."""

    def __init__(self, program: Program, reporter: Reporter) -> None:
        self.program = program
        self.reporter = reporter
        self.units = UnitSystem()
        self.parameters = Parameters(self)
        self.things = Catalogue(self)
        self.network = Network(self)
        self.scopes = Scopes(self)
        self.resources = Resources(self)
        self.totals = Totals(self)
        self._results: dict[object, Any] = {}
        self._steps = self._chain = 0

    def once(self, key: object, span: Span | None, what: str, work: Callable[[], Result]) -> Result:
        """The result of `work`, which is done, and whose error is reported, only once."""
        if key not in self._results:
            if self._chain == _LONGEST_CHAIN:
                message = (
                    f"{what} ends a chain of over {_LONGEST_CHAIN} values that read each other"
                )
                raise self.reporter.abandon(span, message, "write some of them out")
            self._results[key] = _PENDING
            self._chain += 1
            try:
                self._results[key] = work()
            except SpecError as error:
                self._results[key] = _FAILED
                self.reporter.record(error)
            finally:
                self._chain -= 1
        result = self._results[key]
        if result is _PENDING:
            raise SpecError.at(span, f"{what} depends on itself", "give it a value of its own")
        if result is _FAILED:
            raise AlreadyReported
        return result

    @cached_property
    def loads(self) -> LoadDimensions:
        return self.once("loads", None, "a load", lambda: LoadDimensions.of(self))

    @property
    def periods(self) -> int:
        rule = f"a whole number from 1 to {MAX_PERIODS}"
        return int(self._setting("periods", 1, rule, lambda n: n in range(1, MAX_PERIODS + 1)))

    @property
    def confidence(self) -> float:
        return self._setting("confidence", 0.5, "a number from 0 to 1", lambda n: 0 <= n <= 1)

    def _setting(self, name: str, default: float, rule: str, ok: Callable[[float], bool]) -> float:
        if name not in self.program.settings:
            return default
        node = self.program.settings[name].value

        def read() -> float:
            value = self.evaluate(node, Context())
            plain = isinstance(value, Number) and value.dimension == PLAIN and not value.truth
            if isinstance(value, Number) and plain and ok(value.values):
                return value.values
            found = f"{value.values:g}" if isinstance(value, Number) and plain else describe(value)
            raise SpecError.at(node.span, f"`{name}` is {found}", f"it must be {rule}")

        return self.once(name, node.span, f"`{name}`", read)

    def at(self, node: Node, context: Context) -> Arithmetic:
        return Arithmetic(self, context, context.place(node))

    def number(self, node: Node, context: Context, counting: bool = False) -> Numeric:
        return operators.number(self.at(node, context), self.evaluate(node, context), counting)

    def condition(self, node: Node, context: Context) -> Numeric:
        return operators.condition(self.at(node, context), self.evaluate(node, context))

    def string(self, node: Node, context: Context, what: str) -> str:
        value = self.evaluate(node, context)
        word = operators.text(self.at(node, context), value)
        if word is None or word.axes or not word.values:
            message = f"{what} must be text, but this is {describe(value)}"
            raise SpecError.at(context.place(node), message, "put it in double quotes")
        return word.values

    def quantity(self, amount: float, unit: Unit | None) -> Number:
        if unit is None:
            return Number(amount)
        if unit is PERCENT:
            return Number(amount / 100, share=True, unit=unit)
        return Number(amount * self.units.factor(unit), dimension=unit.dimension, unit=unit)

    def clock(self, minutes: float) -> Number:
        """A spec without units counts clock times in minutes."""
        if not self.units.enabled:
            return Number(minutes)
        return Number(minutes * self.units.factor(self.units.read("min", None)), dimension=TIME)

    def evaluate(self, node: Node, context: Context) -> Value:
        if node in self.program.faulty:
            raise AlreadyReported
        self._steps += 1
        if self._steps > MAX_STEPS:
            message = f"working out the spec takes more than {MAX_STEPS:,} steps"
            raise self.reporter.abandon(node.span, message, "put the results in the table")
        value = self._evaluate(node, context)
        if context.purpose in ("data", "network") or not isinstance(value, Number | Fuzzy):
            return value
        label, span = _label(node), context.place(node)
        return map_readings(value, lambda n: evolve(n, label=label, span=span) if n.known else n)

    def _evaluate(self, node: Node, context: Context) -> Value:
        at = self.at(node, context)
        match node:
            case syntax.Numeral():
                return self.quantity(
                    node.value, self._unit(node.unit, context) if node.unit else None
                )
            case syntax.Name():
                return self._name(node, at)
            case syntax.Attribute():
                return self.scopes.attribute(at, self.evaluate(node.owner, context), node.name)
            case syntax.Binary(operator="and" | "or" as joiner):
                left = self.condition(node.left, context)
                right = self.condition(node.right, context.guarded(left, joiner == "and"))
                return operators.logical(at, "and" if joiner == "and" else "or", left, right)
            case syntax.Binary():
                sides = self.evaluate(node.left, context), self.evaluate(node.right, context)
                return operators.binary(at, node.operator, *sides)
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
            case syntax.Choice():
                return self._choice(node, at)
            case syntax.Call():
                return self._call(node, at)
            case syntax.Aggregation():
                return self._aggregation(node, at)
            case syntax.Sequence():
                return Items(tuple(self.evaluate(item, context) for item in node.items))
        assert isinstance(node, syntax.LoadLiteral)
        return Loads({entry.name: self.evaluate(entry.value, context) for entry in node.entries})

    def _unit(self, token: syntax.UnitToken, context: Context) -> Unit:
        return self.units.read(token.name, context.place(token))

    def _name(self, node: syntax.Name, at: Arithmetic) -> Value:
        name, context = node.name, at.context
        if argument := context.arguments.get(name):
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
            parameter.name: Argument(node, outer.arguments, outer.anchor)
            for parameter, node in zip(let.parameters, arguments, strict=True)
        }
        anchor = at.span if let in self.program.library else None
        return self.evaluate(let.value, evolve(outer, arguments=bound, anchor=anchor))

    def _index(self, node: syntax.Index, at: Arithmetic) -> Value:
        owner = self.evaluate(node.owner, at.context)
        if isinstance(owner, Items):
            return operators.item_at(at, owner, self.evaluate(node.key, at.context))
        return self.scopes.attribute(at, owner, self.string(node.key, at.context, "a field's name"))

    def _choice(self, node: syntax.Choice, at: Arithmetic) -> Value:
        context = at.context
        chosen = self.condition(node.condition, context)
        if isinstance(chosen, Number) and chosen.scalar:
            return self.evaluate(node.then if chosen.values else node.otherwise, context)
        then = self.evaluate(node.then, context.guarded(chosen))
        otherwise = self.evaluate(node.otherwise, context.guarded(chosen, False))
        return operators.choose(at, chosen, then, otherwise)

    def _call(self, node: syntax.Call, at: Arithmetic) -> Value:
        name = node.function.name
        if isinstance(let := self.program.lookup(node.function), syntax.Let) and let.parameters:
            return self._expand(let, node.arguments, at)
        if name == "matrix":
            return self.network.matrix(at, node)
        arguments = [self.evaluate(argument, at.context) for argument in node.arguments]
        if external := self.program.extensions.external(name, at.span):
            return call_external(at, external, arguments)
        return call_built_in(at, name, arguments)

    def _aggregation(self, node: syntax.Aggregation, at: Arithmetic) -> Value:
        name = node.function.name
        inner, within_route = self.scopes.enter(at, node.over)
        filters = [self.condition(node.over.condition, inner)] if node.over.condition else []
        inner = inner.guarded(filters[0]) if filters else inner
        if node.body is None:
            body: Value = Number(1.0, label="1")
        elif name in ("any", "all"):
            body = self.condition(node.body, inner)
            body = operators.unary(at, "not", body) if name == "all" else body
        else:
            body = self.number(node.body, inner, counting=name == "sum")
        assert isinstance(body, Number | Fuzzy)
        kind: Literal["sum", "max", "min"] = (
            "sum" if name in ("sum", "count") else "min" if name == "min" else "max"
        )

        def aggregate(term: Number, only: Number | None = None) -> Number:
            parts = term.lowered(), only.lowered() if only else None
            formula = Aggregate(kind, node.over.scope, *parts, within_route, at.span)
            level = term.level and kind != "sum"
            return evolve(term, formula=formula, axes=(), level=level, miss=None, written=None)

        directions = [True, kind != "min"][: 1 + len(filters)]
        result = lift(at, aggregate, [body, *filters], directions)
        return operators.unary(at, "not", result) if name == "all" else result


def _label(node: Node) -> str:
    match node:  # in a plugin's text, a node's place does not give its words
        case syntax.Attribute(owner=syntax.Name(name=owner), name=name):
            return f"{owner}.{name}"
    return node.text if len(node.text) <= 60 else f"{node.text[:57]}..."
