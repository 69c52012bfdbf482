"""The data of the compiled search.

A *job* is a customer or a request, and is served by *tasks*. A *base* is a fleet with one of its
depots. A *node* is a site, numbered so that neighbours share cache lines. A route keeps its depot
at position 0, its tasks at 1 to `length`, and its end at `length + 1`.
"""

from evrpdsl.kernel.interface import Query
from evrpdsl.kernel.native import (
    Floats1,
    Floats2,
    Floats3,
    Ints1,
    Ints2,
    Ints3,
    Longs1,
    Pool,
    Record,
)
from evrpdsl.search.engine.plan_records import (
    GraphArrays,
    Groups,
    Invariants,
    Links,
    PartRequest,
    SharedChargers,
)

SLACK = 1e-7  # on loads and times


class Jobs(Record):
    """What is to be served. It never changes."""

    count: int
    periods: int
    dimensions: int
    tasks_per_job: float  # about how many of a job's tasks a plan holds
    has_windows: bool
    has_customers: bool
    has_pickups: bool
    has_requests: bool
    has_splits: bool
    has_optional: bool
    multiple_visits: bool  # some job may be on several routes
    # By job.
    site: Ints1
    first_task: Ints1
    task_for: Ints3  # [job, period, until]; -1 if there is none
    last_first_period: Ints1
    is_request: Ints1
    is_split: Ints1
    is_optional: Ints1
    max_ride: Floats1
    window_share: Floats1  # about the share of a route's places that lie within its window
    neighbour_count: int
    neighbours: Ints2  # nearest first, from the job itself
    related: Ints2  # the same, by distance and by how well the windows fit
    sort_keys: Floats2  # [order, job]
    sort_odds: Floats1  # [order], cumulative
    # By task.
    job: Ints1
    task_site: Ints1
    node: Ints1
    period: Ints1
    until: Ints1
    service: Floats1
    boarding: Ints1  # 1 at a request's pickup, -1 at its drop-off

    off_if_plain = ("has_pickups", "has_requests", "has_splits", "has_optional", "multiple_visits")


class Bases(Record):
    count: int
    fleets: int
    has_minimum: bool
    # By base.
    fleet: Ints1
    site: Ints1
    node: Ints1
    end_node: Ints1
    reload_site: Ints1  # where a new trip is taken to be loaded
    has_end: Ints1  # else a route ends at its last stop
    end_site: Ints1  # -1 if the evaluator chooses it
    leave: Floats1  # earliest departure
    last_leave: Floats1
    close: Floats1  # latest end
    longest: Floats1  # from leaving to the end
    # By fleet.
    min_count: Ints1

    off_if_plain = ("has_minimum",)


class Sites(Record):
    """What routes share at depots and stations."""

    count: int
    # Those with a visit limit or whose use is a decision.
    tracked_count: int
    tracked: Ints1
    is_tracked: Ints1
    is_station: Ints1
    node: Ints1
    service: Floats1
    max_visits: Ints1
    candidate_count: int
    candidates: Ints1
    nearest_jobs: Ints2  # [candidate, rank]
    has_capacity: bool  # and each route ships from its own depot alone
    # Or routes reload at other depots: the evaluator then keeps to what each has left.
    limits_supply: bool
    depot_count: int
    depots: Ints1
    capacity: Floats2  # [site, dimension]
    load_scale: Floats1  # [dimension]: turns an excess into a number of typical customers

    off_if_plain = ("tracked_count", "candidate_count", "has_capacity", "limits_supply")


class TimePrices(Record):
    """One fleet's; see `kernel.interface.TimeEstimates`."""

    wage: float
    drain: float
    battery: float
    energy_price: float
    slow_price: float
    pause: float
    pause_opens: float
    pause_closes: float


