"""The scheduler against values worked by hand, and against trying every schedule on a grid."""

import random
from itertools import product

import pytest
from attrs import evolve

from evrpdsl.model.solution import Pause, Step, Tour
from evrpdsl.schedule import best_schedule, reopened, settled, solver, verify
from evrpdsl.schedule.formulation import ScheduleModel
from evrpdsl.schedule.linear import value_at
from evrpdsl.verify import evaluate
from tests.support.cases import HUB, RANGE, at, van
from tests.support.specs import Spec, plan_of

A, B = at("customer a", 10), at("customer b", 20)
ELECTRIC = van(f"{RANGE} = 100, departure = 0")


def compiled(*lines):
    return Spec("\n".join(lines)).compile()


def tours(problem, *routes):
    return tuple(Tour(0, tuple(Step(problem.index[id]) for id in r.split())) for r in routes)


def yard(fields):
    return at("depot hub", 0, f"overnight = true, {fields}")


# fmt: off
ANSWERS = {
    # 60 units in the 1,420 minutes from the first return to the next departure.
    "two nights share one plug evenly": (
        (yard("power = 1, plugs = 1, peak_cost = 1420"), A, B, ELECTRIC),
        ["hub a hub", "hub b hub"], 60),
    # One plug passes 30 in the cheap half hour, and two pass 50: the second saves 20 x 2 for 15.
    "a second plug pays": (
        (yard("power = 1, plugs = 1..3, plug_cost = 15, price = [(0, 3), (500, 1), (530, 3)]"),
         A, B, ELECTRIC), ["hub a hub", "hub b hub"], 30 + 50 + 10 * 3),
    # From 60 to 80 takes 10 minutes, and in the other 10 cheap ones it adds 5 at half a unit.
    "the curve slows the cheap time": (
        (yard("curve = [(0, 0), (80, 40), (100, 80)], price = [(0, 3), (500, 1), (520, 3)]"),
         B, ELECTRIC), ["hub b hub"], 25 + 15 * 3),
    # It leaves so late that its night holds the cheap hour, which an early route would miss.
    "the departure moves the night": (
        (yard("power = 1, price = [(0, 3), (1500, 1), (1560, 3)]"), A, van(f"{RANGE} = 100")),
        ["hub a hub"], 20),
    "a swap pays the price at its start": (
        (HUB, B, at("station s", 10, "swap = 30, price = [(0, 2), (45, 1), (46, 5)]"),
         van(f"{RANGE} = 35")), ["hub b s hub"], 30),
}
# fmt: on


@pytest.mark.parametrize("name", ANSWERS)
def test_the_cheapest_charging(name):
    lines, routes, answer = ANSWERS[name]
    problem = compiled(*lines, "minimize total.cost")
    found = best_schedule(problem, tours(problem, *routes))
    assert (found.plan.violations, found.exact) == ((), True)
    assert found.plan.objectives[0].value == pytest.approx(answer, abs=2e-3)
    assert verify(problem, found.plan).violations == ()


def test_a_stay_that_is_given_gets_its_power():
    problem = compiled(
        yard("power = 1, price = [(0, 3), (110, 1)]"), A, ELECTRIC, "minimize total.cost"
    )
    plan = verify(
        problem, plan_of({"stops": ["hub", "a", "hub"], "night": {"start": 90, "end": 120}})
    )
    night = plan.routes[0].night
    assert (night.start, night.end, plan.objectives[0].value) == pytest.approx((90, 120, 40))


def test_what_the_grid_lacks_is_the_amount_of_the_fault():
    problem = compiled(yard("power = 1, grid = 0.01"), A, B, ELECTRIC)
    (fault,) = verify(problem, plan_of("hub a hub", "hub b hub")).violations
    assert (fault.rule, fault.amount) == ("grid", pytest.approx(60 / 1420 - 0.01, abs=1e-5))


@pytest.mark.parametrize("seed", range(12))
def test_no_departure_and_pause_on_a_grid_beats_the_schedule(seed):
    number = random.Random(seed).randint
    rush, opens = number(5, 20), number(5, 20)
    rule = ("max_driving = 22", "max_working = 30", f"window = {opens}..{opens + 3}")[seed % 3]
    problem = compiled(
        f"network {{ traffic = [(0, 100%), ({rush}, 50%), ({rush + 8}, 100%)] }}",
        at("depot hub", 0, "window = 0..70"),
        at("customer a", number(3, 8), f"service = {number(0, 4)}, window = 0..{number(10, 20)}"),
        at("customer b", number(9, 14), f"service = 3, window = {number(15, 30)}..60"),
        van(),
        f"break rest {{ duration = 6, {rule} }}",
        "minimize total.duration + sum(route.start for route) / 10",
    )
    (tour,) = tours(problem, "hub a b hub")
    pauses = [(), *((Pause(0, start, 6),) for start in range(45))]
    tried = (
        evaluate(problem, (Tour(0, (Step(0, start), *tour.steps[1:]), pauses=taken),))
        for start, taken in product(range(15), pauses)
    )
    best = min(plan.objectives[0].value for plan in tried if not plan.violations)
    found = best_schedule(problem, (tour,))
    assert (found.plan.violations, found.exact) == ((), True)
    assert best - 1.5 <= found.plan.objectives[0].value <= best + 1e-3


