"""NSGA-II and a particle swarm, for `versus` objectives. Both improve their plans by descents."""

import math

import numpy as np
from attrs import define

from evrpdsl.model.expressions import Floats
from evrpdsl.search.methods.annealing import WARM
from evrpdsl.search.methods.archive import Archive, Point
from evrpdsl.search.methods.crossover import change_fleet_size, cross
from evrpdsl.search.methods.front import Front
from evrpdsl.search.solutions.encoding import EncodedRoute, EncodedSolution
from evrpdsl.search.workers.pool import WorkerPool
from evrpdsl.search.workers.worker import SearchWorker

_POPULATION = 24
_PARTICLES = 12
_MUTATION = 0.25
_SEEKING_ENDS = 0.45  # of the budget
_DESCENT = 100  # iterations for each job
_AT_AN_END = 0.2  # the share of descents that go on improving one objective alone


def _open_front(pool: WorkerPool, first: EncodedSolution) -> tuple[Front, float]:
    """The front with its ends, and the span of one descent."""
    front = Front(pool, first)
    front.find_ends(_SEEKING_ENDS)
    span = pool.budget.span_of(pool.lead, _DESCENT * pool.instance.jobs.count)
    return front, float(np.clip(span, 1e-4, 0.01))


def _direction(front: Front, values: Floats) -> Floats:
    """Weights that favour the objectives in which these values are already good."""
    merit = np.maximum((front.archive.values.max(axis=0) - values) / front.scale, 0.0) + 1e-9
    return merit / merit.sum()


def _descend_from(
    front: Front, worker: SearchWorker, routes: list[EncodedRoute], parent: Point, span: float
) -> tuple[Point | None, Archive]:
    """Improve a child along its parent's part of the front, or into the gap beside the parent."""
    random = worker.random
    direction, limit = _direction(front, parent.values), None
    if direction.max() < 0.999 or random.random() < 0.5:
        direction = 0.6 * direction + 0.4 * random.dirichlet(np.ones(front.objectives))
        if random.random() < 0.5:
            # A little better than the parent in one objective, at the least cost in the others.
            held = random.integers(front.objectives)
            limit = np.full(front.objectives, math.inf)
            limit[held] = parent.values[held] - front.scale[held] * 10 ** random.uniform(-3, -1)
            limit[held] = max(limit[held], front.archive.values[:, held].min())
            direction[held] *= random.random() ** 2
    return front.descend(
        worker, routes, direction / direction.sum(), limit, span, WARM * 3 ** random.uniform(-1, 1)
    )


def _leader(front: Front, worker: SearchWorker) -> Point:
    """An end of the archive, or the lonelier of two of its points."""
    archive, random = front.archive, worker.random
    if random.random() < _AT_AN_END:
        return archive.points[archive.values[:, random.integers(front.objectives)].argmin()]
    return archive.points[
        max(random.integers(len(archive.points), size=2), key=archive.worth().__getitem__)
    ]


def _crowding(values: Floats) -> Floats:
    distance = np.zeros(len(values))
    for column in values.T:
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1.0)
        distance[order[[0, -1]]] = math.inf
    return distance


def _survivors(points: list[Point]) -> list[Point]:
    """The fittest first: by non-dominated rank, then by crowding distance."""
    import moocore  # single-objective runs do not wait for it

    values, firsts = np.unique([point.values for point in points], axis=0, return_index=True)
    ranks, crowding = moocore.pareto_rank(values), np.zeros(len(values))
    for rank in np.unique(ranks):
        crowding[ranks == rank] = _crowding(values[ranks == rank])
    return [points[k] for k in firsts[np.lexsort((-crowding, ranks))[:_POPULATION]]]


def nsga2(pool: WorkerPool, first: EncodedSolution, given: bool) -> list[EncodedSolution]:
    front, span = _open_front(pool, first)
    population = list(front.archive.points)

    def breed(worker: SearchWorker) -> tuple[Point | None, Archive]:
        random = worker.random
        mother = population[min(random.integers(len(population), size=2))]
        if random.random() < 0.5:
            mother = _leader(front, worker)
        # Plans from far apart on the front have little to give each other.
        mates = [population[k] for k in random.integers(len(population), size=3)]
        father = min(
            mates, key=lambda mate: (np.abs(mate.values - mother.values) / front.scale).sum()
        )
        routes = (
            cross(worker, mother.solution, father.solution)
            if random.random() < 0.5
            else list(mother.solution.routes)
        )
        if random.random() < _MUTATION:
            routes = change_fleet_size(worker, routes)
        return _descend_from(front, worker, routes, mother, span)

    while population and pool.progress < 1.0:
        population = _survivors(population)
        children: list[Point] = []
        for _ in range(0, len(population), len(pool.workers)):
            if pool.progress < 1.0:
                ends, archives = zip(*pool.each(breed), strict=True)
                front.merge(list(archives))
                children += filter(None, ends)
        population += children
    return front.solutions()


@define
class _Particle:
    weights: Floats  # by which it judges plans
    position: Point
    best: Point


def mopso(pool: WorkerPool, first: EncodedSolution, given: bool) -> list[EncodedSolution]:
    """A particle moves to the best of its crossovers, with its best and a leader, and a mutant."""
    front, span = _open_front(pool, first)
    if not front.archive.points:
        return front.solutions()
    swarm = []
    for direction in pool.lead.random.dirichlet(
        np.ones(front.objectives), max(_PARTICLES, len(pool.workers))
    ):
        start = front.archive.points[(front.archive.values @ (direction / front.scale)).argmin()]
        swarm.append(_Particle(direction / front.scale, start, start))

    def move(worker: SearchWorker, particle: _Particle) -> list[Archive]:
        here, leader = particle.position, _leader(front, worker)
        mutant = list(leader.solution.routes)
        if worker.random.random() < _MUTATION:
            mutant = change_fleet_size(worker, mutant)
        trials = [
            _descend_from(front, worker, routes, parent, span)
            for routes, parent in (
                (cross(worker, here.solution, particle.best.solution), particle.best),
                (cross(worker, leader.solution, here.solution), leader),
                (mutant, leader),
            )
        ]
        reached = [point for point, _ in trials if point]
        particle.position = min(
            reached, key=lambda point: particle.weights @ point.values, default=here
        )
        particle.best = min(
            particle.best, particle.position, key=lambda point: particle.weights @ point.values
        )
        return [archive for _, archive in trials]

    while pool.progress < 1.0:
        moved = pool.each(lambda worker: move(worker, swarm[worker.number]))
        front.merge([archive for archives in moved for archive in archives])
        swarm[:] = swarm[len(pool.workers) :] + swarm[: len(pool.workers)]
    return front.solutions()