class SearchNetwork(Record):
    """The evaluator's bounds under one weighting of the objectives."""

    exact: bool
    timed: bool
    has_shortcuts: bool  # some task is reached or left much sooner by way of another
    prices_time: bool  # starts, waiting or charging cost money or count against a shift
    prices_starts: bool
    least_delay_rate: float  # of a start after `wanted`
    never_falls: bool  # no cost is negative, so a repair that is too dear already stays so
    columns: int
    no_road: float  # the cost that stands for an impossible arc or task
    # By fleet.
    matrix: Ints1
    route_cost: Floats2
    task_cost: Floats2
    capacity: Floats2
    trip_capacity: Floats2
    max_trips: Ints1
    ride_cost: Floats1
    time_prices: Pool[TimePrices]
    prices_load: bool
    load_shares: Floats3  # [fleet, task, delivered or picked up]; see `load_costs.py`
    # See `running_limits.py`.
    limit_count: int
    limit_rates: Floats3  # [fleet, limit, for an arc's cost or its time]
    limit_use: Floats3  # [fleet, task, limit]
    limit_room: Floats3
    end_room: Floats2
    # [matrix, node, node]; the `_into` ones are transposed, so that a scan reads along rows.
    cost: Floats3
    cost_into: Floats3
    time: Floats3
    time_into: Floats3
    # By task.
    earliest: Floats1
    latest: Floats1
    release: Floats1
    due: Floats1
    wanted: Floats1  # no route leaves later, to wait less, if the task then starts after this
    start_cost: Floats1  # of a unit of time
    lateness_cost: Floats1
    delivery: Floats2
    pickup: Floats2
    weights: Floats1  # by measure; 0 beyond the objectives
    opening_cost: Floats1  # by site

    off_if_plain = ("prices_time", "prices_starts", "limit_count")


class Routes(Record):
    """The decisions of some routes, and their prices."""

    base: Ints1  # -1 if the route is not in use
    period: Ints1
    length: Ints1
    tasks: Ints2
    shares: Floats2
    reloads: Ints2  # 1 + the depot of a reload just before a position, as last priced; or 0
    cost: Floats1  # its bound, while it is stale
    shortfall: Floats1
    overhead: Floats1  # the time that stations took when it was last priced
    stale: Ints1
    # Kept only by a `detailed` search.
    weight_row: Ints1  # the row of `Search.route_weights` that it was priced with
    measures: Floats2
    site_count: Ints1
    sites: Ints2  # the tracked stations and end depot, and -1 - site for such a reload
    goods: Floats3  # [route, one of `Sites.depots`, dimension], if supply is limited
    # Kept only where routes are coordinated: what the evaluator was told, and the stops it gave.
    held: Ints1  # the windows and blocks count unless this is `FREE`
    opens: Floats2
    closes: Floats2
    block_count: Ints1
    block_sites: Ints2
    block_starts: Floats2
    block_ends: Floats2
    final: Floats1
    figures: Floats2
    stop_count: Ints1  # 0 if they are not known
    stops: Floats3


class RouteBounds(Record):
    """What follows from the routes' decisions, by route and position."""

    bound: Floats1
    busy: Floats1  # driving and service
    load: Floats2  # [route, column], on leaving the depot
    spare: Floats1  # in the first column
    position: Ints1  # by job, if it has just one task
    nodes: Ints2
    arc_cost: Floats2  # to the next position
    arc_time: Floats2
    # The duration segments of the head up to a position, and of the tail from it.
    leave: Floats2  # the head's earliest end
    latest: Floats2  # the tail's latest start
    # Their other parts are kept only where `SearchNetwork.prices_time`.
    head_busy: Floats2
    head_latest: Floats2
    tail_busy: Floats2
    tail_end: Floats2
    # So are these; see `time_costs.py`.
    head_wanted: Floats2  # the latest starts by `SearchNetwork.wanted`
    tail_wanted: Floats2
    delay_rate: Floats2  # the cost of arriving a unit of time later
    waiting: Floats1
    driving: Floats1
    time_cost: Floats1
    waiting_cost: Floats1  # the part of that which another task may take away
    markup: Floats1  # see `estimates.py`
    # [route, position, column], only with pickups: what is aboard on leaving, and the peaks of the
    # load segments: the most aboard up to then, and from then on.
    aboard: Floats3
    head_peak: Floats3
    tail_peak: Floats3
    head_cost: Floats2  # these three only where `SearchNetwork.prices_load`
    share_aboard: Floats2
    load_cost: Floats1
    level: Floats3  # [route, position, running limit]
    level_slack: Floats3
    riders: Ints2
    ride_slack: Floats2  # the least of those aboard


class TripStop(Record):
    """A depot or a task, with the duration segments up to it and from it."""

    node: int
    arc_cost: float  # to the next
    head_end: float
    tail_latest: float
    arc_time: float
    head_busy: float
    head_latest: float
    tail_busy: float
    tail_end: float
    site: int  # where it loads, or -1
    release: float  # of the goods that it loads


