"""Reading a plan file, which a person may have written or edited."""

import json
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn, get_args

import attrs

from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.plan import (
    Amount,
    BreakTaken,
    ChargingSite,
    NightStay,
    Plan,
    PlugUse,
    PowerStep,
    Route,
    Stop,
    Unserved,
    Value,
    Violation,
)
from evrpdsl.model.plan_json import FORMAT, plan_to_dict, plan_to_json
from evrpdsl.model.solution import Status

__all__ = ["UNREAD", "plan_from_dict", "plan_to_dict", "plan_to_json", "read_plan"]

LARGEST_FILE = 1 << 30  # bytes
UNREAD = "fields of the plan that were not read: "  # how the note on them begins
_SHAPE_HELP = 'the least a plan needs is {"routes": [{"stops": ["hub", "a", "hub"]}]}'


def _read_unicode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
        if len(data) > LARGEST_FILE:
            raise SpecError.at(Span(str(path)), f"a plan file has at most {LARGEST_FILE:,} bytes")
        return data.decode(json.detect_encoding(data))
    except OSError as error:
        raise SpecError.at(Span(str(path)), f"cannot read the plan: {error.strerror}") from None
    except UnicodeError:
        raise SpecError.at(Span(str(path)), "this is not Unicode", "save it as UTF-8") from None


def read_plan(path: str | PathLike[str], read_text: Callable[[Path], str] = _read_unicode) -> Plan:
    """`read_text` may be a reader that knows more encodings."""
    name, text = str(path), read_text(Path(path))

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for key, value in pairs:
            if key in data:
                raise SpecError.at(Span(name), f"`{key}` stands twice in one object", "keep one")
            data[key] = value
        return data

    try:
        return plan_from_dict(json.loads(text, object_pairs_hook=without_repeats), name)
    except json.JSONDecodeError as error:
        line = text.split("\n")[error.lineno - 1].rstrip()
        span = Span(name, error.lineno, error.colno, 1, line if len(line) < 400 else "")
        cure = "look for a missing or extra comma, quote or bracket just before this place"
        raise SpecError.at(span, f"this is not a JSON plan: {error.msg}", cure) from None
    except (ValueError, RecursionError):
        message = "this is not a plan: it is nested too deeply, or holds an endless number"
        raise SpecError.at(Span(name), message, _SHAPE_HELP) from None


def plan_from_dict(data: Any, name: str = "<plan>") -> Plan:
    """Fields that this version does not know are passed over, and listed in the plan's notes."""
    place = _Place(name, "", set())
    plan = _plan(data, place)
    if not place.unknown:
        return plan
    note = UNREAD + ", ".join(sorted(place.unknown))
    return attrs.evolve(plan, notes=(*plan.notes, note))


@attrs.frozen
class _Place:
    """Where in a file a value stands, such as "route 2, stop 3, `start`"."""

    file: str
    path: str
    unknown: set[str]

    def at(self, part: str) -> "_Place":
        return _Place(self.file, f"{self.path}, {part}" if self.path else part, self.unknown)

    def fail(self, message: str, help: str = "") -> NoReturn:
        raise SpecError.at(Span(self.file), f"{self.path or 'the plan'} {message}", help)

    def expected(self, what: str, value: Any, help: str = "") -> NoReturn:
        kinds = {dict: "an object", list: "a list", type(None): "null"}
        self.fail(f"must be {what}, but is {kinds.get(type(value)) or repr(value)[:40]}", help)


_Reader = Callable[[Any, _Place], Any]


def _text(value: Any, place: _Place) -> str:
    if not isinstance(value, str):
        place.expected("text in quotes", value)
    return value.encode(errors="replace").decode()  # half a surrogate pair cannot be printed


def _name(value: Any, place: _Place) -> str:
    return str(value) if type(value) is int else _text(value, place)


def _number(value: Any, place: _Place) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        place.expected("a finite number", value, "write it plainly, in the plan's `units`")
    return float(value)


def _whole(value: Any, place: _Place) -> int:
    if not _number(value, place).is_integer():
        place.expected("a whole number", value)
    return int(value)


def _truth(value: Any, place: _Place) -> bool:
    if not isinstance(value, bool):
        place.expected("true or false", value)
    return value


def _status(value: Any, place: _Place) -> Status:
    if value not in get_args(Status):
        place.expected(f"one of {', '.join(get_args(Status))}", value)
    return value


def _amount(value: Any, place: _Place) -> Amount:
    return (_mapping(_number) if isinstance(value, Mapping) else _number)(value, place)


