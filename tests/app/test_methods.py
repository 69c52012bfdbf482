"""How `auto` and `exact` share a run between the back ends."""

import threading
from types import SimpleNamespace

import pytest

import evrpdsl
from evrpdsl import milp, search
from evrpdsl.cli.progress import describe
from evrpdsl.language import compile_spec
from evrpdsl.model.solution import Monitor, Outcome, Progress, Step, Tour
from evrpdsl.run.options import Options
from evrpdsl.run.pipeline import solve
from tests.app.helpers import FARM, RANGE, scattered


def refusing(message):
    def refuse(*arguments):
        raise evrpdsl.SpecError.at(None, message)

    return refuse


def test_auto_proves_a_tiny_problem():
    plan = evrpdsl.load(RANGE).solve(time=60, workers=1)
    assert (plan.status, plan.gap, plan.bound) == ("optimal", 0, pytest.approx(200))
    assert set(plan.times) == {"reading", "compiling", "solving"}


def test_auto_says_when_its_proof_fails(monkeypatch):
    monkeypatch.setattr(milp, "worth_trying", lambda problem, seconds: True)
    monkeypatch.setattr(milp, "solve", lambda *arguments: Outcome(status="unknown"))
    plan = evrpdsl.load(RANGE).solve(workers=1)
    assert plan.status == "feasible"
    assert "not reached" in plan.notes[-1]


@pytest.mark.parametrize(("limit", "most"), [(5, 1.5), (60, 50)])
def test_a_proof_leaves_the_search_its_time(monkeypatch, limit, most):
    offered = []

    def attempt(problem, settings, monitor, start):
        offered.append(settings.seconds)
        return Outcome(status="optimal", solutions=(start,))

    monkeypatch.setattr(milp, "solve", attempt)
    evrpdsl.load(RANGE).solve(time=limit, workers=1)
    assert 0 < offered[0] <= most


def test_an_exact_run_has_a_bound_though_the_solver_gave_none(monkeypatch):
    monkeypatch.setattr(milp, "solve", lambda *arguments: Outcome(status="unknown"))
    plan = evrpdsl.load(RANGE).solve(method="exact", iterations=50, workers=1)
    assert plan.status == "feasible"
    assert 0 < plan.bound <= 200
    assert plan.gap == pytest.approx(1 - plan.bound / 200)


@pytest.mark.parametrize(
    ("spec", "limit"), [(FARM, {"iterations": 50}), (scattered(150), {"time": 0.3})], ids=["a", "b"]
)
def test_counted_runs_and_large_problems_are_left_to_the_search(monkeypatch, spec, limit):
    monkeypatch.setattr(milp, "solve", lambda *arguments: pytest.fail("the MILP was tried"))
    assert evrpdsl.loads(spec).solve(workers=1, **limit).method == "alns"


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_milp_alone_solves_what_the_kernel_refuses(monkeypatch, method):
    monkeypatch.setattr(search, "prepare", refusing("no kernel"))
    plan = evrpdsl.load(RANGE).solve(method=method)
    assert (plan.status, plan.method) == ("optimal", "exact")


def test_the_search_alone_solves_what_the_milp_refuses(monkeypatch):
    monkeypatch.setattr(milp, "solve", refusing("not linear"))
    problem = evrpdsl.load(RANGE)
    plan = problem.solve(workers=1)
    assert plan.status == "feasible"
    assert "not linear" in plan.notes[-1]
    with pytest.raises(evrpdsl.SpecError, match="not linear"):
        problem.solve(method="exact", workers=1)


def test_both_refusals_are_told(monkeypatch):
    monkeypatch.setattr(search, "prepare", refusing("no kernel"))
    monkeypatch.setattr(milp, "solve", refusing("not linear"))
    with pytest.raises(evrpdsl.SpecError, match=r"no kernel\n.*not linear"):
        evrpdsl.load(RANGE).solve()


