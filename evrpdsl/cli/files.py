"""The commands' inputs, and their outputs' paths, which are checked before any long work."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from evrpdsl.cli import streams
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.run.source import SpecSource, read_source


def assignments(texts: Iterable[str] | None, option: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            message = f"`{option} {text}` needs the form NAME=VALUE"
            raise SpecError.at(None, message, f'quote a value with blanks: {option} pack="45 kWh"')
        pairs[name] = value
    return pairs


def source_of(
    spec: Path, sets: list[str] | None, plugins: list[Path] | None, format: str | None
) -> SpecSource:
    params = assignments(sets, "--set")
    return read_source(spec, format).given(params, plugins=plugins or ())


def problem_of(
    spec: Path, sets: list[str] | None, plugins: list[Path] | None, format: str | None
) -> Problem:
    return with_warnings(source_of(spec, sets, plugins, format).compile())


def with_warnings(problem: Problem) -> Problem:
    for note in problem.notes:
        if note.severity == "warning":
            streams.message(str(note))
    return problem


def check_outputs(outputs: Iterable[Path | None], inputs: Sequence[Path] = ()) -> None:
    taken = {path.resolve(): "an input of this command" for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise _unwritable(path, f"it is also {taken[path.resolve()]}", "choose another name")
        if path.is_file() or not path.exists():
            taken[path.resolve()] = "another output of this command"
        _check_writable(path)


def _check_writable(path: Path) -> None:
    if path.is_dir():
        raise _unwritable(path, "it is a folder", "name a file inside it")
    if path.exists() and not os.access(path, os.W_OK):
        raise _unwritable(path, "it is read-only", "choose another name")
    if path.exists() and not path.is_file():
        return  # a device or a pipe
    folder = path.resolve().parent
    if not folder.is_dir():
        raise _unwritable(path, f"there is no folder {path.parent}", "create the folder first")
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _unwritable(path, str(error.strerror).lower(), "choose another folder") from None


def _unwritable(path: Path, reason: str, cure: str) -> SpecError:
    return SpecError.at(Span(str(path)), f"cannot write this file: {reason}", cure)
