"""What a worker minimises: the objectives' weights, and the scales that follow from them."""

import numpy as np
from attrs import frozen

from evrpdsl.model.expressions import Floats
from evrpdsl.search.engine.records import SearchNetwork
from evrpdsl.search.setup.instance import Instance
from evrpdsl.search.setup.network import build_network

SHORTFALL_WEIGHT = 1e2  # times the cost of a missing road


@frozen(kw_only=True, eq=False)
class Weighting:
    network: SearchNetwork
    detailed: bool
    route_weights: Floats  # [row, measure]
    usual_row: int = 0
    other_rows: int = 0  # how many of the first rows are tried at random
    smoothing: Floats
    slopes: Floats | None = None  # [measure, objective]: of the graph's costs, at a first plan
    # What a step between neighbours costs: the unit of temperature. One for each ranked objective
    # that needs annealing of its own, the most important first.
    scales: tuple[float, ...] = (1.0,)
    counts_vehicles: bool = False  # a vehicle costs so much that the fleet is shrunk on purpose

    @property
    def weights(self) -> Floats:
        return self.network.weights


def plain_weighting(instance: Instance, weights: Floats) -> Weighting:
    """A weighting without scales, good enough for a first plan."""
    evaluator = instance.evaluator
    detailed = (
        len(evaluator.measures) > len(weights) + 1
        or "coordination" in instance.parts
        or evaluator.has_shortfall
        or instance.routes_share_sites
        or instance.problem.versus
    )
    network = build_network(instance, weights, detailed)
    extra = [1e-6 * measure.direction for measure in evaluator.measures[len(weights) + 1 :]]
    weight_row = [*weights, SHORTFALL_WEIGHT * network.no_road, *extra]
    return Weighting(
        network=network,
        detailed=detailed,
        route_weights=np.array([weight_row]),
        smoothing=np.zeros(len(weight_row)),
    )
