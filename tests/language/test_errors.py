"""Each slip gets one error, with the fault underlined and a cure."""

import pytest

from evrpdsl.language import limits
from tests.language.helpers import (
    HUB,
    MEASURED,
    PLAIN,
    SITES_KM,
    errors,
    only_error,
    underlined,
)

AT = "x = 1, y = 1"
PLACES = "place p { x = 0, y = 0, window = 0..5 }\nplace q { x = 9, y = 0 }\n"

# What is added to a sound spec, what is underlined, and words of the message or its help.
WITHOUT_UNITS = [
    ("fleet f { count = 3", "{", "never closed"),
    ("fleet f { count 3 }", "3", "expected `=`"),
    ("fleet f { count = 1, count = 2 }", "count", "given twice"),
    ("require total.vehicles = 3", "=", "`==`"),
    ("require 1 < 2 < 3", "<", "`and`"),
    ("param p = 2 ** 3", "*", "`^`"),
    ("param p = 'x'", "'", "double quotes"),
    ("param p = 08:75", "08:75", "not a clock time"),
    ("param p = 1e999", "1e999", "too large"),
    ("prefer total.vehicles <= 3", "", "costs"),
    ("minimise total.distance", "minimise", "did you mean `minimize`?"),
    ('customer from "c.csv"', "customer", "customer name { ... }"),
    ("size = 3", "size", "param size"),
    ("minimize 1 then 2 versus 3", "versus", "cannot stand in one"),
    ("minimize 1 versus 2 versus 3 versus 4", "minimize 1 versus 2 versus 3 versus 4", "three"),
    ("minimize 1\nmaximize 2", "maximize 2", "already an objective"),
    ("param full = 1", "full", "reserved"),
    ("let van = 1", "van", "already declared"),
    (f"customer a {{ {AT} }}", "a", "duplicate id"),
    ("param pack = 1\nlet unused = pak", "pak", "did you mean `pack`?"),
    ("let f(x) = g(x)\nlet g(x) = f(x)", "f(x)", "f -> g -> f"),
    ("let f(x) = x\nminimize f(1, 2)", "f(1, 2)", "takes 1 argument"),
    ("minimize sqr(2)", "sqr", "did you mean `sqrt`?"),
    ("customer b { x = b.y, y = b.x }", "b", "depends on itself"),
    ("fleet f { capcity = 5 }", "capcity", "did you mean `capacity`?"),
    (f"customer b {{ {AT}, demand = 5 }}", "demand", "did you mean `delivery`?"),
    (f"customer b {{ {AT}, load = 5 }}\nrequire visit.load < 3 for visit", "load", "nothing reads"),
    ("network { toll = 3 }", "toll", "nothing reads"),
    ("customer b {}", "b", "has no position"),
    ("customer b { x = 1 }", "1", "no `y`"),
    (f"customer b {{ {AT}, lat = 95, lon = 1 }}", "95", "outside -90..90"),
    ("customer b { lat = 5, lon = 1 }", "0", "other sites have `lat`"),
    ("network { distance = haversine }", "haversine", "`lat` and `lon`"),
    ("network { time = 1, speed = 2 }", "2", "both"),
    ("network { distance = euclidean - 6 }", "euclidean - 6", "negative from `hub` to `a`"),
    ("network { speed = 0 }", "0", "above zero"),
    (f"customer b {{ {AT}, delivery = -3 }}", "-3", "negative: -3"),
    (f"customer b {{ {AT}, window = 09:00..08:00 }}", "09:00..08:00", "empty: 09:00..08:00"),
    (f"customer b {{ {AT}, window = 5 }}", "5", "range of times"),
    (f"customer b {{ {AT}, service = 1 / 0 }}", "1 / 0", "division by zero"),
    (f"customer b {{ {AT}, service = log(0) }}", "log(0)", "logarithm"),
    (f"customer b {{ {AT}, service = 9^9^9 }}", "9^9^9", "not a number"),
    (
        f"periods = 3\ncustomer b {{ {AT}, delivery = [1, 2] }}",
        "[1, 2]",
        "2 demands, but there are 3",
    ),
    (f"periods = 3\ncustomer b {{ {AT}, pickup = 4 }}", "4", "several periods"),
    ("periods = 1.5", "1.5", "whole number"),
    ("confidence = 80", "80", "from 0 to 1"),
    (f"customer b {{ {AT}, delivery = fuzzy(3, 2, 4) }}", "fuzzy(3, 2, 4)", "out of order"),
    (f"customer b {{ {AT}, due = fuzzy(1, 2, 4) }}", "fuzzy(1, 2, 4)", "cannot be fuzzy"),
    ("require total.vehicles == fuzzy(1, 2, 4)", "total.vehicles == fuzzy(1, 2, 4)", "neither"),
    (
        "fleet f { capacity = {a: 1, b: 2} }\nfleet g { capacity = 3 }",
        "3",
        "dimensions `a` and `b`",
    ),
    (f"station s {{ {AT}, power = 1, swap = 2 }}", "2", "both `power` and `swap`"),
    (
        f"station s {{ {AT}, curve = [(8, 5), (9, 5)] }}",
        "[(8, 5), (9, 5)]",
        "does not rise: (8, 5)",
    ),
    (
        f"station s {{ {AT}, curve = [(80%, 5)] }}\nfleet f {{ battery = 9 }}",
        "[(80%, 5)]",
        "at 80%",
    ),
    ("fleet f { count = 5..2 }", "5..2", "empty"),
    ("fleet f { count = 2.5 }", "2.5", "whole number"),
    ("fleet f { depot = a }", "a", "is a customer"),
    ('fleet f { end = "hup" }', '"hup"', "did you mean `hub`?"),
    ("fleet f { reserve = 10% }", "10%", "needs a `battery`"),
    ("fleet f { battery = 10, initial = 120% }", "120%", "at most 100%"),
    ("fleet f { energy = arc.energy }", "arc.energy", "not readable"),
    ("resource r { arc = r + 1 }\nfleet f { energy = r }", "r", "cannot read the resource"),
    ("resource r { arc = visit.start }", "visit", "only `arc` and `vehicle`"),
    ("resource r { arc = r + 1 }\nminimize r", "r", "only along a route"),
    (PLACES + "request r { from = p, to = q, max_ride = 8 }", "8", "is 8, but the direct drive"),
    (PLACES + "request r { from = p, to = q, pickup_window = 6..7 }", "6..7", "outside the window"),
    (PLACES + "request r { from = p }", "r", "has no `to`"),
    (PLACES + "periods = 2\nrequest r { from = p, to = q }", "r", "several periods"),
    ("require route.distance for route", "route.distance", "a condition is due"),
    ("require visit.start < 3 for arc", "visit", "not readable here"),
    ("require route.distance < 3 for visit", "route.distance", "for route"),
    ('require vehicle.name == "van" for site', "vehicle", "only readable on a route"),
    ("require visit.strat < 3 for visit", "visit.strat", "did you mean `start`?"),
    ("require count(visits) < 3", "visits", "did you mean `visit`?"),
    ('require visit.start == "a" for visit', 'visit.start == "a"', "cannot compare"),
    ("require 1 / visit.service < 3 for visit", "1 / visit.service", "division by zero"),
    ("require r: true\nrequire r: true", "r", "already used"),
    ("minimize total.costs", "total.costs", "did you mean `cost`?"),
    ("minimize 1 + true", "1 + true", "1 if condition else 0"),
    ("pay again: total.cost", "total.cost", "depends on itself"),
    ("fleet f { count = total.vehicles }", "total.vehicles", "not readable"),
    ("solve { method = vms }", "vms", "did you mean `vns`?"),
    ('customers from "absent.csv"', '"absent.csv"', "no file"),
    ('include "s.evrp"', '"s.evrp"', "includes itself"),
    ('include "std/energy"\nminimize sum(fuel(1) for arc)', "fuel(1)", "needs units"),
    ('use "absent"\nits_statement 1', '"absent"', "no plugin `absent`"),
]
WITH_UNITS = [
    ("fleet f { battery = 60 }", "60", "`60 kWh`"),
    ("fleet f { fixed_cost = 60 }", "60", "`60 EUR`"),
    ("fleet f { shift = 8 kg }", "8 kg", "must be a time, but this is a mass"),
    ("fleet f { capacity = 9 }", "9", "is a mass"),
    ("let n = 2\nminimize 10 km/n", "km/n", "blanks around the `/`"),
    ("let unused = 3 kwh", "kwh", "did you mean `kWh`?"),
    ("minimize 1 EUR + 1 USD", "USD", "does not mix"),
    ("minimize total.distance + total.duration", "total.distance + total.duration", "cannot add"),
    ("minimize total.distance as h", "total.distance as h", "cannot be converted"),
    ("minimize round(total.distance)", "round(total.distance)", "as km"),
    ("minimize exp(1 km)", "exp(1 km)", "plain number"),
    ("minimize sqrt(1 km)", "sqrt(1 km)", "has no unit"),
    ("prefer total.duration < 1 h costs 3 EUR", "3 EUR", "EUR/min"),
    ("units { time = km }", "km", "must measure a time"),
]


