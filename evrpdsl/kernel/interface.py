"""The contract between the generic search and a generated evaluator.

The search decides which tasks each route holds, and in which order. The evaluator decides the
rest of a route: stations, charge amounts, speeds, waiting and the end depot.

A route is summed up in *measures*. With L objectives, all turned so that less is better:

- measure k < L is the part of objective k that adds up over routes, with its tasks' stock;
- measure L is the *shortfall*: by how much the route misses rules that more tasks could mend, such
  as a least number of stops. Any other broken rule makes the route impossible;
- further measures are the route's parts of aggregates that the plan's graph reads (see `plan/`).

Objective k of a plan is `constant[k]`, plus measure k of each route, plus `opening_cost[k]` of each
open site and `unserved_cost[k]` of each customer left out, plus node k of the graph.
"""

from collections.abc import Sequence
from typing import Protocol

from attrs import frozen

from evrpdsl.kernel.analysis.measures import Measure as Measure
from evrpdsl.kernel.analysis.tasks import Ints as Ints
from evrpdsl.kernel.analysis.tasks import Tasks as Tasks
from evrpdsl.kernel.native import Entry, Floats1, Floats2, Ints1, Record
from evrpdsl.kernel.plan.split import ProblemSplit
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Tour

UNLIMITED = 1 << 20  # as `Query.room`


class Query(Record):
    """One worker's questions to the evaluator, and the answers."""

    # Read by `evaluate`.
    fleet: int
    depot: int  # site
    period: int
    length: int  # 0 is an idle route
    tasks: Ints1
    shares: Floats1  # by position; read only if some customer is split
    weights: Floats1  # by measure, none negative; `evaluate` minimises the weighted sum
    # By site: how often this route may stop at a station or end at a depot. It is the only word on
    # `max_visits`, which reloads do not count against. It is below 0 for a site that is closed.
    room: Ints1
    supply: Floats2  # [site, dimension]: what a fleet with trips may still load at each depot
    cutoff: float  # a route that costs more may be answered with inf
    epoch: int  # changes whenever `weights` or `room` do, so that remembered work can be dropped
    # Read only where routes are timed together (`Analysis.coordinated`).
    opens: Floats1  # by position, from the depot at 0: a further window for the start of the stop
    closes: Floats1
    block_count: int
    block_sites: Ints1  # no stop that charges there may start strictly inside the block's interval
    block_starts: Floats1
    block_ends: Floats1
    final: float  # the least battery level at the end, if that is above the fleet's own
    figures: Floats1  # of the rest of the plan; `Variable("route", "figure", k)` reads one
    tracing: bool  # fill `stops`
    # Written by `evaluate`, when its answer is finite.
    measures: Floats1
    overhead: float  # the time that stations and reloads add, with the detours to them
    site_count: int
    sites: Ints1  # each station stop and reload, then the end depot if there is one
    trip_count: int  # written only where some fleet has trips
    trip_firsts: Ints1  # how many tasks come before each trip
    trip_depots: Ints1
    stop_count: int
    stops: Floats2  # [stop, one of `columns`], from the first depot to the end
    # `evaluate` adds its work to this, in units of about ten nanoseconds, without reading a clock.
    effort: int


@frozen(kw_only=True)
class TimeEstimates:
    """About what a fleet pays for the time that its bounds leave out. These only guide a search."""

    wage: float  # for a unit of waiting
    drain: float = 0.0  # the energy for a unit of `arc_time`
    battery: float = 0.0  # what it can use without charging
    energy_price: float = 0.0  # for a unit beyond that, if it is charged during a wait
    slow_price: float = 0.0  # and if that holds the vehicle up
    pause: float = 0.0  # its longest break that has a window
    pause_opens: float = 0.0
    pause_closes: float = 0.0


@frozen(kw_only=True, eq=False)
class RunningLimit:
    """On what a route's arcs and tasks have added up to, at each task and at its end."""

    arc_use: Floats  # by site: the least, on the direct way
    task_use: Floats
    task_room: Floats  # once it is served
    end_room: float


@frozen(kw_only=True, eq=False)
class FleetBounds:
    """A relaxation of one fleet's routes, which the search checks in constant time.

    A route costs at least `route_cost`, plus `task_cost` of its tasks, plus `arc_cost` from its
    depot through its tasks to the cheapest end depot. Matrices are by site and allow for going by
    way of stations; fleets share one array where they can.
    """

    route_cost: Floats  # [period]
    task_cost: Floats  # inf if this fleet may not serve it; for a split customer, of any visit
    arc_cost: Floats  # inf if there is no way
    # A route is impossible if, at these times, it misses the windows below, its depots' outermost
    # windows or its fixed departure, or if driving and service alone exceed the shift. None if
    # none of these can bind.
    arc_time: Floats | None
    time_estimates: TimeEstimates
    load_shares: Floats  # [dimension]: about by what share a unit aboard raises `arc_cost`
    running_limits: tuple[RunningLimit, ...]
    capacity: Floats  # [column]: for the load dimensions, then the columns of `Bounds.usage`
    max_trips: int = 1  # or UNLIMITED; `capacity` is that of all trips together
    trip_capacity: Floats | None = None  # [dimension], if it has trips
    ride_cost: float = 0.0  # about what a unit of ride time costs; it only orders the trials


@frozen(kw_only=True, eq=False)
class Bounds:
    fleets: tuple[FleetBounds, ...]
    earliest: Floats  # [task]: of the start, tightened by ride limits
    latest: Floats
    release: Floats  # [task]: its trip's loading starts no earlier
    usage: Floats  # [task, column]: users' own limits on a sum over a route's visits
    # The relaxation is the whole truth: it gives each route's cost and tells whether it is
    # possible, and no route's choice of stations or end depot matters to another.
    exact: bool


class Evaluator(Protocol):
    """A problem's compiled evaluator."""

    problem: Problem
    tasks: Tasks
    measures: tuple[Measure, ...]
    constant: Floats  # [objective]
    opening_cost: Floats  # [objective, site]
    unserved_cost: Floats  # [objective, site]
    split: ProblemSplit
    has_shortfall: bool  # some route may have a shortfall
    evaluate: Entry  # the least weighted cost of the route, or inf

    def new_worker(self) -> tuple[Query, Record]:
        """A query with all its arrays, and the record to call `evaluate` with."""

    def bounds(self, weights: Sequence[float]) -> Bounds:
        """For these weights of the objectives, none negative."""

    def tour(self, worker: Record) -> Tour | None:
        """The route in the worker's query with every decision made, as `evaluate` costs it."""
