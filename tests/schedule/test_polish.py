"""What a driver would not accept goes, unless a rule or an objective gains by it."""

import pytest

from evrpdsl.model.solution import Step, Tour
from evrpdsl.schedule import Schedule
from evrpdsl.schedule.polish import Polisher
from evrpdsl.schedule.solver import TimeLimit
from evrpdsl.verify import evaluate
from tests.support.cases import HUB, RANGE, at, van
from tests.support.specs import Spec

SITES = (
    HUB,
    at("customer a", 50),
    at("station yard", 0, "power = 2"),
    at("station s", 30, "power = 1"),
)


def polished(route, *lines):
    """From full charges at the earliest times."""
    problem = Spec("\n".join(lines)).compile()
    tours = (Tour(0, tuple(Step(problem.index[name]) for name in route.split())),)
    polisher = Polisher(problem, Schedule(tours, evaluate(problem, tours)), TimeLimit())
    polisher.run(untimed=False)
    plan = evaluate(problem, polisher.best.tours)
    assert plan.violations == ()
    return plan.routes[0].stops


@pytest.mark.parametrize(
    ("lines", "charges"),
    [
        ([van(f"{RANGE} = 70")], [("s", 30)]),
        ([van(f"{RANGE} = 70, charging = full")], [("s", 70)]),
        ([van(f"{RANGE} = 70"), "require charge.battery >= 45 for charge"], [("s", 45)]),
        (
            [van(f"{RANGE} = 70"), "maximize sum(charge.amount for charge)"],
            [("s", 30), ("yard", 70)],
        ),
        ([van(f"{RANGE} = 120, trips = 3")], []),
    ],
)
def test_no_stop_and_no_charge_that_is_of_no_use(lines, charges):
    route = "hub hub s a hub" if not charges else "hub yard a s yard hub"
    stops = polished(route, *SITES, *lines)[1:-1]
    assert [(s.id, round(s.charged, 3)) for s in stops if s.id != "a"] == charges


def test_the_day_begins_no_sooner_than_it_must():
    stops = polished(
        "hub a hub",
        "network { speed = 60 km/h }",
        "depot hub { x = 0 km, y = 0 km }",
        "customer a { x = 30 km, y = 0 km, window = 09:00..10:00 }",
        van(),
    )
    assert stops[0].start == pytest.approx(8.5 * 60)
