"""The verifier, the search, both exact models and the brute force give the same answers.

EVRP_SEEDS=500 tries that many random specs in each test instead of a few.
"""

import os
import subprocess
import sys

import pytest
from attrs import evolve

from evrpdsl.model.solution import Outcome
from tests.agreement.comparison import EXACT, Answer, Comparison
from tests.support.cases import CASES, HUB, at, van
from tests.support.files import ROOT
from tests.support.random_rules import CHANCES
from tests.support.random_specs import random_spec
from tests.support.specs import Spec

# Beside traffic or shared chargers, a choice of speeds takes minutes without the compiler.
SLOW_AS_PYTHON = ("speed", "range")


def seeds(usual: int) -> int:
    return int(os.environ.get("EVRP_SEEDS", usual))


def interpreted(module: str, *arguments: object) -> str:
    """In a process that runs the search as plain Python, so that no shape waits to be compiled."""
    done = subprocess.run(
        [sys.executable, "-m", f"tests.agreement.{module}", *map(str, arguments)],
        cwd=ROOT,
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def hunt(*arguments: object) -> None:
    printed = interpreted("hunt", *arguments)
    assert "refused" not in printed, printed


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_exact_methods_give_the_worked_answer(case):
    found = Comparison(case.spec, list(EXACT), Answer.known(case.answer))
    assert (found.faults, found.refusals) == ([], {})
    assert {"brute", "compact"} <= found.answers.keys()
    assert not found.unproved or found.problem.fleets[0].speed_is_range


def test_the_search_gives_the_worked_answers():
    hunt("--cases", "--back-ends", "search")


@pytest.mark.parametrize("folder", sorted(path.name for path in (ROOT / "tests/cases").iterdir()))
def test_a_run_gives_the_answer_in_a_specs_first_line(folder):
    interpreted("answers", ROOT / "tests/cases" / folder)


@pytest.mark.parametrize(
    "features",
    [
        "groups pairs",
        "trips release depot_charger breaks traffic",
        "plugs hourly_prices overnight grid",
        "unix_times large_costs",
    ],
)
def test_random_specs_with_further_features(features):
    """The compact model may refuse a combination of these; the search may not."""
    spec = ["--sometimes", *features.split(), "--without", *SLOW_AS_PYTHON]
    printed = interpreted("hunt", "--seeds", 0, seeds(8), *spec)
    assert "search refused" not in printed, printed


def test_random_specs():
    hunt("--seeds", 100, 100 + seeds(30))


def test_random_rules_and_resources():
    hunt("--seeds", 0, seeds(15), "--using", "rules", "resources")


def test_random_fronts():
    """Without the features that make a trade-off continuous, so that a front is a few points."""
    continuous = ["battery", "speed", "range", "split", "windows", "several_windows", "due"]
    spec = ["--using", "versus", "--without", *continuous, "--customers", 3]
    hunt("--seeds", 0, seeds(8), *spec)


@pytest.mark.parametrize(
    "features", [("battery", "windows", "matrix", "capacity"), ("rules", "resources", "depots")]
)
def test_the_compiled_search_on_many_numbers_of_one_shape(features):
    for seed in range(seeds(10)):
        spec = random_spec(seed, shape=1, using=features, without=set(CHANCES) - set(features))
        found = Comparison(spec, ["brute", "search"])
        assert (found.faults, found.refusals) == ([], {}), spec


@pytest.mark.parametrize(
    ("spoil", "kind"),
    [
        (lambda outcome: evolve(outcome, values=((41.0,),)), "miscounts"),
        (lambda outcome: evolve(outcome, solutions=((),)), "breaks a rule"),
        (lambda outcome: Outcome(status="infeasible"), "is beaten"),
    ],
)
def test_a_wrong_back_end_is_noticed(monkeypatch, spoil, kind):
    brute = EXACT["brute"]
    monkeypatch.setitem(EXACT, "wrong", lambda problem: spoil(brute(problem)))
    found = Comparison(Spec("\n".join((HUB, at("customer a", 20), van()))), ["brute", "wrong"])
    assert [(fault.back_end, fault.kind) for fault in found.faults] == [("wrong", kind)]
