"""`--lock` and `--now`: what is fixed stays, and the rest is planned well."""

import json
from pathlib import Path

import pytest

import evrpdsl
from evrpdsl.model.solution import Monitor
from evrpdsl.run.options import Options
from evrpdsl.run.pipeline import solve
from tests.app.helpers import BRIEFLY, run, write
from tests.replan.invariance import faults
from tests.support.random_specs import random_spec

QUICK = {"iterations": 400, "workers": 1}
HUB = "depot hub { x = 0, y = 0, window = 0..1000 }\n"


@pytest.fixture(autouse=True)
def by_the_milp(monkeypatch, request):
    """Each remainder has a shape of its own, which the search would first have to compile."""

    def refuse(*_):
        raise evrpdsl.SpecError.at(None, "not compiled")

    if "by_the_search" not in request.node.name:
        monkeypatch.setattr("evrpdsl.search.prepare", refuse)


def line(*customers, fleet="capacity = 10", more=""):
    """Customers as (name, x, fields), on one road."""
    rows = (f"customer {name} {{ x = {x}, y = 0, {fields} }}" for name, x, fields in customers)
    return evrpdsl.loads(HUB + "\n".join(rows) + f"\nfleet van {{ {fleet} }}\n{more}")


def earlier(*routes):
    return {"routes": [[{"id": "hub", "start": 0}, *stops.split(), "hub"] for stops in routes]}


def stops(plan):
    return {route.number: " ".join(stop.id for stop in route.stops[1:-1]) for route in plan.routes}


GOODS, COLLECT = "delivery = 1", "pickup = 1"
A, B, C = ("a", 10, GOODS), ("b", 20, GOODS), ("c", 30, GOODS)


def test_a_locked_route_stays_as_it_is_and_the_others_improve():
    problem = line(A, B, C, ("d", 40, GOODS), ("e", 50, GOODS))
    before = problem.verify(earlier("b", "c a", "d", "e"))
    plan = problem.solve(start=before, lock=[2], **QUICK)
    assert (plan.status, plan.objectives[0].value) == ("feasible", 60 + 100)
    assert [route.stops for route in plan.routes if route.number == 2] == [before.routes[1].stops]
    assert "Unchanged: route 2." in plan.changes


def test_a_locked_route_uses_up_a_vehicle():
    problem = line(A, B, fleet="count = 1")
    plan = problem.solve(start=earlier("a"), lock=[1], **QUICK)
    assert (stops(plan), [each.id for each in plan.unserved]) == ({1: "a"}, ["b"])


def test_goods_aboard_stay_on_their_vehicle_and_are_ordered_by_the_search():
    problem = line(A, B, C, ("d", 40, GOODS), ("e", 39, GOODS))
    plan = problem.solve(start=earlier("a d b c", "e"), now=5, **QUICK)
    assert (plan.status, plan.objectives[0].value) == ("feasible", 80 + 78)
    assert (stops(plan)[1][0], stops(plan)[2]) == ("a", "e")


def test_a_new_pickup_joins_a_route_and_a_new_delivery_needs_another_vehicle():
    problem = line(A, C, ("parcel", 20, GOODS), ("crate", 25, COLLECT), ("sample", -5, COLLECT))
    plan = problem.solve(start=earlier("a c"), now=15, **QUICK)
    assert plan.status == "feasible"
    assert {"a", "c", "crate"} <= set(stops(plan)[1].split())
    assert "parcel" in stops(plan)[2]
    assert plan.routes[1].stops[0].start >= 15


def test_what_was_collected_still_takes_room():
    problem = line(("a", 10, "pickup = 6"), ("c", 30, COLLECT), ("new", 20, "pickup = 4"))
    plan = problem.solve(start=earlier("a c"), now=15, **QUICK)
    assert (plan.status, stops(plan)) == ("feasible", {1: "a c", 2: "new"})


