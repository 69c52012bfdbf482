"""The Pygments lexer and the TextMate grammar know the grammar's words, and agree."""

import json
import re

import pytest
from lark import Lark
from pygments.token import Comment, Keyword, Name, Number, Operator, String, Text

from evrpdsl.language import vocabulary
from evrpdsl.language.editing.lexer import EvrpLexer
from tests.support.files import ROOT

TEXTMATE = json.loads((ROOT / "editors/vscode/syntaxes/evrp.tmLanguage.json").read_text())
SCOPES = {
    Comment.Single: "comment.line.number-sign",
    String: "string.quoted.double",
    Number: "constant.numeric",
    Operator: "keyword.operator",
    Keyword: "keyword.other",
    Keyword.Type: "support.type.unit",
    Name: "variable.other",
    Name.Attribute: "variable.other.property",
    Name.Function: "support.function",
    Name.Constant: "constant.language",
    Name.Builtin: "variable.language",
}


def by_pygments(line):
    tokens = list(EvrpLexer().get_tokens(line))
    assert [text for kind, text in tokens if kind is Text] == []
    return [(SCOPES[kind], text) for kind, text in tokens if kind in SCOPES]


def by_textmate(line):
    """The earliest match wins, and of those the first rule."""
    found, at = [], 0
    rules = [(re.compile(rule["match"]), rule["captures"]) for rule in TEXTMATE["patterns"]]
    while matches := [(m, names) for rule, names in rules if (m := rule.search(line, at))]:
        match, names = min(matches, key=lambda pair: pair[0].start())
        groups = ((scope["name"], match[int(group)]) for group, scope in names.items())
        found += [(name.removesuffix(".evrp"), text) for name, text in groups if text]
        at = match.end()
    return found


@pytest.mark.parametrize("colour", [by_pygments, by_textmate])
def test_every_word_of_the_language_is_coloured(colour):
    grammar = (ROOT / "grammars/evrp.lark").read_text()
    terminals = Lark(grammar, parser="lalr", start="statement").terminals
    literals = {each.pattern.value for each in terminals if each.pattern.type == "str"}
    keywords = {word for word in literals if word.isalpha()}
    assert keywords >= {"require", "versus", "sheet"}
    for word in (*keywords, *vocabulary.STATEMENTS, "break"):
        assert colour(f"{word} x")[0] == ("keyword.other", word)
    for word in (*vocabulary.FUNCTIONS, *vocabulary.AGGREGATES):
        assert colour(f"({word}(")[0] == ("support.function", word)
    for word in vocabulary.BUILT_IN_NAMES:
        assert colour(f"({word})")[0][0].endswith(".language")
    for sign in literals - keywords - set("()[]{},:.\n"):
        assert colour(f"a {sign} b")[1] == ("keyword.operator", sign)


def test_units_clock_times_and_fields():
    assert [
        pair
        for pair in by_pygments("  depot = 7 l/100km if 07:30..9 else x as m^3")
        if "other" not in pair[0]
    ] == [
        ("keyword.operator", "="),
        ("constant.numeric", "7"),
        ("support.type.unit", "l/100km"),
        ("constant.numeric", "07:30"),
        ("keyword.operator", ".."),
        ("constant.numeric", "9"),
        ("support.type.unit", "m^3"),
    ]
    assert by_pygments("  depot = hub")[0] == ("variable.other.property", "depot")


def test_both_colour_the_shipped_specs_alike():
    specs = (path.read_text(encoding="utf-8") for path in (ROOT / "specs").rglob("*.evrp"))
    for line in {line for spec in specs for line in spec.splitlines()}:
        assert by_textmate(line) == by_pygments(line), line
