"""Errors and warnings that name their place."""

from collections.abc import Iterable
from typing import Literal

from attrs import frozen


@frozen
class Span:
    """A place in a spec or a table. Lines and columns count from 1; 0 is unknown."""

    file: str
    line: int = 0
    column: int = 0
    width: int = 0
    text: str = ""  # the whole line, shown under the message

    def __str__(self) -> str:
        return ":".join([self.file, *(str(part) for part in (self.line, self.column) if part)])


@frozen
class Diagnostic:
    message: str
    span: Span | None = None
    help: str = ""
    severity: Literal["error", "warning", "note"] = "error"

    def __str__(self) -> str:
        span = self.span
        lines = [f"{f'{span}: ' if span else ''}{self.severity}: {self.message}"]
        if span and span.text:
            lines.append(f"{span.line:5} | {span.text.expandtabs(1)}")
            if span.column:
                lines.append(f"      | {' ' * (span.column - 1)}{'^' * max(span.width, 1)}")
        if self.help:
            lines.append(f"      help: {self.help}")
        return "\n".join(lines)


class SpecError(Exception):
    """Bad input, or a part of a spec that the chosen method cannot honour."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    @classmethod
    def at(cls, span: Span | None, message: str, help: str = "") -> "SpecError":
        return cls([Diagnostic(message, span, help)])

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))
