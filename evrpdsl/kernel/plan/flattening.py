"""Plan-wide expressions restated over plain aggregates, whose elements read only their own route.

Sites, customers left out, stock and named visits all become such aggregates, or inputs that the
engine supplies. Where an element must read the rest of the plan, it reads a *figure*: a number
that the engine works out and hands to the evaluator with each query.
"""

import functools
import math
from collections.abc import Iterable, Iterator

import numpy as np
from attrs import evolve

from evrpdsl.analysis.algebra import (
    ONE,
    SHARE,
    ZERO,
    apply,
    both,
    literal,
    minus,
    plus,
    rewrite,
    summand,
    times,
    total,
    when,
)
from evrpdsl.analysis.linear import expand, linear_parts, product_of
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.rules import broken, excess, miss
from evrpdsl.analysis.structure import (
    ON_ROUTES,
    axes_of,
    is_plan_wide,
    is_static,
    named_visits_of,
    outer_scopes,
)
from evrpdsl.kernel.analysis.tasks import TASK_AXIS, Tasks, stock_as_visits
from evrpdsl.kernel.plan.folding import as_data, fixed_at, folded, is_never, range_along
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    NamedVisit,
    ResourceLevel,
    Variable,
    children,
    constant,
    walk,
)
from evrpdsl.model.problem import Problem, Resource, Rule

OWN_ROUTE = Variable("visit", "route")
NIGHT_COST = Variable("route", "night_cost")


def site_input(name: str, site: int) -> Variable:
    """A variable of one site, as a figure of the plan."""
    return Variable("route", f"site.{name}", site)


def is_site_input(node: Expression) -> bool:
    return isinstance(node, Variable) and node.name.startswith("site.")


def _is_of_plan(node: Expression) -> bool:
    return is_plan_wide(node) or is_site_input(node)


