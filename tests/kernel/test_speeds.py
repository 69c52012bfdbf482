"""Speeds from a range cost what a dynamic program over a fine grid of times finds."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest

from tests.kernel.instances import FUEL, scattered
from tests.kernel.routes import Asker, Referee, disagreements
from tests.support.specs import Spec

SLOWEST, FASTEST, TICK, HORIZON = 0.4, 1.6, 0.02, 500
HILLY = (
    "arc.distance / arc.speed + max(0, 0.4 * arc.distance * arc.speed^2 + arc.to.y - arc.from.y)"
)


def fuel(distance, speed, climb):
    return distance * (1 / speed + 0.4 * speed**2)


def hilly_fuel(distance, speed, climb):
    return distance / speed + np.maximum(0, 0.4 * distance * speed**2 + climb)


def tight_window(dice: random.Random) -> str:
    opens = dice.randint(0, 120)
    return f"window = {opens}..{opens + dice.randint(15, 120)}, service = {dice.randint(0, 4)}"


def on_a_grid(problem, sites, cost_of, wage):
    """The least cost when every start is a whole tick, which is never below the true least."""
    clock = np.arange(round(HORIZON / TICK)) * TICK
    best = -wage * clock  # by the time of starting the present stop
    for origin, destination in pairwise(sites):
        before, stop = problem.sites[origin], problem.sites[destination]
        distance = problem.fleets[0].distance[origin, destination]
        ticks = np.arange(
            max(1, math.ceil(distance / FASTEST / TICK)), distance / SLOWEST / TICK + 2
        )
        speeds = np.maximum(distance / (ticks * TICK), SLOWEST)
        costs = cost_of(distance, speeds, stop.position[1] - before.position[1])
        arriving = np.full(len(clock), np.inf)
        for shift, cost in zip(
            ticks.astype(int) + round(before.service / TICK), costs, strict=True
        ):
            np.minimum(arriving[shift:], best[:-shift] + cost, out=arriving[shift:])
        ((opens, closes),) = stop.windows
        inside = (clock >= opens - 1e-9) & (clock <= closes + 1e-9)
        best = np.where(inside, np.minimum.accumulate(arriving), np.inf)
    return (best + wage * clock).min()


@pytest.mark.parametrize(("formula", "cost_of"), [(FUEL, fuel), (HILLY, hilly_fuel)])
def test_speeds_match_a_fine_grid(formula, cost_of):
    compared = 0
    for seed in range(8):
        wage = (0.0, 0.5, 3.0)[seed % 3]
        problem = scattered(
            seed,
            f"fleet van {{ speed = {SLOWEST}..{FASTEST} }}",
            f"minimize sum({formula} for arc) + {wage + 1e-9:.9f} * total.duration",
            customer=tight_window,
        ).compile()
        asker = Asker(problem)
        tasks = sorted(range(5), key=lambda k: problem.sites[k + 1].windows[0][1])[seed % 2 :]
        route = asker.route(" ".join(f"c{k}" for k in tasks))
        grid = on_a_grid(problem, [0, *(k + 1 for k in tasks), 0], cost_of, wage)
        if grid < math.inf:
            compared += 1
            assert grid * (1 - 5e-4) <= asker.cost(route) <= grid * (1 + 1e-6)
            assert Referee(asker).cost(asker.tour(route)) == pytest.approx(asker.cost(route))
            assert asker.least_cost(route) <= asker.cost(route)
    assert compared >= 5


def test_without_any_window_a_vehicle_takes_the_thriftiest_speed():
    # 1/v + 0.4 v^2 is least where v^3 = 1.25.
    spec = scattered(0, "fleet van { speed = 0.4..1.6 }", f"minimize sum({FUEL} for arc)")
    asker = Asker(spec.compile())
    speeds = [step.speed for step in asker.tour(asker.route("c0 c1")).steps[1:]]
    assert speeds == pytest.approx([1.25 ** (1 / 3)] * 3, rel=1e-5)


def test_a_vehicle_slows_down_to_stretch_its_battery():
    # 100 of distance at v^2 a unit on a battery of 64 allows 0.8, and so takes 125.
    asker = Asker(
        Spec("""
        depot hub { x = 0, y = 0 }
        customer a { x = 50, y = 0 }
        fleet van { speed = 0.5..2, battery = 64, energy = arc.distance * arc.speed^2 }
        minimize total.duration
        """).compile()
    )
    assert asker.cost(asker.route("a")) == pytest.approx(125, rel=1e-6)


def test_speed_and_charging_are_weighed_against_each_other():
    for seed in range(2):
        spec = scattered(
            seed,
            "let drain = 0.5 + 0.5 * arc.speed^2",
            "fleet van { speed = 0.6..1.4, battery = 60, energy = arc.distance * drain }",
            "minimize total.duration",
            station=lambda dice: "power = 1.5",
        )
        assert disagreements(spec.compile(), seed, routes=2, most_tasks=2) == []
