"""Plans that give only ids, and plans of another day."""

import random
from pathlib import Path

import pytest
from attrs import evolve

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.schedule import best_schedule, rank, reopened, start_from, tours_of, verify
from evrpdsl.schedule.edited import assignment
from evrpdsl.verify import evaluate
from tests.support.brute_force import TooLarge, brute_force
from tests.support.cases import HUB, RANGE, at, van
from tests.support.random_specs import random_spec
from tests.support.specs import Spec, plan_of

EXAMPLES = Path(__file__).parents[2] / "specs" / "examples"


def compiled(*lines):
    return Spec("\n".join(lines)).compile()


def example(name):
    return compiled((EXAMPLES / f"{name}.evrp").read_text())


def ids(problem, tours):
    return [" ".join(problem.sites[step.site].id for step in tour.steps) for tour in tours]


@pytest.mark.parametrize(
    ("name", "routes", "answer"),
    [
        ("range", ["hub plug farm plug hub"], 200),
        ("cold_chain", ["hub a hub", "hub b c hub"], 80),
        ("green", ["hub works hub"], 16.872),
        ("shuttle", ["garage elm oak school metro wallbox garage"], 60.5),
        ("split", ["west market west", "west market west", "east mill east"], 85),
        ("swap_week", ["hub on_the_way shop on_the_way hub"] * 2, 220),
    ],
)
def test_ids_alone_give_the_answers_of_the_examples(name, routes, answer):
    problem = example(name)
    plan = verify(problem, plan_of(*routes))
    assert plan.violations == ()
    assert plan.objectives[0].value == pytest.approx(answer, abs=5e-4)
    assert verify(problem, plan).routes == plan.routes


def test_the_thriftiest_speeds_are_found():
    stops = verify(example("green"), plan_of("hub works hub")).routes[0].stops
    assert [stop.speed for stop in stops[1:]] == pytest.approx([75, 55.2], abs=0.05)


def test_given_decisions_are_kept_and_the_rest_made():
    problem = compiled(
        HUB,
        at("customer a", 50),
        at("station s", 30, "power = 1"),
        van(f"{RANGE} = 60"),
        "minimize total.duration",
    )
    plan = verify(problem, plan_of(["hub", {"id": "s", "charged": 25}, "a", "s", "hub"]))
    assert [stop.charged for stop in plan.routes[0].stops] == [None, 25, None, 15, None]


def test_stale_times_are_faults_with_a_hint():
    problem = compiled(HUB, at("customer a", 10), at("customer b", 20), van())
    plan = verify(problem, plan_of("hub a b hub"))
    hub, a, b, end = plan.routes[0].stops
    moved = evolve(plan, routes=(evolve(plan.routes[0], stops=(hub, b, a, end)),))
    checked = verify(problem, moved)
    assert [violation.rule for violation in checked.violations] == ["start"]
    assert any("give only their ids" in note for note in checked.notes)


def test_the_telling_violation_is_not_one_that_a_schedule_could_mend():
    problem = compiled(
        HUB,
        at("customer a", 50, "window = 0..55"),
        at("station s", 30, "power = 1"),
        van(f"{RANGE} = 60"),
    )
    (late,) = verify(problem, plan_of("hub s a s hub")).violations
    assert (late.rule, late.stop, late.amount) == ("window", "a", pytest.approx(5))


def test_a_shared_stop_may_be_listed_once():
    places = (at(f"place {name}", x) for name, x in (("p", 10), ("q", 20), ("metro", 30)))
    problem = compiled(
        HUB,
        *places,
        "request late { from = p, to = metro, pickup_window = 100..110 }",
        "request early { from = p, to = metro, pickup_window = 0..15 }",
        "request other { from = q, to = metro, pickup_window = 0..25 }",
        van(),
    )
    plan = verify(problem, plan_of("hub p q metro p metro hub"))
    assert plan.violations == ()
    served = [stop.request for stop in plan.routes[0].stops[1:-1]]
    assert served == ["early", "other", "early", "other", "late", "late"]


