"""Each built-in limit: a plan that breaks it is caught, by the right amount."""

import math

import pytest
from attrs import evolve

from evrpdsl.model.plan import Value
from evrpdsl.schedule import verify
from tests.support.cases import HUB, RANGE, ROADS, at, van
from tests.support.specs import Spec, plan_of

A, B = at("customer a", 10, "delivery = 4"), at("customer b", 20, "delivery = 3, pickup = 9")
YARD, PLUG = at("depot yard", 30), at("station s", 5, "power = 2")
RIDE = (HUB, at("place p", 10), at("place q", 20), "request u { from = p, to = q, max_ride = 15 }")
SHARED = at("customer a", 10, "delivery = 1000, split = true")
WEEK = ("periods = 2", HUB, at("customer a", 10, "delivery = [4, 5], storage = 7"), van())


def stop(name, **decisions):
    return {"id": name, **decisions}


def timed(*stops):
    return [stop(name, start=start) for name, start in stops]


def broken(lines, *routes):
    tables = {"roads.csv": "id,hub,a\nhub,0,\na,1,0\n"}
    plan = verify(Spec("\n".join(lines), tables).compile(), plan_of(*routes))
    assert plan.status == ("unknown" if plan.violations else "feasible")
    return [(violation.rule, round(violation.amount, 6)) for violation in plan.violations]


# fmt: off
FAULTS = {
    "missing": ((HUB, A, B, van()), ["hub a hub"], "served", 1),
    "twice in a route": ((HUB, A, B, van()), ["hub a b a hub"], "served", 1),
    "twice in a plan": ((HUB, A, van()), ["hub a hub", "hub a hub"], "served", 1),
    "split twice in a route": ((HUB, SHARED, B, van()), ["hub a b a hub"], "served", 1),
    "depot midway": ((HUB, A, B, van()), ["hub a hub b hub"], "depot", 1),
    "wrong origin": ((HUB, YARD, A, van("depot = hub")), ["yard a yard"], "depot", 1),
    "wrong end": ((HUB, YARD, A, van()), ["hub a yard"], "end", 1),
    "no end": ((HUB, A, van()), ["hub a"], "end", 1),
    "an open route returns": ((HUB, A, van("end = anywhere")), ["hub a hub"], "end", 1),
    "idle": ((HUB, A, van()), ["hub a hub", "hub hub"], "count", 1),
    "too many": ((HUB, A, B, van("count = 1")), ["hub a hub", "hub b hub"], "count", 1),
    "too few": ((HUB, A, van("count = 3..4")), ["hub a hub"], "count", 2),
    "no road": (("depot hub {}", "customer a {}", van(), ROADS), ["hub a hub"], "road", 1),
    "load on leaving": ((HUB, A, van("capacity = 3.5")), ["hub a hub"], "capacity", 0.5),
    "load midway": ((HUB, A, B, van("capacity = 10")), ["hub b a hub"], "capacity", 3),
    "depot capacity": ((at("depot hub", 0, "capacity = 3"), A, van()), ["hub a hub"],
                       "capacity", 1),
    "late": ((HUB, at("customer a", 10, "window = 0..7"), van()), ["hub a hub"], "window", 3),
    "between windows": ((HUB, at("customer a", 10, "window = [0..7, 20..30]"), van()),
                        [timed(("hub", 0), ("a", 18), ("hub", 28))], "window", 2),
    "back late": ((at("depot hub", 0, "window = 0..19"), A, van()), ["hub a hub"], "window", 1),
    "before arriving": ((HUB, A, van()), [timed(("hub", 0), ("a", 8), ("hub", 20))], "start", 2),
    "before time began": ((HUB, A, van()), [timed(("hub", -4), ("a", 8), ("hub", 20))],
                          "window", 4),
    "shift": ((HUB, A, van("shift = 15")), ["hub a hub"], "shift", 5),
    "departure": ((HUB, A, van("departure = 5")), [timed(("hub", 7), ("a", 17), ("hub", 27))],
                  "departure", 2),
    "flat": ((HUB, A, van(f"{RANGE} = 16")), ["hub a hub"], "reserve", 4),
    "reserve": ((HUB, A, van(f"{RANGE} = 22, reserve = 3")), ["hub a hub"], "reserve", 1),
    "final": ((HUB, A, van(f"{RANGE} = 22, final = 50%")), ["hub a hub"], "final", 9),
    "negative charge": ((HUB, A, PLUG, van(f"{RANGE} = 50")),
                        [["hub", stop("s", charged=-2), "a", "hub"]], "charged", 2),
    "overcharged": ((HUB, A, PLUG, van(f"{RANGE} = 50")),
                    [["hub", stop("s", charged=8), "a", "hub"]], "charged", 3),
    "not filled": ((HUB, A, PLUG, van(f"{RANGE} = 50, charging = full")),
                   [["hub", stop("s", charged=1), "a", "hub"]], "charged", 4),
    "one station twice": ((HUB, A, PLUG, van(f"{RANGE} = 50")), ["hub s s a hub"], "station", 1),
    "station visits": ((HUB, A, at("station s", 5, "max_visits = 1"), van(f"{RANGE} = 50")),
                       ["hub s a s hub"], "max_visits", 1),
    "depot visits": ((at("depot hub", 0, "max_visits = 1"), A, B, van()),
                     ["hub a hub", "hub b hub"], "max_visits", 1),
    "off the levels": ((HUB, A, van("speed = [1, 2]")), [["hub", stop("a", speed=1.25), "hub"]],
                       "speed", 0.25),
    "too fast": ((HUB, A, van("speed = 1..2")), [["hub", stop("a", speed=5), "hub"]], "speed", 3),
    "standing still": ((HUB, A, van("speed = 1..2")), [["hub", stop("a", speed=0), "hub"]],
                       "speed", 1),
    "short measure": ((HUB, A, van()), [["hub", stop("a", delivered=3), "hub"]], "delivered", 1),
    "a sliver short": ((HUB, SHARED, van()), [["hub", stop("a", delivered=400), "hub"],
                       ["hub", stop("a", delivered=599.9999), "hub"]], "delivered", 1e-4),
    "taking goods away": ((HUB, SHARED, van()), [["hub", stop("a", delivered=1000), "hub"],
                          ["hub", stop("a", delivered=-5), "hub"]], "delivered", 5),
    "shortage": (WEEK, [{"period": 2, "stops": ["hub", "a", "hub"]}], "delivery", 4),
    "storage": (WEEK, [{"period": 1, "stops": ["hub", "a", "hub"]}], "storage", 2),
    "no ride": ((*RIDE, van()), [], "served", 1),
    "a long ride": ((*RIDE, van()), [timed(("hub", 0), ("p", 10), ("q", 27), ("hub", 47))],
                    "max_ride", 2),
    "never dropped off": ((*RIDE, van()), [["hub", stop("p", request="u"), "hub"]], "request", 1),
    "charging with a rider": ((*RIDE, at("station s", 15), van(f"{RANGE} = 99")),
                              ["hub p s q hub"], "station", 1),
    "a rule": ((HUB, A, van(), "require short: route.distance <= 17 for route"), ["hub a hub"],
               "short", 3),
    "a strict rule": ((HUB, A, van(), "require short: route.distance < 20 for route"),
                      ["hub a hub"], "short", 1e-6),
    "the worst of all": ((HUB, A, B, van(), "require hops: all(arc.distance <= 8 for arc)"),
                         ["hub a b hub"], "hops", 12),
    "a ban": ((HUB, A, B, van(), "forbid long: arc if arc.distance > 14"), ["hub a b hub"],
              "long", 6),
}
# fmt: on


