"""Completion, hover and go to definition at one place in a spec."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Literal

from attrs import frozen

from evrpdsl.language import syntax, vocabulary
from evrpdsl.language.editing import meanings
from evrpdsl.language.editing.outline import Outline
from evrpdsl.language.interpretation.resources import RESOURCE_LINES
from evrpdsl.language.lowering.settings import SOLVE_FIELDS
from evrpdsl.language.parsing.source import SourceText
from evrpdsl.language.things.fields import FieldType
from evrpdsl.language.things.network import RoadNetwork
from evrpdsl.language.units import (
    CURRENCIES,
    ENERGY,
    PLAIN,
    PLAN_UNITS,
    Dimension,
    noun,
    parse_unit,
)
from evrpdsl.model.diagnostics import Span

_KINDS_OF = {
    **dict.fromkeys(("visit", "stock", "unserved"), ("customer",)),
    **dict.fromkeys(("charge", "site"), ("station", "depot")),
    **dict.fromkeys(("from", "to"), vocabulary.SITE_KINDS),
    **{"vehicle": ("fleet",), "ride": ("request",)},
}
_USUAL_UNITS = """km m mi min h s kg t g lb l m^3 kWh Wh kW W km/h mph kWh/km Wh/km kWh/100km
EUR EUR/km EUR/h EUR/min EUR/kWh EUR/kW EUR/kg g/km l/100km"""
_OF_A_LOAD = "\n\nA count, an amount such as `20 kg`, or `{weight: 20 kg, volume: 1 m^3}`."
_TEXT_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"?|#.*')
_OWNER = re.compile(r"\b([^\W\d]\w*)(?:\([^()]*\))?\.$")


@frozen
class Suggestion:
    word: str
    kind: Literal["field", "unit", "column", "name", "keyword", "function"]
    about: str = ""  # Markdown
    place: Span | None = None  # where the spec or a table declares it


@frozen(slots=False)
class Cursor:
    outline: Outline
    text: str
    offset: int

    @cached_property
    def start(self) -> int:
        """Of the word under the cursor; in quotes, of the text."""
        before = self.text[self.text.rfind("\n", 0, self.offset) + 1 : self.offset]
        pieces = list(_TEXT_OR_COMMENT.finditer(before))
        if pieces and pieces[-1].end() == len(before) and not _is_closed(pieces[-1][0]):
            return self.offset - len(pieces[-1][0]) + 1
        word = re.search(r"(?<=\d )[^\W\d][\w/^]*$|[^\W\d]\w*$", before)
        return self.offset - len(word[0] if word else "")

    def completions(self) -> list[Suggestion]:
        unique: dict[str, Suggestion] = {}
        for suggestion in self._suggestions():
            earlier = unique.setdefault(suggestion.word, suggestion)
            if earlier.place is None and suggestion.place:
                unique[earlier.word] = Suggestion(
                    earlier.word, earlier.kind, earlier.about, suggestion.place
                )
        return list(unique.values())

    def subject(self) -> Suggestion | None:
        """What the word under the cursor stands for."""
        in_quotes = self.text[self.start - 1 : self.start] == '"'
        rest = re.match(r'[^"\n]*' if in_quotes else r"\w*", self.text[self.offset :])
        word = self.text[self.start : self.offset] + (rest[0] if rest else "")
        if in_quotes and not self._before.endswith('row["'):
            return self._file(word) or next((s for s in self._names() if s.word == word), None)
        return next((s for s in self.completions() if s.word == word), None)

    @cached_property
    def _before(self) -> str:
        """The statement up to the word, its comments blanked."""
        statements = list(SourceText("", f"{self.text[: self.start]}\0").statements())
        marked = statements[-1].text if statements else ""
        return marked[:-1] if marked.endswith("\0") else "#"  # else the mark was in a comment

    def _suggestions(self) -> Iterator[Suggestion]:
        before = self._before
        bare = _TEXT_OR_COMMENT.sub('""', before)
        first = (re.findall(r"\w+", before) or [""])[0]
        kind = first[:-1] if first[:-1] in vocabulary.KINDS else first
        owner = _OWNER.search(bare)
        if before.endswith('row["'):
            yield from self._columns((kind,), before, as_written=True)
        elif before.endswith(("#", '"')):
            return
        elif not before.strip():
            words = (*vocabulary.STATEMENTS, "break", *self.outline.program.extensions.statements)
            yield from (Suggestion(word, "keyword", _about_word(word)) for word in words)
        elif owner and (owner[1]) == "row":
            yield from self._columns((kind,), before)
        elif owner:
            yield from self._members(owner[1])
        elif _open_brackets(bare) == "{" and re.search(r"[{,\n]\s*$", bare):
            yield from self._fields(kind)
        elif re.search(r"(?<![\w:])[\d.]*\d ?$|\bas $", bare):
            yield from self._units(kind, bare)
        else:
            yield from self._values(bare)

    def _fields(self, kind: str) -> Iterator[Suggestion]:
        plain = {"resource": RESOURCE_LINES, "units": PLAN_UNITS, "solve": SOLVE_FIELDS}
        for name in plain.get(kind, ()):
            yield Suggestion(name, "field", meanings.FIELDS.get(f"{kind}.{name}", ""))
        for name, known in self.outline.fields(kind).items():
            about = _with_unit(
                meanings.meaning(meanings.FIELDS, kind, name), _dimension(name, known)
            )
            yield Suggestion(name, "field", about + _OF_A_LOAD * known.is_load)

    def _members(self, owner: str) -> Iterator[Suggestion]:
        declared = self.outline.program.names.get(owner)
        if isinstance(declared, syntax.Declaration):
            kinds: tuple[str, ...] = (declared.word.name,)
            yield from (
                _attribute(line)
                for line in declared.fields
                if line.name not in self.outline.fields(kinds[0])
            )
        else:
            kinds = _KINDS_OF.get(owner, ())
            yield from _variables(owner)
        for kind in kinds:
            yield from self._fields(kind)
        yield from map(_attribute, self.outline.lines(("network",) if owner == "arc" else kinds))
        yield from self._columns(kinds)
        yield from (Suggestion(name, "field") for name in ("id", "name", "kind") if kinds)

    def _columns(
        self, kinds: tuple[str, ...], text: str | None = None, as_written: bool = False
    ) -> Iterator[Suggestion]:
        for table in self.outline.tables(kinds, text):
            for column in table.columns:
                if as_written or column.key.isidentifier():
                    cells = ", ".join(list(dict.fromkeys(filter(None, column.texts[:50])))[:3])
                    about = f"The column {_code(column.header)}: {_code(cells or 'empty')}"
                    place = Span(table.name, table.header.line)
                    yield Suggestion(
                        column.header if as_written else column.key, "column", about, place
                    )

    def _units(self, kind: str, bare: str) -> Iterator[Suggestion]:
        """Those that suit the field, if the number is its whole value."""
        simple = re.search(r"(\w+)\s*=\s*-?[\d.]+ ?$", bare)
        known = self.outline.fields(kind).get(simple[1]) if simple else None
        due = _dimension(simple[1], known) if simple and known else PLAIN
        currency = next(iter(set(re.findall(r"\d ?([A-Z]{3})\b", self.text)) & CURRENCIES), "EUR")
        for name in _USUAL_UNITS.replace("EUR", currency).split():
            dimension = parse_unit(name).dimension
            if due in (PLAIN, dimension):
                yield Suggestion(name, "unit", f"The unit of {noun(dimension)}.")

    def _values(self, bare: str) -> Iterator[Suggestion]:
        if re.search(r"\bfor\s+$", bare):
            yield from (Suggestion(s, "keyword", _about_word(s)) for s in vocabulary.SCOPES)
            return
        yield from self._names()
        for word in (*sorted(vocabulary.BUILT_IN_NAMES), *vocabulary.CONNECTIVES):
            yield Suggestion(word, "keyword", _about_word(word))
        extensions = self.outline.program.extensions
        for word in (*vocabulary.FUNCTIONS, *vocabulary.AGGREGATES, *extensions.signatures):
            yield Suggestion(word, "function", _about_word(word))

    def _names(self) -> Iterator[Suggestion]:
        program = self.outline.program
        for name, line in (*program.names.items(), *program.standard.items()):
            if not name.startswith("_argument_"):
                about = f"```evrp\n{line.span.text.strip().replace('```', '')}\n```"
                yield Suggestion(name, "name", about, (line.name or line).span)

    def _file(self, name: str) -> Suggestion | None:
        path = self.outline.path.parent / name
        with suppress(OSError, ValueError):
            if path.is_file():
                return Suggestion(name, "name", place=Span(str(path), 1))
        return None


def _variables(scope: str) -> Iterator[Suggestion]:
    more = {"arc": ("from", "to", "payload"), "route": ("period",), "total": vocabulary.TOTAL_NAMES}
    for name in (*vocabulary.variables_of(scope), *more.get(scope, ())):
        if scope == "total" and name in vocabulary.TOTALS:
            yield Suggestion(name, "field", f"`{vocabulary.TOTALS[name]}`")
        elif about := meanings.meaning(meanings.VARIABLES, scope, name):
            yield Suggestion(
                name, "field", _with_unit(about, vocabulary.DIMENSIONS.get(name, PLAIN))
            )


def _attribute(line: syntax.Assignment) -> Suggestion:
    return Suggestion(line.name, "field", "An attribute of the spec's own.", line.span)


def _dimension(name: str, known: FieldType) -> Dimension:
    return {**RoadNetwork.MEASURES, "energy": ENERGY}.get(name, known.dimension)


def _with_unit(about: str, dimension: Dimension) -> str:
    units = [name for name in _USUAL_UNITS.split() if parse_unit(name).dimension == dimension]
    such_as = f", such as `{units[0]}`" if units else ""
    return about if dimension == PLAIN else f"{about}\n\nIn the unit of {noun(dimension)}{such_as}."


def _about_word(word: str) -> str:
    if word[:-1] in vocabulary.KINDS:
        return f'`{word} from "file.csv"` declares one {word[:-1]} for each row.'
    return meanings.WORDS.get(word, "")


def _code(text: str) -> str:
    """A table's text, which must not be read as Markdown."""
    return f"`{' '.join(text.replace('`', ' ').split())[:120]}`"


def _is_closed(piece: str) -> bool:
    return re.fullmatch(r'"(?:[^"\\]|\\.)*"', piece) is not None


def _open_brackets(text: str) -> str:
    opened = ""
    for bracket in re.findall(r"[][(){}]", text):
        opened = opened + bracket if bracket in "([{" else opened[:-1]
    return opened
