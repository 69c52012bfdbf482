"""The data of what ties routes together: plan-wide rules, links between visits, shared chargers.

Fields marked as lists are laid out by `kernel.plan.graph.adjacency`.
"""

from evrpdsl.kernel.native import Floats1, Floats2, Floats3, Ints1, Ints2, Longs1, Pool, Record

MOST_BLOCKS = 16  # for one route
PATIENCE = 12  # after so many letdowns, a group is seldom weighed as a whole
# What the rules' answer to an insertion depends on: nothing, the task, also its route, its place.
UNGUIDED, BY_TASK, BY_ROUTE, BY_PLACE = range(4)
# Links: passed on along the bounds; kept once routes are priced; tried then, at random.
PROPAGATED, FIRM, SOFT = range(3)
# `Routes.held`: it has no windows of its own; those that the bounds gave; or others too.
FREE, HELD, ADJUSTED = range(3)


class PartRequest(Record):
    """What the engine asks of a part that is compiled apart, and called by address."""

    command: int
    route: int  # -1 - base, for a new route
    after: int
    task: int
    share: float
    bar: float  # an answer above this may be inf
    site: int
    plugs: float
    peak: float


class ChangedRoutes(Record):
    count: int
    routes: Ints1
    has_route: Ints1


class Proposal(Record):
    """A place for the task in hand, about which the rules and links have not been asked yet."""

    route: int  # -1 - base, for a new route
    after: int
    estimate: float
    least: float  # with a lower bound on what its delays cost


class GraphArrays(Record):
    """A `PlanGraph`. A node's value for a route is at its offset plus its stride times the slot."""

    cell_count: int  # of the plan's nodes, which come first
    width: int
    # By node.
    offset: Longs1
    stride: Longs1
    fold: Ints1
    parent: Ints1
    stage: Ints1
    program: Ints1
    is_constraint: Ints1
    readers: Ints1  # lists
    group: Ints1  # of a constraint, or -1
    constraint_count: int
    constraints: Ints1
    # Programs.
    code: Ints1
    numbers: Floats1
    tables: Ints2
    functions: Longs1  # addresses
    arities: Ints1
    # By site: lists of the leaves that may have an element there.
    at_visit: Ints1
    at_charge: Ints1
    into: Ints1
    out_of: Ints1
    has_arcs: bool
    guidance: Ints1  # by site
    roots: Ints1  # lists, by site: the constraints and costs that guide its insertion
    least: Floats1  # by such a node
    # Inputs.
    in_use: int
    night_cost: int
    measure_nodes: Ints1
    has_measures: bool
    watched_count: int
    watched: Ints1  # the sites that have inputs
    site_nodes: Ints2
    figure_count: int
    figure_nodes: Ints1
    figure_measures: Ints1
    has_binding_figures: bool  # some are no allowances: a route's cost depends on them

    off_if_plain = ("constraint_count", "has_measures", "figure_count")


class Invariants(Record):
    """One worker's values of the graph's nodes."""

    values: Floats1  # by cell
    counts: Ints1  # by cell: how many elements or children have a value
    slot_limit: int  # no slot from here on has been written to
    changed: ChangedRoutes
    bases: Ints1  # by slot: the base and period that it was last counted with, or -1
    held_count: Ints1  # by slot: its leaves and inputs that have a value
    held: Ints2
    # By constraint's node.
    penalties: Floats1
    streaks: Ints1
    penalised: float
    smooth: float
    strictness: float  # a factor on all penalties
    slopes: Floats2  # [measure, objective]
    recent_fall: float  # about the most that a step has lately taken off the graph's costs
    # By group: how often in a row its jobs were worth no more together than one by one.
    letdowns: Ints1
    mate_count: int
    mate_prizes: float
    credit: float  # what the task in hand is spared for the sake of its group
    proposal_count: int
    proposal_room: int
    proposals: Pool[Proposal]
    # By slot: the last of the tasks prepared that was tried there, and the answer.
    preparations: int
    tried: Longs1
    changes: Floats1
    # The element in hand.
    slot: int
    site: int
    origin: int
    task: int
    fleet: int
    period: int
    share: float
    stop: int
    has_value: bool
    stack: Floats1
    arguments: Floats1  # of a plugin's function
    # The route in hand: the leaves met so far.
    stamp: int
    met: Longs1
    met_values: Floats1
    met_count: int
    met_nodes: Ints1
    # The formulas to work out again.
    queue_count: int
    queue: Ints1
    queued: Ints1
    # A trial is undone from its log, and passes over the nodes of later stages.
    trying: bool
    last_stage: int
    log_count: int
    log_cells: Longs1
    log_values: Floats1
    log_counts: Ints1
    logged: Longs1  # by node: the stamp of the trial


