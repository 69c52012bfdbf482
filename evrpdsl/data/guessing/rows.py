"""Guessing what a table lists, and which of its rows are no orders to plan."""

import re
from collections.abc import Iterable

from evrpdsl.data.guessing.roles import roles_of, words_of
from evrpdsl.data.table import Column, Table

_KINDS_BY_NAME = {
    "station": r"charg|station|lade|borne|cargador|evse",
    "fleet": r"vehic|fleet|\bvans?\b|truck|fahrzeug|flott|fuhrpark|flota",
    "depot": r"depot|warehouse|\bhubs?\b|lager|entrepot|almacen",
}
_DEPOT = re.compile(r"(main |central )?(depot|warehouse|hub|\w*lager|entrepot|almacen|deposito)")
_CANCELLED = re.compile(r"cancell?ed|void|storniert|storno|annulee?|cancelad[oa]|anulad[oa]")
_PICKUP = re.compile(r"pick ?up|collect(ion|e)?|abholung|enlevement|ramasse|recogida")


def has_positions(table: Table) -> bool:
    roles = roles_of(table.columns, "place").keys()
    return roles >= {"lat", "lon"} or roles >= {"x", "y"} or "position" in roles


def kind_of(table: Table, name: str) -> str | None:
    """By its columns, and then by the name of its file or sheet."""
    named = [kind for kind, words in _KINDS_BY_NAME.items() if re.search(words, words_of(name))]
    if not has_positions(table):
        roles = roles_of(table.columns, "fleet").keys()
        is_fleet = "fleet" in named or roles & {"battery", "consumption", "fixed_cost", "vehicles"}
        return "fleet" if is_fleet else None
    if "depot" in named and "station" not in named:
        return "depot"
    if roles_of(table.columns, "customer").keys() & {"weight", "volume"}:
        return "customer"
    is_station = "station" in named or "power" in roles_of(table.columns, "station")
    return "station" if is_station else "customer"


def depot_marks(table: Table) -> tuple[Column, list[str]] | None:
    """A column, and its cells that call a row a depot."""
    marks = _marks(table.columns, _DEPOT)
    return (
        marks if marks and 4 * sum(map(marks[0].texts.count, marks[1])) <= len(table) + 3 else None
    )


def cancellation_marks(table: Table) -> tuple[Column, list[str]] | None:
    return _marks(table.columns, _CANCELLED)


def pickup_marks(table: Table) -> tuple[Column, list[str]] | None:
    return _marks(table.columns, _PICKUP)


def _marks(columns: Iterable[Column], pattern: re.Pattern[str]) -> tuple[Column, list[str]] | None:
    for column in columns:
        words = [text for text in dict.fromkeys(column.texts) if pattern.fullmatch(words_of(text))]
        if words and not re.search("note|comment|remark|bemerk|hinweis|from|origin", column.key):
            return column, words
    return None
