"""What the user asks of a run, checked, and settled against the spec's `solve` block."""

import math
import numbers
import os
import re
from collections.abc import Sequence
from typing import Any

from attrs import field, frozen

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Settings

METHODS = ("auto", "alns", "vns", "sa", "ga", "nsga2", "mopso", "exact")
DEFAULT_SECONDS = 50.0  # with reading and verifying, a run without limits ends within a minute
MOST_WORKERS = 256
_SECONDS_IN = {
    **dict.fromkeys(("", "s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    "ms": 0.001,
}


def seconds_in(text: str) -> float:
    """Of a number with a unit of time or none; else NaN."""
    parts = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)\s*([a-z]*)", text.strip().lower())
    return float(parts[1]) * _SECONDS_IN.get(parts[2], math.nan) if parts else math.nan


def _seconds(given: float | str | None) -> float | None:
    if given is None:
        return None
    seconds = seconds_in(str(given))
    if not 0 < seconds < 1e9:
        message = f"the time limit must be a duration above zero, but it is `{given}`"
        raise SpecError.at(None, message, "give seconds, or a unit: 30, 90s, 2min, 1h")
    return seconds


def _method(given: str | None) -> str | None:
    if given is not None and given not in METHODS:
        raise SpecError.at(None, f"there is no method `{given}`", f"use {', '.join(METHODS)}")
    return given


def _weights(given: Sequence[float] | str | None) -> tuple[float, ...] | None:
    if given is None:
        return None
    try:
        weights = tuple(map(float, given.split(",") if isinstance(given, str) else given))
    except (TypeError, ValueError):
        weights = ()
    if not any(weights) or not all(0 <= weight < math.inf for weight in weights):
        message = f"weights must be numbers, none negative and not all zero, but they are `{given}`"
        raise SpecError.at(None, message, "give one for each objective, such as 2,1")
    return weights


def _whole(least: int, most: int) -> Any:
    def check(options: object, attribute: Any, given: object) -> None:
        if given is None or (isinstance(given, numbers.Integral) and least <= int(given) <= most):
            return
        raise SpecError.at(
            None,
            f"`{attribute.name}` must be a whole number from {least} to {most:,}, "
            f"but it is `{given}`",
        )

    return field(default=None, validator=check)


@frozen(kw_only=True)
class Options:
    """None leaves the choice to the spec, and then to the defaults."""

    method: str | None = field(default=None, converter=_method)
    time: float | None = field(default=None, converter=_seconds)
    iterations: int | None = _whole(1, 10**15)
    seed: int | None = _whole(0, 2**63 - 1)
    workers: int | None = _whole(1, MOST_WORKERS)
    solver: str | None = None
    weights: tuple[float, ...] | None = field(default=None, converter=_weights)

    def settings(self, problem: Problem) -> Settings:
        defaults = problem.defaults
        seconds, iterations = self.time, self.iterations
        if seconds is None and iterations is None:  # either limit replaces both of the spec's
            seconds, iterations = defaults.get("time"), defaults.get("iterations")
        unlimited = seconds is None and iterations is None
        return Settings(
            method=self.method or defaults.get("method", "auto"),
            seconds=DEFAULT_SECONDS if unlimited else seconds,
            iterations=None if iterations is None else int(iterations),
            seed=int(defaults.get("seed", 1) if self.seed is None else self.seed),
            workers=int(self.workers or defaults.get("workers") or core_count()),
            solver=self.solver or defaults.get("solver", "highs"),
            stop_when_stale=unlimited,
        )

    def compromise_weights(self, problem: Problem) -> tuple[float, ...]:
        count = len(problem.objectives)
        weights = self.weights or _weights(problem.defaults.get("weights"))
        if weights is None:
            return (1.0,) * count
        if not problem.versus:
            raise SpecError.at(
                problem.objectives[0].span,
                "weights choose a plan from a front, but this objective has no `versus`",
                "leave the weights out, or write `minimize a versus b`",
            )
        if len(weights) != count:
            names = ", ".join(objective.name for objective in problem.objectives)
            message = f"{count} weights are needed ({names}), not {len(weights)}"
            raise SpecError.at(problem.objectives[0].span, message)
        return weights


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), MOST_WORKERS)
    return min(os.cpu_count() or 1, MOST_WORKERS)