@pytest.mark.parametrize(("origin", "scale"), [(1.8e9, 1), (0, 1e6), (1.8e9, 1e-4)])
@pytest.mark.parametrize("depot_has_hours", [True, False])
def test_dates_and_large_numbers_change_nothing(origin, scale, depot_has_hours):
    def value(origin, scale):
        def time(since):
            return f"{origin + since:.1f}"

        problem = compiled(
            at(
                "depot hub",
                0,
                f"window = {time(0)}..{time(900)}" * depot_has_hours or "service = 0",
            ),
            at("customer a", 50, f"window = [{time(60)}..{time(70)}, {time(120)}..{time(130)}]"),
            at("customer b", 40, f"window = {time(100)}..{time(400)}, due = {time(110)}"),
            at("station s", 30, f"power = {scale:.4f}, plugs = 1"),
            van(f"energy = {scale:.4f} * arc.distance, battery = {60 * scale:.4f}"),
            "require visit(a).start == visit(b).start - 45.3",
            f"minimize {scale:.4f} * (total.duration + total.lateness)",
        )
        found = best_schedule(problem, tours(problem, "hub s a s hub", "hub s b s hub"))
        assert found.plan.violations == ()
        return found.plan.objectives[0].value / scale

    assert value(origin, scale) == pytest.approx(value(1000, 1), abs=1e-3)


def fleet_of(count, depot, *lines, fields=""):
    """Each van drives out to one customer and back, further and later than the one before."""
    customers = (at(f"customer c{k}", 20 + k, f"window = {400 + 9 * k}..900") for k in range(count))
    problem = compiled(
        depot, *customers, van(f"{RANGE} = 100{fields}"), *lines, "minimize total.cost"
    )
    return problem, tours(problem, *(f"hub c{k} hub" for k in range(count)))


def test_many_nights_buy_the_plugs_that_pay():
    """Each plug passes 120 of the 612 units in the cheap time: the sixth would save 24 for 30."""
    tariff = "price = [(0, 3), (1200, 1), (1440, 3)]"
    problem, stops = fleet_of(12, yard(f"power = 0.5, plugs = 1..12, plug_cost = 30, {tariff}"))
    found = best_schedule(problem, stops)
    assert found.plan.violations == ()
    least = 612 + 2 * 12 + 5 * 30
    assert least <= found.plan.objectives[0].value + 1e-6 <= 1.02 * least


def test_a_back_end_may_leave_the_nights_open():
    depot = yard("curve = [(0, 0), (80, 160), (100, 260)], plugs = 3, grid = 0.7")
    problem, stops = fleet_of(10, depot, fields=", departure = 380")
    days = tuple(evolve(tour, night=None) for tour in best_schedule(problem, stops).tours)
    assert {violation.rule for violation in evaluate(problem, days).violations} == {"plugs", "grid"}
    assert evaluate(problem, settled(problem, days)).violations == ()


def test_a_long_queue_is_ordered_route_by_route_or_as_guessed(monkeypatch):
    monkeypatch.setattr(solver, "MANY", 10)
    problem = compiled(
        HUB,
        *(at(f"customer c{k}", 60) for k in range(6)),
        at("station s", 60, "power = 1, plugs = 2"),
        van(f"{RANGE} = 80, departure = 0"),
        "minimize total.duration",
    )
    found = best_schedule(problem, tours(problem, *(f"hub c{k} s hub" for k in range(6))))
    again = best_schedule(problem, reopened(found.tours), guess=found.tours)
    for each in (found, again):
        assert (each.plan.violations, each.exact) == ((), False)
        assert each.plan.objectives[0].value == pytest.approx(6 * 160 + 2 * 40 + 2 * 80)


def test_presolve_does_not_put_a_visit_off_to_a_step_of_the_traffic():
    fleet = "battery = 63, energy = arc.distance * (0.9 + 0.03 * arc.load), time_cost = 0.25"
    problem = compiled(
        "depot hub { x = 17, y = 29 }",
        "customer a { x = 24, y = 17, delivery = 8 }",
        "station s { x = 22, y = 13, power = 2, price = 1.25 }",
        van(f"{fleet}, traffic = [(0, 40%), (50, 80%), (86, 100%)]"),
        "minimize sum(visit.start for visit) then total.cost",
    )
    for route in ("hub a hub", "hub a s hub"):
        model = ScheduleModel(problem, tours(problem, route))
        values = solver.minimize(model.program, model.goals[:1])
        assert value_at(model.goals[0], values) == pytest.approx(193**0.5 / 0.4)


def test_nights_fit_a_grid_with_almost_no_time_to_spare():
    # 480 units at 0.34 take 1,412 minutes of the day.
    days = [(30, 200, 0), (50, 200, 400), (80, 300, 0), (40, 600, 0), (40, 300, 0)]
    lines = (at(f"customer c{k}", x, f"service = {time}") for k, (x, time, _) in enumerate(days))
    problem = compiled(yard("power = 1, plugs = 3, grid = 0.34"), *lines, van(f"{RANGE} = 200"))
    hub, routes = problem.index["hub"], []
    for k, (x, service, start) in enumerate(days):
        visit = Step(problem.index[f"c{k}"], start=start + x)
        back = Step(hub, start=start + 2 * x + service)
        routes.append(Tour(0, (Step(hub, start=start), visit, back)))
    assert best_schedule(problem, tuple(routes)).plan.violations == ()
