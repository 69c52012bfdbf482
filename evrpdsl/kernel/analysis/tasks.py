"""The tasks that routes can hold, and customers' stock restated in terms of them."""

from typing import Any, TypeAlias, cast

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from evrpdsl.analysis.algebra import ONE, SHARE, minus, plus, times, when
from evrpdsl.analysis.rules import broken
from evrpdsl.analysis.structure import axes_of
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    TOLERANCE,
    Aggregate,
    Axis,
    Data,
    Expression,
    ExternalCall,
    Floats,
    Variable,
    constant,
)
from evrpdsl.model.intervals import Interval, interval_of
from evrpdsl.model.problem import Problem, Rule

Ints: TypeAlias = NDArray[np.int32]
TASK_AXIS = cast(Axis, "task")  # data that the compiler works out for each task


@frozen(kw_only=True, eq=False)
class Tasks:
    """All that a route can hold, one row each.

    A customer has a task for each span of periods that one visit may cover within its storage and
    the rules over `stock`: one task in all, with one period. A request has its pickup and, in the
    next row, its drop-off.
    """

    site: Ints
    request: Ints  # -1 for a customer
    period: Ints
    until: Ints  # the period of the next visit, or the number of periods
    delivery: Floats  # [task, dimension]: aboard from the depot to here
    pickup: Floats  # [task, dimension]: aboard from here on; negative at a drop-off
    banned: NDArray[np.bool_]  # stands in for a customer that no visit can serve


class _Stock:
    """The stock of each period that some spans (site, period, until) cover."""

    def __init__(self, problem: Problem, spans: Any) -> None:
        site, first, until = np.asarray(spans, int).reshape(-1, 3).T
        periods = np.arange(problem.periods)
        self.span, self.period = np.nonzero(
            (first[:, None] <= periods) & (periods < until[:, None])
        )
        self.site, self.count = site[self.span], len(site)
        demand = _demand_before(problem)
        self.level = demand[self.site, until[self.span]] - demand[self.site, self.period + 1]

    def values(self, expression: Expression) -> Any:
        return np.broadcast_to(interval_of(expression, self._leaf).low, self.span.shape)

    def sums(self, expression: Expression) -> Any:
        return np.bincount(self.span, self.values(expression), self.count)

    def emptied(self) -> "_Stock":
        self.level = np.zeros_like(self.level)
        return self

    def _leaf(self, node: Expression) -> Interval:
        match node:
            case Data(values, axes):
                picks = tuple(self.period if axis == "period" else self.site for axis in axes)
                return Interval.point(values[picks])
            case Variable(dimension=dimension):
                return Interval.point(self.level[:, dimension])
            case ExternalCall(function, arguments):
                evaluate = np.vectorize(function.evaluate, otypes=[float])
                return Interval.point(evaluate(*map(self.values, arguments)))
        raise SpecError.at(
            node.span,
            "the search cannot weigh one customer's stock against a figure of the whole plan",
            "use `--method exact`",
        )


def _demand_before(problem: Problem) -> Any:
    """[site, period, dimension]: the demand of all earlier periods."""
    demand = np.zeros((len(problem.sites), problem.periods + 1, len(problem.dimensions)))
    if problem.customers:
        demand[list(problem.customers), 1:] = [c.delivery for c in problem.customers.values()]
    return demand.cumsum(axis=1)