class Flattener:
    def __init__(self, problem: Problem, tasks: Tasks, ranges: Ranges) -> None:
        self._problem, self._tasks, self._ranges = problem, tasks, ranges
        self.figures: list[Expression] = []  # flat; `OWN_ROUTE` stands for the route's number
        self.made: dict[Expression, int] = {}  # aggregates that ask if a visit is made; its site
        self._visits: dict[tuple[int, int, Expression], Aggregate] = {}
        self._tied: set[int] = set()  # resources that read the plan
        for _ in problem.resources:
            lines = map(ranges.lines_of, range(len(problem.resources)))
            self._tied = {k for k, own in enumerate(lines) if any(map(self.reads_plan, own))}

    def reads_plan(self, expression: Expression) -> bool:
        return any(
            _is_of_plan(node)
            or node in (OWN_ROUTE, NIGHT_COST)
            or (isinstance(node, ResourceLevel) and node.index in self._tied)
            for node in walk(expression)
            if not children(node) or isinstance(node, Aggregate | NamedVisit)
        )

    def resources(self) -> tuple[Resource, ...]:
        return tuple(
            evolve(
                resource,
                start=self.with_figures(resource.start),
                updates={e: self.with_figures(line) for e, line in resource.updates.items()},
            )
            if index in self._tied
            else resource
            for index, resource in enumerate(self._problem.resources)
        )

    def rules(self, rule: Rule) -> Iterator[Rule]:
        """Flat rules of the whole plan that together mean this one."""
        parts = rule.condition or ONE, rule.holds
        if rule.scope is None:
            condition = rule.condition and self.flat(rule.condition)
            yield evolve(rule, holds=self.flat(rule.holds), condition=condition)
        elif rule.scope == "site" or (rule.scope == "visit" and self._is_between_visits(*parts)):
            each = self._each_site if rule.scope == "site" else self._each_visit
            for condition, holds in each(*parts):
                yield evolve(rule, scope=None, holds=holds, condition=condition)
        else:
            gap = excess(rule.holds)
            if rule.scope in ON_ROUTES and gap is not None and not named_visits_of(broken(rule)):
                whole = Aggregate("max", rule.scope, gap, rule.condition, span=rule.span)
                if (factored := _factored(whole)) is not None:
                    yield _at_most_zero(rule, self.flat(factored))
                    return
            each_miss = broken(rule) if rule.scope == "stock" else miss(rule)
            whole = Aggregate("sum", rule.scope, each_miss, span=rule.span)
            yield _at_most_zero(rule, self.flat(whole))

    def flat(self, expression: Expression) -> Expression:
        return rewrite(expression, self._flat_aggregate)

    def without_stock(self, expression: Expression) -> Expression:
        def as_visits(node: Expression) -> Expression | None:
            if not isinstance(node, Aggregate):
                return None
            is_stock = node.scope == "stock"
            return stock_as_visits(self._problem, self._tasks, node) if is_stock else node

        return rewrite(expression, as_visits)

    def figure(self, expression: Expression) -> Variable:
        if expression not in self.figures:
            self.figures.append(expression)
        return Variable("route", "figure", self.figures.index(expression))

    def with_figures(self, expression: Expression) -> Expression:
        """For the evaluator: with a figure in the place of all that lies beyond its route."""

        def replaced(node: Expression) -> Expression | None:
            if isinstance(node, NamedVisit):
                return self._named_figure(node)
            if not isinstance(node, Aggregate | Variable):
                return None
            if isinstance(node, Aggregate) and node.scope not in ON_ROUTES:
                return self.with_figures(self.flat(node))
            if node == NIGHT_COST or (_is_of_plan(node) and outer_scopes(node) - {"route"}):
                raise SpecError.at(
                    node.span,
                    "the search cannot work this out anew for each element of a route",
                    "use it in a sum of its own, or use `--method exact`",
                )
            if is_plan_wide(node):
                return self.figure(self.flat(node))
            return self.figure(node) if is_site_input(node) or node == OWN_ROUTE else None

        return rewrite(expression, replaced)

    def _flat_aggregate(self, node: Expression) -> Expression | None:
        if not isinstance(node, Aggregate):
            return None
        parts = node.condition or ONE, node.body
        if node.scope == "stock":
            return self.flat(self.without_stock(node))
        if node.scope == "site":
            return _reduced(node.kind, self._each_site(*parts))
        if node.scope == "unserved":
            return self._flat_unserved(node)
        if not any(_is_of_plan(below) for part in parts for below in walk(part)):
            return node
        if node.scope == "visit" and self._is_between_visits(*parts):
            return _reduced(node.kind, self._each_visit(*parts))
        if (factored := _factored(node)) is not None:
            return self.flat(factored)
        condition = node.condition and self.with_figures(node.condition)
        return evolve(node, body=self.with_figures(node.body), condition=condition)

    def _each_site(self, *parts: Expression) -> Iterator[tuple[Expression, Expression]]:
        for site in self._problem.facilities:

            def own(node: Expression, site: int = site) -> Expression | None:
                if isinstance(node, Variable | Aggregate) and node.scope == "site":
                    return site_input(node.name, site) if isinstance(node, Variable) else node
                return None

            condition, body = (folded(rewrite(fixed_at(p, {"site": site}), own)) for p in parts)
            if not is_never(condition):
                is_open = apply("lt", ZERO, site_input("visits", site))
                yield apply("and", is_open, self.flat(condition)), self.flat(body)

    def _flat_unserved(self, node: Aggregate) -> Expression:
        problem, each = self._problem, summand(node)
        optional = np.array([getattr(site, "optional", False) for site in problem.sites])
        if node.kind == "max" and is_static(each) and np.isin(as_data(each).values, (0, 1)).all():
            return apply("min", ONE, self._flat_unserved(evolve(node, kind="sum")))
        # Of a served customer's tasks, just one lasts to the end, and its shares add up to 1.
        last = Data(1.0 * (self._tasks.until == problem.periods), (TASK_AXIS,))

        def served(values: np.ndarray) -> Expression:
            body = times(Data(values, ("visit",)), SHARE)
            return Aggregate("sum", "visit", body, last if problem.periods > 1 else None)

        if node.kind == "sum" and is_static(each) and axes_of(each) <= {"unserved"}:
            values = np.where(optional, as_data(each).values, 0.0)
            return minus(constant(values.sum()), served(values))
        elements = []
        for site in np.flatnonzero(optional).tolist():
            condition, body = (
                folded(fixed_at(part, {"unserved": site}))
                for part in (node.condition or ONE, node.body)
            )
            if not is_never(condition):
                is_left_out = apply("le", served(self._only(site).values), literal(0.5))
                elements.append((apply("and", is_left_out, self.flat(condition)), self.flat(body)))
        return _reduced(node.kind, elements)

    def _is_between_visits(self, *parts: Expression) -> bool:
        """Whether it names a visit, and reads nothing of the route in hand but its own visit."""
        whole = apply("and", *parts)
        named = named_visits_of(whole)
        if not named or any("fleet" in node.site.axes for node in named):
            return False
        customers = self._problem.customers
        if any(customers[site].split for site in self._sites_for(parts[0])):
            return False
        outside = rewrite(whole, lambda node: ONE if _is_separate(node) else None)
        return not any(
            isinstance(node, Aggregate | ResourceLevel)
            or (isinstance(node, Variable) and node.scope != "visit")
            for node in walk(outside)
        )

    def _sites_for(self, condition: Expression) -> list[int]:
        """The customers whose visits may meet the condition."""

        def made(node: Expression) -> Expression | None:
            if isinstance(node, NamedVisit) and node.name == "made":
                return times(apply("le", ZERO, node.site), node)
            return None

        low, high = range_along(rewrite(condition, made), ["visit"], self._ranges)
        may = np.broadcast_to((low != 0) | (high != 0), len(self._problem.sites))
        return [site for site in self._problem.customers if may[site]]

    def _each_visit(self, *parts: Expression) -> Iterator[tuple[Expression, Expression]]:
        for site in self._sites_for(parts[0]):
            for period in range(self._problem.periods):
                own = functools.partial(self._of_visit, site, period)
                condition, body = (folded(rewrite(part, own)) for part in parts)
                if not is_never(condition):
                    yield apply("and", self._visit(site, period, "made"), condition), body

    def _of_visit(self, site: int, period: int, node: Expression) -> Expression | None:
        indices = {"visit": site, "period": period}
        match node:
            case NamedVisit():
                named = int(as_data(fixed_at(node.site, indices)).values)
                return ZERO if named < 0 else self._visit(named, period, node.name, node.dimension)
            case Variable():
                return self._visit(site, period, node.name, node.dimension)
            case Aggregate():
                return self.flat(node)
            case Data():
                own = fixed_at(node, indices)
                return self._at_visit(site, period, own) if axes_of(own) else own
        return None

    def _named_figure(self, node: NamedVisit) -> Expression:
        periods, cases = self._problem.periods, []
        for site in np.unique(node.site.values[node.site.values >= 0]).astype(int).tolist():
            is_named = evolve(node.site, values=1.0 * (node.site.values == site))
            for period in range(periods):
                figure = self.figure(self._visit(site, period, node.name, node.dimension))
                test = both(is_named if is_named.axes else None, self._only_in(period))
                cases.append(when(test, figure))
        return total(cases)

    def _visit(self, site: int, period: int, name: str, dimension: int = 0) -> Aggregate:
        body = ONE if name == "made" else Variable("visit", name, dimension)
        found = self._at_visit(site, period, body)
        if name == "made":
            self.made[found] = site
        return found

    def _at_visit(self, site: int, period: int, body: Expression) -> Aggregate:
        key = site, period, body
        if key not in self._visits:
            here = both(self._only(site), self._only_in(period))
            self._visits[key] = Aggregate("sum", "visit", body, here)
        return self._visits[key]

    def _only(self, site: int) -> Data:
        return Data(1.0 * (np.arange(len(self._problem.sites)) == site), ("visit",))

    def _only_in(self, period: int) -> Data | None:
        periods = self._problem.periods
        return Data(np.eye(periods)[period], ("period",)) if periods > 1 else None


