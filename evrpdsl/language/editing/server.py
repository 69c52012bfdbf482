"""The language server, on pygls. It reads files, and contacts nothing."""

import asyncio
import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from attrs import evolve
from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.workspace import TextDocument
from pygments.token import Comment, Keyword, Name, Number, String

from evrpdsl._files import shipped
from evrpdsl._version import __version__
from evrpdsl.language import compile_spec
from evrpdsl.language.editing.assistance import Cursor
from evrpdsl.language.editing.lexer import EvrpLexer
from evrpdsl.language.editing.outline import Outline
from evrpdsl.model.diagnostics import Diagnostic, Span, SpecError
from evrpdsl.model.problem import Problem
from evrpdsl.plugins._loading import blamed_on, from_argument, installed

_PAUSE = 0.25  # seconds without typing before a check
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}
_KINDS = {
    "field": types.CompletionItemKind.Field,
    "unit": types.CompletionItemKind.Unit,
    "column": types.CompletionItemKind.Property,
    "name": types.CompletionItemKind.Variable,
    "keyword": types.CompletionItemKind.Keyword,
    "function": types.CompletionItemKind.Function,
}
_TOKEN_TYPES = {
    Comment.Single: "comment",
    String: "string",
    Number: "number",
    Keyword: "keyword",
    Keyword.Type: "type",
    Name.Attribute: "property",
    Name.Function: "function",
    Name.Constant: "enumMember",
    Name.Builtin: "namespace",
}


class SpecServer(LanguageServer):
    def __init__(
        self, plugins: Sequence[Any], proofs: Callable[[Problem], Sequence[Diagnostic]]
    ) -> None:
        """`proofs` gives the reasons for which a well-formed problem has no plan."""
        super().__init__("evrpc", __version__)
        self._plugins, self._proofs = plugins, proofs
        self._checker = ThreadPoolExecutor(1)  # so that a large spec does not hold up completion
        self._pending: dict[str, asyncio.Task[None]] = {}
        self._register()

    def _register(self) -> None:
        triggers = types.CompletionOptions(trigger_characters=[".", '"'])
        legend = types.SemanticTokensLegend(list(_TOKEN_TYPES.values()), [])
        handlers: list[tuple[str, Any, Callable[[Any], Any]]] = [
            (types.TEXT_DOCUMENT_DID_OPEN, None, lambda _: self._check_all()),
            (types.TEXT_DOCUMENT_DID_SAVE, None, lambda _: self._check_all()),
            (types.WORKSPACE_DID_CHANGE_WATCHED_FILES, None, lambda _: self._check_all()),
            (types.TEXT_DOCUMENT_DID_CHANGE, None, lambda p: self._check_soon(p.text_document.uri)),
            (types.TEXT_DOCUMENT_DID_CLOSE, None, lambda p: self._close(p.text_document.uri)),
            (types.TEXT_DOCUMENT_COMPLETION, triggers, lambda p: self._complete(p)),
            (types.TEXT_DOCUMENT_HOVER, None, lambda p: self._hover(p)),
            (types.TEXT_DOCUMENT_DEFINITION, None, lambda p: self._definition(p)),
            (types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, legend, lambda p: self._tokens(p)),
        ]  # lambdas, as pygls sets attributes on a handler
        for feature, options, handler in handlers:
            self.feature(feature, options)(handler)

    def _check_all(self) -> None:
        for uri in self.workspace.text_documents:
            self._check_soon(self.workspace.text_documents[uri].uri)

    def _check_soon(self, uri: str) -> None:
        if earlier := self._pending.get(uri):
            earlier.cancel()
        self._pending[uri] = asyncio.ensure_future(self._check(uri))

    def _close(self, uri: str) -> None:
        if earlier := self._pending.pop(uri, None):
            earlier.cancel()
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))

    async def _check(self, uri: str) -> None:
        await asyncio.sleep(_PAUSE)
        document = self.workspace.get_text_document(uri)
        texts = {_path(each): each.source for each in self.workspace.text_documents.values()}
        found = await asyncio.get_running_loop().run_in_executor(
            self._checker, self._faults, _path(document), texts
        )
        shown = [_diagnostic(document, fault) for fault in found]
        self.text_document_publish_diagnostics(
            types.PublishDiagnosticsParams(uri, shown, document.version)
        )

    def _faults(self, path: Path, texts: dict[Path, str]) -> list[Diagnostic]:
        """A file that another open spec includes is checked as a part of that spec."""
        main, passed = path, {}
        for other in (other for other in texts if other != path and "include" in texts[other]):
            read = Outline(texts[other], other).program.files.read
            if keys := [key for key, file in read.items() if file.resolve() == path.resolve()]:
                main, passed = other, {keys[0]: texts[path]}
        try:
            problem = compile_spec(
                texts[main],
                name=str(main),
                folder=main.parent,
                tables=passed,
                plugins=self._plugins,
                in_editor=True,
            )
            found = [*problem.notes, *self._proofs(problem)]
        except SpecError as error:
            found = list(error.diagnostics)
        except Exception as error:  # the server must outlive a fault of its own
            return [Diagnostic(f"internal error: {type(error).__name__}: {error}")]
        if main == path:
            return found
        own = (fault for fault in found if fault.span and fault.span.file in passed)
        return [
            evolve(fault, span=evolve(fault.span, file=str(path))) for fault in own if fault.span
        ]

    def _cursor(self, request: Any) -> tuple[TextDocument, Cursor]:
        document = self.workspace.get_text_document(request.text_document.uri)
        lines = _lines(document)
        at = document.position_codec.position_from_client_units(lines, request.position)
        offset = sum(map(len, lines[: at.line])) + at.character
        text = "".join(lines)
        return document, Cursor(Outline(text, _path(document), self._plugins), text, offset)

    def _complete(self, request: Any) -> list[types.CompletionItem]:
        document, cursor = self._cursor(request)
        typed = document.position_codec.client_num_units(cursor.text[cursor.start : cursor.offset])
        end = request.position
        replaced = types.Range(types.Position(end.line, max(end.character - typed, 0)), end)
        return [
            types.CompletionItem(
                each.word,
                kind=_KINDS[each.kind],
                documentation=_markdown(each.about),
                text_edit=types.TextEdit(replaced, each.word),
            )
            for each in cursor.completions()
        ]

    def _hover(self, request: Any) -> types.Hover | None:
        subject = self._cursor(request)[1].subject()
        return types.Hover(_markdown(subject.about)) if subject and subject.about else None

    def _definition(self, request: Any) -> types.Location | None:
        document, cursor = self._cursor(request)
        subject = cursor.subject()
        return _location(document, subject.place) if subject and subject.place else None

    def _tokens(self, request: Any) -> types.SemanticTokens:
        """For editors that read no TextMate grammar."""
        document = self.workspace.get_text_document(request.text_document.uri)
        kinds, data = list(_TOKEN_TYPES), []
        line = column = last_line = last_column = 0
        for _, kind, text in EvrpLexer().get_tokens_unprocessed("".join(_lines(document))):
            width = document.position_codec.client_num_units(text)
            if kind in kinds:
                across = column - last_column if line == last_line else column
                data += [line - last_line, across, width, kinds.index(kind), 0]
                last_line, last_column = line, column
            line, column = (line + 1, 0) if text == "\n" else (line, column + width)
        return types.SemanticTokens(data)