class Trips(Record):
    """What follows from `Routes.reloads`, by route. See `trips.py`."""

    active: bool
    width: int  # of one route's stops
    stops: Pool[TripStop]
    is_known: Ints1
    count: Ints1
    cost: Floats1
    driving: Floats1
    idle_cost: Floats1
    first: Ints2  # [route, trip]: its depot among the stops; then the route's end
    delivery: Floats3  # [route, trip, column]
    pickup: Floats3

    off_if_plain = ("active",)


class Journal(Record):
    """How routes and jobs stood before they were changed."""

    saved: Routes  # by entry
    route_count: int
    routes: Ints1
    has_route: Ints1
    job_count: int
    jobs: Ints1
    has_job: Ints1
    was_absent: Ints1  # by job
    cost: float
    shortfall: float
    excess: float


class Candidates(Record):
    """The most promising places for one task, cheapest first."""

    width: int
    per_route: int
    count: int
    bar: float  # what a further place must cost less than
    estimate: Floats1
    route: Ints1  # -1 - base, for a new route
    position: Ints1  # of the stop that the task would follow
    second: Ints1  # the same for a drop-off
    share: Floats1  # of a split customer's amount


class Spot(Record):
    """A place on a long route that is worth a look."""

    route: int
    after: int
    least_cost: float


class RouteCache(Record):
    """The evaluator's answers, by hash."""

    mask: int
    site_limit: int
    keys: Longs1
    costs: Floats1  # inf if above `cutoffs`
    cutoffs: Floats1
    overheads: Floats1
    measures: Floats2
    site_count: Ints1
    sites: Ints2
    trip_count: Ints1
    trips: Ints3  # [entry, trip, its first task or its depot]


class Roulette(Record):
    """A choice among operators, which leans to those that gain most for their effort."""

    count: int
    reach: float  # how far an operator's odds may move from its prior, as a factor
    chosen: int
    prior: Floats1
    odds: Floats1  # cumulative
    gain: Floats1
    effort: Floats1


class FrontPoints(Record):
    """The objectives of a Pareto front's points, and limits that steer the search along it."""

    active: bool
    count: int
    points: Floats2
    resolution: Floats1  # by objective: less than this is no improvement
    limit: Floats1
    slope: Floats1  # what it costs to pass a limit
    least_excess: Floats1  # added to any, or a plan just past a limit would feel next to nothing
    opening_cost: Floats2  # [objective, site]
    unserved_cost: Floats2
    values: Floats1  # of the plan in hand
    found: bool  # the plan in hand extends the front, so the search has paused

    off_if_plain = ("active",)


