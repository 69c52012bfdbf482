"""A verified plan, as people and the plan file see it: by id, in the plan's units."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from attrs import field, frozen

from evrpdsl._files import write_atomically
from evrpdsl.model.plan_json import plan_to_json
from evrpdsl.model.solution import Status

Amount: TypeAlias = float | Mapping[str, float]  # by dimension, where there are several


@frozen(kw_only=True)
class Stop:
    """Fields that do not apply are None. `load` and `battery` are those on leaving."""

    id: str
    kind: str | None = None  # depot, reload, customer, station, pickup or dropoff
    request: str | None = None
    arrival: float | None = None
    start: float | None = None
    departure: float | None = None
    speed: float | None = None
    delivered: Amount | None = None
    picked_up: Amount | None = None
    load: Amount | None = None
    charged: float | None = None
    battery: float | None = None
    lateness: float | None = None
    wait: float | None = None  # before a charge, where plugs are limited


@frozen(kw_only=True)
class BreakTaken:
    name: str
    start: float
    duration: float | None = None  # a person may leave out the usual length


@frozen(kw_only=True)
class PowerStep:
    start: float
    end: float
    power: float


@frozen(kw_only=True)
class NightStay:
    start: float
    end: float
    charged: float | None = None
    power: tuple[PowerStep, ...] = ()


@frozen(kw_only=True)
class PlugUse:
    """One vehicle's hold on one plug, on its route's clock."""

    plug: int  # from 1
    route: int  # from 1
    start: float
    end: float
    charged: float
    night: bool = False
    power: tuple[PowerStep, ...] = ()  # none for a swap


@frozen(kw_only=True)
class ChargingSite:
    """A depot or station with plugs, a grid limit, a price by the hour or charging at night."""

    id: str
    plugs: int | None = None
    peak: float | None = None
    uses: tuple[PlugUse, ...] = ()


@frozen(kw_only=True)
class Route:
    stops: tuple[Stop, ...]
    fleet: str | None = None  # a person may leave it out of an edited plan
    period: int | None = None  # from 1
    distance: float | None = None
    duration: float | None = None
    energy: float | None = None
    breaks: tuple[BreakTaken, ...] | None = None  # None leaves them to be placed
    night: NightStay | None = None


@frozen
class Value:
    name: str
    value: float
    unit: str = ""
    maximize: bool = False


@frozen(kw_only=True)
class Violation:
    rule: str  # a user's rule by its name, or a built-in one by its field: "capacity", "window"
    message: str  # a sentence with the place and the numbers
    amount: float = 0.0
    route: int | None = None  # from 1
    stop: str | None = None


@frozen(kw_only=True)
class Unserved:
    id: str
    reason: str = ""


@frozen(kw_only=True)
class Plan:
    status: Status
    problem: str = ""
    objectives: tuple[Value, ...] = ()
    routes: tuple[Route, ...] = ()
    front: tuple["Plan", ...] = ()
    costs: Mapping[str, float] = field(factory=dict)  # the breakdown of `total.cost`
    totals: tuple[Value, ...] = ()
    open_sites: tuple[str, ...] = ()
    charging: tuple[ChargingSite, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    violations: tuple[Violation, ...] = ()
    reasons: tuple[str, ...] = ()  # why there is no plan, and what would give one
    notes: tuple[str, ...] = ()
    units: Mapping[str, str] = field(factory=dict)
    bound: float | None = None
    gap: float | None = None
    method: str | None = None
    stopped: str | None = None
    seed: int | None = None
    workers: int | None = None
    iterations: int | None = None
    times: Mapping[str, float] = field(factory=dict)  # seconds: reading, compiling, solving
    history: tuple[tuple[float, ...], ...] = ()  # (seconds, *objectives) at each improvement
    parameters: Mapping[str, Any] = field(factory=dict)
    version: str | None = None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the plan file, atomically."""
        write_atomically(Path(path), plan_to_json(self).encode(errors="backslashreplace"))
