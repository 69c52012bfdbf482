"""The records that a generated evaluator shares with the routines it calls.

A *row* is a place to stop: first each site, then each task. A *position* is a place in the route
that the search asks about: 0 for the depot, then its tasks and any reloads, then its end. A *stop*
is a place in that route once stations have been put in. Chargers are numbered among themselves:
first the stations, then the depots.
"""

from typing import TYPE_CHECKING

from evrpdsl.kernel.interface import Query
from evrpdsl.kernel.native import Floats1, Floats2, Floats3, Ints1, Ints2, Longs1, Pool, Record
from evrpdsl.kernel.workspaces import (
    Probe,
    ReadyTimes,
    Roads,
    Simplex,
    SpeedProgram,
    SplitGraph,
)

DEPOT, CUSTOMER, PICKUP, DROPOFF, STATION, RELOAD = range(6)  # kinds of place and of stop
# As an index: none. As one of a vehicle's ends: that of an open route. As the site or the row of a
# route's last position: whichever of the vehicle's ends is best.
NOWHERE = -1
SLACK = 1e-7  # by how much rounding may take a route past a limit
TIE = SLACK / 100  # labels that differ by less are equal
PLENTY = 1000  # room for so many stops is as good as no limit
ON_ARRIVAL, ON_START, ON_DEPARTURE, ON_LATENESS = range(4)  # a price on the time of a visit
EVALUATE, SIMULATE, PRICE_ARCS = range(3)  # what the evaluator is asked to do


class StepProfile(Record):
    """A profile over the day, or several with the same times."""

    count: int
    times: Floats1  # when each step begins, and then the period
    values: Floats2  # [kind, step]
    period: float
    least: float
    highest: Floats1  # by step


class Place(Record):
    site: int
    kind: int
    request: int
    is_passenger: bool  # of a request: nobody takes a break with it aboard
    station: int  # its charger
    opens: float  # of the first window
    closes: float  # of the last
    first_window: int  # in `Network.opens` and `Network.closes`
    window_count: int
    service: float
    due: float
    release: float


class Network(Record):
    """What is the same for all fleets and workers."""

    site_count: int
    station_count: int
    charger_count: int
    has_prices: bool
    prices: Longs1  # by charger: the address of its `StepProfile`
    measure_count: int
    places: Pool[Place]  # by row
    opens: Floats1
    closes: Floats1
    delivery: Floats2  # [row, dimension]
    pickup: Floats2
    usage: Floats2  # [row, column]


class ChargePoint(Record):
    site: int
    at_reload: bool  # it is a depot's, and the fleet may use it there
    must_fill: bool
    fills: bool  # it must, or no amount is better than the most
    fixed_time: float
    most: float  # the highest level to leave with
    points: int  # of its curve
    pace: float  # the least time that a unit of energy takes
    # Under the present weights.
    energy_price: float
    time_price: float
    least_price: float  # of a unit of energy, with the time it takes


class VisitPrices(Record):
    """Under the present weights: what a unit of time costs at one task."""

    arrival: float
    start: float
    lateness: float
    service: float  # what a price on its departure comes to over that
    wanted: float  # past this, a later start costs more than waiting does


class BreakRule(Record):
    """A break with a window, or one with limits. A break that has both is two of these."""

    number: int  # in `Fleet.breaks`
    duration: float
    opens: float  # -inf if it has no window
    closes: float
    max_driving: float
    max_working: float


