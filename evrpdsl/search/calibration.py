"""Finding a problem's scales from a first plan, so that no setting depends on its units."""

from itertools import pairwise

import numpy as np
from attrs import evolve

from evrpdsl.model.expressions import Floats
from evrpdsl.search.aims import Aim
from evrpdsl.search.catalogue import Catalogue
from evrpdsl.search.decoding import Decoder, Reading
from evrpdsl.search.drafts import Draft

_MARGIN = 30.0  # the least step of an objective outweighs all of the next by this factor
_GRAIN = 1e-4  # that step, as a share of an objective that is no count
_OTHER_GUIDES = 12
_SMOOTHING = 0.02


def _is_count(reading: Reading, objective: int) -> bool:
    """Whether each route adds the same, as it does to the number of vehicles."""
    values = reading.measures[:, objective]
    return len(values) > 1 and values[0] > 0 and bool((values == values[0]).all())


def ranked_weights(reading: Reading) -> Floats:
    """Weights so steep that their sum orders plans as the ranking does."""
    size = np.maximum(np.abs(reading.objectives), 1.0)
    weights = np.ones(len(size))
    for lower, upper in pairwise(reversed(range(len(size)))):
        step = reading.measures[0, upper] if _is_count(reading, upper) else _GRAIN * size[upper]
        weights[upper] = _MARGIN * weights[lower] * size[lower] / step
    return weights


def calibrate(catalogue: Catalogue, aim: Aim, draft: Draft, decoder: Decoder) -> Aim:
    """The aim with its scales, and with guides for any measures that the plan is scored by."""
    reading = decoder.read(draft, aim.guides)
    network, bases, weights = aim.network, catalogue.bases, aim.weights
    fixed = sum(network.route_cost[bases.fleet[route.base], route.period] for route in draft.routes)
    parts = weights * (reading.totals[: len(weights)] + decoder.extras(reading.totals))
    if len(weights) == 1 or catalogue.problem.versus:
        varying = [abs(parts.sum() - fixed)]
    else:
        varying = [abs(part) for k, part in enumerate(parts) if not _is_count(reading, k)]
    whole = float(weights @ np.abs(reading.objectives))
    varying = [part for part in varying if part > 1e-9 * weights.min()] or [
        0.01 * whole or weights.min()
    ]
    step = _step_share(catalogue, draft) * _warmth(catalogue)
    aim = evolve(
        aim,
        scales=tuple(float(part * step) for part in varying),
        counts_vehicles=bool(fixed > varying[0]),
    )
    return (
        _with_guides(catalogue, aim, reading, decoder, varying[0])
        if catalogue.evaluator.score
        else aim
    )


def _warmth(catalogue: Catalogue) -> float:
    """Windows and visit days make the useful steps dearer, and splitting makes them cheaper."""
    jobs = catalogue.jobs
    return (3.0 if jobs.periods > 1 else 2.0 if jobs.has_windows else 1.0) / (1 + jobs.has_splits)


def _step_share(catalogue: Catalogue, draft: Draft) -> float:
    """A step between neighbours, as a share of the plan's length."""
    distance, site = catalogue.distance, catalogue.evaluator.tasks.site
    length = 0.0
    for route in draft.routes:
        depot = catalogue.bases.site[route.base]
        path = np.array([depot, *site[list(route.tasks)], depot])
        legs = distance[path[:-1], path[1:]]
        length += legs[np.isfinite(legs)].sum()
    if length and catalogue.spacing:
        return min(catalogue.spacing / length, 0.5)
    return 0.5 / max(catalogue.jobs.count, 1)


def _with_guides(
    catalogue: Catalogue, aim: Aim, reading: Reading, decoder: Decoder, size: float
) -> Aim:
    """The usual guide follows the score's slopes. Others press harder, for its rules' sake."""
    guides = np.tile(aim.guides[0], (1 + _OTHER_GUIDES, 1))
    smoothing = np.zeros(guides.shape[1])
    random = np.random.default_rng(0)
    totals = np.where(np.isfinite(reading.totals), reading.totals, 0.0)
    for k in range(len(aim.weights) + 1, len(totals)):
        measure = catalogue.evaluator.measures[k]
        nudge = np.zeros(len(totals))
        nudge[k] = 1e-3 * (abs(totals[k]) or 1.0)
        slope = np.nan_to_num(
            aim.weights @ (decoder.extras(totals + nudge) - decoder.extras(totals)) / nudge[k]
        )
        parity = size / (abs(totals[k]) or 1.0)
        if measure.reduction != "sum":
            smoothing[k] = _SMOOTHING * slope
        guides[0, k] = slope or 1e-5 * parity * measure.direction
        signs = measure.direction or random.choice((-1, 1), _OTHER_GUIDES)
        guides[1:, k] = signs * parity * random.permutation(np.logspace(-2.5, 3.0, _OTHER_GUIDES))
    steers = len(totals) > len(aim.weights) + 1
    return evolve(aim, guides=guides, other_guides=len(guides) * steers, smoothing=smoothing)
