"""The cookbook and the five problems, as they are shipped."""

import csv
import os
import random
import re
import subprocess
import sys
from itertools import pairwise

import pytest

import evrpdsl
from tests.support.files import ROOT

RECIPES = sorted((ROOT / "specs" / "cookbook").glob("*/*.evrp"))
PROBLEMS = sorted((ROOT / "specs" / "problems").glob("*/*.evrp"))
EXAMPLES = [ROOT / "specs" / "examples" / name / f"{name}.evrp" for name in ("parcels", "city_day")]
# Those whose rows do not bear repeating, or that would each compile an evaluator of their own.
ANSWERS = {
    "quota": 42.795,
    "one_of_each_zone": 47.510,
    "zones_in_one_run": 98.879,
    "consistent_driver": 158.580,
    "compartments": 97.288,
    "cargo_bikes": 78.368,
    "driving_hours": 979.833,
}
each_recipe = pytest.mark.parametrize(
    "spec", [path for path in RECIPES if path.stem not in ANSWERS], ids=lambda path: path.stem
)


def many_customers(spec, count):
    """The recipe's own rows over and over, each at a new place."""
    dice = random.Random(1)
    rows = list(csv.DictReader(spec.with_name("customers.csv").read_text().splitlines()))
    many = [
        rows[k % len(rows)]
        | {"id": f"C{k}", "x (km)": dice.uniform(-14, 14), "y (km)": dice.uniform(-8, 14)}
        for k in range(count)
    ]
    for before, row in pairwise(many):
        if row.get("partner"):
            row["partner"] = before["id"]
    return many


@each_recipe
def test_search_reaches_a_recipe_s_proved_optimum(spec):
    problem = evrpdsl.load(spec)
    found = problem.solve(method="alns", iterations=3000, workers=1)
    exact = problem.solve(method="exact", iterations=1, workers=1)
    assert exact.status == "optimal"
    assert found.objectives[0].value == pytest.approx(exact.objectives[0].value, abs=1e-4)


@each_recipe
def test_a_recipe_solves_with_200_customers(spec):
    problem = evrpdsl.load(
        spec,
        tables={"customers.csv": many_customers(spec, 200)},
        params={"budget": "250 kg"} if spec.stem == "emission_cap" else None,
    )
    plan = problem.solve(method="alns", iterations=300, workers=1)
    assert plan.status == "feasible"
    assert sum(stop.kind == "customer" for route in plan.routes for stop in route.stops) == 200


def test_both_methods_give_the_other_recipes_answers(tmp_path):
    for spec in (path for path in RECIPES if path.stem in ANSWERS):
        table = spec.with_name("customers.csv").as_posix()
        text = spec.read_text().replace("customers.csv", table)
        (tmp_path / spec.name).write_text(f"# Answer: {ANSWERS[spec.stem]}.\n{text}")
    done = subprocess.run(
        [sys.executable, "-m", "tests.agreement.answers", tmp_path, "--iterations", "60"],
        cwd=ROOT,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, len(list(tmp_path.iterdir()))) == (0, len(ANSWERS)), (
        done.stdout + done.stderr
    )


@pytest.mark.parametrize("spec", RECIPES, ids=lambda path: path.stem)
def test_the_cookbook_quotes_its_recipes(spec):
    page = (ROOT / "docs" / "cookbook.md").read_text()
    quoted = re.search(rf"`{spec.stem}`.*?```text\n(.*?)```", page, re.DOTALL)
    assert quoted and set(quoted[1].splitlines()) <= {"", *spec.read_text().splitlines()}


@pytest.mark.parametrize("spec", [*EXAMPLES, *PROBLEMS], ids=lambda path: path.stem)
def test_an_example_loads_cleanly_and_gets_a_plan(spec):
    problem = evrpdsl.load(spec)
    assert problem.warnings == ()
    assert problem.solve(iterations=1000, workers=1).status == "feasible"