def test_stops_that_can_no_longer_be_met_are_named_and_the_rest_is_planned():
    late = [("gone", 5, "window = 0..12"), ("far", -90, "window = 0..60"), ("parcel", 5, GOODS)]
    plan = line(A, C, *late, ("fine", 20, COLLECT), fleet="count = 1").solve(
        start=earlier("a c"), now=15, **QUICK
    )
    reasons = {each.id: each.reason for each in plan.unserved}
    assert (stops(plan), list(reasons)) == ({1: "a c fine"}, ["gone", "far", "parcel"])
    assert "closed at 12" in reasons["gone"]
    assert "before 150" in reasons["far"]
    assert "no vehicle is left" in reasons["parcel"]


def test_the_battery_goes_on_from_its_level():
    problem = line(
        A, C, ("new", 50, COLLECT),
        fleet="count = 1, battery = 70, energy = arc.distance",
        more="station plug { x = 40, y = 0, power = 1 }",
    )  # fmt: skip
    plan = problem.solve(start=earlier("a c"), now=15, **QUICK)
    assert (plan.status, plan.objectives[0].value) == ("feasible", 100)
    assert stops(plan)[1].startswith("a c") and "plug" in stops(plan)[1]


@pytest.mark.parametrize(
    "rule",
    [
        "require count(visit) <= 2 for route",
        "require route.distance <= 70 for route",
        "require route.duration <= 70 for route",
        "require min(visit.start for visit) >= max(visit.start for visit) - 25 for route",
        "resource heat { start = 0, arc = heat + arc.time }\nrequire heat <= 35 for visit",
    ],
)
def test_the_past_counts_towards_a_routes_rules(rule):
    problem = line(A, C, ("new", -4, COLLECT), ("old", 40, "prize = 1"), more=rule)
    plan = problem.solve(start=earlier("a c"), now=15, **QUICK)
    assert plan.status == "feasible"
    assert stops(plan)[1] == "a c" or rule.endswith("70 for route")


def test_a_rider_stays_aboard_and_the_ride_goes_on():
    spec = (
        HUB
        + """
    place p { x = 10, y = 0 }\nplace q { x = 20, y = 0 }\nplace r { x = 30, y = 0 }
    place s { x = 15, y = 0 }\nplace t { x = 0, y = 1 }
    request ann { from = p, to = r, load = 1, max_ride = 25 }
    request bob { from = q, to = t, load = 1 }
    request new { from = s, to = r, load = 1 }
    fleet bus { count = 1, capacity = 3 }"""
    )
    plan = evrpdsl.loads(spec).solve(start=earlier("p q r t"), now=15, **QUICK)
    order = [(stop.request, stop.kind) for stop in plan.routes[0].stops[1:4]]
    assert plan.status == "feasible"
    assert order == [("ann", "pickup"), ("bob", "pickup"), ("ann", "dropoff")]


@pytest.mark.parametrize("now", [15, 45, 90], ids=["on its trip", "on its way back", "back"])
def test_a_new_delivery_is_fetched_by_a_reload(now):
    problem = line(A, C, ("new", 5, GOODS), fleet="count = 1, trips = 2")
    plan = problem.solve(start=earlier("a c"), now=now, **QUICK)
    assert (plan.status, stops(plan)) == ("feasible", {1: "a c hub new"})
    assert plan.routes[0].stops[3].start >= now


def test_goods_aboard_are_not_left_at_a_reload():
    behind = ("behind", -10, GOODS)
    problem = line(A, behind, ("new", -20, GOODS), fleet="count = 1, trips = 2")
    plan = problem.solve(start=earlier("a behind"), now=5, **QUICK)
    assert (plan.status, stops(plan)) == ("feasible", {1: "a behind hub new"})


def test_driving_since_the_last_break_is_not_forgotten():
    rest = "break rest { duration = 5, max_driving = 70 }"
    problem = line(A, C, ("new", 40, COLLECT), fleet="count = 1", more=rest)
    plan = problem.solve(start=earlier("a c"), now=15, **QUICK)
    assert (plan.status, stops(plan)) == ("feasible", {1: "a c new"})
    assert 30 <= plan.routes[0].breaks[0].start <= 70


