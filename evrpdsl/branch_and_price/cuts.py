"""Cuts for the master: what they say of routes, what their duals add, and how they are found.

- Rounded capacity cuts (Laporte and Nobert, 1983): routes enter a set as often as its goods need.
- Two-path cuts (Kohl et al., 1999): twice, if no route can serve it in one run. They are rows of
  the same kind.
- Subset-row cuts (Jepsen et al., 2008): at most one route serves two of three customers. A route
  forgets a visit when it leaves the cut's memory (Pecin et al., 2017), which keeps labelling quick.
- Opening cuts: a customer is served from a depot, or left for a station, only if that is open.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from attrs import frozen

from evrpdsl.branch_and_price.routes import Flags, RouteTable, Vertices, flows
from evrpdsl.master.rows import Ints
from evrpdsl.model.expressions import Floats

_CAPACITY_CUTS = 40  # in one round, as are the next
_SUBSET_ROWS = 40
_SUBSET_ROWS_OF_A_CUSTOMER = 4
_OPENING_CUTS = 200
_LARGEST_TWO_PATH = 14  # customers
_TWO_PATH_ENTRIES = 1.2, 1.5, 1.8  # the largest sets that are entered less often are tried
_WORTH_ADDING = 0.05  # by how much a cut must be broken


@frozen(eq=False)
class Cut:
    kind: Literal["capacity", "subset", "opening"]
    members: Flags  # by customer
    limit: float  # the least for a capacity cut, else the most
    memory: Flags | None = None
    site: int = -1


def of_kind(cuts: Sequence[Cut], kind: str) -> list[int]:
    return [number for number, cut in enumerate(cuts) if cut.kind == kind]


def coefficients(cuts: Sequence[Cut], routes: RouteTable, layout: Vertices) -> Floats:
    """[cut, route]"""
    table, customers = np.zeros((len(cuts), len(routes))), routes.customers(layout)

    def by_customer(sets: Sequence[Flags | None]) -> Flags:
        """[customer, cut], with a last row for no customer."""
        return np.vstack([np.array(sets).T, np.zeros(len(sets), bool)])

    if chosen := of_kind(cuts, "capacity"):
        inside = by_customer([cuts[k].members for k in chosen])[customers]
        table[chosen] = (inside.sum(axis=1) - (inside[:, 1:] & inside[:, :-1]).sum(axis=1)).T
    if chosen := of_kind(cuts, "subset"):
        members = by_customer([cuts[k].members for k in chosen])
        memories = by_customer([cuts[k].memory for k in chosen])
        state = np.zeros((len(routes), len(chosen)), bool)
        pairs = np.zeros(state.shape, np.int16)
        for visited in customers.T:
            state &= memories[visited]
            pairs += state & members[visited]
            state ^= members[visited]
        table[chosen] = pairs.T
    for site in {cut.site for cut in cuts if cut.kind == "opening"}:
        chosen = [number for number, cut in enumerate(cuts) if cut.site == site]
        uses = _uses(site, routes, layout)
        table[chosen] = uses[:, [cuts[k].members.argmax() for k in chosen]].T
    return table


def _uses(site: int, routes: RouteTable, layout: Vertices) -> Floats:
    """[route, customer]: how often the route serves it with the help of this site."""
    if site in layout.problem.depots:
        is_based = (layout.origins == site) | (layout.ends == site)
        return routes.visits(layout)[:, : layout.customers] * is_based[routes.bases, None]
    uses = np.zeros((len(routes), layout.size))
    if site in layout.waypoints:
        vertex = layout.first_waypoint + layout.waypoints.index(site)
        owners, places = np.nonzero(routes.vertices == vertex)
        np.add.at(uses, (owners, routes.vertices[owners, places - 1]), 1)
    return uses[:, : layout.customers]


def add_duals(
    cuts: Sequence[Cut],
    duals: Floats,
    layout: Vertices,
    vertices: Floats,
    links: Floats,
    arcs: Floats,
) -> None:
    """Those of capacity and opening cuts, which the pricing graph takes as they are."""
    if chosen := of_kind(cuts, "capacity"):
        links -= entering(np.array([cuts[k].members for k in chosen]), duals[chosen])
    for number in of_kind(cuts, "opening"):
        site, customer = cuts[number].site, cuts[number].members.argmax()
        if site in layout.problem.depots:
            vertices[(layout.origins == site) | (layout.ends == site), customer] -= duals[number]
        else:
            arcs[customer, layout.first_waypoint + layout.waypoints.index(site)] -= duals[number]


def opening_cuts(
    routes: RouteTable, amounts: Floats, layout: Vertices, opened: dict[int, float]
) -> list[Cut]:
    found = []
    for site, share in opened.items():
        beyond = amounts @ _uses(site, routes, layout) - share
        for customer in np.flatnonzero(beyond > 1e-4):
            members = np.arange(layout.customers) == customer
            found.append((beyond[customer], Cut("opening", members, 0.0, site=site)))
    return [cut for _, cut in sorted(found, key=lambda pair: -pair[0])[:_OPENING_CUTS]]


def vehicle_loads(layout: Vertices) -> Floats:
    """[customer, column]: the least share of a vehicle that its deliveries or pickups fill."""
    problem = layout.problem
    room = [np.multiply(fleet.capacity, fleet.max_trips or np.inf) for fleet in problem.fleets]
    largest = np.tile(np.nan_to_num(room, nan=np.inf, posinf=np.inf).max(axis=0), 2) + 1e-5
    loads = [(*each.delivery[0], *each.pickup) for each in problem.customers.values()]
    return np.maximum(loads / largest, 1e-7) * layout.required[:, None]


def _growing_sets(routes: RouteTable, amounts: Floats, layout: Vertices) -> tuple[Ints, Floats]:
    """From each customer a set grows by whichever other is tied to it most.

    Gives [seed, step]: who joins, and how often routes enter the set then.
    """
    count, sizes = layout.customers, vehicle_loads(layout).max(axis=1)
    flow = flows(routes.linked(layout), amounts, layout.first_waypoint)
    entering, ties = flow.sum(axis=0)[:count], (flow + flow.T)[:count, :count]
    seeds = np.arange(count)
    order, added, tied = [seeds], [entering], np.where(np.eye(count), -np.inf, ties)
    for _ in range(count - 1):
        order.append((tied - entering + 1e-3 * sizes).argmax(axis=1))
        added.append(entering[order[-1]] - tied[seeds, order[-1]])
        tied += ties[order[-1]]
        tied[seeds, order[-1]] = -np.inf
    return np.array(order).T, np.cumsum(added, axis=0).T


def _distinct_cuts(order: Ints, steps: Ints, needs: Floats, worth: Floats) -> list[Cut]:
    """On each seed's set at its step, the most worth first."""
    sets = order.argsort(axis=1) <= steps[:, None]
    seeds = (k for k in np.argsort(-worth, kind="stable") if worth[k] > _WORTH_ADDING)
    return list({sets[k].tobytes(): Cut("capacity", sets[k], needs[k]) for k in seeds}.values())