def _sequence(read: _Reader, noun: str = "") -> _Reader:
    def read_all(value: Any, place: _Place) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple):
            place.expected("a list", value)
        # "route 2" says more than "`routes`, item 2".
        parent = attrs.evolve(place, path=place.path.rpartition(", ")[0]) if noun else place
        return tuple(
            read(item, parent.at(f"{noun or 'item'} {k}")) for k, item in enumerate(value, 1)
        )

    return read_all


def _mapping(read: _Reader) -> _Reader:
    def read_all(value: Any, place: _Place) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            place.expected("an object", value)
        return {_text(key, place): read(item, place.at(repr(key))) for key, item in value.items()}

    return read_all


def _record(kind: type, short_for: str, /, **readers: _Reader) -> _Reader:
    """Reads an object as `kind`; anything else stands for the one field `short_for`."""
    required = [field.name for field in attrs.fields(kind) if field.default is attrs.NOTHING]

    def read(value: Any, place: _Place) -> Any:
        if not isinstance(value, Mapping):
            if not short_for:
                place.expected("an object", value)
            value = {short_for: value}
        for key in required:
            if value.get(key) is None:
                place.fail(f"has no `{key}`", _SHAPE_HELP if short_for else "")
        place.unknown.update(ascii(key) for key in value if key not in readers)
        given = (key for key, item in value.items() if key in readers and item is not None)
        return kind(**{key: readers[key](value[key], place.at(f"`{key}`")) for key in given})

    return read


def _plan(value: Any, place: _Place) -> Plan:
    if not isinstance(value, Mapping):
        place.expected("an object", value, _SHAPE_HELP)
    version = _whole(value.get("format", FORMAT), place.at("`format`"))
    if version != FORMAT:
        cure = "upgrade evrpdsl to read it" if version > FORMAT else ""
        place.fail(f"is in format {version}, and this version reads format {FORMAT}", cure)
    if not value.keys() & {"routes", "front", "status"}:
        place.fail("has no `routes`", _SHAPE_HELP)
    fields = {key: item for key, item in value.items() if key != "format"}
    plan = _plan_fields({"status": "unknown", **fields}, place)
    numbers = [route.number for route in plan.routes if route.number is not None]
    if len(set(numbers)) < len(numbers) or min(numbers, default=1) < 1:
        place.fail("has a route `number` twice, or below 1", "leave it out of a new route")
    return plan


def _objective(value: Any, place: _Place) -> Value:
    """Objectives are known by their order, so a name may be left out."""
    return _value({"name": "", **value} if isinstance(value, Mapping) else value, place)


def _each(read: _Reader, names: str) -> dict[str, _Reader]:
    return dict.fromkeys(names.split(), read)


_stop = _record(
    Stop,
    "id",
    kind=_text,
    **_each(_name, "id request"),
    **_each(_number, "arrival start departure speed charged battery lateness wait"),
    **_each(_amount, "delivered picked_up load"),
)
_power = _sequence(_record(PowerStep, "", **_each(_number, "start end power")))
_break = _record(BreakTaken, "", name=_text, **_each(_number, "start duration"))
_plug_use = _record(
    PlugUse,
    "",
    night=_truth,
    power=_power,
    **_each(_whole, "plug route"),
    **_each(_number, "start end charged"),
)
_charging_site = _record(
    ChargingSite, "", id=_name, plugs=_whole, peak=_number, uses=_sequence(_plug_use, "use")
)
_route = _record(
    Route,
    "stops",
    stops=_sequence(_stop, "stop"),
    fleet=_name,
    number=_whole,
    period=_whole,
    breaks=_sequence(_break, "break"),
    night=_record(NightStay, "", power=_power, **_each(_number, "start end charged")),
    **_each(_number, "distance duration energy"),
)
_value = _record(Value, "", name=_text, value=_number, unit=_text, maximize=_truth)
_violation = _record(
    Violation, "", amount=_number, route=_whole, **_each(_text, "rule message stop")
)
_plan_fields = _record(
    Plan,
    "",
    status=_status,
    objectives=_sequence(_objective, "objective"),
    routes=_sequence(_route, "route"),
    front=_sequence(_plan, "front plan"),
    totals=_sequence(_value, "total"),
    open_sites=_sequence(_name),
    charging=_sequence(_charging_site, "charging site"),
    unserved=_sequence(_record(Unserved, "id", id=_name, reason=_text)),
    violations=_sequence(_violation, "violation"),
    history=_sequence(_sequence(_number)),
    units=_mapping(_text),
    parameters=_mapping(lambda value, place: value),
    **_each(_mapping(_number), "costs times"),
    **_each(_sequence(_text), "reasons notes changes"),
    **_each(_text, "problem method stopped version"),
    **_each(_number, "bound gap"),
    **_each(_whole, "seed workers iterations"),
)
