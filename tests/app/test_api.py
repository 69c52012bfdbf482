import subprocess
import sys

import pandas
import pytest

import evrpdsl
from tests.app.helpers import FARM, FRONT, RANGE, scattered

QUICK = {"iterations": 300, "workers": 1}
FROM_A_TABLE = 'depot hub { x = 0, y = 0 }\ncustomers from "orders.csv"\nfleet van { capacity = 9 }'
ORDERS = [{"id": "a", "x": 3, "y": 4, "delivery": 5}, {"id": "b", "x": 6, "y": 8, "delivery": 5}]


def test_a_plan_is_solved_saved_and_verified():
    problem = evrpdsl.load(RANGE)
    plan = problem.solve(**QUICK)
    assert isinstance(plan, evrpdsl.Plan)
    assert [stop.id for stop in plan.routes[0].stops] == ["hub", "plug", "farm", "plug", "hub"]
    plan.save("plan.json")
    for given in (plan, "plan.json"):
        checked = problem.verify(given)
        assert (checked.status, checked.objectives[0].value) == ("feasible", pytest.approx(200))


def test_params_override_the_spec():
    problem = evrpdsl.loads(FARM, params={"size": 110})
    assert problem.params == {"size": "110"}
    assert problem.solve(**QUICK).objectives[0].value == pytest.approx(160)


@pytest.mark.parametrize("table", [ORDERS, pandas.DataFrame(ORDERS)], ids=["dicts", "frame"])
def test_a_table_stands_in_for_a_file(table):
    plan = evrpdsl.loads(FROM_A_TABLE, tables={"orders.csv": table}).solve(**QUICK)
    assert plan.objectives[0].value == pytest.approx(10 + 20)


def test_bad_input_raises_with_its_place():
    with pytest.raises(evrpdsl.SpecError, match=r"<spec>:6:\d+.*sise"):
        evrpdsl.loads(FARM.replace("battery = size", "battery = sise"))
    with pytest.raises(evrpdsl.SpecError, match=r"absent\.evrp"):
        evrpdsl.load("absent.evrp")


def test_an_edited_plan_is_completed_or_faulted():
    problem = evrpdsl.load(RANGE)
    good = problem.verify({"routes": [{"stops": ["hub", "plug", "farm", "plug", "hub"]}]})
    assert good.status == "feasible"
    assert good.routes[0].stops[1].battery == pytest.approx(100)
    assert problem.verify({"routes": [{"stops": ["hub", "farm", "hub"]}]}).violations


def test_the_pyomo_model_solves_to_the_same_value():
    from pyomo.contrib.solver.solvers.highs import Highs

    result = Highs().solve(evrpdsl.load(RANGE).to_pyomo(), threads=1)
    assert result.incumbent_objective == pytest.approx(200)


@pytest.mark.parametrize(("weights", "chosen"), [(None, 220), ((1, 3), 340), ((3, 1), 220)])
def test_weights_choose_the_compromise(weights, chosen):
    plan = evrpdsl.load(FRONT).solve(weights=weights, **QUICK)
    assert [point.objectives[0].value for point in plan.front] == pytest.approx([220, 340])
    assert plan.objectives[0].value == pytest.approx(chosen)


@pytest.mark.parametrize("workers", [1, 2])
def test_seed_workers_and_iterations_fix_the_plan(workers):
    problem = evrpdsl.loads(scattered(40))
    first, second = (problem.solve(iterations=200, seed=7, workers=workers) for _ in range(2))
    assert first.routes == second.routes


def test_a_start_is_never_made_worse():
    problem = evrpdsl.loads(scattered(60))
    good = problem.solve(iterations=5000, workers=1)
    again = problem.solve(iterations=1, workers=1, seed=9, start=good)
    assert again.objectives[0].value <= good.objectives[0].value + 1e-9


def test_yesterdays_plan_starts_a_day_with_other_customers():
    yesterday = evrpdsl.loads(scattered(12)).solve(**QUICK)
    today = evrpdsl.loads(scattered(14).replace("customer c3 ", "customer new "))
    plan = today.solve(start=yesterday, **QUICK)
    served = {stop.id for route in plan.routes for stop in route.stops}
    assert plan.status == "feasible"
    assert {"new", "c13"} <= served
    assert "c3" not in served


def test_help_imports_nothing_heavy():
    script = (
        "import sys, evrpdsl.cli.app as app; app.run(['solve', '--help']);"
        "print(sorted({'numpy', 'numba', 'pyomo', 'pint', 'rich', 'lark'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert output.stdout.splitlines()[-1] == "[]"