def list_tasks(problem: Problem) -> Tasks:
    last, dimensions = problem.periods, len(problem.dimensions)
    spans = np.array(
        [
            (site, first, until)
            for site in problem.customers
            for first in range(last)
            for until in range(first + 1, last + 1)
        ],
        int,
    ).reshape(-1, 3)
    site, first, until = spans.T
    demand = _demand_before(problem)
    delivery = demand[site, until] - demand[site, first]
    allowed = _may_be_stored(problem, spans, delivery)
    keep = allowed | (~np.isin(site, site[allowed]) & (until - first == last))
    pickup: list[Any] = [problem.customers[k].pickup for k in site[keep]]
    pickup += [np.multiply(request.load, sign) for request in problem.requests for sign in (1, -1)]
    ends = [end.site for request in problem.requests for end in (request.pickup, request.dropoff)]

    def column(of_customers: Any, of_requests: Any) -> Any:
        return np.append(of_customers[keep], np.broadcast_to(of_requests, len(ends))).astype("i4")

    return Tasks(
        site=column(site, ends),
        request=column(np.full(len(site), -1), np.arange(len(ends)) // 2),
        period=column(first, 0),
        until=column(until, last),
        delivery=np.vstack([delivery[keep], np.zeros((len(ends), dimensions))]),
        pickup=np.array(pickup, float).reshape(-1, dimensions),
        banned=column(~allowed, 0).astype(bool),
    )


def _may_be_stored(problem: Problem, spans: Any, delivery: Any) -> Any:
    storage = np.full((len(problem.sites), len(problem.dimensions)), np.inf)
    for site, customer in problem.customers.items():
        if customer.storage is not None:
            storage[site] = customer.storage
    allowed = np.all(delivery <= storage[spans[:, 0]] + TOLERANCE, axis=1)
    for rule in problem.rules:
        if rule.scope == "stock":
            allowed &= _Stock(problem, spans).sums(broken(rule)) == 0
    return allowed


def may_break_before_first_visit(problem: Problem, rule: Rule) -> bool:
    """Whether a rule over stock can fail in a period that no task covers."""
    stock = _whole_horizon(problem).emptied()
    needs_nothing_yet = ~_demand_before(problem)[stock.site, stock.period + 1].any(axis=1)
    coverable = stock.period < problem.periods - 1
    return bool(np.any(needs_nothing_yet & coverable & (stock.values(broken(rule)) != 0)))


def _whole_horizon(problem: Problem) -> _Stock:
    return _Stock(problem, [(site, 0, problem.periods) for site in problem.customers])


def stock_as_visits(problem: Problem, tasks: Tasks, node: Aggregate) -> Expression:
    """An aggregate over stock as one over visits, since each task fixes the stock it covers."""
    spans = np.column_stack([tasks.site, tasks.period, tasks.until])
    stock = _Stock(problem, spans)
    if node.kind != "sum":
        return _extreme_stock(problem, stock, node)
    body = when(node.condition, node.body)
    # Before its first visit a customer holds nothing, so each task counts what it adds to that.
    added = stock.sums(body) - _Stock(problem, spans).emptied().sums(body)
    empty = np.zeros(len(problem.sites))
    empty[list(problem.customers)] = _whole_horizon(problem).emptied().sums(body)
    by_task: Expression = Data(added, (TASK_AXIS,))
    if any(customer.split for customer in problem.customers.values()):
        by_task = times(by_task, SHARE)
    served = minus(constant(empty.sum()), Aggregate("sum", "unserved", Data(empty, ("unserved",))))
    return plus(Aggregate("sum", "visit", by_task, span=node.span), served)


def _extreme_stock(problem: Problem, stock: _Stock, node: Aggregate) -> Expression:
    # The last period ends empty, so it stands for those before the first visit, unless they differ.
    starts_late = any(not any(c.delivery[0]) for c in problem.customers.values())
    if starts_late and "period" in axes_of(node) and problem.periods > 1:
        raise SpecError.at(
            node.span,
            f"the search cannot take the `{node.kind}` of something that depends on the period"
            " over the stock of customers whose demand begins later",
            "write it as a rule `for stock`, or use `--method exact`",
        )
    sign = 1.0 if node.kind == "max" else -1.0
    counted = stock.values(node.condition or ONE) != 0
    extreme = np.full(stock.count, -np.inf)
    np.maximum.at(extreme, stock.span[counted], sign * stock.values(node.body)[counted])
    present = np.isfinite(extreme)
    body = Data(np.where(present, sign * extreme, 0.0), (TASK_AXIS,))
    return Aggregate(node.kind, "visit", body, Data(1.0 * present, (TASK_AXIS,)), span=node.span)
