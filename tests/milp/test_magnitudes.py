"""Large and tiny numbers give the plan that moderate ones give, or no proof."""

import random
import shutil

import pyomo.environ as pyo
import pytest

from evrpdsl import milp
from evrpdsl.milp import compact, other_solvers
from evrpdsl.milp.rescaling import BEYOND_TOLERANCES
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.solution import Monitor, Settings
from tests.milp.helpers import HUB, optimum, scattered, solved, spec

UNIX = 1_800_000_000


def timed(seed, objective, origin=0, unit=1, depot_window=True, rule=""):
    dice = random.Random(seed)

    def window(opens, length):
        return f"window = {origin + opens * unit}..{origin + (opens + length) * unit}"

    customers = [
        f"customer c{k} {{ x = {dice.randint(-30, 30) * unit}, y = {dice.randint(-30, 30) * unit},"
        f" delivery = {dice.randint(3, 8)}, service = {5 * unit},"
        f" due = {origin + dice.randint(100, 160) * unit}, {window(dice.randint(100, 180), 60)} }}"
        for k in range(4)
    ]
    return spec(
        f"depot hub {{ x = 0, y = 0, {window(0, 1000) if depot_window else ''} }}",
        *customers,
        f"station s {{ x = {5 * unit}, y = {5 * unit}, power = 2 }}",
        f"fleet van {{ capacity = 14, battery = {95 * unit}, energy = arc.distance }}",
        rule.format(t=origin + 190 * unit),
        f"minimize {objective}",
    )


SPANS = "total.distance + 0.1 * total.duration + total.lateness"


@pytest.mark.parametrize(
    ("objective", "origins", "changes"),
    [
        (SPANS, 0, {}),
        (SPANS, 0, {"depot_window": False}),
        (SPANS, 0, {"rule": "prefer visit.start <= {t} for visit costs 9"}),
        (SPANS, 0, {"rule": "require max(route.end for route) - 90 <= {t}"}),
        (SPANS, 0, {"rule": "require abs(visit(c0).start - visit(c1).start) >= 30"}),
        ("max(route.end for route) + total.distance", 1, {}),
        ("sum(visit.start for visit) + total.distance", 4, {}),
    ],
)
def test_unix_seconds_give_the_optimum_of_small_times(objective, origins, changes):
    small = optimum(timed(1, objective, **changes))
    large = optimum(timed(1, objective, UNIX, **changes))
    assert large - origins * UNIX == pytest.approx(small, abs=1e-4)


@pytest.mark.parametrize("unit", [1_000_000, 0.001])
def test_a_unit_of_time_and_distance_scales_the_optimum(unit):
    assert optimum(timed(2, SPANS, unit=unit)) == pytest.approx(unit * optimum(timed(2, SPANS)))


@pytest.mark.parametrize("price", ["0.0000000001", "1000000000000"])
def test_a_unit_of_cost_scales_the_optimum(price):
    lines = (
        HUB,
        *scattered("customer", 5, seed=4, fields="delivery = 4"),
        "fleet van { capacity = 9 }",
    )
    plain = optimum(spec(*lines))
    outcome = compact.solve(
        spec(*lines, f"minimize {price} * total.distance"), Settings(), Monitor(), None
    )
    assert outcome.status == "optimal"
    assert outcome.values[0][0] / float(price) == pytest.approx(plain)


@pytest.mark.parametrize(
    "lines",
    [
        (
            f"customer z {{ x = 1, y = 1, window = {UNIX}..{UNIX + 9} }}",
            "fleet van { departure = 0 }",
        ),
        ("fleet van { fixed_cost = 100000000000000, distance_cost = 1 }", "minimize total.cost"),
        ("fleet van { battery = 10000000000, energy = arc.distance }",),
    ],
)
def test_nothing_is_proved_where_numbers_are_too_far_apart(lines):
    outcome = solved(spec(HUB, *scattered("customer", 3, seed=4), *lines))
    assert outcome.status in ("feasible", "unknown") and BEYOND_TOLERANCES in outcome.notes


def test_an_exported_model_counts_time_from_the_origin_and_keeps_the_objective(tmp_path):
    problem = timed(1, "max(route.end for route)", UNIX)
    milp.write(problem, tmp_path / "model.lp")
    assert f"Times count from {UNIX}." in (tmp_path / "model.lp").read_text()
    model = milp.build(problem)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    assert pyo.value(model.objective) == pytest.approx(optimum(problem), abs=1e-3)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_another_solver_gets_the_scaled_model():
    outcome = solved(timed(1, SPANS, UNIX), solver="glpk")
    assert (outcome.status, outcome.values[0][0]) == (
        "optimal",
        pytest.approx(optimum(timed(1, SPANS))),
    )


def test_a_solver_that_relaxes_integers_is_refused():
    class Relaxing:
        def __init__(self, **options):
            pass

        def available(self, exception_flag):
            return True

        def solve(self, model):
            pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
            pyo.SolverFactory("highs").solve(model)

    pyo.SolverFactory.register("relaxing")(Relaxing)
    try:
        with pytest.raises(SpecError, match="`relaxing` cannot solve for whole numbers"):
            other_solvers.find_solver("relaxing")
    finally:
        pyo.SolverFactory.unregister("relaxing")
