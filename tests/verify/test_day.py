"""Trips, breaks, traffic, shared chargers and named visits: each fault is caught, by its amount."""

import math

import pytest

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.solution import Step, Tour
from evrpdsl.schedule import verify
from evrpdsl.verify import evaluate
from evrpdsl.verify.interpreter import Interpreter
from tests.support.cases import HUB, RANGE, at, van
from tests.support.specs import Spec, plan_of

A, B = at("customer a", 10, "delivery = 8"), at("customer b", 20, "delivery = 8")
FAR = at("customer a", 50, "service = 10")
RUSH = "network { traffic = [(0, 100%), (20, 50%), (40, 100%)] }"
REST = "break rest { duration = 15, max_driving = 60 }"
LUNCH = "break lunch { duration = 15, window = 70..80 }"
PLUG = at("station s", 10, "power = 1, plugs = 1")
RIDE = (HUB, at("place p", 10), at("place q", 20), "request u { from = p, to = q, max_ride = 99 }")
ELECTRIC = van(f"{RANGE} = 100, departure = 0")


def yard(fields):
    return at("depot hub", 0, f"overnight = true, {fields}")


def route(text, breaks=None, night=None):
    """`id@start+charged`; breaks as (name, start, duration); a night as (start, end, power)."""

    def stop(word):
        word, _, charged = word.partition("+")
        name, _, start = word.partition("@")
        numbers = {"start": start, "charged": charged}
        return {"id": name} | {key: float(number) for key, number in numbers.items() if number}

    found = {"stops": list(map(stop, text.split()))}
    if breaks is not None:
        found["breaks"] = [
            dict(zip(("name", "start", "duration"), b, strict=False)) for b in breaks
        ]
    if night:
        steps = [dict(zip(("start", "end", "power"), step, strict=True)) for step in night]
        found["night"] = {"start": night[0][0], "end": night[-1][1], "power": steps}
    return found


def checked(lines, *routes):
    return verify(Spec("\n".join(lines)).compile(), plan_of(*routes))


# fmt: off
FAULTS = {
    "a trip too many": (
        (HUB, A, B, van("trips = 2")), ["hub a hub b hub hub"], "trips", 1),
    "reload elsewhere": (
        (HUB, at("depot other", 15), A, B, van("depot = hub, trips = 2")),
        ["hub a other b hub"], "reload", 1),
    "riding through a reload": ((*RIDE, van("trips = 2")), ["hub p hub q hub"], "reload", 1),
    "second trip overloaded": (
        (HUB, at("customer c", 5, "delivery = 1"), A, B, van("trips = 2, capacity = 10")),
        ["hub c hub a b hub"], "capacity", 6),
    "reloads empty the depot": (
        (at("depot hub", 0, "capacity = 12"), A, B, van("trips = 2")),
        ["hub a hub b hub"], "capacity", 4),
    "loaded before the goods came": (
        (HUB, A, at("customer b", 20, "release = 27"), van("trips = 2")),
        [route("hub@0 a@10 hub@20 b@40 hub@60")], "release", 7),
    "a rule for each trip": (
        (HUB, A, B, van("trips = 2"), "require short: sum(arc.distance for arc) <= 31 for trip"),
        ["hub a hub b hub"], "short", 9),
    "no rest": ((HUB, FAR, van(), REST), [route("hub a hub", [])], "rest", 40),
    "rest too soon": (
        (HUB, FAR, van(), REST), [route("hub@0 a@65 hub@125", [("rest", 30)])], "rest", 10),
    "rest in the service": (
        (HUB, FAR, van(), REST), [route("hub@0 a@50 hub@122", [("rest", 57)])], "rest", 3),
    "instant service in a rest": (
        (HUB, A, van(), REST), [route("hub@0 a@14 hub@35", [("rest", 10)])], "rest", 4),
    "rest after the end": (
        (HUB, A, van(), REST), [route("hub@0 a@10 hub@20", [("rest", 21)])], "rest", 16),
    "rest with a passenger": (
        (*RIDE, van(), REST), [route("hub@0 p@10 q@35 hub@55", [("rest", 12)])], "rest", 17),
    "lunch too late": (
        (HUB, FAR, van(), LUNCH), [route("hub@0 a@50 hub@125", [("lunch", 84)])], "lunch", 4),
    "lunch too short": (
        (HUB, FAR, van(), LUNCH), [route("hub@0 a@50 hub@125", [("lunch", 75, 9)])], "lunch", 6),
    "waiting is working": (
        (HUB, A, van(), "break rest { duration = 15, max_working = 60 }"),
        [route("hub@0 a@55 hub@65", [])], "rest", 5),
    "a pause holds the van up": (
        (HUB, FAR, van(), LUNCH), [route("hub@0 a@50 hub@110", [("lunch", 75)])], "start", 15),
    "traffic holds it up": ((RUSH, HUB, FAR, van()), [route("hub@0 a@50 hub@120")], "start", 10),
    "two at one plug": (
        (HUB, A, B, PLUG, ELECTRIC),
        [route("hub@0 s@10+10 a@20 hub@30"), route("hub@0 s@19+10 b@39 hub@59")], "plugs", 1),
    "a night meets the next day's charge": (
        (yard("power = 1, plugs = 1"), A, B, at("customer c", 5),
         "fleet van { battery = 100, energy = arc.distance, trips = 2 }"),
        [route("hub@0 a@10 hub@20+20 c@45 hub@50", night=[(50, 60, 1)]),
         route("hub@100 b@120 hub@140", night=[(1430, 1470, 1)])], "plugs", 1),
    "over the grid": (
        (yard("power = 2, grid = 2.5"), A, B, ELECTRIC),
        [route("hub a hub", night=[(50, 70, 1)]), route("hub b hub", night=[(60, 80, 2)])],
        "grid", 0.5),
    "too little at night": (
        (yard("power = 2"), A, ELECTRIC),
        [route("hub a hub", night=[(50, 65, 1)])], "overnight", 5),
    "too fast at night": (
        (yard("power = 2"), A, ELECTRIC),
        [route("hub a hub", night=[(50, 54, 5)])], "overnight", 3),
    "plugged in before it is back": (
        (yard("power = 2"), A, ELECTRIC),
        [route("hub@0 a@10 hub@20", night=[(12, 32, 1)])], "overnight", 8),
    "plugged in into its next day": (
        (yard("power = 2"), A, ELECTRIC),
        [route("hub@0 a@10 hub@20", night=[(1430, 1450, 1)])], "overnight", 10),
    "not together": (
        (HUB, A, B, van(), "require together: visit(a).start == visit(b).start"),
        [route("hub@0 a@10 hub@20"), route("hub@0 b@20 hub@40")], "together", 10),
}
# fmt: on


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_caught(name):
    lines, routes, rule, amount = FAULTS[name]
    found = checked(lines, *routes).violations
    assert [(v.rule, v.amount) for v in found] == [(rule, pytest.approx(amount))]


