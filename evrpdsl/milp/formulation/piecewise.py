"""Piecewise linear functions of a time, by the multiple choice model (Vielma et al., 2010)."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from evrpdsl.milp.algebra.program import Over
from evrpdsl.milp.formulation.base import Formulation
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.expressions import Floats
from evrpdsl.model.profiles import Profile

_MOST_PIECES = 100_000
_SAME_TIME = 1e-9


class Points(NamedTuple):
    """Of a function that is straight between them. `times` rise."""

    times: Floats
    values: Floats

    def at(self, times: Any) -> Any:
        return np.interp(times, self.times, self.values)

    def time_of(self, values: Any) -> Any:
        """The inverse, of a rising function."""
        return np.interp(values, self.values, self.times)


def integral(profile: Profile, begin: float, end: float, span: Span | None) -> Points:
    """The area under the profile from time 0, between two times."""
    if (end - begin) / profile.period * len(profile.times) > _MOST_PIECES:
        raise _too_many(span)
    laps = begin // profile.period if len(profile.times) > 1 else 0.0
    times, areas = [laps * profile.period if laps else 0.0], [0.0]
    if laps:
        areas[0] = laps * np.diff([*profile.times, profile.period]) @ profile.values
    for since, until, value in profile.steps(times[0]):
        times.append(min(until, end))
        areas.append(areas[-1] + value * (times[-1] - since))
        if until >= end:
            break
    inside = [begin, *(time for time in times if begin < time < end), end]
    return Points(np.array(inside), np.interp(inside, times, areas))


def add_piecewise(
    form: Formulation,
    name: str,
    over: str,
    argument: str,
    present: str,
    functions: Mapping[Any, Points],
    meaning: str,
    span: Span | None,
) -> None:
    """Defines `name` over a set: its member's function of `argument` if `present`, else 0.

    It is 0 for the members that have no function. The piece in use is `{name}_in_piece`.
    """
    p, index = form.program, Over.parse(over).index
    functions = {key: _without_repeats(points) for key, points in functions.items()}
    pieces = {key: range(len(points.times) - 1) for key, points in functions.items()}
    if sum(map(len, pieces.values())) > _MOST_PIECES:
        raise _too_many(span)
    members = p.set(f"{name}_members", functions, f"Those for which {name} is worked out.")
    own = p.sets(f"{name}_pieces", over, pieces, f"The times in which {name} is straight.")
    pairs = [(*(k if isinstance(k, tuple) else [k]), v) for k in pieces for v in pieces[k]]
    each = f"({index}, v) in " + p.set(
        f"{name}_pairs", pairs, f"Each of {members} with each piece."
    )

    def parameter(role: str, values: Any, sentence: str) -> str:
        listed = np.concatenate([[], *map(values, functions.values())])
        return p.parameter(f"{name}_{role}", each, listed, sentence)

    begin = parameter("from", lambda f: f.times[:-1], "When the piece begins.")
    width = parameter("width", lambda f: np.diff(f.times), "How long the piece lasts.")
    base = parameter("base", lambda f: f.values[:-1], "The value as the piece begins.")
    slope = parameter("slope", _slopes, "How fast the value rises in the piece.")
    chosen = p.binary(f"{name}_in_piece", each, "1 if the time falls in the piece.")
    offset = p.variable(f"{name}_into", each, "How far into the piece it falls.", "0", width)
    some = f"({index}) in {members}"
    p.at(span).state(f"""
        # The time falls in one piece.
        {name}_one_piece[{some}]: sum({chosen} for v in {own}) == {present}
        # It lies within that piece.
        {name}_within[{each}]: {offset} <= {width} * {chosen}
        # The piece and the way into it make up the time.
        {name}_time[{some}]: sum({begin} * {chosen} + {offset} for v in {own}) == {argument}
        # {meaning}
        {name}[{over}] = sum({base} * {chosen} + {slope} * {offset} for v in {own})
    """)


def _without_repeats(points: Points) -> Points:
    """At least two points stay, if need be at one time."""
    kept = np.flatnonzero(np.diff(points.times, prepend=-np.inf) > _SAME_TIME)
    kept = kept if len(kept) > 1 else np.zeros(2, int)
    return Points(points.times[kept], points.values[kept])


def _slopes(points: Points) -> Floats:
    slopes = np.diff(points.values) / np.maximum(np.diff(points.times), _SAME_TIME)
    return np.where(abs(slopes) < 1e-12, 0.0, slopes)


def _too_many(span: Span | None) -> SpecError:
    return SpecError.at(
        span,
        "the linear model would have to follow this profile through too many steps",
        "give the depot a shorter window or the profile fewer steps, or use --method alns",
    )
