"""The plan's graph, groups, links and shared chargers, laid out for the engine."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import Any

import numpy as np

from evrpdsl.kernel.interface import UNLIMITED, Evaluator
from evrpdsl.kernel.native import Pool
from evrpdsl.kernel.plan.graph import (
    END,
    FROM_TASKS,
    ROUTE,
    SITE_INPUTS,
    Invariant,
    PlanGraph,
    adjacency,
)
from evrpdsl.model.problem import Charger, Problem
from evrpdsl.search.engine.plan_records import (
    BY_PLACE,
    BY_ROUTE,
    BY_TASK,
    FIRM,
    PROPAGATED,
    SOFT,
    UNGUIDED,
    ChangedRoutes,
    GraphArrays,
    Groups,
    Invariants,
    Links,
    Proposal,
    Push,
    Session,
    SharedChargers,
    TimeSlice,
)
from evrpdsl.search.engine.records import Jobs
from evrpdsl.search.setup.loading import load_function

_LARGE_GROUP = 40  # a larger one matters only if some of its jobs are optional
_MOST_ARGUMENTS = 64


def lay_out_graph(
    evaluator: Evaluator, jobs: Jobs, announce: Callable[[str], None]
) -> tuple[GraphArrays, Groups]:
    graph, sites = evaluator.split.graph, len(evaluator.problem.sites)
    if graph is None:
        return GraphArrays(), Groups()
    nodes = graph.nodes
    by_route = np.array([node.by_route for node in nodes])
    cell_count, width = int((~by_route).sum()), int(by_route.sum())
    readers: list[list[int]] = [[] for _ in nodes]
    leaves: dict[str, list[list[int]]] = defaultdict(lambda: [[] for _ in range(sites)])
    for number, node in enumerate(nodes):
        for source in node.inputs if node.program >= 0 else ():
            readers[source].append(number)
        for site in node.sites:
            leaves[node.side][site].append(number)
    groups, group_of = _groups(graph, evaluator.problem, jobs)
    guidance, roots = _guidance(graph, readers, sites)
    watched = np.flatnonzero((graph.site_nodes >= 0).any(axis=1))
    constraints = [number for number, node in enumerate(nodes) if node.is_constraint]
    figures = np.array(graph.figures, int).reshape(-1, 2)
    functions = [load_function(*function, announce) for function in graph.programs.functions]
    return GraphArrays(
        cell_count=cell_count,
        width=width,
        offset=np.where(by_route, cell_count + np.cumsum(by_route), np.cumsum(~by_route)) - 1,
        stride=width * by_route,
        **{
            name: [getattr(node, name) for node in nodes]
            for name in ("fold", "parent", "stage", "program", "is_constraint", "least")
        },
        readers=adjacency(readers),
        group=group_of,
        constraint_count=len(constraints),
        constraints=constraints,
        code=graph.programs.code,
        numbers=np.concatenate([np.zeros(0), *graph.programs.numbers]),
        tables=np.reshape(graph.programs.tables, (-1, 6)),
        functions=[function.address for function in functions],
        arities=[arity for _, arity in graph.programs.functions],
        has_arcs=not leaves.keys().isdisjoint(("from", "to")),
        at_visit=adjacency(leaves["visit"]),
        at_charge=adjacency(leaves["charge"]),
        into=adjacency(leaves["to"]),
        out_of=adjacency(leaves["from"]),
        guidance=guidance,
        roots=adjacency(map(sorted, roots)),
        in_use=graph.in_use,
        night_cost=graph.night_cost,
        measure_nodes=graph.measure_nodes,
        has_measures=(graph.measure_nodes >= 0).any(),
        watched_count=len(watched),
        watched=watched,
        site_nodes=graph.site_nodes,
        figure_count=len(figures),
        figure_nodes=figures[:, 0],
        figure_measures=figures[:, 1],
        has_binding_figures=(figures[:, 1] < 0).any(),
    ), groups


def _guidance(
    graph: PlanGraph, readers: list[list[int]], sites: int
) -> tuple[np.ndarray, list[set[int]]]:
    """By site: the constraints and costs that an insertion can try without pricing its route, and
    on how much of the insertion they depend."""
    nodes, violation = graph.nodes, len(graph.least_costs)

    @functools.cache
    def roots_above(number: int) -> frozenset[int]:
        node = nodes[number]
        if node.stage != FROM_TASKS:
            return frozenset()
        if 0 <= node.parent <= violation:
            return frozenset({number})
        above = [*readers[number], *([node.parent] if node.parent >= 0 else [])]
        return frozenset().union(*map(roots_above, above))

    roots = [set(roots_above(graph.in_use)) for _ in range(sites)]
    guidance = np.full(sites, BY_ROUTE if roots[0] else UNGUIDED)
    for number, node in enumerate(nodes):
        if node.side in ("from", "to") and roots_above(number):
            guidance[:] = BY_PLACE
        elif node.side == "visit" and roots_above(number):
            own = BY_ROUTE if node.parent < 0 or _reads_route(graph, node) else BY_TASK
            guidance[node.sites] = np.maximum(guidance[node.sites], own)
            for site in node.sites:
                roots[site] |= roots_above(number)
    return guidance, roots


def _reads_route(graph: PlanGraph, leaf: Invariant) -> bool:
    code = graph.programs.code
    instructions = takewhile(END.__ne__, (code[at] for at in range(leaf.program, len(code), 2)))
    return ROUTE in instructions or any("fleet" in table.axes for table in leaf.tables)


def _alike(leaf: Invariant, customers: list[int]) -> Iterator[frozenset[int]]:
    """The sets of jobs that an arc's leaf cannot tell apart, such as those of one zone."""
    random, marks = np.random.default_rng(0), np.zeros(len(customers))
    for table in leaf.tables:
        for axis, name in enumerate(table.axes):
            if name in ("from", "to"):
                rows = np.moveaxis(table.values, axis, 0)[customers].reshape(len(customers), -1)
                marks += (np.clip(rows, -1e9, 1e9) * random.random(rows.shape[1])).sum(axis=1)
    kinds, counts = np.unique(marks, return_counts=True)
    for kind in kinds[(counts > 1) & (counts <= _LARGE_GROUP)]:
        yield frozenset(np.flatnonzero(marks == kind).tolist())


