"""`roads(...)` on a map and on a real osrm-routed. These need the extra `roads`, so Python 3.12."""

import importlib.util
import json
import os
import pickle
import random
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import evrpdsl
from evrpdsl.data.geography import metres_between
from evrpdsl.data.roads import extract
from evrpdsl.language import compile_spec
from evrpdsl.model.diagnostics import SpecError
from tests.support.files import ROOT

STREETS = ROOT / "specs" / "examples" / "streets"
TOWN = STREETS / "town.osm"
HAS_OSRM = importlib.util.find_spec("osrm") is not None
needs_osrm = pytest.mark.skipif(not HAS_OSRM, reason="the extra `roads` needs Python 3.12")
ACROSS, UP = 297.9, 333.6  # a block of the town, in metres
WEST, EAST = (11.012, 48.012), (11.016, 48.012)  # the ends of the bridge for bicycles


def routed(source, points, options="", fleet=""):
    call = f"roads({json.dumps(str(source))}{options})"
    spec = f"""
        units {{ distance = m, time = s }}
        network {{ distance = {call}, time = {call} }}
        depot hub {{ lon = {points[0][0]}, lat = {points[0][1]} }}
        customers from "c.csv"
        fleet van {{ {fleet} }}
    """
    rows = [{"id": f"c{k}", "lon": lon, "lat": lat} for k, (lon, lat) in enumerate(points[1:], 1)]
    return compile_spec(spec, tables={"c.csv": rows})


def length(line):
    return metres_between(np.array(line[:-1]), np.array(line[1:])).sum()


@pytest.fixture(scope="module")
def monaco():
    path = Path(os.environ.get("EVRP_MAP") or ROOT.parent / "shared" / "roads" / "monaco.osm.pbf")
    if not path.exists():
        pytest.skip("set EVRP_MAP to OpenStreetMap's extract of Monaco")
    return path


@contextmanager
def serving(path, table_size):
    """osrm-routed on loopback, on the map as the product prepared it."""
    prepared = extract.Extract.open(path, "car")
    extract._engine(prepared)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [extract._package("osrm") / "bin" / "osrm-routed", "-i", "127.0.0.1", "-p", str(port)]
    base = extract._maps_folder() / prepared.identity() / "map.osrm"
    command += ["-t", "1", "--max-table-size", str(table_size), base]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            for _ in range(200):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.mark.skipif(HAS_OSRM, reason="the extra `roads` is installed")
def test_without_the_extra_the_cure_is_named():
    with pytest.raises(SpecError, match=r"(?s)streets.evrp:6.*pip install 'evrpdsl\[roads\]'"):
        evrpdsl.load(STREETS / "streets.evrp")


@needs_osrm
def test_profiles_and_one_way_streets():
    (van,) = routed(TOWN, [WEST, EAST, (11.008, 48.004), (11.008, 48.005)]).fleets
    assert van.distance[0, 1] == pytest.approx(ACROSS + 6 * UP, rel=0.01)  # by the north bridge
    assert van.distance[2, 3] == pytest.approx(UP / 3, rel=0.01)
    assert van.distance[3, 2] == pytest.approx(2 * (ACROSS + UP) - UP / 3, rel=0.01)
    assert van.time[2, 3] == pytest.approx(UP / 3 / (25 / 3.6), rel=0.02)
    own = f'distance = roads({json.dumps(str(TOWN))}, profile = "bicycle")'
    (bike,) = routed(TOWN, [WEST, EAST], fleet=own).fleets
    assert bike.distance[0, 1] == pytest.approx(ACROSS, rel=0.01)
    for fleet in (van, bike):
        (leg,) = pickle.loads(pickle.dumps(fleet.roads)).legs([WEST, EAST])
        assert (leg[0], leg[-1]) == (WEST, EAST)
        assert length(leg) == pytest.approx(fleet.distance[0, 1], rel=0.01)
    assert {rank for rank, _ in van.roads.streets((10, 47, 12, 49))} == {0, 1, 2}
    assert van.roads.streets((0, 0, 1, 1)) == []


