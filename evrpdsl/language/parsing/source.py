"""Cuts a file into statements, and turns offsets in it into places."""

import re
from bisect import bisect_right
from collections.abc import Iterator

from attrs import frozen

from evrpdsl.language.vocabulary import CONNECTIVES, STATEMENTS
from evrpdsl.model.diagnostics import Span

_LONGEST_SHOWN_LINE = 2_000
_PIECE = re.compile(r'"(?:[^"\\\n]|\\.)*"?|#[^\n]*|\w+|\.\.|\S|\n')
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_GOES_ON = frozenset((*CONNECTIVES, *"+-*/^<>=,:{", ".."))
# No expression has two words side by side unless the second is a connective, so a line like
# this starts a statement even where a bracket before it was left open.
_NEW_STATEMENT = re.compile(
    rf"""[ \t]*(?:{"|".join(STATEMENTS)})[ \t]+(?!(?:{"|".join(CONNECTIVES)})\b)[\w"{{]"""
)
_LEADING_CONNECTIVE = re.compile(rf"[ \t]*(?:\{{|(?:{'|'.join(CONNECTIVES)})\b(?![ \t]*[=:]))")


@frozen
class Excerpt:
    """One statement, with comments and idle line ends blanked, so that offsets still hold."""

    offset: int
    text: str
    unclosed: int | None = None  # the offset in the file of a bracket that was left open


class SourceText:
    def __init__(self, name: str, text: str, anchor: Span | None = None) -> None:
        """With an `anchor`, every place is that one: for text that the user did not write."""
        self.name = name
        self.anchor = anchor
        self.text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        self._lines = self.text.split("\n")
        self._starts = [0, *(match.end() for match in re.finditer("\n", self.text))]

    def span(self, start: int, end: int) -> Span:
        if self.anchor:
            return self.anchor
        number = bisect_right(self._starts, start)
        line, column = self._lines[number - 1], start - self._starts[number - 1]
        width = max(1, min(end - start, len(line) - column))
        shown = line if len(line) <= _LONGEST_SHOWN_LINE else ""
        return Span(self.name, number, column + 1, width, shown)

    def statements(self) -> Iterator[Excerpt]:
        pieces: list[str] = []
        brackets: list[int] = []
        start = end = 0
        last = ""
        for match in _PIECE.finditer(self.text):
            piece = match.group()
            if piece.startswith("#") or (piece == "\n" and not pieces):
                continue
            if piece == "\n":
                if self._ends_statement(match.end(), last, brackets):
                    yield Excerpt(start, "".join(pieces), brackets[-1] if brackets else None)
                    pieces, brackets = [], []
                    continue
                if not self._separates_fields(match.end(), last, brackets):
                    continue
            elif piece in _CLOSERS:
                brackets.append(match.start())
            elif brackets and piece in _CLOSERS.values():
                brackets.pop()
            if not pieces:
                start = end = match.start()
            pieces.append(" " * (match.start() - end) + piece)
            end, last = match.end(), piece
        if pieces:
            yield Excerpt(start, "".join(pieces), brackets[-1] if brackets else None)

    def _ends_statement(self, next_line: int, last: str, brackets: list[int]) -> bool:
        if _NEW_STATEMENT.match(self.text, next_line):
            return True
        return not brackets and not self._goes_on(next_line, last)

    def _separates_fields(self, next_line: int, last: str, brackets: list[int]) -> bool:
        in_block = bool(brackets) and self.text[brackets[-1]] == "{"
        return in_block and last != "\n" and not self._goes_on(next_line, last)

    def _goes_on(self, next_line: int, last: str) -> bool:
        return last in _GOES_ON or bool(_LEADING_CONNECTIVE.match(self.text, next_line))

    def closer_of(self, offset: int) -> str:
        return _CLOSERS[self.text[offset]]
