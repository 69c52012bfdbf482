"""Whole runs: what each method promises, whatever the problem."""

import gc
import math
import threading

import pytest

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.solution import OUT_OF_TIME_BUILDING, Monitor, Step, Tour
from evrpdsl.search.workers.worker import SearchWorker
from evrpdsl.verify import evaluate
from tests.search.problems import DEPOT, SPECS, capacitated, customers, run


def values(problem, solution):
    plan = evaluate(problem, solution)
    assert not plan.violations
    return tuple(objective.value for objective in plan.objectives)


@pytest.mark.parametrize("method", ["alns", "ga"])
@pytest.mark.parametrize("name", SPECS)
def test_two_workers_repeat_a_verified_plan_exactly(name, method):
    problem, outcome = run(SPECS[name], method=method, iterations=6000, workers=2)
    assert values(problem, outcome.solutions[0]) == pytest.approx(outcome.values[0])
    assert (
        run(SPECS[name], method=method, iterations=6000, workers=2)[1].solutions
        == outcome.solutions
    )


def test_a_population_with_recombination_repeats_exactly():
    runs = [run(SPECS["sites"], iterations=150_000, seed=3) for _ in range(2)]
    assert runs[0][1].solutions == runs[1][1].solutions
    assert values(runs[0][0], runs[0][1].solutions[0]) == pytest.approx(runs[0][1].values[0])


def test_workers_that_share_the_routes_beat_one_with_the_same_iterations_each():
    def mean_cost(workers):
        runs = (run(capacitated(600), iterations=8000, seed=k, workers=workers) for k in range(3))
        return sum(outcome.values[0][0] for _, outcome in runs) / 3

    assert mean_cost(2) < mean_cost(1)


@pytest.mark.parametrize("method", ["alns", "vns", "sa", "ga"])
def test_customers_on_a_circle_are_visited_in_order(method):
    corners = [
        (50 + 40 * math.cos(k * math.pi / 15), 40 * math.sin(k * math.pi / 15)) for k in range(30)
    ]
    lines = [
        f"{'customer' if k else 'depot'} s{k} {{ x = {x:.9f}, y = {y:.9f} }}"
        for k, (x, y) in enumerate(corners)
    ]
    _, outcome = run("\n".join([*lines, "fleet van {}"]), method=method, iterations=3000)
    assert outcome.values[0][0] == pytest.approx(30 * 80 * math.sin(math.pi / 30))


def test_the_fleet_shrinks_to_a_perfect_packing():
    sizes = [51, 26, 23, 27, 27, 23, 23] * 4  # 51 + 26 + 23 and 27 + 27 + 23 + 23 each fill a van
    text = DEPOT + customers(len(sizes), lambda chance, k: f"delivery = {sizes[k]}")
    text += "fleet van { capacity = 100 }\nminimize total.vehicles then total.distance"
    assert run(text, iterations=30_000)[1].values[0][0] == 8


def test_an_idle_vehicle_that_is_paid_for_anyway_is_put_to_work():
    text = """depot hub { x = 0, y = 0 }
    customer a { x = 10, y = 0, delivery = 1 }
    station s { x = 5, y = 0 }
    fleet van {
      count = 1..2, battery = 12, energy = arc.distance, fixed_cost = 20, distance_cost = 1
    }
    fleet truck { fixed_cost = 11, distance_cost = 0.5 }
    minimize total.cost"""
    assert run(text, iterations=500)[1].values == ((40.0,),)


def test_a_route_that_is_possible_only_whole_is_found():
    corners = "depot hub { x = 0, y = 0, rank = 0 }\n" + customers(
        5, lambda _, k: f"rank = {k + 1}"
    )
    one_way = "require arc.to.rank == (arc.from.rank + 1 if arc.from.rank < 5 else 0) for arc"
    _, outcome = run(f"{corners}fleet van {{}}\n{one_way}", iterations=20_000)
    assert [step.site for step in outcome.solutions[0][0].steps] == [0, 1, 2, 3, 4, 5, 0]