@needs_osrm
def test_the_example_and_its_shapes(tmp_path):
    problem = evrpdsl.load(STREETS / "streets.evrp")
    assert problem.warnings == ()
    orders = [line.split(",") for line in (STREETS / "orders.csv").read_text().splitlines()[1:]]
    plan = problem.verify({"routes": [{"fleet": "bike", "stops": ["yard", orders[0][0], "yard"]}]})
    plan.report(tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    (line,) = (each["geometry"] for each in features if each["geometry"]["type"] == "LineString")
    assert length(line["coordinates"]) == pytest.approx(1000 * plan.routes[0].distance, rel=0.03)


@needs_osrm
def test_sites_that_the_roads_miss_are_named(tmp_path):
    with pytest.raises(SpecError, match=r"`c2` is 5,3\d\d m from any road; also far: `c1`"):
        routed(TOWN, [WEST, (11.05, 48.0), (11.1, 48.0)])
    assert routed(TOWN, [WEST, (11.05, 48.0)], ", within = 2 km").notes == ()
    assert "`c1` is 298 m from" in routed(TOWN, [WEST, (11.032, 48.0)]).notes[0].message
    nodes = '<node id="98" lat="48.01" lon="11.05"/><node id="99" lat="48.01" lon="11.06"/>'
    way = '<way id="99"><nd ref="98"/><nd ref="99"/><tag k="highway" v="residential"/></way>'
    text = TOWN.read_text().replace("<way", nodes + "<way", 1).replace("</osm>", way + "</osm>")
    (tmp_path / "island.osm").write_text(text)
    problem = routed(tmp_path / "island.osm", [WEST, EAST, (11.055, 48.01)])
    assert "between `c2` and the rest" in problem.notes[0].message
    assert problem.fleets[0].distance[0, 2] == np.inf


@needs_osrm
def test_a_damaged_map_and_a_damaged_cache(tmp_path):
    (tmp_path / "cut.osm").write_text(TOWN.read_text()[:900])
    with pytest.raises(SpecError, match=r"`cut\.osm`: cannot prepare the map for `car`"):
        routed(tmp_path / "cut.osm", [WEST, EAST])
    (tmp_path / "own.osm").write_text(f"{TOWN.read_text()}<!-- {tmp_path} -->")
    before = routed(tmp_path / "own.osm", [WEST, EAST]).fleets[0]
    extract._engine.cache_clear()
    (extract._maps_folder() / before.roads.router.identity() / "map.osrm.hsgr").write_bytes(b"")
    after = routed(tmp_path / "own.osm", [WEST, EAST, (11.0, 48.0)]).fleets[0]
    assert after.distance[0, 1] == before.distance[0, 1]


@needs_osrm
def test_a_server_gives_the_map_s_answers():
    dice = random.Random(1)
    points = [(dice.uniform(11, 11.028), dice.uniform(48, 48.021)) for _ in range(23)]
    (own,) = routed(TOWN, points).fleets
    with serving(TOWN, table_size=7) as address:
        (asked,) = routed(address, points).fleets
        assert asked.roads.legs(points) == own.roads.legs(points)
    assert np.array_equal(asked.distance, own.distance) and np.array_equal(asked.time, own.time)
    assert np.array_equal(routed(address, points[::-1]).fleets[0].time, own.time[::-1, ::-1])


@needs_osrm
def test_monaco_in_blocks_is_monaco_at_once(monaco):
    """Some of these lie by isolated pieces of road, to which a small block snaps them."""
    import osrm

    dice = random.Random(2)
    points = [(dice.uniform(7.412, 7.432), dice.uniform(43.730, 43.745)) for _ in range(400)]
    points = [(round(lon, 6), round(lat, 6)) for lon, lat in points]
    engine = extract._engine(extract.Extract.open(monaco, "car"))

    def table(points):
        return engine.Table(osrm.TableParameters(coordinates=points, annotations=["distance"]))

    together = [list(each["location"]) for each in table(points)["sources"]]
    alone = [list(table([point, point])["sources"][0]["location"]) for point in points]
    fickle = [
        point for point, one, other in zip(points, together, alone, strict=True) if one != other
    ]
    assert fickle
    lon, lat = fickle[0]
    points = [*points[:8], *((round(lon + k * 1e-6, 6), lat) for k in range(8))]
    expected = np.array([list(row) for row in table(points)["distances"]]).clip(0)
    box = (7.4, 43.7, 7.5, 43.8)
    with serving(monaco, table_size=3) as address:
        (asked,) = routed(address, points, ", within = 2 km").fleets
        assert asked.roads.streets(box) == []
    (van,) = routed(monaco, points, ", within = 2 km").fleets
    assert van.distance == pytest.approx(expected, abs=0.11)
    assert asked.distance == pytest.approx(expected, abs=0.11)
    for k, leg in enumerate(van.roads.legs(list(van.roads.on_road.values())[:9])):
        assert length(leg) == pytest.approx(expected[k, k + 1], rel=0.01)
    assert len(van.roads.streets(box)) > 500
