"""Each exported file, taken by itself, says what the solved model says."""

import re
import shutil
import subprocess
import sys

import highspy
import pyomo.environ as pyo
import pytest
from attrs import evolve

from evrpdsl import milp
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import Aggregate, ExternalCall, ExternalFunction, Variable
from tests.milp.helpers import example, optimum, solved, spec

# Each of these would end a comment, start a command or change an encoding if it were not escaped.
AWKWARD = r"coding: utf-7 +AAo-print(4711) ''' \\input{x} $^_%&#~ <script>[a](b) 北京"


@pytest.fixture(scope="module")
def rich():
    return spec(
        f'problem "{AWKWARD}"',
        "depot hub { x = 0, y = 0, window = 0..300 }",
        f'customer "{AWKWARD}" {{ x = 20, y = 0, delivery = 4, due = 15, late_cost = 2 }}',
        'customer "a b" { x = 20, y = 25, delivery = 5, pickup = 2, service = 5 }',
        'customer "a-b" { x = -10, y = 20, delivery = 3, prize = 90 }',
        'station "北" { x = 9, y = 20, curve = [(0, 0), (80%, 9), (100%, 20)], opening_cost = 5 }',
        "fleet van { capacity = 12, battery = 70, distance_cost = 1",
        "  energy = arc.distance * (1 + 0.02 * arc.load) }",
        "resource warmth { start = 0, arc = warmth + arc.time }",
        "require cold_chain: warmth <= 80 for visit",
        "forbid long_leg: arc if arc.distance > 35",
        "minimize total.vehicles then total.cost",
    )


def written(problem, folder, extension):
    path = folder / f"model.{extension}"
    milp.write(problem, path)
    return path


def solved_file(path):
    highs = highspy.Highs()
    for option, setting in (("output_flag", False), ("mip_rel_gap", 0), ("threads", 1)):
        highs.setOptionValue(option, setting)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.solve()
    return highs


def printed_by(script):
    """What the script prints where this package cannot be imported."""
    run = "import runpy, sys; sys.modules['evrpdsl'] = None\n"
    run += f"runpy.run_path({str(script)!r}, run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", run], capture_output=True, text=True, check=True)
    return done.stdout.splitlines()


@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_matrix_files_rank_the_objectives(rich, tmp_path, extension):
    highs = solved_file(written(rich, tmp_path, extension))
    lp = highs.getLp()
    columns = dict(zip(lp.col_names_, highs.getSolution().col_value, strict=True))
    found = columns["value_of_objective_vehicles"], columns["value_of_objective_cost"]
    assert found == pytest.approx(solved(rich).values[0])
    names = [*lp.col_names_, *lp.row_names_]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[A-Za-z]\w{0,254}", name, re.ASCII) for name in names)
    assert any("cold_chain" in name for name in lp.row_names_)


@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_matrix_files_keep_a_constant_and_the_sense(tmp_path, extension):
    problem = spec(
        "depot hub { x = 0, y = 0 }\ncustomer a { x = 3, y = 4 }\nfleet van {}",
        "maximize 100 - total.distance",
    )
    assert solved_file(written(problem, tmp_path, extension)).getObjectiveValue() == 90


def test_the_script_prints_the_optimum_and_nothing_else_runs(rich, tmp_path):
    vehicles, cost, *routes = printed_by(written(rich, tmp_path, "py"))
    found = float(vehicles.removeprefix("vehicles: ")), float(cost.removeprefix("cost: "))
    assert found == pytest.approx(solved(rich).values[0])
    assert routes and all(line.startswith("route: hub -> ") for line in routes)


def test_the_listing_has_every_family_of_the_built_model(rich, tmp_path):
    text = written(rich, tmp_path, "md").read_text()
    listed = {
        name: int(count) for name, count in re.findall(r"^\*\*(\w+)\*\* \((\d+)\)", text, re.M)
    }
    model = milp.build(rich)
    assert listed == {
        family.name: len(family.index_set()) for family in model.component_objects(pyo.Constraint)
    }
    assert f"| Variables | {model.nvariables():,} |" in text
    assert "line 10: require cold_chain" in text and "line 11: forbid long_leg" in text
    assert "<script>" not in text and "[a](b)" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles_without_running_over_the_margin(rich, tmp_path):
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-no-shell-escape",
        written(rich, tmp_path, "tex").name,
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout


