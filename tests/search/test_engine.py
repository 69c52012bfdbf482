"""The engine's running totals and journals, against the same plan worked out afresh."""

import numpy as np
import pytest

from evrpdsl import search
from evrpdsl.language import compile_spec
from evrpdsl.model.solution import Monitor, Settings
from evrpdsl.search.annealing import build
from evrpdsl.search.decoding import Decoder
from evrpdsl.search.loading import load_engine
from evrpdsl.search.methods import METHODS
from evrpdsl.search.pace import Pace
from evrpdsl.search.worker import Worker
from evrpdsl.verify import evaluate
from tests.search.problems import SPECS


def state(worker):
    record, used = worker.search, worker.search.slots[: worker.search.route_count]
    return {
        "cost": record.cost,
        "excess": record.excess,
        "absent": sorted(record.absent[: record.absent_count]),
        "bounds": sorted(record.profiles.bound[used]),
        "spare": sorted(record.profiles.spare[used]),
        "vehicles": record.fleet_use.ravel().tolist(),
        "site use": record.site_use.tolist(),
        "site stops": record.site_stops.ravel().tolist(),
        "shipped": record.shipped.ravel().tolist(),
    }


@pytest.fixture(params=SPECS)
def searcher(request):
    return search.prepare(compile_spec(SPECS[request.param]), Settings())


def worked(searcher, method, temperature):
    worker = Worker(searcher.catalogue, searcher.plain_aim, searcher.engine, [7])
    worker.mover = load_engine(METHODS[method].engine, lambda message: None)
    worker.command, worker.search.penalty = METHODS[method].command, 50.0
    first = build(worker, Pace(Settings(), Monitor(), None))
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
    tours = Decoder(searcher.catalogue).solution(best, worker.aim.guides)
    plan = evaluate(searcher.catalogue.problem, tours)
    assert best.feasible
    assert not plan.violations
    assert best.cost <= worker.current().cost + 1e-6 or not worker.current().feasible
    assert np.sum([objective.value for objective in plan.objectives]) == pytest.approx(best.cost)


@pytest.mark.parametrize("method", ["alns", "vns", "sa"])
def test_a_trial_of_some_sites_opens_no_other(method):
    searcher = search.prepare(compile_spec(SPECS["sites"]), Settings())
    worker, _ = worked(searcher, method, temperature=5.0)
    chosen = {0, 1, 2}
    with worker.only_on(chosen):
        build(worker, Pace(Settings(), Monitor(), None))
        goal = worker.search.iterations + 3000
        while worker.search.iterations < goal:
            worker.run(100, 5.0)
            assert set(np.flatnonzero(worker.search.site_use)) <= chosen
