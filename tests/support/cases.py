"""Tiny specs whose answers were worked out on paper, each with its reasoning.

Most sites lie on a line, so that the sums can be followed. `answer` has a value for each
objective, and is None where there is no plan.
"""

from attrs import frozen

from tests.support.specs import Spec


@frozen
class Case:
    name: str
    answer: tuple[float, ...] | None
    spec: Spec


CASES: list[Case] = []
HUB = "depot hub { x = 0, y = 0 }"


def case(name: str, answer: float | tuple[float, ...] | None, *lines: str, **tables: str) -> None:
    values = (answer,) if isinstance(answer, int | float) else answer
    files = {f"{key}.csv": text.replace(" ", "\n") + "\n" for key, text in tables.items()}
    CASES.append(Case(name, values, Spec("\n".join(lines) + "\n", files)))


def at(head: str, x: float, fields: str = "", y: float = 0) -> str:
    return f"{head} {{ x = {x}, y = {y}{', ' if fields else ''}{fields} }}"


def van(fields: str = "") -> str:
    return f"fleet van {{ {fields} }}"


ROADS = 'network { distance = matrix("roads.csv") }'
COST = "minimize total.cost"
RANGE = "energy = arc.distance, battery"

# fmt: off
# Loads.
case("capacity forces two trips", 20 + 40,
     HUB, at("customer a", 10, "delivery = 6"), at("customer b", 20, "delivery = 6"),
     van("capacity = 10"))
case("the second dimension binds", 20 + 40,
     HUB, at("customer a", 10, "delivery = {weight: 1, volume: 6}"),
     at("customer b", 20, "delivery = {weight: 1, volume: 6}"),
     van("capacity = {weight: 10, volume: 10}"))
# a must come first for its window, but its pickup does not fit beside b's goods.
case("pickup meets undelivered goods", 20 + 40,
     HUB, at("customer a", 10, "pickup = 6, window = 0..10"), at("customer b", 20, "delivery = 6"),
     van("capacity = 10"))
case("demand above every vehicle", None,
     HUB, at("customer a", 10, "delivery = 11"), van("capacity = 10"))
case("split above every vehicle", 3 * 20,
     HUB, at("customer a", 10, "delivery = 25, split = true"), van("capacity = 10"))
# Two full vans suffice only if b is shared 4 to 4: a and b (40), c and b (60).
case("split in just one way", 40 + 60,
     HUB, at("customer a", 10, "delivery = 6"), at("customer b", 20, "delivery = 8, split = true"),
     at("customer c", 30, "delivery = 6"), van("capacity = 10, count = 2"))

# Roads.
case("one way round is shorter", 3,
     "depot hub {}", "customer a {}", "customer b {}", van(), ROADS,
     roads="id,hub,a,b hub,0,1,9 a,9,0,1 b,1,9,0")
case("an empty cell is no road", 5 + 7 + 9,
     "depot hub {}", "customer a {}", "customer b {}", van(), ROADS,
     roads="id,hub,a,b hub,0,,5 a,9,0,1 b,1,7,0")
case("a station as a shortcut", 1 + 1 + 5,
     "depot hub {}", "customer a {}", "station s {}", van(f"{RANGE} = 100"), ROADS,
     roads="id,hub,a,s hub,0,20,1 a,5,0,20 s,20,1,0")
case("a window met only by way of another customer", 1 + 1 + 9,
     "depot hub {}", "customer a { window = 0..3 }", "customer b {}", van(), ROADS,
     roads="id,hub,a,b hub,0,9,1 a,9,0,1 b,1,1,0")

# Time.
# hub, b, a, c, hub: 20 + 10 + 20 + 30.
case("windows force a zigzag", 80,
     HUB, at("customer a", 10, "window = 30..30"), at("customer b", 20, "window = 0..20"),
     at("customer c", 30, "window = 50..60"), van("count = 1"))
