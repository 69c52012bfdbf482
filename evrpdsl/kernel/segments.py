"""Summaries of stretches of a route that join in constant time (Vidal et al., 2014).

A segment is a tuple, so compiled code keeps it in registers and drops the parts that go unread.
"""

from typing import TypeAlias

from evrpdsl.kernel.native import inlined

# The time spent driving and serving, the earliest end, and the latest start that misses no window.
DurationSegment: TypeAlias = tuple[float, float, float]
# What is delivered, what is picked up, and the most aboard of those two.
LoadSegment: TypeAlias = tuple[float, float, float]


@inlined
def stop_duration(opens: float, closes: float, service: float) -> DurationSegment:
    return service, opens + service, closes


@inlined
def join_durations(head: DurationSegment, drive: float, tail: DurationSegment) -> DurationSegment:
    """Meaningful only where `time_warp` is not positive."""
    return (
        head[0] + drive + tail[0],
        max(head[1] + drive + tail[0], tail[1]),
        min(head[2], tail[2] - drive - head[0]),
    )


@inlined
def time_warp(head: DurationSegment, drive: float, tail: DurationSegment) -> float:
    """By how much the head, at its earliest, comes too late for the tail."""
    return head[1] + drive - tail[2]


@inlined
def least_waiting(segment: DurationSegment) -> float:
    """What is left of the waiting when the segment starts as late as it can."""
    return max(segment[1] - segment[2] - segment[0], 0.0)


@inlined
def stop_load(delivery: float, pickup: float) -> LoadSegment:
    return delivery, pickup, max(delivery, pickup)


@inlined
def join_loads(head: LoadSegment, tail: LoadSegment) -> LoadSegment:
    return head[0] + tail[0], head[1] + tail[1], max(head[2] + tail[0], head[1] + tail[2])
