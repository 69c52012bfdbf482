"""The lowered problem: crisp numbers in the plan's units, read by all three back ends.

A route leaves a depot, stops at customers, stations and requests' places, and ends at a depot (or
at its last stop, if the fleet ends anywhere). At each stop it arrives, may wait, starts inside a
window, spends the service time and then any charging time, and leaves at once. A depot in
mid-route is a reload, which ends one trip and begins the next.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import field, frozen

from evrpdsl.model.diagnostics import Diagnostic, Span
from evrpdsl.model.expressions import Event, Expression, Floats, Scope
from evrpdsl.model.features import Features, features_of
from evrpdsl.model.profiles import Profile, Traffic
from evrpdsl.model.road_map import RoadMap

Windows: TypeAlias = tuple[tuple[float, float], ...]  # sorted and disjoint; at least one
Load: TypeAlias = tuple[float, ...]  # one amount for each of `Problem.dimensions`
Details: TypeAlias = Mapping[str, str]  # the user's own columns and texts, for stop lists
ALWAYS: Windows = ((0.0, math.inf),)


@frozen(kw_only=True)
class Site:
    """A `place`, and what the other kinds of site have in common."""

    id: str
    position: tuple[float, float] | None = None  # (x, y), or (lon, lat) if `Problem.geographic`
    windows: Windows = ALWAYS
    service: float = 0.0
    span: Span | None = None
    details: Details = field(factory=dict, eq=False)

    @property
    def kind(self) -> str:
        return "place" if type(self) is Site else type(self).__name__.lower()


@frozen(kw_only=True)
class Facility(Site):
    """A depot or a station: a site that a plan opens by using it, and where vehicles may charge.

    A vehicle holds a plug while it charges or swaps, and for its whole stay at night. `site.plugs`
    is the most held at once, and at least `min_plugs`; `site.peak` is the highest power drawn.
    Where some depot charges overnight, time at every facility runs on in a circle: a moment
    `Problem.day` later falls in the next period, and the last period leads to the first.
    """

    min_plugs: int = 0
    max_plugs: int | None = None
    price: Profile | None = None  # of energy, for `charge.cost` and `route.night_cost`


@frozen(kw_only=True)
class Depot(Facility):
    """Loading starts inside a window, takes `service`, and ends before the last window closes.

    A route ends at the `start` of its last stop, inside a window, with no service. A depot is open
    when a route begins or ends there, and `site.visits` counts those routes, over all periods.

    A reload opens the depot too and counts in `site.visits`, not against `max_visits`. It leaves
    all pickups, loads the next trip's deliveries as at the start, and has no request aboard. It may
    charge from its `start`, beside the loading, and lasts the longer of the two. Charging there is
    a choice even for a fleet that must fill; the reload is a `charge` only if it charges something.

    With `overnight`, a vehicle that ends here below `Battery.initial` is charged back to it in one
    stay, between the route's end and a day after its start, at any power up to its `Charger`'s.
    """

    capacity: Load | None = None  # deliveries shipped in each period; inf leaves a dimension free
    max_visits: int | None = None  # routes that end here in each period
    overnight: bool = False
    grid: float = math.inf  # the most power drawn at any moment, in energy per time


@frozen(kw_only=True)
class Station(Facility):
    """How it charges depends on the vehicle: see `Fleet.chargers`."""

    max_visits: int | None = None  # stops by all vehicles in each period


@frozen(kw_only=True)
class Customer(Site):
    """Served whole or, if optional, not at all.

    A visit brings the demand of its own period and of all until the next period with a visit. There
    is at least one visit, and the first is no later than the first demand. A split customer's
    visits in one period, each by another route, take shares that add up to 1; a share applies to
    delivery and pickup and to every dimension alike. Only served customers have `stock`.
    """

    delivery: tuple[Load, ...]  # one for each period
    pickup: Load  # zero when there are several periods
    due: float = math.inf
    release: float = 0.0  # loading for the trip that serves it starts no earlier
    optional: bool = False
    split: bool = False
    storage: Load | None = None  # most held just after a delivery, that period's demand included


@frozen(kw_only=True)
class RequestEnd:
    """A pickup or drop-off, with the place's own windows and service already merged in."""

    site: int
    windows: Windows = ALWAYS
    service: float = 0.0


