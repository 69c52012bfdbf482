"""Lists of (time, value) pairs, which stand for a value that changes in steps."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from evrpdsl.language.evaluation.arithmetic import Arithmetic
from evrpdsl.language.limits import MAX_PROFILE_STEPS
from evrpdsl.language.units import TIME, noun
from evrpdsl.language.values import Blank, Items, Number, Steps, Value, describe, map_leaves
from evrpdsl.model.diagnostics import SpecError

EXAMPLE = "write it like [(00:00, a), (07:00, b), (09:30, c)]"


def pairs_of(value: Value) -> list[Any]:
    """None unless it is a list of pairs."""
    items = value.items if isinstance(value, Items) else ()
    pairs = [item.items for item in items if isinstance(item, Items) and len(item.items) == 2]
    return pairs if len(pairs) == len(items) else []


def is_timed(value: Value) -> bool:
    """Whether it is plainly a profile, and not for instance a charging curve."""
    times = (time for time, _ in pairs_of(value) if isinstance(time, Number))
    return any(time.dimension == TIME or ":" in str(time.written) for time in times)


def map_amounts(value: Value, function: Callable[[Any], Any]) -> Value:
    """As `map_leaves`, but a profile keeps its times."""
    if not is_timed(value):
        return map_leaves(value, function)
    return Items(tuple(Items((time, map_leaves(part, function))) for time, part in pairs_of(value)))


def steps_of(at: Arithmetic, value: Value) -> Steps:
    """With its times checked. A value that is no list holds at all times."""
    if not isinstance(value, Items):
        return Steps((0.0,), (value,))
    environment = at.environment
    pairs = [pair for pair in pairs_of(value) if not all(isinstance(p, Blank) for p in pair)]
    if not pairs:
        raise at.error("a profile must be a list of (time, value) pairs", EXAMPLE)
    if len(pairs) > MAX_PROFILE_STEPS:
        raise at.error(f"this profile has over {MAX_PROFILE_STEPS:,} steps", "merge some")
    for time, part in pairs:
        _check_time(at, time)
        if isinstance(part, Blank):
            raise _error(at, time, f"the step at {_shown(at, time)} has no value", "give it one")
    for (earlier, _), (later, _) in pairwise(pairs):
        if later.values <= earlier.values:
            message = (
                f"this profile is out of order: {_shown(at, later)} follows {_shown(at, earlier)}"
            )
            raise _error(at, later, message, "each step needs a later time, from 00:00 on")
    times = (0.0, *(float(time.values) for time, _ in pairs[1:]))
    repeats = environment.units.enabled and 0 < times[-1] < environment.day
    if environment.units.enabled and times[-1] == environment.day:
        message = "with a step at 24:00, this does not repeat daily: its last value holds on"
        environment.reporter.warn(at.span, message, "if it should repeat, leave that step out")
    first, last = (getattr(pairs[k][1], "values", 0.0) for k in (0, -1))
    if repeats and pairs[0][0].values > 0 and not np.array_equal(first, last):
        message = (
            f"from midnight to {_shown(at, pairs[0][0])} this has its first value, not its last"
        )
        environment.reporter.warn(at.span, message, "start it with a step at 00:00")
    return Steps(times, tuple(part for _, part in pairs), environment.day if repeats else math.inf)


def common_times(at: Arithmetic, first: Steps, second: Steps) -> tuple[tuple[float, ...], float]:
    """The times at which either profile changes, and the period that they share."""
    periods = {steps.period for steps in (first, second) if len(steps.times) > 1} or {math.inf}
    if len(periods) > 1:
        message = "one of these profiles repeats daily, and the other has a step at 24:00 or later"
        raise at.error(message, "end both before 24:00, or write both out for all days")
    return tuple(sorted({*first.times, *second.times})), periods.pop()


def _check_time(at: Arithmetic, time: Value) -> None:
    due = at.environment.units.due(TIME)
    if not isinstance(time, Number) or time.truth:
        raise at.error(f"a step starts at a time, but this is {describe(time)}", EXAMPLE)
    if time.dimension != due and not time.fits_any_dimension:
        raise _error(
            at, time, f"a step starts at a time, but this is {noun(time.dimension)}", EXAMPLE
        )
    if not time.scalar or not 0 <= time.values < math.inf:
        raise _error(at, time, "a step starts at one fixed time, from 00:00 on", EXAMPLE)


def _shown(at: Arithmetic, time: Number) -> str:
    return time.written or at.environment.units.show(time.values, time.dimension, time.unit)


def _error(at: Arithmetic, time: Number, message: str, cure: str) -> SpecError:
    return SpecError.at(time.span or at.span, message, cure)
