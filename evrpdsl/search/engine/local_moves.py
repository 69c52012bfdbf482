"""The classic moves. Each brings a job beside a neighbour, if that meets the threshold."""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.acceptance import begin_step, conclude
from evrpdsl.search.engine.editing import position_of
from evrpdsl.search.engine.ejection import route_holding
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.route_bounds import fleet_of, load_between
from evrpdsl.search.engine.route_moves import can_link, rewrite, stage, swap_tails
from evrpdsl.search.engine.sampling import below
from evrpdsl.search.engine.totals import leeway

RELOCATE, SWAP, REVERSAL, TAIL_EXCHANGE, SEGMENT_EXCHANGE = range(5)
MOVE_COUNT = 5
_LONGEST_SEGMENT = 3


@inlined
def _link(search: Search, one: int, position: int, other: int, onto: int) -> float:
    """The bound on an arc from a position of one route to a position of another."""
    network, nodes = search.network, search.bounds.nodes
    return network.cost[
        network.matrix[fleet_of(search, one)], nodes[one, position], nodes[other, onto]
    ]


@inlined
def _allowance(search: Search, one: int, other: int) -> float:
    """How far the two routes' bounds may rise before the move is sure to miss the threshold."""
    if search.excess > 0.0:
        return math.inf
    routes, bound = search.routes, search.bounds.bound
    allowance = leeway(search) + routes.cost[one] - bound[one]
    return allowance + (routes.cost[other] - bound[other] if other != one else 0.0)


@inlined
def _splice_change(
    search: Search, route: int, first: int, size: int, source: int, start: int, count: int
) -> float:
    """What it adds to put `count` stops of `source` in the place of `size` stops of `route`."""
    arcs = search.bounds.arc_cost[route]
    removed = arcs[first - 1] + (arcs[first + size - 1] if size else 0.0)
    if count == 0:
        if size == search.routes.length[route]:
            removed += search.network.route_cost[
                fleet_of(search, route), search.routes.period[route]
            ]
        return _link(search, route, first - 1, route, first + size) - removed
    added = _link(search, route, first - 1, source, start)
    return added + _link(search, source, start + count - 1, route, first + size) - removed


@compiled
def _exchange(
    search: Search, one: int, first: int, size: int, other: int, start: int, count: int
) -> bool:
    """Exchange two stretches, of which the second may be empty."""
    length, other_length = search.routes.length[one], search.routes.length[other]
    if first + size > length + 1 or start + count > other_length + 1 or start < 1:
        return False
    if one == other and not (first + size < start or start + count < first):
        return False
    change = _splice_change(search, one, first, size, other, start, count)
    change += _splice_change(search, other, start, count, one, first, size)
    if change >= _allowance(search, one, other):
        return False
    if one == other:
        if start < first:
            first, size, start, count = start, count, first, size
        end = stage(search, 0, one, 1, first - 1, False)
        end = stage(search, end, one, start, start + count - 1, False)
        end = stage(search, end, one, first + size, start - 1, False)
        end = stage(search, end, one, first, first + size - 1, False)
        middle = end = stage(search, end, one, start + count, length, False)
    else:
        gained = load_between(search, other, start, start + count - 1)
        gained -= load_between(search, one, first, first + size - 1)
        if not -search.bounds.spare[other] <= gained <= search.bounds.spare[one]:
            return False
        middle = stage(search, 0, one, 1, first - 1, False)
        middle = stage(search, middle, other, start, start + count - 1, False)
        middle = stage(search, middle, one, first + size, length, False)
        end = stage(search, middle, other, 1, start - 1, False)
        end = stage(search, end, one, first, first + size - 1, False)
        end = stage(search, end, other, start + count, other_length, False)
    begin_step(search)
    return conclude(search, rewrite(search, one, middle, other if other != one else -1, end))


@inlined
def _reverse(search: Search, route: int, before: int, last: int) -> bool:
    """Turn round the stops after `before`, up to `last`."""
    arcs = search.bounds.arc_cost[route]
    change = _link(search, route, before, route, last) + _link(
        search, route, before + 1, route, last + 1
    )
    if last - before < 2 or change - arcs[before] - arcs[last] >= _allowance(search, route, route):
        return False
    end = stage(search, 0, route, 1, before, False)
    end = stage(search, end, route, before + 1, last, True)
    end = stage(search, end, route, last + 1, search.routes.length[route], False)
    begin_step(search)
    return conclude(search, rewrite(search, route, end, -1, end))


@compiled
def _exchange_tails(search: Search, one: int, cut: int, other: int, at: int, crossed: bool) -> bool:
    bounds = search.bounds
    gained = -load_between(search, one, cut + 1, search.routes.length[one])
    if crossed:
        change = _link(search, one, cut, other, at) + _link(search, one, cut + 1, other, at + 1)
        gained += load_between(search, other, 1, at)
    elif can_link(search, one, cut, other, at) and can_link(search, other, at, one, cut):
        change = _link(search, one, cut, other, at + 1) + _link(search, other, at, one, cut + 1)
        gained += load_between(search, other, at + 1, search.routes.length[other])
    else:
        return False
    change -= bounds.arc_cost[one, cut] + bounds.arc_cost[other, at]
    if (
        change >= _allowance(search, one, other)
        or not -bounds.spare[other] <= gained <= bounds.spare[one]
    ):
        return False
    begin_step(search)
    return conclude(search, swap_tails(search, one, cut, other, at, crossed))


@compiled
def try_move(search: Search, move: int, job: int, neighbour: int) -> bool:
    one = route_holding(search, job, -1)
    other = route_holding(search, neighbour, search.routes.period[one]) if one >= 0 else -1
    search.effort += 5
    if other < 0:
        return False
    here, there = position_of(search, one, job), position_of(search, other, neighbour)
    side = below(search, 2)
    if move == REVERSAL and one == other:
        return _reverse(search, one, min(here, there) - side, max(here, there) - side)
    if move == REVERSAL:
        return _exchange_tails(search, one, here - side, other, there - side, True)
    if move == TAIL_EXCHANGE:
        return one != other and _exchange_tails(
            search, one, here - side, other, there - 1 + side, False
        )
    size, count = 1, int(move == SWAP)
    if move == SEGMENT_EXCHANGE:
        size, count = 1 + below(search, _LONGEST_SEGMENT), below(search, _LONGEST_SEGMENT + 1)
    # The job's stretch lands just after the neighbour, or just before it.
    first, start = (here, there + 1) if side else (here - size + 1, there - count)
    return first >= 1 and _exchange(search, one, first, size, other, start, count)
