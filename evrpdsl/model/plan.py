"""A verified plan, as people and the plan file see it: by id, in the plan's units."""

import itertools
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from attrs import field, frozen

from evrpdsl._files import write_atomically
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.phrases import counted
from evrpdsl.model.plan_json import plan_to_json
from evrpdsl.model.solution import Status

if TYPE_CHECKING:
    from pandas import DataFrame

Amount: TypeAlias = float | Mapping[str, float]  # by dimension, where there are several
REPORT_EXTENSIONS = (".html", ".htm", ".csv", ".xlsx", ".geojson", ".gpx")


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
    number: int | None = None  # kept from an earlier plan; see `numbered_routes`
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


class ReportMaker(Protocol):
    """What a plan's reports need of its problem."""

    def write(self, plan: "Plan", path: Path) -> list[str]: ...
    def rows(self, plan: "Plan") -> list[dict[str, Any]]: ...
    def notebook(self, plan: "Plan") -> str: ...


class _Reportable:
    __slots__ = ("_reports",)  # not a field, so it is neither compared, saved nor pickled
    _reports: ReportMaker


@frozen(kw_only=True, repr=False)
class Plan(_Reportable):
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
    changes: tuple[str, ...] = ()  # from the plan that the run started with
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
        """Write the plan file, atomically; or the report that the extension names."""
        if Path(path).suffix.lower() in REPORT_EXTENSIONS:
            self.report(path)
        else:
            write_atomically(Path(path), plan_to_json(self).encode(errors="backslashreplace"))

    def report(self, path: str | PathLike[str]) -> None:
        """Write `.html`, `.csv`, `.xlsx`, `.geojson` or `.gpx`."""
        for warning in self._own_reports().write(self, Path(path)):
            warnings.warn(warning, stacklevel=2)

    def to_frame(self) -> "DataFrame":
        """The stop list as a pandas data frame, with times as numbers in the plan's units."""
        try:
            from pandas import DataFrame
        except ImportError:
            raise ImportError("`to_frame` needs pandas: pip install pandas") from None
        return DataFrame(self._own_reports().rows(self))

    def __repr__(self) -> str:
        facts = [f"{each.name} {each.value:.10g} {each.unit}".strip() for each in self.objectives]
        facts.append(counted(len(self.routes), "route"))
        counts = {
            "on the front": len(self.front),
            "unserved": len(self.unserved),
            "broken": len(self.violations),
        }
        facts += [f"{count} {words}" for words, count in counts.items() if count]
        return f"<evrpdsl.Plan {self.problem!r}: {self.status}, {', '.join(facts)}>"

    def _repr_html_(self) -> str | None:
        return self._reports.notebook(self) if hasattr(self, "_reports") else None

    def _own_reports(self) -> ReportMaker:
        if not hasattr(self, "_reports"):
            message = "a report needs the plan's problem, and this plan does not know it"
            raise SpecError.at(None, message, "make the report from `problem.verify(plan)`")
        return self._reports


def with_reports(plan: Plan, reports: ReportMaker) -> Plan:
    for each in (plan, *plan.front):
        object.__setattr__(each, "_reports", reports)
    return plan


def numbered_routes(plan: Plan) -> dict[int, Route]:
    """By the numbers that drivers know. Routes without their own count on from the highest."""
    free = itertools.count(max((route.number or 0 for route in plan.routes), default=0) + 1)
    return {route.number or next(free): route for route in plan.routes}
