"""Ctrl-C and SIGTERM as a request to stop."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator

# Tools such as `timeout` signal both the process and its group, which is not yet impatience.
_REPEAT_SECONDS = 2.0


@contextlib.contextmanager
def stop_on_signals(stop: threading.Event, *signals: signal.Signals) -> Iterator[None]:
    """Let these signals set `stop`. One that comes well after the first raises, as usual."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrivals: list[float] = []

    def handle(number: int, frame: object) -> None:
        arrivals.append(time.monotonic())
        if len(arrivals) == 1:
            stop.set()
        elif arrivals[-1] - arrivals[0] > _REPEAT_SECONDS:
            raise KeyboardInterrupt

    previous = {number: signal.signal(number, handle) for number in signals}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
