"""Each fleet's record: the arrays that workers share, and each worker's own."""

from typing import Any

import numpy as np

from evrpdsl.kernel.arrays.charging import Charging
from evrpdsl.kernel.arrays.floors import FleetFloors
from evrpdsl.kernel.arrays.network import may_wait
from evrpdsl.kernel.arrays.pacing import speed_fields
from evrpdsl.kernel.arrays.workers import label_budget
from evrpdsl.kernel.generation.source import Source
from evrpdsl.kernel.native import Pool, Record
from evrpdsl.kernel.records import NOWHERE, Charger, Vehicle
from evrpdsl.model.expressions import Floats
from evrpdsl.model.problem import Fleet

_NO_EPOCH = -(1 << 62)


class VehicleMaker:
    def __init__(self, floors: FleetFloors, source: Source, numbers: type[Record]) -> None:
        self._floors, self._charging = floors, Charging(floors)
        self._numbers = numbers(**source.numbers_of(floors.number))
        self._shared = {
            "numbers": self._numbers.address,
            "energy_form": source.energy_forms[floors.number],
            **_route_fields(floors),
            **speed_fields(floors),
            **self._charging.battery_fields(),
        }
        shape = floors.analysis.shape
        coupled = self._shared["speed_is_range"] or self._shared["couples_stops"]
        self.needs_optimiser = shape.odd or shape.contested or coupled
        if shape.labelled:
            self._shared |= self._charging.labelling_fields() | _floor_fields(floors)
            self._shared["outruns_labels"] = self.needs_optimiser or source.labels_are_blind
            self._shared["label_budget"] = label_budget(
                floors.analysis, self._shared["outruns_labels"]
            )

    def new_vehicle(self) -> Vehicle:
        stations = len(self._floors.analysis.problem.stations)
        return Vehicle(
            **self._shared,
            chargers=Pool(Charger, stations).fill(**self._charging.chargers()),
            epoch=_NO_EPOCH,
            speed_epoch=_NO_EPOCH,
            row_count=len(self._floors.allowed),
            stop_costs=np.zeros(len(self._floors.allowed)),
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


def _route_fields(floors: FleetFloors) -> dict[str, Any]:
    fleet, roads, shape = floors.fleet, floors.roads, floors.analysis.shape
    ends = _ends(fleet)
    unhurried = shape.odd or may_wait(floors.analysis, fleet.depots)
    return {
        "distance": roads.distance,
        "time": roads.time,
        "least_time": roads.way_time if shape.timed else roads.time,
        "allowed": floors.allowed.astype(np.int32),
        "capacity": floors.capacity,
        "ends": ends,
        "end_count": len(ends),
        "time_to_end": _to_nearest(roads.way_time if shape.timed else roads.time, ends),
        "ends_close": max(
            (np.inf if end == NOWHERE else floors.analysis.windows[end][-1][1] for end in ends),
            default=0.0,
        ),
        "shift": floors.shift,
        "departure": -1.0 if fleet.departure is None else fleet.departure,
        "leaves_first_thing": not unhurried,
        "max_ride": floors.max_ride,
        "direct_time": floors.direct_time,
        "duration_prices": floors.duration_prices,
        "ride_prices": floors.ride_prices,
    }


def _floor_fields(floors: FleetFloors) -> dict[str, Any]:
    roads, stations = floors.roads, list(floors.analysis.problem.stations)
    matrices = list({id(scaled.matrix): scaled.matrix for scaled in floors.arcs.values()}.values())
    places = [id(matrix) for matrix in matrices]
    needs_energy = floors.fleet.battery or floors.fleet.speed_is_range
    return {
        "least_energy": roads.least_energy if needs_energy else roads.distance,
        "way_energy": roads.way_energy if needs_energy else roads.distance,
        "energy_to_end": _to_nearest(
            roads.way_energy if needs_energy else roads.distance, _ends(floors.fleet)
        ),
        "time_rates": np.zeros(0) if floors.time_rates is None else floors.time_rates,
        "has_time_rates": floors.time_rates is not None,
        "arc_floors": np.stack(matrices)
        if len(matrices) > 1
        else (matrices or [roads.distance])[0][None],
        "layer_matrix": [places.index(id(scaled.matrix)) for scaled in floors.arcs.values()],
        "layer_measure": list(floors.arcs),
        "layer_scale": [scaled.factor for scaled in floors.arcs.values()],
        "layer_count": len(floors.arcs),
        "stop_floors": floors.stops,
        "route_floors": floors.routes.min(axis=0),
        "energy_prices": floors.energy_prices[stations],
        "time_prices": floors.time_prices[stations],
    }
