"""Routing on an OpenStreetMap extract with no server, through `osrm-bindings`."""

import atexit
import hashlib
import importlib.metadata
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from attrs import frozen

from evrpdsl._cache import cache_folder, remembered
from evrpdsl.data.geography import Position
from evrpdsl.data.roads.router import Box, progress
from evrpdsl.model.diagnostics import Span, SpecError
from evrpdsl.model.road_map import Line

PROFILES = ("car", "bicycle", "foot")
SUFFIXES = (".pbf", ".osm", ".osm.bz2")
_LISTING = "sizes.json"  # of a prepared map's files; OSRM would crash on one that is cut short
_RANKS = {
    **dict.fromkeys(("motorway", "trunk", "primary"), 0),
    **dict.fromkeys(("secondary", "tertiary"), 1),
    **dict.fromkeys(("residential", "unclassified", "living_street", "pedestrian", "cycleway"), 2),
}
_MOST_STREETS = 40_000  # beyond which the lesser ranks are left out


@frozen
class Extract:
    path: Path
    profile: str
    digest: str  # of the file's content
    block: int = 1500

    @classmethod
    def open(cls, path: Path, profile: str) -> "Extract":
        _package("osrm")
        with path.open("rb") as file:
            return cls(path.absolute(), profile, hashlib.file_digest(file, "sha256").hexdigest())

    @property
    def name(self) -> str:
        return self.path.name

    def identity(self) -> str:
        _package("osrm")
        return f"{self.digest[:32]}-{self.profile}-{importlib.metadata.version('osrm-bindings')}"

    def table(self, points: Sequence[Position], sources: range, targets: range) -> Any:
        return self._ask(
            "Table",
            coordinates=list(points),
            sources=list(sources),
            destinations=list(targets),
            annotations=["duration", "distance"],
        )

    def route(self, points: Sequence[Position]) -> Any:
        options = {"steps": True, "geometries": "geojson", "continue_straight": False}
        return self._ask("Route", coordinates=list(points), **options)

    def streets(self, box: Box) -> list[tuple[int, Line]]:
        key = f"streets of {self.digest} in {box} by {_RANKS}"
        found = json.loads(remembered(key, lambda: json.dumps(self._streets(box)).encode()))
        return [(rank, [(lon, lat) for lon, lat in line]) for rank, line in found]

    def _ask(self, service: str, **parameters: Any) -> Any:
        engine = _engine(self)
        import osrm

        try:
            return getattr(engine, service)(getattr(osrm, f"{service}Parameters")(**parameters))
        except RuntimeError as error:
            raise SpecError.at(Span(self.name), f"OSRM found no way: {error}") from None

    def _streets(self, box: Box) -> list[tuple[int, Line]]:
        _package("osmium")
        import osmium

        west, south, east, north = box
        found = []
        try:
            nodes = osmium.FileProcessor(str(self.path), osmium.osm.NODE | osmium.osm.WAY)
            ways = nodes.with_locations().with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
            way: Any
            for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
                rank = _RANKS.get(way.tags["highway"].removesuffix("_link"))
                if rank is None:
                    continue
                line = [(node.lon, node.lat) for node in way.nodes if node.location.valid()]
                if len(line) > 1:
                    lons, lats = zip(*line, strict=True)
                    is_beside = max(lons) < west or min(lons) > east
                    if not (is_beside or max(lats) < south or min(lats) > north):
                        found.append((rank, line))
        except (RuntimeError, OSError) as error:
            raise SpecError.at(Span(self.name), f"cannot read the streets: {error}") from None
        for lesser in (2, 1):
            found = [each for each in found if len(found) <= _MOST_STREETS or each[0] < lesser]
        return found


def _package(name: str) -> Path:
    """Where it is installed."""
    found = importlib.util.find_spec(name)
    if found is None or found.origin is None:
        cure = "pip install 'evrpdsl[roads]'"
        if sys.version_info < (3, 12):
            cure = f"its router, osrm-bindings, needs Python 3.12 or later; there, run: {cure}"
        message = "routing on a map file needs the extra `roads`"
        raise SpecError.at(None, message, f"{cure}. A server needs no extra")
    return Path(found.origin).parent


@lru_cache(maxsize=4)
def _engine(extract: Extract) -> Any:
    folder = _maps_folder() / extract.identity()
    if not _is_whole(folder):
        _prepare(extract, folder)
    import osrm

    base = str(folder / "map.osrm")
    return osrm.OSRM(storage_config=base, algorithm="CH", use_shared_memory=False)


def _maps_folder() -> Path:
    folder = cache_folder() / "roads"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return _temporary_folder()


@cache
def _temporary_folder() -> Path:
    folder = tempfile.mkdtemp(prefix="evrpdsl-roads-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def saved_copy(content: bytes, name: str) -> Path:
    """OSRM reads only files, and knows their kind by the name's end."""
    suffix = next(suffix for suffix in SUFFIXES if name.endswith(suffix))
    path = _temporary_folder() / f"{hashlib.sha256(content).hexdigest()[:32]}{suffix}"
    path.write_bytes(content)
    return path


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in folder.glob("map.osrm*")}


def _is_whole(folder: Path) -> bool:
    try:
        return bool(json.loads((folder / _LISTING).read_bytes()) == _sizes(folder))
    except (OSError, ValueError):
        return False


def _prepare(extract: Extract, folder: Path) -> None:
    """Contraction hierarchies (Geisberger et al., 2008), built aside and moved in when whole."""
    profile = _package("osrm") / "share" / "profiles" / f"{extract.profile}.lua"
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as aside:
        draft = Path(aside, "draft")
        draft.mkdir()
        progress.info("Preparing %s for %s, once: reading the roads", extract.name, extract.profile)
        _run(extract, "extract", "-p", profile, "-o", draft / "map.osrm", extract.path)
        progress.info("Preparing %s for %s, once: indexing them", extract.name, extract.profile)
        _run(extract, "contract", draft / "map.osrm")
        (draft / _LISTING).write_text(json.dumps(_sizes(draft)), encoding="utf-8")
        if not _is_whole(folder):  # another run may have been quicker
            shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):
                draft.rename(folder)


def _run(extract: Extract, step: str, *arguments: str | Path) -> None:
    package = _package("osrm")
    libraries = package.with_name("osrm_bindings.libs")  # where Windows finds its DLLs
    path = f"{libraries}{os.pathsep}{os.environ.get('PATH', '')}"
    done = subprocess.run(
        [package / "bin" / f"osrm-{step}", *arguments],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        env=os.environ | {"PATH": path},
    )
    if done.returncode:
        lines = (done.stdout + done.stderr).decode(errors="replace").strip().splitlines()
        last = re.sub(r"\x1b\[\d*m|^.*\[\w+\] +|\s*\(at .*", "", lines[-1]) if lines else ""
        message = f"cannot prepare the map for `{extract.profile}`: {last[:200] or 'OSRM stopped'}"
        cure = "check that it is a whole OpenStreetMap file with such roads, and fits in memory"
        raise SpecError.at(Span(extract.name), message, cure)