def test_a_visit_that_is_made_binds_one_to_come():
    rule = "require dry: visit(new).start >= visit(a).departure + 100"
    plan = line(A, C, ("new", 20, COLLECT), more=rule).solve(start=earlier("a c"), now=15, **QUICK)
    starts = {stop.id: stop.start for route in plan.routes for stop in route.stops}
    assert (plan.status, starts["a"], starts["new"] >= 110 - 1e-4) == ("feasible", 10, True)


def test_a_cancelled_order_is_dropped_unless_it_is_in_the_past():
    before = line(A, B, C).verify(earlier("a b c"))
    assert stops(line(A, B).solve(start=before, now=15, **QUICK)) == {1: "a b"}
    with pytest.raises(evrpdsl.SpecError, match=r"`a` is no longer.*has been there"):
        line(B, C).solve(start=before, now=15, **QUICK)


def test_with_periods_a_locked_day_stays():
    spec = "periods = 2\n" + HUB + "fleet van { count = 1, capacity = 2 }\n"
    spec += "customer a { x = 10, y = 0, delivery = [2, 1] }\n"
    spec += "customer b { x = 20, y = 0, delivery = [0, 1] }"
    routes = [
        {"period": 1, "stops": ["hub", "a", "hub"]},
        {"period": 2, "stops": ["hub", "a", "hub"]},
    ]
    plan = evrpdsl.loads(spec).solve(start={"routes": routes}, lock=[1], **QUICK)
    assert (plan.status, stops(plan)[1], plan.objectives[0].value) == ("feasible", "a", 60)


def test_a_plan_that_is_cut_and_joined_again_costs_the_same():
    specs = (random_spec(seed, without=["periods", "range"], customers=3) for seed in range(1, 11))
    problems = [spec.compile() for spec in specs]
    plans = [solve(problem, Options(method="exact", workers=1), Monitor()) for problem in problems]
    cut = [
        pair for pair in zip(problems, plans, strict=True) if pair[1].routes and pair[1].objectives
    ]
    assert len(cut) >= 4
    assert [fault for seed, pair in enumerate(cut) for fault in faults(*pair, seed)] == []


CLOCKED = """network { speed = 60 km/h }
depot hub { x = 0 km, y = 0 km, window = 08:00..18:00 }
customer a { x = 30 km, y = 0 km }
customer late { x = 9 km, y = 0 km, window = 08:00..08:10 }
fleet van {}"""


def test_the_command_writes_an_incomplete_plan_and_says_so(tmp_path):
    spec = write(tmp_path, "s.evrp", CLOCKED)
    plan = write(tmp_path, "plan.json", '{"routes": [["hub", "a", "hub"]]}')
    code, out, _ = run("solve", spec, "--start", plan, "--now", "8:20", "--out", plan, *BRIEFLY)
    assert (code, "incomplete" in out) == (1, True)
    assert "late: can no longer be met: its window closed at 490 min (08:10)" in out
    assert json.loads(Path(plan).read_text())["routes"][0]["stops"][1]["start"] == 510


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--lock 1", "--start PLAN"),
        ("--now 11:30", "--start PLAN"),
        ("--start P --lock 2", "no route 2"),
        ("--start P --lock one", "1,3"),
        ("--start P --now 1130", "11:30"),
        ("--start P --now 11:75", "11:30"),
        ("--start P --now noon", "11:30"),
    ],
)
def test_bad_options(tmp_path, options, words):
    plan = write(tmp_path, "plan.json", '{"routes": [["hub", "a", "hub"]]}')
    given = [plan if word == "P" else word for word in options.split()]
    code, _, err = run("solve", write(tmp_path, "s.evrp", CLOCKED), *given)
    assert (code, words in err) == (2, True)
