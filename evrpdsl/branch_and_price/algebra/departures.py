"""Exact durations in traffic, where the evaluator's own labels know only a lower bound.

The time at a stop is a piecewise linear function of the route's start (Dabia, Ropke, van Woensel
and de Kok, 2013). A label here stands for one linear piece of it, so a part of a path's function
can be dominated while the rest lives on (Lera-Romero, Miranda-Bront and Soulignac, 2020). The
evaluator's label goes along at the piece's earliest time.
"""

import numpy as np

from evrpdsl.kernel.labels.label import Label
from evrpdsl.kernel.native import Record, inlined
from evrpdsl.kernel.records import TIE, RouteStop, Vehicle
from evrpdsl.kernel.routines.profiles import step_at, time_after, time_before


class ReadyPiece(Record):
    """Starts from `first` to `last` leave the stop between `earliest` and `latest`."""

    first: float
    last: float
    earliest: float
    latest: float


@inlined
def start_for(piece: ReadyPiece, time: float) -> float:
    """The latest start that leaves by this time, which is not before the earliest."""
    if time >= piece.latest:
        return piece.last
    share = max(time - piece.earliest, 0.0) / max(piece.latest - piece.earliest, TIE)
    return piece.first + share * (piece.last - piece.first)


@inlined
def narrow(vehicle: Vehicle, piece: ReadyPiece, stop: RouteStop, choice: int) -> bool:
    """To one of the parts on which the drive to the stop is linear too. Whether more follow.

    Of the starts that would wait at the stop, only the last is of use.
    """
    work = vehicle.time[stop.origin, stop.site]
    last = piece.latest
    if stop.closes < np.inf:
        last = max(min(last, time_before(vehicle, stop, stop.closes, work)), piece.earliest)
    low = high = max(piece.earliest, min(last, time_before(vehicle, stop, stop.opens, work)))
    for _ in range(choice + 1):
        low, high = high, min(last, _next_step(vehicle, high))
        arrival = _next_step(vehicle, time_after(vehicle, stop, low, work))
        if arrival < np.inf:
            high = max(min(high, time_before(vehicle, stop, arrival, work)), low)
    piece.first, piece.last = start_for(piece, low), start_for(piece, high)
    piece.earliest, piece.latest = low, high
    return high < last


@inlined
def _next_step(vehicle: Vehicle, time: float) -> float:
    step, origin = step_at(vehicle.traffic, time + 10 * TIE + 1e-14 * time)
    return origin + vehicle.traffic.times[step + 1]


@inlined
def follow(vehicle: Vehicle, piece: ReadyPiece, label: Label, stop: RouteStop) -> None:
    """Take the piece to the stop, where its label has just arrived."""
    arrival = time_after(vehicle, stop, piece.latest, vehicle.time[stop.origin, stop.site])
    piece.earliest = label.time
    piece.latest = max(max(arrival, stop.opens) + stop.service, label.time)
    label.busy = min(piece.earliest - piece.first, piece.latest - piece.last)
    label.latest_start = np.inf  # so that `busy` is the duration


@inlined
def least_lead(piece: ReadyPiece, other: ReadyPiece) -> float:
    """By how much later it can start than the other, at the least, and still leave as early."""
    return min(
        start_for(piece, other.earliest) - other.first, start_for(piece, other.latest) - other.last
    )
