"""A spec's statements, with its includes and plugins' text, sorted by what they declare."""

from pathlib import PurePath
from typing import TypeVar

from attrs import define, field

from evrpdsl._files import shipped
from evrpdsl.language import syntax
from evrpdsl.language.errors import Reporter
from evrpdsl.language.extensions import Extensions
from evrpdsl.language.files import Files
from evrpdsl.language.limits import MAX_INCLUDE_DEPTH, MAX_SPEC_CHARACTERS
from evrpdsl.language.parsing.parser import Unparsed, parse_statements
from evrpdsl.language.parsing.source import SourceText
from evrpdsl.language.syntax import Command, Declaration, Let, Node, Param, Statement, Tabled
from evrpdsl.language.vocabulary import (
    KINDS,
    RESERVED,
    RESERVED_FUNCTIONS,
    SETTINGS,
    SINGLE_BLOCKS,
    STATEMENTS,
)
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import did_you_mean, listed

Line = TypeVar("Line", bound=Node)
_FORMS = {
    **{kind: f"{kind} name {{ ... }}" for kind in (*KINDS, "resource")},
    **{f"{kind}s": f'{kind}s from "file.csv"' for kind in KINDS},
    **{word: f"{word} {{ ... }}" for word in SINGLE_BLOCKS},
    **{word: f"{word} = ..." for word in SETTINGS},
    **{word: f'{word} "name"' for word in ("problem", "include", "use")},
}