def test_an_unknown_extension_lists_the_known_ones(tmp_path):
    with pytest.raises(SpecError, match=r"\.lp, \.mps, \.py, \.md, \.tex"):
        written(example("range"), tmp_path, "txt")


def test_plugins_rows_reach_the_solver_and_the_script(tmp_path):
    def ban_roads(model, problem):
        model.banned = pyo.Constraint(expr=model.driven("b", "c") + model.driven("c", "b") == 0)

    def positive_part(block, x):
        block.y = pyo.Var(bounds=(0, 100))
        block.above = pyo.Constraint(expr=block.y >= x - 1)
        return block.y

    problem = spec(
        "depot hub { x = 0, y = 0 }\nfleet van {}",
        "customer b { x = 10, y = 0, delivery = 3 }\ncustomer c { x = 20, y = 0, delivery = 4 }",
    )
    function = ExternalFunction("over_one", lambda x: max(x - 1, 0), None, positive_part)
    total = Aggregate("sum", "arc", ExternalCall(function, (Variable("arc", "load"),)))
    by_function = evolve(problem, objectives=(evolve(problem.objectives[0], expression=total),))
    assert optimum(by_function) == pytest.approx(2 + 3)
    assert optimum(evolve(problem, milp_hooks=(ban_roads,))) == pytest.approx(60)
    both = evolve(by_function, milp_hooks=(ban_roads,))
    assert printed_by(written(both, tmp_path, "py"))[0] == "distance: 5"


@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_a_model_without_legs_is_written_and_infeasible(tmp_path, extension):
    problem = spec(
        "depot hub { x = 0, y = 0 }\ncustomer a { x = 3, y = 4, delivery = 9 }",
        "fleet van { capacity = 1 }",
    )
    status = solved_file(written(problem, tmp_path, extension)).getModelStatus()
    assert status == highspy.HighsModelStatus.kInfeasible


DAYS = {
    "rest": (
        "depot hub { x = 0, y = 0, window = 0..200, service = 5, power = 2 }",
        "customer a { x = 20, y = 0, delivery = 8 }",
        "customer b { x = 0, y = 20, delivery = 8, release = 30 }",
        "fleet van { count = 1, capacity = 10, trips = 2, battery = 50, energy = arc.distance }",
        "break rest { duration = 9, max_driving = 70, max_working = 150 }",
        "break lunch { duration = 12, window = 50..70 }",
        "require order: visit(a).start <= visit(b).start",
        "minimize total.duration",
    ),
    "night": (
        "network { traffic = [(0, 50%), (30, 100%)] }",
        "depot hub { x = 0, y = 0, window = 0..200, overnight = true, power = 1, grid = 0.5",
        "  plugs = 0..2, plug_cost = 3, peak_cost = 9, price = [(0, 2), (300, 1)] }",
        "customer a { x = 30, y = 0 }",
        "station s { x = 30, y = 0, power = 1, price = [(0, 3), (80, 2)] }",
        "fleet van { count = 1, battery = 50, energy = arc.distance, time_cost = 0.1 }",
        "minimize total.cost",
    ),
}


@pytest.mark.parametrize("day", DAYS)
def test_the_files_hold_a_whole_day(day, tmp_path):
    problem = spec(*DAYS[day])
    script = written(problem, tmp_path, "py")
    assert float(printed_by(script)[0].split()[1]) == pytest.approx(optimum(problem), abs=1e-4)
    assert 'model.legs = pyo.Set(initialize=data["legs"])' in script.read_text()
    assert "model.quickest = pyo.Param(" in script.read_text()
    headings = re.findall(r"^### (.*)", written(problem, tmp_path, "md").read_text(), re.M)
    own = {
        "rest": {"Trips", "Pauses", "Breaks"},
        "night": {"Traffic", "Prices", "Nights", "Plugs", "Power"},
    }
    assert own[day] <= set(headings)
