"""Deliveries that cover several periods, or that several routes share."""

import itertools

import numpy as np

from evrpdsl.analysis.ranges import are_whole
from evrpdsl.milp.formulation.base import Formulation, Handled, first_span, grouped, of_dimension
from evrpdsl.milp.formulation.stock import Batch, add_stock, demand_of
from evrpdsl.milp.linear.terms import linear


def serve_in_batches(form: Formulation, served: str) -> list[Handled]:
    p, problem, graph = form.program, form.problem, form.graph
    customers, names = problem.customers, graph.site_names
    batches = {
        Batch(site, first, until): f"{names[site]}_periods{first + 1}to{until}"
        for site, customer in customers.items()
        for first, until in itertools.combinations(range(problem.periods + 1), 2)
        if customer.storage is None
        or np.all(demand_of(customer, first, until) <= np.array(customer.storage) + 1e-7)
    }
    span = first_span(customers.values())
    p.set(
        "batches",
        batches.values(),
        "A customer's demand of consecutive periods, if it fits the storage.",
    )
    p.binary("brought", "b in batches", "1 if the batch is delivered, in its first period.")
    add_stock(form, served, list(batches.items()))
    _cover_periods(form, served, batches)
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
    p.at(span).state("""
        # The shares of a batch add up to the whole.
        bring_all[b in batches]: sum(share[s, b] for s in batch_stops[b]) == brought[b]
    """)
    p.state("""
        # The share that the stop brings.
        stop_share[s in stops] = sum(share[s, b] for b in stop_batches[s])
    """)
    _tie_shares_to_visits(form)
    if any(customer.split for customer in customers.values()):
        _count_visits(form, batches)
    return [_handle_batches(form, options, d) for d in range(len(problem.dimensions))]


def _tie_shares_to_visits(form: Formulation) -> None:
    p, graph, customers = form.program, form.graph, form.problem.customers
    visits, span = graph.where("customer"), first_span(customers.values())
    splits = [s for s in visits if customers[graph.site[s]].split]
    form.stop_set(
        "whole_visits", np.setdiff1d(visits, splits), "Visits to customers that are not split."
    )
    p.at(span).state("""
        # A visit brings a whole batch.
        bring_whole[s in whole_visits]: stop_share[s] == visited[s]
    """)
    form.stop_set("split_visits", splits, "Visits to customers that may be split.")
    span = first_span(customer for customer in customers.values() if customer.split)
    p.at(span).state("""
        # Only a visit brings a share.
        bring_part[s in split_visits]: stop_share[s] <= visited[s]
        # A visit falls in a period with a delivery.
        visit_with_batch[s in split_visits]: visited[s] <= sum(brought[b] for b in stop_batches[s])
    """)


def _cover_periods(form: Formulation, served: str, batches: dict[Batch, str]) -> None:
    p, problem, names = form.program, form.problem, form.graph.site_names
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
    p.state("""
        # 1 if the period's demand is delivered.
        covered[(i, t) in customer_periods] = sum(brought[b] for b in covering[i, t])
    """)
    span = first_span(problem.customers.values())
    p.at(span).state(f"""
        # A customer that is served gets each period's demand in exactly one batch.
        serve[(i, t) in needy_periods]: covered[i, t] == {served.format("i")}
        # A batch lasts until the next one.
        no_gap[(i, t) in early_periods]: covered[i, t] <= covered[i, t + 1]
    """)


def _count_visits(form: Formulation, batches: dict[Batch, str]) -> None:
    problem = form.problem
    largest = np.max([fleet.capacity for fleet in problem.fleets], axis=0)
    largest = np.where(largest > 0, largest, np.inf)
    loads = [
        demand_of(problem.customers[batch.site], batch.first, batch.until) for batch in batches
    ]
    least = [max(np.ceil(np.max(load / largest) - 1e-6), 1) for load in loads]
    form.program.parameter(
        "least_visits", "b in batches", least, "How many of the largest vehicles the batch fills."
    )
    form.program.state("""
        # A batch takes that many visits. This only tightens the model.
        enough_visits[b in batches]:
            sum(visited[s] for s in batch_stops[b]) >= least_visits[b] * brought[b]
    """)


def _handle_batches(form: Formulation, options: dict[str, list[Batch]], dimension: int) -> Handled:
    p, graph, customers = form.program, form.graph, form.problem.customers
    terms = []
    for word, done in (("delivery", "delivered"), ("pickup", "picked_up")):
        amounts = {
            stop: [
                (
                    demand_of(customers[b.site], b.first, b.until)
                    if word == "delivery"
                    else customers[b.site].pickup
                )[dimension]
                for b in own
            ]
            for stop, own in options.items()
        }
        listed = [amount for own in amounts.values() for amount in own]
        size = p.parameter(
            of_dimension(form, word, dimension),
            "(s, b) in handovers",
            listed,
            f"The batch's {word}.",
        )
        name = of_dimension(form, done, dimension)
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