def test_a_failed_search_is_no_proof_and_says_what_would_help(monkeypatch):
    # Two vans hold 20 in all, but 6, 6 and 6 cannot be packed into them.
    monkeypatch.setattr("evrpdsl.explain.proofs", lambda problem: [])
    lines = [f"customer c{k} {{ x = {k}, y = 1, delivery = 6 }}" for k in range(3)]
    spec = "\n".join([*lines, "depot d { x = 0, y = 0 }", "fleet v { count = 2, capacity = 10 }"])
    plan = evrpdsl.loads(spec).solve(method="alns", iterations=200, workers=1)
    assert (plan.status, len(plan.unserved)) == ("unknown", 1)
    assert any("`capacity` raised by 2" in reason for reason in plan.reasons)


def test_routes_that_are_tied_together_get_one_schedule(monkeypatch):
    spec = """depot d { x = 0, y = 0 }
        customer c { x = 30, y = 0 }
        fleet v { speed = [1, 2] }
        minimize max(route.duration for route)"""
    slow = (Tour(0, (Step(0), Step(1, speed=1.0), Step(0, speed=1.0))),)
    searcher = SimpleNamespace(run=lambda *_: Outcome(status="feasible", solutions=(slow,)))
    monkeypatch.setattr(search, "prepare", lambda *_: searcher)
    assert evrpdsl.loads(spec).solve(iterations=1).objectives[0].value == pytest.approx(30)


@pytest.mark.parametrize(
    ("objective", "leaves"), [("total.distance", 570), ("sum(route.start for route)", 420)]
)
def test_a_driver_waits_at_home_where_that_costs_nothing(objective, leaves):
    spec = f"""network {{ speed = 60 km/h }}
        depot d {{ x = 0 km, y = 0 km, window = 07:00..18:00 }}
        customer c {{ x = 30 km, y = 0 km, window = 10:00..11:00 }}
        fleet v {{}}
        minimize {objective}"""
    plan = evrpdsl.loads(spec).solve(iterations=5, workers=1)
    assert plan.routes[0].stops[0].start == pytest.approx(leaves)


def test_both_bounds_are_shown_and_kept_whichever_step_found_them(monkeypatch):
    def proving(problem, settings, monitor, start):
        monitor.progress(Progress(seconds=0.0, bound=150.0))
        return Outcome(status="unknown", bound=150.0)

    monkeypatch.setattr(milp, "solve", proving)
    monkeypatch.setattr(milp, "worth_trying", lambda problem, seconds: True)
    problem, shown = compile_spec(FARM), []
    plan = solve(problem, Options(time=0.6, workers=1), Monitor(progress=shown.append))
    since = shown[[each.bound for each in shown].index(150) :]
    lines = {describe(each, problem.objectives).partition(": ")[2] for each in since}
    assert (len(since) > 1, lines) == (True, {"distance 200, bound 150, gap 25.00%"})
    assert (plan.bound, plan.gap) == (150, 0.25)


@pytest.mark.parametrize("step", ["search", "proof"])
def test_an_interrupted_exact_run_has_a_bound(monkeypatch, step):
    caller = Monitor()

    def searching(settings, monitor, start):
        if step == "search":
            caller.stop.set()
        return Outcome(status="feasible", solutions=((Tour(0, tuple(map(Step, (0, 1, 0)))),),))

    def proving(problem, settings, monitor, start):
        monitor.progress(Progress(seconds=0.0, bound=119.0))
        caller.stop.set()
        over.wait()

    over = threading.Event()
    monkeypatch.setattr(search, "prepare", lambda *_: SimpleNamespace(run=searching))
    monkeypatch.setattr(milp, "solve", proving)
    monkeypatch.setattr(milp, "quick_bound", lambda problem: 60.0)
    plan = solve(compile_spec(FARM, params={"size": "120"}), Options(method="exact"), caller)
    over.set()
    assert (plan.stopped, plan.bound) == ("interrupted", 60 if step == "search" else 119)
