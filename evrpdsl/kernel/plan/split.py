"""Splits a problem into what the evaluator works out for one route, and a graph for the rest."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np
from attrs import evolve, frozen

from evrpdsl.analysis.algebra import (
    LATENESS,
    ONE,
    ZERO,
    apply,
    minus,
    negated,
    positive_part,
    summand,
    times,
    total,
)
from evrpdsl.analysis.linear import Part, linear_parts
from evrpdsl.analysis.monotonicity import LOW, preferences
from evrpdsl.analysis.rules import broken, excess, miss
from evrpdsl.analysis.structure import ON_ROUTES, is_static, is_sum
from evrpdsl.kernel.analysis.measures import RouteMeasures, Term, terms_of
from evrpdsl.kernel.analysis.tasks import Tasks, may_break_before_first_visit
from evrpdsl.kernel.plan.builder import (
    GraphBuilder,
    PlanRanges,
    can_be_leaves,
    follows_from_tasks,
    may_be_undefined,
    reference,
)
from evrpdsl.kernel.plan.flattening import NIGHT_COST, OWN_ROUTE, Flattener, site_input
from evrpdsl.kernel.plan.folding import as_data, range_along
from evrpdsl.kernel.plan.graph import FROM_MEASURES, Invariant, PlanGraph
from evrpdsl.kernel.plan.links import Link, LinkFinder
from evrpdsl.kernel.plan.rolling import FEW, by_form, form_of, rolled_rules, rolled_terms
from evrpdsl.model.expressions import Aggregate, Expression, Floats, Variable, constant, walk
from evrpdsl.model.problem import Problem, Rule

_MOST_MEASURES = 12  # beyond this, aggregates are read off the stops and do not steer the evaluator
_MOST_SUMS = 32  # limits of one form on a sum over a route's visits, which are checked like loads
_TIMES = tuple(Variable("visit", name) for name in ("arrival", "start", "departure"))


@frozen(kw_only=True, eq=False)
class ProblemSplit:
    route_problem: Problem  # with the rules that a route keeps by itself; its objectives go unread
    measures: RouteMeasures
    graph: PlanGraph | None  # None if a plan is just the sum of its routes
    plan_rules: tuple[Rule, ...]  # those that the graph holds
    # [objective, site]: what a unit of time costs at a visit, always and once it is late.
    start_cost: Floats
    lateness_cost: Floats


def split_problem(problem: Problem, tasks: Tasks) -> ProblemSplit:
    """The problem's rules must be in normal form."""
    splitter = _Splitter(problem, tasks)
    split = splitter.split()
    del splitter.builder  # it refers back, and the cycle would keep the problem's matrices
    return split


