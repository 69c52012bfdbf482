"""The one way to HiGHS, on programs solved by hand."""

import math

import numpy as np
import pytest

from evrpdsl.highs import Model, Refused, Sparse


def covering():
    """Three jobs, and a route of cost 2 for each pair: half of each route, or two whole ones."""
    model = Model()
    model.add_rows(np.ones(3), math.inf)
    model.add_columns([2, 2, 2], entries=Sparse.of_dense([[1, 1, 0], [0, 1, 1], [1, 0, 1]]))
    return model


def market_split():
    """A few rows of Cornuejols and Dawande's kind, which take branch and bound hours."""
    weights = np.random.default_rng(1).integers(0, 100, (6, 50))
    model = Model()
    model.add_columns(np.zeros(50), 0, 1, whole=True)
    model.add_columns(np.ones(12))
    halves = weights.sum(axis=1) // 2
    model.add_rows(halves, halves, Sparse.of_dense(np.hstack([weights, np.eye(6), -np.eye(6)])))
    return model


@pytest.mark.parametrize("stop", [None, lambda: False])
def test_columns_and_rows_come_and_go(stop):
    model = covering()
    relaxed = model.solve(stop=stop)
    assert (relaxed.status, relaxed.value, *relaxed.duals) == ("optimal", 3, 1, 1, 1)
    assert model.add_columns([2.5], entries=Sparse.of([{0: 1, 1: 1, 2: 1}])) == range(3, 4)
    assert model.solve(stop=stop).value == 2.5
    model.set_bounds(0, 0, [3])
    assert model.solve(stop=stop).reduced_costs[3] == -0.5
    model.delete_columns([3])
    model.set_whole(True)
    model.set_offset(10)
    assert model.solve(stop=stop, start={0: 1, 1: 1}).value == 14
    assert model.solve(stop=stop, relax=True).value == 13
    (row,) = model.add_rows(-math.inf, 1, Sparse.of_dense([1, 1, 1]))
    assert model.solve(stop=stop).status == "infeasible"
    model.set_row_bounds(3, 3, [row])
    model.set_costs([5], [1])
    assert model.solve(stop=stop).value == 16


def test_a_model_without_columns_is_judged_by_its_rows():
    model = Model()
    model.add_rows(0, 1)
    assert model.solve().status == "optimal"
    model.add_rows(1, 2)
    assert model.solve().status == "infeasible"


def test_numbers_beyond_the_solver_prove_nothing():
    with pytest.raises(Refused):
        covering().add_rows(0, 1, Sparse.of([{0: 1e16}]))
    with pytest.raises(Refused):
        covering().set_costs(math.nan)
    model = covering()
    model.add_rows(1, math.inf, Sparse.of([{0: 1e-10}]))  # met by 1e10, but HiGHS drops the entry
    assert model.solve().status == "unknown"


def test_a_stop_keeps_the_best_point_and_the_model_goes_on():
    model, seen = market_split(), []
    for _ in range(2):
        seen.clear()
        result = model.solve(stop=lambda: any(seen), progress=lambda best, _: seen.append(best))
        assert result.status == "feasible"
        assert result.point[50:].sum() == pytest.approx(result.value)
        assert result.value <= seen[-1]
