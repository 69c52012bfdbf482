"""Parses statements and expressions with the lark grammar."""

import re
import sys
from collections.abc import Iterator
from functools import cache, lru_cache
from io import BytesIO
from itertools import islice
from typing import Any, cast

import lark
from attrs import frozen
from lark import Lark, Token, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from evrpdsl._cache import remembered
from evrpdsl._files import shipped
from evrpdsl.language.errors import Reporter
from evrpdsl.language.limits import MAX_STATEMENT_CHARACTERS, MAX_STATEMENTS
from evrpdsl.language.parsing.source import Excerpt, SourceText
from evrpdsl.language.parsing.tree_builder import TreeBuilder
from evrpdsl.language.syntax import Node, Statement
from evrpdsl.language.vocabulary import STATEMENTS
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.phrases import closest, listed

_OPTIONS: dict[str, Any] = {
    "parser": "lalr",
    "start": ["statement", "expression"],
    "propagate_positions": True,
}
_SHOWN_TERMINALS = {
    "EQUAL": "=", "COLON": ":", "COMMA": ",", "LBRACE": "{", "RBRACE": "}", "RPAR": ")",
    "RSQB": "]", "ELSE": "else", "COSTS": "costs", "FOR": "for", "IN": "in",
}  # fmt: skip
_ADVICE = {
    "'": 'text goes in double quotes: "like this"',
    "“": 'text goes in plain double quotes: "like this"',
    '"': "close the text with a double quote on the same line",
    ";": "separate fields with a comma or a line end",
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`, or `!=` for unequal",
    "€": "write the currency's code after the number: `120 EUR`",
    "$": "write the currency's code after the number: `120 USD`",
    "£": "write the currency's code after the number: `120 GBP`",
}


@frozen
class Unparsed:
    """A statement with a syntax error, and its words, which it may have declared or read."""

    words: tuple[str, ...]


@cache
def _parser() -> Lark:
    grammar = (shipped("grammars") / "evrp.lark").read_text(encoding="utf-8")

    def build() -> bytes:
        saved = BytesIO()
        Lark(grammar, **_OPTIONS).save(saved)
        return saved.getvalue()

    # Building the tables takes ten times as long as loading them.
    inputs = f"{lark.__version__} {sys.version} {_OPTIONS} {grammar}"
    return Lark.load(BytesIO(remembered(inputs, build)))


def parse_statements(source: SourceText, reporter: Reporter) -> Iterator[Statement | Unparsed]:
    excerpts = list(islice(source.statements(), MAX_STATEMENTS + 1))
    if len(excerpts) > MAX_STATEMENTS:
        message = f"the file is over the limit of {MAX_STATEMENTS:,} statements"
        raise reporter.abandon(Span(source.name), message, "put the data in tables")
    for excerpt in excerpts:
        try:
            yield cast(Statement, _parse(source, excerpt, "statement"))
        except SpecError as error:
            reporter.record(error)
            yield Unparsed(tuple(re.findall(r"\w+", excerpt.text)))


def parse_expression(source: SourceText) -> Node:
    excerpts = list(source.statements())
    if len(excerpts) != 1:
        raise SpecError.at(source.span(0, len(source.text)), "expected one value")
    return _parse(source, excerpts[0], "expression")


@lru_cache(maxsize=256)
def parse_built_in(text: str) -> Node:
    """An expression of the product's own, such as the meaning of a total."""
    return parse_expression(SourceText("<built-in>", text))


def _parse(source: SourceText, excerpt: Excerpt, start: str) -> Node:
    if len(excerpt.text) > MAX_STATEMENT_CHARACTERS:
        message = f"this statement is over the limit of {MAX_STATEMENT_CHARACTERS:,} characters"
        place = source.span(excerpt.offset, excerpt.offset + 1)
        raise SpecError.at(place, message, "put the data in a table")
    try:
        tree = _parser().parse(excerpt.text, start=start)
    except UnexpectedInput as error:
        raise _explain(error, source, excerpt) from None
    return TreeBuilder(source, excerpt.offset).build(tree)


def _explain(error: UnexpectedInput, source: SourceText, excerpt: Excerpt) -> SpecError:
    def place(start: int, width: int) -> Span:
        return source.span(excerpt.offset + start, excerpt.offset + start + width)

    if isinstance(error, UnexpectedCharacters):
        shown = f"`{error.char}`" if error.char.isprintable() else f"U+{ord(error.char):04X}"
        advice = _ADVICE.get(error.char, "remove it, or put the text in double quotes")
        return SpecError.at(place(error.pos_in_stream or 0, 1), f"unexpected {shown}", advice)
    assert isinstance(error, UnexpectedToken)
    token, accepted = error.token, set(error.accepts or error.expected)
    if token.type != "$END":
        start = token.start_pos or 0
        found = "the end of the line" if token == "\n" else f"`{token[:40]}`"
        message = f"expected {_expectation(accepted)}, but found {found}"
        advice = _advice(excerpt.text[:start], token, accepted)
        return SpecError.at(place(start, len(token)), message, advice)
    if excerpt.unclosed is not None:
        opener, closer = source.text[excerpt.unclosed], source.closer_of(excerpt.unclosed)
        span = source.span(excerpt.unclosed, excerpt.unclosed + 1)
        return SpecError.at(span, f"this `{opener}` is never closed", f"add a `{closer}`")
    message = f"expected {_expectation(accepted)}, but the statement ends"
    advice = _advice(excerpt.text, token, accepted)
    return SpecError.at(place(len(excerpt.text.rstrip()), 1), message, advice)


def _expectation(accepted: set[str]) -> str:
    if "NUMBER" in accepted:
        return "a value"
    if accepted == {"UNIT"}:
        return "a unit"
    if "NAME" in accepted:
        return "a name"
    if "PLUS" in accepted:  # a value is complete, and any operator could follow too
        accepted = accepted - {"IN", "FOR"}
    shown = listed(text for name, text in _SHOWN_TERMINALS.items() if name in accepted)
    ending = "a line end" if accepted & {"$END", "_LINE_END"} else ""
    return " or ".join(filter(None, (shown, ending))) or "an operator"


def _advice(before: str, token: Token, accepted: set[str]) -> str:
    """The likeliest cure, judged from the offending token and the text before it."""
    words = before.split()
    if words and words[0] not in STATEMENTS and (meant := closest(words[0], STATEMENTS, 0.75)):
        return f"did you mean `{meant}` for `{words[0]}`?"
    if token == "=" and "COMPARISON" in accepted:
        return "compare with `==`; or is a comma missing before this field?"
    if token == "*" and before.endswith("*"):
        return "write a power with `^`"
    if token.type == "COMPARISON":
        return "join two comparisons with `and`, or write `x in low..high`"
    if token == ":":
        return "a field is set with `=`, and a clock time is written 07:30"
    if "COSTS" in accepted:
        return "`prefer` ends with its price, as in `costs 30 EUR/h`"
    if "ELSE" in accepted:
        return "write `a if condition else b`, or in a rule `... for scope if condition`"
    if token == "else":
        return "a conditional inside a scope's filter needs parentheses"
    if token == "as":
        return "put the value and its `as` in parentheses"
    if token.type == "NUMBER" and re.search(r"\d,$", before):
        return "write decimals with a point, and thousands without a comma"
    if not words:
        return "a statement starts with a word, and its `{` stands on the same line"
    if len(words) <= 3 and (token == "{" or words[0] in STATEMENTS) and "=" not in before:
        return 'a name that is not one plain word goes in quotes: customer "12 High St" { ... }'
    if accepted & {"COMMA", "_LINE_END"}:
        return "is a comma or an operator missing before this?"
    return "see the language reference for the form of this statement"
