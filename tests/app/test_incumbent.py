"""No claim of a back end reaches the user unless the verifier bears it out."""

import pytest

from evrpdsl.language import compile_spec
from evrpdsl.model.solution import Outcome, Step, Tour
from evrpdsl.run.incumbent import Incumbent
from evrpdsl.run.ranking import best_of, compromise
from tests.app.helpers import FARM

PROBLEM = compile_spec(FARM, params={"size": "110"})


def through(*ids):
    return (Tour(0, tuple(Step(PROBLEM.index[name]) for name in ("hub", *ids, "hub"))),)


STRANDED, BEST, LONGER = through("farm"), through("plug", "farm"), through("plug", "farm", "plug")


def after(*outcomes):
    incumbent = Incumbent(PROBLEM)
    for outcome in outcomes:
        incumbent.add(outcome)
    return incumbent


def shown(*outcomes):
    plan = after(*outcomes).plan([1.0])
    return plan.status, round(plan.objectives[0].value), plan.bound


def test_a_proof_that_agrees_is_kept():
    proof = Outcome(status="optimal", solutions=(BEST,), values=((160.0,),), bound=160.0)
    assert shown(Outcome(status="feasible", solutions=(LONGER,)), proof) == ("optimal", 160, 160)


def test_a_broken_plan_is_no_plan():
    incumbent = after(Outcome(status="optimal", solutions=(STRANDED,), values=((120.0,),)))
    assert (incumbent.status, incumbent.best, incumbent.partial) == ("unknown", [], STRANDED)


def test_the_first_sound_fallback_replaces_a_broken_plan():
    outcome = Outcome(status="optimal", solutions=(STRANDED,), fallbacks=(STRANDED, LONGER, BEST))
    assert shown(outcome) == ("feasible", 200, None)


def test_a_proof_of_another_value_is_dropped():
    proof = Outcome(status="optimal", solutions=(BEST,), values=((150.0,),), bound=150.0)
    assert shown(proof) == ("feasible", 160, None)


@pytest.mark.parametrize(
    "claim",
    [Outcome(status="infeasible"), Outcome(status="optimal", solutions=(LONGER,), bound=200.0)],
    ids=["infeasible", "optimal"],
)
def test_a_plan_in_hand_refutes_a_proof(claim):
    assert shown(Outcome(status="feasible", solutions=(BEST,)), claim) == ("feasible", 160, None)


def test_the_gap_follows_a_later_improvement():
    exact = Outcome(status="feasible", solutions=(LONGER,), bound=120.0)
    plan = after(exact, Outcome(status="feasible", solutions=(BEST,))).plan([1.0])
    assert (plan.bound, plan.gap) == (120, pytest.approx(0.25))


def test_the_stronger_of_two_bounds_is_shown():
    incumbent = after(Outcome(status="feasible", solutions=(BEST,), bound=120.0))
    incumbent.tighten(100.0)
    assert incumbent.plan([1.0]).bound == 120
    incumbent.tighten(140.0)
    assert incumbent.plan([1.0]).bound == 140


def test_ranked_and_pareto_order():
    points = [(2.0, 9.0), (3.0, 1.0), (2.0 + 1e-9, 8.0), (3.0, 1.0), (4.0, 5.0)]
    assert best_of(points, versus=False) == [2]
    assert best_of(points, versus=True) == [1, 2]


def test_the_compromise_scales_by_range_and_breaks_ties_by_the_first_objective():
    assert compromise([(0, 1000), (3, 400), (10, 0)], (1, 1)) == 1
    assert compromise([(10, 0), (0, 1000)], (1, 1)) == 1
    assert compromise([(0, 7, 9), (5, 7, 0)], (1, 100, 2)) == 1


def test_another_schedule_wins_a_tie_and_refutes_a_proof_that_it_beats():
    incumbent = after(Outcome(status="optimal", solutions=(BEST,)))
    incumbent.prefer([STRANDED, through("farm", "plug")])
    assert (incumbent.status, incumbent.start) == ("optimal", through("farm", "plug"))
    incumbent = after(Outcome(status="optimal", solutions=(LONGER,)))
    incumbent.prefer([BEST])
    assert (incumbent.status, incumbent.start) == ("feasible", BEST)


def test_an_improvement_must_do_more_than_tie():
    incumbent = after(Outcome(status="feasible", solutions=(LONGER,)))
    incumbent.improve([STRANDED, BEST])
    incumbent.improve([through("farm", "plug")])
    assert incumbent.start == BEST


def test_a_front_whose_nights_take_too_long_keeps_its_first_plan(monkeypatch):
    def scheduled(problem, tours, seconds, estimates=()):
        return BEST if seconds > 1 else STRANDED

    monkeypatch.setattr("evrpdsl.run.incumbent.settled", scheduled)
    monkeypatch.setattr("evrpdsl.run.incumbent.is_unsettled", lambda problem, tours: True)
    incumbent = Incumbent(PROBLEM)
    incumbent.add(Outcome(status="feasible", solutions=(LONGER,) * 9), seconds=0.0)
    assert (len(incumbent.best), incumbent.partial) == (1, None)
    assert ["time ran out" in note for note in incumbent.notes] == [True]
