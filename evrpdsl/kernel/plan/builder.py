"""Turns flat expressions into the nodes and programs of a `PlanGraph`."""

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve

from evrpdsl.analysis import algebra
from evrpdsl.analysis.algebra import DISTANCE, LATENESS, ONE, minus, rewrite, summand, times
from evrpdsl.analysis.linear import linear_parts
from evrpdsl.analysis.ranges import Ranges
from evrpdsl.analysis.structure import is_static
from evrpdsl.kernel import columns
from evrpdsl.kernel.analysis.tasks import TASK_AXIS, Tasks
from evrpdsl.kernel.plan import graph
from evrpdsl.kernel.plan.flattening import NIGHT_COST, OWN_ROUTE, is_site_input
from evrpdsl.kernel.plan.folding import arranged, folded, range_along
from evrpdsl.kernel.plan.graph import (
    FOLDS,
    FROM_STOPS,
    FROM_TASKS,
    SITE_INPUTS,
    Invariant,
    Programs,
)
from evrpdsl.model.diagnostics import SpecError
from evrpdsl.model.expressions import (
    Aggregate,
    Data,
    Expression,
    ExternalCall,
    Operation,
    Variable,
    walk,
)
from evrpdsl.model.intervals import NOT_NEGATIVE, Interval, interval_of
from evrpdsl.model.problem import Problem

_LONGEST_SUM = 6  # terms in one program; a longer sum has a node for each
_COLUMNS = {
    "arrival": columns.ARRIVAL,
    "start": columns.START,
    "departure": columns.DEPARTURE,
    "amount": columns.AMOUNT,
    "time": columns.CHARGE_TIME,
    "battery": columns.BATTERY,
    "load": columns.LOAD,
}
_KNOWN = ("share", "delivered", "route")  # of a visit, from its task alone
_READABLE = {
    "visit": {*_KNOWN, *_COLUMNS, "wait", "lateness"},
    "charge": {*_COLUMNS, "wait"},
    "arc": {"distance"},
}
_PARTIAL = ("div", "pow", "sqrt", "exp", "log")  # operators that may give no finite number


def may_be_undefined(expression: Expression) -> bool:
    return any(
        isinstance(node, ExternalCall)
        or (
            isinstance(node, Operation)
            and node.operator in _PARTIAL
            and not is_static(node.arguments[-1] if node.operator == "div" else node)
        )
        for node in walk(expression)
    )


def can_be_leaves(node: Aggregate) -> bool:
    """Whether the engine can work it out from the stops, without the evaluator's measures."""
    if node.within_trip or node.scope not in (*_READABLE, "route"):
        return False
    each = algebra.with_plain_sums(summand(node))

    def outside(below: Expression) -> Expression | None:
        nested = isinstance(below, Aggregate) and node.scope == "route" and below.scope != "route"
        return ONE if nested and can_be_leaves(below) else None  # type: ignore[arg-type]

    return not may_be_undefined(each) and all(
        isinstance(below, Data | Operation)
        or (below == NIGHT_COST and node.scope == "route")
        or (
            isinstance(below, Variable)
            and below.scope == node.scope
            and below.name in _READABLE.get(node.scope, ())
        )
        for below in walk(rewrite(each, outside))
    )


def follows_from_tasks(node: Aggregate) -> bool:
    """Whether it reads only data, and what visits deliver on which route."""
    return can_be_leaves(node) and all(
        below.scope != "charge" if isinstance(below, Aggregate) else below.name in _KNOWN
        for below in walk(node)
        if isinstance(below, Aggregate | Variable)
    )


def reference(node: int) -> Variable:
    return Variable("route", "node", node)


class PlanRanges(Ranges):
    def _variable(self, node: Variable) -> Interval:
        return NOT_NEGATIVE if is_site_input(node) else super()._variable(node)