class Vehicle(Record):
    """One fleet as one worker sees it. Arrays that no weight enters are shared between workers."""

    numbers: int  # the address of the generated record of the spec's numbers
    energy_form: int  # which of the spec's formulas for energy is this fleet's
    distance: Floats2  # inf on a road that the fleet may not use
    time: Floats2
    least_time: Floats2  # perhaps by way of stations
    least_energy: Floats2  # at any load and speed
    way_energy: Floats2  # that, perhaps by way of stations
    allowed: Ints1  # by row
    capacity: Floats1  # by dimension, then by column of usage
    ends: Ints1  # none: the route ends where it began
    end_count: int
    time_to_end: Floats1  # by site: the least, to any of several ends
    energy_to_end: Floats1
    ends_close: float
    shift: float
    departure: float  # negative if it is free
    leaves_first_thing: bool  # no route of it can gain from a later start

    speeds: Floats1  # for labels to choose from; for a range, a few samples
    level_count: int
    top_speed: float  # 0 if it has no speed of its own
    lowest_speed: float
    chooses_speed: bool
    speed_is_range: bool
    speed_costs: Floats2  # [measure, step]: of a unit of distance, at even steps of time
    speed_energy: Floats1  # [step]
    speed_is_plain: bool  # those tables tell the whole cost of speed
    speed_is_convex: bool  # each arc's speed has a convex cost of its own

    has_battery: bool
    size: float
    initial: float
    reserve: float
    final: float  # or more, if the query asks for it
    own_final: float
    least_level: Floats1  # by row, on arriving
    chargers: Pool[ChargePoint]
    curve_levels: Floats2  # [station, point]
    curve_times: Floats2
    pace: float  # the least of any charger
    energy_scales: bool  # energy is the distance times a function of the load
    has_plain_roads: bool  # costs and times are multiples of the distance
    has_shortcuts: bool  # the way by some station is cheaper, faster or thriftier than the road
    trusts_direct_way: bool  # there is none, or only slight ones on a large problem
    detours_pay: bool  # some cost or rule could favour a stop that the battery does not need
    stations_help: bool  # either of those two
    stations_alike: bool  # only their places tell stations apart
    chargers_alike: bool
    curves_convex: bool
    couples_stops: bool  # the best amounts at two stations may lie between the labels' candidates
    label_budget: int  # for each position; beyond it, only the most promising go on
    labels_sample: bool  # they try only a few amounts or speeds, so their cost bounds nothing
    outruns_labels: bool  # labels may misjudge which stops are best

    has_traffic: bool
    traffic: StepProfile  # shares of the top speed
    traffic_by_arc: bool
    traffic_kinds: Ints2
    breaks: Pool[BreakRule]
    limiting_breaks: int  # a mask of those without a window

    max_trips: int
    reloads: Ints1  # none: the route reloads where it began
    reload_count: int
    empty_trips_help: bool  # a reload before the first task or after the last could be of use
    trip_limit_count: int  # see `analysis.sum_limits`
    trip_arc_use: Floats3  # [limit, from, to]
    trip_use: Floats2  # [row, limit]
    trip_room: Floats1
    counts_return: Ints1
    way_bounds: Floats3  # as `arc_bounds`, perhaps by way of stations
    way_bounds_hold: bool  # nothing that they leave out can have a negative cost

    max_ride: Floats1  # by request
    direct_time: Floats1

    # Lower bounds and prices, by measure.
    arc_bounds: Floats3  # [matrix, from, to], with the price of the time that driving takes
    layer_matrix: Ints1  # a layer is a multiple of one matrix that counts for one measure
    layer_measure: Ints1
    layer_scale: Floats1
    layer_count: int
    stop_bounds: Floats2  # [row, measure]
    route_bounds: Floats1
    duration_prices: Floats1
    energy_prices: Floats2  # [station, measure]
    time_prices: Floats2
    ride_prices: Floats2  # [request, measure]
    clock_prices: Floats3  # [row, ON_ARRIVAL and so on, measure]
    has_clock_prices: bool
    time_rates: Floats1  # the most that a route can pay for a unit of time, apart from its tasks
    has_time_rates: bool

    # Under the weights and the room of `epoch`.
    epoch: int
    weights_key: int
    stations_key: int
    stop_costs: Floats1  # by row
    visit_prices: Pool[VisitPrices]
    lateness_is_firm: bool  # wherever a later start costs anything, it costs more than waiting
    row_count: int
    route_cost: float
    duration_price: float
    least_price: float  # of a unit of energy at any open station
    least_outlay: float  # the same without the wage for its time
    open_stations: Ints1
    open_count: int
    open_ends: Ints1
    open_end_count: int
    ends_key: int
    is_crowded: bool  # some open station has little room
    chains_key: int  # the `stations_key` of the three tables below
    chain_cost: Floats2  # [first station, last station], without the stop at the first
    chain_time: Floats2
    chain_next: Ints2
    speed_epoch: int
    thrifty_pace: float  # time for a unit of distance, when time costs nothing
    paid_pace: float  # and when it has its price


class Position(Record):
    row: int
    site: int
    share: float
    task: int  # its place in the query, from 1; 0 for a depot
    recharges: bool  # it is a reload where the vehicle may charge
    riders: int  # aboard on leaving
    passengers: int
    opens: float
    closes: float
    service: float
    wanted: float  # the start that suits the riders
    leaves: float  # at the earliest
    empty_at: float  # that, less the time to charge what is aboard
    latest: float  # start
    # Lower bounds on the rest of the route, after leaving.
    rest_time: float
    rest_paid: float  # the part of that whose price is in `rest_cost`
    rest_end: float  # the end of the route, by the windows ahead alone
    rest_energy: float  # the level required at the end included
    rest_lateness: float  # the cost of starting its visits, each as early as can be
    delay_price: float  # what leaving a unit of time later adds to that
    rest_wanted: float  # to leave by, so that no visit starts after its `VisitPrices.wanted`
    free_need: float  # the level with which it needs no station, and no time or money to charge
    latest_empty: float  # to leave with an empty battery; each unit aboard adds `Vehicle.pace`
    rest_cost: float  # priced: with all its energy bought at the least price
    # The way to the next position.
    direct_cost: float  # priced
    direct_energy: float  # inf if no battery can do it
    first_detour: int
    detour_end: int
    most_cost: float  # priced, for the rest of the route to be of any use
    energy_scale: float  # at the load aboard, over the least
    first_completion: int
    completion_end: int
    first_option: int
    option_end: int
    onward_known: bool
    # The labels that have been taken further from here, and from stations on the way to the next.
    settled: int
    settled_at_stations: int
    branches: int  # ways by stations that have been taken from here


