"""Collects errors and warnings, so that one run reports all of them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from attrs import define, field

from evrpdsl.language.limits import MAX_ERRORS
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError


class AlreadyReported(SpecError):
    """Raised on meeting something whose own error is on record, so that no echo follows it."""

    def __init__(self) -> None:
        super().__init__(())


class FatalError(Exception):
    """Reading on is pointless: a limit was passed, or there are too many errors."""


@define
class Reporter:
    errors: dict[Diagnostic, None] = field(factory=dict)  # an ordered set
    notes: dict[Diagnostic, None] = field(factory=dict)
    _examples: Counter[object] = field(factory=Counter)

    def error(self, span: Span | None, message: str, help: str = "") -> None:
        self.add(Diagnostic(message, span, help))

    def warn(self, span: Span | None, message: str, help: str = "") -> None:
        self.add(Diagnostic(message, span, help, "warning"))

    def add(self, *diagnostics: Diagnostic) -> None:
        for diagnostic in diagnostics:
            (self.errors if diagnostic.severity == "error" else self.notes)[diagnostic] = None
            if len(self.errors) >= MAX_ERRORS:
                raise self.abandon(None, f"stopped after {MAX_ERRORS} errors", "mend these first")

    def wants_example(self, fault: object, most: int) -> bool:
        """One slip can fail every row of a table, where a few examples are enough."""
        self._examples[fault] += 1
        return self._examples[fault] <= most

    def record(self, error: SpecError) -> None:
        self.add(*error.diagnostics)

    def abandon(self, span: Span | None, message: str, help: str = "") -> FatalError:
        self.errors[Diagnostic(message, span, help)] = None
        return FatalError()

    @contextmanager
    def carrying_on(self) -> Iterator[None]:
        """Record an error that the body raises, and go on after it."""
        try:
            yield
        except SpecError as error:
            self.record(error)

    def failure(self) -> SpecError:
        """All errors, file by file in the order of their lines."""
        files = list(dict.fromkeys(error.span.file for error in self.errors if error.span))

        def order(error: Diagnostic) -> tuple[int, int, int]:
            span = error.span
            return (files.index(span.file), span.line, span.column) if span else (len(files), 0, 0)

        return SpecError(sorted(self.errors, key=order))
