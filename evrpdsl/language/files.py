"""Finds the files that a spec names: on disk, or among those that the caller passed."""

import posixpath
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from attrs import define, field

from evrpdsl.data import Matrix, Table, decode, read_matrix, read_table, read_text
from evrpdsl.data.sources import split_sheet
from evrpdsl.language.errors import Reporter
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.phrases import did_you_mean


def _normal(name: str | PathLike[str]) -> str:
    return posixpath.normpath(fspath(name).replace("\\", "/"))


@define
class Files:
    """A file's key is its path from the main spec's folder, with `/` between the parts."""

    folder: Path
    passed: Mapping[Any, Any]
    reporter: Reporter
    read: dict[str, Path] = field(factory=dict)  # from disk
    _includes: dict[str, str] = field(factory=dict)  # the key of each, by its name in messages
    _asked: set[str] = field(factory=set)
    _tables: dict[tuple[str, str | None], Table] = field(factory=dict)

    def __attrs_post_init__(self) -> None:
        self.passed = {_normal(name): content for name, content in self.passed.items()}

    def key(self, name: str, span: Span) -> str:
        """Relative to the file in which the name stands."""
        beside = posixpath.dirname(self._includes.get(span.file, ""))
        return _normal(posixpath.join(beside, _normal(name)))

    def text(self, key: str, span: Span) -> tuple[str, str]:
        """An included spec: its name in messages, and its text."""
        content = self._find(key, None, span)
        shown = self._shown(key)
        self._includes[shown] = key
        notes: list[Diagnostic] = []
        if isinstance(content, PathLike):
            content = read_text(Path(content), span, notes)
        elif isinstance(content, bytes):
            content = decode(content, shown, notes)
        if not isinstance(content, str):
            raise SpecError.at(
                span, f"what was passed for `{key}` is not text", "pass a spec's text"
            )
        self.reporter.add(*notes)
        return shown, content

    def table(self, name: str, sheet: str | None, span: Span) -> Table:
        key = self.key(name, span)
        if (key, sheet) not in self._tables:
            content = self._find(key, sheet, span)
            table = read_table(content, name=self._shown(key), sheet=sheet, span=span)
            self.reporter.add(*table.notes)
            self._tables[key, sheet] = table
        return self._tables[key, sheet]

    def matrix(self, key: str, sheet: str | None, quantity: str | None, span: Span) -> Matrix:
        content = self._find(key, sheet, span)
        name = self._shown(key)
        matrix = read_matrix(content, name=name, sheet=sheet, quantity=quantity, span=span)
        self.reporter.add(*matrix.notes)
        return matrix

    def unread(self, key: str, span: Span) -> Path | bytes:
        """A file that another program is to read: its path, or the bytes that were passed."""
        content = self._find(key, None, span)
        if not isinstance(content, PathLike | bytes):
            raise SpecError.at(span, f"what was passed for `{key}` is no file", "pass a `Path`")
        return content if isinstance(content, bytes) else Path(content)

    def _find(self, key: str, sheet: str | None, span: Span) -> Any:
        if not key.isprintable():
            raise SpecError.at(span, "this file name has a hidden character in it", "retype it")
        file = split_sheet(key)[0]
        for candidate in (f"{key}#{sheet}", key, file):
            if candidate in self.passed:
                self._asked.add(candidate)
                return self.passed[candidate]
        self.read[file] = (self.folder / file).absolute()
        return self.folder / file

    def _shown(self, key: str) -> str:
        return key if key in self.passed else str(self.folder / key)

    def warn_of_unused(self, span: Span) -> None:
        for name in sorted(self.passed.keys() - self._asked):
            message = f"the table `{name}` was passed, but the spec does not read it"
            self.reporter.warn(span, message, did_you_mean(name, self.read))
