"""The time that an exact run has left, shared by model building and solving."""

import math
import time

from attrs import evolve, field, frozen

from evrpdsl.model.solution import Monitor


class OutOfTime(Exception):
    """The time ran out, or the caller asked to stop, while a model was being built."""


@frozen
class TimeBudget:
    seconds: float = math.inf
    monitor: Monitor = field(factory=Monitor)
    began: float = field(factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    @property
    def left(self) -> float:
        return 0.0 if self.monitor.stop.is_set() else max(self.seconds - self.elapsed, 0.0)

    @property
    def reason(self) -> str:
        """Why a run that did not finish has ended."""
        return "interrupted" if self.monitor.stop.is_set() else "time limit"

    def check(self) -> None:
        if self.left <= 0:
            raise OutOfTime

    def keeping(self, seconds: float) -> "TimeBudget":
        """The same budget, with some time held back for later work."""
        return evolve(self, seconds=self.seconds - seconds)
