"""The working memory of one worker. Most of it is never touched, and so never takes up room."""

from types import ModuleType

import numpy as np

from evrpdsl.kernel import records, workspaces
from evrpdsl.kernel.analysis.summary import Analysis
from evrpdsl.kernel.columns import LOAD
from evrpdsl.kernel.interface import UNLIMITED, Query
from evrpdsl.kernel.native import Pool, Record
from evrpdsl.kernel.routines.completion import MOST_COMPLETIONS
from evrpdsl.kernel.routines.detours import MOST_DETOURS
from evrpdsl.kernel.routines.heap import Heap

_BLOCKS = 16
_BREAKPOINTS = 512
_LABELS = 1 << 16
_VARIABLES = 600  # of a linear program
_PIECES = 2000
_SWITCHES = 200
MOST_TRIALS = 1000


def count_tasks(analysis: Analysis) -> int:
    """The most that one route can hold."""
    return len(analysis.problem.customers) + 2 * len(analysis.problem.requests)


def count_positions(analysis: Analysis) -> int:
    tasks = count_tasks(analysis)
    return tasks + 2 + (tasks + 1) * analysis.shape.trips


def count_stops(analysis: Analysis) -> int:
    positions = count_positions(analysis)
    return (
        positions
        + (3 * positions + 2 * len(analysis.problem.stations) + 32) * analysis.shape.stations
    )


def extra_trials(analysis: Analysis) -> int:
    """Small problems have few routes, and can afford to go through each one's choices of stops."""
    tasks = count_tasks(analysis)
    return 200 if tasks <= 4 else 64 if tasks <= 6 else 16 if tasks <= 9 else 0


def label_budget(analysis: Analysis, is_guide: bool) -> int:
    """Labels for each position, before only the most promising go on. Small problems get more."""
    shape = analysis.shape
    many_kinds = shape.speed_levels or shape.early or analysis.rules.firm or analysis.rules.mendable
    usual = 5 if is_guide else 20 if many_kinds else 200
    return int(usual * max(1.0, 40 / (count_tasks(analysis) + 2)) ** 2) + 50 * extra_trials(
        analysis
    )


def new_query(analysis: Analysis) -> Query:
    problem, measures = analysis.problem, len(analysis.measured.measures)
    sites, length = len(problem.sites), count_tasks(analysis) + 2
    return Query(
        tasks=np.zeros(length),
        shares=np.ones(length),
        weights=np.eye(measures)[0],
        room=np.full(sites, UNLIMITED),
        supply=np.full((sites, len(problem.dimensions)), np.inf),
        trip_firsts=np.zeros(length),
        trip_depots=np.zeros(length),
        figures=np.zeros(1 + max((v.dimension for v in analysis.variables), default=0)),
        cutoff=np.inf,
        opens=np.zeros(length),
        closes=np.full(length, np.inf),
        block_sites=np.zeros(_BLOCKS),
        block_starts=np.zeros(_BLOCKS),
        block_ends=np.zeros(_BLOCKS),
        measures=np.zeros(measures),
        stops=np.zeros((count_stops(analysis), LOAD + len(problem.dimensions))),
        sites=np.zeros(count_stops(analysis)),
    )


def new_route_memory(analysis: Analysis) -> dict[str, object]:
    problem, positions, stops = analysis.problem, count_positions(analysis), count_stops(analysis)
    pauses = analysis.shape.breaks * (2 * stops + 200)
    return {
        "positions": Pool(records.Position, positions).fill(energy_scale=1.0),
        "load": np.zeros((positions, len(problem.dimensions))),
        "stops": Pool(records.RouteStop, stops),
        "record": Pool(records.RouteStop, stops),
        "most_stops": stops,
        "trips": Pool(records.Trip, positions),
        "pauses": Pool(records.NotedPause, pauses),
        "recorded_pauses": Pool(records.NotedPause, pauses),
        "most_pauses": pauses,
        "levels": np.zeros((stops, 2, len(problem.resources))),
        "measures": np.zeros(len(analysis.measured.measures)),
    }


