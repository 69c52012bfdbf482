"""Each expression's least and greatest value over all plans, against the verifier on each plan."""

import itertools

import pytest
from attrs import evolve

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.solution import Step
from tests.milp.helpers import HUB, solved, spec, tour, verified_values

WORLD = (
    "depot hub { x = 0, y = 0, rank = 1 }",
    "customer a { x = 3, y = 4, delivery = 2, rank = 1 }",
    "customer b { x = -6, y = 8, delivery = 3, pickup = 0.5, rank = -2 }",
    "customer c { x = 12, y = -5, delivery = 1, rank = 3 }",
    "report ranks: sum(arc.to.rank for arc)",
)
EXPRESSIONS = [
    "sum(arc.distance * arc.load for arc)",
    "sum(abs(arc.load - 3) for arc)",
    "sum(min(arc.load, arc.distance / 3) for arc)",
    "sum(max(visit.load - 2, visit.rank) for visit)",
    "sum(floor(arc.load / 2) + ceil(arc.load / 3) + round(arc.load * 0.7) for arc)",
    "count(arc if arc.load > 3 or arc.load == 0.5)",
    "count(visit if visit.load != 3 and not visit.load < 1)",
    "sum((arc.load if arc.load >= 3 else -arc.distance) for arc)",
    "sum(arc.load * (2.5 if arc.load > 3 else 0.3) for arc)",
    "max(visit.rank * visit.load for visit if visit.load > 2)",
    "min(route.distance for route) - max(route.distance for route)",
    "sum(max(visit.rank for visit) for route)",
    "sum(min(visit.rank for visit if visit.rank > 0) for route)",
    "sum(count(visit)^2 for route)",
    "sum(route.distance / count(visit) for route)",
    "sum(sqrt(count(arc)) * route.distance for route)",
    "total.distance * total.vehicles",
    "count(route if any(visit.rank < 0 for visit) and all(visit.load < 4 for visit))",
    "sum(sum(visit.load * count(arc) for visit) for route)",
    "sum(max(visit.load - route.distance for visit) for route)",
    "count(visit if visit.load >= total.vehicles)",
]


def all_plans(problem):
    for order in itertools.permutations("abc"):
        for cuts in itertools.product((" ", " hub|hub "), repeat=2):
            text = f"hub {order[0]}{cuts[0]}{order[1]}{cuts[1]}{order[2]} hub"
            yield tuple(tour(problem, ids) for ids in text.split("|"))


def check_both_ways(problem, plans):
    values = [verified_values(problem, plan)[0] for plan in plans]
    assert min(values) < max(values)
    for maximize, expected in ((False, min(values)), (True, max(values))):
        objective = evolve(problem.objectives[0], maximize=maximize)
        outcome = solved(evolve(problem, objectives=(objective,)))
        assert (outcome.status, outcome.values[0][0]) == ("optimal", pytest.approx(expected))


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_extremes_match_enumeration(expression):
    problem = spec(*WORLD, "fleet van {}", f"minimize {expression}")
    check_both_ways(problem, all_plans(problem))


def test_speed_levels_are_exact_in_any_function_and_times_a_load():
    problem = spec(
        HUB,
        "customer a { x = 3, y = 4, delivery = 2.5 }\nfleet van { speed = [1, 2, 4] }",
        "minimize sum(sin(arc.speed) * (arc.load - 1) + arc.time^2 / 9 for arc)",
    )
    hub, a = problem.index["hub"], problem.index["a"]
    plans = [
        (
            evolve(
                tour(problem, "hub"), steps=(Step(hub), Step(a, speed=out), Step(hub, speed=back))
            ),
        )
        for out, back in itertools.product((1, 2, 4), repeat=2)
    ]
    check_both_ways(problem, plans)


def test_all_that_is_not_linear_is_refused_at_its_line():
    problem = spec(
        HUB,
        "customer a { x = 3, y = 4, due = 1 }\nfleet van {}",
        "require visit.start * visit.lateness <= 90 for visit",
        "minimize sqrt(total.duration)",
    )
    with pytest.raises(SpecError) as refusal:
        solved(problem)
    first, second = refusal.value.diagnostics
    assert (first.span.line, second.span.line) == (4, 5)
    assert "product" in first.message and "`sqrt`" in second.message
    assert "--method alns" in first.help


@pytest.mark.parametrize(
    "empty", ["total.excess_ride", "max(ride.time for ride)", "sum(charge.time for charge)"]
)
def test_an_aggregate_over_nothing_is_zero(empty):
    problem = spec(HUB, "customer a { x = 3, y = 4 }\nfleet van {}", f"minimize 1 + {empty}")
    assert solved(problem).values == ((1,),)
