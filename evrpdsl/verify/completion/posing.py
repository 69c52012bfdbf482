"""The open decisions of fixed tours as one program, and its solution as tours again."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from attrs import evolve

from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution, Step
from evrpdsl.verify.cargo import calls_of
from evrpdsl.verify.completion.horizon import horizon
from evrpdsl.verify.completion.linear import Linear, Number, Tabulated, total, value_at
from evrpdsl.verify.completion.linearizer import Linearizer
from evrpdsl.verify.completion.open_drive import OpenDrive
from evrpdsl.verify.completion.program import Program
from evrpdsl.verify.completion.solver import minimize
from evrpdsl.verify.deliveries import Deliveries, Position
from evrpdsl.verify.drive import Halt
from evrpdsl.verify.evaluation import shipments
from evrpdsl.verify.findings import Findings
from evrpdsl.verify.interpreter import Context
from evrpdsl.verify.structure import open_sites

CELLS = 16  # into which a range of speeds is cut, and then each cell around the best again


class Posed:
    def __init__(
        self,
        problem: Problem,
        tours: Solution,
        *,
        elastic: bool = False,
        blend: bool = True,
        near: Solution | None = None,
        zoom: int = 0,
    ) -> None:
        """With `near`, ranges of speed are cut finer around its speeds, the more so with `zoom`."""
        self.problem, self.tours = problem, tours
        self._near, self._zoom = near, zoom
        self.program = Program(elastic)
        self.linearizer = linearizer = Linearizer(problem, self.program)
        deliveries = Deliveries(problem, tours)
        self._shares = self._pose_shares(deliveries)
        end = horizon(problem, tours)
        self._drives = [
            OpenDrive(linearizer, k + 1, tour, end, partial(self._speeds, k), blend)
            for k, tour in enumerate(tours)
        ]
        for number, drive in enumerate(self._drives):
            drive.follow(calls_of(deliveries, number, self._shares))
        for _, _, _, shipped, capacity in shipments(problem, self._drives):
            self.program.limit(shipped, capacity)
        others = [*open_sites(problem, tours), *deliveries.elements()]
        linearizer.take_in([drive.journey for drive in self._drives], others)
        for rule in problem.rules:
            linearizer.require(rule)
        self.goals: list[Number] = [
            objective.sign * linearizer.value(objective.expression, Context())
            for objective in problem.objectives
        ]
        self.reached: list[float] = []  # of the goals, once solved

    def _pose_shares(self, deliveries: Deliveries) -> Mapping[Position, Number]:
        shares: dict[Position, Number] = dict(deliveries.shares(Findings()))
        for site, _, positions in deliveries.groups():
            free = [(k, i) for k, i in positions if self.tours[k].steps[i].share is None]
            if self.problem.customers[site].split and len(free) > 1:
                rest = total(shares[position] for position in free)
                shares.update((position, self.program.unknown(0, 1)) for position in free)
                self.program.equal(total(shares[position] for position in free), rest)
        return shares

    def _speeds(self, number: int, index: int) -> Sequence[float]:
        fleet = self.problem.fleets[self.tours[number].fleet]
        if not fleet.speed_is_range:
            return fleet.speeds
        slowest, fastest = fleet.speeds[0], fleet.speeds[-1]
        levels = np.linspace(slowest, fastest, CELLS + 1)
        if self._near and (centre := self._near[number].steps[index].speed):
            reach = (fastest - slowest) / CELLS / (CELLS / 2) ** self._zoom
            fine = np.linspace(centre - reach, centre + reach, CELLS + 1)
            levels = np.union1d(levels, fine.clip(slowest, fastest))
        return levels.tolist()

    def solve(self) -> Solution | None:
        """Among equally good schedules, the earliest, and then the one that charges least."""
        halts = [halt for drive in self._drives for halt in drive.halts]
        tidy = total(halt.start for halt in halts) + 1e-3 * total(h.charged or 0.0 for h in halts)
        values = minimize(self.program, [total(self.program.slacks), *self.goals, tidy])
        if values is None:
            return None
        self.reached = [value_at(goal, values) for goal in self.goals]
        return tuple(
            evolve(
                tour,
                steps=tuple(
                    _decided(halt, self._shares.get((k, index)), values)
                    for index, halt in enumerate(self._drives[k].halts)
                ),
            )
            for k, tour in enumerate(self.tours)
        )


def _decided(halt: Halt, share: Number | None, values: Sequence[float]) -> Step:
    """The step with its open decisions made. Those that were given stay, right or wrong."""
    step, speed = halt.call.step, halt.speed
    if isinstance(speed, Tabulated):
        # Blended levels stand for the one speed that takes the same time.
        pace = Linear({k: 1 / level for k, level in speed.terms.items()})
        speed = 1 / value_at(pace, values)
    found = {"start": halt.start, "charged": halt.charged, "speed": speed, "share": share}
    return evolve(
        step,
        **{
            name: value_at(number, values) + 0.0  # type: ignore[arg-type]
            for name, number in found.items()
            if number is not None and getattr(step, name) is None
        },
    )
