"""What Python and the compiled labelling share.

Vertices are numbered: the customers, the start, the end, and then the *waypoints*, which are the
stations and the depots to reload at. A *link* joins two of the first three kinds, whatever
waypoints lie between. Sets of customers are two words, and sets of cuts are `CUT_WORDS`.
"""

from evrpdsl.branch_and_price.algebra.question import Question
from evrpdsl.kernel.native import Floats1, Floats2, Ints1, Ints2, Longs1, Pool, Record
from evrpdsl.kernel.routines.heap import Heap

NONE = -1
WORD_BITS = 63  # of a set of customers
MOST_CUSTOMERS = 2 * WORD_BITS
CUT_WORDS, CUT_BYTES = 6, 7
MOST_SUBSET_ROWS = CUT_WORDS * CUT_BYTES * 8
TIME_STEPS = 32  # of `Digraph.reachable`
BOUND_STEPS = 8 * TIME_STEPS  # of `Labels.bounds`
NEAREST = 6  # so many customers in or out of a label's memory choose its bucket
BUCKETS = 1 << NEAREST
SLACK = 5e-7  # by how much a window or a capacity may be missed; the verifier allows twice that

LABEL, REPLAY = range(2)  # `Pass.job`
DONE, PAUSED, FULL = range(3)  # how a call ends


class Digraph(Record):
    """The routes of one base under the present duals, read forwards or backwards.

    Times and loads are those of the evaluator's relaxation. Backwards, time runs in a mirror and
    deliveries trade places with pickups. Without windows, `time` counts goods or stops instead.
    """

    size: int
    customers: int
    source: int
    sink: int
    first_reload: int
    longest_chain: int  # of waypoints in a row
    opens: Floats1
    closes: Floats1
    service: Floats1
    travel: Floats2
    ahead: Floats1  # the least time from leaving to the sink
    rows: Ints1  # by vertex, for the algebra
    has_clock: bool  # the algebra's time is this graph's
    is_mirrored: bool  # then a waypoint gets no labels, only `Labels.bounds`
    waypoints_pay: bool  # a stop at one may cost less than nothing
    delivery: Floats2  # [vertex, column]
    pickup: Floats2
    capacity: Floats1
    reloads: Ints2  # [vertex, column]: whether the column begins anew there

    costs: Floats2  # by arc; only lower bounds where the algebra gives them
    arc_duals: Floats2  # what the duals add; inf for an arc that is not there
    link_duals: Floats2
    handicaps: Floats2  # [link's first, other's first]: the most that one link adds over the other
    degrees: Ints1
    successors: Ints2

    neighbours: Longs1  # [vertex, word]: the customers that stay in memory there
    nearest: Ints2  # [customer, k]
    required: Longs1  # [word]
    reachable: Longs1  # [vertex, time step, word]: those that may still be served after it
    first_time: float
    steps_per_time: float
    cut_words: int
    cut_members: Longs1  # [vertex, word]
    cut_memories: Longs1
    penalties: Floats2  # [byte of a set of cuts, its value]


class Path(Record):
    """A label: one way from the source to a vertex."""

    vertex: int
    last: int  # the first vertex of the link that it is on
    length: int
    chain: int  # waypoints in a row, up to here
    time: float  # of leaving
    level: float  # the most that the battery can hold then
    cost: float
    duals: float  # the reduced cost is `cost + duals`
    floor: float  # the least that it adds to a route's reduced cost, before this vertex's cuts
    low_memory: int
    high_memory: int
    signature: int  # a hash of its customers, in any order
    compared: int  # with the labels that were settled before this serial number
    crowd: int  # of those, how many were cheaper and fuller
    next: int  # in a slot of the hash table, or among the spare labels


class Settled(Record):
    """What a scan reads of the labels in a bucket. They lie side by side, earliest first."""

    time: float
    reduced: float
    least: float  # the least reduced cost up to here
    level: float
    low_memory: int
    high_memory: int
    number: int
    serial: int


class Bucket(Record):
    """Settled labels of one vertex whose memories are alike, so that a scan can pass over all."""

    first: int
    size: int
    space: int
    least: float  # reduced cost
    low_memory: int  # what all of them remember
    high_memory: int
    serial: int  # of the latest


class Labels(Record):
    """The memory of one direction."""

    room: int
    count: int
    spare: int
    paths: Pool[Path]
    parents: Ints1
    vertices: Ints1
    choices: Ints1
    loads: Floats2  # [label, 3 * column]: load segments
    cut_states: Longs1  # [label, word]
    queue: Heap  # by time
    due: Heap  # those of the earliest time, by reduced cost
    settled: Pool[Settled]
    settled_used: int
    serial: int  # how many are settled
    buckets: Pool[Bucket]  # `BUCKETS` for each vertex, of which the first few are in use
    bucket_counts: Ints1  # by vertex
    bucket_of: Ints2  # [vertex, key]; negative if there is none
    bounds: Floats2  # [vertex, time step]: the least reduced cost of a label that is so early
    first_time: float
    steps_per_time: float
    table: Ints1  # for enumeration: one more than the first label of each slot
    finished: Ints1
    reduced_costs: Floats1  # of those
    signatures: Longs1
    finished_count: int
    until: float  # no later label is kept
    is_cut_short: bool  # some path was too long to go on


class Pass(Record):
    job: int
    graph: Digraph
    labels: Labels
    # Labels of the other direction, which rule out those that cannot be completed below `limit`.
    has_opposite: bool
    opposite: Labels
    limit: float  # on the reduced cost
    tightens: bool  # as good routes are met, look only for those that are nearly as good
    crowd: int  # if not 0, so many earlier, cheaper and fuller labels count as one that dominates
    time_grain: float  # with a crowd, times and levels that differ by less count as equal
    level_grain: float
    enumerates: bool  # only a label with the same customers dominates, and by its true cost
    is_alone: bool  # in enumeration: the route must serve all customers that are required
    table_mask: int
    most_routes: int
    columns: int  # of loads that are kept
    longest: int
    used_arcs: Ints2  # set for each arc by which some label goes on
    work: int
    work_limit: int  # it pauses here
    # The label algebra's entry, or 0 if the relaxation is the whole truth.
    algebra: int
    worker: int
    question: Question
    # For `REPLAY`.
    route_count: int
    routes: Ints2  # [route, position]: vertices
    route_choices: Ints2
    route_costs: Floats2  # [route, cost or duals]; inf if it cannot be driven