def _at_most_zero(rule: Rule, amount: Expression) -> Rule:
    return evolve(rule, scope=None, condition=None, holds=apply("le", amount, ZERO))


def _is_separate(node: Expression) -> bool:
    """Whether it is a figure of the plan, the same for every element."""
    return isinstance(node, Aggregate) and not node.within_route and not outer_scopes(node)


def _reduced(kind: str, elements: Iterable[tuple[Expression, Expression]]) -> Expression:
    """An aggregate written out, from each element's condition and body."""
    elements = list(elements)
    if kind == "sum" or not elements:
        return total(when(*element) for element in elements)

    def tree(operator: str, terms: list[Expression]) -> Expression:
        if len(terms) == 1:
            return terms[0]
        halves = terms[: len(terms) // 2], terms[len(terms) // 2 :]
        return apply(operator, *(tree(operator, half) for half in halves))  # type: ignore[arg-type]

    absent = literal(-math.inf if kind == "max" else math.inf)
    extreme = tree(kind, [apply("if", *element, absent) for element in elements])
    return when(tree("or", [condition for condition, _ in elements]), extreme)


def _factored(node: Aggregate) -> Expression | None:
    """The aggregate with the figures of the plan taken out of its body, if they can be."""

    def reads_plan(expression: Expression) -> bool:
        return any(map(_is_of_plan, walk(expression)))

    def is_mixed(expression: Expression) -> bool:
        outside = rewrite(
            expression, lambda n: ONE if _is_separate(n) or is_site_input(n) else None
        )
        return reads_plan(expression) and (not is_static(outside) or bool(axes_of(outside)))

    if node.condition and reads_plan(node.condition):
        return None
    if node.kind != "sum":
        parts = [part.expression for part in linear_parts(node.body)]
        if any(map(is_mixed, parts)):
            return None
        own = evolve(node, body=total(part for part in parts if not reads_plan(part)))
        anything = Aggregate("max", node.scope, ONE, node.condition)
        return when(anything, plus(own, total(filter(reads_plan, parts))))
    order, result = list(walk(node.body)), []
    for monomial, coefficient in expand(node.body).items():
        factors = sorted(monomial, key=lambda factor: order.index(factor[0]))
        if any(is_mixed(atom) for atom, _ in factors):
            return None
        shared = product_of(factor for factor in factors if reads_plan(factor[0]))
        rest = product_of(factor for factor in factors if not reads_plan(factor[0]))
        result.append(times(shared, evolve(node, body=times(coefficient, rest))))
    return total(result)
