"""Files of keys and sections, and their kinds of distance, as in TSPLIB (Reinelt, 1991)."""

import re

import numpy as np

from evrpdsl.data.benchmarks.benchmark import Contents, TableRecord, matrix_text
from evrpdsl.data.benchmarks.document import Document, Line
from evrpdsl.model.expressions import Floats

_REMARKS = ("NAME", "COMMENT", "DISPLAY_DATA_TYPE", "OPTIMAL_VALUE", "BEST_KNOWN", "OPTIMUM")
_X, _Y, _Z = (f"abs(arc.to.{axis} - arc.from.{axis})" for axis in "xyz")
_IN_SPACE = f"sqrt({_X}^2 + {_Y}^2 + {_Z}^2)"
_TURN = f"min({_X}, abs({_X} - 360))"
# Each kind's formula, and its rounding. Every set rounds `EUC_2D` in its own way.
_KINDS = {
    "EUC_2D": ("euclidean", None),
    "EUC_3D": (_IN_SPACE, "nearest"),
    "EXACT_2D": ("euclidean", "exact"),
    "EXACT_3D": (_IN_SPACE, "exact"),
    "CEIL_2D": ("euclidean", "up"),
    "CEIL_3D": (_IN_SPACE, "up"),
    "FLOOR_2D": ("euclidean", "down"),
    "FLOOR_3D": (_IN_SPACE, "down"),
    "MAN_2D": ("manhattan", "nearest"),
    "MAN_3D": (f"(manhattan + {_Z})", "nearest"),
    "MAX_2D": (f"max({_X}, {_Y})", "nearest"),
    "MAX_3D": (f"max({_X}, {_Y}, {_Z})", "nearest"),
    "ATT": (f"sqrt(({_X}^2 + {_Y}^2) / 10)", "up"),
    "XRAY1": (f"100 * max({_TURN}, {_Y}, {_Z})", "nearest"),
    "XRAY2": (f"100 * max({_TURN} / 1.25, {_Y} / 1.5, {_Z} / 1.15)", "nearest"),
    "GEO": ('matrix("distances.csv")', "up"),
    "EXPLICIT": ('matrix("distances.csv")', "exact"),
}
# The cells that each layout lists: a triangle row by row, and its offset from the diagonal. The
# matrix is symmetric, so one triangle's columns are the other's rows.
_TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
}
_GEO_PI, _GEO_RADIUS = 3.141592, 6378.388  # as TSPLIB defines them


