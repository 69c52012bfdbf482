"""A Pygments lexer for .evrp, made from the compiler's own words."""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import (
    Comment,
    Keyword,
    Name,
    Number,
    Operator,
    Punctuation,
    String,
    Text,
    Whitespace,
)

from evrpdsl.language import vocabulary

_CONNECTIVE = "|".join(vocabulary.CONNECTIVES)
_STATEMENT = "|".join((*vocabulary.STATEMENTS, "break"))
_PART = r"[^\W\d]\w*(?:\^-?[0-9]+)?"
_UNIT = rf"%|(?!(?:{_CONNECTIVE})\b){_PART}(?:[*/](?:100)?{_PART})*"
_NUMBER = r"(?:[0-9]+(?:_[0-9]{3})*(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_CONSTANTS = (*vocabulary.CONSTANTS, *vocabulary.WORDS, *vocabulary.METRICS)


class EvrpLexer(RegexLexer):
    name = "EVRP"
    aliases: ClassVar = ["evrp"]
    filenames: ClassVar = ["*.evrp"]
    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"#.*", Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"?', String),
            (words(vocabulary.SETTINGS, prefix="^", suffix=r"\b"), Keyword),
            (rf"^([ \t]*)({_STATEMENT})\b(?![ \t]*=)", bygroups(Whitespace, Keyword)),
            (r"\n|[^\S\n]+", Whitespace),
            (r"[0-9]{1,3}:[0-9]{2}(?::[0-9]{2})?(?![0-9])", Number),
            (r"\.\.", Operator),
            (rf"({_NUMBER})(?:([ \t]*)({_UNIT}))?", bygroups(Number, Whitespace, Keyword.Type)),
            (rf"(as)([ \t]+)({_UNIT})", bygroups(Keyword, Whitespace, Keyword.Type)),
            (r"(\.)(\w+)", bygroups(Punctuation, Name.Attribute)),
            (rf"(?:{_CONNECTIVE})\b", Keyword),
            (r"\w+(?=[ \t]*=(?!=))", Name.Attribute),
            (r"(?:from|sheet|minimize|maximize)\b", Keyword),
            (
                words((*vocabulary.FUNCTIONS, *vocabulary.AGGREGATES), suffix=r"(?=\()"),
                Name.Function,
            ),
            (words(_CONSTANTS, suffix=r"\b"), Name.Constant),
            (words(tuple(vocabulary.BUILT_IN_NAMES), suffix=r"\b"), Name.Builtin),
            (r"\w+", Name),
            (r"[<>=!]=|[-+*/^<>=]", Operator),
            (r"[][(){},:.]", Punctuation),
            (r".", Text),
        ]
    }
