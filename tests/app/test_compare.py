import math

import pytest

from evrpdsl.model.plan import Plan, Value
from evrpdsl.study.indicators import indicators
from evrpdsl.study.searches import best_run
from tests.app.helpers import run


def front(*points, names=("cost", "delay"), maximize=False):
    plans = tuple(
        Plan(status="feasible", objectives=(Value(names[0], a), Value(names[1], b, "", maximize)))
        for a, b in points
    )
    return Plan(status="feasible", objectives=plans[0].objectives, front=plans)


def test_indicators_worked_by_hand():
    # Scaled, the fronts are (0, 1), (0.5, 0.5), (1, 0) and (0, 1), (0.75, 0.5).
    whole, part, empty = indicators([[(0, 10), (2, 5), (4, 0)], [(0, 10), (3, 5)], []])
    assert whole.hypervolume == pytest.approx((0.5 * 0.1 + 0.5 * 0.6 + 0.1 * 1.1) / 1.21)
    assert part.hypervolume == pytest.approx((0.75 * 0.1 + 0.35 * 0.6) / 1.21)
    assert (whole.share, part.share) == (1, pytest.approx(1 / 3))
    assert (whole.spread, part.spread) == pytest.approx((math.sqrt(2), math.hypot(0.75, 0.5)))
    assert (whole.spacing, empty) == (0, None)


def test_spacing_of_uneven_gaps():
    (measured,) = indicators([[(0, 4), (1, 3), (4, 0)]])  # gaps as 1 to 3
    assert measured.spacing == pytest.approx(0.5)


def test_a_maximized_objective_is_turned_round():
    front((1, 9), maximize=True).save("high.json")
    front((1, 2), maximize=True).save("low.json")
    high, low = run("compare", "high.json", "low.json", "--json").json["plans"]
    assert (high["share"], low["share"]) == (1, 0)


def test_fronts_plans_and_failures_side_by_side():
    front((1, 9), (5, 2)).save("front.json")
    front((3, 3)).front[0].save("plan.json")
    Plan(status="infeasible").save("none.json")
    code, out, _ = run("compare", "front.json", "plan.json", "none.json")
    (share,) = (line for line in out.splitlines() if line.startswith("share"))
    assert (code, share.split()[-3:]) == (0, ["66.7%", "33.3%", "-"])


def test_fronts_of_other_objectives_are_refused():
    front((1, 2)).save("a.json")
    front((1, 2), names=("cost", "energy")).save("b.json")
    code, _, err = run("compare", "a.json", "b.json")
    assert (code, "energy" in err) == (2, True)


def test_independent_runs_give_their_joint_front():
    runs = [front((0, 10), (5, 5)), Plan(status="unknown"), front((4, 4), (10, 0))]
    best = best_run(runs, (1, 1), versus=True)
    assert [plan.objectives[0].value for plan in best.front] == [0, 4, 10]
    assert best.objectives[0].value == 4
