"""What a worker minimises: the objectives' weights, and the scales that follow from them."""

import numpy as np
from attrs import frozen

from evrpdsl.model.expressions import Floats
from evrpdsl.search.catalogue import Catalogue
from evrpdsl.search.engine.records import Network
from evrpdsl.search.network import build_network

SHORTFALL_WEIGHT = 1e2  # times the cost of a missing road


@frozen(kw_only=True, eq=False)
class Aim:
    network: Network
    detailed: bool
    guides: Floats  # [row, measure]
    usual_guide: int = 0
    other_guides: int = 0  # how many of the first rows are tried at random
    smoothing: Floats
    # What a step between neighbours costs: the unit of temperature. One for each ranked objective
    # that needs annealing of its own, the most important first.
    scales: tuple[float, ...] = (1.0,)
    counts_vehicles: bool = False  # a vehicle costs so much that the fleet is shrunk on purpose

    @property
    def weights(self) -> Floats:
        return self.network.weights


def plain_aim(catalogue: Catalogue, weights: Floats) -> Aim:
    """An aim without scales, good enough for a first plan."""
    evaluator = catalogue.evaluator
    detailed = (
        evaluator.score is not None
        or evaluator.has_shortfall
        or catalogue.routes_share_sites
        or catalogue.problem.versus
    )
    network = build_network(catalogue, weights, detailed)
    extra = [1e-6 * measure.direction for measure in evaluator.measures[len(weights) + 1 :]]
    guide = [*weights, SHORTFALL_WEIGHT * network.no_road, *extra]
    return Aim(
        network=network, detailed=detailed, guides=np.array([guide]), smoothing=np.zeros(len(guide))
    )