case("a late departure saves waiting", 20 + 5 + 3,
     at("depot hub", 0, "service = 3"), at("customer a", 10, "window = 100..110, service = 5"),
     van("shift = 30"), "minimize total.duration")
case("a fixed departure cannot", 100 + 10 - 20,
     HUB, at("customer a", 10, "window = 100..110"), van("departure = 20"),
     "minimize total.duration")
case("the second window", 40 + 10,
     HUB, at("customer a", 10, "window = [0..5, 40..45]"), van(),
     "minimize max(route.end for route)")
# Leaving at 10 is just in time for a; each minute later saves 1 of waiting and costs 2.
case("lateness against wages", 80 + 20 - 10,
     HUB, at("customer a", 10, "due = 20, late_cost = 2"), at("customer b", 20, "window = 80..90"),
     van("count = 1, time_cost = 1"), COST)
case("a window out of reach", None, HUB, at("customer a", 10, "window = 0..9"), van())

# Fleets and depots.
case("open route", 20 + 5,
     HUB, at("customer a", 10), at("customer b", 20, "service = 5"), van("end = anywhere"),
     "minimize total.duration")
case("the nearer end depot is full", (10 + 2) + (8 + 8),
     HUB, at("depot yard", 12, "max_visits = 1"), at("customer a", 10, "delivery = 1"),
     at("customer b", 8, "delivery = 1"), van("capacity = 1, depot = hub, end = [hub, yard]"))
case("an idle route pays in full", 20 + 2 * 7,
     HUB, at("customer a", 10), van("count = 2..3, fixed_cost = 7, distance_cost = 1"), COST)
# Idle, it still has to get to the yard.
case("an idle route drives to its end", 30 + 30,
     HUB, at("depot yard", 30), at("customer a", 10), van("count = 2..2, depot = hub, end = yard"))
case("fewest vehicles first", (1, 80),
     HUB, at("customer a", 10, "window = 30..30"), at("customer b", 20, "window = 0..20"),
     at("customer c", 30, "window = 50..60"), van(), "minimize total.vehicles then total.distance")
# From the hub alone 10 + 80; both 10 + 70 + 20 + 20; the yard alone 70 + 80.
case("a depot not worth opening", 90,
     at("depot hub", 0, "opening_cost = 10"), at("depot yard", 50, "opening_cost = 70"),
     at("customer a", 10), at("customer b", 40), van("distance_cost = 1"), COST)
case("depot capacity", 20 + 60,
     at("depot hub", 0, "capacity = 5"), at("depot yard", 50, "capacity = 5"),
     at("customer a", 10, "delivery = 4"), at("customer b", 20, "delivery = 4"), van())
case("one prize is worth the trip, one is not", 20 + 15,
     HUB, at("customer a", 10, "prize = 25"), at("customer b", -10, "prize = 15"),
     van("distance_cost = 1"), COST)
case("nobody is worth the trip", 5,
     HUB, at("customer a", 10, "prize = 5"), van("distance_cost = 1"), COST)

# Batteries.
case("a chain of stations, out and back", 200,
     HUB, at("customer a", 100), at("station s", 40), at("station t", 80), van(f"{RANGE} = 40"))
# 100 to drive on 60, so 40 to charge at 2 a minute.
case("partial charging takes what it needs", 100 + 20,
     HUB, at("customer a", 50), at("station s", 30, "power = 2"), van(f"{RANGE} = 60"),
     "minimize total.duration")
# 30 on the way out, 40 on the way back.
case("full charging takes it all", 100 + 35,
     HUB, at("customer a", 50), at("station s", 30, "power = 2"),
     van(f"{RANGE} = 60, charging = full"), "minimize total.duration")
# It starts with 30 and ends with 20, and uses 40.
case("initial, reserve and final", 30,
     HUB, at("customer a", 20), at("station s", 10, "power = 1"),
     van(f"{RANGE} = 50, initial = 60%, reserve = 10%, final = 40%"),
     "minimize total.charging_time")
