"""Which depots and stations are open, and the limits that routes share at them."""

import math
from collections.abc import Iterable

import numpy as np

from evrpdsl.analysis.algebra import summand, when
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.analysis.ranges import ElementRanges
from evrpdsl.analysis.structure import binding_expressions, reads
from evrpdsl.milp.formulation.base import Formulation, first_span, grouped, of_dimension
from evrpdsl.milp.linear.frames import Elements
from evrpdsl.milp.linear.terms import linear
from evrpdsl.milp.network.graph import LOADINGS
from evrpdsl.model.expressions import Aggregate, walk
from evrpdsl.model.problem import Depot, Station


def add_sites(form: Formulation) -> None:
    form.program.section = "Sites"
    if form.reads("site"):
        _add_opening(form)
    _limit_visits(form)
    for dimension in range(len(form.problem.dimensions)):
        _limit_shipments(form, dimension)


def sites_that_read(form: Formulation, name: str) -> set[int]:
    """The depots and stations at which a variable of `site` can make a difference."""
    problem = form.problem
    nodes = [node for expression in binding_expressions(problem) for node in walk(expression)]
    totals = [
        summand(node) for node in nodes if isinstance(node, Aggregate) and node.scope == "site"
    ]
    ruled = [when(rule.condition, rule.holds) for rule in problem.rules if rule.scope == "site"]
    sites, found = np.array(list(problem.facilities), int), set[int]()
    ranges = ElementRanges(problem, 0, {"site": sites})
    for part in (part for each in (*totals, *ruled) for part in linear_parts(each)):
        if reads(part.atom, name):
            low, high = ranges.of(part.coefficient)
            found.update(sites[np.broadcast_to((low != 0) | (high != 0), len(sites))].tolist())
    return found


def _add_opening(form: Formulation) -> None:
    p, problem, graph = form.program, form.problem, form.graph
    sites = sorted([*problem.depots, *problem.stations])
    homes = np.array([group.depot for group in graph.groups], int)[graph.group]
    # A route that begins and ends at one depot counts once there.
    counted = [
        s
        for s in graph.where(*LOADINGS, "station", "end")
        if graph.site[s] >= 0 and (graph.kind[s] != "end" or graph.site[s] != homes[s])
    ]
    p.set("sites", (graph.site_names[site] for site in sites), "The depots and stations.")
    lists = grouped((graph.site_names[graph.site[s]], graph.stop_names[s]) for s in counted)
    p.sets("site_stops", "w in sites", lists, "The stops that count as a visit to the site.")
    p.binary("opened", "w in sites", "1 if a route uses the site.")
    p.state("""
        # The visits to the site.
        site_visits[w in sites] = sum(visited[s] for s in site_stops[w])
        # A site that no route uses is closed.
        open_only_if_used[w in sites]: opened[w] <= site_visits[w]
    """)
    # Stops that exclude each other can share a row, which is tighter than a row for each.
    uses = [((graph.site[s], graph.stops[s].slot), s) for s in counted]
    uses += [((homes[s], graph.stops[s].slot), s) for s in graph.where("customer", "pickup")]
    rivals = grouped(uses)
    named = {
        (graph.site_names[site], graph.stop_names[stops[0]]): [graph.stop_names[s] for s in stops]
        for (site, _), stops in rivals.items()
    }
    p.set("site_uses", named, "Each site with each way of using it, named by its first stop.")
    p.sets(
        "use_stops",
        "(w, t) in site_uses",
        named,
        "Stops that need the site, of which a plan makes one at most.",
    )
    p.state("""
        # A site that a route uses is open.
        open_if_used[(w, t) in site_uses]: sum(visited[s] for s in use_stops[w, t]) <= opened[w]
    """)
    form.scopes["site"] = Elements(
        scope="site",
        letter="w",
        members="sites",
        names=graph.site_names,
        numbers=np.array(sites, int),
        present="opened[{0}]",
        axes={"site": np.arange(len(problem.sites))},
    )
    slots = {(graph.site[s], graph.stops[s].slot) for s in counted}
    most = np.bincount(np.array([site for site, _ in slots], int), minlength=len(problem.sites))
    form.offer("site", "visits", linear("site_visits[{0}]", 1, np.maximum(most, 1), whole=True))


def _by_site_and_period(
    form: Formulation, stops: Iterable[int], sites: Iterable[int]
) -> dict[tuple[str, int], list[str]]:
    graph = form.graph
    lists = grouped(((graph.site[s], graph.period[s]), graph.stop_names[s]) for s in stops)
    return {
        (graph.site_names[site], period + 1): lists.get((site, period), [])
        for site in sites
        for period in range(form.problem.periods)
    }


def _limit_visits(form: Formulation) -> None:
    p, problem = form.program, form.problem
    every: dict[int, Depot | Station] = {**problem.depots, **problem.stations}
    sites = {number: site for number, site in every.items() if site.max_visits is not None}
    lists = _by_site_and_period(form, form.graph.where("station", "end"), sites)
    over = "(w, t) in limited_sites"
    p.set("limited_sites", lists, "Each site with `max_visits`, in each period.")
    p.sets("limited_stops", over, lists, "The stops at the station, or the ends at the depot.")
    limits = np.repeat([site.max_visits or 0 for site in sites.values()], problem.periods)
    p.parameter("most_visits", over, limits, "The site's `max_visits`.")
    p.at(first_span(sites.values())).state("""
        # All vehicles together keep a site's limit on visits.
        max_visits[(w, t) in limited_sites]:
            sum(visited[s] for s in limited_stops[w, t]) <= most_visits[w, t]
    """)


def _limit_shipments(form: Formulation, dimension: int) -> None:
    p, problem = form.program, form.problem
    shipped = form.scopes["departure"].quantities.get(("shipped", dimension))
    limits = {
        site: depot.capacity[dimension]
        for site, depot in problem.depots.items()
        if depot.capacity is not None and depot.capacity[dimension] < math.inf
    }
    if shipped is None or not limits:
        return
    lists = _by_site_and_period(form, form.graph.where(*LOADINGS), limits)
    depots = p.set(
        of_dimension(form, "limited_depots", dimension),
        lists,
        "Each depot with a capacity, in each period.",
    )
    over = f"(w, t) in {depots}"
    stops = p.sets(
        of_dimension(form, "shipping_stops", dimension), over, lists, "The loadings at the depot."
    )
    most = p.parameter(
        of_dimension(form, "most_shipped", dimension),
        over,
        np.repeat(list(limits.values()), problem.periods),
        "The depot's capacity.",
    )
    p.at(first_span(problem.depots[site] for site in limits)).state(f"""
        # A depot ships no more than its capacity.
        {of_dimension(form, "depot_capacity", dimension)}[{over}]:
            sum({shipped.at("s", slice(None)).formula} for s in {stops})
            <= {most}{" * opened[w]" * form.reads("site")}
    """)