def test_messages_name_the_clash_the_pair_and_the_group():
    def message(name):
        return checked(FAULTS[name][0], *FAULTS[name][1]).violations[0].message

    assert "2 vehicles at its plugs from 19 to 20 (routes 1, 2)" in message("two at one plug")
    assert "between `a` and `b`" in message("not together")
    customers = (at(f"customer c{k}", k, f'area = "{"ns"[k // 2]}"') for k in range(3))
    rule = "require one: count(visit if visit.area == k) == 1 for k in distinct(visit.area)"
    (fault,) = checked((HUB, *customers, van(), rule), "hub c0 c1 c2 hub").violations
    assert 'for k = "n"' in fault.message


def test_a_pause_in_the_rush_and_the_leg_as_driven():
    energy = van("energy = arc.distance * arc.speed, end = anywhere")
    plan = checked((RUSH, HUB, FAR, energy, REST), route("hub@0 a", [("rest", 30)]))
    # 20 before the rush and 5 in it, the rest until 45, and 25 more: 55 at the wheel.
    assert plan.routes[0].stops[1].arrival == pytest.approx(70)
    assert plan.routes[0].energy == pytest.approx(50 * 50 / 55)


def test_energy_is_paid_for_as_it_flows_and_the_plan_says_who_holds_which_plug():
    depot = yard("power = 2, plugs = 2, price = [(0, 3), (60, 1)]")
    first = route("hub a hub", night=[(50, 55, 2), (70, 80, 1)])
    second = route("hub b hub", night=[(50, 70, 2)])
    plan = checked((depot, A, B, ELECTRIC, "minimize total.cost"), first, second)
    assert plan.violations == ()
    assert plan.objectives[0].value == pytest.approx(10 * 3 + 10 + 20 * 3 + 20)
    (site,) = plan.charging
    assert (site.plugs, site.peak) == (2, 4)
    assert [(use.route, use.plug, use.end) for use in site.uses] == [(1, 1, 80), (2, 2, 70)]


def test_a_break_that_the_fleet_lacks_is_bad_input():
    with pytest.raises(SpecError, match=r"unknown break `lnuch`.*\n.*did you mean `lunch`"):
        checked((HUB, FAR, van(), LUNCH), route("hub a hub", [("lnuch", 75)]))


@pytest.mark.parametrize("start", [1e300, -1e300, math.nan])
def test_a_time_that_is_no_time_is_a_fault(start):
    problem = Spec("\n".join((RUSH, HUB, FAR, van()))).compile()
    tour = Tour(0, (Step(0, start), Step(1), Step(0)))
    assert [violation.rule for violation in evaluate(problem, (tour,)).violations] == ["start"]


def test_groups_take_work_in_proportion_to_the_customers(monkeypatch):
    rows = "".join(f"c{k},{k},0,{k % 60}\n" for k in range(180))
    spec = f"""{HUB}
        customers from "c.csv" {{ area = row.area }}
        {van()}
        require most: count(visit if visit.area == k) <= 2 for k in distinct(visit.area)
        require near: count(visit if visit.area == k) <= 1 for route for k in distinct(visit.area)
        minimize sum(5 * any(visit.area == k for visit) for route for k in distinct(visit.area))"""
    problem = Spec(spec, {"c.csv": "id,x,y,area\n" + rows}).compile()
    sites = list(problem.customers)
    groups = [sites[:61], *(sites[k : k + 7] for k in range(61, 180, 7))]
    tours = tuple(Tour(0, tuple(map(Step, (0, *group, 0)))) for group in groups)
    calls, value = [], Interpreter.value
    monkeypatch.setattr(Interpreter, "value", lambda *given: calls.append(1) or value(*given))
    plan = evaluate(problem, tours)
    assert [violation.rule for violation in plan.violations] == ["most"] * 60 + ["near"]
    assert plan.objectives[0].value == 5 * 179
    assert len(calls) < 40 * 180
