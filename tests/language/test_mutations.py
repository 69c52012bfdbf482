"""A damaged spec ends in a located error or a sound problem, never in another exception."""

import os
import random
import re

import numpy as np
import pytest

from evrpdsl._files import shipped
from evrpdsl.language import compile_spec
from evrpdsl.language.vocabulary import RESERVED, STATEMENTS
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import Data, walk

EVERYTHING = """
problem "All of it"
include "std/energy"
param pack = 60 kWh
param mode = partial
param doubt = fuzzy(1, 2, 4)
let over(x, limit) = max(0, x - limit)
confidence = 0.8
units { time = s, speed = km/h }
network { distance = 1.3 * euclidean, speed = 30 km/h, toll = matrix("m.csv") as EUR }
depot hub { x = 0 km, y = 0 km, window = [07:00..12:00, 13:00..18:00], capacity = {weight: 9 t} }
customers from "c.csv" if row.zone != "far" { service = doubt * 1 min + 30 s * row.parcels }
station s { x = 1 km, y = 0 km, elevation = 9 m, curve = [(80%, 30 min), (100%, 1 h)] }
place p { x = 2 km, y = hub.y }
request r { from = p, to = "p", load = {seats: 1}, max_ride = 1 h }
fleet van { count = 1..2, depot = [hub], end = anywhere, battery = pack, reserve = 10%
  charging = mode, energy = traction(2 t), skills = ["gas"], fixed_cost = doubt * 9 EUR }
fleet lorry { speed = 20 km/h..90 km/h, capacity = {weight: 1 t, seats: 2}, toll = 0 }
resource heat { start = 0, arc = heat + arc.time, visit = heat if visit.cold else 0 }
require heat <= 3 h and visit.skill in vehicle.skills for visit if visit.zone == "old"
prefer low: all(visit.battery >= 20% for visit) or count(charge) in 1..2 for route costs 3 EUR
forbid arc if vehicle == lorry and arc.to.zone in ["old"] and arc.load.weight > doubt * 1 kg
pay tolls: sum(arc.toll for arc if arc.from != hub)
report late: round(over(total.lateness, [1 h, 2 h][1]) as h)
minimize cost: total.cost versus max(ride.excess for ride) as min
solve { method = nsga2, time = 30 s, weights = [1, 2] }
"""
TABLES = {
    "c.csv": "id,x (km),y (km),delivery_weight (kg),parcels,zone,skill,cold,window\n"
    "a,3,4,5,1,old,gas,yes,8:00-9:00\nb,1,2,,2,new,,no,\nz,9,9,1,1,far,,no,",
    "m.csv": ",hub,a,b,s,p\n" + "".join(f"{k},1,2,,4,5\n" for k in ("hub", "a", "b", "s", "p")),
}
EXAMPLES = sorted(shipped("specs").glob("examples/*.evrp"))
SPECS = [re.sub("#.*", "", path.read_text(encoding="utf-8")) for path in EXAMPLES]
TOKEN = re.compile(r'"[^"\n]*"|[\w.:]+%?|\s+|.')
ODD = ["0", "-1", "1e308", "1e-320", '""', "[]", "[[1]]", "(1, 2)", "1..0", "{a: 1}", "\x00", "é"]
STRAYS = [*ODD, *sorted(RESERVED), *STATEMENTS, *'{}()[],=:+-*/^%<"\n', "fuzzy(1, 2, 3)", "arc.to"]
ROUNDS = int(os.environ.get("EVRP_MUTATIONS", "60"))


def mutated(text, rng):
    tokens = TOKEN.findall(text)
    places = [k for k, token in enumerate(tokens) if token.strip()]
    values = [
        k for k in places if re.match(r'[\w"]', tokens[k]) and tokens[k + 1 : k + 3] != [" ", "="]
    ]
    for _ in range(rng.choice((1, 1, 2))):
        kind, other = rng.randrange(6), tokens[rng.choice(values)]
        k = rng.choice(places if kind < 2 else values)
        stray = rng.choice(STRAYS)
        joined = f"({tokens[k]} {rng.choice(['+', '*', '/', '^', '==', 'in', '..'])} {other})"
        tokens[k] = ["", f"{stray} {tokens[k]}", stray, other, other, joined][kind]
    return "".join(tokens)


def check(spec, tables):
    try:
        problem = compile_spec(spec, tables=tables)
    except SpecError as error:
        assert error.diagnostics, spec
        assert all(diagnostic.span for diagnostic in error.diagnostics), spec
        return False
    except Exception as error:
        error.add_note(f"{spec}\n{tables}")
        raise
    expressions = [figure.expression for figure in problem.objectives + problem.reports]
    expressions += [rule.holds for rule in problem.rules]
    arrays = [node.values for part in expressions for node in walk(part) if isinstance(node, Data)]
    assert not any(np.isnan(array).any() for array in arrays), spec
    assert all((fleet.distance >= 0).all() and (fleet.time >= 0).all() for fleet in problem.fleets)
    return True


@pytest.mark.parametrize("seed", range(4))
def test_damaged_specs(seed):
    rng = random.Random(seed)
    assert check(EVERYTHING, TABLES)
    outcomes = {check(mutated(EVERYTHING, rng), TABLES) for _ in range(ROUNDS)}
    outcomes |= {check(mutated(rng.choice(SPECS), rng), {}) for _ in range(2 * ROUNDS)}
    assert outcomes == {True, False}


