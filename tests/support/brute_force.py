"""The optimum of a tiny problem, by trying every plan. It shares no code with the back ends.

All visit days, groupings, fleets, depots, orders, reloads and station stops are listed, and the
scheduler settles all else. A plan is skipped only where its routes, each at its own best, already
cost too much.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, combinations, combinations_with_replacement, permutations, product

from attrs import evolve, frozen

from evrpdsl.model.problem import Customer, Problem
from evrpdsl.model.solution import Solution, Step, Tour
from evrpdsl.schedule.formulation import ScheduleModel
from evrpdsl.schedule.scheduler import solved
from evrpdsl.verify.structure import structural_faults
from tests.support.route_bounds import RouteBounds, Vector, effort

Job = tuple[Step, ...]  # a customer's one step, or a request's two
Days = dict[int, tuple[int, ...]]  # the periods in which each customer is visited
TIE = 1e-6
_REAL_GAIN = 0.1  # however large the objective is


class TooLarge(Exception):
    """More programs would have to be posed than were allowed."""


@frozen
class Optimum:
    values: tuple[float, ...]  # as the verifier reports them
    tours: Solution


def brute_force(problem: Problem, longest_chain: int = 2, budget: int = 20_000) -> list[Optimum]:
    """The optimum, or for `versus` the front; empty if there is no plan.

    At most `longest_chain` stations or reloads follow one another. Where one set of stops has a
    trade-off of its own, the front holds only its ends.
    """
    return _Enumeration(problem, longest_chain, budget).run()


def _subsets(items: Sequence) -> Iterator[tuple]:
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def _visit_days(problem: Problem, customer: Customer) -> Iterator[tuple[int, ...]]:
    for days in _subsets(range(problem.periods)):
        if (days and not any(map(any, customer.delivery[: days[0]]))) or (
            not days and customer.optional
        ):
            yield days


class _Enumeration:
    def __init__(self, problem: Problem, longest_chain: int, budget: int) -> None:
        self.problem, self.budget = problem, budget
        self.bounds = RouteBounds(problem, self.spend)
        self.best: list[tuple[Vector, Optimum]] = []
        self.longest_chain = longest_chain
        self.options = cache(self._options)

    def spend(self, effort: int = 1) -> None:
        self.budget -= effort
        if self.budget < 0:
            raise TooLarge

    def run(self) -> list[Optimum]:
        problem, customers = self.problem, self.problem.customers
        for choice in product(*(_visit_days(problem, c) for c in customers.values())):
            days = dict(zip(customers, choice, strict=True))
            by_period = [list(self._groupings(days, period)) for period in range(problem.periods)]
            for groupings in product(*by_period):
                slots = [
                    self.options(jobs, period, self._until(days, jobs, period))
                    for period, grouping in enumerate(groupings)
                    for jobs in grouping
                ]
                if all(slots):
                    self._choose(slots, (), self.bounds.base)
        return [optimum for _, optimum in sorted(self.best, key=lambda entry: entry[0])]

    def _until(self, days: Days, jobs: tuple[Job, ...], period: int) -> tuple[tuple[int, int], ...]:
        sites = [job[0].site for job in jobs if len(job) == 1]
        end = self.problem.periods
        return tuple((k, min((p for p in days[k] if p > period), default=end)) for k in sites)

    def _groupings(self, days: Days, period: int) -> Iterator[tuple[tuple[Job, ...], ...]]:
        """Each way to give the period's jobs to routes; a split customer may be in several."""
        problem = self.problem
        jobs: list[Job] = [(Step(site),) for site in days if period in days[site]]
        split = {job for job in jobs if problem.customers[job[0].site].split}
        for k, request in enumerate(problem.requests):
            jobs.append(
                (Step(request.pickup.site, request=k), Step(request.dropoff.site, request=k))
            )
        enough = len(jobs) + 2 * len(split)
        counts = (
            enough if fleet.max_count is None else fleet.max_count for fleet in problem.fleets
        )
        groups = list(_subsets(jobs))[1:]
        for size in range(min(sum(counts), enough) + 1):
            for grouping in combinations_with_replacement(groups, size):
                times = Counter(chain.from_iterable(grouping))
                if all(times[job] == 1 or (times[job] and job in split) for job in jobs):
                    yield grouping

    def _options(
        self, jobs: tuple[Job, ...], period: int, until: tuple[tuple[int, int], ...]
    ) -> list[tuple[Vector, Tour]]:
        """Every tour that does these jobs and is possible by itself, the cheapest first."""
        alone = self.bounds.alone(period, dict(until))
        bounded = ((self.bounds.of(alone, tour), tour) for tour in self._tours(jobs, period))
        return sorted(((b, tour) for b, tour in bounded if b is not None), key=lambda o: o[0])

    def _tours(self, jobs: tuple[Job, ...], period: int) -> Iterator[Tour]:
        orders = [
            order
            for order in permutations(chain.from_iterable(jobs))
            if all([s for s in order if s in job] == list(job) for job in jobs)
        ]
        for number, fleet in enumerate(self.problem.fleets):
            for depot, order in product(fleet.depots, dict.fromkeys(orders)):
                ends = [(Step(end),) for end in fleet.end_depots(depot)] or [()]
                reloads = fleet.reload_depots(depot)
                for middle, end in product(self._with(order, [*fleet.chargers, *reloads]), ends):
                    trips = 1 + sum(s.site in reloads and s.request is None for s in middle)
                    if trips <= (fleet.max_trips or trips):
                        yield Tour(number, (Step(depot), *middle, *end), period)

    def _with(self, order: Sequence[Step], facilities: list[int]) -> Iterator[tuple[Step, ...]]:
        """Each way to put chains of these between the jobs, where nobody is aboard."""
        chains = [
            tuple(map(Step, sites))
            for length in range(self.longest_chain + 1)
            for sites in product(facilities, repeat=length)
            if all(sites[k] != sites[k + 1] for k in range(length - 1))
        ]
        aboard: set[int] = set()
        parts: list[Sequence[tuple[Step, ...]]] = [chains]
        for step in order:
            aboard ^= set() if step.request is None else {step.request}
            parts += [[(step,)], [()] if aboard else chains]
        return (tuple(chain.from_iterable(choice)) for choice in product(*parts))

    def _choose(
        self, slots: Sequence[list[tuple[Vector, Tour]]], tours: Solution, bound: Vector
    ) -> None:
        if not slots:
            for idle in self._idle_routes(tours):
                if not self._beaten(_sum([bound, *(cost for cost, _ in idle)])):
                    self._try((*tours, *(tour for _, tour in idle)))
            return
        rest = _sum([bound, *(_least(slot) for slot in slots[1:]), self.bounds.least_idle])
        for cost, tour in slots[0]:
            most = self.problem.fleets[tour.fleet].max_count
            used = sum((t.fleet, t.period) == (tour.fleet, tour.period) for t in tours)
            if (most is None or used < most) and not self._beaten(_sum([rest, cost])):
                self._choose(slots[1:], (*tours, tour), _sum([bound, cost]))

    def _idle_routes(self, tours: Solution) -> Iterator[tuple[tuple[Vector, Tour], ...]]:
        used = Counter((tour.fleet, tour.period) for tour in tours)
        return product(
            *(
                [option for option in self.options((), period, ()) if option[1].fleet == number]
                for period in range(self.problem.periods)
                for number, fleet in enumerate(self.problem.fleets)
                for _ in range(fleet.min_count - used[number, period])
            )
        )

    def _try(self, tours: Solution) -> None:
        problem = self.problem
        if structural_faults(problem, tours):
            return
        count = len(problem.objectives)
        for rank in permutations(range(count)) if problem.versus else [range(count)]:
            self.spend()
            posed = ScheduleModel(problem, tours)
            if self._beaten(
                tuple(self.bounds.eased(posed.program.bounds(g)[0]) for g in posed.goals)
            ):
                return
            if problem.versus:
                ranked = tuple(problem.objectives[k] for k in rank)
                posed = ScheduleModel(evolve(problem, objectives=ranked), tours)
            self.spend(effort(posed) * (25 if self.bounds.has_range else 2))
            schedule = solved(posed)
            if schedule is None or schedule.plan.violations:
                return
            by_rank = dict(zip(rank, schedule.plan.objectives, strict=True))
            self._keep(Optimum(tuple(by_rank[k].value for k in range(count)), schedule.tours))

    def _keep(self, optimum: Optimum) -> None:
        key = signed(self.problem, optimum.values)
        if not self._beaten(key):
            kept = [entry for entry in self.best if not no_worse(self.problem, key, entry[0])]
            self.best = [*kept, (key, optimum)]

    def _beaten(self, key: Vector) -> bool:
        return any(no_worse(self.problem, best, key) for best, _ in self.best)


def signed(problem: Problem, values: Sequence[float]) -> Vector:
    """Turned so that less is better."""
    return tuple(o.sign * value for o, value in zip(problem.objectives, values, strict=True))


def no_worse(problem: Problem, one: Vector, other: Vector, tie: float = TIE) -> bool:
    """For signed values: in rank or, for `versus`, in every objective."""
    better = [
        a < b
        for a, b in zip(one, other, strict=True)
        if not math.isclose(a, b, rel_tol=tie, abs_tol=tie) or a < b - _REAL_GAIN
    ]
    return all(better if problem.versus else better[:1])


def _sum(vectors: Iterable[Vector]) -> Vector:
    return tuple(map(sum, zip(*vectors, strict=True)))


def _least(slot: list[tuple[Vector, Tour]]) -> Vector:
    return tuple(map(min, zip(*(cost for cost, _ in slot), strict=True)))
