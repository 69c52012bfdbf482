"""The choice of stations: room, closed sites, remembered detours, and what pruning may drop."""

import math
import random

import pytest

from evrpdsl.kernel.arrays.charging import Charging
from evrpdsl.kernel.interface import UNLIMITED
from tests.kernel.instances import ELECTRIC, window
from tests.kernel.routes import Asker, Referee, Route
from tests.support.specs import Spec

LINE = """
depot hub { x = 0, y = 0 }
customer farm { x = 70, y = 0 }
station near { x = 45, y = 0 }
station aside { x = 48, y = 14 }
fleet van { battery = 55, energy = arc.distance, reserve = 0.5, final = 0.5 }
"""
BY_ASIDE = 50 + math.hypot(22, 14)


def with_room(asker: Asker, **room: int) -> Asker:
    for name, count in room.items():
        asker.query.room[asker.problem.index[name]] = count
    asker.query.epoch += 1
    return asker


def test_room_counts_the_stops_within_the_route():
    asker = Asker(Spec(LINE).compile())
    route = asker.route("farm")
    assert asker.stops(route) == "hub near farm near hub"
    assert with_room(asker, near=1).cost(route) == pytest.approx(70 + BY_ASIDE)
    assert with_room(asker, aside=0).cost(route) == math.inf


def test_a_closed_station_does_not_hide_the_detours_that_it_beats():
    asker = Asker(Spec(LINE).compile())
    route = asker.route("farm")
    assert asker.cost(route) == pytest.approx(140)
    assert with_room(asker, near=0).cost(route) == pytest.approx(2 * BY_ASIDE)
    assert with_room(asker, near=UNLIMITED).cost(route) == pytest.approx(140)


def test_stations_follow_one_another_where_one_is_not_enough():
    far = LINE.replace("x = 70", "x = 115").replace("x = 48, y = 14", "x = 95, y = 0")
    asker = Asker(Spec(far).compile())
    assert asker.stops(asker.route("farm")) == "hub near aside farm aside near hub"


def test_a_station_that_costs_nothing_and_gains_nothing_is_passed_by():
    asker = Asker(Spec(LINE + "station home { x = 0, y = 0 }").compile())
    assert asker.stops(asker.route("farm")) == "hub near farm near hub"


def test_overhead_is_the_time_of_detours_and_charging():
    timed = LINE.replace("y = 14", "y = 14, power = 2").replace("reserve", "shift = 900, reserve")
    asker = with_room(
        Asker(Spec(timed.replace("van {", "van { charging = partial,")).compile()), near=0
    )
    assert asker.stops(asker.route("farm")) == "hub aside farm aside hub"
    charged = 2 * BY_ASIDE + 0.5 - 55
    assert asker.query.overhead == pytest.approx(2 * (BY_ASIDE - 70) + charged / 2)


def many_stations(seed: int, charging: str) -> Spec:
    dice = random.Random(seed)

    def position() -> str:
        return f"x = {dice.uniform(0, 70):.2f}, y = {dice.uniform(0, 70):.2f}"

    lines = ["depot hub { x = 35, y = 35 }", f"fleet van {{ {ELECTRIC}, charging = {charging} }}"]
    lines += [f"customer c{k} {{ {position()}, {window(dice)} }}" for k in range(12)]
    lines += [f"station s{k} {{ {position()}, power = 3 }}" for k in range(12)]
    return Spec("\n".join(lines))


@pytest.mark.parametrize("charging", ["full", "partial"])
def test_pruned_detours_lose_nothing_to_trying_each_station(charging, monkeypatch):
    possible = 0
    for seed in range(5):
        problem = many_stations(seed, charging).compile()
        pruned = Asker(problem)
        with monkeypatch.context() as patch:
            patch.setattr(Charging, "_stations_alike", lambda self: False)
            patch.setattr(Charging, "_chargers_alike", lambda self: False)
            whole = Asker(problem)
        dice = random.Random(seed)
        for _ in range(300):
            tasks = dice.sample(range(12), dice.randint(1, 6))
            route = Route(tuple(sorted(tasks, key=lambda k: sum(problem.sites[k + 1].windows[0]))))
            assert pruned.cost(route) == pytest.approx(whole.cost(route)), route
            possible += pruned.cost(route) < math.inf
        last = Route(route.tasks[:1])
        if tour := pruned.tour(last):
            assert Referee(pruned).cost(tour) == pytest.approx(pruned.cost(last))
    assert possible > 300


def test_answers_do_not_depend_on_what_was_asked_before():
    lines = [f"depot d{k} {{ x = {9 * k}, y = {30 - 7 * k} }}" for k in range(4)]
    lines += [f"customer c{k} {{ x = {13 * k % 41}, y = {17 * k % 37} }}" for k in range(6)]
    lines += [f"station s{k} {{ x = {19 * k % 43}, y = {11 * k % 31} }}" for k in range(4)]
    lines += [f"fleet van {{ {ELECTRIC}, final = 20, depot = d0, end = [d1, d2, d3] }}"]
    problem, dice = Spec("\n".join(lines)).compile(), random.Random(1)
    veteran, novice = Asker(problem), Asker(problem)
    for _ in range(300):
        room = {name: dice.randint(0, 1) for name in ("d1", "d2", "d3", "s0", "s1", "s2", "s3")}
        route = veteran.random_route(dice)
        novice.worker.roads.generation += 1  # it forgets every detour
        assert with_room(veteran, **room).cost(route) == with_room(novice, **room).cost(route)
