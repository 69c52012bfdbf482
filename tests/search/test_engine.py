"""The engine's running totals and journals, against the same plan worked out afresh."""

import numpy as np
import pytest

from evrpdsl import search
from evrpdsl.language import compile_spec
from evrpdsl.model.solution import Monitor, Settings
from evrpdsl.search.engine.records import Search
from evrpdsl.search.methods.annealing import build
from evrpdsl.search.methods.table import METHODS
from evrpdsl.search.solutions.decoding import Decoder
from evrpdsl.search.workers.budget import Budget
from evrpdsl.search.workers.worker import SearchWorker
from evrpdsl.verify import evaluate
from tests.search.problems import SPECS


def state(worker):
    record, used = worker.search, worker.search.slots[: worker.search.route_count]
    return {
        "cost": record.cost,
        "excess": record.excess,
        "absent": sorted(record.absent[: record.absent_count]),
        "bounds": sorted(record.bounds.bound[used]),
        "spare": sorted(record.bounds.spare[used]),
        "vehicles": record.fleet_use.ravel().tolist(),
        "site use": record.site_use.tolist(),
        "site stops": record.site_stops.ravel().tolist(),
        "shipped": record.shipped.ravel().tolist(),
    }


@pytest.fixture(params=SPECS)
def searcher(request):
    return search.prepare(compile_spec(SPECS[request.param]), Settings())


def worked(searcher, method, temperature):
    worker = SearchWorker(
        searcher.instance, searcher.plain_weighting, [7], 0, METHODS[method].moves
    )
    worker.search.penalty = 50.0
    first = build(worker, Budget(Settings(), Monitor(), None))
    worker.search.vehicle_price[0] = 3.0  # it steers the search, and is no cost of the plan
    while worker.search.iterations < 1500:
        worker.run(500, temperature)
    return worker, first


@pytest.mark.parametrize("method", ["alns", "vns", "sa"])
def test_the_running_totals_are_those_of_the_plan(searcher, method):
    worker, first = worked(searcher, method, temperature=5.0)
    running, current = state(worker), worker.current()
    assert current.links != first.links
    worker.adopt(current.routes)
    for name, afresh in state(worker).items():
        assert running[name] == pytest.approx(afresh, abs=1e-5), name


@pytest.mark.parametrize("method", ["alns", "vns", "sa"])
def test_the_journal_leads_back_to_the_best_plan(searcher, method):
    worker, _ = worked(searcher, method, temperature=15.0)
    best = worker.best()
    tours = Decoder(searcher.instance).tours(best, worker.weighting.route_weights)
    plan = evaluate(searcher.instance.problem, tours)
    assert best.feasible
    assert not plan.violations
    assert best.cost <= worker.current().cost + 1e-6 or not worker.current().feasible
    assert np.sum([objective.value for objective in plan.objectives]) == pytest.approx(best.cost)


def test_the_plain_engine_takes_the_same_steps_as_the_whole_one(searcher, monkeypatch):
    first, _ = worked(searcher, "alns", temperature=5.0)
    monkeypatch.setattr(Search, "is_plain", lambda search: False)
    second, _ = worked(searcher, "alns", temperature=5.0)
    assert state(first) == state(second)


@pytest.mark.parametrize("method", ["alns", "vns", "sa"])
def test_a_trial_of_some_sites_opens_no_other(method):
    searcher = search.prepare(compile_spec(SPECS["sites"]), Settings())
    worker, _ = worked(searcher, method, temperature=5.0)
    chosen = {0, 1, 2}
    with worker.only_on(chosen):
        build(worker, Budget(Settings(), Monitor(), None))
        goal = worker.search.iterations + 3000
        while worker.search.iterations < goal:
            worker.run(100, 5.0)
            assert set(np.flatnonzero(worker.search.site_use)) <= chosen
