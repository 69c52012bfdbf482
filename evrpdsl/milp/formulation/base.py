"""The model while it is being written: what the parts of the formulation share."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import define, field

from evrpdsl.analysis.structure import binding_expressions
from evrpdsl.milp.algebra.program import Milp
from evrpdsl.milp.linear.frames import Elements
from evrpdsl.milp.linear.linearizer import Linearizer
from evrpdsl.milp.linear.terms import LinearTerm
from evrpdsl.milp.linear.writer import Writer
from evrpdsl.milp.network.criteria import Criteria
from evrpdsl.milp.network.graph import StopGraph
from evrpdsl.model.diagnostics import Span
from evrpdsl.model.expressions import Aggregate, Variable, walk
from evrpdsl.model.problem import Problem


class Doubt(NamedTuple):
    """Plans that the rows leave out. Each has a route with at least this driving and duration."""

    note: str
    driving: float = 0.0
    duration: float = 0.0


class Handled(NamedTuple):
    """By stop, in one load dimension."""

    delivered: LinearTerm
    picked_up: LinearTerm


@define
class Formulation:
    graph: StopGraph
    criteria: Criteria
    program: Milp = field(factory=Milp)
    scopes: dict[str, Elements] = field(factory=dict)
    doubts: list[Doubt] = field(factory=list)
    speed_levels: list[tuple[float, ...]] = field(factory=list)  # by leg
    blends: bool = False  # whether a leg may mix its levels
    linearizer: Linearizer = field(init=False)
    _read: set[tuple[str, str]] = field(init=False)

    def __attrs_post_init__(self) -> None:
        self.linearizer = Linearizer(self.problem, self.scopes)
        energies = [fleet.energy for fleet in self.problem.fleets if fleet.energy is not None]
        nodes = [
            n for whole in (*binding_expressions(self.problem), *energies) for n in walk(whole)
        ]
        self._read = {(n.scope, n.name) for n in nodes if isinstance(n, Variable)}
        self._read |= {(n.scope, "") for n in nodes if isinstance(n, Aggregate)}
        self._read |= {(rule.scope, "") for rule in self.problem.rules if rule.scope}

    @property
    def problem(self) -> Problem:
        return self.graph.problem

    def reads(self, scope: str, name: str = "") -> bool:
        """Whether the spec reads this variable or, without a name, ranges over the scope."""
        return (scope, name) in self._read

    def offer(self, scopes: str, name: str, term: LinearTerm, dimension: int = 0) -> None:
        """Make a variable of the language readable, in each of some scopes."""
        for scope in scopes.split():
            self.scopes[scope].quantities[name, dimension] = term

    def writer(self, scope: str | None, stem: str, subject: str, span: Span | None) -> Writer:
        return Writer(self.program, self.linearizer.frame(scope), stem, subject, span)

    def stop_set(self, name: str, numbers: Iterable[int], sentence: str) -> str:
        return self.program.set(name, (self.graph.stop_names[s] for s in numbers), sentence)

    def leg_set(self, name: str, numbers: Iterable[int], sentence: str) -> str:
        return self.program.set(name, (self.graph.leg_names[n] for n in numbers), sentence)

    def of_fleets(self, values: Sequence[Any]) -> Any:
        """For each stop, the value of its fleet."""
        return np.array(values, float)[self.graph.fleet]

    def field_span(self, name: str) -> Span | None:
        """Where the first fleet that sets this field does so."""
        spans = (fleet.field_spans.get(name) for fleet in self.problem.fleets)
        return next(filter(None, spans), None)


def of_dimension(form: Formulation, name: str, dimension: int) -> str:
    """A new name for something that there is one of for each load dimension."""
    dimensions = form.problem.dimensions
    return (
        name if len(dimensions) == 1 else form.program.fresh(f"{name}_of_{dimensions[dimension]}_")
    )


def grouped(pairs: Iterable[tuple[Hashable, Any]]) -> Mapping[Any, list[Any]]:
    lists = defaultdict(list)
    for key, member in pairs:
        lists[key].append(member)
    return lists


def numbered(keys: Iterable[Hashable]) -> Any:
    """Equal keys get equal numbers."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], int)


def first_span(things: Iterable[Any]) -> Span | None:
    return next((thing.span for thing in things), None)