@pytest.mark.parametrize("word", ["depot", "customers", "station", "request", "fleet", "network"])
def test_a_whole_kind_of_statement_lost(word):
    check(re.sub(f"(?m)^{word} ", f"{word} ? ", EVERYTHING), TABLES)
    check(re.sub(rf"(?ms)^{word} .*?\}}$", "", EVERYTHING), TABLES)


def test_damaged_cells():
    rng = random.Random(1)
    for _ in range(ROUNDS):
        name = rng.choice(list(TABLES))
        cells = re.split("([,\n])", TABLES[name])
        cells[rng.randrange(0, len(cells), 2)] = '"{}"'.format(rng.choice(STRAYS).replace('"', ""))
        check(EVERYTHING, TABLES | {name: "".join(cells)})


ATOMS = [
    *("0", "1", "-2", "0.5", "20%", "07:00", "true", "none", "unlimited", "full", '"a"', '"x; y"'),
    *("hub", "van", "r", "fuzzy(1, 2, 4)", "[]", "[1, 2]", "1..3", "{w: 1, v: 2}", "euclidean"),
    *("arc", "arc.to", "arc.load", "arc.time", "arc.toll", "arc.from.tag", "route.period", "heat"),
    *("visit", "visit.battery", "visit.tag", "visit.risk", "visit.window", "visit.delivery"),
    *("vehicle", "vehicle.depot", "vehicle.count", "vehicle.speed", "vehicle.tag", "vehicle.end"),
    *("ride.from", "ride.load", "site.capacity", "charge.curve", "stock.level", "total.cost"),
    *("row.tag", "row.x", "a.window_end", "van.initial", 'matrix("m.csv")'),
    *("[(0, 1), (07:00, 0.5)]", "visit(a)", "visit.route", "trip.distance", "charge.cost", "k"),
    *("distinct(visit.tag)", "site.peak", 'profile("t.csv", time = "x", value = "y")', "a"),
]
FORMS = [
    *(
        f"({{}} {sign} {{}})"
        for sign in ["+", "-", "*", "/", "^", "<", ">=", "==", "!=", "in", "and", "or", ".."]
    ),
    *("(-{})", "(not {})", "({} if {} else {})", "[{}, {}]", "{{w: {}}}", "({})[{}]", "({} as %)"),
    *("({}).x", "({}).w", "({}).start", "max({}, {})", "round({})", "sqrt({})", "abs({})"),
    *("fuzzy({}, {}, {})", "sum({} for visit)", "any({} for arc if {})", "min({} for route)"),
    *("visit({}).start", "visit({}).route", "visit({}).tag", "distinct({})", "[(0, {}), ({}, {})]"),
    *("sum({} for k in {})", "max({} for k in [1, a] for visit if {})", "count(trip if {})"),
    *("all({} for route for k in 1..2 if {})", "min({} for k in [a, a] if {})"),
]
PLACES = [
    *(f"require {{}} for {scope}" for scope in ("arc", "visit", "ride", "site", "charge", "stock")),
    *("prefer {} for visit costs {}", "forbid arc if {}", "minimize {}", "param q = {}"),
    *("pay more: {}", "resource u {{ start = {}, arc = {} }}", "solve {{ seed = {} }}"),
    *(
        f"fleet extra {{{{ battery = 9, {name} = {{}} }}}}"
        for name in [
            "count",
            "depot",
            "end",
            "capacity",
            "speed",
            "time",
            "distance",
            "toll",
            "energy",
            "final",
            "tag",
        ]
    ),
    *(
        f'customers from "t.csv" {{{{ {name} = {{}} }}}}'
        for name in ["id", "delivery", "window", "split", "holding_cost", "prize", "tag", "risk"]
    ),
    *(
        f"station extra {{{{ x = 0, y = 0, {name} = {{}} }}}}"
        for name in ("curve", "price", "plugs")
    ),
    *(f"fleet extra {{{{ {name} = {{}} }}}}" for name in ("traffic", "trips", "reload")),
    *(f"break b {{{{ duration = 1, {name} = {{}} }}}}" for name in ("window", "max_driving")),
    "break b {{ duration = {}, max_working = 9, fleets = {} }}",
    "depot extra {{ x = 0, y = 0, power = 1, overnight = {}, price = {} }}",
    *("require {} for k in {}", "prefer {} for k in [a, 2] for trip costs {}", "require {}"),
]
WORLD = """
network { distance = 1 + arc.to.x, toll = arc.from.x }
depot hub { x = 0, y = 0 }
customer a { x = 1, y = 1, tag = "x", risk = fuzzy(1, 2, 3), window = [1..2, 4..5], delivery = 1 }
station s { x = 1, y = 2, curve = [(100%, 5)] }
place p { x = 2, y = 2 }
request r { from = p, to = p }
fleet van { battery = 9, energy = 1, depot = hub, tag = ["x", "y"], count = 1..2 }
resource heat { arc = heat + arc.toll }
let all_are_read = [a.tag, a.risk]
"""


def random_expression(rng, depth):
    if depth == 0 or rng.random() < 0.25:
        return rng.choice(ATOMS)
    return rng.choice(FORMS).format(*(random_expression(rng, depth - 1) for _ in range(3)))


def test_any_value_in_any_place():
    rng = random.Random(1)
    tables = {
        "t.csv": "x,y,tag\n1,2,7\n3,4,",
        "m.csv": ",hub,a,s,p\n" + "".join(f"{k},1,,3,4\n" for k in ("hub", "a", "s", "p")),
    }
    outcomes = set()
    for _ in range(6 * ROUNDS):
        line = rng.choice(PLACES).format(*(random_expression(rng, 2) for _ in range(2)))
        outcomes.add(check(WORLD + line, tables))
    assert outcomes == {True, False}
