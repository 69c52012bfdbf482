"""The numbers that generated source reads, each under a name of the compiler's making."""

from typing import Any

from evrpdsl.model.expressions import Data

_FIELD_TYPES = ("float", "Floats1", "Floats2", "Floats3")


class Numbers:
    """The fields of a generated record, of which each fleet has its own."""

    def __init__(self, prefix: str = "") -> None:
        self._prefix = prefix
        self._names: dict[Data, str] = {}

    def name_of(self, data: Data) -> str:
        if data not in self._names:
            kind = "_".join(["by", *axes]) if (axes := own_axes(data)) else "number"
            self._names[data] = f"{self._prefix}{kind}_{len(self._names)}"
        return self._names[data]

    @property
    def fields(self) -> dict[str, str]:
        return {name: _FIELD_TYPES[len(own_axes(data))] for data, name in self._names.items()}

    def values(self, fleet: int) -> dict[str, Any]:
        return {
            name: data.values[
                tuple(fleet if axis == "fleet" else slice(None) for axis in data.axes)
            ]
            for data, name in self._names.items()
        }


def own_axes(data: Data) -> list[str]:
    """Those that remain in one fleet's record."""
    return [axis for axis in data.axes if axis != "fleet"]
