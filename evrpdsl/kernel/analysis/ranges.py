"""Intervals over the tasks of the search."""

from typing import Any

import numpy as np

from evrpdsl.analysis.algebra import SHARE
from evrpdsl.analysis.ranges import ElementRanges
from evrpdsl.kernel.analysis.tasks import TASK_AXIS, Tasks
from evrpdsl.model.expressions import Expression, Variable
from evrpdsl.model.intervals import Interval
from evrpdsl.model.problem import Problem


def task_ranges(problem: Problem, fleet: int, tasks: Tasks) -> ElementRanges:
    """Over all tasks; the values mean something for customers only."""
    split = is_split(problem, tasks)
    share = Interval(1.0 - split, 1.0) if split.any() else Interval.point(1.0)
    known: dict[Expression, Interval] = {SHARE: share}
    for dimension, amount in enumerate(tasks.delivery.T):
        delivered = Interval(amount * share.low, amount) if split.any() else Interval.point(amount)
        known[Variable("visit", "delivered", dimension)] = delivered
    indices = {"visit": tasks.site, "period": tasks.period, TASK_AXIS: np.arange(len(tasks.site))}
    return ElementRanges(problem, fleet, indices, known)


def is_split(problem: Problem, tasks: Tasks) -> Any:
    split = np.zeros(len(problem.sites), bool)
    split[[site for site, customer in problem.customers.items() if customer.split]] = True
    return split[tasks.site] & (tasks.request < 0)
