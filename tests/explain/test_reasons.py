"""Reasons after the search, with the brute force standing in for it."""

import re

import pytest

from evrpdsl.explain import explain_failure, explain_unserved
from evrpdsl.model.solution import OUT_OF_TIME_BUILDING, Outcome
from evrpdsl.schedule import verify
from tests.support.brute_force import brute_force
from tests.support.cases import COST, HUB, RANGE, at, van
from tests.support.files import ROOT
from tests.support.specs import Spec, plan_of

APART = (HUB, at("customer a", 10, "window = 0..10"), at("customer b", -10, "window = 0..12"))


def solve(problem, seconds):
    solutions = tuple(optimum.tours for optimum in brute_force(problem, longest_chain=1))
    return Outcome(status="feasible" if solutions else "unknown", solutions=solutions)


def explained(*lines, status="unknown", solve=solve):
    return explain_failure(Spec("\n".join(lines)).compile(), Outcome(status=status), solve, 60)


def remedies(plan):
    found = (re.match(r"A plan exists with (.*) \(?", f"{reason} ") for reason in plan.reasons)
    return [re.sub(r"( \(case.*)?\.$", "", match[1]) for match in found if match]


def test_no_plan_is_no_proof_and_the_nearest_miss_is_shown():
    plan = explained(*APART, van("count = 1"))
    assert (plan.status, plan.objectives) == ("unknown", ())
    assert "no proof" in plan.reasons[0]
    assert len(plan.routes) == len(plan.unserved) == 1
    assert f"leaves out `{plan.unserved[0].id}`" in plan.reasons[1]
    assert remedies(plan) == ["`count` raised by 1", "every `window` closing later by 18"]


def test_no_search_is_begun_after_the_time():
    searched = []

    def slow(problem, seconds):
        searched.append(problem)
        return solve(problem, seconds)

    problem = Spec("\n".join((*APART, van("count = 1")))).compile()
    plan = explain_failure(problem, Outcome(status="unknown"), slow, 2, lambda: len(searched))
    assert len(searched) == 2
    assert remedies(plan) == ["`count` raised by 1"]
    assert "time ran out" in plan.reasons[-1]


def test_a_plan_met_on_the_way_is_returned():
    plan = explained(*APART, van("count = 2"))
    assert (plan.status, plan.objectives[0].value, plan.reasons) == ("feasible", 40, ())


def test_a_proof_is_called_one():
    plan = explained(*APART, van("count = 1"), status="infeasible", solve=None)
    assert plan.status == "infeasible"
    assert plan.reasons == ("No plan exists: the exact method proved it.",)


def test_the_least_easing_of_a_rule():
    plan = explained(
        HUB,
        at("customer a", 10),
        at("customer b", -20),
        van("distance_cost = 1, fixed_cost = 9"),
        "require short: route.distance <= 33 for route",
        "require harmless: count(visit) <= 2 for route",
        COST,
    )
    assert remedies(plan) == ["the limit of `short` eased by 7"]


def test_a_rule_that_has_no_amount_is_dropped():
    rule = "require never: not any(visit.start > 0 for visit) for route"
    assert remedies(explained(HUB, at("customer a", 10), van(), rule)) == ["`never` dropped"]


def test_the_battery_is_narrowed_down_to_what_the_station_leaves():
    lines = (HUB, at("customer a", 50, y=1), at("station s", 30), van(f"{RANGE} = 25"))
    (remedy,) = remedies(explained(*lines))
    assert float(remedy.split()[-1]) == pytest.approx(2 * 401**0.5 - 25, rel=0.03)


def test_limits_that_only_give_way_together():
    heavy = at("customer a", 10, "delivery = 7")
    plan = explained(HUB, heavy, van("capacity = 5, shift = 17"))
    assert plan.reasons[-1].endswith("misses `shift` by 3, `capacity` by 2.")