def test_a_start_is_never_made_worse():
    _, good = run(capacitated(60), iterations=20_000)
    _, again = run(capacitated(60), start=good.solutions[0], iterations=1, seed=5)
    assert again.values[0][0] <= good.values[0][0] + 1e-9


def test_a_start_that_repeats_overloads_and_forgets_customers_is_mended():
    start = (
        Tour(0, tuple(map(Step, [0, *range(1, 50), 0]))),
        Tour(0, tuple(map(Step, [0, 1, 2, 2, 0]))),
    )
    problem, outcome = run(capacitated(60), start=start, iterations=10)
    assert values(problem, outcome.solutions[0]) == pytest.approx(outcome.values[0])


def test_without_a_plan_the_nearest_miss_leaves_out_as_few_as_it_can():
    text = (
        DEPOT
        + customers(5, lambda chance, k: "delivery = 10")
        + "fleet van { count = 1, capacity = 30 }"
    )
    _, outcome = run(text, iterations=2000)
    assert (outcome.status, outcome.solutions) == ("unknown", ())
    assert [len(tour.steps) for tour in outcome.partial] == [5]


def test_a_request_to_stop_keeps_the_best_plan():
    stop = threading.Event()
    monitor = Monitor(stop, lambda progress: progress.iterations and stop.set())
    problem, outcome = run(capacitated(260), monitor=monitor, seconds=600, workers=2)
    assert outcome.stopped == "interrupted"
    assert values(problem, outcome.solutions[0]) == pytest.approx(outcome.values[0])


VERSUS = (
    DEPOT
    + customers(25, lambda chance, k: f"delivery = 3, due = {chance.randint(40, 120)}")
    + "fleet van { capacity = 40 }\nminimize total.distance versus total.lateness"
)


@pytest.mark.parametrize("method", ["nsga2", "mopso"])
def test_a_front_is_sorted_verified_undominated_and_repeatable(method):
    problem, outcome = run(VERSUS, method=method, iterations=20_000, workers=2)
    front = [values(problem, solution) for solution in outcome.solutions]
    distances, delays = zip(*front, strict=True)
    assert len(front) > 10
    assert list(distances) == sorted(set(distances))
    assert list(delays) == sorted(set(delays), reverse=True)
    assert (
        run(VERSUS, method=method, iterations=20_000, workers=2)[1].solutions == outcome.solutions
    )


@pytest.mark.parametrize(
    ("text", "method", "advice"), [(VERSUS, "vns", "nsga2"), (capacitated(3), "mopso", "alns")]
)
def test_a_method_that_does_not_fit_the_objective_names_those_that_do(text, method, advice):
    with pytest.raises(SpecError, match=advice):
        run(text, method=method, iterations=1)


@pytest.mark.parametrize(("text", "method"), [(capacitated(30), "alns"), (VERSUS, "nsga2")])
def test_a_run_frees_its_workers_without_the_garbage_collector(text, method):
    def workers():
        return sum(type(thing) is SearchWorker for thing in gc.get_objects())

    run(text, method=method, iterations=1)  # compiling leaves cycles of its own
    gc.collect()
    gc.disable()
    try:
        before = workers()
        run(text, method=method, iterations=300)
        assert workers() == before
    finally:
        gc.enable()


def test_a_limit_that_cuts_the_first_plan_short_is_named_as_the_cause(monkeypatch):
    monkeypatch.setattr("evrpdsl.search.setup.defaults.BATCH_EFFORT", 1)
    monkeypatch.setattr("evrpdsl.search.workers.budget._GRACE", 0.0)
    _, outcome = run(capacitated(60), seconds=1e-9)
    assert (outcome.status, outcome.stopped) == ("unknown", OUT_OF_TIME_BUILDING)


@pytest.mark.parametrize("name", SPECS)
def test_a_matrix_too_large_to_reorder_gives_a_verified_plan(name, monkeypatch):
    monkeypatch.setattr("evrpdsl.search.setup.instance._MOST_REORDERED", 0)
    problem, outcome = run(SPECS[name], iterations=300)
    assert values(problem, outcome.solutions[0]) == pytest.approx(outcome.values[0])
