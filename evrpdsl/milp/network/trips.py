"""How many trips a vehicle has room for in the model, each a copy of its stops.

A trip that serves somebody needs a job, so those are few. An empty trip can pay too: the vehicle
may reload only to charge, or to take a short cut. Where that cannot be ruled out, the model allows
a few, and says that it leaves out the rest.
"""

import numpy as np

from evrpdsl.analysis.algebra import ENERGY, TIME
from evrpdsl.analysis.structure import binding_expressions, is_static
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.roads import SLACK, RoadsOfFleet
from evrpdsl.model.expressions import Aggregate, Expression, Variable, walk
from evrpdsl.model.features import CLASSICAL, unlisted

# Of making one reload out of two in a row. If they charge, the charging moves in time.
SOUND_FOR = CLASSICAL | {"trips", "rules between visits", "release times", "breaks", "traffic"}
_SOUND_WHEN_CHARGING_FOR = CLASSICAL | {"trips", "rules between visits"}
GUESSED_EMPTY_TRIPS = 2


def useful_empty_trips(roads: RoadsOfFleet, criteria: Criteria, home: int) -> int | None:
    """The most that a route of the fleet from `home` can need; None if there is no telling."""
    problem, fleet, depots = roads.problem, roads.fleet, roads.fleet.reload_depots(home)
    if not depots:
        return 0
    charges = fleet.battery is not None and any(d in fleet.depot_chargers for d in depots)
    lines = [one.updates["reload"] for one in problem.resources if "reload" in one.updates]
    nodes = [node for expression in binding_expressions(problem) for node in walk(expression)]
    names = {node.name for node in nodes if isinstance(node, Variable) and node.scope == "trip"}
    by_trip = names or any(isinstance(node, Aggregate) and node.within_trip for node in nodes)
    summed: list[list[Expression]] = [
        [ENERGY],
        [TIME],
        *(criterion.per_arc for criterion in criteria.additive),
    ]
    at_stops = [roads.at_sites(criterion.per_stop) for criterion in criteria.additive]
    if np.min(at_stops, initial=0) < 0 or not criteria.monotone:
        return None
    if len(depots) > 1 or fleet.chargers:
        # The vehicle can drive past the reload that begins an empty trip, as another follows.
        may_pass = criteria.comparable and not (charges or lines or by_trip)
        is_detour = (_is_detour(roads, terms, depot) for terms in summed for depot in depots)
        return 2 if may_pass and all(is_detour) else None
    # Otherwise an empty trip in mid-route is two reloads in a row, which can be made one.
    (depot,) = depots
    if (
        unlisted(problem, _SOUND_WHEN_CHARGING_FOR if charges else SOUND_FOR)
        or not all(map(is_static, lines))
        or names & {"start", "end", "duration"}
        or (charges and by_trip)
        or any(roads.on_arcs(terms).low[depot, depot, 0] < 0 for terms in summed)
    ):
        return None
    leaves_in_step = problem.features.keys() & {"release times", "traffic"}
    first = charges or lines or depot != home or leaves_in_step
    last = charges or lines or fleet.end_depots(home) not in ((depot,), ())
    return bool(first) + bool(last)


def _is_detour(roads: RoadsOfFleet, terms: list[Expression], depot: int) -> bool:
    """Whether no way through the depot has less of the terms' sum than the direct road."""
    low, high = (end[..., 0] for end in roads.on_arcs(terms))
    np.fill_diagonal(high, np.maximum(high.diagonal(), 0.0))  # there, it stays where it is
    through = np.outer(roads.is_open[:, depot], roads.is_open[depot])
    direct = roads.is_open & (high <= low[:, depot, None] + low[depot] + SLACK)
    return bool(np.all(direct | ~through))
