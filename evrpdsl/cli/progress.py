"""Progress on standard error: one live line on a terminal, occasional plain lines elsewhere."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from evrpdsl.cli import streams
from evrpdsl.model.problem import Objective
from evrpdsl.model.solution import Monitor, Progress, relative_gap
from evrpdsl.report.text import number, one_line, quantity

if TYPE_CHECKING:
    from rich.spinner import Spinner

_SECONDS_BETWEEN_LINES = 5.0


def describe(progress: Progress, objectives: Sequence[Objective]) -> str:
    parts = []
    if progress.front_size:
        parts.append(f"{progress.front_size} plans on the front")
    elif progress.objectives is None:
        parts.append("no plan yet")
    else:
        for objective, value in zip(objectives, progress.objectives, strict=False):
            parts.append(f"{objective.name} {quantity(value, objective.unit)}")
    if progress.bound is not None:
        on = f" on {objectives[progress.level].name}" if len(objectives) > 1 else ""
        parts.append(f"bound{on} {number(progress.bound)}")
        if progress.objectives is not None:
            gap = relative_gap(progress.objectives[progress.level], progress.bound)
            parts.append(f"gap {gap:.2%}")
    elif progress.iterations:
        parts.append(f"{progress.iterations:,} iterations")
    return one_line(f"{progress.seconds:.1f} s: {', '.join(parts)}")


@contextlib.contextmanager
def showing_progress(
    monitor: Monitor, objectives: Sequence[Objective], quiet: bool
) -> Iterator[None]:
    if quiet:
        yield
    elif streams.stream("stderr").isatty():
        with _spinner() as spinner:
            _animate(monitor, objectives, spinner)
            yield
    else:
        _log(monitor, objectives)
        yield


@contextlib.contextmanager
def _spinner() -> Iterator["Spinner"]:
    from rich.live import Live
    from rich.spinner import Spinner

    console = streams.console("stderr")
    spinner = Spinner("line" if console.options.ascii_only else "dots", "starting")
    with Live(
        spinner,
        console=console,
        refresh_per_second=6,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ):
        yield spinner


def _animate(monitor: Monitor, objectives: Sequence[Objective], spinner: "Spinner") -> None:
    from rich.text import Text

    def announce(news: str) -> None:
        spinner.update(text=Text(one_line(news)))

    def progress(state: Progress) -> None:
        announce(f"{describe(state, objectives)}  (Ctrl-C stops and keeps the best plan)")

    monitor.announce, monitor.progress = announce, progress


def _log(monitor: Monitor, objectives: Sequence[Objective]) -> None:
    """The first plan and the first bound are shown at once."""
    due, shown = time.monotonic() + _SECONDS_BETWEEN_LINES, set[str]()

    def progress(state: Progress) -> None:
        nonlocal due
        known = {"plan"} if state.objectives is not None or state.front_size else set()
        known |= set() if state.bound is None else {"bound"}
        if time.monotonic() >= due or known - shown:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            shown.update(known)
            streams.message(describe(state, objectives))

    monitor.announce, monitor.progress = streams.message, progress
