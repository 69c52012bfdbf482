"""Syntax, arithmetic, units and params."""

import math
import subprocess
import sys

import pytest

from evrpdsl._cache import remembered
from evrpdsl.language import Scaled, compile_spec
from tests.language.helpers import (
    MEASURED,
    PLAIN,
    SITES,
    SITES_KM,
    constant_of,
    only_error,
    shape,
    value,
    warnings,
)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("10 - 3 - 2", 5),
        ("1 if not 1 > 2 and false or true else 0", 1),
        ("1 if false else 2 if false else 3", 3),
        ("1 if 3 in 1 + 1..2 * 2 else 0", 1),
        ('1 if "b" not in ["a", "b"] else 0', 0),
        ('1 if "cold" in "heavy; cold" and "co" not in "cold" else 0', 1),
        ("1 if 0.1 + 0.2 == 0.3 else 0", 1),
        ("round(2.5) + floor(-0.5) + ceil(1.2)", 4),
        ("min(3, 1, 2) + max(1, 5) + abs(-2) + sqrt(9)", 11),
        ("log(exp(2)) + sin(0) + cos(0)", 3),
        ("80% * 50", 40),
        ("07:30 + 00:00:30", 450.5),
        ("[5, 6, 7][2] + {a: 1, b: 2}.b + (1..4).end", 12),
        ('a.x + "a".y', 7),
        ("1 / 0 if false else 1_000", 1000),
        ("(1 +\n 2 # three\n) *\n 2", 6),
    ],
)
def test_plain_arithmetic(expression, expected):
    assert constant_of(expression) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("expression", "expected", "unit"),
    [
        ("1 h + 30 s", 60.5, "min"),
        ("2 t + 500 g", 2000.5, "kg"),
        ("50 kW * 30 min", 25, "kWh"),
        ("100 km / 2 h", 50, "km/h"),
        ("1000 kg * 9.81 m/s^2 * 100 m as kJ", 981, "kJ"),
        ("0.5 * 2 t * (72 km/h)^2 as kJ", 400, "kJ"),
        ("sqrt(9 m^2) as m", 3, "m"),
        ("8 l/100km * 250 km as l", 20, "l"),
        ("1 mi as km", 1.609344, "km"),
        ("(3 as kg) + 0", 3, "kg"),
        ("ceil(61 min as h) as min", 120, "min"),
        ("floor(0.29 km as m) as m", 290, "m"),
        ("30 CHF/h * 10 min", 5, "CHF"),
        ("sin(30 deg)", 0.5, ""),
        ("1 if 3 m^2 < 3.5 m^2 and 1 mm < 2 mm else 0", 1, ""),
    ],
)
def test_quantities(expression, expected, unit):
    (objective,) = compile_spec(f"{MEASURED}minimize {expression}").objectives
    assert (value(objective.expression), objective.unit) == (pytest.approx(expected), unit)


def test_the_plans_units_reach_every_number():
    problem = compile_spec(
        "units { time = s, distance = m, speed = mph, mass = t, energy = Wh }\n"
        + SITES_KM
        + "fleet van { shift = 08:00, battery = 2 kWh, energy = arc.distance * 0.2 kWh/km }"
    )
    (van,) = problem.fleets
    assert (van.distance[0, 1], van.time[0, 1], van.shift) == pytest.approx((5000, 600, 28800))
    assert (van.battery.size, value(van.energy, arc_distance=5000)) == pytest.approx((2000, 1000))
    assert problem.sites[1].delivery == ((0.002,),)
    assert van.speeds[0] * problem.units.speed_scale == pytest.approx(30 / 1.609344)
    assert problem.units.names["load"] == "t"


def test_a_let_is_read_where_it_is_used_and_its_arguments_where_they_stand():
    spec = PLAIN + (
        "let rate = 2\nlet scaled(x) = x * rate\nlet over_arcs(rate) = sum(scaled(rate) for arc)\n"
        "minimize over_arcs(arc.distance + 1)"
    )
    assert value(compile_spec(spec).objectives[0].expression, arc_distance=4) == 10


PACK = SITES_KM + (
    "param pack = 60 kWh\nparam charging = full\nparam reserve = 10%\nparam rate = 0.2 kWh/km\n"
    "station s { x = 1 km, y = 1 km }\n"
    "fleet van { battery = pack, charging = charging, reserve = reserve\n"
    "  energy = arc.distance * (rate + arc.load * 1 Wh/km/kg) }"
)


def test_set_values():
    problem = compile_spec(PACK, params={"pack": "45000 Wh", "charging": "partial"})
    (van,) = problem.fleets
    assert (van.battery.size, van.battery.reserve, van.chargers[2].fills) == (45, 4.5, False)
    assert problem.parameters["pack"] == "45000 Wh"


