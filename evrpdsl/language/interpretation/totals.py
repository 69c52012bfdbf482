"""`total.*`, and the parts of `total.cost`."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from attrs import evolve, frozen

from evrpdsl.language.errors import AlreadyReported
from evrpdsl.language.evaluation import nodes, operators
from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.evaluation.context import Context
from evrpdsl.language.evaluation.environment import Environment
from evrpdsl.language.evaluation.fuzzy import crisp
from evrpdsl.language.interpretation.aggregates import aggregated
from evrpdsl.language.interpretation.charging_costs import charging_costs
from evrpdsl.language.interpretation.rules import RuleInstance, instances, with_visits_made
from evrpdsl.language.interpretation.scopes import Scopes
from evrpdsl.language.interpretation.visits import NamedVisits
from evrpdsl.language.parsing.parser import parse_built_in
from evrpdsl.language.syntax import FigureLine, RuleLine
from evrpdsl.language.units import MONEY, PLAIN, Dimension, noun
from evrpdsl.language.values import ZERO, Loads, Number, Things, Value
from evrpdsl.language.vocabulary import TOTAL_NAMES, TOTALS
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.phrases import did_you_mean, listed


@frozen
class CostTerm:
    name: str
    amount: Number
    span: Span


class Totals:
    def __init__(self, environment: Environment, scopes: Scopes, visits: NamedVisits) -> None:
        self._visits = visits
        self._environment = environment
        self._scopes = scopes

    def read(self, at: Arithmetic, name: str) -> Value:
        if name not in TOTAL_NAMES:
            cure = did_you_mean(name, TOTAL_NAMES, f"the totals are {listed(TOTAL_NAMES, 'and')}")
            raise at.error(f"there is no total `{name}`", cure)
        if at.context.purpose != "plan":
            message = f"`total.{name}` is not readable here"
            raise at.error(message, "a total belongs in a rule, a cost or an objective")
        at.context.reads.totals.add(name)
        if name in TOTALS:
            whole_plan = Context("plan", anchor=at.span)
            return self._environment.evaluate(parse_built_in(TOTALS[name]), whole_plan)
        terms = self.costs(at.span) if name == "cost" else self._terms(self._preferences(), at.span)
        total = at.total([term.amount for term in terms])
        return evolve(
            total, dimension=self._environment.units.due(MONEY), unit=None, converted=False
        )

    def costs(self, span: Span | None = None) -> list[CostTerm]:
        """Only for the fields that something sets."""
        program = self._environment.program
        payments = [line for line in program.figures if line.verb == "pay"]
        terms = self._terms([*payments, *self._preferences()], span)
        parts = charging_costs(self._environment, self._scopes.things)
        charging = [CostTerm(name, self._as_money(amount), at) for name, amount, at in parts]
        return [*terms[: len(payments)], *charging, *self._holding(), *terms[len(payments) :]]

    def _preferences(self) -> list[RuleLine]:
        return [line for line in self._environment.program.rules if line.verb == "prefer"]

    def _terms(self, lines: Sequence[FigureLine | RuleLine], span: Span | None) -> list[CostTerm]:
        """Each line is tried before any error is raised, so that all are reported."""
        terms = []
        for line in lines:
            with suppress(AlreadyReported):
                terms.append(
                    self._environment.once(line, span, "this cost", partial(self._term, line))
                )
        if len(terms) < len(lines):
            raise AlreadyReported
        return terms

    def _term(self, line: FigureLine | RuleLine) -> CostTerm:
        return self._penalty(line) if isinstance(line, RuleLine) else self._payment(line)

    def _payment(self, line: FigureLine) -> CostTerm:
        context = Context("plan")
        at, name = nodes.at(self._environment, line.value, context), line.label.name
        amount = crisp(
            at, nodes.number(self._environment, line.value, context), "price", f"`{name}`"
        )
        self._check_price(at, amount, PLAIN, f"`{name}`")
        return CostTerm(name, self._as_money(self._visits.on_routes(at, amount)), line.span)

    def _penalty(self, line: RuleLine) -> CostTerm:
        environment = self._environment
        amounts = [self._missed(line, instance) for instance in instances(environment, line)]
        total = nodes.at(environment, line, Context("plan")).total(amounts)
        return CostTerm(environment.program.rule_name(line), self._as_money(total), line.span)

    def _missed(self, line: RuleLine, instance: RuleInstance) -> Number:
        environment, name = self._environment, self._environment.program.rule_name(line)
        assert line.holds is not None and line.costs is not None
        context = instance.context
        at = nodes.at(environment, line.holds, context)
        holds = crisp(at, nodes.condition(environment, line.holds, context), "limit", f"`{name}`")
        miss = holds.miss() if holds.miss else at.apply("not", holds)
        miss = evolve(miss, label=f"the miss of {name}", span=at.span)
        at = nodes.at(environment, line.costs, context)
        price = crisp(at, nodes.number(environment, line.costs, context), "price", f"`{name}`")
        self._check_price(at, price, miss.dimension, "`costs`")
        if price.known:
            at.refuse_where(
                price.values < 0, price.axes, "`costs` is negative", "a miss is paid for"
            )
        amount = at.product("mul", price, miss)
        at = evolve(at, span=line.span)
        scope, amount, only = with_visits_made(
            at, self._visits, line.scope, amount, instance.filters
        )
        if scope:
            amount = aggregated(at, "sum", scope, amount, only)
        elif only:
            amount = at.choose(only, amount, ZERO)
        return self._as_money(evolve(amount, unit=None, converted=False))

    def _holding(self) -> list[CostTerm]:
        things = self._scopes.things
        holder = things.first_with("holding_cost", ("customer",))
        if holder is None:
            return []
        span = holder.span_of("holding_cost")
        at = Arithmetic(self._environment, Context("plan", frozenset(("stock",))), span)
        stock = self._scopes.element(at, "stock")
        assert isinstance(stock, Things)
        prices = self._scopes.attributes.read(at, stock, "holding_cost")
        levels = self._scopes.variable(at, "stock", "level")
        terms = []
        for part, price in (prices.parts if isinstance(prices, Loads) else {"": prices}).items():
            level = levels.parts.get(part) if isinstance(levels, Loads) and part else levels
            assert isinstance(price, Number)
            if level is None or (
                not part and price.fits_any_dimension and isinstance(level, Loads)
            ):
                continue
            held = operators.number(at, level)
            assert isinstance(held, Number)
            label = ".".join(filter(None, ("stock.holding_cost", part)))
            terms.append(self._as_money(at.product("mul", evolve(price, label=label), held)))
        return [CostTerm("holding", aggregated(at, "sum", "stock", at.total(terms)), span)]

    def _check_price(self, at: Arithmetic, price: Number, per: Dimension, what: str) -> None:
        units = self._environment.units
        due = units.due(MONEY).times(per, -1)
        if price.dimension != due and not price.fits_any_dimension:
            message = f"{what} must be {noun(due)}, but this is {noun(price.dimension)}"
            raise at.error(message, f"give it in {units.example(due)}")

    def _as_money(self, amount: Number) -> Number:
        return evolve(
            amount, dimension=self._environment.units.due(MONEY), share=False, level=False
        )