class GraphBuilder:
    """`measured` gives an aggregate as an expression of inputs, or None to have it be leaves."""

    def __init__(
        self,
        problem: Problem,
        tasks: Tasks,
        ranges: Ranges,
        measured: Callable[[Aggregate], Expression | None],
    ) -> None:
        self._problem, self._tasks, self._ranges, self._measured = problem, tasks, ranges, measured
        self.nodes = [Invariant() for _ in range(len(problem.objectives) + 1)]
        self.programs = Programs()
        self.in_use, self.night_cost = self.add(Invariant(by_route=True)), -1
        self.site_nodes = np.full((len(problem.sites), len(SITE_INPUTS)), -1, np.int32)
        self._known: dict[Expression, Expression] = {}
        self._places: dict[int, tuple[int, int]] = {}  # by a table's identity: its instruction
        self._kept: list[Data] = []
        # The evaluator may put stations or reloads between two tasks.
        self._has_other_stops = any(f.chargers or f.max_trips != 1 for f in problem.fleets) or any(
            isinstance(fleet.ends, tuple) and len(fleet.ends) > 1 for fleet in problem.fleets
        )

    def add(self, node: Invariant) -> int:
        self.nodes.append(node)
        if node.parent >= 0:
            parent = self.nodes[node.parent]
            parent.inputs.add(len(self.nodes) - 1)
            parent.stage = max(parent.stage, node.stage)
        return len(self.nodes) - 1

    def over_routes(self, kind: str, node: Invariant) -> tuple[int, int]:
        """Add a node for each route, and one for their sum or extreme. Gives both."""
        whole = self.add(Invariant(fold=FOLDS[kind]))
        return self.add(evolve(node, by_route=True, parent=whole)), whole

    def formula(
        self, expression: Expression, node: Invariant, guard: Expression | None = None
    ) -> int:
        """Add the node, with a program for the expression."""
        body = self._with_short_sums(folded(rewrite(expression, self._resolved)), node.by_route)
        guard = guard and folded(rewrite(guard, self._resolved))
        if node.by_route and not _vanishes(
            body if node.parent < 0 or not self.nodes[node.parent].fold else ONE, guard
        ):
            guard = algebra.both(reference(self.in_use), guard)
        return self.add(self._programmed(node, body, guard))

    def _resolved(self, node: Expression) -> Expression | None:
        if not isinstance(node, Aggregate | Variable):
            return None
        if node not in self._known:
            self._known[node] = (
                self._aggregate(node) if isinstance(node, Aggregate) else self._input(node)
            )
        return self._known[node]

    def _input(self, node: Variable) -> Expression:
        if node == NIGHT_COST:
            self.night_cost = self.add(Invariant(by_route=True, stage=FROM_STOPS))
            return reference(self.night_cost)
        if not is_site_input(node):
            return node
        column = SITE_INPUTS.index(node.name.removeprefix("site."))
        number = self.add(Invariant(stage=FROM_STOPS if column else FROM_TASKS))
        self.site_nodes[node.dimension, column] = number
        return reference(number)

    def _aggregate(self, node: Aggregate) -> Expression:
        if not node.within_route and (measure := self._measured(node)) is not None:
            return measure
        whole = -1 if node.within_route else self.add(Invariant(fold=FOLDS[node.kind]))
        own = Invariant(by_route=True, parent=whole)
        if node.scope == "route":
            condition = node.condition and algebra.with_plain_sums(node.condition)
            self.formula(algebra.with_plain_sums(node.body), own, condition)
            return reference(whole)
        leaf = self.add(self._leaf(node, own))
        return reference(leaf if node.within_route else whole)

    def _leaf(self, aggregate: Aggregate, node: Invariant) -> Invariant:
        problem, scope = self._problem, aggregate.scope
        body = folded(rewrite(aggregate.body, self._spelled_out))
        guard = aggregate.condition and folded(rewrite(aggregate.condition, self._spelled_out))
        # An extreme of nothing is 0, so zeros need not count where no value lies beyond them.
        skips_zeros = FOLDS[aggregate.kind] in (0, self._ranges.sign(body))
        test = algebra.when(guard, body if skips_zeros else ONE)

        def may_count(axis: str) -> tuple[str, np.ndarray]:
            low, high = range_along(test, [axis], self._ranges)
            return axis, np.broadcast_to((low != 0) | (high != 0), len(problem.sites))

        sides = map(may_count, ["to", "from"] if scope == "arc" else [scope])
        node.side, counts = min(sides, key=lambda side: side[1].sum())
        certain = range_along(guard or ONE, [node.side], self._ranges).low > 0
        guard = None if np.broadcast_to(certain, counts.shape)[counts].all() else guard
        node.sites, node.fold = np.flatnonzero(counts).tolist(), FOLDS[aggregate.kind]
        return self._programmed(node, body, guard, FROM_STOPS * (scope == "charge"))

    def _spelled_out(self, node: Expression) -> Expression | None:
        match node:
            case Variable(scope, "wait"):
                return minus(Variable(scope, "start"), Variable(scope, "arrival"))
            case Variable("visit", "delivered", dimension):
                return times(Data(self._tasks.delivery[:, dimension], (TASK_AXIS,)), algebra.SHARE)
            case Variable() if node in (LATENESS, DISTANCE):
                if node not in self._known:
                    self._known[node] = (
                        self._distance()
                        if node == DISTANCE
                        else algebra.spelled_out(node, self._problem)
                    )
                return self._known[node]
        return None

    def _distance(self) -> Data:
        matrices = [fleet.distance for fleet in self._problem.fleets]
        if all(matrix is matrices[0] for matrix in matrices):
            return Data(matrices[0], ("from", "to"))
        return Data(np.array(matrices), ("fleet", "from", "to"))

    def _with_short_sums(self, expression: Expression, by_route: bool) -> Expression:
        def shortened(node: Expression) -> Expression | None:
            if not (isinstance(node, Operation) and node.operator in ("add", "sub")):
                return None
            parts = list(linear_parts(node))
            if len(parts) <= _LONGEST_SUM:
                return None
            whole = self.add(Invariant(by_route=by_route))
            for part in parts:
                self.formula(part.expression, Invariant(by_route=by_route, parent=whole))
            return reference(whole)

        return rewrite(expression, shortened)

    def _programmed(
        self, node: Invariant, body: Expression, guard: Expression | None, stage: int = FROM_TASKS
    ) -> Invariant:
        code = self.programs.code
        node.program, node.stage = len(code), stage
        if guard is not None:
            self._emit(guard, node)
            code += graph.GUARD, 0
        self._emit(body, node)
        code += graph.END, 0
        return node

    def _emit(self, expression: Expression, node: Invariant) -> None:
        code = self.programs.code
        match expression:
            case Operation(operator, arguments):
                for argument in arguments:
                    self._emit(argument, node)
                code += graph.INSTRUCTIONS[operator], 0
            case ExternalCall(arguments=arguments):
                for argument in arguments:
                    self._emit(argument, node)
                code += graph.CALL, self._function(expression)
            case Data():
                node.tables.append(expression)
                code += self._table(expression)
            case Variable(name="node", dimension=number):
                node.inputs.add(number)
                node.stage = max(node.stage, self.nodes[number].stage)
                code += graph.NODE, number
            case Variable(name="share" | "route"):
                code += graph.ROUTE if expression == OWN_ROUTE else graph.SHARE, 0
            case Variable(name=name, dimension=dimension):
                node.stage = FROM_STOPS
                code += graph.COLUMN, _COLUMNS[name] + dimension

    def _table(self, data: Data) -> tuple[int, int]:
        programs = self.programs
        if id(data) not in self._places:
            self._kept.append(data)
            self._places[id(data)] = (
                (graph.TABLE, len(programs.tables)) if data.axes else (graph.NUMBER, programs.size)
            )
            if data.axes:
                row = [programs.size, 0, 0, 0, 0, 0]
                for k, axis in enumerate(data.axes):
                    row[graph.TABLE_INDICES[axis]] = math.prod(data.values.shape[k + 1 :])
                programs.tables.append(row)
            programs.numbers.append(np.ravel(data.values))
            programs.size += data.values.size
        return self._places[id(data)]

    def _function(self, call: ExternalCall) -> int:
        function, known = (call.function, len(call.arguments)), self.programs.functions
        if call.function.kernel_source is None:
            method = "use `--method exact`, or " if call.function.milp else ""
            raise SpecError.at(
                call.span,
                f"the search cannot call `{call.function.name}` on what depends on the plan,"
                " because its plugin has no kernel code for it",
                f"{method}give the function kernel code",
            )
        if function not in known:
            known.append(function)
        return known.index(function)

    @property
    def reads_stops(self) -> bool:
        reads_arcs = any(node.side in ("from", "to") for node in self.nodes)
        return (reads_arcs and self._has_other_stops) or any(
            node.stage == FROM_STOPS for node in self.nodes
        )


def _vanishes(body: Expression, guard: Expression | None) -> bool:
    """Whether it adds nothing on a route where all that it reads is 0, as on one not in use."""

    def leaf(node: Expression) -> Interval:
        return arranged(node, ()) if isinstance(node, Data) else Interval.point(0.0)

    return interval_of(algebra.when(guard, body), leaf) == (0, 0)
