"""Starts, stops, limits and the edge of the class."""

import pytest

from evrpdsl.language import compile_spec
from evrpdsl.milp import routes
from evrpdsl.milp.routes import limits
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor, Progress, Settings, Solution, Step, Tour
from tests.routes.solving import proved, verified_values
from tests.routes.specs import KINDS, Kind, random_problem

SITES = """
depot hub { x = 0, y = 0 }
customer a { x = 10, y = 0, window = 5..500 }
customer b { x = 20, y = 0 }
customer c { x = 30, y = 0 }
station plug { x = 15, y = 0, power = 1 }
"""
VAN = "fleet van { battery = 100, energy = arc.distance }"


def line(*more: str) -> Problem:
    return compile_spec("\n".join([SITES, *more]))


def tours(problem: Problem, *stops: str) -> Solution:
    visits = (["hub", *each.split(), "hub"] for each in stops)
    return tuple(Tour(0, tuple(Step(problem.index[name]) for name in each)) for each in visits)


def test_improves_on_a_poor_start_with_a_rising_bound() -> None:
    problem, seen = line(VAN), []
    start = tours(problem, "a", "b", "c")
    outcome = routes.solve(problem, Settings(), Monitor(progress=seen.append), start)
    assert outcome and outcome.status == "optimal"
    assert [step.objectives for step in outcome.history] == [(120,), (60,)]
    bounds = [step.bound for step in seen if step.bound is not None]
    assert bounds == sorted(bounds) and bounds[-1] == 60


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_takes_its_own_plan_as_a_start(kind: Kind, seed: int) -> None:
    problem = random_problem(kind, seed, size=2 if kind == "periods" else 3)
    first = routes.solve(problem, Settings(), Monitor(), None)
    assert first
    again = proved(problem, next(iter(first.solutions), None))
    assert again == (pytest.approx(first.values[0]) if first.values else None)


def test_a_stop_keeps_the_start_and_claims_no_proof() -> None:
    problem, monitor = line(VAN), Monitor()

    def stop(progress: Progress) -> None:
        monitor.stop.set()

    monitor.progress = stop
    outcome = routes.solve(problem, Settings(), monitor, tours(problem, "a", "b c"))
    assert outcome and (outcome.status, outcome.stopped) == ("feasible", "interrupted")
    assert verified_values(problem, outcome) == (80,)
    assert outcome.bound is not None and outcome.bound <= 60


def test_no_time_is_no_proof() -> None:
    outcome = routes.solve(line(VAN), Settings(seconds=0), Monitor(), None)
    assert outcome and (outcome.status, outcome.stopped) == ("unknown", "time limit")


def test_leaves_a_start_that_breaks_a_rule_to_the_compact_model() -> None:
    problem = line(VAN)
    assert routes.solve(problem, Settings(), Monitor(), tours(problem, "a b")) is None


@pytest.mark.parametrize("limit", ["MOST_LABELS", "MOST_WAITING_LABELS", "MOST_COLUMNS"])
def test_gives_up_at_a_size_limit(limit: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(limits, limit, 0)
    assert routes.solve(line(VAN), Settings(), Monitor(), None) is None


@pytest.mark.parametrize(
    "lines",
    [
        ("fleet van { speed = 1..2 }",),
        ("fleet van { shift = 100 }",),
        (VAN, "minimize max(route.distance for route)"),
        (VAN, "minimize total.distance + total.charging_time"),
        (VAN, "minimize total.distance versus total.vehicles"),
        (VAN, "require visit.battery >= 20 for visit"),
        (VAN, "resource r { start = 0, arc = r + arc.time }", "require r <= 50 for visit"),
        (VAN, "minimize sum(site.visits * site.visits for site)"),
    ],
)
def test_does_not_apply_where_it_would_not_be_exact(lines: tuple[str, ...]) -> None:
    problem = line(*lines)
    assert not routes.applies(problem)
    assert routes.solve(problem, Settings(), Monitor(), None) is None


def test_gives_up_where_being_later_pays() -> None:
    problem = line("fleet van { departure = 0 }", "maximize total.duration")
    assert routes.solve(problem, Settings(), Monitor(), None) is None