@frozen(kw_only=True)
class Request:
    """Always served, by one route, and only in a problem of one period.

    `ride.excess` is the ride time less `Fleet.time` from pickup to drop-off.
    """

    id: str
    pickup: RequestEnd
    dropoff: RequestEnd
    load: Load
    max_ride: float = math.inf
    span: Span | None = None
    details: Details = field(factory=dict, eq=False)


@frozen
class Charger:
    """One station or depot as one fleet meets it, `max_power` included.

    Charging from a to b takes `fixed_time + T(b) - T(a)`, where T joins the points
    (`levels`, `times`), from (0, 0) to a full battery. T never falls, and need not be convex.
    """

    levels: tuple[float, ...]
    times: tuple[float, ...]
    fixed_time: float = 0.0  # a swap
    fills: bool = False  # every stop leaves the battery full

    def duration(self, before: float, after: float) -> float:
        low, high = np.interp((before, after), self.levels, self.times)
        return self.fixed_time + float(high - low)


@frozen(kw_only=True)
class Battery:
    size: float
    initial: float
    reserve: float = 0.0  # on every arrival
    final: float = 0.0  # when the route ends


@frozen(kw_only=True)
class Break:
    """A rule for rest. The rests that a plan takes are `solution.Pause`s.

    With `window`, a route that starts before it opens and ends after it closes has a pause of this
    break that starts inside it. `max_driving` and `max_working` count from the route's start, and
    anew from the end of each pause, of whichever break, that lasts at least `duration`.
    """

    name: str
    duration: float
    window: tuple[float, float] | None = None
    max_driving: float = math.inf
    max_working: float = math.inf
    span: Span | None = None


@frozen(kw_only=True, eq=False)
class Fleet:
    """Vehicles of one type. Matrices are indexed by site, and shared between fleets where equal."""

    name: str
    min_count: int = 0  # routes in each period; one may be idle only to reach this number
    max_count: int | None = None
    depots: tuple[int, ...]
    ends: tuple[int, ...] | Literal["home", "anywhere"] = "home"
    max_trips: int | None = 1
    reloads: tuple[int, ...] | Literal["home"] = "home"
    capacity: Load  # for each trip; inf leaves a dimension free
    shift: float = math.inf  # longest `route.duration`: from the start of loading to the end
    departure: float | None = None  # fixed time of leaving, after loading
    distance: Floats  # inf where there is no road; 0 on the diagonal
    time: Floats  # at the top speed; inf where `distance` is
    roads: RoadMap | None = None  # for drawing only
    # In distance per time, rising. None given: `arc.speed` is distance over time (0 if no time
    # passes). One: fixed. More: a choice on each arc, of these levels or from this range.
    speeds: tuple[float, ...] = ()
    speed_is_range: bool = False
    traffic: Traffic | None = None
    breaks: tuple[Break, ...] = ()
    battery: Battery | None = None  # without one it never stops at a station, and its level reads 0
    energy: Expression | None = None  # reads `Data` and the arc's distance, time, speed and load
    chargers: Mapping[int, Charger] = field(factory=dict)  # by site; all stations, given a battery
    depot_chargers: Mapping[int, Charger] = field(factory=dict)  # for reloads and the night
    span: Span | None = None
    field_spans: Mapping[str, Span] = field(factory=dict)  # by the field's name in the language

    @property
    def chooses_speed(self) -> bool:
        return len(self.speeds) > 1

    def end_depots(self, origin: int) -> tuple[int, ...]:
        """Where a route from `origin` may end; none if it ends at its last stop."""
        if isinstance(self.ends, tuple):
            return self.ends
        return (origin,) if self.ends == "home" else ()

    def reload_depots(self, origin: int) -> tuple[int, ...]:
        """Where a route from `origin` may reload."""
        if self.max_trips == 1:
            return ()
        return self.reloads if isinstance(self.reloads, tuple) else (origin,)


