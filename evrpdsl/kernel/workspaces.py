"""The working memory of the routines: Split, departures, detours, speeds and the optimiser."""

from evrpdsl.kernel.native import Floats1, Floats2, Ints1, Pool, Record
from evrpdsl.kernel.routines.heap import Heap


class Gap(Record):
    """The way to one of the query's tasks, or to its end, as Split sees it."""

    row: int
    site: int
    may_reload: bool
    cost: float  # of the direct way
    time: float
    least: float  # with or without a reload
    rest: float  # the sum of that over the later gaps


class SplitLabel(Record):
    """A path from the source, with its earliest time; or one to the sink, with its latest."""

    node: int
    parent: int
    next: int  # at the same node
    cost: float
    time: float
    trips: int


class SplitArc(Record):
    origin: int
    next: int  # into the same node
    cost: float
    busy: float
    earliest: float  # end
    latest: float  # start


class SplitGraph(Record):
    """The working memory of `routines.trips`."""

    dimensions: int
    reads_shares: bool
    room: int  # in each pool
    depots: Ints1  # those that are open for reloads
    depot_count: int
    gaps: Pool[Gap]
    there: Floats2  # [gap, depot]: the cost of the way to a reload, and of the stop
    back: Floats2
    least_detour: float
    sink: int
    counts_trips: bool
    latest_start: float
    latest_end: float
    leeway: float  # by how much a path's cost may overstate that of its route
    most_cost: float
    first_label: Ints1  # by node
    first_arc: Ints1
    labels: Pool[SplitLabel]
    label_count: int
    arcs: Pool[SplitArc]
    arc_count: int
    picked_up: Floats1  # by dimension, on the trip in hand
    peak: Floats1
    used: Floats1  # by limit
    stage: int
    first_cost: float
    first_key: int
    paths: Pool[SplitLabel]
    path_count: int
    heap: Heap


class ReadyTimes(Record):
    """A piecewise linear function from the start at one stop to the time at a later one."""

    first: int  # that stop
    for_duration: bool  # only the shortest duration is sought
    horizon: float  # after this, nothing changes but what repeats with `period`
    period: float
    shortest: float  # the least duration from that stop on
    starts: Floats1
    times: Floats1
    count: int
    room: int


class Road(Record):
    """The ways from one site to another. A priced cost pays for its energy at the least price."""

    key: int
    generation: int
    cost: float  # of the direct way, priced
    energy: float
    least_priced: float  # of any way
    least_energy: float
    first_detour: int
    detour_end: int


class Detour(Record):
    """A way by one station or a chain of them, which no other way beats in all respects."""

    first: int
    last: int
    cost: float  # priced
    time: float
    energy_before: float  # to the first station
    energy_after: float  # from the last, and what that may not put in


class Completion(Record):
    """Leaving a position with at least `need`, the rest of the route has this priced cost."""

    need: float
    cost: float
    detour: int  # to the next position; none for the direct way


class Roads(Record):
    """One worker's memory of detours, and the bounds that they give for the route in hand."""

    roads: Pool[Road]
    road_mask: int
    road_count: int
    generation: int
    detours: Pool[Detour]
    detour_count: int
    detour_room: int
    completions: Pool[Completion]  # for each position, by rising need and falling cost
    options: Pool[Completion]  # for each position, one for each detour that is of any use
    onward: Floats2  # [position, station]: the least priced cost of the rest, from that station
    onward_chained: Floats2  # the same, if another station comes next
    viable: Ints1  # scratch, for stations
    before: Floats2  # [station, cost or energy or time]: scratch, for the leg to a station
    after: Floats2


class ArcPace(Record):
    pace: float
    step: float
    taken: float


class Slowdown(Record):
    stop: int
    length: float  # of time
    gain: float


class SpeedProgram(Record):
    """The working memory of `routines.arc_speeds`."""

    fastest: float
    slowest: float
    legs: Pool[ArcPace]  # by stop
    times: Floats2  # [stop, point]
    costs: Floats2
    segments: Pool[Slowdown]
    first: int
    end: int
    on_offer: float  # their total length


class Simplex(Record):
    """A linear program being solved; see `routines.simplex`."""

    size: int
    most_size: int
    value: Floats1
    reduced_cost: Floats1
    basis: Floats2  # [variable, slack]: how the variable moves with each slack that is now zero
    pivot_row: Floats1
    row_count: int
    most_rows: int
    row_start: Ints1
    row_limit: Floats1
    columns: Ints1
    coefficients: Floats1
    most_entries: int
    work: int


class Decision(Record):
    stop: int
    kind: int
    low: float  # in units of `scale`
    high: float
    scale: float
    value: float
    first: float
    best: float


class Piece(Record):
    """A cost, or a quantity that must not be positive, as the simulation reports it."""

    is_cost: bool
    reported: float
    value: float  # at the present point
    nearby: float  # at the point where slopes are taken
    model: float  # of a cost: the first tangent, at the origin
    variable: int  # of a cost: what it has above that tangent


class Probe(Record):
    """The optimiser's working memory."""

    active: bool  # the simulation obeys decisions to the letter, and reports pieces
    decides_waiting: bool  # else only the first start is a decision, and the rest come at once
    decisions: Pool[Decision]
    decision_count: int
    pieces: Pool[Piece]
    piece_count: int
    most_pieces: int
    slopes: Floats2  # [piece, decision]
    tangents: Floats2
    # A switch is a comparison in a user's expression. The optimiser holds each to one outcome.
    switches: Ints1
    best_switches: Ints1
    switch_count: int
    held_count: int
    most_switches: int
    best_cost: float
    is_rough: bool  # settle for a few rounds on smooth curves
