"""What a spec declares, found without evaluating it, so that it works on half-written text."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from evrpdsl.data import Table, read_table
from evrpdsl.data.sources import split_sheet
from evrpdsl.language import syntax
from evrpdsl.language.errors import FatalError, Reporter
from evrpdsl.language.extensions import Extensions
from evrpdsl.language.files import Files
from evrpdsl.language.program import Program
from evrpdsl.language.things.fields import BREAK_FIELDS, FieldType, add_field, built_in_schema
from evrpdsl.language.things.network import RoadNetwork
from evrpdsl.model.diagnostics import Span, SpecError

_NAMED = r'("(?:[^"\\\n]|\\.)*"|\w+)'
_TABLE = re.compile(rf"^[ \t]*(\w+)s\s+from\s+{_NAMED}(?:\s+sheet\s+{_NAMED})?", re.MULTILINE)


class Outline:
    def __init__(self, text: str, path: Path, plugins: Iterable[Any] = ()) -> None:
        self.path = path
        whole, reporter = Span(str(path)), Reporter()
        files = Files(path.parent, {}, reporter)
        self.program = Program(str(path), reporter, files, Extensions(whole, may_load=False))
        self._schema = built_in_schema()
        with suppress(SpecError, FatalError, RecursionError):
            for plugin in plugins:
                self.program.extensions.add(plugin, whole)
            for field, span in self.program.extensions.fields:
                with suppress(SpecError):
                    add_field(self._schema, field, span)
            self.program.load(text)
        self._text = text

    def fields(self, kind: str) -> dict[str, FieldType]:
        if kind == "network":
            return {
                name: self._schema["fleet"][name] for name in (*RoadNetwork.MEASURES, "traffic")
            }
        return BREAK_FIELDS if kind == "break" else self._schema.get(kind, {})

    def lines(self, kinds: Iterable[str]) -> list[syntax.Assignment]:
        """Of all blocks for things of these kinds."""
        words = {word for kind in kinds for word in (kind, f"{kind}s")}
        blocks = (*self.program.things, *self.program.blocks.values())
        return [line for block in blocks if block.word.name in words for line in block.fields]

    def tables(self, kinds: Iterable[str], text: str | None = None) -> list[Table]:
        """Those that the text reads for these kinds. One that cannot be read is left out."""
        found = []
        for kind, name, sheet in _TABLE.findall(self._text if text is None else text):
            if kind in kinds and (file := self._string(name)):
                path = self.path.parent / file
                with suppress(SpecError, OSError, ValueError):
                    changed = Path(split_sheet(str(path))[0]).stat().st_mtime_ns
                    found.append(_table(path, self._string(sheet), changed))
        return found

    def _string(self, written: str) -> str | None:
        if written.startswith('"'):
            return re.sub(r'\\(["\\])', r"\1", written[1:-1])
        value = getattr(self.program.names.get(written), "value", None)
        return value.value if isinstance(value, syntax.String) else None


@lru_cache(maxsize=16)
def _table(path: Path, sheet: str | None, changed: int) -> Table:
    return read_table(path, name=str(path), sheet=sheet)
