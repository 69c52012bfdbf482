"""Gives the best plans their last polish, in the time that the run has kept for it."""

import contextlib

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.solution import Monitor
from evrpdsl.run.backends import Backends
from evrpdsl.run.supervision import Abandoned, supervise
from evrpdsl.schedule import Schedule
from evrpdsl.schedule.polish import Polisher
from evrpdsl.schedule.solver import TimeLimit


def polish(backends: Backends) -> None:
    incumbent, seconds = backends.incumbent, backends.seconds_for_finishing
    deadline = backends.elapsed + seconds
    limit = TimeLimit.of(seconds, lambda: backends.monitor.stop.is_set() or backends.is_up())
    polishers = [Polisher(backends.problem, Schedule(*best), limit) for best in incumbent.best]

    def step(monitor: Monitor) -> None:
        for polisher in polishers:
            with contextlib.suppress(SpecError):
                polisher.run(untimed="exact" in backends.method)

    with contextlib.suppress(Abandoned):
        supervise(
            step,
            backends.monitor,
            overdue=lambda: backends.elapsed > deadline,
            cutoff=backends.is_up,
        )
    pairs = zip((polisher.best.tours for polisher in polishers), incumbent.best, strict=True)
    if changed := [new for new, (old, _) in pairs if new != old]:
        incumbent.prefer(changed)
