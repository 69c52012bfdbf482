"""Finding a problem's scales from a first plan, so that no setting depends on its units."""

from itertools import pairwise

import numpy as np
from attrs import evolve

from evrpdsl.model.expressions import Floats
from evrpdsl.search.setup.instance import Instance
from evrpdsl.search.setup.weighting import Weighting
from evrpdsl.search.solutions.decoding import Decoder, Measurement
from evrpdsl.search.solutions.encoding import EncodedSolution

_MARGIN = 30.0  # the least step of an objective outweighs all of the next by this factor
_GRAIN = 1e-4  # that step, as a share of an objective that is no count
_OTHER_ROWS = 12
_OVERRUN = 100.0  # times the scale, for each unit beyond what the other routes leave of a limit
_SMOOTHING = 0.02
_PRIZE_WARMTH = 1.5
_PRIZE_SHARE = 0.5  # where driving is free, prizes set the scale


def _is_count(measurement: Measurement, objective: int) -> bool:
    """Whether each route adds the same, as it does to the number of vehicles."""
    values = measurement.measures[:, objective]
    return len(values) > 1 and values[0] > 0 and bool((values == values[0]).all())


def ranked_weights(measurement: Measurement) -> Floats:
    """Weights so steep that their sum orders plans as the ranking does."""
    size = np.maximum(np.abs(measurement.objectives), 1.0)
    weights = np.ones(len(size))
    for lower, upper in pairwise(reversed(range(len(size)))):
        step = (
            measurement.measures[0, upper]
            if _is_count(measurement, upper)
            else _GRAIN * size[upper]
        )
        weights[upper] = _MARGIN * weights[lower] * size[lower] / step
    return weights


def calibrate(
    instance: Instance, weighting: Weighting, solution: EncodedSolution, decoder: Decoder
) -> Weighting:
    """The weighting with its scales, and with weights for the measures that the plan reads."""
    measurement = decoder.read(solution, weighting.route_weights)
    network, bases, weights = weighting.network, instance.bases, weighting.weights
    fixed = sum(
        network.route_cost[bases.fleet[route.base], route.period] for route in solution.routes
    )
    parts = weights * (measurement.totals[: len(weights)] + solution.extras)
    if len(weights) == 1 or instance.problem.versus:
        varying = [abs(parts.sum() - fixed)]
    else:
        varying = [abs(part) for k, part in enumerate(parts) if not _is_count(measurement, k)]
    whole = float(weights @ np.abs(measurement.objectives))
    prizes = float(np.abs(weights @ instance.evaluator.unserved_cost).sum())
    varying = [part for part in varying if part > 1e-9 * weights.min()] or [
        _PRIZE_SHARE * prizes or 0.01 * whole or weights.min()
    ]
    step = _step_share(instance, solution) * _warmth(instance)
    if prizes:  # whole stretches come and go, which are larger steps
        step *= 1.0 + _PRIZE_WARMTH * instance.jobs.is_optional.mean()
    weighting = evolve(
        weighting,
        scales=tuple(float(part * step) for part in varying),
        counts_vehicles=bool(fixed > varying[0]),
    )
    return (
        _with_route_weights(instance, weighting, measurement, varying[0])
        if len(measurement.totals) > len(weights) + 1
        else weighting
    )


def _warmth(instance: Instance) -> float:
    """Windows and visit days make the useful steps dearer, and splitting makes them cheaper."""
    jobs = instance.jobs
    return (3.0 if jobs.periods > 1 else 2.0 if jobs.has_windows else 1.0) / (1 + jobs.has_splits)


def _step_share(instance: Instance, solution: EncodedSolution) -> float:
    """A step between neighbours, as a share of the plan's length."""
    distance, site = instance.distance, instance.evaluator.tasks.site
    length = 0.0
    for route in solution.routes:
        depot = instance.bases.site[route.base]
        path = np.array([depot, *site[list(route.tasks)], depot])
        legs = distance[path[:-1], path[1:]]
        length += legs[np.isfinite(legs)].sum()
    if length and instance.spacing:
        return min(instance.spacing / length, 0.5)
    return 0.5 / max(instance.jobs.count, 1)


def _with_route_weights(
    instance: Instance,
    weighting: Weighting,
    measurement: Measurement,
    size: float,
) -> Weighting:
    """The usual row follows the slopes of the graph's costs. Others press harder, for its rules."""
    route_weights = np.tile(weighting.route_weights[0], (1 + _OTHER_ROWS, 1))
    smoothing = np.zeros(route_weights.shape[1])
    random = np.random.default_rng(0)
    totals = np.where(np.isfinite(measurement.totals), measurement.totals, 0.0)
    for k in range(len(weighting.weights) + 1, len(totals)):
        measure = instance.evaluator.measures[k]
        slope = 0.0 if weighting.slopes is None else weighting.weights @ weighting.slopes[k]
        parity = size / (abs(totals[k]) or 1.0)
        if measure.reduction != "sum":
            smoothing[k] = _SMOOTHING * slope
        route_weights[0, k] = slope or 1e-5 * parity * measure.direction
        if measure.is_overrun:
            route_weights[:, k] = (
                _OVERRUN * weighting.scales[0] * np.logspace(0, -2, len(route_weights))
            )
            continue
        signs = measure.direction or random.choice((-1, 1), _OTHER_ROWS)
        route_weights[1:, k] = (
            signs * parity * random.permutation(np.logspace(-2.5, 3.0, _OTHER_ROWS))
        )
    return evolve(
        weighting,
        route_weights=route_weights,
        other_rows=len(route_weights),
        smoothing=smoothing,
    )