@pytest.mark.parametrize(
    ("spec", "fault", "words"),
    [(PLAIN + more, *rest) for more, *rest in WITHOUT_UNITS]
    + [(MEASURED + more, *rest) for more, *rest in WITH_UNITS],
    ids=[case[0] for case in WITHOUT_UNITS + WITH_UNITS],
)
def test_one_slip_gives_one_error(spec, fault, words):
    error = only_error(spec)
    assert underlined(error) == fault
    assert words in f"{error.message} {error.help}"
    assert error.help


def test_a_whole_message():
    error = only_error(SITES_KM + "fleet van {\n  energy = arc.speed * 0.19 kWh/km\n}")
    assert str(error) == (
        "s.evrp:5:12: error: `energy` must be an energy, but this is a power\n"
        "    5 |   energy = arc.speed * 0.19 kWh/km\n"
        "      |            ^^^^^^^^^^^^^^^^^^^^^^^\n"
        "      help: kWh/km goes with a length; did you mean `arc.distance`?"
    )


def test_one_run_reports_errors_of_every_kind_in_order():
    spec = PLAIN + (
        "param broken = (1 +\nfleet f { capcity = 5, count = broken }\nminimize 1 2\n"
        "customer b { x = 1, y = nowhere, delivery = -1 }\nrequire visit.strt < 1 for visit"
    )
    assert [error.span.line for error in errors(spec)] == [4, 5, 6, 7, 7, 8]