class Groups(Record):
    """Jobs that one rule or cost reads, and that so had best move together."""

    count: int
    jobs: Ints1  # lists, by group
    of_job: Ints1  # lists, by job: its groups
    smallest: Ints1  # by job: its smallest group, or -1
    leader: Ints1  # by job: the first job of that

    off_if_plain = ("count",)


class Push(Record):
    """A stop that must start no earlier than this."""

    route: int
    position: int
    start: float
    anchor: int  # a visit whose delay has led to this one, or -1
    hops: int  # over so many links


class Links(Record):
    """Least lags between *visits*: customers in one period each. One worker's."""

    count: int
    enforced: bool
    has_soft: bool
    # By link.
    source: Ints1
    target: Ints1
    lag: Floats1
    kind: Ints1
    from_arrival: Ints1  # else from the start
    to_arrival: Ints1
    node: Ints1
    tries: Ints1
    # By visit.
    visit_count: int
    into: Ints1  # lists
    out_of: Ints1
    route: Ints1  # where it was last seen
    position: Ints1
    visit: Ints1  # by task, or -1
    changed: ChangedRoutes
    delayed: ChangedRoutes  # those whose bounds wait for a link
    shrunk: bool  # some route has changed in another way than by an insertion
    ruined: Longs1  # by route: the stamp of the step that changed its tasks
    # Starts that are still to be passed on, in a ring; and a trial's log.
    room: int
    first: int
    end: int
    queue: Pool[Push]
    anchor: int  # for the next entry, as is `hops`
    hops: int
    log_count: int
    log: Pool[Push]  # with what `RouteBounds.leave` was
    tried_visit: int  # or -1
    tried_start: float
    culprit: int  # a task on a circle of links that cannot all be kept

    off_if_plain = ("enforced",)


class Session(Record):
    """A vehicle's time at a plug: a charge by day, or all the time that it has for the night."""

    site: int
    route: int
    period: int
    start: float
    end: float
    power: float
    next: int  # at the same site, or -1
    energy: float
    level: float  # on plugging in
    is_placed: bool


class TimeSlice(Record):
    start: float
    length: float
    price: float
    power: float  # that the vehicles at the depot can take


class SharedChargers(Record):
    """Plugs and grid connections. One worker's."""

    active: bool
    day: float
    is_circular: bool  # the last period leads to the first
    # By site.
    is_shared: Ints1
    min_plugs: Ints1
    max_plugs: Ints1
    grid: Floats1
    overnight: Ints1
    price_count: Ints1
    price_times: Floats2
    prices: Floats2
    price_period: Floats1
    # By fleet and depot or station.
    place: Ints1  # by site: its index here
    power: Floats2  # the most that a charge draws
    curve_levels: Floats3
    curve_times: Floats3
    point_count: int
    initial: Floats1  # by fleet
    has_stations: bool
    # The plan in hand.
    session_count: int
    session_room: int
    sessions: Pool[Session]
    first_session: Ints1  # by site
    limit: Ints1  # by site: the plugs that this step may use
    plug_change: int
    figures: Floats2  # [site, one of `SITE_INPUTS`]
    night_costs: Floats1  # by route
    stay_count: int
    stays: Pool[Session]
    free_from: Floats1  # by plug
    slice_count: int
    slice_room: int
    slices: Pool[TimeSlice]
    slice_order: Ints1  # the cheapest first

    off_if_plain = ("active",)
