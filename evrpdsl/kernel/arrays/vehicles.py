"""Each fleet's record: the arrays that workers share, and each worker's own."""

from functools import cached_property
from typing import Any

import numpy as np

from evrpdsl.kernel.arrays.charging import Charging
from evrpdsl.kernel.arrays.day import break_fields, traffic_fields, trip_fields
from evrpdsl.kernel.arrays.lower_bounds import LowerBounds
from evrpdsl.kernel.arrays.network import may_wait
from evrpdsl.kernel.arrays.speeds import speed_fields
from evrpdsl.kernel.arrays.workers import label_budget
from evrpdsl.kernel.generation.source import Source
from evrpdsl.kernel.native import Pool, Record
from evrpdsl.kernel.records import NOWHERE, ChargePoint, Vehicle, VisitPrices
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Fleet

_NO_EPOCH = -(1 << 62)


class VehicleMaker:
    def __init__(self, lower: LowerBounds, source: Source, numbers: type[Record]) -> None:
        self._lower, self._charging = lower, Charging(lower)
        self._numbers = numbers(**source.numbers_of(lower.number))
        shape = lower.analysis.shape
        self._shared = {
            "numbers": self._numbers.address,
            "energy_form": source.energy_forms[lower.number],
            **_route_fields(lower),
            **speed_fields(lower),
            **self._charging.battery_fields(),
            **(traffic_fields(lower) if shape.traffic else {}),
            **(break_fields(lower) if shape.breaks else {}),
            **(trip_fields(lower) | _way_fields(lower) if shape.trips else {}),
        }
        self.labels_sample = self._shared["speed_is_range"] or self._shared["couples_stops"]
        self.needs_optimiser = shape.irregular or shape.contested or self.labels_sample
        self.labels_sample |= lower.analysis.energy_reads_traffic or shape.breaks > 0
        self._outruns_labels = self.needs_optimiser or source.labels_are_blind or shape.by_clock

    @cached_property
    def _label_fields(self) -> dict[str, Any]:
        return {
            **self._charging.labelling_fields(),
            **_bound_fields(self._lower),
            "labels_sample": self.labels_sample,
            "outruns_labels": self._outruns_labels,
            "label_budget": label_budget(self._lower.analysis, self._outruns_labels),
        }

    def new_vehicle(self, labelled: bool) -> Vehicle:
        stations = len(self._lower.analysis.problem.stations)
        return Vehicle(
            **self._shared,
            **(self._label_fields if labelled else {}),
            chargers=Pool(ChargePoint, len(self._lower.analysis.charger_sites)).fill(
                **self._charging.chargers()
            ),
            epoch=_NO_EPOCH,
            speed_epoch=_NO_EPOCH,
            row_count=len(self._lower.allowed),
            stop_costs=np.zeros(len(self._lower.allowed)),
            visit_prices=Pool(VisitPrices, len(self._lower.allowed)),
            open_stations=np.zeros(stations),
            open_ends=np.zeros(self._shared["end_count"]),
            chain_cost=np.zeros((stations, stations)),
            chain_time=np.zeros((stations, stations)),
            chain_next=np.zeros((stations, stations)),
        )


def _ends(fleet: Fleet) -> tuple[int, ...]:
    if isinstance(fleet.ends, tuple):
        return fleet.ends
    return () if fleet.ends == "home" else (NOWHERE,)


def _to_nearest(matrix: Floats, ends: tuple[int, ...]) -> Floats:
    """By site. An open route may end where it is, or drive on to a station."""
    if ends == (NOWHERE,):
        return np.minimum(matrix.min(axis=1), 0.0)
    return matrix[:, list(ends)].min(axis=1, initial=np.inf)


def _route_fields(lower: LowerBounds) -> dict[str, Any]:
    fleet, roads, shape = lower.fleet, lower.roads, lower.analysis.shape
    ends = _ends(fleet)
    unhurried = shape.irregular or may_wait(lower.analysis, fleet.depots)
    return {
        "distance": roads.distance,
        "time": roads.time,
        "least_time": roads.way_time if shape.timed or shape.trips else roads.time,
        "allowed": lower.allowed.astype(np.int32),
        "capacity": lower.capacity,
        "ends": ends,
        "end_count": len(ends),
        "time_to_end": _to_nearest(
            roads.way_time if shape.timed or shape.trips else roads.time, ends
        ),
        "ends_close": max(
            (np.inf if end == NOWHERE else lower.analysis.windows[end][-1][1] for end in ends),
            default=0.0,
        ),
        "shift": lower.shift,
        "departure": -1.0 if fleet.departure is None else fleet.departure,
        "leaves_first_thing": not unhurried,
        "max_ride": lower.max_ride,
        "direct_time": lower.direct_time,
        "duration_prices": lower.duration_prices,
        "ride_prices": lower.ride_prices,
    }


def _matrices(lower: LowerBounds) -> list[Floats]:
    matrices = {id(scaled.matrix): scaled.matrix for scaled in lower.arcs.values()}
    return list(matrices.values()) or [lower.roads.distance]


def _stacked(matrices: list[Floats]) -> Floats:
    return np.stack(matrices) if len(matrices) > 1 else matrices[0][None]


def _way_fields(lower: LowerBounds) -> dict[str, Any]:
    stations, chargers = lower.roads.stations, [*lower.roads.stations, *lower.depot_chargers]
    rewards = any(scaled.factor < 0 for scaled in lower.arcs.values()) and bool(stations)
    return {
        "way_bounds": _stacked(list(map(lower.roads.by_stations, _matrices(lower)))),
        "way_bounds_hold": not (rewards or np.any(lower.stops[chargers] < 0)),
    }


def _bound_fields(lower: LowerBounds) -> dict[str, Any]:
    roads, stations, matrices = lower.roads, lower.analysis.charger_sites, _matrices(lower)
    places = [id(matrix) for matrix in matrices]
    needs_energy = lower.fleet.battery or lower.fleet.speed_is_range or lower.fleet.traffic
    return {
        "least_energy": roads.least_energy if needs_energy else roads.distance,
        "way_energy": roads.way_energy if needs_energy else roads.distance,
        "energy_to_end": _to_nearest(
            roads.way_energy if needs_energy else roads.distance, _ends(lower.fleet)
        ),
        "time_rates": np.zeros(0) if lower.time_rates is None else lower.time_rates,
        "has_time_rates": lower.time_rates is not None,
        "arc_bounds": _stacked(matrices),
        "layer_matrix": [places.index(id(scaled.matrix)) for scaled in lower.arcs.values()],
        "layer_measure": list(lower.arcs),
        "layer_scale": [scaled.factor for scaled in lower.arcs.values()],
        "layer_count": len(lower.arcs),
        "stop_bounds": lower.stops,
        "clock_prices": lower.clock_prices,
        "has_clock_prices": bool(lower.analysis.clock_terms),
        "route_bounds": lower.routes.min(axis=0),
        "energy_prices": lower.energy_prices[stations],
        "time_prices": lower.time_prices[stations],
    }
