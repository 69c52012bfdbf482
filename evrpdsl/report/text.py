"""Numbers, times and users' names as text."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from evrpdsl.model.phrases import seconds_per_unit

# Control characters could drive a terminal, and direction overrides could reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("?", text)


def one_line(text: str) -> str:
    return printable(re.sub("[\t\r\n]+", " ", text))


def number(value: float, decimals: int = 3) -> str:
    """Without trailing zeros, and never so rounded that a small number reads as 0."""
    if not math.isfinite(value):
        return str(value)
    if 1e-6 < abs(value) < 0.1:
        return f"{value:.3g}"
    text = f"{value:.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def quantity(value: float, unit: str = "", decimals: int = 3) -> str:
    return f"{number(value, decimals)} {unit}".rstrip()


def headed(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def load_unit(units: Mapping[str, str], dimension: str) -> str:
    return units.get(f"load.{dimension}") or units.get("load", "")


def moment(value: float, units: Mapping[str, str]) -> str:
    """A time of day such as 08:05, which goes on past 24:00; else the plain number."""
    scale = seconds_per_unit(units)
    if scale is None or not 0 <= value < math.inf:
        return number(value, 2)
    hours, minutes = divmod(math.floor(value * scale / 60 + 0.5), 60)
    return f"{hours:02}:{minutes:02}"


def duration(value: float, units: Mapping[str, str]) -> str:
    """A length of time such as 4 h 05 min; without a unit of time, the plain number."""
    scale = seconds_per_unit(units)
    if scale is None or not 0 <= value < math.inf:
        return quantity(value, units.get("time", ""), 2)
    if 0 < (seconds := value * scale) < 59.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(math.floor(seconds / 60 + 0.5), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def total(value: float, unit: str, units: Mapping[str, str]) -> str:
    """A total of the plan: hours and minutes if it is a time."""
    return duration(value, units) if unit == units.get("time") else quantity(value, unit, 2)


def without_infinities(data: Any) -> Any:
    """With None in their place, since JSON cannot hold them."""
    return json.loads(json.dumps(data), parse_constant=lambda constant: None)