@define
class Program:
    name: str
    reporter: Reporter
    files: Files
    extensions: Extensions
    in_editor: bool = False
    names: dict[str, Param | Let | Declaration] = field(factory=dict)
    standard: dict[str, Let] = field(factory=dict)  # from `include "std/..."`
    title: dict[str, syntax.String] = field(factory=dict)  # under "problem", if given
    settings: dict[str, syntax.Setting] = field(factory=dict)
    blocks: dict[str, Declaration] = field(factory=dict)  # network, units and solve
    things: list[Declaration | Tabled] = field(factory=list)
    resources: list[Declaration] = field(factory=list)
    breaks: list[Declaration] = field(factory=list)
    rules: list[syntax.RuleLine] = field(factory=list)
    figures: list[syntax.FigureLine] = field(factory=list)
    objectives: syntax.Objectives | None = None
    overrides: dict[Param, Node] = field(factory=dict)
    written: list[Statement] = field(factory=list)  # by the user, not by a library or plugin
    unchecked: list[Statement] = field(factory=list)  # whose names are yet to be checked
    library: set[Let] = field(factory=set)  # their errors are shown where they are used
    faulty: set[Node] = field(factory=set)  # whose errors are on record
    reads: set[tuple[str, str]] = field(factory=set)  # each attribute read, and of what
    # By an attribute's name, each node that reads it, and the word before the dot.
    readers: dict[str, list[tuple[str, Node]]] = field(factory=dict)
    unparsed_words: set[str] = field(factory=set)
    lost_table: bool = False
    is_whole: bool = True  # no statement was lost to an error
    _library_files: set[str] = field(factory=set)
    _characters: int = 0
    _included: set[str] = field(factory=set)

    def load(self, text: str) -> None:
        self._read(SourceText(self.name, self._counted(text, Span(self.name))), ())
        self._define_functions()
        for plugin, span in self.extensions.active:
            self.add_text(plugin.spec, span)
        for statement in self.written:  # only now are all the plugins known
            if word := getattr(statement, "word", None):
                self._expand(statement, word)

    def add_text(self, text: str, anchor: Span) -> None:
        """A plugin's statements, placed at the user's line that called for them."""
        for statement in parse_statements(SourceText(anchor.file, text, anchor), self.reporter):
            if isinstance(statement, Unparsed):
                self.is_whole = False
            elif isinstance(statement, Command) and statement.word.name == "include":
                self._include(statement, ())
            else:
                self._add(statement)
                self._expand(statement, getattr(statement, "word", None), by_plugin=True)

    def rule_name(self, rule: syntax.RuleLine) -> str:
        return rule.label.name if rule.label else f"{rule.verb}_{self.rules.index(rule) + 1}"

    def _counted(self, text: str, span: Span) -> str:
        self._characters += len(text)
        if self._characters > MAX_SPEC_CHARACTERS:
            message = f"the spec is over the limit of {MAX_SPEC_CHARACTERS:,} characters"
            raise self.reporter.abandon(span, message, "put the data in tables")
        return text

    def _read(self, source: SourceText, chain: tuple[str, ...]) -> None:
        for statement in parse_statements(source, self.reporter):
            if isinstance(statement, Unparsed):
                self.is_whole = False
                self.unparsed_words.update(statement.words)
            elif isinstance(statement, Command) and statement.word.name == "include":
                self._include(statement, chain)
            else:
                self._add(statement)
                self.written.append(statement)

    def _include(self, command: Command, chain: tuple[str, ...]) -> None:
        """A file is read once, however often it is included."""
        try:
            name = _only_string(command)
            if name.value.startswith("std/"):
                self._include_library(name)
            else:
                self._include_file(name, chain)
        except SpecError as error:
            self.lose(error)

    def _include_file(self, name: syntax.String, chain: tuple[str, ...]) -> None:
        key = self.files.key(name.value, name.span)
        if key in (PurePath(self.name).name, *chain):
            circle = " -> ".join((self.name, *chain, key))
            raise SpecError.at(name.span, f"`{name.value}` includes itself", f"break {circle}")
        if len(chain) == MAX_INCLUDE_DEPTH:
            message = f"includes are nested more than {MAX_INCLUDE_DEPTH} deep"
            raise self.reporter.abandon(name.span, message, "include the files side by side")
        if key not in self._included:
            self._included.add(key)
            shown, text = self.files.text(key, name.span)
            self._read(SourceText(shown, self._counted(text, name.span)), (*chain, key))

    def _include_library(self, name: syntax.String) -> None:
        source = _library(name)
        if source.name not in self._library_files:
            self._library_files.add(source.name)
            for let in parse_statements(source, self.reporter):
                assert isinstance(let, Let)
                self.standard[let.name.name] = let
                self.library.add(let)

    def lose(self, error: SpecError) -> None:
        """Record an error after which anything may seem to be missing."""
        self.reporter.record(error)
        self.is_whole = False
        self.unparsed_words.add("*")

    def lose_things(self, error: SpecError) -> None:
        self.reporter.record(error)
        self.is_whole, self.lost_table = False, True

    def may_have_lost(self, word: str) -> bool:
        """Whether an id or an attribute may be missing only because of an error on record."""
        return self.lost_table or not self.unparsed_words.isdisjoint((word, "from", "*"))

    def lookup(self, name: syntax.Name) -> Param | Let | Declaration | None:
        """A spec may reuse a name of the shipped library, whose own lets still mean their own."""
        own = None if name.span.file in self._library_files else self.names.get(name.name)
        return own or self.standard.get(name.name)

    def _add(self, statement: Statement) -> None:
        self.unchecked.append(statement)
        with self.reporter.carrying_on():
            self._sort(statement)

    def _sort(self, statement: Statement) -> None:
        match statement:
            case Param() | Let():
                self._declare(statement.name, statement)
            case syntax.RuleLine():
                self.rules.append(statement)
            case syntax.FigureLine():
                self.figures.append(statement)
            case syntax.Objectives():
                if self.objectives:
                    message = f"there is already an objective, at {self.objectives.span}"
                    raise SpecError.at(statement.span, message, "join them with `then` or `versus`")
                self.objectives = statement
            case syntax.Setting() if statement.word.name in SETTINGS:
                _set_once(self.settings, statement.word.name, statement)
            case Declaration(name=None) if statement.word.name in SINGLE_BLOCKS:
                _set_once(self.blocks, statement.word.name, statement)
            case Declaration(word=syntax.Name(name="resource"), name=syntax.Name() as name):
                self._declare(name, statement)
                self.resources.append(statement)
            case Declaration() if statement.word.name in KINDS:
                if statement.name:
                    self._declare(statement.name, statement)
                self.things.append(statement)
            case Tabled() if statement.word.name in (f"{kind}s" for kind in KINDS):
                self.things.append(statement)
            case Command(word=syntax.Name(name="problem")):
                _set_once(self.title, "problem", _only_string(statement))
            case Command(word=syntax.Name(name="use")):
                try:
                    self.extensions.use(_only_string(statement))
                except SpecError as error:
                    self.lose(error)
            case _ if statement.word.name in _FORMS:
                self.is_whole, self.lost_table = False, True
                word = statement.word
                cure = f"write `{_FORMS[word.name]}`"
                raise SpecError.at(word.span, f"this is not how `{word.name}` is written", cure)

    def _expand(self, line: Statement, word: syntax.Name | None, by_plugin: bool = False) -> None:
        """A statement that is not the language's own must be a plugin's."""
        if word is None or word.name in STATEMENTS:
            return
        known = [] if by_plugin else list(self.extensions.statements)
        if word.name in known:
            try:
                text, lets = self.extensions.expand(line)
            except SpecError as error:
                return self.lose(error)
            self.names.update({let.name.name: let for let in lets})
            return self.add_text(text, line.span)
        if word.name == "break" and isinstance(line, Declaration):
            return self.breaks.append(line)
        self.is_whole = False
        self.unchecked.remove(line)
        self.lost_table |= isinstance(line, Tabled)
        for node in (word, getattr(line, "name", None), *syntax.walk(line)):
            if isinstance(node, syntax.Name | syntax.Assignment | syntax.Attribute):
                self.unparsed_words.add(node.name)
        if "*" not in self.unparsed_words:
            otherwise = 'if a plugin brings it, turn that on with `use "name"`'
            if isinstance(line, syntax.Setting):
                otherwise = f"to name a value, write `param {word.name} = ...`"
            cure = did_you_mean(word.name, (*STATEMENTS, "break", *known), otherwise, 0.7)
            if word.name in ("break", "breaks"):
                cure = "write `break lunch { duration = 30 min, window = 11:30..13:30 }`"
            self.reporter.error(word.span, f"unknown statement `{word.name}`", cure)

    def _define_functions(self) -> None:
        """Each of the plugins' functions, placed at its first call."""
        for name, span in self.extensions.functions.items():
            nodes = (node for statement in self.written for node in syntax.walk(statement))
            calls = (
                n for n in nodes if isinstance(n, syntax.FunctionCall) and n.function.name == name
            )
            try:
                let = self.extensions.as_let(name, next((call.span for call in calls), span))
                self.library.add(let)
                self.unchecked.append(let)
                self._declare(let.name, let)
            except SpecError as error:
                self.lose(error)

    def _declare(self, name: syntax.Name, statement: Param | Let | Declaration) -> None:
        is_function = isinstance(statement, Let) and bool(statement.parameters)
        if name.name in RESERVED or (is_function and name.name in RESERVED_FUNCTIONS):
            if name.text.startswith('"') and statement not in self.resources:
                return  # it is reached only by its id in quotes
            self.is_whole = False
            raise SpecError.at(
                name.span, f"`{name.name}` is a reserved word", "choose another name"
            )
        if earlier := self.names.get(name.name):
            mine, theirs = (
                (earlier, statement) if statement in self.library else (statement, earlier)
            )
            is_id = isinstance(statement, Declaration) and isinstance(earlier, Declaration)
            message = (
                f"{'duplicate id: ' * is_id}`{name.name}` is already declared, at {theirs.span}"
            )
            raise SpecError.at((mine.name or mine).span, message, "give each a name of its own")
        self.names[name.name] = statement


def _set_once(known: dict[str, Line], word: str, line: Line) -> None:
    if word in known:
        raise SpecError.at(
            line.span, f"`{word}` is already given, at {known[word].span}", "keep one"
        )
    known[word] = line


def _only_string(command: Command) -> syntax.String:
    match command.arguments:
        case (syntax.String(value=value) as string,) if value:
            return string
    word = command.word.name
    raise SpecError.at(command.span, f"`{word}` takes a name in quotes", f"write `{_FORMS[word]}`")


def _library(name: syntax.String) -> SourceText:
    files = {f"std/{path.stem}": path for path in (shipped("specs") / "std").glob("*.evrp")}
    key = name.value.removesuffix(".evrp")
    if key not in files:
        cure = did_you_mean(key, files, f"the shipped libraries are {listed(files, 'and')}")
        raise SpecError.at(name.span, f"there is no library `{key}`", cure)
    return SourceText(f"{key}.evrp", files[key].read_text(encoding="utf-8"))
