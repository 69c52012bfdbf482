"""Ranges, monotonicity and shortest paths, against values worked out in another way."""

import itertools
import math
import random

import numpy as np
import pytest

from evrpdsl.analysis.algebra import DISTANCE, SPEED, TIME, apply, literal
from evrpdsl.analysis.monotonicity import HIGH, LOW, preferences
from evrpdsl.analysis.ranges import Ranges, arc_ranges
from evrpdsl.analysis.shortest_paths import between_all, from_sources
from evrpdsl.language import compile_spec
from evrpdsl.model.arithmetic import OPERATORS
from evrpdsl.model.expressions import Data, Variable

LOAD, BATTERY = Variable("visit", "load"), Variable("visit", "battery")
PROBLEM = compile_spec(
    """
    network { traffic = [(0, 100%), (50, 25%)] }
    depot hub { x = 0, y = 0 }
    customer a { x = 12, y = 0, delivery = 1 }
    fleet van { capacity = 4, battery = 30, energy = arc.distance, speed = 2 }
    """,
    name="case.evrp",
)


def random_expression(dice, depth):
    if not depth:
        return dice.choice([LOAD, BATTERY, literal(dice.randint(-3, 3))])
    operator = dice.choice(["add", "sub", "mul", "min", "max", "abs", "neg", "le", "if"])
    arguments = [random_expression(dice, depth - 1) for _ in range(2)]
    if operator == "if":
        return apply("if", apply("le", *arguments), *arguments[::-1])
    return apply(operator, *arguments[: 1 if operator in ("abs", "neg") else 2])


def value(node, known):
    if isinstance(node, Data):
        return node.values
    if isinstance(node, Variable):
        return known[node]
    return OPERATORS[node.operator](*(value(argument, known) for argument in node.arguments))


def test_ranges_and_preferences_hold_on_a_grid_of_values():
    ranges, dice, one_sided = Ranges(PROBLEM), random.Random(1), 0
    grid = np.meshgrid(np.linspace(0, 4, 9), np.linspace(0, 30, 13), indexing="ij")
    for _ in range(300):
        expression = random_expression(dice, 3)
        values = value(expression, {LOAD: grid[0], BATTERY: grid[1]}) + 0 * grid[0]
        low, high = ranges.of(expression)
        assert low <= values.min() and values.max() <= high
        wanted = set(preferences(expression, LOW, ranges))
        for axis, variable in enumerate((LOAD, BATTERY)):
            steps = np.diff(values, axis=axis)
            assert (variable, LOW) in wanted or steps.max() <= 0
            assert (variable, HIGH) in wanted or steps.min() >= 0
            one_sided += ((variable, LOW) in wanted) != ((variable, HIGH) in wanted)
    assert one_sided > 100


def test_traffic_widens_the_time_and_the_speed_of_an_arc():
    ranges = arc_ranges(PROBLEM, 0)
    found = [
        np.broadcast_to(end, (2, 2))[0, 1] for v in (DISTANCE, TIME, SPEED) for end in ranges.of(v)
    ]
    assert found == [12, 12, 6, 24, 0.5, 2]


def test_shortest_paths_match_the_best_of_all_orders():
    lengths = np.random.default_rng(1).integers(1, 30, (5, 5)).astype(float)
    lengths[0, 4] = math.inf
    best = [
        min(
            sum(lengths[leg] for leg in itertools.pairwise((0, *middle, end)))
            for count in range(4)
            for middle in itertools.permutations(range(1, 5), count)
        )
        for end in range(1, 5)
    ]
    assert between_all(lengths)[0, 1:] == pytest.approx(best)
    labels = np.array([0.0, *[math.inf] * 4])
    assert from_sources(labels, lengths.__getitem__)[1:] == pytest.approx(best)
