"""What `--vary` asks for: values, ranges, and signed percentages about the base."""

import math
import re
from collections.abc import Iterator, Mapping

from attrs import frozen

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.phrases import did_you_mean

MOST_RUNS = 10_000
_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*([^\s\d.,:()+\-*/^][^\s,:()]*)?")
_PERCENTAGE = re.compile(r"([-+±]|\+-|\+/-)(\d+(?:\.\d+)?)\s*%")
_RANGE_HELP = 'write FIRST..LAST:STEP, as in "40 kWh..80 kWh:10 kWh" or -30%..+30%:10%'


@frozen
class Level:
    """One value of a parameter."""

    value: str  # as `--set` takes it
    change: float | None = None  # in percent of the base, if it was given so

    @property
    def number(self) -> float | None:
        parts = _QUANTITY.fullmatch(self.value)
        return float(parts[1]) if parts else None

    @property
    def unit(self) -> str:
        parts = _QUANTITY.fullmatch(self.value)
        return (parts and parts[2]) or ""

    def __str__(self) -> str:
        return self.value if self.change is None else f"{self.value} ({self.change:+g}%)"


def levels_of(name: str, text: str, parameters: Mapping[str, str]) -> tuple[Level, ...]:
    if name not in parameters:
        known = f"it has {', '.join(parameters)}" if parameters else f"add `param {name} = ...`"
        hint = did_you_mean(name, parameters, known)
        raise SpecError.at(None, f"the spec has no param `{name}` to vary", hint)
    base = parameters[name]
    # A param that is itself a range, such as a window, takes ranges as its values.
    is_range = ".." in base
    items = [each for item in _items(text) for each in ([item] if is_range else _expand(item))]
    if not all(items):
        raise SpecError.at(None, f"`--vary {name}={text}` has an empty value", "write NAME=A,B,C")
    relative = any(map(_PERCENTAGE.fullmatch, items))
    levels = [level for item in items for level in _levels(item, base, relative)]
    if all(level.change is not None for level in levels):
        levels.sort(key=lambda level: level.change or 0.0)
    return tuple({level.value: level for level in levels}.values())


def seeds_of(text: str, first: int) -> tuple[int, ...]:
    """A count of seeds from `first`, a list, or a range."""
    if re.fullmatch(r"[1-9]\d{0,3}", text.strip()):
        return tuple(range(first, first + int(text)))
    items = [each for item in _items(text) for each in _expand(item)]
    if len(items) < 2 or not all(re.fullmatch(r"\d{1,18}", item) for item in items):
        raise SpecError.at(None, f"`--seeds {text}` names no seeds", "write 3, or 1,5,9, or 1..5")
    return tuple(dict.fromkeys(map(int, items)))


def _items(text: str) -> Iterator[str]:
    """The parts between commas that stand outside brackets and quotes."""
    depth, begin = 0, 0
    for mark in re.finditer(r'"[^"]*"|[][(){},]', text):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] == "," and depth == 0:
            yield text[begin : mark.start()].strip()
            begin = mark.end()
    yield text[begin:].strip()


def _expand(item: str) -> list[str]:
    if ".." not in item or re.search(r'["[({]', item):
        return [item]
    first, _, rest = item.partition("..")
    last, _, step = rest.partition(":")
    parts = [_QUANTITY.fullmatch(part.strip()) for part in (first, last, step or "1")]
    numbers = [float(part[1]) for part in parts if part]
    units = {part[2] for part in parts if part and part[2]}
    if len(numbers) < 3 or len(units) > 1 or not numbers[2] or not math.isfinite(sum(numbers)):
        raise SpecError.at(None, f"`{item}` is not a range of values in one unit", _RANGE_HELP)
    if not step and not (numbers[0].is_integer() and numbers[1].is_integer()):
        raise SpecError.at(None, f"the range `{item}` needs a step", _RANGE_HELP)
    start, stride = numbers[0], math.copysign(numbers[2], numbers[1] - numbers[0])
    steps = (numbers[1] - start) / stride + 1e-9
    if steps >= MOST_RUNS:
        raise SpecError.at(None, f"`{item}` has over {MOST_RUNS:,} values", "take a longer step")
    unit = units.pop() if units else ""
    values = (round(start + index * stride, 12) for index in range(int(steps) + 1))
    if unit == "%" and any(end.strip().startswith(("+", "-")) for end in (first, last)):
        return [f"{value:+g}%" for value in values]
    return [_written(value, unit) for value in values]


def _levels(item: str, base: str, relative: bool) -> list[Level]:
    percentage = _PERCENTAGE.fullmatch("+0%" if relative and item == "0%" else item)
    if percentage is None:
        return [Level(item)]
    signs = {"-": [-1], "+": [1]}.get(percentage[1], [-1, 0, 1])
    changes = [sign * float(percentage[2]) + 0.0 for sign in signs]  # adding zero turns -0 into 0
    return [Level(_scaled(base, 1 + change / 100), change) for change in changes]


def _scaled(base: str, factor: float) -> str:
    parts = _QUANTITY.fullmatch(base.strip())
    if factor == 1:
        return base
    if parts is None:
        return f"({base}) * {factor:.12g}"
    return _written(float(parts[1]) * factor, parts[2] or "")


def _written(value: float, unit: str) -> str:
    return f"{value + 0.0:.12g}{'' if unit in ('', '%') else ' '}{unit}"
