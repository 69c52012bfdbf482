"""The model for a reader, in Markdown and in LaTeX. All text is escaped on its way in."""

import re
import unicodedata
from collections.abc import Callable

from evrpdsl.milp.algebra.program import Component, Given
from evrpdsl.milp.algebra.pyomo_source import printable, templates
from evrpdsl.milp.export import mathematics
from evrpdsl.milp.export.listing import Listing

_LATEX_SIGNS = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "`": "'",
    '"': r"\texttt{\char34}",
    "$": r"\texttt{\char36}",
    "ß": r"\ss{}",
    **{sign: "\\" + sign for sign in "{}&%#_"},
}


def markdown_document(listing: Listing) -> str:
    return _render("model.md.j2", listing, _markdown_text)


def latex_document(listing: Listing) -> str:
    return _render("model.tex.j2", listing, _latex_text)


def _markdown_text(text: object) -> str:
    plain = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*\[\]|$~#@]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])|:(?=//)", r"\\\g<0>", plain)


def _latex_text(text: object) -> str:
    def escaped(character: str) -> str:
        accented = character <= "ÿ" and unicodedata.normalize("NFD", character)[0].isascii()
        if character in _LATEX_SIGNS or accented:
            return _LATEX_SIGNS.get(character, character)
        return f"{{[}}U+{ord(character):04X}{{]}}"  # plain LaTeX has no font for it

    return "".join(map(escaped, printable(text)))


def _render(template: str, listing: Listing, text: Callable[[object], str]) -> str:
    def count(declaration: Component) -> str:
        return f"{listing.program.count(declaration.over):,}"

    return (
        templates()
        .get_template(template)
        .render(
            listing=listing,
            sets=[one for one in listing.givens if one.kind == "set"],
            parameters=[one for one in listing.givens if one.kind == "parameter"],
            text=text,
            count=count,
            summary=_summary,
            maths=mathematics,
        )
    )


def _summary(given: Given) -> str:
    """A few words on the data, which the listing does not print."""
    if isinstance(given.value, list):
        return f"{len(given.value):,}"
    values = list(given.value.values())
    if given.kind == "set":
        values = [len(members) for members in values]
    if not values or isinstance(values[0], str):
        return ""
    low, high = min(values), max(values)
    return f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"
