"""The words of the language."""

from evrpdsl.language.units import ENERGY, LENGTH, MONEY, PLAIN, POWER, SPEED, TIME, Dimension
from evrpdsl.model.expressions import VARIABLES

SITE_KINDS = ("depot", "customer", "station", "place")
KINDS = (*SITE_KINDS, "request", "fleet")
SCOPES = tuple(VARIABLES)
SETTINGS = ("periods", "confidence")
SINGLE_BLOCKS = ("network", "units", "solve")
STATEMENTS = (
    *("problem", "include", "use", "param", "let", "resource", "require", "prefer", "forbid"),
    *("minimize", "maximize", "report", "pay", *SETTINGS, *SINGLE_BLOCKS, *KINDS),
    *(f"{kind}s" for kind in KINDS),
)

# Words after which an expression must go on, so that a line end there separates nothing.
CONNECTIVES = ("and", "or", "not", "in", "if", "else", "as", "for", "costs", "then", "versus")
METRICS = ("euclidean", "manhattan", "haversine")
WORDS = ("full", "partial", "anywhere")
CONSTANTS = ("true", "false", "none", "unlimited")
BUILT_IN_NAMES = frozenset((*SCOPES, "vehicle", "total", "row", *METRICS, *WORDS, *CONSTANTS))
# A spec or a plugin may use these words for its own ends, and that use then wins.
SOFT_WORDS = frozenset(("break", "trip", "distinct", "profile", "roads"))
SOFT_VARIABLES = frozenset(("route", "cost", "plugs", "peak"))
RESERVED = (BUILT_IN_NAMES - SOFT_WORDS) | {
    *CONNECTIVES,
    *("param", "let", "require", "prefer", "forbid", "minimize", "maximize", "from"),
}

# What an attribute belongs to, by the word before its dot.
OWNERS = {
    **dict.fromkeys(("visit", "charge", "site", "stock", "unserved", "from", "to"), "site"),
    **{"vehicle": "fleet", "ride": "request"},
    **{name: name for name in ("arc", "row", "route", "total")},
}

# What people tend to call a field; only for advice.
OTHER_WORDS = {
    **{"demand": "delivery", "latitude": "lat", "longitude": "lon", "lng": "lon"},
    **{"service_time": "service", "time_window": "window", "consumption": "energy"},
}

AGGREGATES = ("sum", "max", "min", "any", "all", "count")
ROUNDINGS = ("round", "floor", "ceil")
MATRIX_SOURCES = ("matrix", "roads")  # these take named arguments too
# The least and the greatest number of arguments.
FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(
        ("abs", "sqrt", "exp", "log", "sin", "cos", *ROUNDINGS, *MATRIX_SOURCES), (1, 1)
    ),
    **dict.fromkeys(("min", "max"), (2, None)),
    "fuzzy": (3, 3),
    **dict.fromkeys(("varies", "distinct", "profile", "visit"), (1, 1)),
}
RESERVED_FUNCTIONS = frozenset((*FUNCTIONS, *AGGREGATES)) - SOFT_WORDS

# Each total is an ordinary aggregate; `penalty` and `cost` are put together from the spec.
TOTALS = {
    "vehicles": "count(route)",
    "distance": "sum(route.distance for route)",
    "driving_time": "sum(arc.time for arc)",
    "charging_time": "sum(charge.time for charge)",
    "duration": "sum(route.duration for route)",
    "energy": "sum(route.energy for route)",
    "lateness": "sum(visit.lateness for visit)",
    "excess_ride": "sum(ride.excess for ride)",
    "unserved": "count(unserved)",
}
TOTAL_NAMES = (*TOTALS, "penalty", "cost")
# Loads are not here, as their dimensions come from the spec.
DIMENSIONS: dict[str, Dimension] = {
    **dict.fromkeys(("arrival", "start", "wait", "departure", "lateness", "time"), TIME),
    **dict.fromkeys(("excess", "duration", "end"), TIME),
    **dict.fromkeys(("energy", "battery", "amount"), ENERGY),
    **{"distance": LENGTH, "speed": SPEED, "peak": POWER},
    **dict.fromkeys(("visits", "trips", "plugs"), PLAIN),
    **dict.fromkeys(("cost", "night_cost"), MONEY),
}


def variables_of(word: str | None) -> tuple[str, ...]:
    """What depends on the plan in the scope of this name, if it is a scope."""
    return next((names for scope, names in VARIABLES.items() if scope == word), ())
