"""Who is served, and with how much."""

import numpy as np

from evrpdsl.milp.formulation.base import Formulation, Handled, first_span, grouped, of_dimension
from evrpdsl.milp.formulation.batches import serve_in_batches
from evrpdsl.milp.formulation.stock import add_stock
from evrpdsl.milp.linear.frames import Elements
from evrpdsl.milp.linear.terms import known


def add_service(form: Formulation) -> list[Handled]:
    p, problem, graph = form.program, form.problem, form.graph
    p.section = "Service"
    customers = problem.customers
    p.set("customers", (graph.site_names[site] for site in customers), "The customers.")
    served = _declare_served(form)
    if problem.periods > 1 or any(c.split or c.storage is not None for c in customers.values()):
        return serve_in_batches(form, served)
    visits = graph.where("customer")
    lists = grouped((graph.site_names[graph.site[s]], graph.stop_names[s]) for s in visits)
    p.sets("customer_stops", "i in customers", lists, "The customer's stop in each group.")
    p.at(first_span(customers.values())).state(f"""
        # A customer that is served is visited once.
        serve[i in customers]: sum(visited[s] for s in customer_stops[i]) == {served.format("i")}
    """)
    add_stock(form, served, [])
    handled = []
    for dimension in range(len(problem.dimensions)):
        amounts = np.zeros((2, len(graph.stops)))
        for s in visits:
            customer = customers[graph.site[s]]
            amounts[:, s] = customer.delivery[0][dimension], customer.pickup[dimension]
        terms = []
        for word, values in zip(("delivery", "pickup"), amounts, strict=True):
            name = of_dimension(form, word, dimension)
            p.parameter(name, "s in stops", values, f"The {word} at the stop.")
            terms.append(known(values, name + "[{0}]"))
        handled.append(Handled(*terms))
    return handled


def _declare_served(form: Formulation) -> str:
    p, customers, names = form.program, form.problem.customers, form.graph.site_names
    optional = [site for site, customer in customers.items() if customer.optional]
    p.set("optional_customers", (names[site] for site in optional), "The customers with a prize.")
    form.scopes["unserved"] = Elements(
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