class KeyedFile:
    """It notes what is asked of it, so that `finish` can name the rest."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.keys: dict[str, tuple[Line, str]] = {}
        self._sections: dict[str, tuple[Line, list[Line]]] = {}
        self._used = set(_REMARKS)
        current: list[Line] | None = None
        for k, line in enumerate(document.lines):
            key, colon, value = (part.strip() for part in line.text.partition(":"))
            name = key.upper()
            if name == "EOF":
                for after in document.lines[k + 1 : k + 2]:
                    document.warn(after, "what follows `EOF` is not read")
                break
            if name.endswith("_SECTION"):
                if name in self._sections:
                    raise line.error(f"the section `{key[:60]}` is there twice")
                current = []
                self._sections[name] = line, current
            elif colon:
                if name not in _REMARKS and self.keys.get(name, (line, value))[1] != value:
                    raise line.error(f"the key `{key[:60]}` is there twice")
                self.keys[name] = line, value
            elif current is None:
                raise line.error("expected `KEY : value`, or the name of a section")
            else:
                current.append(line)

    def has(self, section: str) -> bool:
        return f"{section}_SECTION" in self._sections

    def section(self, name: str) -> list[Line]:
        self._used.add(f"{name}_SECTION")
        return self._sections[f"{name}_SECTION"][1] if self.has(name) else []

    def require(self, *sections: str) -> None:
        for name in sections:
            if not self.has(name):
                raise self.document.error(f"the file has no {name}_SECTION", "it may be cut short")

    def number(self, key: str, default: float | None = None) -> float:
        self._used.add(key)
        if key in self.keys:
            line, text = self.keys[key]
            return line.parse(text, key, least=0)
        if default is None:
            raise self.document.error(f"the file has no `{key}`", f"add a line `{key} : ...`")
        return default

    def word(self, key: str) -> str:
        self._used.add(key)
        return re.split(r"\s", self.keys[key][1].upper())[0] if key in self.keys else ""

    def finish(self) -> None:
        for name, (line, _) in self._sections.items():
            if name not in self._used:
                raise line.error(f"the section `{name[:60]}` is not supported in such a file")
        for name, (line, _) in self.keys.items():
            if name not in self._used:
                cure = "`evrpc import` writes a spec, to which you can add it"
                self.document.warn(line, f"the key `{name[:60]}` is not used", cure)

    @property
    def kind(self) -> str:
        stated = self.word("EDGE_WEIGHT_TYPE"), self.word("EDGE_WEIGHT_FORMAT")
        if self.has("EDGE_WEIGHT") and not stated[0]:
            return "EXPLICIT"
        return stated[0] or stated[1] or "EUC_2D"

    @property
    def axes(self) -> str:
        in_space = self.word("NODE_COORD_TYPE") == "THREED_COORDS"
        return "xyz" if in_space or re.search("3D|XRAY", self.kind) else "xy"

    def set_distances(self, nodes: dict[str, TableRecord], contents: Contents) -> None:
        if self.kind not in _KINDS:
            line = (self.keys.get("EDGE_WEIGHT_TYPE") or self.keys["EDGE_WEIGHT_FORMAT"])[0]
            raise line.error(f"distances of the type `{self.kind[:40]}` are not supported")
        if self.kind != "EXPLICIT":
            self.require("NODE_COORD")
        formula, rounding = _KINDS[self.kind]
        # Helsgaun's `SCALE` says in what fraction of a unit distances are rounded.
        if (scale := self.number("SCALE", 1) or 1) != 1:
            rounding = rounding or "nearest"
            contents.conventions.append(f"By SCALE, rounding is to 1/{scale:g} of a unit.")
            contents.settings["distance"] = f"rounded({scale:g} * {formula}, rounding) / {scale:g}"
        else:
            contents.settings["distance"] = f"rounded({formula}, rounding)"
            contents.extent = _extent(nodes) if formula in ("euclidean", "manhattan") else None
        if rounding:
            contents.settings["rounding"] = f'"{rounding}"'
        if "matrix" in formula:
            values = _on_globe(nodes) if self.kind == "GEO" else self._listed(len(nodes))
            contents.matrices["distances.csv"] = matrix_text(list(nodes), values.tolist())

    def _listed(self, size: int) -> Floats:
        lines = self.section("EDGE_WEIGHT")
        listed = [line.value(k, "a distance", 0) for line in lines for k in range(len(line.words))]
        layout = self.word("EDGE_WEIGHT_FORMAT") or "FULL_MATRIX"
        if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
            raise self.keys["EDGE_WEIGHT_FORMAT"][0].error("this layout is not supported")
        triangle, offset = _TRIANGLES.get(layout, (None, 0))
        expected = size * (size + 1 - 2 * abs(offset)) // 2 if triangle else size * size
        if len(listed) != expected:
            message = f"the EDGE_WEIGHT_SECTION has {len(listed):,} distances, not {expected:,}"
            raise lines[-1].error(message) if lines else self.document.error(message)
        if triangle is None:
            return np.reshape(listed, (size, size))
        values = np.zeros((size, size))
        values[triangle(size, offset)] = listed
        return np.maximum(values, values.T)


def _points(nodes: dict[str, TableRecord]) -> Floats:
    return np.array([(cells["x"], cells["y"]) for _, cells in nodes.values()]).reshape(-1, 2)


def _extent(nodes: dict[str, TableRecord]) -> float | None:
    return float(np.ptp(_points(nodes), axis=0).max()) if nodes else None


def _on_globe(nodes: dict[str, TableRecord]) -> Floats:
    """Kilometres between latitudes and longitudes that are written as degrees.minutes."""
    points = _points(nodes)
    degrees = np.trunc(points)
    latitude, longitude = (_GEO_PI * (degrees + 5 * (points - degrees) / 3) / 180).T
    across = np.cos(longitude[:, None] - longitude)
    apart, together = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = 0.5 * ((1 + across) * apart - (1 - across) * together)
    # TSPLIB adds 1 and cuts off, which differs from rounding up where the distance is whole.
    return _GEO_RADIUS * np.arccos(np.clip(cosine, -1, 1)) + 1e-9
