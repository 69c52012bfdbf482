"""Random numbers, and the adaptive choice of operators."""

import math

from evrpdsl.kernel.native import Floats1, compiled, inlined, mix
from evrpdsl.search.engine.records import Roulette, Search

_MEMORY = 0.9  # what is left of past results after each adaptation


@inlined
def uniform(search: Search) -> float:
    search.random_count += 1
    return (mix(search.random_key, search.random_count) >> 10) * 2.0**-53


@inlined
def below(search: Search, limit: int) -> int:
    return int(uniform(search) * limit)


@inlined
def draw(search: Search, odds: Floats1) -> int:
    """An index, by cumulative odds that end at 1 or above."""
    ticket = uniform(search)
    index = 0
    while odds[index] <= ticket:
        index += 1
    return index


@inlined
def annealing_threshold(search: Search) -> float:
    """Drawn before the move, so that a hopeless one can stop early."""
    return search.value - search.temperature * math.log(1.0 - uniform(search))


@inlined
def spin(search: Search, roulette: Roulette) -> int:
    roulette.chosen = draw(search, roulette.odds)
    return roulette.chosen


@inlined
def reward(roulette: Roulette, gain: float, effort: float) -> None:
    roulette.gain[roulette.chosen] += gain
    roulette.effort[roulette.chosen] += effort


@compiled
def adapt(roulette: Roulette) -> None:
    """Share out effort by each operator's prior, scaled by its gain for effort."""
    gain = 1e-9
    effort = 1.0
    for k in range(roulette.count):
        gain += roulette.gain[k]
        effort += roulette.effort[k]
    total = 0.0
    for k in range(roulette.count):
        # One average success is credited to all, so that a rare operator is not judged on nothing.
        merit = (roulette.gain[k] + 1.0) / (roulette.effort[k] * gain / effort + 1.0)
        total += roulette.prior[k] * min(max(merit * merit, 1.0 / roulette.reach), roulette.reach)
        roulette.odds[k] = total
        roulette.gain[k] *= _MEMORY
        roulette.effort[k] *= _MEMORY
    for k in range(roulette.count):
        roulette.odds[k] /= total
