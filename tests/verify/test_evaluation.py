"""The numbers of a plan, against sums done on paper."""

import pytest

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.solution import Step, Tour
from evrpdsl.schedule import verify
from evrpdsl.verify import evaluate
from evrpdsl.verify.interpreter import Interpreter
from tests.support.cases import HUB, at, van
from tests.support.specs import Spec, plan_of

DAY = """
depot hub { x = 0 km, y = 0 km, window = 08:00..18:00, service = 10 min, opening_cost = 7 EUR }
customer shop { x = 30 km, y = 0 km, delivery = 100 kg, pickup = 40 kg, service = 5 min
                window = 09:00..12:00, due = 08:50, late_cost = 0.5 EUR/min }
customer far { x = 900 km, y = 0 km, prize = 11 EUR }
station plug { x = 15 km, y = 0 km, power = 30 kW, service = 2 min, price = 0.5 EUR/kWh }
fleet van { speed = 60 km/h, battery = 20 kWh, initial = 50%, fixed_cost = 100 EUR
            energy = arc.distance * (0.2 kWh/km + arc.load * 1 Wh/km/kg) }
minimize total.cost
"""


def test_every_number_of_a_day():
    stops = [
        {"id": "hub", "start": 480},
        {"id": "shop", "start": 540},
        {"id": "plug", "start": 560, "charged": 8},
        {"id": "hub", "start": 593},
    ]
    plan = verify(Spec(DAY.replace("50%", "70%")).compile(), plan_of(stops))
    assert plan.violations == ()
    (route,) = plan.routes

    def column(name):
        return [getattr(stop, name) for stop in route.stops]

    assert column("arrival") == pytest.approx([None, 520, 560, 593])
    assert column("departure") == pytest.approx([490, 545, 578, 593])
    assert column("load") == pytest.approx([100, 40, 40, 40])
    assert column("battery") == pytest.approx([14, 5, 9.4, 5.8])
    assert column("speed") == pytest.approx([None, 60, 60, 60])
    assert (route.distance, route.duration, route.energy) == pytest.approx((60, 113, 16.2))
    assert (route.stops[1].lateness, route.stops[1].picked_up) == (10, 40)
    assert sorted(plan.costs.values()) == pytest.approx([4, 5, 7, 11, 100])
    assert plan.objectives[0].value == pytest.approx(127)
    assert plan.open_sites == ("hub", "plug")
    assert [unserved.id for unserved in plan.unserved] == ["far"]
    assert (plan.units["time"], plan.units["energy"]) == ("min", "kWh")


def test_a_message_gives_place_and_numbers():
    plan = verify(Spec(DAY).compile(), plan_of("hub shop hub"))
    assert [violation.message for violation in plan.violations] == [
        "route 1: reaches `hub` with the battery at -6.2 kWh, 6.2 below empty"
    ]


@pytest.mark.parametrize(
    "body", ["1 / visit.load", "sqrt(visit.load - 1)", "log(visit.load)", "exp(99 * visit.start)"]
)
def test_an_undefined_expression_is_a_located_error(body):
    lines = (HUB, at("customer a", 10, "delivery = 1"), van(), f"minimize sum({body} for visit)")
    with pytest.raises(SpecError) as error:
        verify(Spec("\n".join(lines)).compile(), plan_of("hub a hub"))
    (fault,) = error.value.diagnostics
    assert fault.span.line == 4
    assert "at `a` on route 1" in fault.message


def test_a_condition_guards_a_division():
    objective = "minimize sum(8 / arc.load if arc.load > 0 else 1 for arc)"
    problem = Spec("\n".join((HUB, at("customer a", 10, "delivery = 2"), van(), objective)))
    assert verify(problem.compile(), plan_of("hub a hub")).objectives[0].value == 5


def test_a_total_inside_a_rule_is_summed_once(monkeypatch):
    customers = [at(f"customer c{k}", k) for k in range(50)]
    rule = "require visit.start <= total.distance for visit"
    problem = Spec("\n".join((HUB, *customers, van(), rule))).compile()
    sums, reduce = [], Interpreter.reduce
    monkeypatch.setattr(Interpreter, "reduce", lambda *given: sums.append(1) or reduce(*given))
    hub = Step(problem.index["hub"])
    tour = Tour(0, (hub, *map(Step, problem.customers), hub))
    assert evaluate(problem, (tour,)).status == "feasible"
    assert len(sums) < 15


def test_a_negative_index_is_not_taken_for_another_site():
    problem = Spec("\n".join((HUB, at("customer a", 10), van()))).compile()
    with pytest.raises(ValueError, match="not a tour"):
        evaluate(problem, (Tour(0, (Step(0), Step(-1), Step(0))),))
