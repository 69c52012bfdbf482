"""What the evaluator will most likely say of the routes that a step has changed.

A route's bound, its reloads and the costs of its time and load are known without asking. The rest,
such as detours to stations, is taken to be the same share of those as before the step: its
*markup*. A step that misses its threshold by this reckoning is dropped unasked. Each step draws how
far it trusts the markups, and some go by the bounds alone, so that no move is always overlooked.
"""

import math

from evrpdsl.kernel.native import compiled, inlined
from evrpdsl.search.engine.records import Search
from evrpdsl.search.engine.running_limits import keeps_limits
from evrpdsl.search.engine.sampling import uniform
from evrpdsl.search.engine.trips import cost_of_trips

_LEAST_TRUST = 0.7
_NEW_RELOADS = 0.5  # times the scale: what the evaluator may gain by placing the reloads anew


@inlined
def draw_trust(search: Search) -> None:
    search.trust = 0.0
    if not search.network.exact and uniform(search) < search.trust_chance:
        search.trust = 1.0 - (1.0 - _LEAST_TRUST) * uniform(search)


@inlined
def _known_cost(search: Search, route: int) -> float:
    bounds = search.bounds
    if not keeps_limits(search, route):
        return math.inf
    if search.follows_trips and search.routes.length[route] > 0:
        return bounds.bound[route] + cost_of_trips(search, route)
    return bounds.bound[route] + bounds.time_cost[route] + bounds.load_cost[route]


@compiled
def note_markup(search: Search, route: int) -> None:
    """Of a route that is about to be changed for the first time since it was priced."""
    search.bounds.markup[route] = 0.0
    if search.routes.base[route] >= 0:
        cost, known = search.routes.cost[route], _known_cost(search, route)
        if 0.0 < known < 0.25 * search.network.no_road and cost > 0.0:
            markup = cost / known - 1.0
            doubt = (1.0 - search.trust) * abs(markup)
            search.bounds.markup[route] = markup - doubt


@compiled
def unpriced_cost(search: Search, but: int) -> float:
    """What the stale routes but one are expected to cost above their bounds."""
    routes, step = search.routes, search.step
    cost = -_NEW_RELOADS * search.scale if search.follows_trips else 0.0
    for entry in range(step.route_count):
        route = step.routes[entry]
        if routes.base[route] >= 0 and routes.stale[route] and route != but:
            cost += _known_cost(search, route) * (1.0 + search.bounds.markup[route])
            cost -= routes.cost[route]
    return max(cost, 0.0)
