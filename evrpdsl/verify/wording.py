"""Numbers and places as messages give them."""

from collections.abc import Iterable

from evrpdsl.model.phrases import listed, seconds_per_unit
from evrpdsl.model.problem import Problem, Windows


def number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1e4 else f"{value + 0.0:.6g}"


def quantity(problem: Problem, value: float, kind: str) -> str:
    """With the plan's unit for `kind`, if there is one."""
    return f"{number(value)} {problem.units.names.get(kind, '')}".rstrip()


def load(problem: Problem, value: float, dimension: int) -> str:
    name = problem.dimensions[dimension]
    if not name:
        return quantity(problem, value, "load")
    return f"{quantity(problem, value, f'load.{name}')} of {name}"


def moment(problem: Problem, value: float) -> str:
    """A time of day, with the clock's reading where the unit of time is known."""
    seconds = seconds_per_unit(problem.units.names)
    text = quantity(problem, value, "time")
    if seconds is None or not 0 <= value * seconds < 86400:
        return text
    hours, minutes = divmod(int(value * seconds / 60 + 1e-9), 60)
    return f"{text} ({hours:02}:{minutes:02})"


def windows(spans: Windows) -> str:
    return " and ".join(f"{number(opens)}..{number(closes)}" for opens, closes in spans)


def in_period(problem: Problem, period: int) -> str:
    return f" in period {period + 1}" if problem.periods > 1 else ""


def listing(names: Iterable[str]) -> str:
    return listed(names, "and", most=8)
