"""Pruned detours give the same optima as all detours of the same length."""

import math
import random

import pytest
from attrs import evolve

from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.certified import CertifiedModel
from evrpdsl.milp.network.building import lay_out
from evrpdsl.milp.network.criteria import criteria_of
from evrpdsl.milp.network.detours import ChainLimits
from tests.milp.helpers import HUB, optimum, spec

CHARGERS = [
    ["power = 2"],
    ["power = 1", "power = 6"],
    ["swap = 4", "power = 3"],
    ["curve = [(0%, 0), (70%, 10), (100%, 30)]", "power = 2"],
]
EXTRAS = [
    "",
    "",
    "price = 1",
    "opening_cost = 9",
    "max_visits = 1",
    "service = 5",
    "window = 20..60",
]
ENERGIES = [
    "arc.distance",
    "arc.distance * (0.7 + 0.06 * arc.load)",
    "arc.distance + 3 * (arc.to.height - arc.from.height)",
]
RULES = [
    "",
    "require visit.battery >= 8 for visit",
    "require count(charge) <= 2",
    "prefer route.duration <= 80 for route costs 2",
    "resource heat { start = 0, arc = heat + arc.time, charge = heat + 3 }\n"
    "require heat <= 70 for visit",
    "resource heat { start = 0, arc = heat + arc.time, charge = 0 }\nrequire heat <= 18 for visit",
]


def random_problem(seed):
    dice = random.Random(seed)

    def site(head, fields=""):
        x, y, height = dice.randint(0, 32), dice.randint(0, 32), dice.randint(0, 6)
        return f"{head} {{ x = {x}, y = {y}, height = {height}, {fields} }}"

    chargers, extras = dice.choice(CHARGERS), ["", dice.choice(EXTRAS)]
    return spec(
        site("depot hub"),
        *(
            site(f"customer c{k}", f"delivery = 4, window = 0..{dice.randint(40, 120)}")
            for k in range(2)
        ),
        *(
            site(f"station s{k}", f"{dice.choice(chargers)}, {dice.choice(extras)}")
            for k in range(3)
        ),
        f"fleet van {{ count = 2, battery = {dice.randint(24, 36)}",
        f"energy = {dice.choice(ENERGIES)}",
        f"charging = {dice.choice(['full', 'partial'])}, initial = {dice.choice([60, 100])}%",
        f"end = {dice.choice(['hub', 'hub', 'anywhere'])}, final = {dice.choice([0, 30])}%",
        f"distance_cost = 1, time_cost = {dice.choice([0, 2])} }}",
        "report hills: sum(arc.to.height for arc)",
        dice.choice(RULES),
        "minimize total.cost",
    )


def best_with(problem, criteria):
    """The optimum over detours of up to two stations, and the number of legs that it took."""
    network = lay_out(problem, criteria, ChainLimits(10**6, 2), 10**6, TimeBudget())
    ranking = CertifiedModel(network, criteria, None, "highs", TimeBudget()).minimize()
    return ranking.best.costs[0] if ranking.best else math.inf, len(network.graph.legs)


def test_pruning_changes_no_optimum():
    feasible = pruned = 0
    for seed in range(16):
        problem = random_problem(seed)
        criteria = criteria_of(problem)
        cost, legs = best_with(problem, criteria)
        unpruned = evolve(criteria, comparable=False, loops_removable=False)
        expected, all_legs = best_with(problem, unpruned)
        assert cost == pytest.approx(expected), seed
        feasible += cost < math.inf
        pruned += legs < all_legs
    assert feasible >= 8 and pruned >= 8


def test_a_shorter_detour_that_charges_more_does_not_replace_a_quicker_one():
    # By `near` the van fills up after 20 and arrives at 20 + 20 + 1. By `far`, through `first`,
    # it fills up after 19 and arrives at 19 + 19 + 2.5.
    roads = (
        "id,hub,a,first,near,far\nhub,0,,10,,\na,0,0,,,\n"
        "first,,,0,10,9\nnear,,1,,0,\nfar,,2.5,,,0\n"
    )
    problem = spec(
        'network { distance = matrix("roads.csv") }',
        "depot hub {}\ncustomer a { window = 0..40.6 }",
        *(f"station {name} {{ power = 1 }}" for name in ("first", "near", "far")),
        "fleet van { battery = 10, energy = arc.distance, charging = full }",
        roads=roads,
    )
    assert optimum(problem) == pytest.approx(21.5)


@pytest.mark.parametrize(
    ("line", "comparable", "loops_removable"),
    [
        ("require count(charge) <= 2 for route", True, True),
        ("require visit.battery >= 5 for visit", True, True),
        ("require arc.energy <= 30 for arc", False, True),
        ("require visit.battery <= 5 for visit", False, False),
        ("require visit.wait <= 5 for visit", False, False),
        ("require charge.amount <= 5 for charge", False, False),
        ("require count(site) >= 2", False, False),
        ("maximize sum(charge.amount for charge)", False, False),
    ],
)
def test_pruning_stops_where_the_spec_could_prefer_a_worse_detour(
    line, comparable, loops_removable
):
    problem = spec(
        HUB,
        "customer a { x = 9, y = 0 }\nstation s { x = 5, y = 0 }",
        "fleet van { battery = 40, energy = arc.distance }",
        line,
    )
    criteria = criteria_of(problem)
    assert (criteria.comparable, criteria.loops_removable) == (comparable, loops_removable)
