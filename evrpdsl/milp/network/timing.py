"""When each stop can start: its windows, narrowed along the legs and closed by a horizon."""

import math
from typing import Any

import numpy as np
from attrs import frozen

from evrpdsl.milp.network.graph import LOADINGS, Graph

_ROUNDS = 6  # each round leaves the bounds valid, so any number will do
_GUESSED_WAIT = 4  # times the work of a whole plan


@frozen
class Timing:
    earliest: Any  # by stop; above `latest` for a stop that cannot be made
    latest: Any
    quickest: Any  # by leg
    longest_charge: Any  # by stop
    is_complete: bool  # no plan that matters is lost to the horizon


def timing_of(graph: Graph, extra_wait: float) -> Timing:
    """`extra_wait` is as in `Criteria`."""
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
    # Once the last window has opened, a moment at which no vehicle works can be cut out of a plan.
    openings = [stop.windows[-1][0] for stop in stops] + [f.departure or 0 for f in problem.fleets]
    openings += [customer.release for customer in problem.customers.values()]
    work = _most_work(graph, graph.service + longest_charge)
    horizon = max(*openings, 0.0) + work
    is_complete = math.isfinite(extra_wait) or bool(np.all(latest < math.inf))
    if math.isfinite(extra_wait):
        horizon += extra_wait * len({stop.slot for stop in stops})
    else:
        horizon = max(horizon + _GUESSED_WAIT * work, latest[np.isfinite(latest)].max(initial=0))
    earliest, latest = _narrowed(graph, earliest, np.minimum(latest, horizon), hop)
    latest = np.maximum(latest, -1.0)
    return Timing(np.minimum(earliest, latest + 1), latest, quickest, longest_charge, is_complete)


def _closing_times(graph: Graph, latest: Any) -> Any:
    """For each group, when its last route must have ended."""
    last = {kind: np.full(len(graph.groups), -np.inf) for kind in ("departure", "end")}
    for kind, times in last.items():
        np.maximum.at(times, graph.group[graph.where(kind)], latest[graph.where(kind)])
    shifts = np.array([graph.problem.fleets[group.fleet].shift for group in graph.groups])
    return np.minimum(last["end"], np.maximum(last["departure"], 0.0) + shifts)


def _narrowed(graph: Graph, earliest: Any, latest: Any, hop: Any) -> tuple[Any, Any]:
    for _ in range(_ROUNDS):
        reached = np.where(graph.kind == "departure", -np.inf, np.inf)
        np.minimum.at(reached, graph.head, earliest[graph.tail] + hop)
        in_time = np.where(graph.kind == "end", np.inf, -np.inf)
        np.maximum.at(in_time, graph.tail, latest[graph.head] - hop)
        earliest, latest = np.maximum(earliest, reached), np.minimum(latest, in_time)
    return earliest, latest


def _most_work(graph: Graph, staying: Any) -> float:
    """The most time that all vehicles together can spend driving, serving and charging."""
    slowness = [f.speeds[-1] / f.speeds[0] if f.speeds else 1.0 for f in graph.problem.fleets]
    slowest = graph.along_legs("time") * np.array(slowness)[graph.fleet[graph.tail]]
    return graph.most_along_legs(slowest + staying[graph.tail])
