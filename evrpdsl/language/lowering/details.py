"""The user's own columns and texts, which stop lists carry to the drivers."""

from attrs import define, field

from evrpdsl.data import Column
from evrpdsl.language.syntax import Conversion, children
from evrpdsl.language.things.declarations import id_names
from evrpdsl.language.things.mentions import bare_row_names
from evrpdsl.language.things.thing import Thing
from evrpdsl.language.values import Text

# A column of loads is kept, as it may be in a unit of its own.
_LISTED_ANYWAY = ("id", "x", "y", "lat", "lon", "window", "service")


@define
class DetailReader:
    _unbound: dict[int, list[Column]] = field(factory=dict)  # by the identity of a table's layout

    def of(self, thing: Thing) -> dict[str, str]:
        found = {}
        if row := thing.row:
            for column in self._columns(thing):
                text = str(column.texts[row.number])
                if text and not (text == thing.id and column.key in id_names(thing.kind)):
                    found[column.header] = text
        for name, line in thing.lines.items():
            is_copy = any(node.text == "row" for node in children(line.value))  # of one column
            is_own = name not in thing.types and name != "id" and not is_copy
            if is_own and isinstance(value := thing.value(name), Text) and value.values:
                found[name] = value.values
        return found

    def _columns(self, thing: Thing) -> list[Column]:
        assert thing.row is not None
        layout = thing.row.layout
        if id(layout) not in self._unbound:
            names = list(layout.bound())
            for line in filter(None, map(thing.lines.get, _LISTED_ANYWAY)):
                value = line.value
                names += bare_row_names(value.operand if isinstance(value, Conversion) else value)
            bound = {column.position for name in names for column in layout.columns(name)}
            self._unbound[id(layout)] = [c for c in layout.table.columns if c.position not in bound]
        return self._unbound[id(layout)]
