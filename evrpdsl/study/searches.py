"""Independent searches of one problem, each with its own seed, and the best of them."""

from collections.abc import Sequence

from attrs import evolve

from evrpdsl.model.phrases import counted
from evrpdsl.model.plan import Plan
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Monitor
from evrpdsl.run import pipeline
from evrpdsl.run.options import Options
from evrpdsl.run.ranking import best_of, compromise, is_valid, point_of
from evrpdsl.study.cluster import cluster_runner
from evrpdsl.study.runners import Job


def solve_on_cluster(
    address: str,
    problem: Problem,
    options: Options,
    monitor: Monitor,
    starts: Sequence[Plan],
    reading_seconds: float,
) -> Plan:
    weights, settings = options.compromise_weights(problem), options.settings(problem)
    finished: dict[int, Plan] = {}
    with cluster_runner(address) as runner:
        count = options.workers or runner.slots
        jobs = [
            Job(problem, evolve(options, seed=settings.seed + index, workers=1), tuple(starts))
            for index in range(count)
        ]
        monitor.announce(f"{counted(count, 'run')} sent to the cluster")
        for index, plan in runner.results(jobs, monitor):
            finished[index] = plan
            monitor.announce(f"{len(finished)} of {count} runs finished")
    if not finished:  # interrupted, so this returns at once, with the start if there is one
        return pipeline.solve(problem, options, monitor, starts, reading_seconds)
    plans = [finished[index] for index in sorted(finished)]
    best = best_run(plans, weights, problem.versus)
    return evolve(
        best,
        seed=settings.seed,
        workers=len(plans),
        iterations=sum(plan.iterations or 0 for plan in plans),
        times={**best.times, "reading": round(reading_seconds, 3)},
        notes=(*best.notes, f"The best of {counted(len(plans), 'independent run')} on a cluster."),
    )


def best_run(plans: Sequence[Plan], weights: Sequence[float], versus: bool) -> Plan:
    """The best of these verified plans or, for `versus`, their joint front."""
    valid = sorted(filter(is_valid, plans), key=lambda plan: plan.status != "optimal")
    if not valid:
        return min(plans, key=lambda plan: (plan.status != "infeasible", len(plan.unserved)))
    members = [member for plan in valid for member in plan.front or (plan,)]
    best = [members[index] for index in best_of([point_of(each) for each in members], versus)]
    if not versus:
        return best[0]
    best.sort(key=lambda plan: [objective.value for objective in plan.objectives])
    if tuple(best) == valid[0].front:
        return valid[0]
    front = tuple(evolve(member, status="feasible") for member in best)
    chosen = front[compromise([point_of(member) for member in front], weights)]
    record = ("method", "stopped", "times", "history", "notes")
    return evolve(chosen, front=front, **{name: getattr(valid[0], name) for name in record})
