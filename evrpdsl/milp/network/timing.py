"""When each stop can start: its windows, narrowed along the legs and closed by a horizon."""

import math
from typing import Any

import numpy as np
from attrs import frozen

from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.graph import LOADINGS, StopGraph
from evrpdsl.milp.network.horizon import horizon_of

_ROUNDS = 6  # each round leaves the bounds valid, so any number will do


@frozen
class Timing:
    earliest: Any  # by stop; above `latest` for a stop that cannot be made
    latest: Any
    quickest: Any  # by leg
    longest_charge: Any  # by stop
    is_complete: bool  # no plan that matters is lost to the horizon

    @property
    def horizon(self) -> float:
        return float(self.latest.max(initial=0))


def timing_of(graph: StopGraph, criteria: Criteria) -> Timing:
    problem, stops = graph.problem, graph.stops
    quickest = graph.along_legs("time")
    earliest = np.array([stop.windows[0][0] for stop in stops], float)
    latest = np.array([stop.windows[-1][1] for stop in stops], float)
    latest[graph.where(*LOADINGS)] -= graph.service[graph.where(*LOADINGS)]
    for s in graph.where("departure"):
        if (departure := problem.fleets[graph.fleet[s]].departure) is not None:
            earliest[s] = max(earliest[s], departure - graph.service[s])
            latest[s] = min(latest[s], departure - graph.service[s])
    latest = np.minimum(latest, _closing_times(graph, latest)[graph.group])
    shortest_charge, longest_charge = np.zeros((2, len(stops)))
    for s, charger in graph.chargers.items():
        shortest_charge[s] = charger.fixed_time
        longest_charge[s] = charger.fixed_time + charger.times[-1]
    beside = np.maximum(graph.service, shortest_charge)  # a reload charges while it loads
    hop = np.where(graph.kind == "station", graph.service + shortest_charge, beside)[graph.tail]
    hop = hop + quickest
    earliest, latest = _narrowed(graph, earliest, latest, hop)
    last_start, horizon, is_sure = horizon_of(graph, criteria, graph.service + longest_charge)
    is_complete = is_sure or bool(np.all(latest < math.inf))
    if not is_sure:
        horizon = max(horizon, latest[np.isfinite(latest)].max(initial=0))
    latest = np.where(graph.kind == "departure", np.minimum(latest, last_start), latest)
    earliest, latest = _narrowed(graph, earliest, np.minimum(latest, horizon), hop)
    latest = np.maximum(latest, -1.0)
    return Timing(np.minimum(earliest, latest + 1), latest, quickest, longest_charge, is_complete)


def _closing_times(graph: StopGraph, latest: Any) -> Any:
    """For each group, when its last route must have ended."""
    last = {kind: np.full(len(graph.groups), -np.inf) for kind in ("departure", "end")}
    for kind, times in last.items():
        np.maximum.at(times, graph.group[graph.where(kind)], latest[graph.where(kind)])
    shifts = np.array([graph.problem.fleets[group.fleet].shift for group in graph.groups])
    return np.minimum(last["end"], np.maximum(last["departure"], 0.0) + shifts)


def _narrowed(graph: StopGraph, earliest: Any, latest: Any, hop: Any) -> tuple[Any, Any]:
    for _ in range(_ROUNDS):
        reached = np.where(graph.kind == "departure", -np.inf, np.inf)
        np.minimum.at(reached, graph.head, earliest[graph.tail] + hop)
        in_time = np.where(graph.kind == "end", np.inf, -np.inf)
        np.maximum.at(in_time, graph.tail, latest[graph.head] - hop)
        earliest, latest = np.maximum(earliest, reached), np.minimum(latest, in_time)
    return earliest, latest
