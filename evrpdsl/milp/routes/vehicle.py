"""One fleet in one period: what its arcs cost and consume."""

from typing import Any

import numpy as np
from attrs import frozen

from evrpdsl.master.sums import Element, amounts, evaluate
from evrpdsl.milp.routes.limits import GiveUp
from evrpdsl.milp.routes.partitioning import Partitioning
from evrpdsl.model.expressions import Floats, Variable
from evrpdsl.model.problem import Battery, Fleet

_NO_BATTERY = Battery(size=0.0, initial=0.0)


@frozen(eq=False)
class FleetPeriod:
    task: Partitioning
    number: int  # of the fleet
    period: int

    @property
    def fleet(self) -> Fleet:
        return self.task.problem.fleets[self.number]

    @property
    def battery(self) -> Battery:
        return self.fleet.battery or _NO_BATTERY

    def amounts(self, key: Element | Variable, **known: Any) -> Floats:
        """The measures' terms or rates for one element of this vehicle's route."""
        place = {"fleet": self.number, "period": self.period}
        return amounts(self.task.measures, key, place | known)

    def drive(self, tails: Any, heads: Any, load: Floats) -> tuple[Floats, Floats]:
        """What each of these roads takes from the battery, and adds to the measures."""
        fleet = self.fleet
        distance, time = fleet.distance[tails, heads], fleet.time[tails, heads]
        mean_speed = np.divide(distance, time, out=np.zeros_like(distance), where=time > 0)
        known = {"fleet": self.number, "period": self.period, "from": tails, "to": heads}
        known |= {"distance": distance, "time": time, "load": load}
        known["speed"] = fleet.speeds[0] if fleet.speeds else mean_speed
        energy = np.zeros_like(distance)
        if fleet.energy is not None:
            energy += evaluate(fleet.energy, known)
        if not np.isfinite(energy).all():
            raise GiveUp("an arc's energy is not a finite number")
        costs = amounts(self.task.measures, "arc", known | {"energy": energy}, distance.shape)
        return energy if fleet.battery else np.zeros_like(energy), costs
