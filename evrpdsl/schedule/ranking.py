"""Verified schedules, and which of several is best."""

from collections.abc import Iterable, Sequence

from attrs import frozen

from evrpdsl.model.plan import Plan
from evrpdsl.model.solution import Solution
from evrpdsl.schedule.formulation import ScheduleModel
from evrpdsl.verify import evaluate


@frozen
class Schedule:
    tours: Solution
    plan: Plan
    exact: bool = True  # no schedule of these stops is better


def checked(model: ScheduleModel, tours: Solution | None) -> Schedule | None:
    if tours is None:
        return None
    return Schedule(tours, evaluate(model.problem, tours), model.program.exact)


def best_of(order: Sequence[int] | None, *schedules: Schedule | None) -> Schedule:
    """The first of the best."""
    return min(filter(None, schedules), key=lambda schedule: rank(schedule.plan, order))


def keeps(plan: Plan, promised: Iterable[float]) -> bool:
    """Whether the plan is valid, and as good as a program promised."""
    pairs = zip(goals_of(plan), promised, strict=False)
    return not plan.violations and all(a <= b + round_off(b) for a, b in pairs)


def round_off(value: float) -> float:
    return 1e-6 * min(max(1.0, abs(value)), 1e4) + 1e-12 * abs(value)


def goals_of(plan: Plan) -> list[float]:
    return [-goal.value if goal.maximize else goal.value for goal in plan.objectives]


def faults_of(plan: Plan) -> tuple[int, float]:
    return len(plan.violations), sum(violation.amount for violation in plan.violations)


def rank(plan: Plan, order: Sequence[int] | None = None) -> tuple[float, ...]:
    """Less is better: by broken rules, then by objectives, round-off aside."""
    (count, amount), goals = faults_of(plan), goals_of(plan)
    goals = [goals[k] for k in order] if order and goals else goals
    return count, *(round(v, 3) if abs(v) > 1e6 else float(f"{v:.9g}") for v in (amount, *goals))