class RouteStop(Record):
    row: int
    site: int
    kind: int
    station: int
    index: int  # among the stops
    position: int  # the last one reached
    origin: int  # the site of the stop before
    leg: int  # its position
    trip: int
    leg_trip: int  # the one that the arc belongs to
    share: float
    has_passenger: bool  # on the arc
    opens: float  # of the chosen window
    closes: float
    latest: float  # a start after this is of no use to the search
    service: float
    # Decisions.
    wanted: float  # start no sooner
    target: float  # the level to leave with
    speed: float  # on the arc that leads here
    pauses_before: int  # a mask of the breaks to take on that arc or on arriving
    pauses_after: int  # and over the charge
    # What follows from them.
    distance: float
    time: float
    free_time: float  # without traffic
    mean_speed: float  # with it
    pauses_left: int  # those of `pauses_before` that were not due on the road
    since_pause: float  # of driving, on a free road
    paused: float  # the length of the pauses on the way here
    rested: float  # the earliest start after them
    overrun: float  # of a pause, beyond the departure
    is_charge: bool
    cost: float  # of the energy
    surcharge: float  # what that is more than at the day's least price
    energy: float
    arc_cost: float  # as far as it depends on the speed
    arrival: float
    start: float
    departure: float
    amount: float
    charge_time: float
    level: float  # on leaving
    ride_time: float  # of the ride that ends here


class Trip(Record):
    number: int
    first_task: int  # how many of the query's tasks come before it
    depot: int
    # As followed.
    first_stop: int
    last_stop: int
    moment: int  # whether the resources' levels at its end are those after the last stop
    start: float
    end: float
    duration: float


class NotedPause(Record):
    rule: int  # in `Fleet.breaks`
    start: float
    end: float


class Worker(Record):
    own_address: int
    evaluate: int  # the address of the specialised evaluator
    request: int
    driver: int  # the address of a record that another driver of the labels keeps for itself
    query: Query
    network: Network
    vehicles: Longs1  # their addresses, by fleet
    vehicle: Vehicle
    # The route in hand.
    positions: Pool[Position]
    last: int  # the position of its end
    load: Floats2  # [position, dimension], on leaving
    stops: Pool[RouteStop]
    stop_count: int
    most_stops: int
    trips: Pool[Trip]
    trip_count: int
    pauses: Pool[NotedPause]
    pause_count: int
    most_pauses: int
    idle_breaks: int  # a mask of those that are not worth an early pause at the stop in hand
    duration: float
    end: float
    levels: Floats3  # [stop, after the arc or after the stop, resource]
    measures: Floats1
    ride_cost: float
    known_cost: float  # that, and a bound on the prices of the visits' times
    wanted_leave: float  # as `Position.rest_wanted`, for the last label that was bounded
    route_bound: float  # on the costs of the route as a whole, whatever its stations
    direct_bound: float  # on the route's cost, to which every detour adds its own
    paid_time: float  # the duration whose price was in the last label's bound
    earliest_start: float
    effort_limit: int
    limit: float  # what a route may cost to be of any use
    best: float
    # For `tour`.
    recording: bool
    record: Pool[RouteStop]
    record_count: int
    recorded_pauses: Pool[NotedPause]
    recorded_pause_count: int
    # Routines by address, and their memory.
    survey: int
    tabulate: int
    look_onward: int
    asked_position: int
    roads: Roads
    labelling: int
    first_split: int
    next_split: int
    split: SplitGraph
    list_starts: int
    ready_times: ReadyTimes
    plan_rides: int
    plan_speeds: int
    speed_program: SpeedProgram
    optimise: int
    timed: bool
    is_quick: bool  # these stops are only a first try, and not worth the optimiser
    was_optimised: bool
    has_speeds: bool  # the stops come with speeds that are known to be possible
    is_relaxed: bool  # labels are only bounds, and none dominates another
    extra_trials: int  # how many routes that labels cannot rank go to the optimiser
    simplex: Simplex
    probe: Probe

    if TYPE_CHECKING:
        fleets: list[Vehicle]  # for Python alone: the records behind `vehicles`
