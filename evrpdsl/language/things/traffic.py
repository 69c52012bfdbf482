"""The steps of `traffic`, and of a `time` that is a profile of matrices."""

from functools import reduce

import numpy as np
from attrs import evolve

from evrpdsl.language.things.field_reader import FieldReader
from evrpdsl.language.things.matrices import ARC
from evrpdsl.language.units import PLAIN, TIME
from evrpdsl.language.values import Number, Steps, Value, aligned

_LIKELY_MOST = 5  # times the usual speed
_LEAST_SHARE = 1e-6


def checked_share(check: FieldReader, value: Value) -> Number:
    share, at = check.measured(value, PLAIN), check.at
    faulty = (share.values <= 0) | np.isinf(share.values)
    message = "a share of the usual speed in `traffic` is not above 0, or has no limit"
    at.refuse_where(faulty, share.axes, message, "give a share such as 50%; nothing moves at 0")
    if (most := np.max(np.where(faulty, 1.0, share.values))) > _LIKELY_MOST:
        message = f"this makes the speed {most:g} times the usual one"
        at.environment.reporter.warn(at.span, message, f"if a share is meant, write {most:g}%")
    return evolve(share, values=np.where(faulty, 1.0, share.values))


def checked_time(check: FieldReader, value: Value) -> Number:
    time = check.measured(value, TIME)
    faulty = (time.values < 0) | np.isinf(time.values)
    cure = "for a road that does not exist, leave its cell empty"
    check.at.refuse_where(faulty, time.axes, "a step of `time` is negative or unlimited", cure)
    return evolve(time, values=np.where(faulty, 0.0, time.values))


def time_as_shares(steps: Steps, size: int) -> tuple[Number, Steps]:
    """The least time on each arc, and each step's speed as a share of the speed for that time."""
    whole = np.broadcast_to(0.0, (size, size))
    times = [whole + aligned((s.values, s.axes), (whole, ARC))[0][0] for s in steps.values]
    for time in times:
        np.fill_diagonal(time, 0.0)
    # A time of 0 at one hour only would stand for a speed without limit.
    least = np.maximum(reduce(np.minimum, times), _LEAST_SHARE * reduce(np.maximum, times))
    shares = (np.divide(least, t, out=np.ones_like(t), where=t > least) for t in times)
    return (
        Number(least, ARC, dimension=steps.values[0].dimension),
        evolve(steps, values=tuple(Number(share, ARC) for share in shares)),
    )