@frozen(kw_only=True)
class Resource:
    """A user's quantity along a route. All resources change at once, each from the old values."""

    name: str
    start: Expression
    updates: Mapping[Event, Expression]  # absent is unchanged; a reload comes before its charge
    span: Span | None = None


@frozen(kw_only=True)
class Rule:
    """`holds` is true for each element of `scope` that meets `condition`, or once for the plan.

    `forbid` arrives negated, and `prefer` as a cost. A rule that is repeated `for k in ...` arrives
    once for each item, under one name.
    """

    name: str
    item: str = ""  # which repetition it is, for messages: `k = "north"`
    holds: Expression
    scope: Scope | None = None
    condition: Expression | None = None
    span: Span | None = None


@frozen(kw_only=True)
class Figure:
    """A named number of the whole plan, in `unit`."""

    name: str
    expression: Expression
    unit: str = ""
    span: Span | None = None


@frozen(kw_only=True)
class Objective(Figure):
    maximize: bool = False

    @property
    def sign(self) -> float:
        """The factor that makes less better."""
        return -1.0 if self.maximize else 1.0


@frozen(kw_only=True)
class TableUse:
    """What became of a table's columns, by their headers."""

    name: str
    kind: str  # of the things that it declares
    rows: int
    bound: Mapping[str, tuple[str, ...]]  # by field
    read: tuple[str, ...]
    ignored: tuple[str, ...]


@frozen(kw_only=True)
class Units:
    # By kind: distance, time, speed, energy, power, load (or load.<dimension>), cost; or empty.
    names: Mapping[str, str] = field(factory=dict)
    speed_scale: float = 1.0  # a plan's speed is this times distance over time
    power_scale: float = 1.0  # a plan's power is this times energy over time


@frozen(kw_only=True, eq=False, slots=False)
class Problem:
    """No arc leads from a station to itself, or to a station with a request aboard."""

    name: str
    sites: tuple[Site, ...]
    fleets: tuple[Fleet, ...]
    objectives: tuple[Objective, ...]  # ranked, unless `versus`
    versus: bool = False
    requests: tuple[Request, ...] = ()
    dimensions: tuple[str, ...] = ("",)  # at least one; "" is the only one's name
    periods: int = 1
    day: float = 1440.0  # 24 hours
    resources: tuple[Resource, ...] = ()
    rules: tuple[Rule, ...] = ()
    # The rest is reported or passed on; only objectives and rules bind a back end.
    costs: tuple[Figure, ...] = ()  # the parts of `total.cost`
    reports: tuple[Figure, ...] = ()  # the totals that apply, and the spec's `report` lines
    milp_hooks: tuple[Callable[[Any, "Problem"], None], ...] = ()  # plugins' rows for the model
    units: Units = Units()
    geographic: bool = False
    parameters: Mapping[str, str] = field(factory=dict)  # each param's value, as `--set` takes it
    tables: tuple[TableUse, ...] = ()
    unread_parameters: tuple[str, ...] = ()
    conventions: tuple[str, ...] = ()  # sentences on how a benchmark file was read
    files: Mapping[str, Path] = field(factory=dict)  # read from disk, by their names in `tables=`
    defaults: Mapping[str, Any] = field(factory=dict)  # the `solve` block; time in seconds
    notes: tuple[Diagnostic, ...] = ()  # warnings, and the crisp value of each fuzzy number

    @cached_property
    def index(self) -> dict[str, int]:
        return {site.id: number for number, site in enumerate(self.sites)}

    @cached_property
    def features(self) -> Features:
        return features_of(self)

    @cached_property
    def facilities(self) -> dict[int, Facility]:
        return {k: site for k, site in enumerate(self.sites) if isinstance(site, Facility)}

    @cached_property
    def depots(self) -> dict[int, Depot]:
        return {k: site for k, site in enumerate(self.sites) if isinstance(site, Depot)}

    @cached_property
    def customers(self) -> dict[int, Customer]:
        return {k: site for k, site in enumerate(self.sites) if isinstance(site, Customer)}

    @cached_property
    def stations(self) -> dict[int, Station]:
        return {k: site for k, site in enumerate(self.sites) if isinstance(site, Station)}