def capacity_cuts(routes: RouteTable, amounts: Floats, layout: Vertices) -> list[Cut]:
    order, entries = _growing_sets(routes, amounts, layout)
    needs = np.ceil(vehicle_loads(layout)[order].cumsum(axis=1).max(axis=2))
    worst = np.arange(len(order)), (needs - entries).round(6).argmax(axis=1)
    return _distinct_cuts(order, worst[1], needs[worst], (needs - entries)[worst])[:_CAPACITY_CUTS]


def two_path_candidates(
    routes: RouteTable, amounts: Floats, known: RouteTable, layout: Vertices
) -> list[Cut]:
    """Broken cuts that hold if no route can serve the set in one run, as no `known` one does."""
    order, entries = _growing_sets(routes, amounts, layout)
    entries[(~layout.required)[order].cumsum(axis=1) > 0] = entries[:, _LARGEST_TWO_PATH:] = np.inf
    found = {}
    for most in _TWO_PATH_ENTRIES:
        steps = ((entries < most) * np.arange(len(order))).argmax(axis=1)
        worth = np.where(steps > 0, 2 - entries[np.arange(len(order)), steps], 0.0)
        for cut in _distinct_cuts(order, steps, np.full(len(order), 2.0), worth):
            found[cut.members.tobytes()] = cut
    cuts, visits = list(found.values()), known.visits(layout)[:, : layout.customers] > 0
    return [
        cut
        for cut, entered in zip(cuts, coefficients(cuts, known, layout), strict=True)
        if not visits[entered == 1][:, cut.members].all(axis=1).any()
    ]


def entering(sets: Flags, values: Floats) -> Floats:
    """By link: the sum of the values of the sets that it enters."""
    inside = np.pad(1.0 * sets, ((0, 0), (0, 2)))
    return (1 - inside).T @ (inside * values[:, None])


def subset_rows(routes: RouteTable, amounts: Floats, layout: Vertices, room: int) -> list[Cut]:
    """The most broken ones, each with the least memory that keeps it as broken."""
    fractional = amounts < 1 - 1e-6
    routes, amounts = routes[fractional], amounts[fractional]
    visits = np.minimum(routes.visits(layout)[:, : layout.customers], 1)
    paths, found = routes.customers(layout), list[Cut]()
    taken = np.zeros(layout.customers, int)
    for triple in _broken_triples(visits, amounts):
        if len(found) == min(room, _SUBSET_ROWS):
            break
        if taken[triple].max() < _SUBSET_ROWS_OF_A_CUSTOMER:
            taken[triple] += 1
            members = np.zeros(layout.customers, bool)
            members[triple] = True
            memory = members.copy()
            for path in paths[visits[:, triple].sum(axis=1) > 1]:
                places = np.flatnonzero(members[path] & (path >= 0))
                first = np.diff(places).argmin()
                memory[path[places[first] : places[first + 1]]] = True
            found.append(Cut("subset", members, 1.0, memory))
    return found


def _broken_triples(visits: Floats, amounts: Floats) -> Iterator[list[int]]:
    pairs = visits.T @ (visits * amounts[:, None])
    sides, triples = [np.zeros(0)], [np.zeros((0, 3), int)]
    for first in np.flatnonzero(visits.any(axis=0)):
        own = visits[visits[:, first] > 0]
        thrice = own.T @ (own * amounts[visits[:, first] > 0, None])
        side = np.triu(pairs + pairs[first] + pairs[first, :, None] - 2 * thrice, 1)
        side[: first + 1] = 0
        second, third = np.nonzero(side > 1 + _WORTH_ADDING)
        sides.append(side[second, third])
        triples.append(np.column_stack([np.full(len(second), first), second, third]))
    order = np.argsort(-np.concatenate(sides).round(6), kind="stable")[:5000]
    return iter(np.vstack(triples)[order].tolist())
