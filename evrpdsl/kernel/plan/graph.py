"""The plan-wide rules and costs as a graph of invariants (Michel and Van Hentenryck, 2000).

A *node* has one value for the plan, or one for each route. It is one of:

- a *leaf*: a sum, max or min over the visits, arcs or charges of a route;
- an *input*, which the engine sets: a measure of the evaluator's, or a figure of a site;
- a *formula* of other nodes;
- the sum, max or min of its children, or of one child over the routes.

All of it is arrays, which the engine interprets. So no number of rules adds to the compiling, and
a change is followed only to the nodes that read it.
"""

from collections.abc import Iterable, Sequence
from typing import get_args

import numpy as np
from attrs import define, field, frozen

from evrpdsl.kernel.analysis.tasks import TASK_AXIS, Ints
from evrpdsl.kernel.plan.links import Link
from evrpdsl.model.expressions import Data, ExternalFunction, Floats, Operator

# A program is postfix code: pairs of an instruction and its argument. `GUARD` takes a truth, and
# ends the program with no value if it is false. Operators follow, in the order of `Operator`.
END, GUARD, NUMBER, TABLE, NODE, COLUMN, SHARE, ROUTE, CALL, FIRST_OPERATOR = range(10)
INSTRUCTIONS = {name: FIRST_OPERATOR + k for k, name in enumerate(get_args(Operator))}
# A row of `Programs.tables` has an offset into the numbers, and then a stride for each index.
TABLE_INDICES = {"visit": 1, "charge": 1, "to": 1, "from": 2, TASK_AXIS: 3, "fleet": 4, "period": 5}
FOLDS = {"sum": 0, "max": 1, "min": -1}
# What must be known of the routes to work a node out: their tasks, their measures, or their stops.
FROM_TASKS, FROM_MEASURES, FROM_STOPS = range(3)
SITE_INPUTS = ("visits", "plugs", "peak", "overload")


@define
class Invariant:
    by_route: bool = False
    fold: int = 0  # of its elements or children
    parent: int = -1
    stage: int = FROM_TASKS
    program: int = -1
    is_constraint: bool = False  # its value is a violation, with a penalty of its own
    least: float = 0.0  # of a cost: a lower bound
    inputs: set[int] = field(factory=set)  # the nodes that it reads, or that fold into it
    sites: Sequence[int] = ()  # of a leaf: where it may have an element
    side: str = ""  # of a leaf: the axis on which `sites` lie
    tables: list[Data] = field(factory=list)  # that its program reads


@define
class Programs:
    code: list[int] = field(factory=list)
    numbers: list[Floats] = field(factory=list)  # to be joined
    size: int = 0
    tables: list[list[int]] = field(factory=list)
    functions: list[tuple[ExternalFunction, int]] = field(factory=list)  # with their arities


@frozen(kw_only=True, eq=False)
class PlanGraph:
    """Node k < L is what objective k has beyond its measure, and node L is the total violation."""

    nodes: Sequence[Invariant]
    programs: Programs
    in_use: int  # the input that is 1 on each route in use
    night_cost: int  # the input for each route's night, or -1
    measure_nodes: Ints  # by measure: its input, or -1
    site_nodes: Ints  # [site, one of `SITE_INPUTS`], or -1
    # For each of `Query.figures`: its node, or -1 for the route's own number. An *allowance* is
    # what the other routes leave of a limit, and has the measure that it limits; others have -1.
    figures: Sequence[tuple[int, int]]
    links: Sequence[tuple[Link, int]]  # each with the node that it may improve
    least_costs: Floats  # by objective: a lower bound on its node
    coordinated: bool  # routes must be timed together, or their stops be known


def adjacency(lists: Iterable[Iterable[int]]) -> Ints:
    """Lists in one array: list k lies between the positions that entries k and k + 1 give."""
    rows = [list(row) for row in lists]
    starts = len(rows) + 1 + np.cumsum([0, *map(len, rows)])
    return np.array([*starts, *(item for row in rows for item in row)], np.int32)
