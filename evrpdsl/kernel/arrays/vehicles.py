"""Each fleet's record: the arrays that workers share, and each worker's own."""

from typing import Any

import numpy as np

from evrpdsl.kernel.arrays.charging import Charging
from evrpdsl.kernel.arrays.floors import FleetFloors
from evrpdsl.kernel.arrays.network import may_wait
from evrpdsl.kernel.arrays.pacing import speed_fields
from evrpdsl.kernel.generation.source import Source
from evrpdsl.kernel.native import Pool, Record
from evrpdsl.kernel.records import NOWHERE, Charger, Vehicle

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
            chain_cost=np.zeros((stations, stations)),
            chain_time=np.zeros((stations, stations)),
            chain_next=np.zeros((stations, stations)),
        )


def _route_fields(floors: FleetFloors) -> dict[str, Any]:
    fleet, roads, shape = floors.fleet, floors.roads, floors.analysis.shape
    ends = (
        {"home": (), "anywhere": (NOWHERE,)}[fleet.ends]
        if isinstance(fleet.ends, str)
        else fleet.ends
    )
    unhurried = shape.odd or may_wait(floors.analysis, fleet.depots)
    return {
        "distance": roads.distance,
        "time": roads.time,
        "least_time": roads.way_time if shape.timed else roads.time,
        "allowed": floors.allowed.astype(np.int32),
        "capacity": floors.capacity,
        "ends": ends,
        "end_count": len(ends),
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
