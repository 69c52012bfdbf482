"""Who is served, in which periods, and with how much."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from evrpdsl.milp.formulation.draft import Draft, first_span, grouped
from evrpdsl.milp.linear.frames import Elements
from evrpdsl.milp.linear.terms import Term, are_whole, known, linear
from evrpdsl.model.problem import Customer


class Handled(NamedTuple):
    """By stop, in one load dimension."""

    delivered: Term
    picked_up: Term


class _Batch(NamedTuple):
    """A delivery to a customer in period `first` of all that it needs before period `until`."""

    site: int
    first: int
    until: int


def add_service(draft: Draft) -> list[Handled]:
    p, problem, graph = draft.program, draft.problem, draft.graph
    p.section = "Service"
    customers = problem.customers
    p.set("customers", (graph.site_names[site] for site in customers), "The customers.")
    served = _declare_served(draft)
    if problem.periods > 1 or any(c.split or c.storage is not None for c in customers.values()):
        return _serve_in_batches(draft, served)
    visits = graph.where("customer")
    lists = grouped((graph.site_names[graph.site[s]], graph.stop_names[s]) for s in visits)
    p.sets("customer_stops", "i in customers", lists, "The customer's stop in each group.")
    p.rows(
        "serve",
        "i in customers",
        f"sum(visited[s] for s in customer_stops[i]) == {served.format('i')}",
        "A customer that is served is visited once.",
        first_span(customers.values()),
    )
    _declare_stock(draft, served, [])
    handled = []
    for dimension in range(len(problem.dimensions)):
        amounts = np.zeros((2, len(graph.stops)))
        for s in visits:
            customer = customers[graph.site[s]]
            amounts[:, s] = customer.delivery[0][dimension], customer.pickup[dimension]
        terms = []
        for word, values in zip(("delivery", "pickup"), amounts, strict=True):
            name = of_dimension(draft, word, dimension)
            p.parameter(name, "s in stops", values, f"The {word} at the stop.")
            terms.append(known(values, name + "[{0}]"))
        handled.append(Handled(*terms))
    return handled


def of_dimension(draft: Draft, name: str, dimension: int) -> str:
    """A new name for something that there is one of for each load dimension."""
    dimensions = draft.problem.dimensions
    return (
        name if len(dimensions) == 1 else draft.program.fresh(f"{name}_of_{dimensions[dimension]}_")
    )


def _declare_served(draft: Draft) -> str:
    p, customers, names = draft.program, draft.problem.customers, draft.graph.site_names
    optional = [site for site, customer in customers.items() if customer.optional]
    p.set("optional_customers", (names[site] for site in optional), "The customers with a prize.")
    draft.scopes["unserved"] = Elements(
        scope="unserved",
        letter="u",
        members="optional_customers",
        names=names,
        numbers=np.array(optional, int),
        present="(1 - served[{0}])",
        axes={"unserved": np.arange(len(names))},
    )
    if not optional:
        return "1"
    required = [int(not customer.optional) for customer in customers.values()]
    p.parameter("required", "i in customers", required, "1 unless the customer is optional.")
    p.variable(
        "served", "i in customers", "1 if the customer is served.", "required[i]", "1", "Binary"
    )
    return "served[{0}]"


def _amount(customer: Customer, first: int, until: int) -> Any:
    return np.array(customer.delivery)[first:until].sum(axis=0)


def _serve_in_batches(draft: Draft, served: str) -> list[Handled]:
    p, problem, graph = draft.program, draft.problem, draft.graph
    customers, names = problem.customers, graph.site_names
    batches = {
        _Batch(site, first, until): f"{names[site]}_periods{first + 1}to{until}"
        for site, customer in customers.items()
        for first, until in itertools.combinations(range(problem.periods + 1), 2)
        if customer.storage is None
        or np.all(_amount(customer, first, until) <= np.array(customer.storage) + 1e-7)
    }
    span = first_span(customers.values())
    p.set(
        "batches",
        batches.values(),
        "A customer's demand of consecutive periods, if it fits the storage.",
    )
    p.binary("brought", "b in batches", "1 if the batch is delivered, in its first period.")
    _declare_stock(draft, served, list(batches.items()))
    _cover_periods(draft, served, batches)
    starting = grouped(((batch.site, batch.first), batch) for batch in batches)
    visits = graph.where("customer")
    options = {
        graph.stop_names[s]: starting.get((graph.site[s], graph.period[s]), []) for s in visits
    }
    lists = {stop: [batches[batch] for batch in own] for stop, own in options.items()}
    pairs = [(stop, batch) for stop, own in lists.items() for batch in own]
    p.sets("stop_batches", "s in stops", lists, "The batches that the stop may bring.")
    p.set("handovers", pairs, "Each visit with each batch that it may bring.")
    p.sets(
        "batch_stops",
        "b in batches",
        grouped(pair[::-1] for pair in pairs),
        "The stops that may bring the batch.",
    )
    p.variable(
        "share", "(s, b) in handovers", "The part of the batch that the stop brings.", "0", "1"
    )
    p.rows(
        "bring_all",
        "b in batches",
        "sum(share[s, b] for s in batch_stops[b]) == brought[b]",
        "The shares of a batch add up to the whole.",
        span,
    )
    p.define(
        "stop_share",
        "s in stops",
        "sum(share[s, b] for b in stop_batches[s])",
        "The share that the stop brings.",
    )
    splits = [s for s in visits if customers[graph.site[s]].split]
    draft.stop_set(
        "whole_visits", np.setdiff1d(visits, splits), "Visits to customers that are not split."
    )
    p.rows(
        "bring_whole",
        "s in whole_visits",
        "stop_share[s] == visited[s]",
        "A visit brings a whole batch.",
        span,
    )
    draft.stop_set("split_visits", splits, "Visits to customers that may be split.")
    span = first_span(customer for customer in customers.values() if customer.split)
    p.rows(
        "bring_part",
        "s in split_visits",
        "stop_share[s] <= visited[s]",
        "Only a visit brings a share.",
        span,
    )
    formula = "visited[s] <= sum(brought[b] for b in stop_batches[s])"
    p.rows(
        "visit_with_batch",
        "s in split_visits",
        formula,
        "A visit falls in a period with a delivery.",
        span,
    )
    if splits:
        _count_visits(draft, batches)
    return [_handle_batches(draft, options, d) for d in range(len(problem.dimensions))]


def _cover_periods(draft: Draft, served: str, batches: dict[_Batch, str]) -> None:
    p, problem, names = draft.program, draft.problem, draft.graph.site_names
    lists = grouped(
        ((names[batch.site], period + 1), name)
        for batch, name in batches.items()
        for period in range(batch.first, batch.until)
    )
    early: list[tuple[str, int]] = []
    needy: list[tuple[str, int]] = []
    for site, customer in problem.customers.items():
        demands = [any(load) for load in customer.delivery[:-1]] + [True]
        for period in range(problem.periods):
            (needy if any(demands[: period + 1]) else early).append((names[site], period + 1))
    p.set("customer_periods", early + needy, "Each customer in each period.")
    p.set("needy_periods", needy, "From a customer's first demand on, and the last period.")
    p.set("early_periods", early, "The periods before that.")
    p.sets(
        "covering",
        "(i, t) in customer_periods",
        lists,
        "The batches that hold the period's demand.",
    )
    p.define(
        "covered",
        "(i, t) in customer_periods",
        "sum(brought[b] for b in covering[i, t])",
        "1 if the period's demand is delivered.",
    )
    span = first_span(problem.customers.values())
    p.rows(
        "serve",
        "(i, t) in needy_periods",
        f"covered[i, t] == {served.format('i')}",
        "A customer that is served gets each period's demand in exactly one batch.",
        span,
    )
    p.rows(
        "no_gap",
        "(i, t) in early_periods",
        "covered[i, t] <= covered[i, t + 1]",
        "A batch lasts until the next one.",
        span,
    )


def _count_visits(draft: Draft, batches: dict[_Batch, str]) -> None:
    problem = draft.problem
    largest = np.max([fleet.capacity for fleet in problem.fleets], axis=0)
    largest = np.where(largest > 0, largest, np.inf)
    loads = [_amount(problem.customers[batch.site], batch.first, batch.until) for batch in batches]
    least = [max(np.ceil(np.max(load / largest) - 1e-6), 1) for load in loads]
    draft.program.parameter(
        "least_visits", "b in batches", least, "How many of the largest vehicles the batch fills."
    )
    draft.program.rows(
        "enough_visits",
        "b in batches",
        "sum(visited[s] for s in batch_stops[b]) >= least_visits[b] * brought[b]",
        "A batch takes that many visits. This only tightens the model.",
    )


def _handle_batches(draft: Draft, options: dict[str, list[_Batch]], dimension: int) -> Handled:
    p, graph, customers = draft.program, draft.graph, draft.problem.customers
    terms = []
    for word, done in (("delivery", "delivered"), ("pickup", "picked_up")):
        amounts = {
            stop: [
                (
                    _amount(customers[b.site], b.first, b.until)
                    if word == "delivery"
                    else customers[b.site].pickup
                )[dimension]
                for b in own
            ]
            for stop, own in options.items()
        }
        listed = [amount for own in amounts.values() for amount in own]
        size = p.parameter(
            of_dimension(draft, word, dimension),
            "(s, b) in handovers",
            listed,
            f"The batch's {word}.",
        )
        name = of_dimension(draft, done, dimension)
        formula = f"sum({size} * share[s, b] for b in stop_batches[s])"
        p.define(name, "s in stops", formula, f"The {word} at the stop.")
        own = [amounts.get(stop) or [0.0] for stop in graph.stop_names]
        splits = np.array(
            [getattr(customers.get(site), "split", False) for site in graph.site], bool
        )
        low = np.where(splits, 0.0, [min(each) for each in own])
        whole = are_whole(listed) and not splits.any()
        terms.append(linear(name + "[{0}]", low, [max(each) for each in own], whole))
    return Handled(*terms)


def _declare_stock(draft: Draft, served: str, batches: list[tuple[_Batch, str]]) -> None:
    if not draft.reads("stock"):
        return
    p, problem, names = draft.program, draft.problem, draft.graph.site_names
    stocks = list(itertools.product(problem.customers, range(problem.periods)))
    labels = [f"{names[site]}_period{period + 1}" for site, period in stocks]
    p.set("stocks", labels, "Each customer at the end of each period.")
    p.parameter(
        "holder", "z in stocks", [names[site] for site, _ in stocks], "The stock's customer."
    )
    sites, periods = np.array(stocks, int).reshape(-1, 2).T
    draft.scopes["stock"] = Elements(
        scope="stock",
        letter="z",
        members="stocks",
        names=labels,
        numbers=np.arange(len(stocks)),
        present=served.format("holder[{0}]"),
        axes={"stock": sites, "period": periods},
    )
    by_site = grouped((batch.site, (batch, name)) for batch, name in batches)
    left = {
        (label, name): _amount(problem.customers[site], period + 1, batch.until)
        for label, (site, period) in zip(labels, stocks, strict=True)
        for batch, name in by_site.get(site, ())
        if batch.first <= period < batch.until - 1
    }
    p.set("leftovers", left, "Each stock with each batch that leaves something in it.")
    p.sets(
        "stock_batches",
        "z in stocks",
        grouped(left),
        "The batches that leave something in the stock.",
    )
    for dimension in range(len(problem.dimensions)):
        term = known(np.zeros(len(stocks)))
        if left:
            amounts = [amount[dimension] for amount in left.values()]
            held = p.parameter(
                of_dimension(draft, "held", dimension),
                "(z, b) in leftovers",
                amounts,
                "What is left of the batch.",
            )
            name = of_dimension(draft, "stock", dimension)
            p.define(
                name,
                "z in stocks",
                f"sum({held} * brought[b] for b in stock_batches[z])",
                "The stock's level.",
            )
            most = [
                _amount(problem.customers[site], t + 1, problem.periods)[dimension]
                for site, t in stocks
            ]
            term = linear(name + "[{0}]", 0, most, are_whole(amounts))
        draft.offer("stock", "level", term, dimension)
