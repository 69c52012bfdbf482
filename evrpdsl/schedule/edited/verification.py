"""Checking a plan from anywhere: a saved one, another tool's, or one that a person edited."""

from collections.abc import Iterator

from attrs import evolve

from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.phrases import counted
from evrpdsl.model.plan import Plan, Violation
from evrpdsl.model.plan_file import UNREAD
from evrpdsl.model.problem import Problem
from evrpdsl.model.solution import Solution
from evrpdsl.schedule.edited.assignment import assign
from evrpdsl.schedule.edited.reading import PlanReader, with_shares
from evrpdsl.schedule.edited.repair import mended
from evrpdsl.schedule.scheduler import best_schedule, complete, has_open_decisions, reopened
from evrpdsl.verify.evaluation import evaluate
from evrpdsl.verify.violations import Violations

# What a plan says of the run that made it cannot be checked, and is passed on.
_RECORD = ("method", "stopped", "seed", "workers", "iterations", "times", "history")
# Limits that other times, amounts or speeds cannot mend.
_OF_THE_STOPS = (
    "served",
    "depot",
    "end",
    "road",
    "station",
    "request",
    "count",
    "max_visits",
    "trips",
    "reload",
)


def tours_of(problem: Problem, plan: Plan, lenient: bool = False) -> Solution:
    """The plan's decisions. Raises `SpecError` for an unknown name, unless `lenient`.

    A lenient reading is for a plan of another day. Unless that plan is still feasible as it
    stands, it gives the stops alone, without those that no longer make sense.
    """
    if not lenient:
        return _read(problem, plan, Violations())
    try:
        tours = _read(problem, plan, Violations())
        if not evaluate(problem, tours).violations:
            return tours
    except SpecError:
        pass
    return mended(problem, PlanReader(problem).drafts(plan.routes))


def start_from(problem: Problem, plan: Plan) -> Solution:
    """A start for a back end: the lenient reading, with the best schedule for its stops."""
    return complete(problem, tours_of(problem, plan, lenient=True))


def _read(problem: Problem, plan: Plan, violations: Violations) -> Solution:
    def judge(tours: Solution) -> Plan:
        return best_schedule(problem, with_shares(problem, tours, plan.routes, Violations())).plan

    reader = PlanReader(problem)
    reader.check(plan)
    tours = assign(problem, reader.drafts(plan.routes), judge)
    return with_shares(problem, tours, plan.routes, violations)


def verify(problem: Problem, plan: Plan) -> Plan:
    """The plan as it really is, trusting only its decisions, and making those it leaves out."""
    violations = Violations()
    tours = _read(problem, plan, violations)
    schedule = best_schedule(problem, tours)
    checked, notes = schedule.plan, [note for note in plan.notes if note.startswith(UNREAD)]
    is_open = has_open_decisions(problem, tours, checked)
    if is_open and tours:
        notes.append(_how_completed(checked, schedule.exact))
    if _stops_would_do(problem, tours, checked):
        notes.append("these stops have a feasible schedule: give only their ids to get it")
    notes += _check_claims(plan, checked, is_open, violations)
    front = tuple(verify(problem, member) for member in plan.front)
    faults = (*checked.violations, *violations.found, *_of_front(front))
    return evolve(
        checked,
        status="unknown" if faults else "feasible",
        front=front,
        violations=faults,
        notes=tuple(notes),
        **{name: getattr(plan, name) for name in _RECORD},
    )


def _how_completed(plan: Plan, exact: bool) -> str:
    if not exact:
        return (
            "the times and amounts left out were filled in approximately, as the plan is large "
            "or the spec is not linear in them; a better schedule may exist"
        )
    if plan.violations:
        return "the times and amounts left out were filled in so as to miss the limits least"
    return "the times and amounts left out were filled in at least cost"


def _stops_would_do(problem: Problem, tours: Solution, checked: Plan) -> bool:
    """Whether only the plan's numbers are at fault, as when stops were moved and times were not."""
    if not checked.violations or any(v.rule in _OF_THE_STOPS for v in checked.violations):
        return False
    bare = reopened(tours)
    return bare != tours and not best_schedule(problem, bare, elastic=False).plan.violations


def _check_claims(claimed: Plan, real: Plan, is_open: bool, violations: Violations) -> list[str]:
    """Adds each false objective to `violations`. Returns notes on those that are merely outdone."""
    if not claimed.objectives or not real.objectives:
        return []
    cure = "correct `objectives`, or leave it out"
    if len(claimed.objectives) != len(real.objectives):
        count = counted(len(claimed.objectives), "objective")
        violations.add(
            "objective", f"the plan has {count}, the spec {len(real.objectives)}; {cure}"
        )
        return []
    notes = []
    for claim, truth in zip(claimed.objectives, real.objectives, strict=True):
        error = claim.value - truth.value
        if abs(error) <= 5e-4 + 5e-7 * abs(truth.value):
            continue
        fact = f"the plan claims {claim.value:.10g} for `{truth.name}`, which is {truth.value:.10g}"
        if is_open and (error < 0 if truth.maximize else error > 0):
            notes.append(fact)
        else:
            violations.add("objective", f"{fact}; {cure}", abs(error))
    return notes


def _of_front(front: tuple[Plan, ...]) -> Iterator[Violation]:
    for number, member in enumerate(front, 1):
        for violation in member.violations:
            yield evolve(violation, message=f"front plan {number}, {violation.message}")