def _groups(graph: PlanGraph, problem: Problem, jobs: Jobs) -> tuple[Groups, np.ndarray]:
    """The groups; and by node, the group that a constraint reads."""
    nodes, job_at = graph.nodes, {site: job for job, site in enumerate(problem.customers)}

    @functools.cache
    def members(number: int) -> frozenset[int]:
        node = nodes[number]
        own = (job_at[site] for site in node.sites if site in job_at)
        return frozenset(own).union(*map(members, node.inputs))

    numbers: dict[frozenset[int], int] = {}
    group_of = np.full(len(nodes), -1)
    for number, node in enumerate(nodes):
        # A constraint, a cost, or a term of a long sum.
        is_root = 0 <= node.parent <= len(graph.least_costs)
        if is_root or (node.parent >= 0 and len(nodes[node.parent].inputs) > 1):
            own = members(number)
            if own and (len(own) <= _LARGE_GROUP or jobs.is_optional[list(own)].any()):
                group_of[number] = numbers.setdefault(own, len(numbers))
        if node.side in ("from", "to") and len(node.sites) > _LARGE_GROUP:
            for own in _alike(node, list(job_at)):
                numbers.setdefault(own, len(numbers))
    of_job: list[list[int]] = [[] for _ in range(jobs.count)]
    leader, smallest = np.arange(jobs.count), np.full(jobs.count, -1)
    for own in sorted((own for own in numbers if len(own) > 1), key=len, reverse=True):
        leader[list(own)], smallest[list(own)] = min(own), numbers[own]
        for job in own:
            of_job[job].append(numbers[own])
    return Groups(
        count=len(numbers),
        jobs=adjacency(map(sorted, numbers)),
        of_job=adjacency(of_job),
        smallest=smallest,
        leader=leader,
    ), group_of


def _changed_routes(slots: int) -> ChangedRoutes:
    return ChangedRoutes(routes=np.zeros(slots, np.int32), has_route=np.zeros(slots, np.int32))


def new_invariants(
    evaluator: Evaluator, graph: GraphArrays, groups: Groups, slots: int
) -> Invariants:
    problem = evaluator.problem
    objectives, measures = len(problem.objectives), len(evaluator.measures)
    slopes, nodes = np.zeros((measures, objectives)), graph.cell_count + graph.width
    room = 2 * (len(evaluator.tasks.site) + slots + len(problem.fleets) * len(problem.depots))
    always = {"slopes": slopes, "proposal_room": room, "proposals": Pool(Proposal, room)}
    if not nodes:
        return Invariants(values=np.zeros(objectives), **always)
    cells = graph.cell_count + graph.width * slots
    return Invariants(
        values=np.zeros(cells),
        counts=np.zeros(cells, np.int32),
        changed=_changed_routes(slots),
        bases=np.full(slots, -1),
        held_count=np.zeros(slots, np.int32),
        held=np.zeros((slots, graph.width), np.int32),
        tried=np.zeros(slots),
        changes=np.zeros(slots),
        strictness=1.0,
        letdowns=np.ones(groups.count),
        **always,
        stack=np.zeros(len(graph.code) + 2),
        arguments=np.zeros(_MOST_ARGUMENTS),
        **{
            name: np.zeros(nodes)
            for name in (
                *("penalties", "streaks", "met", "met_values", "met_nodes", "queue", "queued"),
                *("log_cells", "log_values", "log_counts", "logged"),
            )
        },
    )


