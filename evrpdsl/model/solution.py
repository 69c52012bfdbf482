"""What a back end is given and what it returns: decisions alone, by index."""

import threading
from collections.abc import Callable
from typing import Literal, TypeAlias

from attrs import define, field, frozen

Status: TypeAlias = Literal["optimal", "feasible", "infeasible", "unknown"]
# As `Outcome.stopped`: the search had not yet tried to place every job once.
OUT_OF_TIME_BUILDING = "time limit, before a first plan"


@frozen
class Step:
    """One stop. A decision left as None is open: the earliest start, the top speed, and so on."""

    site: int
    start: float | None = None
    charged: float | None = None
    speed: float | None = None  # on the arc into the stop, in distance per time
    share: float | None = None  # of a split customer's amount in this period
    request: int | None = None  # its first step in a tour picks up, its second drops off


@frozen
class Pause:
    """A break as it is taken. It lies within its route, and overlaps no service or loading.

    Pauses may overlap each other, waiting and charging. They never move a stop's `departure`: what
    is left of a pause then is spent on the road, where a vehicle drives whenever none is running.
    """

    rule: int  # indexes `Fleet.breaks`
    start: float
    duration: float


@frozen
class Night:
    """One stay at a plug of the route's end depot, on the route's own clock."""

    times: tuple[float, ...]  # from plugging in to unplugging
    powers: tuple[float, ...]  # between each time and the next, in energy per time


@frozen
class Tour:
    fleet: int
    steps: tuple[Step, ...]  # depots and stations included
    period: int = 0
    pauses: tuple[Pause, ...] | None = None  # by start; None leaves them open
    night: Night | None = None  # open, if the vehicle needs one


Solution: TypeAlias = tuple[Tour, ...]


@frozen(kw_only=True)
class Settings:
    method: str = "alns"
    seconds: float | None = None
    iterations: int | None = None  # for each worker; with it, a run repeats exactly
    seed: int = 1
    workers: int = 1
    solver: str = "highs"
    stop_when_stale: bool = False  # `seconds` is only a ceiling: end once nothing improves


@frozen(kw_only=True)
class Progress:
    seconds: float
    objectives: tuple[float, ...] | None = None  # of the best plan so far
    iterations: int = 0
    bound: float | None = None
    level: int = 0  # the objective that `bound` is on
    front_size: int = 0


@define
class Monitor:
    """A run's link to its caller, who may set `stop` from a signal handler or another thread."""

    stop: threading.Event = field(factory=threading.Event)
    progress: Callable[[Progress], None] = lambda progress: None
    announce: Callable[[str], None] = lambda message: None  # such as "compiling the engine"
    # A back end says how to get its best plan so far, in case the run cannot wait for it to end.
    keep: Callable[[Callable[[], Solution]], None] = lambda best: None


@frozen(kw_only=True)
class Outcome:
    """A back end's answer, not yet verified."""

    status: Status
    # The best first; for `versus`, the front. Empty unless the status is optimal or feasible.
    solutions: tuple[Solution, ...] = ()
    # The back end's own reckoning of each solution's objectives, to be held against the verifier's.
    values: tuple[tuple[float, ...], ...] = ()
    estimates: tuple[tuple[float, ...], ...] = ()  # in their place, if the scheduler may differ
    # Other good solutions, best first, in case the verifier turns the first down.
    fallbacks: tuple[Solution, ...] = ()
    partial: Solution | None = None  # the nearest miss, when there is no solution
    stopped: str = ""  # why it ended, as a phrase: "time limit", "interrupted", "proved"
    iterations: int = 0
    bound: float | None = None
    level: int = 0  # the objective that `bound` is on: the first that is not proved, else the last
    history: tuple[Progress, ...] = ()  # improvements
    notes: tuple[str, ...] = ()  # such as the approximations that stand in the way of a proof


def relative_gap(value: float, bound: float) -> float:
    return abs(value - bound) / max(abs(value), abs(bound), 1e-9)