TWO_AT_ONE_PLUG = (
    at("depot hub", 0, "window = 0..170"),
    *(at(f"customer {name}", 60, "delivery = 8") for name in "ab"),
    at("station s", 60, "power = 1, plugs = 1"),
    van(f"capacity = 10, {RANGE} = 80"),
)
RUSH = "network { traffic = [(0, 50%), (90, 100%)] }"


@pytest.mark.parametrize(
    ("lines", "remedy"),
    [
        (TWO_AT_ONE_PLUG, "`plugs` at `s` raised by 1"),
        ((RUSH, HUB, at("customer a", 10, "window = 0..15"), van()), "no `traffic`"),
        (
            (
                HUB,
                at("customer a", 30),
                van("shift = 70"),
                "break tea { duration = 15, max_driving = 40 }",
            ),
            "the break `tea` dropped",
        ),
        (
            (
                HUB,
                *(at(f"customer c{k}", 9, "delivery = 6") for k in range(3)),
                van("count = 1, capacity = 8, trips = 2"),
            ),
            "`trips` raised by 1",
        ),
    ],
)
def test_the_limits_of_a_day_are_loosened(lines, remedy):
    assert any(found.endswith(remedy) for found in remedies(explained(*lines)))


def test_goods_that_come_too_late():
    late = at("customer a", 10, "release = 50, window = 0..45")
    (remedy,) = (found for found in remedies(explained(HUB, late, van())) if "`release`" in found)
    assert 15 <= float(remedy.split()[-1]) <= 15.5


def test_the_grid_that_the_night_needs():
    """60 kWh in the 21.5 hours from the vans' return to their next start take 2.79 kW."""
    spec = (ROOT / "tests/cases/combined/night_is_too_short.evrp").read_text(encoding="utf-8")
    (remedy,) = (found for found in remedies(explained(spec)) if "`grid`" in found)
    assert remedy.endswith(" kW")
    assert float(remedy.split()[-2]) == pytest.approx(60 / 21.5 - 2, rel=0.03)


def test_the_group_that_stands_in_the_way_is_named():
    areas = (("a", 10, "near"), ("b", 90, "far"))
    customers = (at(f"customer {c}", x, f'prize = 0, area = "{area}"') for c, x, area in areas)
    rule = "require each: count(visit if visit.area == k) == 1 for k in distinct(visit.area)"
    reasons = " ".join(explained(HUB, *customers, van("shift = 50"), rule).reasons)
    assert "`each` dropped" in reasons and '"far"' in reasons


def test_a_run_too_short_for_a_first_plan_blames_no_limit():
    problem = Spec("\n".join((*APART, van("count = 1")))).compile()
    outcome = Outcome(status="unknown", stopped=OUT_OF_TIME_BUILDING)
    (reason,) = explain_failure(problem, outcome, solve, 60).reasons
    assert "longer --time" in reason


def test_impossible_is_told_from_not_worth_it():
    problem = Spec(
        "\n".join(
            (
                HUB,
                at("customer served", 10, "delivery = 6"),
                at("customer heavy", 10, "delivery = 11, prize = 99"),
                at("customer far", 30, "prize = 15"),
                at("customer crowded_out", 5, "delivery = 6, prize = 99"),
                at("customer warm", 45, "prize = 999"),
                van("capacity = 10, count = 1, distance_cost = 1"),
                "require fresh: visit.start <= 40 for visit",
                COST,
            )
        )
    ).compile()
    plan = explain_unserved(problem, verify(problem, plan_of("hub served hub")))
    heavy, far, crowded_out, warm = (unserved.reason for unserved in plan.unserved)
    assert heavy == "impossible: its delivery of 11 exceeds the capacity of `van`, 10"
    assert far == "not worth it: the best way found to serve it would raise `cost` by 25"
    assert crowded_out.startswith("no room") and crowded_out.endswith("`capacity` or `count`")
    assert warm.startswith("perhaps impossible") and "45 must be at most 40" in warm
