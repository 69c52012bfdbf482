"""The fields of each kind of thing: what each holds, and how its value is checked."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from attrs import evolve, frozen

from evrpdsl.language.evaluation.fuzzy import Stance
from evrpdsl.language.things.field_reader import FieldReader
from evrpdsl.language.units import (
    ENERGY,
    LENGTH,
    MASS,
    MONEY,
    PLAIN,
    POWER,
    TIME,
    VOLUME,
    Dimension,
)
from evrpdsl.language.values import BLANK, ONE, UNLIMITED, ZERO, Range, Text, Value
from evrpdsl.language.vocabulary import KINDS, SITE_KINDS
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.plugins import Field
from evrpdsl.plugins._costs import PRICE


@frozen
class FieldType:
    read: Callable[[FieldReader, Value], Value]
    dimension: Dimension = PLAIN
    default: Value = BLANK  # what an expression reads where it is not set
    stance: Stance | None = None  # how a fuzzy number is taken; None refuses it
    # How several columns may make it up: "list", "dimension" and "range".
    parts: tuple[str, ...] = ()
    by_column: bool = True  # whether a table's column of its name binds to it
    of_plugin: bool = False

    @property
    def is_load(self) -> bool:
        return "dimension" in self.parts and self.read is not FieldReader.load_prices


Schema: TypeAlias = dict[str, dict[str, FieldType]]


def _amount(dimension: Dimension, stance: Stance | None = None, **bounds: Any) -> FieldType:
    default = UNLIMITED if bounds.get("unlimited") else ZERO
    read = partial(FieldReader.quantity, dimension=dimension, **bounds)
    return FieldType(read, dimension, default, stance)


def _load(stance: Stance | None, default: Value = ZERO) -> FieldType:
    read = partial(FieldReader.load, unlimited=default is UNLIMITED)
    return FieldType(read, PLAIN, default, stance, ("dimension",))


_COORDINATE = _amount(LENGTH, signed=True)
_WINDOW = FieldType(FieldReader.windows, TIME, Range(ZERO, UNLIMITED), parts=("list", "range"))
_SERVICE = _amount(TIME, "use")
_VISITS = FieldType(FieldReader.whole_number, default=UNLIMITED)
_LEVEL = FieldType(FieldReader.battery_level, ENERGY, ZERO)
_ELSEWHERE = FieldType(FieldReader.formula)  # read by the network, or lowered as a formula
_SITE = {
    "x": _COORDINATE,
    "y": _COORDINATE,
    "lat": FieldType(partial(FieldReader.degrees, limit=90), default=ZERO),
    "lon": FieldType(partial(FieldReader.degrees, limit=180), default=ZERO),
    "elevation": _COORDINATE,
    "window": _WINDOW,
    "service": _SERVICE,
}
_OWN: Schema = {
    "depot": {"capacity": _load("limit", UNLIMITED), "max_visits": _VISITS},
    "customer": {
        "delivery": FieldType(FieldReader.demands, PLAIN, ZERO, "use", ("list", "dimension")),
        "pickup": _load("use"),
        "due": _amount(TIME, unlimited=True),
        "split": FieldType(FieldReader.truth),
        "holding_cost": FieldType(FieldReader.load_prices, PLAIN, ZERO, "price", ("dimension",)),
        "storage": _load(None, UNLIMITED),
    },
    "station": {
        "power": FieldType(
            partial(FieldReader.quantity, dimension=POWER, positive=True), POWER, ZERO
        ),
        "curve": FieldType(FieldReader.curve),
        "swap": _amount(TIME),
        "max_visits": _VISITS,
    },
    "place": {},
    "request": {
        "from": FieldType(FieldReader.place),
        "to": FieldType(FieldReader.place),
        "load": _load(None, ONE),
        "pickup_window": _WINDOW,
        "dropoff_window": _WINDOW,
        "service": _SERVICE,
        "max_ride": _amount(TIME, unlimited=True),
    },
    "fleet": {
        "count": FieldType(FieldReader.count, default=UNLIMITED, parts=("range",)),
        "depot": FieldType(FieldReader.depots, parts=("list",)),
        "end": FieldType(FieldReader.ends, parts=("list",)),
        "capacity": _load("limit", UNLIMITED),
        "shift": _amount(TIME, "limit", unlimited=True),
        "departure": _amount(TIME),
        "battery": FieldType(
            partial(FieldReader.quantity, dimension=ENERGY, positive=True), ENERGY, ZERO, "limit"
        ),
        "initial": _LEVEL,
        "reserve": _LEVEL,
        "final": _LEVEL,
        "charging": FieldType(FieldReader.charging, default=Text("partial")),
        "max_power": _amount(POWER, positive=True, unlimited=True),
        "speed": FieldType(FieldReader.formula, parts=("list", "range")),
        "energy": FieldType(FieldReader.formula, stance="use"),
        "distance": _ELSEWHERE,
        "time": _ELSEWHERE,
    },
}
_PRICE = FieldType(FieldReader.price, MONEY.times(ENERGY, -1), ZERO, "price")
_PLUGS = {"plugs": FieldType(FieldReader.count), "plug_cost": _amount(MONEY, "price")}
# A spec that reads one of these keeps it as an attribute of its own: see `soft_fields.py`.
_SOFT: Schema = {
    "depot": {
        **{name: _OWN["station"][name] for name in ("power", "curve", "swap")},
        **_PLUGS,
        "price": _PRICE,
        "overnight": FieldType(FieldReader.truth),
        "grid": _amount(POWER, positive=True, unlimited=True),
        "peak_cost": _amount(MONEY.times(POWER, -1), "price"),
    },
    "customer": {"release": _amount(TIME)},
    "station": _PLUGS,
    "fleet": {
        "trips": FieldType(FieldReader.trips),
        "reload": FieldType(FieldReader.depots),
        "traffic": _ELSEWHERE,
    },
}
BREAK_FIELDS = {
    "duration": _amount(TIME, "use", positive=True),
    "window": FieldType(FieldReader.window, TIME),
    "max_driving": _amount(TIME, "limit", positive=True, unlimited=True),
    "max_working": _amount(TIME, "limit", positive=True, unlimited=True),
    "fleets": FieldType(FieldReader.formula),
}
_QUANTITIES = {
    "number": PLAIN,
    "length": LENGTH,
    "time": TIME,
    "mass": MASS,
    "volume": VOLUME,
    "energy": ENERGY,
    "money": MONEY,
}


def built_in_schema() -> Schema:
    schema = {kind: (_SITE if kind in SITE_KINDS else {}) | _OWN[kind] for kind in KINDS}
    for kind, fields in _SOFT.items():
        schema[kind] |= {name: evolve(known, by_column=False) for name, known in fields.items()}
    return schema


def add_field(schema: Schema, field: Field, span: Span) -> None:
    """Add a plugin's field."""
    for kind in field.on:
        if kind not in schema or field.name in schema[kind]:
            message = f"a plugin cannot add the field `{field.name}` to `{kind}`"
            raise SpecError.at(span, message, "the kind must exist, and not have the field yet")
        schema[kind][field.name] = (
            _PRICE if field is PRICE else evolve(_type_of(field, span), of_plugin=True)
        )


def _type_of(field: Field, span: Span) -> FieldType:
    if field.holds in ("text", "truth"):
        return FieldType(FieldReader.words if field.holds == "text" else FieldReader.truth)
    above, *below = field.holds.split("/")
    if not _QUANTITIES.keys() >= {above, *below}:
        message = f"the plugin's field `{field.name}` holds `{field.holds}`, which is unknown"
        raise SpecError.at(span, message, f"use text, truth, {', '.join(_QUANTITIES)} or a ratio")
    dimension = _QUANTITIES[above]
    for name in below:
        dimension = dimension.times(_QUANTITIES[name], -1)
    return _amount(dimension, "price" if above == "money" else None, signed=field.signed)