def test_fleets_are_shared_out_when_there_are_too_many_ways_to_try(monkeypatch):
    monkeypatch.setattr(assignment, "_MOST_STOPS_TRIED", 0)
    customers = [at(f"customer c{k}", 10 + k, f"delivery = {9 if k < 2 else 1}") for k in range(5)]
    problem = compiled(
        HUB,
        *customers,
        "fleet truck { count = 3, capacity = 9, distance_cost = 1 }",
        "fleet bike { capacity = 1, distance_cost = 2 }",
        "minimize total.cost",
    )
    plan = verify(problem, plan_of(*(f"hub c{k} hub" for k in range(5))))
    assert [route.fleet for route in plan.routes] == ["truck", "truck", "bike", "bike", "truck"]


def test_what_is_not_linear_is_said():
    objective = "minimize sum(visit.start * visit.wait for visit)"
    problem = compiled(HUB, at("customer a", 10, "window = 30..40"), van(), objective)
    plan = verify(problem, plan_of("hub a hub"))
    assert plan.violations == ()
    assert "approximately" in plan.notes[0]


@pytest.mark.parametrize(
    ("route", "words"),
    [
        (["hub", "frm", "hub"], "stop 2, names the unknown site `frm`.*\n.*did you mean `farm`"),
        ({"fleet": "lorry", "stops": ["hub"]}, "unknown fleet `lorry`"),
        ({"period": 2, "stops": ["hub"]}, "in period 2, of 1 period"),
        ([], "has no stops"),
    ],
)
def test_a_name_that_the_spec_lacks_is_bad_input(route, words):
    with pytest.raises(SpecError, match=words):
        verify(example("range"), plan_of(route))


def test_a_plan_in_other_units_is_refused():
    with pytest.raises(SpecError, match="gives time in s, but the spec in min"):
        verify(example("green"), plan_of("hub works hub", units={"time": "s"}))


def test_yesterdays_plan():
    problem = compiled(
        HUB,
        *(at(f"customer {name}", x) for name, x in (("a", 10), ("b", 20), ("new", 30))),
        at("station s", 5),
        van(f"{RANGE} = 99"),
    )
    yesterday = plan_of(
        {"fleet": "sold", "stops": ["hub", "s", "gone", "s", {"id": "a", "start": 1}, "hub"]},
        "hub gone hub",
        "old_depot b hub a",
    )
    tours = tours_of(problem, yesterday, lenient=True)
    assert ids(problem, tours) == ["hub s a hub", "hub b hub"]
    missing = evaluate(problem, start_from(problem, yesterday)).violations
    assert [(violation.rule, violation.stop) for violation in missing] == [("served", "new")]


def test_no_random_schedule_beats_the_completed_one():
    """The program against plain guessing, which shares none of its reasoning."""
    dice, compared = random.Random(1), 0
    for seed in range(25):
        problem = random_spec(seed, using=["battery", "time_cost"], without=["range"]).compile()
        try:
            optima = brute_force(problem, longest_chain=1, budget=150)
        except TooLarge:
            continue
        for optimum in optima:
            best = best_schedule(problem, reopened(optimum.tours)).plan
            assert best.violations == ()
            for _ in range(40):
                guess = evaluate(problem, tuple(_shaken(tour, dice) for tour in optimum.tours))
                if not guess.violations:
                    compared += 1
                    assert rank(guess)[2] >= rank(best)[2] - 1e-4, seed
    assert compared > 100


@pytest.mark.parametrize(("feature", "customers"), [("requests", 1), ("fleets", 2), ("split", 2)])
def test_the_ids_of_an_optimal_plan_give_its_value_back(feature, customers):
    compared = 0
    for seed in range(8):
        without = ["battery", "range", "periods"]
        problem = random_spec(seed, using=[feature], without=without, customers=customers).compile()
        try:
            optima = brute_force(problem, budget=200)
        except TooLarge:
            continue
        for optimum in optima:
            plan = verify(problem, plan_of(*ids(problem, optimum.tours)))
            assert plan.violations == (), seed
            assert plan.objectives[0].value == pytest.approx(optimum.values[0], abs=1e-4), seed
            compared += 1
    assert compared >= 2


def _shaken(tour, dice):
    def near(number):
        return number if number is None or dice.random() < 0.6 else number + dice.gauss(0, 3)

    first, *rest = tour.steps
    later = (evolve(step, start=None, charged=near(step.charged)) for step in rest)
    return evolve(tour, steps=(evolve(first, start=near(first.start)), *later))