# It waits at a until 70 anyway, so the 20 that it lacks are charged on the way there.
case("charging instead of waiting", 70 + 40,
     HUB, at("customer a", 40, "window = 70..70"), at("station s", 30, "power = 1"),
     van(f"{RANGE} = 60"), "minimize max(route.end for route)")
# 60 must be charged. From s to a and back is 80, on a battery of 60, so dear t must give 20.
case("prices", 20 * 3 + 40 * 1,
     HUB, at("customer a", 60), at("station s", 20, "price = 1"), at("station t", 50, "price = 3"),
     van(f"{RANGE} = 60"), COST)
# Two stops, each from empty to 40 in 10, beat any charge on the slow part.
case("a curve makes two short stops quicker", 2 * 10,
     HUB, at("customer a", 60),
     at("station s", 40, "curve = [(0%, 0), (50%, 10), (100%, 60)]"),
     van(f"{RANGE} = 80, initial = 50%"), "minimize total.charging_time")
case("max_power slows a fast station", 40 / 0.5,
     HUB, at("customer a", 50), at("station s", 30, "power = 2"),
     van(f"{RANGE} = 60, max_power = 0.5"), "minimize total.charging_time")
# Downhill on a full battery regains nothing, and the climb home needs 30.
case("a full battery loses what it regains", None,
     at("depot hub", 0, "elevation = 20"), at("customer a", 10, "elevation = 0"),
     van("battery = 25, energy = arc.distance + arc.to.elevation - arc.from.elevation"))
case("room to regain", -10 + 30,
     at("depot hub", 0, "elevation = 20"), at("customer a", 10, "elevation = 0"),
     van("battery = 30, initial = 20, "
         "energy = arc.distance + arc.to.elevation - arc.from.elevation"), "minimize total.energy")
# Heavy a first: 10 * 2 + 20 * 1.1 + 10.
case("the heavy load goes first", 52,
     HUB, at("customer a", 10, "delivery = 9"), at("customer b", -10, "delivery = 1"),
     van("count = 1, energy = arc.distance * (1 + 0.1 * arc.load)"), "minimize total.energy")
case("too few visits to the station", None,
     HUB, at("customer a", 50), at("station s", 30, "max_visits = 1"), van(f"{RANGE} = 60"))
case("an open route ends at a station", 30,
     HUB, at("customer a", 20), at("station s", 30),
     van(f"{RANGE} = 30, final = 50%, end = anywhere"))

# Speeds. Out at 2 for the window, back at 1.
case("speed levels", 20 * 4 + 20 * 1,
     HUB, at("customer a", 20, "window = 0..15"),
     van("speed = [1, 2], energy = arc.distance * arc.speed^2"), "minimize total.energy")
# Per unit of distance v + 4 / v, least at v = 2.
case("a range of speeds against wages", 20 * 4,
     HUB, at("customer a", 10),
     van("speed = 1..3, energy = arc.distance * arc.speed, energy_price = 1, time_cost = 4"), COST)
# 50 of battery pay for one fast leg (40) and one slow (10).
case("the battery limits the speed", 5 + 10,
     HUB, at("customer a", 10),
     van("speed = [1, 2], battery = 50, energy = arc.distance * arc.speed^2"),
     "minimize total.duration")

# Periods. One trip and 5 + 5 + 5 held costs 20 + 15 h, two trips 40 + 5 h, three 60.
case("holding against driving", 40 + 5 * 3,
     "periods = 3", HUB, at("customer a", 10, "delivery = [5, 5, 5], holding_cost = 3"),
     van("distance_cost = 1"), COST)
case("storage forces a second visit", 40,
     "periods = 3", HUB, at("customer a", 10, "delivery = [5, 5, 5], storage = 10"), van())
case("an early visit saves a trip", 40 + 5,
     "periods = 2", HUB, at("customer a", 10, "delivery = [0, 5], holding_cost = 1"),
     at("customer b", 20, "delivery = [5, 0]"), van("distance_cost = 1"), COST)
