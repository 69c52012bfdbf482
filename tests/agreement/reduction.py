"""Shrinks a spec, line by line and field by field, while it still shows a fault."""

import re
from collections.abc import Callable, Iterator

from attrs import evolve

from tests.support.random_specs import without_unread
from tests.support.specs import Spec


def reduced(spec: Spec, still_fails: Callable[[Spec], bool]) -> Spec:
    lines = spec.text.splitlines()
    for shrink in (_without_line, _without_field, _without_line):
        for number in reversed(range(len(lines))):
            tried = 0
            while tried < len(choices := list(shrink(lines[number]))):
                smaller = [*lines[:number], choices[tried], *lines[number + 1 :]]
                if still_fails(_joined(spec, smaller)):
                    lines = smaller
                else:
                    tried += 1
    return _joined(spec, lines)


def _joined(spec: Spec, lines: list[str]) -> Spec:
    return evolve(spec, text=without_unread("\n".join(filter(None, lines)) + "\n"))


def _without_line(line: str) -> Iterator[str]:
    if line:
        yield ""


def _without_field(line: str) -> Iterator[str]:
    head, brace, body = line.partition(" { ")
    fields = re.split(r", (?=\w+ = )", body.removesuffix(" }")) if brace else []
    for number, field in enumerate(fields):
        if field.partition(" = ")[0] not in ("", "x", "y"):
            yield f"{head} {{ {', '.join(fields[:number] + fields[number + 1 :])} }}"
