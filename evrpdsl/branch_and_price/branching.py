"""How a node is split. A branch only narrows a limit or removes arcs, so pricing stays the same.

Open sites come first, then the numbers of vehicles and the customers left out. Among links, and
customers' bases, the choice is by strong branching on the restricted master.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from attrs import evolve

from evrpdsl.branch_and_price.generation import ColumnGeneration, TreeNode
from evrpdsl.branch_and_price.routes import Allowed, Flags, RouteTable, Vertices, flows
from evrpdsl.model.expressions import Floats

Split: TypeAlias = tuple[Allowed, Allowed]
_CANDIDATES = 12
_WHOLE = 1e-8


def children(generation: ColumnGeneration) -> list[TreeNode]:
    """None if the relaxation's plan differs from a whole one in nothing that can be branched on."""
    node = evolve(generation.node, depth=generation.node.depth + 1)
    layout, (routes, amounts) = generation.pricer.layout, generation.used(generation.point)
    if limited := _by_limits(generation, node, routes, amounts):
        return limited
    splits = [*_by_bases(node.allowed, layout, routes, amounts)]
    splits += _by_arcs(node.allowed, "links", routes.linked(layout), amounts, layout)
    splits = splits or list(_by_arcs(node.allowed, "arcs", routes.vertices, amounts, layout))
    if not splits:
        return []
    return [evolve(node, allowed=side) for side in _strongest(generation, splits)]


def _most_fractional(values: Floats, count: int = 1) -> list[int]:
    off = np.abs(values - values.round()).ravel()
    return [k for k in np.argsort(-off, kind="stable")[:count].tolist() if off[k] > _WHOLE]


def _by_limits(
    generation: ColumnGeneration, node: TreeNode, routes: RouteTable, amounts: Floats
) -> list[TreeNode]:
    layout, totals = generation.pricer.layout, generation.pricer.totals

    def apart(kind: str, number: int, value: float) -> list[TreeNode]:
        below, above = (getattr(node.limits, kind).copy() for _ in range(2))
        below[1, number], above[0, number] = np.floor(value), np.ceil(value)
        return [evolve(node, limits=evolve(node.limits, **{kind: side})) for side in (below, above)]

    own, sites = generation.point[: generation.master.own_count], totals.openable
    at_sites = layout.sites[routes.bases[:, None], routes.vertices][routes.vertices >= 0]
    opened = own[: len(sites)].copy()
    opened[np.isin(sites, at_sites) & (opened < 1e-3)] = 1e-3  # in use, so not plainly closed
    for number in _most_fractional(opened):
        closed, kept_open = apart("own", number, 0.5)
        return [
            evolve(closed, allowed=_without(node.allowed, layout.sites == sites[number])),
            kept_open,
        ]
    if _most_fractional(amounts.sum()[None]):
        return apart("sums", totals.vehicles, amounts.sum())
    counts = np.bincount(layout.fleets[routes.bases], amounts).astype(float)
    for kind, values in (("fleets", counts), ("own", own)):
        for number in _most_fractional(values):
            return apart(kind, number, values[number])
    is_idle = routes.linked(layout)[:, 1:2].ravel() == layout.sink
    for fleet in layout.fleets[routes.bases[is_idle]].tolist():
        least = layout.problem.fleets[fleet].min_count
        if counts[fleet] > least + 0.5:  # a route may be idle only to reach the least count
            few, more = apart("fleets", fleet, least + 0.5)
            links = node.allowed.links.copy()
            links[layout.fleets == fleet, layout.source, layout.sink] = False
            return [few, evolve(more, allowed=evolve(node.allowed, links=links))]
    return []


def _without(allowed: Allowed, vertices: Flags) -> Allowed:
    """`vertices` is by [base, vertex]."""
    kept = ~(vertices[:, :, None] | vertices[:, None, :])
    size = allowed.links.shape[1]
    return Allowed(
        allowed.links & kept[:, :size, :size], allowed.arcs & kept, allowed.relaxed & kept
    )


def _by_bases(
    allowed: Allowed, layout: Vertices, routes: RouteTable, amounts: Floats
) -> Iterator[Split]:
    shares = np.zeros((len(layout.bases), layout.size))
    np.add.at(shares, routes.bases, routes.visits(layout) * amounts[:, None])
    shares[:, layout.customers :] = 0
    for cell in _most_fractional(shares, _CANDIDATES // 2):
        base, customer = divmod(cell, layout.size)
        is_base = (np.arange(len(layout.bases)) == base)[:, None]
        is_customer = np.arange(layout.size) == customer
        yield _without(allowed, is_base & is_customer), _without(allowed, ~is_base & is_customer)


def _by_arcs(
    allowed: Allowed, kind: str, paths: np.ndarray, amounts: Floats, layout: Vertices
) -> Iterator[Split]:
    """Either no route takes the arc, or none takes another from or to a customer at its ends."""
    table = getattr(allowed, kind)
    flow = flows(paths, amounts, table.shape[1])
    flow[layout.customers :, layout.customers :] = 0
    for cell in _most_fractional(flow, _CANDIDATES):
        tail, head = divmod(cell, len(flow))
        without, only = table.copy(), table.copy()
        without[:, tail, head] = False
        only[:, tail] &= tail >= layout.customers
        only[:, :, head] &= head >= layout.customers
        only[:, tail, head] = table[:, tail, head]
        yield evolve(allowed, **{kind: without}), evolve(allowed, **{kind: only})


def _strongest(generation: ColumnGeneration, splits: list[Split]) -> Split:
    """The split whose sides raise the restricted master most, by the product of the rises."""
    master, routes, layout = generation.master, generation.node.routes, generation.pricer.layout
    value = generation.relaxed.value
    assert value is not None
    most = max(generation.goal.cutoff() - value, 1e-6)

    def rise(side: Allowed) -> float:
        barred = generation.first_route + np.flatnonzero(~side.admits(routes, layout))
        master.set_bounds(barred, 0.0, 0.0)
        raised = generation.relax().value
        master.set_bounds(barred, 0.0, np.inf)
        assert raised is not None
        return float(np.clip(raised - value, 1e-7, 2 * most))

    return max(splits, key=lambda split: rise(split[0]) * rise(split[1]))