case("a split visit for two periods", 2 * 20,
     "periods = 2", HUB, at("customer a", 10, "delivery = [12, 8], split = true"),
     van("capacity = 10, count = 2"))

# Requests.
PLACES = (HUB, at("place p", 10), at("place q", 20), at("place r", 30))
case("one seat", 10 + 20 + 10 + 10 + 30,
     *PLACES, "request u { from = p, to = r }", "request v { from = q, to = r }",
     van("count = 1, capacity = 1"))
case("a later pickup shortens the ride", 0,
     *PLACES, "request u { from = p, to = r, dropoff_window = 90..99, max_ride = 25 }", van(),
     "minimize total.excess_ride")
case("no charging with a rider aboard", None,
     *PLACES, at("station s", 20), "request u { from = p, to = r }", van(f"{RANGE} = 25"))

# Rules and resources.
THREE = (HUB, at("customer a", 10), at("customer b", 20), at("customer c", 30))
case("most stops", 20 + 60, *THREE, van(), "require count(visit) <= 2 for route")
case("a strict limit", 20 + 60, *THREE, van(), "require count(visit) < 3 for route")
case("a stop too many is cheaper", 60 + 7,
     *THREE, van("distance_cost = 1"), "prefer count(visit) <= 2 for route costs 7", COST)
case("a forbidden arc", None, *THREE, van(), "forbid arc if arc.distance > 15")
# The longest is 60 in any case; a and b together then come closest to it.
case("balance", 60 - 40,
     *THREE, van("count = 2..2"),
     "minimize max(route.distance for route) - min(route.distance for route)")
case("a rule makes it wait", 50 + 10,
     HUB, at("customer a", 10), van(), "require visit.start >= 50 for visit",
     "minimize max(route.end for route)")
case("a rule makes it charge", 15,
     HUB, at("customer a", 20), at("station s", 10, "power = 1"),
     van(f"{RANGE} = 60, initial = 45"),
     "require visit.battery >= 40 for visit", "minimize total.charging_time")
case("a resource that a station resets", 2,
     HUB, at("customer a", 30), at("station s", 20), van(f"{RANGE} = 500"),
     "resource worn { start = 0, arc = worn + arc.distance, charge = 0 }",
     "require worn <= 25 for arc", "minimize count(charge)")
# Each line reads the old values, so `before` lags `driven` by one arc: 10 at the end.
case("resources change at once", 10,
     HUB, at("customer a", 10), van(),
     "resource driven { start = 0, arc = driven + arc.distance }",
     "resource before { start = 0, arc = driven }", "minimize sum(before for route)")
case("one open site", 80,
     HUB, at("depot yard", 50), at("customer a", 10), at("customer b", 40), van(),
     "require count(site) <= 1")
case("a cap on the whole plan", 1,
     HUB, at("customer a", 10, "prize = 1"), at("customer b", -20, "prize = 1"), van(),
     "require total.distance <= 45", "maximize count(visit)")
case("an average, which no empty plan has", (20 + 40) / 2,
     HUB, at("customer a", 10), at("customer b", 20), van(),
     "minimize total.distance / total.vehicles")
# 5 would do to get home.
case("a charge is nothing or a lot", 20,
     HUB, at("customer a", 20), at("station s", 10, "power = 1"), van(f"{RANGE} = 35"),
     "require charge.amount == 0 or charge.amount >= 20 for charge", "minimize total.charging_time")
# Both vans go to a; the one that is empty afterwards takes the ride, on its way.
case("a request beside a split customer", 10 + 60,
     *PLACES, "request u { from = p, to = r }", at("customer a", 5, "delivery = 15, split = true"),
     van("capacity = 10, count = 2"))
case("each fleet's one vehicle is needed", 20 + 40,
     HUB, at("customer a", 10, "delivery = 6"), at("customer b", 20, "delivery = 9"),
     van("capacity = 10, count = 1"), "fleet bike { capacity = 7, count = 1 }")
# fmt: on
