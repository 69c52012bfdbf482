"""What the algorithms in `labels/` and `route/` may ask of a spec.

This module is the spec with every feature off, and exists for readers and tools. For a real spec a
module with the same names is generated (`evrpc kernel` prints it), and `specialisation` puts it in
this one's place. It leaves out each function that would only give the answer written here.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evrpdsl.kernel.labels.label import Label
    from evrpdsl.kernel.records import RouteStop, Worker

# Sizes.
DIMENSIONS: int = 1  # of load
USAGES: int = 0  # users' limits on a sum over a route's visits
MEASURES: int = 2
STATES: int = 0  # numbers that a label carries for the spec's resources and aggregates
BREAKS: int = 0  # the most rules for rest that a fleet has

# What a route can hold.
TRIPS: bool = False
LIMITED_SUPPLY: bool = False  # of some depot, where there are trips
OPEN_ROUTES: bool = False
SEVERAL_ENDS: bool = False
REQUESTS: bool = False
SPLIT: bool = False
BATTERY: bool = False
STATIONS: bool = False
DEPOT_CHARGING: bool = False  # at reloads
CHARGING: bool = False  # either
OVERLAPS: bool = False  # loading or a pause may run beside charging whose amount is open
PARTIAL_CHARGING: bool = False  # how much to charge is a decision that matters
SPEED_LEVELS: bool = False
SPEED_RANGE: bool = False
CHOOSES_SPEED: bool = False

# What matters of time.
TIMED: bool = False
SEVERAL_WINDOWS: bool = False
RELEASES: bool = False
TRAFFIC: bool = False
ENERGY_READS_TRAFFIC: bool = False
HOURLY_PRICES: bool = False
COORDINATED: bool = False  # each query brings windows of its own
TIMED_RIDES: bool = False
DURATION_MATTERS: bool = False  # and so the time of departure
DURATION_PRICED: bool = False
CHARGING_PRICED: bool = False
LATENESS_PRICED: bool = False  # or the time of a visit in any other plain way
CHARGING_DELAYS: bool = False  # and partial charging may raise it
SOFT_DEADLINES: bool = False  # lateness is priced, and so is the duration
PLAIN_LATENESS: bool = False  # and nothing else bears on the time of departure
READS_TIME: bool = False  # of an arc
READS_SPEED: bool = False
READS_CHARGE_TIME: bool = False

# Which algorithms it takes.
SCREENS: bool = False  # windows are checked at top speed before anything else
LABELLED: bool = False  # there are discrete choices to make
CHOOSES_WINDOW: bool = False  # among several, around blocks, or with and without a charge
LABELS_CHOOSE_END: bool = False
OWN_RULES: bool = False  # labels carry rules, or costs that depend on the order of tasks
LABELS_UNSURE: bool = False  # they may misjudge which stops are best
OPTIMISES: bool = False  # some schedules go to the general optimiser
DECIDES_WAITING: bool = False
BY_CLOCK: bool = False  # the time of day changes what things take or cost
SCANS_STARTS: bool = False  # see `route.timing`
STARTS_MATTER: bool = False  # then the shortest schedule need not be the best
ONLY_DURATION: bool = False  # or only because pauses move with the start
ONLY_IDLING: bool = False  # under traffic or breaks, time costs only by the route's duration
WAITING_PAYS: bool = False  # at stops along the way, too
MEASURES_READ_SCHEDULE: bool = False

# What its costs and rules ask of a schedule; see `analysis.shape.Monotonicity`.
IRREGULAR_COSTS: bool = False
IRREGULAR_RULES: bool = False
EARLY_COSTS: bool = False
EARLY_RULES: bool = False
SHORT_COSTS: bool = False
SPEED_COSTS: bool = False  # some cost depends on the speeds, in whatever way
CONTESTED: bool = False  # early starts are wanted, and so is waiting


def arc_energy(worker: "Worker", arc: "RouteStop") -> float:
    return 0.0


def account(worker: "Worker") -> bool:
    """Fill in `worker.measures` for the stops as followed. False if they break a rule."""
    return True


def mark_absent(worker: "Worker") -> None:
    """Blank each `max` or `min` of `query.measures` in which the route has no element."""


def speed_cost(worker: "Worker", arc: "RouteStop") -> float:
    """The arc's weighted cost, as far as it depends on the speed."""
    return 0.0


def start_states(worker: "Worker", label: "Label") -> None:
    """Give a route's first label its states."""


def pass_arc(
    worker: "Worker", label: "Label", arc: "RouteStop", most_time: float, most_speed: float
) -> bool:
    """Update the label's states and cost. False if a rule is surely broken. So too the next."""
    return True


def pass_visit(worker: "Worker", label: "Label", visit: "RouteStop") -> bool:
    return True


def pass_charge(worker: "Worker", label: "Label", charge: "RouteStop") -> bool:
    return True


def pass_reload(worker: "Worker", label: "Label", reload: "RouteStop") -> bool:
    return True


def trip_cost(worker: "Worker", label: "Label") -> float:
    """A lower bound on the costs of the trip that ends with the label; perhaps inf."""
    return 0.0


def least_route_cost(worker: "Worker", label: "Label") -> float:
    """A lower bound on the costs of the route as a whole, part of the way along; perhaps inf."""
    return 0.0


def route_cost(worker: "Worker", label: "Label") -> float:
    """The same at its end."""
    return 0.0


def states_dominate(label: "Label", other: "Label") -> bool:
    return True