class _Splitter:
    def __init__(self, problem: Problem, tasks: Tasks) -> None:
        self.problem, self.tasks, self.ranges = problem, tasks, PlanRanges(problem)
        self.flattener = Flattener(problem, tasks, self.ranges)
        self.measures = RouteMeasures(problem)
        self.plan_rules: list[Rule] = []
        self.costs: list[tuple[int, Expression]] = []  # flat, each with its objective
        self.finder = LinkFinder(problem, self.ranges, self.flattener.made)
        self.builder = GraphBuilder(problem, tasks, self.ranges, self._measured)
        self.sides: dict[Expression, set[int]] = defaultdict(set)
        self.inputs: dict[Aggregate, tuple[int, int]] = {}  # by aggregate: its measure and input
        self.has_many_measures = False

    def split(self) -> ProblemSplit:
        problem = self.problem
        for number, objective in enumerate(problem.objectives):
            expression = self.flattener.without_stock(objective.expression)
            self._add_cost(number, negated(expression) if objective.maximize else expression)
        self.measures.terms = list(self._rolled_terms(self.measures.terms))
        start_cost, lateness_cost = self._prices_of(*_TIMES), self._prices_of(LATENESS)
        route_rules, resources = tuple(self._route_rules()), self.flattener.resources()
        graph = self._graph(list(self._constraints()))
        return ProblemSplit(
            route_problem=evolve(problem, rules=route_rules, resources=resources),
            measures=self.measures,
            graph=graph,
            plan_rules=tuple(self.plan_rules),
            start_cost=start_cost,
            lateness_cost=lateness_cost,
        )

    def _add_cost(self, objective: int, expression: Expression, is_flat: bool = False) -> None:
        problem, measures = self.problem, self.measures
        for part in linear_parts(expression):
            atom = part.atom
            if atom is ONE:
                measures.constant[objective] += as_data(part.expression).values
                continue
            each = (
                evolve(part, atom=summand(atom)).expression
                if is_sum(atom, *ON_ROUTES, "site", "unserved")
                else None
            )
            if each is not None and is_sum(atom, "site", "unserved") and is_static(each):
                optional = [site for site, one in problem.customers.items() if one.optional]
                sites = list(problem.facilities) if atom.scope == "site" else optional
                costs = measures.opening_cost if atom.scope == "site" else measures.unserved_cost
                costs[objective, sites] += np.broadcast_to(
                    as_data(each).values, len(problem.sites)
                )[sites]
            elif each is not None and is_sum(atom, *ON_ROUTES) and not is_flat:
                for term in terms_of(objective, atom.scope, each, atom.span):
                    if self.flattener.reads_plan(term.expression):
                        self._add_cost(objective, self.flattener.flat(_summed(term)), True)
                    else:
                        measures.terms.append(term)
            elif is_flat:
                self.costs.append((objective, part.expression))
            else:
                self._add_cost(objective, self.flattener.flat(part.expression), True)

    def _rolled_terms(self, terms: list[Term]) -> Iterator[Term]:
        kept = set(map(id, terms))
        for alike in by_form(terms, lambda t: (t.measure, t.scope, form_of(t.part.atom))):
            if len(alike) > FEW:
                kept -= set(map(id, alike))
                rolled = rolled_terms(alike)
                if len(rolled) > FEW and can_be_leaves(_summed(alike[0])):
                    self.costs += [(term.measure, _summed(term)) for term in alike]
                else:
                    yield from rolled
        yield from (term for term in terms if id(term) in kept)

    def _prices_of(self, *atoms: Variable) -> Floats:
        prices = np.zeros_like(self.measures.opening_cost)
        for term in self.measures.terms:
            if term.part.atom in atoms:
                prices[term.measure] += range_along(
                    term.part.coefficient, ["visit"], self.ranges
                ).low
        return np.maximum(prices, 0.0)

    def _route_rules(self) -> Iterator[Rule]:
        own = []
        for rule in self.problem.rules:
            if rule.scope == "stock":  # tasks that break it do not exist
                self.plan_rules += [rule] * may_break_before_first_visit(self.problem, rule)
            elif rule.scope not in ON_ROUTES or self.flattener.reads_plan(broken(rule)):
                self.plan_rules.append(rule)
            else:
                own.append(rule)
        for alike in by_form(own, lambda rule: (rule.scope, form_of(broken(rule)))):
            first = alike[0]
            few = _MOST_SUMS if first.scope == "route" and _is_limit_on_sum(first) else FEW
            if len(alike) <= few or is_static(broken(first)):
                yield from alike
            elif len(rolled := rolled_rules(alike)) <= few or not can_be_leaves(
                Aggregate("sum", first.scope or "route", miss(first))
            ):
                yield from rolled
            else:
                self.plan_rules += alike

    def _constraints(self) -> Iterator[list[Rule]]:
        """Flat rules, in the groups that share a penalty: such as the two sides of an equation."""
        for _, parts in groupby(self.plan_rules, lambda r: (r.name, r.item, r.span, r.scope)):
            columns = [list(self.flattener.rules(rule)) for rule in parts]
            if len(columns) == 2 and len(columns[0]) == len(columns[1]):
                yield from map(list, zip(*columns, strict=True))
            else:
                yield from ([rule] for column in columns for rule in column)
        for site, facility in self.problem.facilities.items():
            limited = (
                facility.max_plugs is not None or getattr(facility, "grid", math.inf) < math.inf
            )
            if limited or getattr(facility, "overnight", False):
                yield [Rule(name="", holds=apply("le", site_input("overload", site), ZERO))]

    def _graph(self, constraints: list[list[Rule]]) -> PlanGraph | None:
        if not (constraints or self.costs or self.flattener.figures):
            return None
        builder, finder, count = self.builder, self.finder, len(self.problem.objectives)
        roots = [
            (
                total(map(miss, rules)),
                Invariant(parent=count, is_constraint=True),
                [link for rule in rules for link in finder.in_rule(rule)],
            )
            for rules in constraints
        ]
        least_costs = np.zeros(count)
        for objective, cost in self.costs:
            node = Invariant(parent=objective, least=float(self.ranges.of(cost).low))
            roots.append((cost, node, list(finder.in_expression(cost, LOW))))
            least_costs[objective] += node.least
            if may_be_undefined(cost):  # as an average is on the empty plan
                roots.append(
                    (apply("mul", cost, ZERO), Invariant(parent=count, is_constraint=True), [])
                )
        self._survey([expression for expression, _, _ in roots])
        links: list[tuple[Link, int]] = []
        for expression, node, own in roots:
            number = builder.formula(expression, node)
            links += [(link, number) for link in own]
        allowances = dict(self._allowances(rule for rules in constraints for rule in rules))
        figures = [  # the list grows as figures are met inside figures
            (
                -1 if figure == OWN_ROUTE else builder.formula(figure, Invariant()),
                allowances.get(k, -1),
            )
            for k, figure in enumerate(self.flattener.figures)
        ]
        measure_nodes = np.full(len(self.measures.measures), -1, np.int32)
        for measure, number in self.inputs.values():
            measure_nodes[measure] = number
        return PlanGraph(
            nodes=builder.nodes,
            programs=builder.programs,
            in_use=builder.in_use,
            night_cost=builder.night_cost,
            measure_nodes=measure_nodes,
            site_nodes=builder.site_nodes,
            figures=figures,
            links=links,
            least_costs=least_costs,
            coordinated=builder.reads_stops,
        )

    def _survey(self, expressions: Sequence[Expression]) -> None:
        """Find how many aggregates would want a measure, and on which side each is wanted."""
        wanting = set()
        for expression in expressions:
            own = {node for node in _aggregates(expression) if self._wants_measure(node)}
            wanting |= own
            if own:
                for node, side in preferences(expression, LOW, self.ranges):
                    self.sides[node].add(side)
        self.has_many_measures = len(wanting) > _MOST_MEASURES

    def _wants_measure(self, node: Aggregate) -> bool:
        """Whether the evaluator's choices bear on it, in a way that no link sees to."""
        if (
            node in self.finder.linked
            or NIGHT_COST in walk(node)
            or (node.scope == "arc" and not self._has_stations and follows_from_tasks(node))
        ):
            return False
        return node.scope == "arc" or not follows_from_tasks(node)

    @property
    def _has_stations(self) -> bool:
        return any(fleet.chargers for fleet in self.problem.fleets)

    def _measured(self, node: Aggregate) -> Expression | None:
        if can_be_leaves(node):
            if self.has_many_measures or not self._wants_measure(node) or node not in self.sides:
                return None
            if follows_from_tasks(node):  # the leaves guide insertions, and this the stations
                self.measures.add(node, self.sides[node])
                return None
        condition = node.condition and self.flattener.with_figures(node.condition)
        own = evolve(node, body=self.flattener.with_figures(node.body), condition=condition)
        measure = self.measures.add(own, self.sides.get(node, set()))
        number, whole = self.builder.over_routes(node.kind, Invariant(stage=FROM_MEASURES))
        self.inputs[node] = measure, number
        is_negated = self.measures.measures[measure].is_negated
        return negated(reference(whole)) if is_negated else reference(whole)

    def _allowances(self, rules: Iterable[Rule]) -> Iterator[tuple[int, int]]:
        """A price makes a route take all or nothing at a station. To take just what is left of a
        limit, it must know how much that is. Gives each such figure with the measure it limits."""
        for gap in filter(None, (excess(rule.holds) for rule in rules if self.inputs)):
            for part in linear_parts(gap):
                atom = part.atom
                if not is_sum(atom, *ON_ROUTES) or atom not in self.inputs:
                    continue
                measure, factor = self.inputs[atom][0], float(as_data(part.coefficient).values)
                is_negated = self.measures.measures[measure].is_negated
                applies = (
                    is_negated and self._has_stations if factor < 0 else atom.scope == "charge"
                )
                if not (applies and factor) or self.flattener.reads_plan(summand(atom)):
                    continue
                own = summand(atom) if atom.scope == "route" else evolve(atom, within_route=True)
                left = self.flattener.figure(times(constant(-1 / abs(factor)), gap))
                over = positive_part(minus(negated(own) if is_negated else own, left))
                self.measures.add(
                    Aggregate("sum", "route", over, span=atom.span), {LOW}, factor > 0
                )
                yield left.dimension, measure


def _summed(term: Term) -> Aggregate:
    return Aggregate("sum", term.scope, term.expression, span=term.span)


def _aggregates(expression: Expression) -> Iterator[Aggregate]:
    nodes = walk(expression)
    return (node for node in nodes if isinstance(node, Aggregate) and not node.within_route)


def _is_limit_on_sum(rule: Rule) -> bool:
    gap = excess(rule.holds)
    parts: list[Part] = list(linear_parts(gap)) if gap else []
    plain = all(part.atom is ONE or is_sum(part.atom, "visit") for part in parts)
    return bool(parts) and plain and is_static(rule.condition or ONE)