def new_links(evaluator: Evaluator, slots: int) -> Links:
    graph, tasks = evaluator.split.graph, evaluator.tasks
    pairs = graph.links if graph else ()
    links = [link for link, _ in pairs]
    visits: dict[tuple[int, int], int] = {}
    source = [visits.setdefault(link.source[:2], len(visits)) for link in links]
    target = [visits.setdefault(link.target[:2], len(visits)) for link in links]
    lists: dict[str, list[list[int]]] = {name: [[] for _ in visits] for name in ("out_of", "into")}
    for number, (one, other) in enumerate(zip(source, target, strict=True)):
        lists["out_of"][one].append(number)
        lists["into"][other].append(number)
    kinds = [
        SOFT
        if not link.is_firm
        else FIRM
        if link.source.is_arrival or link.target.is_arrival
        else PROPAGATED
        for link in links
    ]
    keys = zip(tasks.site.tolist(), tasks.period.tolist(), strict=True)
    room = (
        1
        << (
            4 * len(tasks.site) + 8 * len(links) + min(len(links), 300) ** 2 // 16 + 64
        ).bit_length()
    )
    return Links(
        count=len(links),
        enforced=bool(links),
        has_soft=SOFT in kinds,
        source=source,
        target=target,
        lag=[link.lag for link in links],
        kind=kinds,
        from_arrival=[link.source.is_arrival for link in links],
        to_arrival=[link.target.is_arrival for link in links],
        node=[node for _, node in pairs],
        tries=np.zeros(len(links)),
        visit_count=len(visits),
        **{name: adjacency(own) for name, own in lists.items()},
        route=np.zeros(len(visits)),
        position=np.zeros(len(visits)),
        visit=np.where(tasks.request < 0, [visits.get(key, -1) for key in keys], -1),
        changed=_changed_routes(slots),
        delayed=_changed_routes(slots),
        ruined=np.zeros(slots),
        room=room,
        queue=Pool(Push, room),
        log=Pool(Push, room),
        anchor=-1,
        tried_visit=-1,
    )


def new_chargers(evaluator: Evaluator, slots: int, most_sessions: int) -> SharedChargers:
    problem, graph = evaluator.problem, evaluator.split.graph
    sites = problem.sites
    figures = np.zeros((len(sites), len(SITE_INPUTS)))
    if graph is None or not ((graph.site_nodes[:, 1:] >= 0).any() or graph.night_cost >= 0):
        return SharedChargers(figures=figures)

    def by_site(name: str, absent: Any) -> list[Any]:
        values = (getattr(site, name, None) for site in sites)
        return [absent if value is None else value for value in values]

    facilities = list(problem.facilities)
    place = np.zeros(len(sites), int)
    place[facilities] = range(len(facilities))
    chargers = [
        [fleet.chargers.get(site) or fleet.depot_chargers.get(site) for site in facilities]
        for fleet in problem.fleets
    ]
    points = max((len(c.levels) for own in chargers for c in own if c), default=2)
    curves = np.array([[_curve(charger, points) for charger in own] for own in chargers])
    profiles = by_site("price", None)
    steps = max((len(profile.times) for profile in profiles if profile), default=1)
    times, prices = np.zeros((2, len(sites), steps))
    for site, profile in enumerate(profiles):
        if profile:
            times[site, : len(profile.times)] = profile.times
            prices[site, : len(profile.times)] = profile.values
    slices = 2 * slots + 4 * steps + 4
    return SharedChargers(
        active=True,
        day=problem.day,
        is_circular=any(by_site("overnight", False)),
        is_shared=(graph.site_nodes[:, 1:] >= 0).any(axis=1),
        min_plugs=by_site("min_plugs", 0),
        max_plugs=np.minimum(by_site("max_plugs", UNLIMITED), UNLIMITED),
        grid=by_site("grid", math.inf),
        overnight=by_site("overnight", False),
        price_count=[len(profile.times) if profile else 0 for profile in profiles],
        price_times=times,
        prices=prices,
        price_period=[profile.period if profile else math.inf for profile in profiles],
        place=place,
        power=[[_most_power(charger) for charger in own] for own in chargers],
        curve_levels=curves[:, :, 0],
        curve_times=curves[:, :, 1],
        point_count=points,
        initial=[fleet.battery.initial if fleet.battery else 0.0 for fleet in problem.fleets],
        has_stations=any(fleet.chargers or fleet.max_trips != 1 for fleet in problem.fleets),
        session_room=most_sessions,
        sessions=Pool(Session, most_sessions),
        first_session=np.full(len(sites), -1),
        limit=np.zeros(len(sites)),
        figures=figures,
        night_costs=np.zeros(slots),
        stays=Pool(Session, slots),
        free_from=np.zeros(slots),
        slice_room=slices,
        slices=Pool(TimeSlice, slices),
        slice_order=np.zeros(slices),
    )


def _curve(charger: Charger | None, points: int) -> np.ndarray:
    """Its levels and its times, padded. Where a vehicle cannot charge, that takes for ever."""
    levels, times = (charger.levels, charger.times) if charger else ((0.0, 1e30), (0.0, 1e60))
    return np.pad([levels, times], ((0, 0), (0, points - len(levels))), "edge")


def _most_power(charger: Charger | None) -> float:
    if charger is None:
        return 0.0
    amounts, times = np.diff(charger.levels), np.diff(charger.times)
    return float((amounts[times > 0] / times[times > 0]).max(initial=0.0))
