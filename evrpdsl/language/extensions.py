"""The plugins that are on for one spec, and what they add to the language."""

import inspect
from collections.abc import Callable
from itertools import count
from typing import Any

from evrpdsl.language import syntax
from evrpdsl.language.parsing.parser import parse_expression
from evrpdsl.language.parsing.source import SourceText
from evrpdsl.language.syntax import Let, Name, Node
from evrpdsl.language.vocabulary import RESERVED, RESERVED_FUNCTIONS, STATEMENTS
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.expressions import ExternalFunction
from evrpdsl.model.phrases import did_you_mean, listed
from evrpdsl.plugins import Argument, Field, Plugin
from evrpdsl.plugins._costs import Costs
from evrpdsl.plugins._loading import blamed_on, from_argument, installed, name_of

_TAKEN = frozenset((*STATEMENTS, *RESERVED, *RESERVED_FUNCTIONS))


class Extensions:
    def __init__(self, spec: Span, may_load: bool = True) -> None:
        self._may_load = may_load
        self.active: list[tuple[Plugin, Span]] = []  # each with the line that turned it on
        self.statements: list[str] = []
        self.functions: dict[str, Span] = {}
        self.signatures: dict[str, tuple[int, int | None]] = {}  # of the external functions
        self.fields: list[tuple[Field, Span]] = [(field, spec) for field in Costs.fields]
        self._methods: dict[str, Any] = {}
        self._made: dict[str, ExternalFunction] = {}
        self._numbers = count(1)

    def add(self, given: Any, span: Span) -> None:
        for plugin in from_argument(given, span):
            with blamed_on(name_of(plugin), span):
                self._activate(plugin, span)

    def use(self, name: syntax.String) -> None:
        if any(name_of(plugin) == name.value for plugin, _ in self.active):
            return
        points = installed()
        if name.value not in points:
            known = [*points, *(name_of(plugin) for plugin, _ in self.active)]
            otherwise = "install its package, or pass its file with `--plugin FILE.py`"
            cure = did_you_mean(name.value, known, otherwise)
            raise SpecError.at(name.span, f"no plugin `{name.value}` is installed", cure)
        if not self._may_load:
            message = (
                f"the spec is not checked, as the editor may not run the plugin `{name.value}`"
            )
            cure = f"start the server with `evrpc lsp --plugin {name.value}`"
            raise SpecError([Diagnostic(message, name.span, cure, "warning")])
        with blamed_on(name.value, name.span):
            plugin = points[name.value].load()
        if not any(type(active) is plugin for active, _ in self.active):
            self.add(plugin, name.span)

    def _activate(self, plugin: Plugin, span: Span) -> None:
        if not isinstance(plugin.spec, str) or not all(isinstance(f, Field) for f in plugin.fields):
            raise TypeError("`spec` must be text, and `fields` a list of `Field`")
        self.active.append((plugin, span))
        self.fields.extend((field, span) for field in plugin.fields)
        for name, member in inspect.getmembers(type(plugin)):
            if not (role := getattr(member, "_evrpdsl_role", None)):
                continue
            if name in _TAKEN or name in self._methods:
                message = f"the plugin `{name_of(plugin)}` defines `{name}`, which is taken"
                raise SpecError.at(span, message, "rename the method, or use only one of the two")
            method = self._methods[name] = getattr(plugin, name)
            if role.kind == "statement":
                self.statements.append(name)
            elif not _parameters(method):
                raise TypeError(f"the function `{name}` needs a parameter")
            elif role.kind == "function":
                self.functions[name] = span
            else:
                self.signatures[name] = (len(_parameters(method)),) * 2

    def as_let(self, name: str, span: Span) -> Let:
        """A plugin's function is a let whose text the plugin writes."""
        method = self._methods[name]
        names = _parameters(method)
        text = _text_from(method, span, [Argument(word, word) for word in names], {})
        body = parse_expression(SourceText(span.file, text, span))
        return Let(span, Name(span, name), tuple(Name(span, word) for word in names), body)

    def expand(self, line: Any) -> tuple[str, list[Let]]:
        """The text that a plugin's statement stands for, and the lets that bind its arguments."""
        lets: list[Let] = []

        def bound(node: Node, nested: bool = False) -> Argument:
            name = Name(node.span, f"_argument_{next(self._numbers)}")
            lets.append(Let(node.span, name, (), node))
            items = node.items if isinstance(node, syntax.Sequence) and not nested else ()
            words = node.value if isinstance(node, syntax.String) else node.text
            return Argument(name.name, words, tuple(bound(item, True) for item in items))

        word, method = line.word.name, self._methods[line.word.name]
        if isinstance(line, syntax.Tabled):
            raise SpecError.at(line.span, f"`{word}` cannot read a table", "use a plugin's field")
        nodes = [p for p in syntax.children(line) if not isinstance(p, syntax.Assignment)]
        if getattr(line, "name", None):
            nodes.append(syntax.String(line.name.span, line.name.name))
        arguments = [bound(node) for node in nodes]
        options = {field.name: bound(field.value) for field in getattr(line, "fields", ())}
        try:
            inspect.signature(method).bind(*arguments, **options)
        except TypeError as error:
            cure = f"it takes {listed(_parameters(method), 'and') or 'nothing'}"
            raise SpecError.at(line.span, f"`{word}` does not fit: {error}", cure) from None
        return _text_from(method, line.span, arguments, options), lets

    def external(self, name: str, span: Span) -> ExternalFunction | None:
        if name in self.signatures and name not in self._made:
            method = self._methods[name]
            role, plugin = method._evrpdsl_role, name_of(method.__self__)
            evaluate = _guarded(lambda *numbers: float(method(*map(float, numbers))), plugin, span)
            milp = role.milp and _guarded(role.milp, plugin, span)
            self._made[name] = ExternalFunction(name, evaluate, role.kernel, milp)
        return self._made.get(name)

    def milp_hooks(self) -> tuple[Callable[..., None], ...]:
        return tuple(
            _guarded(plugin.milp_rows, name_of(plugin), span)
            for plugin, span in self.active
            if type(plugin).milp_rows is not Plugin.milp_rows
        )


def _parameters(method: Any) -> list[str]:
    return list(inspect.signature(method).parameters)


def _text_from(method: Any, span: Span, arguments: list[Argument], options: dict[str, Any]) -> str:
    with blamed_on(name_of(method.__self__), span):
        text = method(*arguments, **options)
        if not isinstance(text, str):
            raise TypeError(f"`{method.__name__}` must return text in the language")
    return text


def _guarded(code: Callable[..., Any], plugin: str, span: Span) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        with blamed_on(plugin, span):
            return code(*arguments)

    return run
