"""The label algebra by itself, run as Python: dominance, and what specialising leaves of it."""

import dis
import math
import os
import subprocess
import sys
from itertools import permutations, product

import pytest

from evrpdsl.kernel.build import kernel_source
from evrpdsl.kernel.native import Pool
from evrpdsl.kernel.records import RouteStop
from evrpdsl.kernel.routines.cost_bounds import retune
from evrpdsl.kernel.specialisation import load_spec, specialised
from tests.kernel.instances import DAY_FAMILIES, FAMILIES
from tests.kernel.routes import Asker

LABELS = "evrpdsl.kernel.labels."


class Algebra:
    """Extends labels along rows of places, in every way that there is."""

    def __init__(self, problem) -> None:
        evaluator = Asker(problem).evaluator
        _, self.worker = evaluator.new_worker(for_labels=True)
        self.worker.vehicle = self.worker.fleets[0]
        retune(self.worker)
        self.extension, self.dominance, self.stops, self.records = (
            evaluator.specialised(LABELS + name)
            for name in ("extension", "dominance", "stops", "label")
        )

    def _stop(self, row, origin):
        stop = Pool(RouteStop, 1)[0]
        self.stops.set_stop(self.worker, stop, row)
        stop.origin = origin
        return stop

    def start(self):
        label = Pool(self.records.Label, 1)[0]
        assert self.extension.start(self.worker, label, self._stop(0, 0))
        return label

    def along(self, label, rows):
        if not rows:
            yield label
            return
        for choice in range(self.extension.choice_count(self.worker, label, rows[0])):
            new, stop = Pool(self.records.Label, 1)[0], self._stop(rows[0], label.site)
            new._memory[:], new.site = label._memory[:], stop.site
            if self.extension.extend(self.worker, new, stop, choice):
                yield from self.along(new, rows[1:])

    def least_cost(self, label, rows):
        ends = self.along(label, (*rows, 0))
        return min((self.extension.final_cost(self.worker, end) for end in ends), default=math.inf)


def dominance_faults(problem) -> tuple[int, int, int]:
    """Of pairs of labels at one customer: how many there are, dominate, and do so wrongly."""
    algebra, first = Algebra(problem), len(problem.sites)
    stations = [(), *((site,) for site in problem.stations)]
    prefixes = [
        (*one, a, *other, b, first + 2)
        for a, b in permutations((first, first + 1))
        for one, other in product(stations, repeat=2)
    ]
    labels = [label for rows in prefixes for label in algebra.along(algebra.start(), rows)][:28]
    endings = [(*one, first + 3, *other) for one, other in product(stations, repeat=2)]
    costs = [[algebra.least_cost(label, rows) for rows in endings] for label in labels]
    pairs = list(permutations(range(len(labels)), 2))
    wins = [
        (a, b)
        for a, b in pairs
        if algebra.dominance.dominates(algebra.worker, labels[a], labels[b], 0.0)
    ]
    wrong = sum(any(x > y + 1e-6 for x, y in zip(costs[a], costs[b], strict=True)) for a, b in wins)
    return len(pairs), len(wins), wrong


def test_a_label_that_dominates_does_as_well_whatever_follows():
    command, environment = (
        [sys.executable, "-m", "tests.kernel.test_labels"],
        os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    for line in result.stdout.splitlines():
        pairs, wins, wrong = map(int, line.split()[:3])
        assert 0 < wins < pairs and wrong == 0, line
    assert len(result.stdout.splitlines()) == len(KINDS)


@pytest.mark.parametrize(("family", "present"), [("speed levels", False), ("rides", True)])
def test_a_feature_that_is_off_leaves_no_code(family, present):
    spec = load_spec(kernel_source(FAMILIES[family](0).compile()))
    code = specialised(spec, LABELS + "dominance").dominates.__code__
    assert code.co_filename.endswith("dominance.py")
    assert ("highest" in [step.argval for step in dis.get_instructions(code)]) == present


KINDS = (
    "stations without time",
    "full charging in windows",
    "different powers in windows",
    "curves within a shift",
    "lateness against wages, with stations",
    "breaks at the plug",
)

if __name__ == "__main__":
    for kind in KINDS:
        problems = ((FAMILIES | DAY_FAMILIES)[kind](seed).compile() for seed in range(2))
        print(*map(sum, zip(*map(dominance_faults, problems), strict=True)), kind)
