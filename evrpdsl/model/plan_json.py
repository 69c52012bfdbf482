"""Writing the plan file, format 1: strict JSON whose keys are the fields of the plan's classes."""

import json
import math
from collections.abc import Mapping
from typing import Any

import attrs
from attrs import AttrsInstance

FORMAT = 1
_LINE_WIDTH = 100
# Scripts may index these without looking first; other fields are left out at their defaults.
_ALWAYS_WRITTEN = ("objectives", "routes", "units", "costs", "open_sites", "unserved")


def plan_to_json(plan: AttrsInstance) -> str:
    """With a line for each stop, so that people can edit and compare plans."""
    return _lay_out(plan_to_dict(plan), "") + "\n"


def plan_to_dict(plan: AttrsInstance) -> dict[str, Any]:
    return _plain(plan)


def _plain(value: Any) -> Any:
    if attrs.has(type(value)):
        return _plain_record(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if _is_finite(item)}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value if _is_finite(item)]
    return value.item() if hasattr(value, "item") else value  # a numpy number


def _plain_record(record: Any) -> dict[str, Any]:
    data: dict[str, Any] = {"format": FORMAT} if hasattr(record, "status") else {}
    for field in attrs.fields(type(record)):
        value = getattr(record, field.name)
        # Where the default is None, an empty list says something: no breaks, say.
        is_default = value is field.default or (
            value in ("", (), {}) and (value, field.default) != ((), None)
        )
        if field.name in _ALWAYS_WRITTEN or field.default is attrs.NOTHING or not is_default:
            data[field.name] = value
    if "stops" in data:
        data["stops"] = data.pop("stops")  # last, below what is said of the whole route
    return _plain(data)


def _is_finite(value: Any) -> bool:
    """JSON has no infinity: a bound, a gap or a row of history without a number is left out."""
    if isinstance(value, tuple) and value and isinstance(value[0], float):
        return all(map(_is_finite, value))
    return not isinstance(value, float) or math.isfinite(value)


def _lay_out(value: Any, indent: str) -> str:
    if not isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    items = value.values() if isinstance(value, dict) else value
    if not any(isinstance(item, list) and item for item in items):
        line = json.dumps(value, ensure_ascii=False, allow_nan=False)
        if len(line) <= _LINE_WIDTH or (isinstance(value, dict) and "id" in value):
            return line
    inner = indent + "  "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _lay_out(item, inner) for item in value) + f"\n{indent}]"
    lines = (f"{inner}{_lay_out(key, '')}: {_lay_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
