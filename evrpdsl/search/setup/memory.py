"""The arrays of one worker's `Search` record."""

import numpy as np

from evrpdsl.kernel.columns import LOAD
from evrpdsl.kernel.interface import UNLIMITED
from evrpdsl.kernel.native import Pool, Record
from evrpdsl.search.engine.alns import THOROUGH_WIDTH
from evrpdsl.search.engine.plan_records import MOST_BLOCKS, PartRequest
from evrpdsl.search.engine.records import (
    Candidates,
    FrontPoints,
    Journal,
    RouteBounds,
    RouteCache,
    Routes,
    Search,
    SearchNetwork,
    Spot,
    Trips,
    TripStop,
)
from evrpdsl.search.setup.defaults import NEARBY
from evrpdsl.search.setup.instance import Instance
from evrpdsl.search.setup.plan import new_chargers, new_invariants, new_links

_CACHE_ENTRIES = 1 << 18
_CACHE_SITES = 8


def _ints(*shape: int) -> np.ndarray:
    """Zeros, which take no memory until they are written."""
    return np.zeros(shape, np.int32)


def _longest_route(instance: Instance, network: SearchNetwork) -> int:
    jobs = instance.jobs
    longest = jobs.count + int(jobs.is_request.sum())
    if jobs.has_splits or jobs.has_requests or not len(network.delivery):
        return longest
    lightest_first = np.cumsum(np.sort(network.delivery, axis=0), axis=0)
    return min(longest, int((lightest_first <= network.capacity.max(axis=0)).all(axis=1).sum()))


