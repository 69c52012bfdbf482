"""Results on standard output and the rest on standard error, whatever is at the other end."""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, TextIO

from evrpdsl.report.text import printable

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

Channel = Literal["stdout", "stderr"]
_UNFOLDED_WIDTH = 2000  # for a pipe or a file, where a folded line only hinders `grep`
_claimed: dict[Channel, TextIO] = {}


class _Tolerant(io.FileIO):
    """A reader that has gone, as `head` does, is no reason to lose a plan."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows's word
                raise
            return len(data)


def _copy_of(usual: TextIO) -> Any:
    descriptor = os.dup(usual.fileno())
    # On a Windows console `open` gives a stream that writes Unicode, where `FileIO` would not.
    return open(descriptor, "wb", buffering=0) if usual.isatty() else _Tolerant(descriptor, "w")


def claim() -> None:
    """Take private copies of both streams, since Pyomo redirects the usual ones while it solves."""
    channel: Channel
    for channel in ("stdout", "stderr"):
        usual = getattr(sys, channel)
        if usual is None:  # closed by the caller
            raw, encoding = _Tolerant(os.devnull, "w"), "utf-8"
        else:
            usual.reconfigure(errors="backslashreplace")
            raw, encoding = _copy_of(usual), usual.encoding
        _claimed[channel] = io.TextIOWrapper(io.BufferedWriter(raw), encoding, "backslashreplace")


def stream(channel: Channel) -> TextIO:
    return _claimed.get(channel) or getattr(sys, channel)


@contextlib.contextmanager
def results_only() -> Iterator[None]:
    """Keep standard output for results: what a plugin or a library prints goes to the other."""
    before = dict(_claimed)
    _claimed["stdout"] = stream("stdout")
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _claimed.clear()
        _claimed.update(before)


def result(text: str) -> None:
    print(printable(text), file=stream("stdout"), flush=True)


def document(text: str) -> None:
    """JSON or source code: UTF-8 and untouched, whatever the terminal's encoding."""
    output = stream("stdout")
    output.buffer.write(text.rstrip("\n").encode(errors="backslashreplace") + b"\n")
    output.flush()


def message(text: str) -> None:
    with contextlib.suppress(OSError):
        print(printable(text), file=stream("stderr"), flush=True)


def console(channel: Channel) -> "Console":
    from rich.console import Console

    file = stream(channel)
    return Console(
        file=file,
        width=None if file.isatty() else _UNFOLDED_WIDTH,
        markup=False,
        emoji=False,
        highlight=False,
    )


def show(*parts: "RenderableType") -> None:
    output = console("stdout")
    with output.capture() as captured:
        for part in parts:
            output.print(part)
    lines = [line.rstrip() for line in captured.get().splitlines()]
    print("\n".join(lines), file=output.file, flush=True)