def test_scaled_params_keep_their_kind_and_can_be_set_again():
    scaled = compile_spec(PACK, params={"pack": Scaled(0.9), "reserve": Scaled(2)})
    assert scaled.parameters["pack"] == "54 kWh"
    for problem in (scaled, compile_spec(PACK, params=scaled.parameters)):
        assert problem.fleets[0].battery.reserve == pytest.approx(10.8)


def test_python_values_and_file_names_as_params():
    spec = (
        'param file = "x.csv"\nparam most = 1\nparam speeds = [1]\ndepot d { x = 0, y = 0 }\n'
        "customers from file\nfleet van { count = most, speed = speeds }"
    )
    params = {"file": "my orders.csv", "most": 3, "speeds": [2, 1.5]}
    problem = compile_spec(spec, params=params, tables={"my orders.csv": "x,y\n1,2"})
    assert (problem.fleets[0].max_count, problem.fleets[0].speeds) == (3, (1.5, 2))


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"pak": "4 kWh"}, "did you mean `pack`?"),
        ({"pack": 45}, "`pack` is an energy, but this is a plain number"),
        ({"pack": "45 km"}, "but this is a length"),
        ({"pack": math.nan}, "cannot be set to nan"),
        ({"pack": "45 kWh +"}, "expected a value"),
        ({"pack": "-1 kWh"}, "is negative"),
        ({"charging": "partail"}, "did you mean `partial`?"),
        ({"charging": Scaled(0.5)}, "a number is due"),
    ],
)
def test_bad_set_values(params, words):
    assert words in str(only_error(PACK, params=params))


def test_a_percentage_set_to_a_bare_number_gets_a_warning():
    spec = SITES + "param low = 10%\nfleet van { battery = 50, energy = 1, reserve = low }"
    assert "percentage" in warnings(compile_spec(spec, params={"low": 0.2}))[0]


@pytest.mark.parametrize("rate", ["0 kWh/km", "1 kWh/km", "150 Wh/km", "0.3 kWh/mi"])
def test_no_value_or_unit_of_a_param_changes_a_shape(rate):
    first, second = (compile_spec(PACK, params=params) for params in ({}, {"rate": rate}))
    assert shape(first.fleets[0].energy) == shape(second.fleets[0].energy)


def test_the_solve_block():
    block = "solve { method = vns, time = 2 min, seed = 7, weights = [2, 1] }\n"
    problem = compile_spec(PLAIN + block + "minimize total.distance versus total.duration")
    assert problem.defaults == {"method": "vns", "time": 120, "seed": 7, "weights": (2, 1)}
    assert not problem.units.names


def test_a_spec_without_units_does_not_import_pint(tmp_path, monkeypatch):
    monkeypatch.setenv("EVRPC_CACHE", str(tmp_path))
    spec = SITES + "fleet v { battery = 9, reserve = 10%, shift = 08:00 }\nsolve { time = 3 s }"
    script = (
        f"import sys; from evrpdsl.language import compile_spec; compile_spec({spec!r});"
        "sys.exit('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_includes_are_relative_to_their_file_and_can_be_passed_back(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/sites.evrp").write_text('customers from "c.csv"\ninclude "../van.evrp"')
    (tmp_path / "parts/c.csv").write_text("id,x,y\nb,6,8")
    (tmp_path / "van.evrp").write_text("fleet van {}")
    spec = SITES + 'include "parts/sites.evrp"\ninclude "van.evrp"'
    problem = compile_spec(spec, folder=tmp_path)
    assert set(problem.files) == {"parts/sites.evrp", "parts/c.csv", "van.evrp"}
    passed = {name: path.read_bytes() for name, path in problem.files.items()}
    again = compile_spec(spec, folder=tmp_path / "nowhere", tables=passed)
    assert again.fleets[0].distance[0, 2] == 10
    assert not again.files


def test_a_damaged_or_unwritable_cache_changes_no_result(tmp_path, monkeypatch):
    monkeypatch.setenv("EVRPC_CACHE", str(tmp_path))
    assert remembered("question", lambda: b"first") == b"first"
    assert remembered("question", lambda: b"second") == b"first"
    (entry,) = (tmp_path / "language").iterdir()
    entry.write_bytes(entry.read_bytes().replace(b"first", b"wrong"))
    assert remembered("question", lambda: b"third") == b"third"
    monkeypatch.setenv("EVRPC_CACHE", str(entry))  # a file, where a folder is due
    assert remembered("question", lambda: b"fourth") == b"fourth"
