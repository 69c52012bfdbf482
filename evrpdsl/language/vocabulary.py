"""The words of the language."""

from evrpdsl.language.units import ENERGY, LENGTH, PLAIN, SPEED, TIME, Dimension
from evrpdsl.model.expressions import VARIABLES

SITE_KINDS = ("depot", "customer", "station", "place")
KINDS = (*SITE_KINDS, "request", "fleet")
SCOPES = tuple(scope for scope in VARIABLES if scope != "trip")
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
RESERVED = BUILT_IN_NAMES | {
    *CONNECTIVES,
    *("param", "let", "require", "prefer", "forbid", "minimize", "maximize", "from"),
}

# What people tend to call a field; only for advice.
OTHER_WORDS = {
    **{"demand": "delivery", "latitude": "lat", "longitude": "lon", "lng": "lon"},
    **{"service_time": "service", "time_window": "window", "consumption": "energy"},
}

AGGREGATES = ("sum", "max", "min", "any", "all", "count")
ROUNDINGS = ("round", "floor", "ceil")
MATRIX_SOURCES = ("matrix",)  # these take named arguments too
# The least and the greatest number of arguments.
FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(
        ("abs", "sqrt", "exp", "log", "sin", "cos", *ROUNDINGS, *MATRIX_SOURCES), (1, 1)
    ),
    **dict.fromkeys(("min", "max"), (2, None)),
    "fuzzy": (3, 3),
    "varies": (1, 1),
}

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
    **{"distance": LENGTH, "speed": SPEED, "visits": PLAIN},
}


def variables_of(word: str | None) -> tuple[str, ...]:
    """What depends on the plan in the scope of this name, if it is a scope."""
    return next((names for scope, names in VARIABLES.items() if scope == word), ())
