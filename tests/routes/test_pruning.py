"""Dominance, completion bounds and reduced costs lose nothing that plain enumeration finds."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pytest

from evrpdsl.language import compile_spec
from evrpdsl.master import integer
from evrpdsl.milp.budget import TimeBudget
from evrpdsl.milp.routes import enumeration, fragments, proof
from evrpdsl.milp.routes.enumeration import RouteFilter, enumerate_routes
from evrpdsl.milp.routes.extension import at_depot
from evrpdsl.milp.routes.graph import build_graphs
from evrpdsl.milp.routes.labels import undominated
from evrpdsl.milp.routes.partitioning import as_partitioning
from evrpdsl.model.problem import Problem
from tests.routes.solving import proved
from tests.routes.specs import KINDS, Kind, random_problem


@contextmanager
def without_dominance() -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enumeration, "undominated", lambda labels, *_: np.ones(len(labels), bool))
        patch.setattr(fragments, "_beats", lambda *_: False)
        yield


def all_routes(problem: Problem) -> set[tuple]:
    """The best routes for each graph, set of items, end and use of limited stations."""
    task = as_partitioning(problem)
    measures = range(len(task.measures))
    wanted = RouteFilter(measures=list(measures), ceilings=np.full(len(measures), np.inf))
    pool = enumerate_routes(list(build_graphs(task, TimeBudget())), wanted, TimeBudget())
    return {
        (number, *route)
        for number, labels in enumerate(columns.labels for columns in pool)
        for route in zip(
            labels.served,
            labels.site,
            labels.tally,
            np.delete(labels.costs, task.per_route, axis=1).sum(axis=1).round(6),
            strict=True,
        )
    }


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        *((kind, seed) for kind in KINDS for seed in range(6)),
        *(("charging", k) for k in range(6, 30)),
    ],
)
def test_dominance_keeps_every_best_route(kind: Kind, seed: int) -> None:
    size = {"periods": 2, "charging": 4}.get(kind, 3)
    problem = random_problem(kind, seed, size, few_charges=True)
    pruned = all_routes(problem)
    with without_dominance():
        assert all_routes(problem) == pruned


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_keep_the_optimum(kind: Kind, seed: int, monkeypatch: pytest.MonkeyPatch) -> None:
    problem = random_problem(kind, seed, size={"periods": 2, "split": 4}.get(kind, 5))
    monkeypatch.setattr(integer, "_FIRST_ROUTES", 1)
    monkeypatch.setattr(enumeration, "_PAIRS_AT_ONCE", 2000)
    bounded = proved(problem)

    monkeypatch.undo()
    monkeypatch.setattr(proof, "complete", lambda *_: None)
    monkeypatch.setattr(integer, "_FIRST_ROUTES", 10**6)
    assert proved(problem) == (pytest.approx(bounded) if bounded else None)


def test_dominance_keeps_the_best_level_at_every_time_and_cost() -> None:
    problem = compile_spec("""
        depot hub { x = 0, y = 0, window = 0..500 }
        customer a { x = 10, y = 0 }
        station plug { x = 5, y = 0, power = 1 }
        fleet van { battery = 100, energy = arc.distance }
    """)
    (graph,) = build_graphs(as_partitioning(problem), TimeBudget())
    random, count = np.random.default_rng(1), 400
    labels = at_depot(graph, np.zeros(0, int))[np.zeros(count, int)]
    labels.served = random.integers(20, size=count)
    labels.costs = random.integers(3, size=(count, 1)).astype(float)
    labels.time, labels.low = random.uniform(0, 20, (2, count))
    labels.high = labels.low + random.uniform(0, 40, count)
    labels.pace = random.choice([0.2, 1, 4], count)
    kept = undominated(labels, graph, [0])

    spare = np.linspace(0, 200, 801)[:, None] - labels.time
    levels = np.where(spare >= 0, np.minimum(labels.low + spare / labels.pace, labels.high), -1)
    for row in np.flatnonzero(~kept):
        peers = (
            kept & (labels.served == labels.served[row]) & (labels.costs <= labels.costs[row]).T[0]
        )
        assert (levels[:, peers].max(axis=1) >= levels[:, row]).all()
    assert kept.sum() < count * 0.7