def named_plugins(names: Iterable[str]) -> list[Any]:
    """The classes of the plugins that these files, or installed packages of these names, hold."""
    points, found = installed(), []
    for name in names:
        with blamed_on(name, Span(name)):
            given = points[name].load() if name in points else name
        for plugin in from_argument(given, Span(name)):
            type(plugin).name = name if name in points else plugin.name
            found.append(type(plugin))
    return found


def _path(document: TextDocument) -> Path:
    return Path(document.path).absolute()


def _lines(document: TextDocument) -> list[str]:
    return [f"{line}\n" for line in re.split(r"\r\n|\r|\n", document.source)]


def _markdown(text: str) -> types.MarkupContent:
    return types.MarkupContent(types.MarkupKind.Markdown, text)


def _location(document: TextDocument, span: Span) -> types.Location:
    is_here = span.file == str(_path(document))
    file = shipped("specs") / span.file if span.file.startswith("std/") else Path(span.file)
    line, units = max(span.line - 1, 0), document.position_codec.client_num_units
    first = max(span.column - 1, 0)
    ends = (first, first + span.width) if span.column else (0, len(span.text))
    start, end = (types.Position(line, units(span.text[:k]) if span.text else k) for k in ends)
    return types.Location(
        document.uri if is_here else file.absolute().as_uri(), types.Range(start, end)
    )


def _diagnostic(document: TextDocument, fault: Diagnostic) -> types.Diagnostic:
    """A fault in a table or an included file is shown at the line that names the file."""
    here = str(_path(document))
    span, message, related = fault.span or Span(here), fault.message, None
    if span.file != here:
        name, lines = Path(span.file).name.partition("#")[0], _lines(document)
        related = [types.DiagnosticRelatedInformation(_location(document, span), message)]
        message = f"{evolve(span, file=Path(span.file).name)}: {message}"
        number = next((k for k, line in enumerate(lines) if name in line.partition("#")[0]), 0)
        span = Span(here, number + 1, text=lines[number].rstrip())
    return types.Diagnostic(
        _location(document, span).range,
        f"{message}\nhelp: {fault.help}" if fault.help else message,
        _SEVERITIES[fault.severity],
        source="evrpc",
        related_information=related,
    )