def new_roads(analysis: Analysis) -> workspaces.Roads:
    problem, positions = analysis.problem, count_positions(analysis)
    pairs, stations = len(problem.sites) ** 2 * len(problem.fleets), len(problem.stations)
    slots = 1 << int(np.clip(np.log2(pairs) + 2, 14, 18))
    detours = 4 * slots + MOST_DETOURS * positions
    return workspaces.Roads(
        roads=Pool(workspaces.Road, slots),
        road_mask=slots - 1,
        generation=1,
        detours=Pool(workspaces.Detour, detours),
        detour_room=detours,
        completions=Pool(workspaces.Completion, MOST_COMPLETIONS * positions),
        options=Pool(workspaces.Completion, MOST_DETOURS * positions),
        onward=np.zeros((positions, stations)),
        onward_chained=np.zeros((positions, stations)),
        viable=np.zeros(stations),
        before=np.zeros((stations, 3)),
        after=np.zeros((stations, 3)),
    )


def _new_heap(room: int) -> Heap:
    return Heap(room=room, priorities=np.zeros(room), items=np.zeros(room, np.int64))


def new_split(analysis: Analysis) -> workspaces.SplitGraph:
    problem, gaps = analysis.problem, count_tasks(analysis) + 1
    depots, dimensions, room = len(problem.depots), len(problem.dimensions), 4 * _LABELS
    return workspaces.SplitGraph(
        dimensions=dimensions,
        reads_shares=analysis.shape.split,
        room=room,
        depots=np.zeros(depots),
        gaps=Pool(workspaces.Gap, gaps),
        there=np.zeros((gaps, depots)),
        back=np.zeros((gaps, depots)),
        first_label=np.zeros(gaps * depots + 2),
        first_arc=np.zeros(gaps * depots + 2),
        labels=Pool(workspaces.SplitLabel, room),
        arcs=Pool(workspaces.SplitArc, room),
        paths=Pool(workspaces.SplitLabel, room),
        heap=_new_heap(room),
        picked_up=np.zeros(dimensions),
        peak=np.zeros(dimensions),
        used=np.zeros(len(analysis.rules.firm) + 1),
    )


def new_ready_times(analysis: Analysis) -> workspaces.ReadyTimes:
    problem = analysis.problem
    owners = (*(f.traffic for f in problem.fleets), *(s.price for s in problem.facilities.values()))
    profiles = [profile for profile in owners if profile and len(profile.times) > 1]
    changes = [profile.times[-1] for profile in profiles if profile.period == np.inf]
    changes += [rule.window[0] for fleet in problem.fleets for rule in fleet.breaks if rule.window]
    return workspaces.ReadyTimes(
        horizon=max(changes, default=0.0),
        period=max((p.period for p in profiles if p.period < np.inf), default=0.0),
        starts=np.zeros(_BREAKPOINTS),
        times=np.zeros(_BREAKPOINTS),
        room=_BREAKPOINTS,
    )


def new_labelling(module: ModuleType) -> Record:
    return module.Labelling(
        labels=Pool(module.Label, _LABELS + 1),
        room=_LABELS,
        heap=_new_heap(4 * _LABELS),
        scratch=Pool(records.RouteStop, 1),
        tried=np.zeros(2 * MOST_TRIALS, np.int64),
    )


def new_speed_program(analysis: Analysis) -> workspaces.SpeedProgram:
    stops = count_stops(analysis)
    return workspaces.SpeedProgram(
        legs=Pool(workspaces.ArcPace, stops),
        times=np.zeros((stops, 5)),
        costs=np.zeros((stops, 5)),
        segments=Pool(workspaces.Slowdown, 4 * stops),
    )


def new_simplex() -> workspaces.Simplex:
    rows, entries = 8 * _VARIABLES, 200 * _VARIABLES
    return workspaces.Simplex(
        most_size=_VARIABLES,
        value=np.zeros(_VARIABLES),
        reduced_cost=np.zeros(_VARIABLES),
        basis=np.zeros((_VARIABLES, _VARIABLES)),
        pivot_row=np.zeros(_VARIABLES),
        most_rows=rows,
        row_start=np.zeros(rows + 2, np.int32),
        row_limit=np.zeros(rows),
        columns=np.zeros(entries, np.int32),
        coefficients=np.zeros(entries),
        most_entries=entries,
    )


def new_probe(analysis: Analysis) -> workspaces.Probe:
    decisions = _VARIABLES // 2
    return workspaces.Probe(
        decides_waiting=analysis.shape.decides_waiting,
        decisions=Pool(workspaces.Decision, decisions),
        pieces=Pool(workspaces.Piece, _PIECES),
        most_pieces=_PIECES,
        slopes=np.zeros((_PIECES, decisions)),
        tangents=np.zeros((_PIECES, decisions)),
        switches=np.zeros(_SWITCHES),
        best_switches=np.zeros(_SWITCHES),
        most_switches=_SWITCHES,
    )
