"""A benchmark file as lines of words, each of which can name its place in an error."""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

from attrs import frozen

from evrpdsl.data.limits import MAX_STOPS
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError


@frozen
class Line:
    file: str
    number: int
    text: str
    words: list[str]

    def error(self, message: str, word: int | None = None, help: str = "") -> SpecError:
        places = [match.span() for match in re.finditer(r"\S+", self.text)]
        if word is None or not -len(places) <= word < len(places):
            return SpecError.at(Span(self.file, self.number, text=self.text[:200]), message, help)
        start, end = places[word]
        text = self.text[:200] if end <= 200 else ""
        return SpecError.at(
            Span(self.file, self.number, start + 1, end - start, text), message, help
        )

    def warning(self, message: str, help: str = "") -> Diagnostic:
        return Diagnostic(
            message, Span(self.file, self.number, text=self.text[:200]), help, "warning"
        )

    def value(self, word: int, what: str, least: float = -math.inf) -> float:
        if not -len(self.words) <= word < len(self.words):
            raise self.error(f"the line ends before {what}")
        return self.parse(self.words[word], what, least, word)

    def parse(
        self, text: str, what: str, least: float = -math.inf, word: int | None = None
    ) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in text:
            raise self.error(f"{what} must be a number, not `{text[:40]}`", word)
        if value < least:
            raise self.error(f"{what} must be at least {least:g}, not {text}", word)
        return value

    def count(self, word: int, what: str) -> int:
        value = self.value(word, what, least=1)
        if value != int(value) or value > MAX_STOPS:
            raise self.error(f"{what} must be a whole number up to {MAX_STOPS:,}", word)
        return int(value)

    def values(self, what: str, count: int, least: float = 0.0) -> list[float]:
        """The whole line, which must hold `count` numbers."""
        if len(self.words) != count:
            raise self.error(f"expected {count} for {what}, but the line has {len(self.words)}")
        return [self.value(word, what, least) for word in range(count)]

    def fields(self, *names: str | None, more: bool = False) -> dict[str, str | float]:
        """The words by name. `id` stays text, and a name of None skips a word."""
        if len(self.words) < len(names) or (len(self.words) > len(names) and not more):
            layout = " ".join(name or "-" for name in names)
            raise self.error(f"expected {len(names)} values ({layout}), not {len(self.words)}")
        return {
            name: self.words[word] if name == "id" else self.value(word, f"`{name}`")
            for word, name in enumerate(names)
            if name
        }


class Document:
    """Read through `take`, or as a whole through `lines`. Blank lines and comments are left out."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self.notes: dict[Diagnostic, None] = {}  # an ordered set
        self._taken = 0

    @cached_property
    def lines(self) -> list[Line]:
        return list(self._scan())

    def first_lines(self, count: int) -> list[Line]:
        return list(islice(self._scan(), count))

    @property
    def rest(self) -> list[Line]:
        return self.lines[self._taken :]

    def take(self, what: str) -> Line:
        if self._taken == len(self.lines):
            raise self.error(f"the file ends before {what}", "it may have been cut short")
        self._taken += 1
        return self.lines[self._taken - 1]

    def take_values(self, what: str, count: int) -> list[tuple[Line, float]]:
        """`count` numbers from as many whole lines as they fill."""
        values: list[tuple[Line, float]] = []
        while len(values) < count:
            line = self.take(f"all {count} of {what}")
            values += [(line, line.value(word, what, 0)) for word in range(len(line.words))]
            if len(values) > count:
                raise line.error(f"expected {count} of {what}, but this line makes {len(values)}")
        return values

    def finish(self) -> None:
        if extra := [line for line in self.rest if line.words != ["EOF"]]:
            help = "check the counts at the top of the file"
            raise extra[0].error("the data should have ended before this line", help=help)

    def warn(self, line: Line, message: str, help: str = "") -> None:
        self.notes[line.warning(message, help)] = None

    def error(self, message: str, help: str = "") -> SpecError:
        """For something missing, which has no line of its own."""
        last = self.lines[-1].number if self.lines else 1
        return SpecError.at(Span(self.name, last), message, help)

    def _scan(self) -> Iterator[Line]:
        for number, text in enumerate(self.text.split("\n"), 1):
            words = text.split()
            if words and not words[0].startswith("#"):
                yield Line(self.name, number, text, words)