@pytest.mark.parametrize("more", ["fleet v { shift = 8 h }", "fleet v\nminimize total.duration"])
def test_with_units_time_needs_a_speed(more):
    spec = SITES_KM.replace("speed = 30 km/h", "") + more
    assert "no `speed` or `time`" in only_error(spec).message


def test_an_empty_spec_says_what_it_lacks():
    lacking = [error.message.removeprefix("the spec has no ") for error in errors("")]
    assert lacking == ["depot", "fleet", "customer or request"]


@pytest.mark.parametrize(
    ("table", "block", "place", "words"),
    [
        ("id,x,y,delivery\nb,1,1,2\nc,1,1,-2", "", "c.csv:3:7", "row 3, column `delivery`"),
        ("id,x,y\nb,1,nan", "", "c.csv:2:5", "row 2, column `y`"),
        ("id,x,y\nb,1,1\nb,2,2", "", "c.csv:3:1", "duplicate id"),
        ("id,x,y\nhub,1,1", "", "c.csv:2:1", "already the depot"),
        ("id,x,y,n\nb,1,1,0", "{ service = 1 / row.n }", "s.evrp:3:36", "c.csv, row 2, column `n`"),
        ("id,x,y,size\nb,1,1,0\nc,1,1,0", "{ due = row.sise }", "s.evrp:3:32", "no column `sise`"),
        ("id,x,y,pickup_low,pickup_high\nb,1,1,1,2", "", "c.csv:2:7", "`_likely`"),
        ("id,x,y", "", "s.evrp:3:1", "no customer"),
    ],
)
def test_an_error_in_a_table_names_its_place(table, block, place, words):
    error = only_error(f'{HUB}fleet v\ncustomers from "c.csv" {block}', tables={"c.csv": table})
    assert str(error.span) == place
    assert words in error.message


def test_a_slip_in_a_whole_column_gives_a_few_examples():
    table = "x,y,delivery\n" + "1,1,-1\n" * 200
    assert len(errors(f'{HUB}fleet v\ncustomers from "c.csv"', tables={"c.csv": table})) == 3


DOUBLINGS = "let a0 = 1\n" + "".join(f"let a{k + 1} = a{k} + a{k}\n" for k in range(60))
CHAIN = "".join(f"let b{k} = b{k + 1}\n" for k in range(2000)) + "let b2000 = 1"
PARAMS = "".join(f"param c{k} = c{k + 1}\n" for k in range(50)) + "param c50 = 1"


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (DOUBLINGS, "more than 20,000 parts"),
        ("let f(x) = x * x\nlet g(x) = f(f(f(f(x))))\nminimize g(g(g(g(g(2)))))", "20,000 parts"),
        (CHAIN, "nested more than 120"),
        (PARAMS, "chain of over 40"),
        ("minimize " + "-" * 2000 + "1", "nested more than 120"),
        ("minimize " + "1 + " * 30_000 + "1", "100,000 characters"),
        ("x\n" * (limits.MAX_STATEMENTS + 1), "25,000 statements"),
        ("#" * limits.MAX_SPEC_CHARACTERS, "2,000,000 characters"),
        ('include "0"', "nested more than 20"),
        ('customers from "many.csv"', "over the limit of 10,000"),
        ("periods = 1000", "from 1 to 366"),
    ],
    ids=range(11),
)
def test_limits(more, words):
    tables = {str(k): f'include "{k + 1}"' for k in range(30)}
    tables["many.csv"] = "x,y\n" + "1,1\n" * 10_000
    assert words in str(only_error(PLAIN + more, tables=tables))
