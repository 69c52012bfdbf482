"""A run's time limit. Reading and compiling are off the clock."""

import contextlib
import math
import time
from collections.abc import Iterator

# A run ends within a tenth of its limit or half a second after it, whichever is more.
_OVERRUN_SHARE, _LEAST_OVERRUN = 0.1, 0.5
_OVERRUN_USED = 0.8  # the rest covers the time that it takes to notice


class Stopwatch:
    def __init__(self, limit: float | None) -> None:
        self.limit = math.inf if limit is None else limit
        self.overrun = _OVERRUN_USED * max(_OVERRUN_SHARE * self.limit, _LEAST_OVERRUN)
        self.paused_seconds = 0.0
        self._began = time.perf_counter()
        self._paused_at: float | None = None

    @property
    def elapsed(self) -> float:
        return (self._paused_at or time.perf_counter()) - self._began - self.paused_seconds

    @property
    def remaining(self) -> float:
        return max(self.limit - self.elapsed, 0.0)

    def is_up(self, reserve: float = 0.0) -> bool:
        """Whether the limit and its overrun leave less than `reserve` seconds."""
        return self.elapsed > self.limit + max(self.overrun - reserve, 0.0)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        began = self._paused_at = time.perf_counter()
        try:
            yield
        finally:
            self.paused_seconds += time.perf_counter() - began
            self._paused_at = None