def allocate(instance: Instance, network: SearchNetwork, detailed: bool) -> tuple[Search, Record]:
    """The record, and the evaluator's own, which must be kept alive beside it."""
    evaluator, jobs, sites = instance.evaluator, instance.jobs, instance.sites
    slots, longest = instance.slot_count, _longest_route(instance, network)
    stops, tasks = longest + 3, len(jobs.job)
    measures, objectives = len(evaluator.measures), len(instance.problem.objectives)
    site_limit = min(stops * sites.tracked_count, 4 * stops + sites.tracked_count)
    query, workspace = evaluator.new_worker()
    query.room[:] = UNLIMITED
    graph, plan = instance.graph, evaluator.split.graph
    query.figures = np.zeros(graph.figure_count)
    is_coordinated = bool(plan and plan.coordinated)
    has_other_stops = any(f.chargers or f.max_trips != 1 for f in instance.problem.fleets)
    stop_limit = is_coordinated * (stops + has_other_stops * (3 * stops + 32))
    has_trips = bool((network.max_trips > 1).any() or network.release.any())
    blocks = (slots, MOST_BLOCKS * is_coordinated)

    def by_stop(needed: bool = True) -> np.ndarray:
        return np.zeros((slots, stops if needed else 0))

    def routes() -> Routes:
        return Routes(
            **{
                name: _ints(slots)
                for name in ("base", "period", "length", "stale", "weight_row", "site_count")
            },
            tasks=_ints(slots, stops),
            shares=by_stop(jobs.has_splits),
            reloads=_ints(slots, stops * has_trips),
            cost=np.zeros(slots),
            shortfall=np.zeros(slots),
            overhead=np.zeros(slots),
            measures=np.zeros((slots, measures)),
            sites=_ints(slots, site_limit),
            goods=np.zeros((slots, sites.depot_count * sites.limits_supply, jobs.dimensions)),
            **{name: _ints(slots) for name in ("held", "block_count", "stop_count")},
            opens=by_stop(is_coordinated),
            closes=by_stop(is_coordinated),
            block_sites=_ints(*blocks),
            block_starts=np.zeros(blocks),
            block_ends=np.zeros(blocks),
            final=np.zeros(slots),
            figures=np.zeros((slots, graph.figure_count)),
            stops=np.zeros((slots, stop_limit, LOAD + jobs.dimensions)),
        )

    def journal() -> Journal:
        by_job = {name: _ints(jobs.count) for name in ("jobs", "has_job", "was_absent")}
        return Journal(saved=routes(), routes=_ints(slots), has_route=_ints(slots), **by_job)

    entries = 1 if network.exact else _CACHE_ENTRIES
    search = Search(
        jobs=jobs,
        bases=instance.bases,
        sites=sites,
        network=network,
        query=query,
        evaluate=evaluator.evaluate.address,
        **{name: part.address for name, part in instance.parts.items()},
        request=PartRequest(),
        graph=graph,
        groups=instance.groups,
        invariants=new_invariants(evaluator, graph, instance.groups, slots),
        links=new_links(evaluator, slots),
        chargers=new_chargers(evaluator, slots, 4 * tasks + 32 * slots),
        is_coordinated=is_coordinated,
        always_traces=is_coordinated and not has_other_stops,
        traces=is_coordinated and not has_other_stops,
        stop_limit=stop_limit,
        kept_extras=np.zeros(objectives),
        best_extras=np.zeros(objectives),
        focus=-1,
        only_base=-1,
        base_visits=_ints(instance.bases.count),
        base_costs=np.zeros(instance.bases.count),
        evaluator=workspace.address,
        objective_count=objectives,
        measure_count=measures,
        detailed=detailed,
        cache=RouteCache(
            mask=entries - 1,
            site_limit=_CACHE_SITES,
            keys=np.zeros(entries, np.int64),
            costs=np.zeros(entries),
            cutoffs=np.zeros(entries),
            overheads=np.zeros(entries),
            measures=np.zeros((entries, measures)),
            site_count=_ints(entries),
            sites=_ints(entries, _CACHE_SITES),
            trip_count=_ints(entries * has_trips),
            trips=_ints(entries * has_trips, _CACHE_SITES, 2),
        ),
        routes=routes(),
        bounds=RouteBounds(
            **{name: np.zeros(slots) for name in ("bound", "busy", "waiting", "spare", "markup")},
            **{name: np.zeros(slots) for name in ("driving", "time_cost", "waiting_cost")},
            **{name: by_stop(network.timed) for name in ("head_wanted", "tail_wanted")},
            delay_rate=by_stop(network.timed),
            **{name: by_stop(network.timed) for name in ("arc_time", "leave", "latest")},
            load=np.zeros((slots, network.columns)),
            position=_ints(jobs.count),
            nodes=_ints(slots, stops),
            arc_cost=by_stop(),
            **{
                name: by_stop(network.timed)
                for name in ("head_busy", "head_latest", "tail_busy", "tail_end")
            },
            **{
                name: np.zeros((slots, stops if jobs.has_pickups else 0, network.columns))
                for name in ("aboard", "head_peak", "tail_peak")
            },
            **{
                name: np.zeros((slots, stops, network.end_room.shape[1]))
                for name in ("level", "level_slack")
            },
            head_cost=by_stop(),
            share_aboard=by_stop(),
            load_cost=np.zeros(slots),
            riders=_ints(slots, stops),
            ride_slack=by_stop(jobs.has_requests),
        ),
        trips=Trips(
            active=has_trips,
            **{name: _ints(slots) for name in ("is_known", "count")},
            **{name: np.zeros(slots) for name in ("cost", "driving", "idle_cost")},
            width=2 * stops,
            stops=Pool(TripStop, slots * 2 * stops * has_trips),
            first=_ints(slots, stops * has_trips),
            **{
                name: np.zeros((slots, stops * has_trips, network.columns))
                for name in ("delivery", "pickup")
            },
        ),
        slot_count=slots,
        longest_route=longest,
        site_limit=site_limit,
        **{name: _ints(slots) for name in ("slots", "slot_rank", "gap")},
        **{
            name: _ints(jobs.count)
            for name in ("route_of", "absent", "absent_rank", "queue", "queued")
        },
        **{name: np.zeros(jobs.count, np.int64) for name in ("ejected", "replanned", "dropped")},
        **{name: journal() for name in ("step", "since_best", "since_shake")},
        fleet_use=_ints(jobs.periods, instance.bases.fleets),
        holds=_ints(jobs.count, slots if jobs.multiple_visits else 0),
        site_stops=_ints(jobs.periods, sites.count),
        site_use=_ints(sites.count),
        shipped=np.zeros((jobs.periods, sites.count, jobs.dimensions)),
        archive=FrontPoints(
            **{
                name: np.zeros(objectives)
                for name in ("resolution", "limit", "slope", "least_excess", "values")
            },
            opening_cost=evaluator.opening_cost,
            unserved_cost=evaluator.unserved_cost,
        ),
        max_count=np.tile(instance.max_count, (jobs.periods, 1)),
        vehicle_price=np.zeros(instance.bases.fleets),
        route_limit=slots - 1,
        closed=_ints(sites.count),
        toggled=_ints(2),
        pending=_ints(tasks + jobs.count),
        pending_keys=np.zeros(tasks + jobs.count),
        owed=np.zeros(tasks),
        scanned=np.zeros(slots, np.int64),
        shortlist=_ints(slots + NEARBY),
        spots=Pool(Spot, 3 * slots + 2 * NEARBY),
        places=Candidates(
            **{name: _ints(THOROUGH_WIDTH) for name in ("route", "position", "second")},
            estimate=np.zeros(THOROUGH_WIDTH),
            share=np.zeros(THOROUGH_WIDTH),
        ),
        spare_reloads=_ints(2 * stops),
        spare_tasks=_ints(2 * stops),
        spare_shares=np.zeros(2 * stops),
        path_cost=np.zeros(jobs.periods + 1),
        path_next=_ints(jobs.periods + 1),
    )
    return search, workspace