@pytest.mark.parametrize("name", FAULTS)
def test_a_broken_limit_is_reported_once_with_its_amount(name):
    lines, routes, rule, amount = FAULTS[name]
    assert broken(lines, *routes) == [(rule, amount)]


@pytest.mark.parametrize(("late", "faults"), [(5e-6, []), (5e-5, [("window", 5e-5)])])
def test_only_round_off_is_forgiven(late, faults):
    lines = (HUB, at("customer a", 10, "window = 0..10"), van())
    assert broken(lines, timed(("hub", 0), ("a", 10 + late), ("hub", 21))) == faults


@pytest.mark.parametrize("field", ["start", "charged", "speed", "delivered"])
@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_a_decision_that_is_no_number_is_caught(field, number):
    problem = Spec("\n".join((HUB, SHARED, PLUG, van(f"{RANGE} = 50, speed = 1..2")))).compile()
    plan = verify(problem, plan_of("hub s a hub"))
    stops = list(plan.routes[0].stops)
    index = 2 if field == "delivered" else 1
    stops[index] = evolve(stops[index], **{field: number})
    spoilt = evolve(plan, routes=(evolve(plan.routes[0], stops=tuple(stops)),))
    assert field in {violation.rule for violation in verify(problem, spoilt).violations}


def test_claims_are_not_trusted():
    problem = Spec("\n".join((HUB, A, van()))).compile()
    honest = verify(problem, plan_of("hub a hub"))
    assert verify(problem, evolve(honest, status="optimal", bound=20.0)).status == "feasible"
    for value in (19.0, 21.0):
        boast = evolve(honest, objectives=(Value("distance", value),))
        checked = verify(problem, boast)
        assert [(v.rule, v.amount) for v in checked.violations] == [("objective", 1)]
        assert checked.objectives[0].value == 20
    assert verify(problem, plan_of("hub a hub", objectives=[{"value": 19}])).violations
    on_a_front = verify(problem, evolve(honest, front=(honest, boast)))
    assert [v.message[:12] for v in on_a_front.violations] == ["front plan 2"]