class Search(Record):
    """One worker's plan and tools."""

    jobs: Jobs
    bases: Bases
    sites: Sites
    network: SearchNetwork

    # The evaluator.
    query: Query
    evaluate: int
    evaluator: int
    objective_count: int
    measure_count: int
    smoothing: Floats1  # by measure: a slope across the plateaus of a max or min
    detailed: bool  # routes keep their measures and sites
    has_shortfall: bool  # some route may have one
    route_weights: Floats2  # rows of weights for the evaluator
    row_count: int  # how many rows to draw from, beside `usual_row`
    usual_row: int
    weight_row: int
    cache: RouteCache

    # What ties routes together: the addresses of the parts in `plan/`, or 0, and their data.
    scoring: int
    delays: int
    coordination: int
    request: PartRequest
    graph: GraphArrays
    invariants: Invariants
    groups: Groups
    links: Links
    chargers: SharedChargers
    is_coordinated: bool  # routes keep their windows and stops
    always_traces: bool  # else the stops are asked for only once a step looks good
    traces: bool
    keeps_figures: bool  # those in the query are to be used
    is_stuck: bool  # a route could not be priced again
    stop_limit: int
    least_plan_cost: float  # of the graph's costs
    plan_floor: float  # what this step takes them to be at least
    kept_extras: Floats1  # those costs, by objective
    best_extras: Floats1
    focus: int  # the group of a broken rule, or -1

    # The plan.
    routes: Routes
    bounds: RouteBounds
    trips: Trips
    slot_count: int
    longest_route: int
    site_limit: int
    route_count: int
    slots: Ints1  # those in use come first
    slot_rank: Ints1
    fleet_use: Ints2  # [period, fleet]
    route_of: Ints1  # by job: -1, or its route; with multiple visits see `holds`
    holds: Ints2  # [job, route]
    absent_count: int
    absent: Ints1
    absent_rank: Ints1  # by job; -1 if it is served
    missing: int  # absent jobs that are not optional
    site_stops: Ints2  # [period, site]
    site_use: Ints1
    shipped: Floats3  # [period, site, dimension]
    cost: float  # of routes, open sites and optional jobs left out
    absence: float  # the prices of the missing jobs
    shortfall: float
    excess: float  # at depots
    value: float  # all of it, with penalties: what annealing compares
    kept_cost: float
    kept_violation: float
    feasible: bool  # but for missing jobs
    # Of the plan last valued.
    true_cost: float
    violation: float

    # The best plan is the current one with `since_best` undone.
    step: Journal
    since_best: Journal
    since_shake: Journal
    best_missing: int
    best_violation: float
    best_cost: float
    best_count: int
    archive: FrontPoints

    # Set from Python.
    command: int
    iteration_goal: int
    effort_goal: int  # no step begins after this
    effort_limit: int  # and none goes on after this
    hurried: bool  # a first plan is built with few calls of the evaluator
    until_complete: bool  # pause once no job is missing
    temperature: float
    scale: float
    penalty: float
    price: Floats1  # by job: of leaving it out
    price_rise: float
    # By fleet. The search pays it for each vehicle, so that a scarce type has one free at times.
    vehicle_price: Floats1
    vehicle_prices: float  # of those in use; it is no part of the plan's cost
    max_count: Ints2  # [period, fleet]
    route_limit: int
    closed: Ints1  # by site
    sites_prepaid: bool
    allows_missing_roads: bool  # routes may hold arcs that do not exist, at a penalty
    serves_all: bool  # optional jobs too, whatever they cost
    nearby_count: int  # look for places on the routes of so many neighbours; 0 for all routes
    seed_count: int
    seeds: Ints1  # the jobs that this worker may start a move from, with neighbours together
    mean_removed: float
    prune_chance: float
    trust_chance: float  # that a step goes by estimates
    trip_chance: float  # that a step takes the reloads to stay
    whole_job_chance: float
    generous_chance: float  # the shares of the steps that force optional jobs in, or out
    stingy_chance: float
    most_recalled: float  # absent jobs near the seed are called up while fewer are pending
    new_route_chance: float

    # Counters.
    random_key: int
    random_count: int
    iterations: int
    feasible_iterations: int
    effort: int

    # The move in hand.
    removals: Roulette
    repairs: Roulette
    threshold: float
    trust: float  # in the routes' markups; 0 to go by the bounds alone
    careful: bool  # each insertion is priced by the evaluator
    width: int
    per_route: int
    blink: float  # the chance to overlook a place
    base_blink: float  # the same for a new route
    forces_new_route: bool  # for the next task
    charging_margin: float  # the share of a route's `overhead` for which time is held back
    reach: float  # no place is taken whose estimate is this or more
    time_slack: float  # inf if times are checked only once the step is complete
    follows_trips: bool
    scans_all: bool
    refits: bool  # vehicles are chosen anew after the repair, so costs may still fall
    shuffles_days: bool
    best_change: float
    generous: float  # the chance to serve an optional job whatever it costs
    stingy: float  # and the chance to leave one out whatever it gains
    guidance: int  # for the task in hand, as are the next two
    common_change: float
    asks_by_place: bool
    reserved: float  # the room that its route must have left, in the first column
    whole_jobs: bool  # a removed job loses all its visits
    toggled: Ints1  # two sites, or -1
    stamp: int
    ejected: Longs1  # by job, as are the next two: the stamp of the step that did so
    replanned: Longs1
    dropped: Longs1
    pending_count: int
    pending: Ints1
    pending_keys: Floats1
    owed: Floats1  # by task: the share that is still to be placed
    gap: Ints1  # by route: the position before its last removal
    scan_stamp: int
    scanned: Longs1  # by route
    shortlist: Ints1  # of routes
    spots: Pool[Spot]
    places: Candidates
    spare_tasks: Ints1
    spare_shares: Floats1
    spare_reloads: Ints1
    path_cost: Floats1  # by period
    path_next: Ints1
    only_base: int  # to which the job in hand is kept, or -1
    base_visits: Ints1
    base_costs: Floats1

    # For local search, which has `alns` make its larger moves.
    engine: int
    own_address: int
    removal: int
    insertion: int
    shaking: bool  # `since_shake` is being kept
    shake_strength: int
    queue_count: int
    queue: Ints1
    queued: Ints1

    off_if_plain = (
        "detailed",
        "scoring",
        "delays",
        "coordination",
        "follows_trips",
        "guidance",
        "common_change",
        "asks_by_place",
        "reserved",
    )
