"""Proofs of infeasibility: they give their numbers, and are never wrong."""

import pytest

from evrpdsl.explain import proofs
from tests.support.cases import CASES, HUB, RANGE, ROADS, at, van
from tests.support.specs import Spec

PLACES = (HUB, at("place p", 10), at("place q", 30))
THREE = [at(f"customer c{k}", 10, "delivery = 6") for k in range(3)]
MATRIX = {"roads.csv": "id,hub,a\nhub,0,4\na,,0\n"}

# fmt: off
IMPOSSIBLE = {
    "it is out of reach for `van`: it needs at least 70 between two charges (35 there, 35 "
    "onward), and the battery gives 54 above its reserve":
        (HUB, at("customer a", 65), at("station s", 30), van(f"{RANGE} = 60, reserve = 10%")),
    "it needs at least 200 between two charges":
        (HUB, at("customer a", 100), at("station s", 90), van(f"{RANGE} = 60")),
    "closes at 4, but `van` cannot be there before 5, even at its top speed of 2":
        (HUB, at("customer a", 10, "window = 0..4"), van("speed = 1..2")),
    "cannot be back before 65, but the depot's window closes at 60":
        (at("depot hub", 0, "window = 0..60"), at("customer a", 10, "window = 50..55, service = 5"),
         van()),
    "takes at least 20, but the shift of `van` is 19":
        (HUB, at("customer a", 10), van("shift = 19")),
    "delivery of 11 exceeds the capacity of `van`, 10; its delivery of 11 exceeds the capacity of "
    "`bike`, 2":
        (HUB, at("customer a", 10, "delivery = 11"), van("capacity = 10"),
         "fleet bike { capacity = 2 }"),
    "the deliveries come to 18, but 2 vehicles can carry 16":
        (HUB, *THREE, van("count = 2, capacity = 8")),
    "so they need 3 vehicles, not 2": (HUB, *THREE, van("count = 2, capacity = 10")),
    "the deliveries come to 18, but 2 trips can carry 16":
        (HUB, *THREE, van("count = 1, trips = 2, capacity = 8")),
    "released at 50, so the window at `a` closes at 55, but `van` cannot be there before 60":
        (HUB, at("customer a", 10, "release = 50, window = 0..55"), van()),
    "no road takes `van` from `a` to a depot": ("depot hub {}", "customer a {}", van(), ROADS),
    "no road lets `van` reach `a` from a depot, given `old_town`":
        (HUB, at("customer a", 10, 'zone = "centre"'), van(),
         'forbid old_town: arc if arc.to.zone == "centre"'),
    "`skills` bars `van`":
        (HUB, at("customer a", 10, "level = 3"), van("grade = 2"),
         "require skills: visit.level <= vehicle.grade for visit"),
    "the deliveries come to 18, but `hub` can ship 17":
        (at("depot hub", 0, "capacity = 17"), *THREE, van()),
    "its delivery of 9 in period 2 exceeds its storage, 8":
        ("periods = 2", HUB, at("customer a", 10, "delivery = [1, 9], storage = 8"), van()),
    "its `max_ride` is 19, but the drive alone takes 20":
        (*PLACES, "request u { from = p, to = q, max_ride = 19 }", van(),
         "fleet taxi { count = 0, speed = 2 }"),
    "its windows make the ride at least 60":
        (*PLACES, van(), "request u { from = p, to = q, max_ride = 30, pickup_window = 0..20, "
         "dropoff_window = 80..90 }"),
    "the window at `q` closes at 60, but `van` cannot be there before 70":
        (*PLACES, van(),
         "request u { from = p, to = q, pickup_window = 50..55, dropoff_window = 0..60 }"),
}
# fmt: on


@pytest.mark.parametrize("words", IMPOSSIBLE, ids=lambda words: words[:40])
def test_a_proof_gives_its_numbers_and_its_line(words):
    (proof,) = proofs(Spec("\n".join(IMPOSSIBLE[words]), MATRIX).compile())
    assert words in proof.message
    assert proof.span.line and proof.help


@pytest.mark.parametrize("case", [c for c in CASES if c.answer], ids=lambda case: case.name)
def test_nothing_is_proved_of_a_problem_with_a_plan(case):
    assert proofs(case.spec.compile()) == []


def test_energy_regained_on_the_way_round_brings_a_customer_in_reach():
    lines = ("depot hub {}", "customer a {}", "customer b {}", ROADS)
    fleet = van("battery = 10, initial = 2, energy = arc.distance - 5")
    roads = {"roads.csv": "id,hub,a,b\nhub,0,11,1\na,5,0,30\nb,30,11,0\n"}
    assert proofs(Spec("\n".join((*lines, fleet)), roads).compile()) == []
    assert proofs(Spec("\n".join((*lines, fleet.replace("= 2", "= 1"))), roads).compile())


def test_an_optional_customer_proves_nothing():
    lines = (HUB, at("customer a", 10, "delivery = 11, prize = 1"), van("capacity = 10, count = 1"))
    assert proofs(Spec("\n".join(lines)).compile()) == []


def test_many_proofs_are_cut_short():
    customers = [at(f"customer c{k}", 10, "delivery = 2") for k in range(40)]
    found = proofs(Spec("\n".join((HUB, *customers, van("capacity = 1")))).compile())
    assert len(found) == 11
    assert found[-1].message.endswith("and 22 more")


@pytest.mark.parametrize(
    ("lines", "reloading"),
    [
        ((HUB, *THREE, van("count = 1, capacity = 8, {}")), "trips = 3"),
        ((HUB, *THREE, van("count = 2, capacity = 10, {}")), "trips = unlimited"),
        (
            (
                HUB,
                at("customer a", 10, "release = 9"),
                at("customer b", 1),
                van("departure = 0, {}"),
            ),
            "trips = 2",
        ),
        (
            (
                at("depot hub", 0, "capacity = 6"),
                at("depot micro", 5),
                *THREE,
                van("depot = hub, {}"),
            ),
            "trips = 2, reload = micro",
        ),
        (
            (
                HUB,
                at("depot micro", 50, "power = 1"),
                at("customer a", 70),
                van(f"depot = hub, {RANGE} = 60, {{}}"),
            ),
            "trips = 3, reload = micro",
        ),
        *(
            (
                (
                    at("depot hub", 0, "power = 5"),
                    at("customer a", 20),
                    van(f"{RANGE} = 48, {{}}, {end}"),
                ),
                "trips = 2",
            )
            for end in ("final = 50%", "initial = 10%")
        ),
    ],
)
def test_nothing_is_proved_where_a_reload_would_mend_it(lines, reloading):
    text = "\n".join(lines)
    assert proofs(Spec(text.replace("{}", "trips = 1")).compile())
    assert proofs(Spec(text.replace("{}", reloading)).compile()) == []
