"""Where an expression is read: for which elements, under which index."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from attrs import define, evolve, field, frozen

from evrpdsl.analysis.structure import ON_ROUTES
from evrpdsl.milp.linear.terms import LinearTerm
from evrpdsl.model.expressions import Axis


@define(kw_only=True, eq=False)
class Elements:
    """All that could be an element of one scope. Formulas have `{0}` for the index.

    `names` and the arrays may cover more than the scope: all stops, say, for the visits.
    """

    scope: str
    letter: str
    members: str  # the set in the program
    names: list[str]
    numbers: Any  # the members, as positions in `names`
    present: str
    axes: Mapping[Axis, Any]
    # For `route` and `trip`: a formula for the one that holds the element, and its number.
    parents: Mapping[str, tuple[str, Any]] = field(factory=dict)
    slots: Any = None  # of the elements with one slot number, a plan holds at most one
    most: Any = None  # how often an element can count, if more than once
    # By (variable, dimension), and by ("resource", its number) for the value after the event.
    quantities: dict[Hashable, LinearTerm] = field(factory=dict)


@frozen(eq=False)
class Binding:
    """The element of one scope that is in hand, for each row of a frame."""

    elements: Elements
    index: str
    numbers: Any

    def read(self, key: Hashable) -> LinearTerm:
        return self.elements.quantities[key].at(self.index, self.numbers)


@frozen(eq=False)
class Frame:
    """Rows for the elements of a scope, or for those within each row of an outer frame."""

    members: str = ""
    letters: tuple[str, ...] = ()
    keys: list[tuple[str, ...]] = field(factory=lambda: [()])
    own: str | None = None  # the innermost scope, whose presence is the row's
    bindings: Mapping[str, Binding] = field(factory=dict)  # "event" is where resources are read
    axes: Mapping[Axis, Any] = field(factory=dict)

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def index(self) -> str:
        return ", ".join(self.letters)

    @property
    def over(self) -> str:
        return f"({self.index}) in {self.members}" if self.members else ""

    @property
    def labels(self) -> list[Any]:
        """The rows as members of a set."""
        return [key[0] if len(key) == 1 else key for key in self.keys]

    @property
    def present(self) -> str:
        if self.own is None:
            return "1"
        binding = self.bindings[self.own]
        return binding.elements.present.format(binding.index)

    def select(self, rows: Any, members: str) -> "Frame":
        return evolve(
            self,
            members=members,
            keys=[self.keys[row] for row in rows],
            bindings={
                s: evolve(one, numbers=one.numbers[rows]) for s, one in self.bindings.items()
            },
            axes={axis: positions[rows] for axis, positions in self.axes.items()},
        )

    def enter(
        self, elements: Elements, scopes: Mapping[str, Elements], rows: Any, numbers: Any
    ) -> "Frame":
        """Each of these rows, with the element of the same place in `numbers` in hand as well."""
        outer = self.select(rows, elements.members)
        letter = elements.letter + (
            "" if elements.letter not in self.letters else str(len(self.letters))
        )
        bindings = {**outer.bindings, elements.scope: Binding(elements, letter, numbers)}
        if elements.scope in (*ON_ROUTES, "reload"):
            bindings["event"] = bindings[elements.scope]
        for scope, (formula, owners) in elements.parents.items():
            bindings[scope] = Binding(scopes[scope], formula.format(letter), owners[numbers])
        return Frame(
            members=elements.members,
            letters=(*self.letters, letter),
            keys=[(*key, elements.names[n]) for key, n in zip(outer.keys, numbers, strict=True)],
            own=elements.scope,
            bindings=bindings,
            axes={**outer.axes, **{axis: at[numbers] for axis, at in elements.axes.items()}},
        )


def frame_of(elements: Elements, scopes: Mapping[str, Elements]) -> Frame:
    return Frame().enter(elements, scopes, np.zeros(len(elements.numbers), int), elements.numbers)
