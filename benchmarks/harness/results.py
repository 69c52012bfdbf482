"""One finished run, and the file that keeps them, one JSON object a line."""

import dataclasses
import json
import math
from dataclasses import dataclass
from pathlib import Path

from harness.rows import TOLERANCE, Row

PEER = "pyvrp"


@dataclass(frozen=True)
class Setup:
    method: str  # or PEER
    seconds: float
    seed: int
    workers: int


@dataclass(frozen=True)
class Result:
    set: str
    label: str
    setup: Setup
    best_vehicles: int | None
    best_objective: float | None
    status: str = "error"  # or the plan's
    vehicles: int | None = None
    objective: float | None = None  # None without a plan that passed every check
    iterations: int = 0
    solving_seconds: float = 0.0
    judged: bool = False
    remark: str = ""  # why there is no objective, or why it is no record
    customers: int = 0
    bound: float | None = None
    bounds_vehicles: bool = False  # they come first, and their least number is not proved

    @classmethod
    def blank(cls, row: Row, setup: Setup) -> "Result":
        return cls(row.set, row.label, setup, row.vehicles, row.objective)

    @property
    def key(self) -> tuple[str, str, Setup]:
        return self.set, self.label, self.setup

    @property
    def extra_vehicles(self) -> int:
        if self.best_vehicles is None or self.vehicles is None:
            return 0
        return self.vehicles - self.best_vehicles

    @property
    def gap(self) -> float | None:
        """In percent. Distances driven by fleets of different size are not compared."""
        if self.objective is None or self.best_objective is None or self.extra_vehicles:
            return None
        return 100 * (self.objective / self.best_objective - 1)

    @property
    def reaches_best(self) -> bool:
        return self._is_within(TOLERANCE)

    @property
    def beats_best(self) -> bool:
        return self._is_within(-TOLERANCE) and not self.remark

    @property
    def proof_gap(self) -> float | None:
        """In percent, from the bound to the plan."""
        if self.bound is None or self.objective is None or self.bounds_vehicles:
            return None
        return 100 * (1 - self.bound / self.objective)

    @property
    def bound_is_false(self) -> bool:
        """Whether the best-known plan is better than the bound allows."""
        if self.bound is None or self.best_objective is None:
            return False
        if self.bounds_vehicles:
            return self.bound > (self.best_vehicles or math.inf)
        return (self.extra_vehicles, self.bound - self.best_objective) > (0, TOLERANCE + 1e-9)

    @property
    def rate(self) -> float:
        return self.iterations / self.solving_seconds if self.solving_seconds else 0.0

    def _is_within(self, margin: float) -> bool:
        if self.objective is None or self.best_objective is None:
            return False
        return (self.extra_vehicles, self.objective - self.best_objective) <= (0, margin + 1e-9)


def read_results(path: Path) -> dict[tuple[str, str, Setup], Result]:
    """A later line for the same run replaces an earlier one."""
    results = {}
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
        try:
            record = json.loads(line)
        except json.JSONDecodeError:
            continue  # cut short by an interruption, so that row runs again
        result = Result(**record | {"setup": Setup(**record["setup"])})
        results[result.key] = result
    return results


def append_result(path: Path, result: Result) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    is_cut_short = path.exists() and path.read_bytes()[-1:] not in (b"", b"\n")
    with path.open("a", encoding="utf-8") as file:
        file.write("\n" * is_cut_short + json.dumps(dataclasses.asdict(result)) + "\n")
