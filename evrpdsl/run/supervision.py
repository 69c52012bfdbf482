"""Keeping a run stoppable.

Compilers and solvers do not return to Python for seconds at a time, and a signal waits until they
do. So each long step runs in a thread, which the caller can ask to stop and, if need be, leave.
"""

import atexit
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from attrs import evolve

from evrpdsl.model.solution import Monitor

Result = TypeVar("Result")
_THREAD_NAME = "evrpdsl-step"
_POLL_SECONDS = 0.025
_LONGEST_WAIT_AT_EXIT = 30.0  # seconds


class Abandoned(Exception):
    """A step was asked to stop and was left behind, still running."""


def supervise(
    step: Callable[[Monitor], Result],
    monitor: Monitor,
    *,
    grace: float = 0.0,
    overdue: Callable[[], bool] = lambda: False,
    cutoff: Callable[[], bool] = lambda: False,
) -> Result:
    """Run `step`. Once `monitor.stop` is set or it is overdue, it has `grace` seconds to return.

    At the `cutoff` it is left behind at once.
    """
    if monitor.stop.is_set():
        raise Abandoned
    inner = evolve(monitor, stop=threading.Event())
    result: Future[Result] = Future()

    def work() -> None:
        try:
            result.set_result(step(inner))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work, name=_THREAD_NAME, daemon=True).start()
    asked = None
    try:
        while not wait([result], _POLL_SECONDS).done:
            if asked is None and (monitor.stop.is_set() or overdue()):
                inner.stop.set()
                asked = time.monotonic()
            if cutoff() or (asked is not None and time.monotonic() - asked >= grace):
                raise Abandoned
    finally:
        inner.stop.set()
        inner.progress, inner.announce = (lambda progress: None), (lambda message: None)
    return result.result()


def running_steps() -> list[threading.Thread]:
    return [thread for thread in threading.enumerate() if thread.name == _THREAD_NAME]


@atexit.register
def wait_for_steps() -> None:
    """An interpreter that shuts down around a running compiler or solver may crash."""
    deadline = time.monotonic() + _LONGEST_WAIT_AT_EXIT
    for thread in running_steps():
        thread.join(deadline - time.monotonic())
