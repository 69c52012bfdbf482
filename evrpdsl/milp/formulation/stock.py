"""What customers hold at the end of each period."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from evrpdsl.analysis.ranges import are_whole
from evrpdsl.milp.formulation.base import Formulation, grouped, of_dimension
from evrpdsl.milp.linear.frames import Elements
from evrpdsl.milp.linear.terms import known, linear
from evrpdsl.model.problem import Customer


class Batch(NamedTuple):
    """A delivery to a customer in period `first` of all that it needs before period `until`."""

    site: int
    first: int
    until: int


def demand_of(customer: Customer, first: int, until: int) -> Any:
    return np.array(customer.delivery)[first:until].sum(axis=0)


def add_stock(form: Formulation, served: str, batches: list[tuple[Batch, str]]) -> None:
    if not form.reads("stock"):
        return
    p, problem, names = form.program, form.problem, form.graph.site_names
    stocks = list(itertools.product(problem.customers, range(problem.periods)))
    labels = [f"{names[site]}_period{period + 1}" for site, period in stocks]
    p.set("stocks", labels, "Each customer at the end of each period.")
    p.parameter(
        "holder", "z in stocks", [names[site] for site, _ in stocks], "The stock's customer."
    )
    sites, periods = np.array(stocks, int).reshape(-1, 2).T
    form.scopes["stock"] = Elements(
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
        (label, name): demand_of(problem.customers[site], period + 1, batch.until)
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
                of_dimension(form, "held", dimension),
                "(z, b) in leftovers",
                amounts,
                "What is left of the batch.",
            )
            name = of_dimension(form, "stock", dimension)
            p.state(f"""
                # The stock's level.
                {name}[z in stocks] = sum({held} * brought[b] for b in stock_batches[z])
            """)
            most = [
                demand_of(problem.customers[site], t + 1, problem.periods)[dimension]
                for site, t in stocks
            ]
            term = linear(name + "[{0}]", 0, most, are_whole(amounts))
        form.offer("stock", "level", term, dimension)
