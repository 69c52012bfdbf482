"""One base's pricing graph in both directions, from the evaluator's relaxation and the duals."""

import math
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from evrpdsl.branch_and_price.labelling.records import (
    CUT_BYTES,
    CUT_WORDS,
    NEAREST,
    TIME_STEPS,
    WORD_BITS,
    Digraph,
)
from evrpdsl.branch_and_price.routes import Allowed, Flags, Vertices
from evrpdsl.kernel.interface import UNLIMITED, Bounds
from evrpdsl.master.rows import Ints
from evrpdsl.model.expressions import TOLERANCE, Floats

_Column: TypeAlias = tuple[Any, Any, float, Any]  # deliveries, pickups, capacity and reloads
_NEVER = 1e300  # an infinite time that arithmetic can bear
_BITS_OF_BYTES = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little")


@frozen(kw_only=True, eq=False)
class Duals:
    """What the master adds to the cost of a route, which the evaluator measures at `weights`."""

    weights: tuple[float, ...]  # by the evaluator's objectives
    vertices: Floats  # [base, vertex], on arriving; all routes arrive at the sink
    links: Floats
    arcs: Floats  # none is negative
    members: Flags  # [subset row, customer]
    memories: Flags
    penalties: Floats


class PricingGraph:
    def __init__(self, layout: Vertices, base: int, bounds: Bounds) -> None:
        self._layout, self._base, self.sites = layout, base, layout.sites[base]
        self._number, self._origin, self._end = layout.bases[base]
        self._fleet = layout.problem.fleets[self._number]
        self._is_waypoint = np.arange(layout.size) >= layout.first_waypoint
        self.distance = self._by_vertices(self._fleet.distance)
        self._relaxed_costs: tuple[Bounds, Floats] | None = None
        own = bounds.fleets[self._number]
        loads = self._load_columns(bounds)
        clock = self._counted(loads) if own.arc_time is None else self._timed(bounds, own.arc_time)
        opens, closes, service, travel = clock
        self.first_time = first = opens[layout.source]
        self.last_time = closes[layout.sink]
        steps = (service[:, None] + travel + np.diag(np.full(layout.size, np.inf)))[: layout.source]
        shortest = steps[:, : layout.source].min()
        span = max(self.last_time - first, 1e-9)
        # The least share of a route's time that each customer takes.
        least = np.nan_to_num(steps[:, : layout.first_waypoint].min(axis=1), posinf=0.0)
        self.shares = np.minimum(least / (span + 1e-5), 1.0)
        most_visits = 8 * layout.customers + 50
        self.counts_visits = self.last_time - first > shortest * most_visits
        if self.counts_visits:  # cycles must end somehow
            ones = np.arange(layout.size) < layout.customers
            loads.append((ones * 1.0, ones * 0.0, layout.customers, ones * 0))
        self.longest = most_visits + 2 + 2 * len(layout.waypoints)
        self.columns = len(loads)
        table = np.array([(d, p, r) for d, p, _, r in loads]).reshape(-1, 3, layout.size)
        delivery, pickup, reloads = table.transpose(1, 2, 0)
        tasks = np.arange(layout.customers) + len(layout.problem.sites)
        shared = {
            "size": layout.size,
            "required": _packed(layout.required[None], 2, WORD_BITS),
            "nearest": layout.by_nearness.take(range(1, NEAREST + 1), axis=1, mode="clip"),
            "customers": layout.customers,
            "first_reload": layout.first_reload,
            "longest_chain": len(layout.waypoints) + 3,
            "service": service,
            "capacity": np.array([load[2] for load in loads]),
            "reloads": reloads,
        }
        onward = _clock_fields(layout.customers, opens, closes, service, travel)
        self.forward = Digraph(
            source=layout.source,
            sink=layout.sink,
            rows=np.concatenate([tasks, self.sites[layout.customers :]]),
            has_clock=own.arc_time is not None,
            delivery=delivery,
            pickup=pickup,
            **onward,
            **shared,
        )
        carried = ~reloads.any(axis=0)  # backwards, a link does not show its reloads
        if self.forward.has_clock and not (bounds.exact and not layout.waypoints):
            # For mere bounds, a load that fills more slowly than the day is not worth its labels.
            filled = np.maximum(delivery, pickup).sum(axis=0)
            carried &= filled > 2 * self.shares.sum() * self.forward.capacity
            carried[-1:] |= self.counts_visits
        # In these two a link is one arc. They are the same relaxation, read in both directions.
        no_links = np.zeros((layout.first_waypoint,) * 2)
        shared |= {"handicaps": no_links, "link_duals": no_links}
        self.relaxed = Digraph(
            source=layout.source,
            sink=layout.sink,
            delivery=delivery * carried,
            pickup=pickup * carried,
            **onward,
            **shared,
        )
        self.backward = Digraph(
            source=layout.sink,
            sink=layout.source,
            is_mirrored=True,
            delivery=pickup * carried,
            pickup=delivery * carried,
            **_clock_fields(
                layout.customers,
                -np.minimum(closes + service, _NEVER),
                -opens - service,
                service,
                travel.T,
            ),
            **shared,
        )
        in_time = (opens + service)[:, None] + travel <= closes + TOLERANCE
        direct = _shortest(travel, service)[: layout.source, : layout.source]
        ready, due = (opens + service)[: layout.source, None], closes[: layout.source]
        waiting = opens - np.minimum(closes + service, _NEVER)[:, None]
        # The least share of a route's time that each arc takes, with the stop at its head.
        self.arc_shares = (
            np.minimum(np.maximum(travel, waiting) + service, min(span, _NEVER)) / span
        )
        self.may_precede = ready + direct <= due + 10 * TOLERANCE
        self.allowed = self._first_allowed(bounds, in_time)
        # An open route may gain by driving on to a station, which backward labels would miss.
        self.has_completions = self._end >= 0 or not self._fleet.chargers

    def _by_vertices(self, matrix: Floats) -> Floats:
        table = matrix[np.ix_(self.sites, self.sites)]
        if self._end < 0:
            table[:, self._layout.sink] = 0.0
        return table

    def _of_customers(self, values: Any, otherwise: float = 0.0) -> Floats:
        return np.append(values, np.full(self._layout.size - self._layout.customers, otherwise))

    def _load_columns(self, bounds: Bounds) -> list[_Column]:
        """Those that can fill up."""
        layout, fleet = self._layout, self._fleet
        customers = layout.problem.customers.values()
        deliveries = np.hstack([[each.delivery[0] for each in customers], bounds.usage])
        pickups = np.hstack([[each.pickup for each in customers], 0 * bounds.usage])
        own = bounds.fleets[self._number]
        is_reload = (np.arange(layout.size) >= layout.first_reload) & (fleet.max_trips != 1)
        capacities = np.append(fleet.capacity, own.capacity[len(fleet.capacity) :])
        columns: list[_Column] = [
            (
                self._of_customers(deliveries[:, k]),
                self._of_customers(pickups[:, k]),
                capacity,
                is_reload * int(k < len(fleet.capacity)),
            )
            for k, capacity in enumerate(capacities)
            if np.maximum(deliveries, pickups)[:, k].sum() > capacity
        ]
        if fleet.max_trips != 1 and own.max_trips < UNLIMITED:
            columns.append((is_reload * 1.0, is_reload * 0.0, own.max_trips - 1, 0 * is_reload))
        return columns

    def _counted(self, loads: list[_Column]) -> tuple[Floats, ...]:
        """Without a clock, labels are ordered by goods, which leave `loads`, or else by stops."""
        layout = self._layout
        amounts, most = self._of_customers(np.ones(layout.customers)), float(layout.customers)
        for column, (delivery, pickup, capacity, reloads) in enumerate(loads):
            if delivery.any() and not (pickup.any() or reloads.any()):
                amounts, most = delivery, capacity + TOLERANCE / 2
                del loads[column]
                break
        return np.zeros(layout.size), most - amounts, amounts, np.zeros((layout.size,) * 2)

    def _timed(self, bounds: Bounds, arc_time: Floats) -> tuple[Floats, ...]:
        problem, fleet = self._layout.problem, self._fleet
        depot = problem.sites[self._origin]
        earliest = depot.windows[0][0] + depot.service
        leaves = earliest if fleet.departure is None else fleet.departure
        closes = problem.sites[self._end].windows[-1][1] if self._end >= 0 else math.inf
        may_wait = any(site.windows[-1][0] > earliest for site in problem.sites) or fleet.traffic
        if fleet.departure is not None or not may_wait:
            closes = min(closes, leaves - depot.service + fleet.shift)
        if not earliest - TOLERANCE <= leaves <= depot.windows[-1][1] + TOLERANCE:
            closes = leaves - 1
        service = self._of_customers([each.service for each in problem.customers.values()])
        return (
            np.maximum(self._of_customers(bounds.earliest), leaves),
            self._of_customers(bounds.latest, closes),
            service,
            self._by_vertices(arc_time),
        )

    def _first_allowed(self, bounds: Bounds, in_time: Flags) -> tuple[Flags, Flags, Flags]:
        layout, fleet = self._layout, self._fleet
        own = {*fleet.chargers, *fleet.reload_depots(self._origin)}
        present = ~self._is_waypoint | np.isin(self.sites, list(own))
        relaxed = in_time & present & present[:, None] & ~np.eye(layout.size, dtype=bool)
        relaxed[:, layout.source] = relaxed[layout.sink] = False
        relaxed[layout.source, layout.sink] &= fleet.min_count > 0
        relaxed[:, : layout.first_waypoint] &= (
            self.relaxed_costs(bounds)[:, : layout.first_waypoint] < np.inf
        )
        arcs = relaxed & (self.distance < np.inf)
        links = ~np.eye(layout.first_waypoint, dtype=bool)  # any missing would weaken dominance
        links[layout.source, layout.sink] = fleet.min_count > 0
        return links, arcs, relaxed

    def relaxed_costs(self, bounds: Bounds) -> Floats:
        """By arc, with the cost of the customer at its head or, from the source, of the route."""
        if self._relaxed_costs is None or self._relaxed_costs[0] is not bounds:
            own = bounds.fleets[self._number]
            costs = self._by_vertices(own.arc_cost) + self._of_customers(own.task_cost)
            costs[self._layout.source] += own.route_cost[0]
            self._relaxed_costs = bounds, costs
        return self._relaxed_costs[1]

    def has_paying_rounds(self, bounds: Bounds) -> bool:
        """Whether driving from station to station may gain without end."""
        return bool((self.relaxed_costs(bounds).diagonal()[self._is_waypoint] < 0).any())

    def set_duals(self, bounds: Bounds, duals: Duals, allowed: Allowed) -> None:
        layout, base, forward, backward = self._layout, self._base, self.forward, self.backward
        ends, vertices = layout.first_waypoint, duals.vertices[base]
        links = np.where(allowed.links[base], duals.links, np.inf)
        forward.costs, forward.link_duals = self.relaxed_costs(bounds), links
        _set_arcs(forward, np.where(allowed.arcs[base], duals.arcs + vertices, np.inf))
        forward.handicaps = _handicaps(links) if layout.waypoints else backward.handicaps

        arcs = allowed.arcs[base]
        by_waypoints = arcs[:, ends:].any(axis=1)[:, None] & arcs[ends:].any(axis=0)
        relaxed = np.full((layout.size,) * 2, np.inf)
        relaxed[:ends, :ends], relaxed[ends:, :ends] = links, links.min(axis=0)
        relaxed[~(allowed.relaxed[base] & (arcs | by_waypoints))] = np.inf
        backward.costs = forward.costs.T
        _set_arcs(backward, (relaxed + vertices).T)
        self.relaxed.costs = forward.costs
        _set_arcs(self.relaxed, relaxed + vertices)

        count, byte_count = len(duals.penalties), CUT_WORDS * CUT_BYTES
        penalties = np.zeros(8 * byte_count)
        penalties[:count] = duals.penalties
        by_bytes = penalties.reshape(-1, 8) @ _BITS_OF_BYTES
        members = self._sets(duals.members.T, False, CUT_WORDS)
        memories = self._sets(duals.memories.T, True, CUT_WORDS)
        for graph in (forward, self.relaxed, backward):
            graph.penalties, graph.cut_words = by_bytes, -(-count // (8 * CUT_BYTES))
            graph.cut_members, graph.cut_memories = members, memories

    def set_neighbours(self, neighbours: Flags) -> None:
        """`neighbours[i, j]`: a route that comes to i remembers that it has been to j."""
        sets = self._sets(neighbours, True, 2)
        self.forward.neighbours = self.relaxed.neighbours = self.backward.neighbours = sets

    def _sets(self, of_customers: Flags, elsewhere: bool, words: int) -> Ints:
        table = np.full((self._layout.size, of_customers.shape[1]), elsewhere)
        table[: self._layout.customers] = of_customers
        return _packed(table, words, WORD_BITS if words == 2 else 8 * CUT_BYTES)


def _packed(sets: Flags, words: int, bits: int) -> Ints:
    """Each row as so many words, one after the other."""
    flat = np.zeros((len(sets), words * bits), bool)
    flat[:, : sets.shape[1]] = sets
    padded = np.zeros((len(sets) * words, 64), bool)
    padded[:, :bits] = flat.reshape(-1, bits)
    return np.packbits(padded, axis=1, bitorder="little").view("<i8").ravel()


def _set_arcs(graph: Digraph, duals: Floats) -> None:
    present = duals < np.inf
    present[:, graph.customers + 2 :] &= not graph.is_mirrored
    graph.arc_duals, graph.degrees = duals, present.sum(axis=1)
    graph.successors = np.argsort(~present, axis=1, kind="stable")


def _handicaps(links: Floats) -> Floats:
    """A label's own last customer does not count, as the memory already stands for that."""
    is_other = ~np.eye(len(links), dtype=bool)
    is_other[-1] = False  # no link begins at the sink
    own, others = np.where(is_other, links, -np.inf), np.where(is_other, links, np.inf)
    handicaps = np.zeros_like(links)
    for head in np.flatnonzero(own.max(axis=0) > others.min(axis=0)):
        open_to = others[:, head] < np.inf
        extra = own[:, head, None] - others[open_to, head]
        handicaps[:, open_to] = np.maximum(handicaps[:, open_to], extra)
    return handicaps


def _shortest(travel: Floats, service: Floats) -> Floats:
    for via in range(len(travel)):
        travel = np.minimum(travel, travel[:, via, None] + service[via] + travel[via])
    return travel


def _clock_fields(
    customers: int, opens: Floats, closes: Floats, service: Floats, travel: Floats
) -> dict[str, Any]:
    shortest = _shortest(travel, service)
    known = np.concatenate([opens, closes])
    known = known[np.abs(known) < _NEVER / 2]
    first, span = known.min(), max(np.ptp(known), 1.0)
    times = first + span * np.arange(TIME_STEPS) / TIME_STEPS - 10 * TOLERANCE
    times[0] = -_NEVER
    reachable = times[:, None] + shortest[:, None, :customers] <= closes[:customers]
    return {
        "opens": opens,
        "closes": closes,
        "travel": travel,
        "ahead": np.where(np.arange(len(travel)) == customers + 1, 0, shortest[:, customers + 1]),
        "reachable": _packed(reachable.reshape(-1, customers), 2, WORD_BITS),
        "first_time": first,
        "steps_per_time": TIME_STEPS / span,
    }
