"""Collects errors and warnings, so that one run reports all of them."""

import difflib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from attrs import define, field

from evrpdsl.language.limits import MAX_ERRORS
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError


class AlreadyReported(SpecError):
    """Raised on meeting something whose own error is on record, so that no echo follows it."""

    def __init__(self) -> None:
        super().__init__(())


class Abandoned(Exception):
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

    def abandon(self, span: Span | None, message: str, help: str = "") -> Abandoned:
        self.errors[Diagnostic(message, span, help)] = None
        return Abandoned()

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


def closest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    by_folded = {name.casefold(): name for name in known if name != word}
    matches = difflib.get_close_matches(word[:80].casefold(), by_folded, 1, likeness)
    return by_folded[matches[0]] if matches else None


def did_you_mean(
    word: str, known: Iterable[str], otherwise: str = "", likeness: float = 0.6
) -> str:
    match = closest(word, known, likeness)
    return f"did you mean `{match}`?" if match else otherwise


def listed(words: Iterable[str], last: str = "or", most: int = 16) -> str:
    quoted = [f"`{word}`" for word in words]
    if len(quoted) > most:
        return f"{', '.join(quoted[:most])} {last} {len(quoted) - most} more"
    return f"{', '.join(quoted[:-1])} {last} {quoted[-1]}" if len(quoted) > 1 else "".join(quoted)
